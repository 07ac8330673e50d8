/* Starting the machine, and what each event does to it. */
#include "syncd/sync/machine.h"

#include <stdlib.h>

#include "directory/mapping/members.h"
#include "store/lookup.h"
#include "syncd/sync/pinned.h"
#include "syncd/sync/reads.h"
#include "syncd/sync/staging.h"

enum {
    STEADY = 5000,    /* a feed that lasted this long is started again at once */
    LEAST_PAUSE = 20, /* between two publications, so that a burst becomes few of them */
};

static void load(struct mr_machine *m, struct mr_store *cache)
{
    struct mr_arena arena = {0};

    m->has_cache = cache != NULL;
    if (cache != NULL && cache->sql.failed)
        return;
    m->applied.count = 0;
    m->pins = 0;
    if (cache == NULL)
        return;

    const char *position = mr_store_meta(cache, &arena, "position");
    const char *known = mr_store_meta(cache, &arena, "known");

    m->source = mr_id_of(mr_store_meta(cache, &arena, "server"));
    mr_position_parse(&m->known, known[0] != '\0' ? known : position);
    /* The first release had one position for both. */
    if (!m->accept_rollback)
        mr_position_parse(
            &m->applied, cache->sql.has_notes ? mr_store_meta(cache, &arena, "applied") : position);
    mr_review_pins(m, cache, false);
    mr_arena_free(&arena);
}

void mr_machine_start(struct mr_machine *m, struct mr_store *cache)
{
    m->started_at = m->publish_at = m->store_at = m->review_at = m->now;
    m->turn_at = m->now + mr_jitter(m, m->timing.reconcile);
    m->confirmed = m->complete_until = MR_LONG_AGO;
    m->context = 1;
    mr_unstage(m, false);
    MR_EACH_SERVER (m, server) {
        server->ask_at = server->feed_at = server->rest_until = m->now;
        server->heard_at = server->heard_at != 0 ? server->heard_at : MR_LONG_AGO;
        server->position_at = server->compared_at = MR_LONG_AGO;
        server->behind_since = server->checkpoint.at = MR_NEVER;
        server->gap_since = server->names_since = server->closing_since = MR_NEVER;
        /* A single run has no turns, and a server that is new does not wait for one. */
        server->read_at = m->once || server->heard_at == MR_LONG_AGO ? m->now : MR_NEVER;
        server->broken = true;
    }
    load(m, cache);

    struct mr_server *source = mr_server_by_id(m, m->source);

    if (source != NULL)
        mr_position_copy(&source->had, &m->applied);
}

void mr_machine_free(struct mr_machine *m)
{
    mr_unstage(m, false);
    MR_EACH_SERVER (m, server) {
        for (enum mr_lane lane = MR_USER_LANE; lane < MR_FULL_LANE; lane++) {
            mr_queue_clear(&server->waiting[lane]);
            mr_queue_clear(&server->reads[lane].changes);
        }
        for (size_t stage = 0; stage < MR_RECHECKS; stage++)
            mr_queue_clear(&server->rechecks[stage]);
        mr_map_free(&server->touched);
    }
    mr_map_free(&m->containers);
    mr_map_free(&m->places);
    free(m->last_changed);
}

void mr_machine_published(struct mr_machine *m, const struct mr_sync_action *action)
{
    m->dirty = m->store_fails = false;
    m->confirmed = action->confirmed;
    m->store_delay = 0;
    m->publish_at = m->now + LEAST_PAUSE;
}

void mr_machine_lose_draft(struct mr_machine *m, struct mr_store *cache)
{
    mr_unstage(m, false);
    MR_EACH_SERVER (m, server) {
        for (enum mr_lane lane = MR_USER_LANE; lane < MR_LANES; lane++)
            mr_spoil_read(m, server, lane);
        /* It may have told of something since it was last compared. */
        if (server->role != MR_STANDBY || server->compared_at != MR_LONG_AGO)
            mr_open_gap(m, server);
        server->checkpoint.at = MR_NEVER;
        server->broken = true;
    }
    mr_map_free(&m->containers);
    mr_map_free(&m->places);
    m->complete_until = MR_LONG_AGO;
    m->dirty = m->quiet = false;
    m->store_fails = true;
    m->store_at = mr_back_off(m, &m->store_delay);
    load(m, cache);
}

