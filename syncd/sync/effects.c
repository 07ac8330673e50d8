#include "syncd/sync/effects.h"

#include <string.h>

#include "directory/mapping/members.h"
#include "lib/base/dn.h"
#include "store/lookup.h"
#include "store/restrict.h"
#include "store/row.h"
#include "syncd/sync/adoption.h"
#include "syncd/sync/pins.h"
#include "syncd/sync/staged.h"

/* refint and memberof work some time after a change, and say nothing when they are done. */
static void recheck(const struct mr_arrival *a, const char *dn, unsigned why)
{
    if (!mr_queue_add(&a->server->rechecks[0],
                      &(struct mr_change){dn, why | MR_MAY_GIVE, .since = a->machine->now}))
        mr_open_gap(a->machine, a->server);
}

/* Returns whether the cache has the UUID at another DN. */
static bool trace(struct mr_arrival *a, int64_t uuid)
{
    struct mr_arena *arena = a->batch->arena;
    struct mr_strings dns = mr_store_with_uuid(a->store, arena, uuid);
    unsigned why = MR_MAY_GIVE | MR_WAS_TRACED | MR_WAS_MISSED | MR_WAS_MOVED |
                   (mr_facts_are_on(&a->item->record.facts, a->machine->wall) ? MR_IS_ON : 0);
    bool renamed = false;

    mr_strings_add(arena, &dns, uuid != 0 ? mr_staged_with_uuid(a->machine, uuid) : NULL);
    /* A user who is withheld has no row. */
    if (uuid != 0 && a->machine->pins > 0 && a->server == a->machine->followed)
        mr_strings_add(arena, &dns,
                       mr_pin_by_uuid(a->machine, a->store, arena, a->item->key, uuid, true).dn);
    for (size_t i = 0; i < dns.count; i++) {
        const char *key = mr_key_of(arena, dns.items[i]);
        const struct mr_map_entry *touch = mr_map_find(&a->server->touched, key, strlen(key));
        struct mr_word cached = mr_history_get(a->store, key, a->machine->source);

        if (strcmp(key, a->item->key) == 0)
            continue;
        renamed = true;
        if (mr_version_is_known(&cached.born))
            a->word.born = cached.born;
        /* A server that is late for a move has the entry where it was, and has not changed it. */
        mr_name(a, a->server, MR_USER_LANE, dns.items[i],
                why | (mr_is_news(&a->evidence, &a->word, &cached) ? MR_WAS_DELETED : 0));
        if (a->server == a->machine->followed && a->server->feed == MR_FEED_ON)
            mr_name(a, a->server, MR_SLOW_LANE, dns.items[i], why | MR_WITH_GROUPS);
        /* If the other DN was read later, this one may be the former. */
        if (touch != NULL && (uint64_t)touch->value >= a->server->reads[a->lane].serial)
            mr_name(a, a->server, MR_USER_LANE, a->item->dn, why);
    }
    return renamed;
}

void mr_trace_rename(struct mr_arrival *a)
{
    const struct mr_change *change = &a->item->change;

    /* Once is enough: the former DN may be pinned, and stay. */
    if ((change->why & MR_WAS_TRACED) != 0)
        return;
    if (trace(a, a->word.uuid) | (change->uuid != a->word.uuid && trace(a, change->uuid)))
        return;
    if (a->old.facts.kind == MR_ABSENT && (change->why & (MR_WAS_CHANGED | MR_WAS_DELETED)) != 0 &&
        mr_store_lacks_uuids(a->store))
        a->server->names_since = mr_earlier(a->server->names_since, change->since);
}

/* Whether the entry is not the one that the cache had at this DN. */
static bool is_new_entry(const struct mr_arrival *a)
{
    if (!a->word.present)
        return false;
    if (a->old.facts.kind == MR_ABSENT)
        return true;
    return a->word.uuid != 0 ? a->word.uuid != a->old.uuid_digest
                             : (a->item->change.why & MR_WAS_DELETED) != 0;
}

