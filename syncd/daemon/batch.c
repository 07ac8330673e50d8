#include "syncd/daemon/batch.h"

#include <stdlib.h>
#include <string.h>

#include "directory/ldap/normalize.h"
#include "store/lookup.h"
#include "syncd/daemon/draft.h"

static bool connect_and_read(struct mr_batch_job *b, struct mr_worker *worker, bool few_at_once)
{
    struct mr_connected_server *server = &worker->server;

    if (server->connection.ld == NULL) {
        b->reconnected = true;
        worker->context = 0;
        if (!mr_server_connect(server, worker->config, worker->uri, &b->error) ||
            !mr_read_position(server, &b->before, &b->error))
            return false;
        server->connection.few_at_once = few_at_once;
    }
    b->dialect = server->layout.dialect;
    if (b->context != 0 && worker->context != b->context) {
        if (!mr_server_refresh(server, &b->error))
            return false;
        worker->context = b->context;
    }
    return mr_read_batch(server, &b->batch, &b->error);
}

/* Servers and firewalls close a connection that is idle, or that has too many requests waiting.
 * Neither is a reason to give the server up. */
static void run(struct mr_job *job, struct mr_worker *worker)
{
    struct mr_batch_job *b = (struct mr_batch_job *)job;

    for (int attempt = 0; !b->ok && !worker->stopping; attempt++) {
        b->ok = connect_and_read(b, worker, attempt > 1);

        bool hopeless = worker->server.connection.result == LDAP_TIMEOUT ||
                        worker->server.layout.config == NULL || attempt == 2 ||
                        (b->reconnected && b->batch.count == 0);

        if (!b->ok)
            mr_server_disconnect(&worker->server);
        if (hopeless)
            break;
    }
}

static void release(struct mr_job *job)
{
    mr_arena_free(&((struct mr_batch_job *)job)->arena);
}

static const char *key_of(struct mr_arena *arena, const char *dn)
{
    const char *key = mr_normalize_dn_value(arena, dn, strlen(dn));

    return key != NULL ? key : "";
}

static struct mr_wanted *add(struct mr_batch_job *b, const struct mr_change *change)
{
    struct mr_wanted *items =
        mr_arena_grow(&b->arena, b->batch.items, b->batch.count, sizeof *items);
    struct mr_purpose *purposes =
        mr_arena_grow(&b->arena, b->purposes, b->batch.count, sizeof *purposes);
    const char *dn = mr_arena_string(&b->arena, change->dn);

    if (b->arena.failed)
        return NULL;
    b->batch.items = items;
    b->purposes = purposes;
    purposes[b->batch.count].change = *change;
    purposes[b->batch.count].change.dn = dn;
    items[b->batch.count] = (struct mr_wanted){dn, .key = key_of(&b->arena, dn)};
    return &items[b->batch.count++];
}

static void add_entry(struct mr_batch_job *b, struct mr_store *store,
                      const struct mr_change *change)
{
    struct mr_wanted *item = add(b, change);
    bool slow = b->lane == MR_SLOW_LANE;

    if (item == NULL)
        return;

    struct mr_found found = mr_store_find(store, item->key);

    item->as_user = true;
    item->as_group = item->each_list = slow;
    item->was_deleted = (change->why & MR_WAS_DELETED) != 0;
    item->as_container =
        slow && found.kind == MR_ABSENT &&
        (change->why &
         (b->batch.groups_matter ? MR_WAS_PUSHED : MR_WAS_CHANGED | MR_WAS_DELETED)) != 0;
    if (found.kind == MR_USER && b->batch.lists.count > 0)
        item->lists = mr_store_lists_of(store, &b->arena, found.id);
    if (found.kind == MR_USER && b->batch.filled.count > 0)
        item->groups = mr_store_groups_with(store, &b->arena, found.id);
}

/* The server's refint rewrites `member` without an event. Unless we read the groups again, a
 * renamed member loses them and a new entry at the old DN inherits them. */
