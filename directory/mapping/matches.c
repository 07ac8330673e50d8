#include "directory/mapping/matches.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/pipeline.h"

/* The searches of one round share this many DNs equally, so that memory has a bound. */
enum {
    DNS_IN_ALL = 500000,
    LEAST_SHARE = 100
};

/* One filter of one list. */
struct question {
    size_t list;
    const struct mr_query *query;
    const struct mr_lookup *lookup; /* of this round; NULL once the question is settled */
    size_t matched;
    int refusal;    /* the server's code, if it refused a search */
    bool undefined; /* the server cannot evaluate the filter */
};

struct run {
    struct mr_matching *matching;
    struct mr_pipeline pipeline;
    struct question *questions; /* in the order of the lists and their queries */
    size_t count;
    struct mr_error *error;
};

void mr_matching_add(struct mr_matching *matching, struct mr_record *list)
{
    struct mr_record **lists = mr_arena_grow(&matching->arena, matching->lists, matching->count,
                                             sizeof(struct mr_record *));

    if (lists != NULL) {
        lists[matching->count++] = list;
        matching->lists = lists;
    }
}

static bool make_round_trip(struct run *run)
{
    return mr_pipeline_run(&run->pipeline, run->matching->connection, run->error);
}

/* Some sites change the schema to allow empty groups. memberOf is no proof of membership beside
 * `member`, so where that is hidden the group only bans. */
static bool check_hidden(struct run *run)
{
    struct mr_matching *m = run->matching;
    const struct mr_lookup **empty =
        mr_arena_array(&m->arena, m->count + 1, sizeof(struct mr_lookup *));

    if (empty == NULL)
        return mr_fail_memory(run->error);
    for (size_t i = 0; i < m->count; i++)
        if (m->lists[i]->may_hide_members)
            empty[i] = mr_pipeline_add(&run->pipeline,
                                       (struct mr_lookup){m->lists[i]->facts.dn, LDAP_SCOPE_BASE,
                                                          .filter = "(!(member=*))"});
    if (!make_round_trip(run))
        return false;
    for (size_t i = 0; i < m->count; i++) {
        if (empty[i] != NULL && empty[i]->found > 0) {
            m->lists[i]->query_count = 0;
        } else if (empty[i] != NULL) {
            mr_record_only_bans(m->lists[i], "its members are hidden");
            mr_record_warn(m->lists[i], "member is hidden, so the group grants nothing, and bans "
                                        "by memberOf; let the sync account read it");
        }
    }
    return true;
}

static bool list_questions(struct run *run)
{
    struct mr_matching *m = run->matching;
    size_t count = 0;

    for (size_t i = 0; i < m->count; i++)
        count += m->lists[i]->query_count;
    run->questions = mr_arena_array(&m->arena, count + 1, sizeof *run->questions);
    if (run->questions == NULL)
        return mr_fail_memory(run->error);
    for (size_t i = 0; i < m->count; i++)
        for (size_t j = 0; j < m->lists[i]->query_count; j++)
            run->questions[run->count++] = (struct question){i, .query = &m->lists[i]->queries[j]};
    return true;
}

static void ask(struct run *run, struct question *question, const char *filter, size_t most)
{
    question->lookup = mr_pipeline_add(
        &run->pipeline, (struct mr_lookup){question->query->base, question->query->scope, filter,
                                           .most_dns = (int)most});
}

static bool add_match(struct mr_record *list, const char *dn, struct mr_error *error)
{
    mr_strings_add(list->arena, &list->matches, mr_normalize_dn_value(list->arena, dn, strlen(dn)));
    return !list->arena->failed || mr_fail_memory(error);
}

static bool take_match(struct mr_entry *entry, void *context, struct mr_error *error)
{
    return add_match(context, entry->dn, error);
}

/* Whether the server would say the same to a paged search. Its limits may differ for those. */
static bool is_final(int result)
{
    return result == LDAP_SUCCESS || result == LDAP_NO_SUCH_OBJECT || result == LDAP_REFERRAL ||
           result == LDAP_INSUFFICIENT_ACCESS || result == LDAP_INVALID_DN_SYNTAX ||
           result == LDAP_FILTER_ERROR;
}

static bool read_in_pages(struct run *run, struct question *question, struct mr_record *list)
{
    struct mr_connection *connection = run->matching->connection;
    const struct mr_query *query = question->query;
    const struct mr_search search = {query->base, query->scope, query->filter, .visit = take_match,
                                     .context = list};

    if (mr_search(connection, &search, run->error))
        return true;
    question->refusal = connection->result;
    return !connection->lost && connection->result != LDAP_SUCCESS;
}