static void note_containers(const char *key, const char *dn, enum mr_kind kind, void *context)
{
    struct mr_machine *m = context;

    (void)dn, (void)kind;
    while ((key = mr_dn_parent(key)) != NULL &&
           mr_map_find(&m->containers, key, strlen(key)) == NULL)
        mr_store_fail_if(mr_draft_of(m), mr_map_add(&m->containers, key, strlen(key)) == NULL);
}

static bool has_entries_beneath(const struct mr_arrival *a)
{
    struct mr_machine *m = a->machine;

    if (m->containers.count == 0) {
        struct mr_strings staged = mr_staged_keys(m, a->batch->arena);

        mr_store_visit(a->store, note_containers, m);
        for (size_t i = 0; i < staged.count; i++)
            note_containers(staged.items[i], NULL, MR_ABSENT, m);
    }
    return mr_map_find(&m->containers, a->item->key, strlen(a->item->key)) != NULL;
}

void mr_look_into(const struct mr_arrival *a)
{
    const struct mr_config *config = a->machine->config;
    /* It may have been a group that we do not mirror, and that a filter names. */
    bool hidden_group =
        a->batch->groups_matter && (config->group_filter != NULL || config->group_bases.count > 0);

    if (a->item->affects_others ||
        (a->item->as_container && a->item->was_deleted && (hidden_group || has_entries_beneath(a))))
        mr_suspect_anything(a->machine, a->server);
}

static void recheck_members(const struct mr_arrival *a, const struct mr_strings *keys,
                            const struct mr_strings *others)
{
    struct mr_store *store = a->store;
    struct mr_strings changed = mr_strings_among(a->batch->arena, keys, others, false);

    for (size_t i = 0; i < changed.count; i++) {
        struct mr_found member = mr_store_find(store, changed.items[i]);
        const char *dn = member.kind == MR_USER
                             ? mr_store_get_row(store, a->batch->arena, member.id).facts.dn
                             : changed.items[i];

        if (mr_is_doubt_key(changed.items[i]) || dn == NULL ||
            (member.kind != MR_USER && !a->batch->groups_matter))
            continue;
        mr_name(a, a->server, MR_USER_LANE, dn, MR_MAY_GIVE | MR_WAS_MISSED);
        if (!a->batch->groups_matter)
            continue;
        /* memberOf may be nested, and then reaches all that group's members. */
        if (member.kind != MR_USER && member.kind != MR_ABSENT)
            mr_suspect_anything(a->machine, a->server);
        recheck(a, dn, MR_WAS_MISSED);
    }
}

static bool same_queries(const struct mr_filtered_list *a, const struct mr_record *b)
{
    bool same = a->query_count == b->query_count;

    for (size_t i = 0; same && i < a->query_count; i++)
        same = a->queries[i].scope == b->queries[i].scope &&
               strcmp(a->queries[i].base_key, b->queries[i].base_key) == 0 &&
               strcmp(a->queries[i].filter, b->queries[i].filter) == 0;
    return same;
}

/* From now on users are tried against the list's new filters. Those who were read since its own
 * read began may be newer than it, and were tried against the old. */
void mr_follow_filters(const struct mr_arrival *a)
{
    struct mr_arena *arena = a->batch->arena;
    struct mr_filtered_list tried = mr_store_queries(a->store, arena, a->item->key);

    if (a->word.partial || same_queries(&tried, &a->item->record))
        return;

    struct mr_strings newer = mr_read_since(a->server, a->server->reads[a->lane].serial, arena);

    mr_store_set_queries(a->store, &a->item->record);
    a->machine->lists_serial = ++a->machine->serial;
    for (size_t i = 0; i < newer.count; i++)
        mr_name(a, a->server, MR_USER_LANE, newer.items[i], MR_MAY_GIVE | MR_WAS_TRACED);
}

/* While full reads are refused, nothing else would find a new group that is nested in a ban. */
static void look_for_new_members(const struct mr_arrival *a)
{
    struct mr_strings gained =
        mr_strings_among(a->batch->arena, &a->item->record.members, &a->old.members, false);

    for (size_t i = 0; i < gained.count; i++)
        if (mr_store_find(a->store, gained.items[i]).kind == MR_ABSENT)
            mr_name(a, a->server, MR_GROUP_LANE, gained.items[i], 0);
}