static void feed_started(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;

    server->feed = MR_FEED_ON;
    server->feed_began = server->ping.at = m->now;
    server->pinging = false;
    server->blind = event->blind;
    server->list_at = m->now + m->timing.poll;
    mr_rejoin(m, server);
}

static void feed_ended(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;
    bool steady = server->feed == MR_FEED_ON && m->now - server->feed_began >= STEADY;
    bool lost = event->type == MR_FEED_LOST;

    if (server->feed == MR_FEED_ON) {
        mr_open_gap(m, server);
        server->broken = true;
        server->ask_at = mr_earlier(server->ask_at, m->now);
    }
    server->feed_delay = steady || !lost ? 0 : server->feed_delay;
    server->feed = steady && lost ? MR_FEED_OFF : MR_FEED_FAILED;
    server->feed_at = lost ? mr_back_off(m, &server->feed_delay)
                           : m->now + mr_jitter(m, event->type == MR_FEED_HUNG ? m->timing.reconcile
                                                                               : m->timing.poll);
}

/* A filter may use attributes that we can search but not read, so no event rules a list out. */
static bool may_be_listed(struct mr_store *store, struct mr_arena *arena, const char *key,
                          enum mr_topic topic)
{
    struct mr_filtered_lists lists = mr_store_filtered_lists(store, arena, topic);

    for (size_t i = 0; i < lists.count; i++)
        for (size_t j = 0; j < lists.items[i].query_count; j++)
            if (mr_query_covers(&lists.items[i].queries[j], key))
                return true;
    return false;
}

/* Whether the event shows a user just as the cache has them, and no read could yet alter that. */
static bool changes_nothing(struct mr_machine *m, const struct mr_event *event, const char *key,
                            struct mr_arena *arena)
{
    const struct mr_server *server = event->server;
    struct mr_store *store = mr_draft_of(m);

    return event->digest != 0 && server == m->followed && m->pins == 0 && m->staged.count == 0 &&
           mr_owed_since(server) == MR_NEVER && !server->reads[MR_USER_LANE].running &&
           !server->reads[MR_FULL_LANE].running && mr_store_digest(store, key) == event->digest &&
           !may_be_listed(store, arena, key, MR_NOTE_QUERIES) &&
           !may_be_listed(store, arena, key, MR_NOTE_FILLED) && !store->sql.failed;
}

static void entry_named(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_change change = event->change;
    enum mr_lane lane = (change.why & MR_WAS_PUSHED) != 0 ? MR_USER_LANE : MR_SLOW_LANE;
    struct mr_arena arena = {0};
    bool needless = false;

    change.since = m->now;
    change.why |= MR_MAY_GIVE;
    if (m->has_cache && !m->store_fails && lane == MR_USER_LANE) {
        const char *key = mr_key_of(&arena, change.dn);

        lane = mr_store_find(mr_draft_of(m), key).kind > MR_USER ? MR_GROUP_LANE : lane;
        needless = changes_nothing(m, event, key, &arena);
    }
    if (!needless)
        mr_owe_entry(m, event->server, lane, &change);
    mr_arena_free(&arena);
}

void mr_machine_handle(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;

    switch (event->type) {
    case MR_FEED_STARTED:
        feed_started(m, event);
        break;
    case MR_FEED_ANSWERED:
        /* An earlier checkpoint is reached sooner. */
        if (server->checkpoint.at == MR_NEVER)
            mr_set_checkpoint(m, server, server->ping.at, &server->ping.position);
        server->pinging = false;
        break;
    case MR_FEED_REFUSED:
    case MR_FEED_HUNG:
    case MR_FEED_LOST:
        feed_ended(m, event);
        break;
    case MR_ENTRY_NAMED:
        entry_named(m, event);
        break;
    case MR_CHANGE_UNNAMED:
        mr_suspect_anything(m, server);
        break;
    case MR_READ_FAILED:
        mr_fail_read(m, server, event->lane);
        break;
    }
}
