#include "syncd/daemon/effects.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/mapping/members.h"
#include "lib/base/dn.h"
#include "store/lookup.h"
#include "store/restrict.h"
#include "store/row.h"
#include "syncd/sync/proof.h"

void mr_suspect_anything(const struct mr_arrival *a)
{
    a->daemon->context++;
    mr_tell(a->daemon, MR_CHANGE_UNNAMED, a->server, .at = a->change->since);
}

static void recheck(const struct mr_arrival *a, const char *dn, unsigned why)
{
    mr_tell(a->daemon, MR_ENTRY_MOVED, a->server,
            .change = {dn, why | MR_MAY_GIVE, .since = a->daemon->machine.now});
}

static int64_t uuid_of(const struct mr_arrival *a)
{
    return a->item->record.uuid.length > 0 ? mr_row_uuid(&a->item->record.uuid) : a->change->uuid;
}

static bool trace(const struct mr_arrival *a, int64_t uuid)
{
    struct mr_store *store = &a->daemon->draft;
    struct mr_arena *arena = &a->job->arena;
    struct mr_strings dns =
        uuid != 0 ? mr_store_with_uuid(store, arena, uuid) : (struct mr_strings){0};
    const struct mr_facts *facts = &a->item->record.facts;
    /* A user who is off under another DN is as good as gone from the one that the cache has. */
    bool gone = (a->change->why & MR_WAS_PUSHED) != 0 ||
                (facts->kind == MR_USER && !mr_facts_are_on(facts, a->daemon->machine.wall));
    bool renamed = false;

    for (size_t i = 0; i < dns.count; i++) {
        const char *key = mr_normalize_dn_value(arena, dns.items[i], strlen(dns.items[i]));

        if (key == NULL || strcmp(key, a->item->key) == 0)
            continue;
        renamed = true;
        mr_name_entry(a->daemon, a->server, MR_QUICK_LANE, dns.items[i],
                      MR_WAS_TRACED | MR_MAY_GIVE | (gone ? MR_WAS_DELETED : 0));
        mr_name_entry(a->daemon, a->server, MR_SLOW_LANE, dns.items[i],
                      MR_WITH_GROUPS | MR_MAY_GIVE);
    }
    return renamed;
}

bool mr_trace_rename(const struct mr_arrival *a)
{
    /* Once is enough: the former DN may be pinned, and stay. */
    if (a->job->lane != MR_QUICK_LANE || (a->change->why & MR_WAS_TRACED) != 0)
        return false;
    if (trace(a, uuid_of(a)) | (a->change->uuid != uuid_of(a) && trace(a, a->change->uuid)))
        return true;
    if (a->old.facts.kind == MR_ABSENT &&
        (a->change->why & (MR_WAS_CHANGED | MR_WAS_DELETED)) != 0 &&
        mr_store_lacks_uuids(&a->daemon->draft))
        mr_tell(a->daemon, MR_NAMES_IN_DOUBT, a->server, .at = a->change->since);
    return false;
}

bool mr_is_new_entry(const struct mr_arrival *a)
{
    if (a->item->record.facts.kind == MR_ABSENT)
        return false;
    if (a->old.facts.kind == MR_ABSENT)
        return true;
    return a->item->record.uuid.length > 0 ? uuid_of(a) != a->old.uuid_digest
                                           : (a->change->why & MR_WAS_DELETED) != 0;
}

static void note_containers(const char *key, const char *dn, enum mr_kind kind, void *context)
{
    struct mr_daemon *d = context;

    (void)dn, (void)kind;
    while ((key = mr_dn_parent(key)) != NULL &&
           mr_map_find(&d->containers, key, strlen(key)) == NULL)
        mr_store_fail_if(&d->draft, mr_map_add(&d->containers, key, strlen(key)) == NULL);
}

static bool has_entries_beneath(const struct mr_arrival *a)
{
    struct mr_daemon *d = a->daemon;

    if (d->containers.count == 0)
        mr_store_visit(&d->draft, note_containers, d);
    return mr_map_find(&d->containers, a->item->key, strlen(a->item->key)) != NULL;
}

void mr_look_into(const struct mr_arrival *a)
{
    const struct mr_config *config = a->daemon->config;
    /* It may have been a group that we do not mirror, and that a filter names. */
    bool hidden_group = a->job->batch.groups_matter &&
                        (config->group_filter != NULL || config->group_bases.count > 0);

    if (a->item->affects_others ||
        (a->item->as_container && a->item->was_deleted && (hidden_group || has_entries_beneath(a))))
        mr_suspect_anything(a);
}

static void recheck_members(const struct mr_arrival *a, const struct mr_strings *keys,
                            const struct mr_strings *others)
{
    struct mr_store *store = &a->daemon->draft;
    struct mr_strings changed = mr_strings_among(&a->job->arena, keys, others, false);

    for (size_t i = 0; i < changed.count; i++) {
        struct mr_found member = mr_store_find(store, changed.items[i]);
        const char *dn = member.kind == MR_USER
                             ? mr_store_get_row(store, &a->job->arena, member.id).facts.dn
                             : changed.items[i];

        if (mr_is_doubt_key(changed.items[i]) || dn == NULL)
            continue;
        /* memberOf may be nested, and then reaches all that group's members. */
        if (member.kind != MR_USER && member.kind != MR_ABSENT)
            mr_suspect_anything(a);
        mr_name_entry(a->daemon, a->server, MR_QUICK_LANE, dn, MR_MAY_GIVE);
        recheck(a, dn, 0);
    }
}

