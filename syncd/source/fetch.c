#include "syncd/source/fetch.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/pipeline.h"
#include "directory/mapping/locks.h"
#include "directory/mapping/mapping.h"
#include "directory/mapping/matches.h"
#include "directory/mapping/modules.h"
#include "directory/mapping/withheld.h"
#include "syncd/source/bulk_read.h"

enum {
    REFERRALS_KEPT = 8,
    LISTS_AT_ONCE = 500
};

struct pass {
    struct mr_connected_server *server;
    bool users;
    mr_record_sink *sink;
    mr_name_sink *name_sink;
    void *context;
    struct mr_strings put_off; /* DNs of lists whose filters must wait for this search to end */
    struct mr_map inactive;    /* the keys of those who match inactive_filter */
    struct mr_withheld withheld;
};

static bool is_limit(int result)
{
    return result == LDAP_SIZELIMIT_EXCEEDED || result == LDAP_TIMELIMIT_EXCEEDED ||
           result == LDAP_ADMINLIMIT_EXCEEDED;
}

static void note_referral(const char *url, void *context)
{
    struct mr_connected_server *server = ((struct pass *)context)->server;

    if (server->referrals.count < REFERRALS_KEPT)
        mr_strings_add(&server->arena, &server->referrals,
                       mr_arena_printf(&server->arena, "%.200s", url));
}

static bool ignore_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)entry, (void)context, (void)error;
    return true;
}

/* Searches every base of users, or of groups. */
static bool search_bases(struct pass *pass, const char *const *attributes, mr_entry_visitor *visit,
                         struct mr_error *error)
{
    const struct mr_layout *layout = &pass->server->layout;
    const struct mr_bases *bases = pass->users ? &layout->users : &layout->groups;

    for (size_t i = 0; i < bases->count; i++) {
        const struct mr_search search = {
            .base = bases->items[i].dn,
            .scope = LDAP_SCOPE_SUBTREE,
            .filter = pass->users ? layout->user_filter : layout->group_filter,
            .attributes = attributes,
            .may_be_missing = bases->items[i].optional,
            .small_entries = pass->users,
            .visit = visit,
            .referral = visit != ignore_entry && attributes != NULL ? note_referral : NULL,
            .context = pass,
        };
        struct mr_text cure = {0};

        if (mr_search(&pass->server->connection, &search, error))
            continue;
        if (is_limit(pass->server->connection.result)) {
            mr_explain_limits(&cure, layout);
            mr_error_set(error, "%s, and a part is never published; %s", error->text,
                         mr_text_string(&cure));
            mr_text_free(&cure);
        }
        return false;
    }
    return true;
}

static bool is_covered(const struct pass *pass, const char *key)
{
    const struct mr_layout *layout = &pass->server->layout;

    return mr_layout_covers(layout, pass->users ? &layout->users : &layout->groups, key);
}

static bool take_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct pass *pass = context;
    struct mr_arena *arena = &pass->server->arena;
    struct mr_record record;

    if (!mr_complete_entries(&pass->withheld, &entry, 1, error))
        return false;
    if (!mr_record_make(&record, &pass->server->layout, entry, pass->users))
        return mr_fail_memory(error);
    if (pass->server->layout.skipped.count > 0 && !is_covered(pass, record.key))
        return true;
    if (pass->inactive.count > 0 &&
        mr_map_find(&pass->inactive, record.key, strlen(record.key)) != NULL)
        mr_record_inactive(&record);
    if (record.query_count == 0)
        return pass->sink(&record, entry, pass->context, error);
    mr_strings_add(arena, &pass->put_off, mr_arena_string(arena, entry->dn));
    return true;
}

