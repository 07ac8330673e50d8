#include "syncd/source/entries.h"

#include <string.h>

#include "directory/ldap/filter.h"
#include "directory/mapping/absences.h"
#include "directory/mapping/mapping.h"
#include "directory/mapping/matches.h"
#include "directory/mapping/members.h"
#include "directory/mapping/modules.h"
#include "directory/mapping/schema.h"
#include "directory/mapping/withheld.h"
#include "lib/base/dn.h"
#include "store/sides.h"

/* slapd drops an anonymous client that sends 256 kB. */
enum {
    LONGEST_FILTER = 60000
};

/* Whether a user matches a filter, and what the cache expects. */
struct test {
    const struct mr_lookup *lookup;
    const char *list; /* NULL for several at once */
    bool expected;
};

/* The searches for one entry. */
struct searches {
    struct mr_lookup *user, *group;
    const struct mr_lookup *listed, *beneath, *parent, *inactive;
    const struct mr_lookup *named, *named_from_above;
    const struct mr_lookup
        *fillers[2]; /* any of the groups that they are not in; all of the rest */
    struct test *tests;
    size_t test_count;
    struct mr_record *as_group; /* of a user who is a group too */
};

struct reader {
    struct mr_connected_server *server;
    struct mr_batch *batch;
    struct mr_pipeline pipeline;
    struct searches *searches; /* one for each item */
};

static struct mr_lookup *read_as(struct reader *r, const struct mr_wanted *item, bool user)
{
    const struct mr_layout *layout = &r->server->layout;

    if (!mr_layout_covers(layout, user ? &layout->users : &layout->groups, item->key))
        return NULL;
    return mr_pipeline_add(
        &r->pipeline,
        (struct mr_lookup){
            item->dn, LDAP_SCOPE_BASE, user ? layout->user_filter : layout->group_filter,
            .attributes = (user ? layout->user_attributes : layout->group_attributes).items});
}

/* A group that is no user stays on the server, however large it is. */
static struct mr_lookup *read_side(struct reader *r, const struct mr_wanted *item)
{
    const struct mr_layout *layout = &r->server->layout;

    if (!mr_layout_covers(layout, &layout->groups, item->key))
        return NULL;
    return mr_pipeline_add(&r->pipeline,
                           (struct mr_lookup){item->dn, LDAP_SCOPE_BASE, layout->both_filter,
                                              .attributes = layout->group_attributes.items});
}

/* Asks whether the entry matches all the terms, or any, and empties them. */
static const struct mr_lookup *ask_terms(struct reader *r, const char *dn, bool all,
                                         struct mr_text *terms)
{
    const char *filter =
        mr_arena_printf(r->batch->arena, "(%c%s)", all ? '&' : '|', mr_text_string(terms));

    r->batch->arena->failed |= terms->failed;
    mr_text_clear(terms);
    return mr_pipeline_add(&r->pipeline, (struct mr_lookup){dn, LDAP_SCOPE_BASE, .filter = filter});
}

static void add_test(struct reader *r, struct searches *searches, const char *dn, const char *list,
                     bool expected, struct mr_text *terms)
{
    struct test *tests =
        mr_arena_grow(r->batch->arena, searches->tests, searches->test_count, sizeof *tests);
    const struct mr_lookup *lookup = ask_terms(r, dn, expected, terms);

    if (tests == NULL || lookup == NULL)
        return;
    tests[searches->test_count++] = (struct test){lookup, list, expected};
    searches->tests = tests;
}

/* Adds a term that is true if the user is on the list. False if none of its queries reaches them.
 */
static bool add_list(struct mr_text *terms, const struct mr_filtered_list *list, const char *key)
{
    bool any = false;

    for (size_t i = 0; i < list->query_count; i++) {
        if (!mr_query_covers(&list->queries[i], key))
            continue;
        mr_text_add(terms, any ? "" : "(|");
        mr_text_add(terms, list->queries[i].filter);
        any = true;
    }
    mr_text_add(terms, any ? ")" : "");
    return any;
}

/* Most changes move nobody between lists. Two searches show that: the user matches all the lists
 * that they were on, and none of the others. */
