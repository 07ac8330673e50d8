#include "syncd/source/fetch.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/search.h"
#include "directory/mapping/locks.h"
#include "directory/mapping/mapping.h"
#include "syncd/source/bulk_read.h"

enum {
    REFERRALS_KEPT = 8
};

struct pass {
    struct mr_connected_server *server;
    bool users;
    mr_record_sink *sink;
    mr_name_sink *name_sink;
    void *context;
    struct mr_strings put_off; /* DNs of lists whose filters must wait for this search to end */
    struct mr_map inactive;    /* the keys of those who match inactive_filter */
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
            .referral = attributes != NULL ? note_referral : NULL,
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

static bool take_match(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct mr_record *list = context;

    mr_strings_add(list->arena, &list->matches,
                   mr_normalize_dn_value(list->arena, entry->dn, strlen(entry->dn)));
    return !list->arena->failed || mr_fail_memory(error);
}

static bool count_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)entry, (void)error;
    ++*(size_t *)context;
    return true;
}

/* A filter on an attribute that the server does not know, or hides from us, is no error to LDAP:
 * it is neither true nor false of any entry. That shows in its negation matching nothing,
 * though there are more users than the filter matched. */
static bool check_defined(struct mr_connected_server *server, struct mr_record *list,
                          const struct mr_query *query, size_t matched, struct mr_error *error)
{
    size_t found = 0;
    const struct mr_search search = {
        query->base,
        query->scope,
        mr_arena_printf(list->arena, "(&%s(!%s))", server->layout.user_filter, query->filter),
        .at_most = 1,
        .visit = count_entry,
        .context = &found};
    struct mr_search everyone = search;

    if (search.filter == NULL)
        return mr_fail_memory(error);
    if (!mr_search(&server->connection, &search, error))
        return false;
    if (found > 0)
        return true;
    everyone.filter = server->layout.user_filter;
    everyone.at_most = (int)matched + 1;
    if (!mr_search(&server->connection, &everyone, error))
        return false;
    if (found > matched) {
        mr_record_fault(list,
                        "the server cannot evaluate the filter %.200s; check its attribute names, "
                        "and that the sync account may search them",
                        query->filter);
        list->unsure = true;
    }
    return true;
}

/* Some sites change the schema to allow empty groups. memberOf is no proof of membership beside
 * `member`, so where that is hidden the group only bans. */
static bool check_hidden(struct mr_connected_server *server, struct mr_record *group,
                         struct mr_error *error)
{
    struct mr_entry empty = {.arena = group->arena};

    if (!mr_read_entry(&server->connection, group->facts.dn, "(!(member=*))", NULL, &empty,
                       error) &&
        (server->connection.lost || server->connection.result == LDAP_SUCCESS))
        return false;
    if (empty.dn != NULL) {
        group->query_count = 0;
        return true;
    }
    mr_record_only_bans(group, "its members are hidden");
    mr_record_warn(group, "member is hidden, so the group grants nothing, and bans by memberOf; "
                          "let the sync account read it");
    return true;
}

bool mr_fetch_matches(struct mr_connected_server *server, struct mr_record *list,
                      struct mr_error *error)
{
    struct mr_connection *connection = &server->connection;

    if (list->may_hide_members && !check_hidden(server, list, error))
        return false;
    for (size_t i = 0; i < list->query_count; i++) {
        const struct mr_query *query = &list->queries[i];
        const struct mr_search search = {query->base, query->scope, query->filter,
                                         .visit = take_match, .context = list};
        size_t before = list->matches.count;

        if (mr_search(connection, &search, error) &&
            (list->matches.count > before || check_defined(server, list, query, 0, error)))
            continue;
        if (connection->lost || connection->result == LDAP_SUCCESS)
            return false;
        mr_record_fault(list, "the search for %.200s under %.200s failed: %s", query->filter,
                        query->base, ldap_err2string(connection->result));
        list->unsure = true;
    }
    if (list->unsure)
        list->matches.count = list->query_count = 0;
    return !list->arena->failed || mr_fail_memory(error);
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

        /* In an OR, one part may match some users while another is hidden. */
        ok = mr_fetch_matches(pass->server, &list, error) &&
             (list.matches.count == 0 ||
              check_defined(pass->server, &list, &query, list.matches.count, error)) &&
             (!list.unsure ||
              mr_fail(error, "inactive_filter cannot be applied: %s", list.facts.fault));
        for (size_t j = 0; ok && j < list.matches.count; j++)
            ok = mr_map_add(&pass->inactive, list.matches.items[j],
                            strlen(list.matches.items[j])) != NULL ||
                 mr_fail_memory(error);
    }
    mr_arena_free(&arena);
    return ok;
}

static bool fetch_list(struct pass *pass, const char *dn, struct mr_error *error)
{
    struct mr_connected_server *server = pass->server;
    const struct mr_layout *layout = &server->layout;
    struct mr_arena arena = {0};
    struct mr_entry entry = {.arena = &arena};
    struct mr_record record;
    bool ok = mr_read_entry(&server->connection, dn, layout->group_filter,
                            layout->group_attributes.items, &entry, error);

    if (ok && entry.dn != NULL)
        ok = (mr_record_make(&record, layout, &entry, false) || mr_fail_memory(error)) &&
             mr_fetch_matches(server, &record, error) &&
             pass->sink(&record, &entry, pass->context, error);
    mr_arena_free(&arena);
    return ok;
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
static bool fetch_users(struct pass *pass, struct mr_error *error)
{
    const char *const *attributes;
    bool prepared = mr_prepare_bulk_read(pass->server, &attributes, error);
    const struct mr_error why = *error;

    if (pass->server->connection.lost || !find_inactive(pass, error) ||
        !search_bases(pass, attributes, take_entry, error))
        return false;
    *error = why;
    return prepared;
}

bool mr_fetch_class(struct mr_connected_server *server, bool users, mr_record_sink *sink,
                    void *context, struct mr_error *error)
{
    struct pass pass = {server, users, sink, .context = context};
    bool ok = users ? fetch_users(&pass, error)
                    : search_bases(&pass, server->layout.group_attributes.items, take_entry, error);

    mr_map_free(&pass.inactive);
    for (size_t i = 0; ok && i < pass.put_off.count; i++)
        ok = fetch_list(&pass, pass.put_off.items[i], error);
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