/* A filter that the server cannot evaluate must not pass for one that nobody matches. */
static bool find_inactive(struct pass *pass, struct mr_error *error)
{
    const struct mr_layout *layout = &pass->server->layout;
    const char *filter = layout->config->inactive_filter;
    struct mr_arena arena = {0};
    bool ok = true;

    for (size_t i = 0; ok && filter != NULL && i < layout->users.count; i++) {
        const struct mr_base *base = &layout->users.items[i];
        struct mr_query query = {base->dn, base->key, LDAP_SCOPE_SUBTREE, filter};
        struct mr_record list = {&arena, .queries = &query, .query_count = 1};
        struct mr_matching matching = {layout, &pass->server->connection, .strict = true};

        mr_matching_add(&matching, &list);
        ok = mr_matching_run(&matching, error) &&
             (!list.unsure ||
              mr_fail(error, "inactive_filter cannot be applied: %s", list.facts.fault));
        mr_matching_free(&matching);
        for (size_t j = 0; ok && j < list.matches.count; j++)
            ok = mr_map_add(&pass->inactive, list.matches.items[j],
                            strlen(list.matches.items[j])) != NULL ||
                 mr_fail_memory(error);
    }
    mr_arena_free(&arena);
    return ok;
}

/* Lists that are read together. Each array has an item for each of those that still exist. */
struct lists {
    struct mr_withheld *withheld;
    const struct mr_entry **entries;
    struct mr_matching matching;
    struct mr_arena arena;
};

static bool fail_to_read(struct mr_connection *connection, const struct mr_lookup *lookup,
                         struct mr_error *error)
{
    connection->result = lookup->result != LDAP_SUCCESS ? lookup->result : LDAP_OTHER;
    return mr_fail(error, "cannot read %.250s on %s: %s; check that this account may read it",
                   lookup->base, connection->uri, ldap_err2string(connection->result));
}

/* Reads the entries again, and runs their filters. */
static bool read_lists(struct lists *lists, const char *const *dns, size_t count,
                       struct mr_error *error)
{
    struct mr_matching *matching = &lists->matching;
    const struct mr_layout *layout = matching->layout;
    struct mr_pipeline pipeline = {.arena = &lists->arena};
    struct mr_record *records = mr_arena_array(&lists->arena, count, sizeof *records);

    lists->entries = mr_arena_array(&lists->arena, count, sizeof(struct mr_entry *));
    if (count > 1)
        matching->left_out = mr_arena_array(&lists->arena, count, sizeof(bool));
    for (size_t i = 0; i < count; i++)
        mr_pipeline_add(&pipeline,
                        (struct mr_lookup){dns[i], LDAP_SCOPE_BASE, layout->group_filter,
                                           .attributes = layout->group_attributes.items});

    struct mr_lookup **lookups = pipeline.lookups;