static void ask_lists(struct reader *r, struct mr_wanted *item, struct searches *searches)
{
    const struct mr_filtered_lists *lists = &r->batch->lists;
    struct mr_text terms[2] = {0};

    for (size_t i = 0; i < lists->count; i++) {
        bool was_on = mr_strings_have(&item->lists, lists->items[i].key);

        if (!add_list(&terms[was_on], &lists->items[i], item->key))
            item->lists_changed |= was_on && !item->each_list;
        else if (item->each_list || terms[was_on].length > LONGEST_FILTER)
            add_test(r, searches, item->dn, item->each_list ? lists->items[i].key : NULL, was_on,
                     &terms[was_on]);
    }
    for (int was_on = 0; was_on < 2; was_on++) {
        if (terms[was_on].length > 0)
            add_test(r, searches, item->dn, NULL, was_on, &terms[was_on]);
        r->batch->arena->failed |= terms[was_on].failed;
        mr_text_free(&terms[was_on]);
    }
}

static const struct mr_lookup *ask_listed(struct reader *r, const struct mr_wanted *item)
{
    struct mr_text terms = {0};

    for (size_t i = 0; i < item->listed.count && terms.length <= LONGEST_FILTER; i++) {
        const char *dn = mr_filter_escape(r->batch->arena, item->listed.items[i]);

        if (dn != NULL)
            mr_text_printf(&terms, "(|(member=%s)(uniqueMember=%s)(mrScope=%s))", dn, dn, dn);
    }

    const struct mr_lookup *lookup =
        terms.length <= LONGEST_FILTER ? ask_terms(r, item->dn, true, &terms) : NULL;

    mr_text_free(&terms);
    return lookup;
}

static void ask_inactive(struct reader *r, const struct mr_wanted *item, struct searches *searches)
{
    const char *filter = r->server->layout.config->inactive_filter;

    if (filter != NULL)
        searches->inactive = mr_pipeline_add(
            &r->pipeline, (struct mr_lookup){item->dn, LDAP_SCOPE_BASE, .filter = filter});
}

/* An overlay changes its groups without an event. As for lists, two searches show that it has not.
 */
static void ask_fillers(struct reader *r, struct mr_wanted *item, struct searches *searches)
{
    const struct mr_filtered_lists *filled = &r->batch->filled;
    struct mr_text terms[2] = {0};

    for (size_t i = 0; i < filled->count; i++)
        add_list(&terms[mr_strings_have(&item->groups, filled->items[i].key)], &filled->items[i],
                 item->key);
    for (int was_in = 0; was_in < 2; was_in++) {
        item->refills |= terms[was_in].length > LONGEST_FILTER || terms[was_in].failed;
        if (terms[was_in].length > 0 && !item->refills)
            searches->fillers[was_in] = ask_terms(r, item->dn, was_in, &terms[was_in]);
        mr_text_free(&terms[was_in]);
    }
}

/* Whether it is one of the policies, roles and templates that the server had when we last asked. */
static bool is_context(const struct reader *r, const struct mr_wanted *item)
{
    return mr_map_find(&r->server->layout.lockouts, item->key, strlen(item->key)) != NULL;
}

static bool is_within_bases(const struct mr_layout *layout, const char *key)
{
    for (size_t i = 0; i < layout->tops.count; i++)
        if (mr_dn_within(key, layout->tops.items[i].key))
            return true;
    return false;
}

/* Beneath a container that was renamed, 389-ds goes on showing a deleted entry at its own DN, until
 * it restarts. Its parent no longer has it. */
static void ask_parent(struct reader *r, const struct mr_wanted *item, struct searches *searches)
{
    struct mr_arena *arena = r->batch->arena;
    const char *parent = mr_dn_parent(item->key);
    LDAPDN parts = NULL;

    if (parent == NULL || ldap_str2dn(item->dn, &parts, LDAP_DN_FORMAT_LDAPV3) != LDAP_SUCCESS ||
        parts == NULL)
        return;

    const LDAPAVA *first = parts[0][0];
    const char *value = mr_arena_copy(arena, first->la_value.bv_val, first->la_value.bv_len);
    const char *escaped = value != NULL ? mr_filter_escape(arena, value) : NULL;
    const char *filter =
        mr_arena_printf(arena, "(&(%.*s=%s)(|%s%s))", (int)first->la_attr.bv_len,
                        first->la_attr.bv_val, escaped != NULL ? escaped : "",
                        r->server->layout.user_filter, r->server->layout.group_filter);

    /* The first shows that the account may search by that attribute. */
    searches->named = mr_pipeline_add(
        &r->pipeline, (struct mr_lookup){item->dn, LDAP_SCOPE_BASE, .filter = filter});
    searches->named_from_above = mr_pipeline_add(
        &r->pipeline, (struct mr_lookup){parent, LDAP_SCOPE_ONELEVEL, .filter = filter});
    ldap_dnfree(parts);
}