static bool take_matches(struct run *run, struct question *question)
{
    struct mr_record *list = run->matching->lists[question->list];
    const struct mr_lookup *lookup = question->lookup;
    size_t before = list->matches.count;
    bool ok = true;

    if (!is_final(lookup->result)) {
        ok = read_in_pages(run, question, list);
    } else {
        question->refusal = lookup->result;
        for (size_t i = 0; ok && i < lookup->dns.count; i++)
            ok = add_match(list, lookup->dns.items[i], run->error);
    }
    question->matched = list->matches.count - before;
    if (question->refusal != LDAP_SUCCESS || (question->matched > 0 && !run->matching->strict))
        question->lookup = NULL;
    return ok;
}

static bool find_matches(struct run *run)
{
    bool *left_out = run->matching->left_out;
    struct question *end = run->questions + run->count;

    for (struct question *q = run->questions; q < end; q++)
        ask(run, q, q->query->filter, LEAST_SHARE + DNS_IN_ALL / run->count);
    if (!make_round_trip(run))
        return false;
    for (struct question *q = run->questions; q < end && left_out != NULL; q++)
        left_out[q->list] |= !is_final(q->lookup->result);
    for (struct question *q = run->questions; q < end; q++)
        if (left_out != NULL && left_out[q->list])
            q->lookup = NULL;
        else if (!take_matches(run, q))
            return false;
    return true;
}

/* For a search that only counts, and may stop at its limit. A refusal settles the question. */
static bool has_count(struct question *question)
{
    const struct mr_lookup *lookup = question->lookup;

    if (lookup != NULL && lookup->result != LDAP_SUCCESS &&
        lookup->result != LDAP_SIZELIMIT_EXCEEDED) {
        question->refusal = lookup->result;
        question->lookup = NULL;
    }
    return question->lookup != NULL;
}

/* A filter on an attribute that the server does not know, or hides from us, is no error to LDAP:
 * it is neither true nor false of any entry. That shows in its negation matching nothing,
 * though there are more users than the filter matched. */
static bool check_defined(struct run *run)
{
    const char *users = run->matching->layout->user_filter;
    struct question *end = run->questions + run->count;

    for (struct question *q = run->questions; q < end; q++)
        if (q->lookup != NULL)
            ask(run, q, mr_arena_printf(run->pipeline.arena, "(&%s(!%s))", users, q->query->filter),
                1);
    if (!make_round_trip(run))
        return false;
    for (struct question *q = run->questions; q < end; q++)
        if (has_count(q) && q->lookup->dns.count == 0)
            ask(run, q, users, q->matched + 1);
        else
            q->lookup = NULL;
    if (!make_round_trip(run))
        return false;
    for (struct question *q = run->questions; q < end; q++)
        q->undefined = has_count(q) && q->lookup->dns.count > q->matched;
    return true;
}

static void note_fault(const struct question *question, struct mr_record *list)
{
    const struct mr_query *query = question->query;

    if (question->refusal != LDAP_SUCCESS)
        mr_record_fault(list, "the search for %.200s under %.200s failed: %s", query->filter,
                        query->base, ldap_err2string(question->refusal));
    else if (question->undefined)
        mr_record_fault(list,
                        "the server cannot evaluate the filter %.200s; check its attribute names, "
                        "and that the sync account may search them",
                        query->filter);
    list->unsure |= question->refusal != LDAP_SUCCESS || question->undefined;
}

bool mr_matching_run(struct mr_matching *matching, struct mr_error *error)
{
    struct run run = {matching, {.arena = &matching->arena}, .error = error};

    if (!check_hidden(&run) || !list_questions(&run) || !find_matches(&run) || !check_defined(&run))
        return false;
    for (size_t i = 0; i < run.count; i++)
        note_fault(&run.questions[i], matching->lists[run.questions[i].list]);
    for (size_t i = 0; i < matching->count; i++) {
        struct mr_record *list = matching->lists[i];

        if (list->unsure)
            list->matches.count = list->query_count = 0;
        if (list->arena->failed)
            return mr_fail_memory(error);
    }
    return true;
}

void mr_matching_free(struct mr_matching *matching)
{
    mr_arena_free(&matching->arena);
    matching->lists = NULL;
    matching->count = 0;
}