    if (!mr_pipeline_run(&pipeline, matching->connection, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (lookups[i]->refused)
            return fail_to_read(matching->connection, lookups[i], error);
        if (lookups[i]->found == 0)
            continue;
        if (!mr_complete_entries(lists->withheld, &(struct mr_entry *){lookups[i]->entries}, 1,
                                 error))
            return false;
        if (!mr_record_make(&records[i], layout, lookups[i]->entries, false))
            return mr_fail_memory(error);
        lists->entries[matching->count] = lookups[i]->entries;
        mr_matching_add(matching, &records[i]);
    }
    return mr_matching_run(matching, error);
}

/* Of several lists, those that must be read by themselves are put off once more. */
static bool fetch_lists(struct pass *pass, size_t first, size_t count, struct mr_error *error)
{
    struct mr_connected_server *server = pass->server;
    struct lists lists = {&pass->withheld,
                          .matching = {&server->layout, .connection = &server->connection}};
    const struct mr_matching *matching = &lists.matching;
    bool ok = read_lists(&lists, pass->put_off.items + first, count, error);

    for (size_t i = 0; ok && i < matching->count; i++)
        if (matching->left_out != NULL && matching->left_out[i])
            mr_strings_add(&server->arena, &pass->put_off,
                           mr_arena_string(&server->arena, lists.entries[i]->dn));
        else
            ok = pass->sink(matching->lists[i], lists.entries[i], pass->context, error);
    mr_matching_free(&lists.matching);
    mr_arena_free(&lists.arena);
    return ok;
}

/* When the connection is lost the sink has had none of those lists, so they can be read again. */
static bool fetch_put_off(struct pass *pass, struct mr_error *error)
{
    const size_t together = pass->put_off.count;

    for (size_t next = 0; next < pass->put_off.count;) {
        size_t count = next >= together                  ? 1
                       : together - next < LISTS_AT_ONCE ? together - next
                                                         : LISTS_AT_ONCE;

        if (fetch_lists(pass, next, count, error))
            next += count;
        else if (!mr_pipeline_slow_down(&pass->server->connection, error))
            return false;
    }
    return true;
}

/* A mistyped company_base would make every company a type, and then none would turn anyone off. */
static bool check_kind_bases(struct mr_connected_server *server, struct mr_error *error)
{
    for (enum mr_kind kind = MR_COMPANY; kind < MR_KINDS; kind++) {
        const char *dn = server->layout.config->kind_bases[kind];
        struct mr_entry entry = {.arena = &server->arena};

        if (dn == NULL)
            continue;
        if (!mr_read_entry(&server->connection, dn, NULL, NULL, &entry, error))
            return false;
        if (entry.dn == NULL)
            return mr_fail(error, "%s_base %s does not exist on %s, or is hidden; correct it",
                           mr_kind_name(kind), dn, server->connection.uri);
    }
    return true;
}

bool mr_fetch_context(struct mr_connected_server *server, struct mr_error *error)
{
    return mr_fetch_lockouts(&server->layout, &server->connection, error) &&
           check_kind_bases(server, error);
}

/* A read that may miss a mark is not whole. It is made even so, for the locks that it does see. */
static bool fetch_entries(struct pass *pass, struct mr_error *error)
{
    struct mr_connected_server *server = pass->server;
    const char *const *attributes = server->layout.group_attributes.items;

    if (pass->users &&
        (!mr_prepare_bulk_read(server, &attributes, error) || !find_inactive(pass, error)))
        return false;

    bool shown =
        !mr_must_read_twice(&server->layout) || search_bases(pass, attributes, ignore_entry, error);
    const struct mr_error why = *error;

    if (server->connection.lost || !mr_withheld_survey(&pass->withheld, error) ||
        !search_bases(pass, attributes, take_entry, error) || !fetch_put_off(pass, error))
        return false;
    *error = why;
    return shown && (pass->withheld.unanswered == NULL ||
                     mr_fail(error,
                             "%s refuses to search for (%s=*); that server may be a proxy, which "
                             "may drop locks until this search succeeds",
                             server->connection.uri, pass->withheld.unanswered));
}

bool mr_fetch_class(struct mr_connected_server *server, bool users, mr_record_sink *sink,
                    void *context, struct mr_error *error)
{
    struct pass pass = {server, users, sink, .context = context,
                        .withheld = {&server->layout, &server->connection, .users = users}};
    bool ok = fetch_entries(&pass, error);

    mr_map_free(&pass.inactive);
    mr_withheld_free(&pass.withheld);
    return ok && (!server->arena.failed || mr_fail_memory(error));
}

bool mr_fetch_all(struct mr_connected_server *server, mr_record_sink *sink, void *context,
                  struct mr_error *error)
{
    return mr_fetch_context(server, error) && mr_fetch_class(server, true, sink, context, error) &&
           mr_fetch_class(server, false, sink, context, error);
}

static bool take_name(struct mr_entry *entry, void *context, struct mr_error *error)
{
    const struct pass *pass = context;
    const char *key = mr_normalize_dn_value(entry->arena, entry->dn, strlen(entry->dn));

    if (key != NULL && is_covered(pass, key))
        pass->name_sink(key, entry->dn, pass->users, pass->context);
    return key != NULL || mr_fail_memory(error);
}

bool mr_fetch_names(struct mr_connected_server *server, bool users, mr_name_sink *sink,
                    void *context, struct mr_error *error)
{
    return search_bases(&(struct pass){server, users, .name_sink = sink, .context = context}, NULL,
                        take_name, error);
}