static bool is_ghost(const struct searches *searches)
{
    const struct mr_lookup *above = searches->named_from_above;

    return searches->named != NULL && searches->named->found > 0 && above != NULL &&
           above->found == 0 && above->result == LDAP_SUCCESS;
}

static void ask_first(struct reader *r, struct mr_wanted *item, struct searches *searches)
{
    item->record =
        (struct mr_record){r->batch->arena, mr_plain_facts(MR_ABSENT), item->key, .uid = -1};
    item->version = (struct mr_version){0};
    item->unchanged = item->refused = item->lists_changed = item->lists_refused = item->refills =
        false;
    item->affects_others = item->was_deleted && is_context(r, item);
    /* Whichever it is wanted as, an entry that is a user is read as one, with its group side. */
    if ((searches->user = read_as(r, item, true)) != NULL && !item->each_list)
        ask_lists(r, item, searches);
    if (searches->user != NULL) {
        ask_inactive(r, item, searches);
        ask_fillers(r, item, searches);
    }
    if (item->listed.count > 0 && (searches->listed = ask_listed(r, item)) != NULL)
        return;
    if (item->as_group)
        searches->group = read_as(r, item, false);
    else if (searches->user != NULL && !mr_classes_tell_groups(&r->server->layout))
        searches->group = read_side(r, item);
    if (item->may_be_gone && r->server->layout.dialect == MR_389 &&
        (searches->user != NULL || searches->group != NULL))
        ask_parent(r, item, searches);
}

static bool found(const struct mr_lookup *lookup)
{
    return lookup != NULL && lookup->found > 0;
}

static bool refused(const struct mr_lookup *lookup)
{
    return lookup != NULL && lookup->refused;
}

/* An entry that we do not mirror matters if it is a password policy, or if users or groups lie
 * beneath it: it may have been moved, or have had its access rules changed. Under a configured
 * filter anything beneath it counts, since the move may be what took it out of that filter. */
static void ask_container(struct reader *r, struct mr_wanted *item, struct searches *searches)
{
    static const char *const wanted[] = {"objectClass", NULL};
    const struct mr_layout *layout = &r->server->layout;
    const char *parent = mr_dn_parent(item->key);
    bool filtered = layout->config->user_filter != NULL || layout->config->group_filter != NULL;

    item->affects_others = is_context(r, item);
    /* What is moved out of our sight may come as a deletion of its new DN. */
    if (item->was_deleted && parent != NULL)
        searches->parent =
            mr_pipeline_add(&r->pipeline, (struct mr_lookup){parent, .scope = LDAP_SCOPE_BASE});
    item->affects_others |= item->was_deleted && !is_within_bases(layout, item->key) &&
                            layout->dialect != MR_ACTIVE_DIRECTORY;
    searches->beneath = mr_pipeline_add(
        &r->pipeline,
        (struct mr_lookup){item->dn, LDAP_SCOPE_SUBTREE,
                           filtered
                               ? NULL
                               : mr_arena_printf(r->batch->arena, "(|%s%s(objectClass=pwdPolicy))",
                                                 layout->user_filter, layout->group_filter),
                           .attributes = wanted});
}

static void ask_second(struct reader *r, struct mr_wanted *item, struct searches *searches)
{
    item->unchanged = found(searches->listed) && !found(searches->user);
    if (searches->listed != NULL && !item->unchanged)
        searches->group = read_as(r, item, false);
    if (found(searches->user) && searches->group == NULL &&
        mr_may_be_group(&r->server->layout, searches->user->entries))
        searches->group = read_side(r, item);
    if (found(searches->user) && item->each_list)
        ask_lists(r, item, searches);
    else if (item->as_container && searches->listed == NULL && !found(searches->user) &&
             !found(searches->group))
        ask_container(r, item, searches);
}