static void follow_group(const struct mr_arrival *a)
{
    const struct mr_record *group = &a->item->record;
    const struct mr_record *old = &a->old;

    /* Where deletions are not pushed, a ban may lose a member just because they are gone. */
    if (a->batch->groups_matter || (a->server->blind && a->server == a->machine->followed))
        recheck_members(a, &old->members, &group->members);
    if (!a->batch->groups_matter)
        return;
    recheck_members(a, &group->members, &old->members);
    recheck_members(a, &old->matches, &group->matches);
    recheck_members(a, &group->matches, &old->matches);
    /* Where only memberOf shows members, the server may write that just after the event. */
    if (group->query_count > 0 && (a->item->change.why & MR_WAS_PUSHED) != 0)
        recheck(a, a->item->dn, 0);
}

/* What an overlay shows of a member is their DN or their names, so those count too. */
void mr_follow_overlays(const struct mr_arrival *a)
{
    const struct mr_filtered_lists *filled = &a->batch->filled;
    const struct mr_record *user = &a->item->record;
    struct mr_arena *arena = a->batch->arena;

    if (filled->count == 0 ||
        (!a->item->refills && user->facts.kind == a->old.facts.kind &&
         user->names.count == a->old.names.count &&
         mr_strings_among(arena, &user->names, &a->old.names, false).count == 0))
        return;
    for (const struct mr_filtered_list *group = filled->items;
         group < filled->items + filled->count; group++) {
        int64_t id = mr_store_find(a->store, group->key).id;
        const char *dn = mr_store_get_row(a->store, arena, id).facts.dn;

        for (size_t i = 0; dn != NULL && i < group->query_count; i++)
            if (mr_query_covers(&group->queries[i], a->item->key))
                mr_name(a, a->server, MR_GROUP_LANE, dn, MR_MAY_GIVE);
    }
}

void mr_follow_effects(const struct mr_arrival *a)
{
    enum mr_kind kind = a->item->record.facts.kind;
    const struct mr_reading *staged = mr_staged_reading(a->machine, a->item->key);
    enum mr_kind old =
        staged != NULL && a->old.facts.kind == MR_ABSENT ? staged->kind : a->old.facts.kind;
    /* An entry that has come or gone on another server is withheld, whichever groups list it. */
    bool follows = a->server == a->machine->followed;
    bool replaces = a->existed && is_new_entry(a);

    if (a->server->reads_fail)
        look_for_new_members(a);
    /* Where nothing is pushed, the next full read finds all this. */
    if (a->server->feed != MR_FEED_ON)
        return;
    if (follows && replaces && (a->item->change.why & MR_WITH_GROUPS) == 0)
        mr_name(a, a->server, MR_SLOW_LANE, a->item->dn, MR_WITH_GROUPS | MR_MAY_GIVE);
    if (follows && (replaces || (kind == MR_ABSENT && old != MR_ABSENT)))
        recheck(a, a->item->dn, MR_WITH_GROUPS);
    /* A group may list it and drop it again before we see that. */
    if (follows && a->batch->groups_matter && is_new_entry(a))
        recheck(a, a->item->dn, MR_WAS_TRACED);
    if (kind == MR_ABSENT && old != MR_ABSENT && has_entries_beneath(a))
        mr_suspect_anything(a->machine, a->server);
    if (kind != MR_ABSENT && a->machine->containers.count > 0)
        note_containers(a->item->key, a->item->dn, kind, a->machine);
    if ((kind != MR_ABSENT && kind != MR_USER) || (old != MR_ABSENT && old != MR_USER))
        follow_group(a);
    /* An overlay may fill a group with the members of another. */
    if (kind != MR_USER && old != MR_USER)
        a->item->refills = (a->item->change.why & MR_WAS_PUSHED) != 0;
    if (kind == MR_USER || old == MR_USER || a->item->refills)
        mr_follow_overlays(a);
}