static void add_groups(struct mr_batch_job *b, struct mr_store *store,
                       const struct mr_change *change, struct mr_map *places)
{
    int64_t id = mr_store_find(store, key_of(&b->arena, change->dn)).id;
    struct mr_strings groups =
        id != 0 ? mr_store_groups_of(store, &b->arena, id) : (struct mr_strings){0};

    for (size_t i = 0; i < groups.count && !b->arena.failed; i++) {
        struct mr_map_entry *place = mr_map_add(places, groups.items[i], strlen(groups.items[i]));

        b->arena.failed |= place == NULL;
        if (place != NULL && place->value == 0 &&
            add(b, &(struct mr_change){groups.items[i], MR_MAY_GIVE, .since = change->since}) !=
                NULL)
            place->value = (int64_t)b->batch.count;
        if (b->arena.failed || place == NULL)
            return;
        b->purposes[place->value - 1].for_member = b->batch.items[place->value - 1].as_group = true;
        mr_strings_add(&b->arena, &b->batch.items[place->value - 1].listed,
                       mr_arena_string(&b->arena, change->dn));
    }
}

/* One user in turn shows lost read rights. The entry that changed last shows a restored backup. */
static void add_samples(struct mr_daemon *d, struct mr_batch_job *b, struct mr_store *store)
{
    const char *dns[] = {mr_store_next_user(store, &b->arena, &d->last_sample), d->last_changed};

    for (size_t i = 0; i < 2; i++)
        if (dns[i] != NULL && (i == 0 || dns[0] == NULL || strcmp(dns[0], dns[1]) != 0))
            add_entry(
                b, store,
                &(struct mr_change){dns[i], MR_AS_SAMPLE | MR_MAY_GIVE, .since = d->machine.now});
}

static bool groups_matter(const struct mr_config *config, const struct mr_filtered_lists *lists)
{
    bool matter = mr_config_asks_member_of(config);

    for (size_t i = 0; i < lists->count; i++)
        for (size_t j = 0; j < lists->items[i].query_count; j++)
            matter |= mr_mentions_member_of(lists->items[i].queries[j].filter);
    return matter;
}

static bool fill(struct mr_daemon *d, struct mr_batch_job *b, const struct mr_sync_action *action)
{
    const struct mr_queue *changes = &action->server->reads[action->lane].changes;
    struct mr_map places = {0};

    if (mr_queue_length(changes) == 0 && !(action->sample && d->has_draft))
        return true;

    struct mr_store *store = mr_draft(d);

    if (store == NULL)
        return false;
    b->batch.lists = mr_store_filtered_lists(store, &b->arena, MR_NOTE_QUERIES);
    b->batch.filled = mr_store_filtered_lists(store, &b->arena, MR_NOTE_FILLED);
    b->batch.groups_matter =
        groups_matter(d->config, &b->batch.lists) || groups_matter(d->config, &b->batch.filled);
    for (size_t i = changes->first; i < changes->end && b->lane == MR_SLOW_LANE; i++)
        if ((changes->items[i].why & MR_WITH_GROUPS) != 0)
            add_groups(b, store, &changes->items[i], &places);
    for (size_t i = changes->first; i < changes->end; i++)
        add_entry(b, store, &changes->items[i]);
    if (action->sample && mr_queue_length(changes) == 0)
        add_samples(d, b, store);
    mr_map_free(&places);
    mr_store_fail_if(store, b->arena.failed);
    return mr_draft_is_sound(d);
}

void mr_start_batch(struct mr_daemon *d, const struct mr_sync_action *action,
                    bool (*finish)(struct mr_job *, struct mr_daemon *))
{
    struct mr_server_threads *threads = mr_threads_of(d, action->server);
    struct mr_batch_job *b = calloc(1, sizeof *b);

    if (b != NULL) {
        b->job.run = run;
        b->job.finish = finish;
        b->job.release = release;
        b->job.server = (size_t)(threads - d->threads);
        b->lane = action->lane;
        b->batch = (struct mr_batch){&b->arena, .position = &b->after};
        b->context = action->server->role != MR_STANDBY ||
                             mr_queue_length(&action->server->reads[b->lane].changes) > 0
                         ? d->context
                         : 0;
        b->lists_changed = d->lists_changed;
    }
    if (b != NULL && !fill(d, b, action)) {
        mr_tell(d, MR_READ_DROPPED, action->server, action->lane);
    } else if (b == NULL || !mr_worker_give(&threads->lanes[action->lane], &b->job)) {
        mr_fail_memory(&threads->why_unheard);
        mr_tell(d, MR_READ_FAILED, action->server, action->lane);
    } else {
        return;
    }
    if (b != NULL)
        mr_job_free(&b->job);
}