static bool same_queries(const struct mr_record *a, const struct mr_record *b)
{
    bool same = a->query_count == b->query_count;

    for (size_t i = 0; same && i < a->query_count; i++)
        same = a->queries[i].scope == b->queries[i].scope &&
               strcmp(a->queries[i].base_key, b->queries[i].base_key) == 0 &&
               strcmp(a->queries[i].filter, b->queries[i].filter) == 0;
    return same;
}

/* The search for a list's users may be older than what the cache has of some of them. Those keep
 * their place on it or off it, and are read again. */
static void keep_newer_users(const struct mr_arrival *a, const struct mr_record *old)
{
    const struct mr_machine *m = &a->daemon->machine;
    struct mr_store *store = &a->daemon->draft;
    struct mr_arena *arena = &a->job->arena;
    struct mr_record *list = &a->item->record;
    struct mr_strings newer = mr_overtakers(m, &a->server->reads[a->job->lane], arena);
    struct mr_strings kept = mr_strings_among(arena, &old->matches, &newer, true);

    list->matches = mr_strings_among(arena, &list->matches, &newer, false);
    for (size_t i = 0; i < kept.count; i++)
        mr_strings_add(arena, &list->matches, kept.items[i]);
    for (size_t i = 0; i < newer.count; i++) {
        struct mr_found user = mr_store_find(store, newer.items[i]);
        const char *dn =
            user.kind == MR_USER ? mr_store_get_row(store, arena, user.id).facts.dn : NULL;

        if (dn != NULL)
            mr_name_entry(a->daemon, a->server, MR_QUICK_LANE, dn, MR_MAY_GIVE);
    }
}

/* While full reads are refused, nothing else would find a new group that is nested in a ban. */
static void look_for_new_members(const struct mr_arrival *a, const struct mr_record *old)
{
    struct mr_strings gained =
        mr_strings_among(&a->job->arena, &a->item->record.members, &old->members, false);

    for (size_t i = 0; i < gained.count; i++)
        if (mr_store_find(&a->daemon->draft, gained.items[i]).kind == MR_ABSENT)
            mr_name_entry(a->daemon, a->server, MR_SLOW_LANE, gained.items[i], 0);
}

static void follow_group(const struct mr_arrival *a)
{
    const struct mr_record *group = &a->item->record;

    if (group->facts.kind == MR_ABSENT && has_entries_beneath(a))
        mr_suspect_anything(a);
    if (!a->server->reads_fail && !a->job->batch.groups_matter && group->query_count == 0 &&
        a->old.facts.kind != MR_LIST)
        return;

    struct mr_record old = mr_store_get(&a->daemon->draft, &a->job->arena, a->item->key);

    if (a->server->reads_fail)
        look_for_new_members(a, &old);
    if (a->job->batch.groups_matter) {
        recheck_members(a, &old.members, &group->members);
        recheck_members(a, &group->members, &old.members);
        recheck_members(a, &old.matches, &group->matches);
        recheck_members(a, &group->matches, &old.matches);
        /* Where only memberOf shows members, the server may write that just after the event. */
        if (group->query_count > 0 && (a->change->why & MR_WAS_PUSHED) != 0)
            recheck(a, a->item->dn, 0);
    }
    a->daemon->lists_changed += !same_queries(&old, group);
    if (group->query_count > 0)
        keep_newer_users(a, &old);
}

/* What an overlay shows of a member is their DN or their names, so those count too. */
static void follow_overlays(const struct mr_arrival *a)
{
    const struct mr_filtered_lists *filled = &a->job->batch.filled;
    const struct mr_record *user = &a->item->record;
    struct mr_arena *arena = &a->job->arena;

    if (filled->count == 0 ||
        (!a->item->refills && user->facts.kind == a->old.facts.kind &&
         user->names.count == a->old.names.count &&
         mr_strings_among(arena, &user->names, &a->old.names, false).count == 0))
        return;
    for (const struct mr_filtered_list *group = filled->items;
         group < filled->items + filled->count; group++) {
        int64_t id = mr_store_find(&a->daemon->draft, group->key).id;
        const char *dn = mr_store_get_row(&a->daemon->draft, arena, id).facts.dn;

        for (size_t i = 0; dn != NULL && i < group->query_count; i++)
            if (mr_query_covers(&group->queries[i], a->item->key))
                mr_name_entry(a->daemon, a->server, MR_SLOW_LANE, dn, MR_MAY_GIVE);
    }
}

void mr_follow_effects(const struct mr_arrival *a)
{
    enum mr_kind kind = a->item->record.facts.kind;
    enum mr_kind old = a->old.facts.kind;

    if ((kind == MR_ABSENT && old != MR_ABSENT) || (a->existed && mr_is_new_entry(a)))
        recheck(a, a->item->dn, MR_WITH_GROUPS);
    if (kind != MR_ABSENT && a->daemon->containers.count > 0)
        note_containers(a->item->key, a->item->dn, kind, a->daemon);
    if ((kind != MR_ABSENT && kind != MR_USER) || (old != MR_ABSENT && old != MR_USER))
        follow_group(a);
    /* An overlay may fill a group with the members of another. */
    if (kind != MR_USER && old != MR_USER)
        a->item->refills = (a->change->why & MR_WAS_PUSHED) != 0;
    if (kind == MR_USER || old == MR_USER || a->item->refills)
        follow_overlays(a);
}