static void take_lists(struct reader *r, struct mr_wanted *item, const struct searches *searches)
{
    struct mr_strings matches = {0};

    for (const struct test *test = searches->tests;
         test != NULL && test < searches->tests + searches->test_count; test++) {
        item->lists_refused |= refused(test->lookup) && item->each_list;
        item->lists_changed |=
            !item->each_list && (refused(test->lookup) || found(test->lookup) != test->expected);
        if (found(test->lookup))
            mr_strings_add(r->batch->arena, &matches, test->list);
    }
    item->record.matches = item->each_list && !item->lists_refused ? matches : item->lists;
}

static void take_marks(struct mr_wanted *item, const struct searches *searches)
{
    if (found(searches->inactive))
        mr_record_inactive(&item->record);
    else if (refused(searches->inactive))
        mr_record_fault(&item->record,
                        "the server refused to say whether it matches inactive_filter");
    item->refills |= found(searches->fillers[0]) || refused(searches->fillers[0]) ||
                     (searches->fillers[1] != NULL && !found(searches->fillers[1]));
}

static void take_container(const struct reader *r, struct mr_wanted *item,
                           const struct searches *searches)
{
    item->affects_others |=
        refused(searches->beneath) || (searches->parent != NULL && !found(searches->parent) &&
                                       r->server->layout.dialect != MR_ACTIVE_DIRECTORY);
    for (size_t i = 0; searches->beneath != NULL && i < searches->beneath->found; i++) {
        const struct mr_entry *entry = &searches->beneath->entries[i];

        item->affects_others |= entry->dn == NULL || !mr_ascii_equal(entry->dn, item->dn) ||
                                mr_attribute_has(mr_entry_get(entry, "objectClass"), "pwdPolicy") ||
                                (r->batch->groups_matter && mr_layout_is_group(entry));
    }
}

/* A user whose side is not known is as one whose lists are not: what was read can only take away.
 */
static void take_side(const struct reader *r, struct mr_wanted *item, struct searches *searches)
{
    item->lists_refused |= refused(searches->group);
    if (!found(searches->group) || refused(searches->group))
        return;

    struct mr_record *group = mr_arena_array(r->batch->arena, 1, sizeof *group);

    if (group != NULL && mr_record_make(group, &r->server->layout, searches->group->entries, false))
        searches->as_group = group;
}

static bool complete(const struct reader *r, bool users, struct mr_error *error)
{
    struct mr_withheld withheld = {&r->server->layout, &r->server->connection, .users = users};
    struct mr_entry **entries =
        mr_arena_array(r->batch->arena, r->batch->count + 1, sizeof(struct mr_entry *));
    size_t count = 0;

    if (entries == NULL)
        return mr_fail_memory(error);
    for (size_t i = 0; i < r->batch->count; i++) {
        struct mr_lookup *lookup = users ? r->searches[i].user : r->searches[i].group;

        if (found(lookup) && !refused(lookup))
            entries[count++] = lookup->entries;
    }

    bool ok = mr_complete_entries(&withheld, entries, count, error);

    mr_withheld_free(&withheld);
    return ok;
}

/* A proxy may answer alike for an entry that is gone and for one that it cannot reach. */
static bool is_ambiguous(const struct reader *r, const struct mr_lookup *lookup)
{
    return lookup != NULL &&
           (lookup->result == LDAP_REFERRAL || (lookup->result == LDAP_NO_SUCH_OBJECT &&
                                                (r->server->layout.modules & MR_MERGES) != 0));
}

