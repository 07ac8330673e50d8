/* What a batch is to ask the server. */
#include "syncd/sync/batch.h"

#include <string.h>

#include "store/lookup.h"
#include "syncd/sync/staged.h"

static struct mr_wanted *add(struct mr_batch *b, const struct mr_change *change)
{
    struct mr_wanted *items = mr_arena_grow(b->arena, b->items, b->count, sizeof *items);
    const char *dn = mr_arena_string(b->arena, change->dn);

    if (b->arena->failed)
        return NULL;
    b->items = items;
    items[b->count] = (struct mr_wanted){dn, mr_key_of(b->arena, dn), .change = *change};
    items[b->count].change.dn = dn;
    return &items[b->count++];
}

static struct mr_strings still_filtered(const struct mr_batch *b, struct mr_strings keys)
{
    struct mr_strings kept = {0};

    for (size_t i = 0; i < b->lists.count; i++)
        if (mr_strings_have(&keys, b->lists.items[i].key))
            mr_strings_add(b->arena, &kept, b->lists.items[i].key);
    return kept;
}

static void add_entry(struct mr_batch *b, struct mr_store *store, enum mr_lane lane,
                      const struct mr_change *change)
{
    struct mr_wanted *item = add(b, change);

    if (item == NULL)
        return;

    struct mr_found found = mr_store_find(store, item->key);

    item->as_user = true;
    item->as_group = lane != MR_USER_LANE;
    item->each_list = lane == MR_SLOW_LANE;
    item->was_deleted = (change->why & MR_WAS_DELETED) != 0;
    item->may_be_gone =
        item->was_deleted ||
        (change->why & (MR_WAS_PUSHED | (found.kind != MR_ABSENT ? MR_AS_SAMPLE : 0))) == 0;
    item->as_container =
        item->as_group && found.kind == MR_ABSENT &&
        (change->why & (b->groups_matter ? MR_WAS_PUSHED : MR_WAS_CHANGED | MR_WAS_DELETED)) != 0;
    if (found.kind == MR_USER && b->lists.count > 0)
        item->lists = still_filtered(b, mr_store_lists_of(store, b->arena, found.id));
    if (found.kind == MR_USER && b->filled.count > 0)
        item->groups = mr_store_groups_with(store, b->arena, found.id);
}

/* The server's refint rewrites `member` without an event. Unless we read the groups again, a
 * renamed member loses them and a new entry at the old DN inherits them. */
static void add_groups(struct mr_batch *b, struct mr_store *store, const struct mr_change *change,
                       struct mr_map *places)
{
    const char *key = mr_key_of(b->arena, change->dn);
    int64_t id = mr_store_find(store, key).id;
    struct mr_strings groups =
        id != 0 ? mr_store_groups_of(store, b->arena, id) : (struct mr_strings){0};

    for (size_t i = 0; i < groups.count && !b->arena->failed; i++) {
        /* A user's node of doubt has their own DN. */
        if (strcmp(mr_key_of(b->arena, groups.items[i]), key) == 0)
            continue;

        struct mr_map_entry *place = mr_map_add(places, groups.items[i], strlen(groups.items[i]));
        const struct mr_change group = {groups.items[i], MR_MAY_GIVE | MR_WAS_TRACED,
                                        .since = change->since};

        b->arena->failed |= place == NULL;
        if (place != NULL && place->value == 0 && add(b, &group) != NULL)
            place->value = (int64_t)b->count;
        if (b->arena->failed || place == NULL)
            return;

        struct mr_wanted *item = &b->items[place->value - 1];

        item->as_group = item->each_list = true;
        mr_strings_add(b->arena, &item->listed, mr_arena_string(b->arena, change->dn));
    }
}

/* The draft does not show whom these list. */
static void add_staged_groups(struct mr_machine *m, struct mr_batch *b, struct mr_store *store,
                              int64_t since)
{
    struct mr_strings keys = mr_staged_keys(m, b->arena);

    for (size_t i = 0; i < keys.count; i++)
        if (mr_staged_reading(m, keys.items[i])->kind > MR_USER)
            add_entry(
                b, store, MR_SLOW_LANE,
                &(struct mr_change){keys.items[i], MR_MAY_GIVE | MR_WAS_TRACED, .since = since});
}

/* One user in turn shows lost read rights. The one who changed last shows a restored backup. */
static void add_samples(struct mr_machine *m, struct mr_batch *b, struct mr_store *store)
{
    const char *dns[] = {mr_store_next_user(store, b->arena, &m->last_sample), m->last_changed};

    m->sampled_at = m->now;
    for (size_t i = 0; i < 2; i++)
        if (dns[i] != NULL && (i == 0 || !mr_same_text(dns[0], dns[1])))
            add_entry(b, store, MR_USER_LANE,
                      &(struct mr_change){dns[i], MR_AS_SAMPLE | MR_MAY_GIVE, .since = m->now});
}

static bool groups_matter(const struct mr_filtered_lists *lists)
{
    bool matter = false;

    for (size_t i = 0; i < lists->count; i++)
        for (size_t j = 0; j < lists->items[i].query_count; j++)
            matter |= mr_mentions_member_of(lists->items[i].queries[j].filter);
    return matter;
}

void mr_plan_batch(struct mr_machine *m, const struct mr_sync_action *action, struct mr_batch *b)
{
    struct mr_server *server = action->server;
    const struct mr_queue *changes = &server->reads[action->lane].changes;
    bool sample = mr_queue_length(changes) == 0 && server == m->followed &&
                  server->feed == MR_FEED_ON && m->has_cache && !m->store_fails &&
                  m->staged.count == 0 && mr_gap_since(server) == MR_NEVER &&
                  m->now - m->sampled_at >= m->timing.heartbeat;
    struct mr_map places = {0};
    unsigned why = 0;

    if (mr_queue_length(changes) == 0 && !sample)
        return;

    struct mr_store *store = mr_draft_of(m);

    b->lists = mr_store_filtered_lists(store, b->arena, MR_NOTE_QUERIES);
    b->filled = mr_store_filtered_lists(store, b->arena, MR_NOTE_FILLED);
    b->groups_matter = mr_config_asks_member_of(m->config) || groups_matter(&b->lists) ||
                       groups_matter(&b->filled);
    for (size_t i = changes->first; i < changes->end; i++) {
        if (action->lane == MR_SLOW_LANE && (changes->items[i].why & MR_WITH_GROUPS) != 0)
            add_groups(b, store, &changes->items[i], &places);
        why |= changes->items[i].why;
        add_entry(b, store, action->lane, &changes->items[i]);
    }
    if (action->lane == MR_SLOW_LANE && (why & MR_WITH_GROUPS) != 0 && server == m->followed)
        add_staged_groups(m, b, store, mr_queue_since(changes));
    if (sample)
        add_samples(m, b, store);
    mr_map_free(&places);
    mr_store_fail_if(store, b->arena->failed);
    mr_note_changes(m, mr_store_changes(store));
}