static bool doubt_absences(const struct reader *r, struct mr_error *error)
{
    if ((r->server->layout.modules & MR_PROXIES) == 0)
        return true;

    size_t most = 2 * r->batch->count + 1;
    struct mr_absence *absences = mr_arena_array(r->batch->arena, most, sizeof *absences);
    struct mr_lookup **lookups = mr_arena_array(r->batch->arena, most, sizeof(struct mr_lookup *));
    size_t count = 0;

    if (absences == NULL || lookups == NULL)
        return mr_fail_memory(error);
    for (size_t i = 0; i < r->batch->count; i++) {
        for (int user = 0; user < 2; user++) {
            struct mr_lookup *lookup = user ? r->searches[i].user : r->searches[i].group;

            if (!is_ambiguous(r, lookup))
                continue;
            lookups[count] = lookup;
            absences[count++] = (struct mr_absence){lookup->base, .is_user = user};
        }
    }
    if (!mr_doubt_absences(&r->server->layout, &r->server->connection, absences, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        lookups[i]->refused = absences[i].doubt != NULL;
    return true;
}

static bool show_to_proxy(struct reader *r, struct mr_error *error)
{
    for (size_t i = 0; i < r->batch->count; i++) {
        read_as(r, &r->batch->items[i], true);
        read_as(r, &r->batch->items[i], false);
    }
    return mr_pipeline_run(&r->pipeline, &r->server->connection, error);
}

static bool take(struct reader *r, struct mr_wanted *item, struct searches *searches,
                 struct mr_error *error)
{
    bool is_user = found(searches->user);
    const struct mr_lookup *lookup = is_user || !item->as_group ? searches->user : searches->group;

    item->refused = refused(searches->user) || refused(lookup);
    if (item->refused)
        return true;
    if (!found(lookup) || is_ghost(searches)) {
        item->lists_changed = false;
        take_container(r, item, searches);
        return true;
    }
    if (!mr_record_make(&item->record, &r->server->layout, lookup->entries, is_user))
        return mr_fail_memory(error);
    item->version = mr_version_of(r->server, lookup->entries);
    item->born = mr_birth_of(r->server, lookup->entries);
    if (is_user) {
        take_side(r, item, searches);
        take_lists(r, item, searches);
        take_marks(item, searches);
    }
    return true;
}

static bool find_matches(const struct reader *r, struct mr_error *error)
{
    struct mr_matching matching = {&r->server->layout, .connection = &r->server->connection};

    for (size_t i = 0; i < r->batch->count; i++) {
        if (r->batch->items[i].record.query_count > 0 && r->batch->items[i].each_list)
            mr_matching_add(&matching, &r->batch->items[i].record);
        if (r->searches[i].as_group != NULL && r->searches[i].as_group->may_hide_members)
            mr_matching_add(&matching, r->searches[i].as_group);
    }

    bool ok = mr_matching_run(&matching, error);

    mr_matching_free(&matching);
    return ok;
}

/* A server answers in any order, so the position that came with the entries may be from before
 * them. An entry's own version can show that it is not. */
static bool position_covers(const struct mr_batch *batch)
{
    for (size_t i = 0; i < batch->count && batch->position->count > 0; i++) {
        const struct mr_wanted *item = &batch->items[i];

        if (!item->unchanged &&
            (item->record.facts.kind == MR_ABSENT || item->version.origin == MR_ANY_ORIGIN ||
             !mr_position_has(batch->position, &item->version, batch->position)))
            return false;
    }
    return true;
}

bool mr_read_batch(struct mr_connected_server *server, struct mr_batch *batch,
                   struct mr_error *error)
{
    struct reader r = {server,
                       batch,
                       {.arena = batch->arena},
                       mr_arena_array(batch->arena, batch->count + 1, sizeof *r.searches)};
    struct mr_position_request request = {0};

    if (r.searches == NULL)
        return mr_fail_memory(error);
    if (mr_must_read_twice(&server->layout) && !show_to_proxy(&r, error))
        return false;
    for (size_t i = 0; i < batch->count; i++)
        ask_first(&r, &batch->items[i], &r.searches[i]);
    if (batch->position != NULL)
        request = mr_request_position(server, &r.pipeline);

    bool ok = mr_pipeline_run(&r.pipeline, &server->connection, error);

    for (size_t i = 0; ok && i < batch->count; i++)
        ask_second(&r, &batch->items[i], &r.searches[i]);
    ok = ok && mr_pipeline_run(&r.pipeline, &server->connection, error) &&
         doubt_absences(&r, error) && complete(&r, true, error) && complete(&r, false, error);
    for (size_t i = 0; ok && i < batch->count; i++)
        ok = take(&r, &batch->items[i], &r.searches[i], error);
    ok = ok && find_matches(&r, error);
    for (size_t i = 0; ok && i < batch->count; i++)
        if (r.searches[i].as_group != NULL)
            batch->items[i].record.side = mr_side_of(r.searches[i].as_group);
    if (ok && batch->position != NULL) {
        mr_answered_position(server, &request, batch->position);
        ok = !mr_lists_several(server->layout.config) || position_covers(batch) ||
             mr_read_position(server, batch->position, error);
    }
    return ok && (!batch->arena->failed || mr_fail_memory(error));
}
