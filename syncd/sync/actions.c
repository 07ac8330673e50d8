/* What the machine does next, and how it is doing. */
#include "syncd/sync/machine.h"

#include "syncd/sync/failover.h"

enum {
    BATCH = 200,
    OVERDUE = 5000, /* a change that waits so long is worth a warning */
    CONFIRM_STEP = 1000,
    FORGET_FROM = 1000,
};

/* refint and memberof work some time after a change, and say nothing when they are done. */
static const int64_t recheck_delays[MR_RECHECKS] = {100, 400, 1500, 8000};

void mr_machine_start(struct mr_machine *m)
{
    m->started_at = m->trouble_since = m->went_back_at = m->now;
    m->publish_at = m->store_at = m->review_at = m->now;
    m->confirmed = m->confirming = m->taken_at = MR_LONG_AGO;
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        server->ask_at = server->feed_at = server->rest_until = m->now;
        server->position_at = server->alive_at = server->swept_at = MR_LONG_AGO;
        server->behind_since = server->gap_since = server->names_since = MR_NEVER;
        server->read_at = server->list_at = MR_NEVER;
    }
}

void mr_machine_free(struct mr_machine *m)
{
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_FULL_LANE; lane++) {
            mr_queue_clear(&server->waiting[lane]);
            mr_queue_clear(&server->reads[lane].changes);
        }
        for (size_t stage = 0; stage < MR_RECHECKS; stage++)
            mr_queue_clear(&server->rechecks[stage]);
        mr_queue_clear(&server->unpublished);
    }
    mr_map_free(&m->touched);
}

static bool matters(const struct mr_machine *m, const struct mr_server *server)
{
    return server == m->followed || server->needed;
}

/* The last time at which the directory is known to have been as the draft says. */
static int64_t fresh_until(const struct mr_machine *m)
{
    if (m->followed == NULL)
        return MR_LONG_AGO;

    int64_t until =
        mr_earlier(m->followed->alive_at, mr_is_behind(m) ? m->followed->behind_since : MR_NEVER);

    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        if (matters(m, server))
            until = mr_earlier(until, mr_earlier(mr_gap_since(server), mr_changes_since(server)));
    return until;
}

int64_t mr_machine_waiting_since(const struct mr_machine *m)
{
    int64_t since = MR_NEVER;

    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        since = mr_earlier(since, mr_queue_since(&server->unpublished));
        if (matters(m, server))
            since = mr_earlier(mr_earlier(since, mr_changes_since(server)),
                               mr_gap_since(server) != MR_NEVER ? server->gap_noticed : MR_NEVER);
    }
    return since;
}

enum mr_sync_condition mr_machine_condition(const struct mr_machine *m)
{
    bool untried = false;

    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        untried |= server->link == MR_UNTRIED;
    if (m->store_fails)
        return MR_STORE_FAILS;
    if (m->followed == NULL || m->followed->link == MR_UNHEARD)
        return untried && !m->was_in_step ? MR_STARTING : MR_NO_SERVER;
    if (m->followed->reads_fail)
        return MR_READS_FAIL;
    if (!m->was_in_step || m->confirmed == MR_LONG_AGO)
        return MR_STARTING;
    if (mr_stays_behind(m) ||
        (m->pins > 0 && (m->once || m->now - m->pinned_since >= 2 * m->timing.heartbeat)))
        return MR_BEHIND;
    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        if (matters(m, server) && mr_gap_since(server) != MR_NEVER && !m->once)
            return MR_READ_OWED;
    return mr_machine_waiting_since(m) <= m->now - OVERDUE && !m->once ? MR_CHANGES_OWED
                                                                       : MR_IN_STEP;
}

bool mr_machine_is_level(const struct mr_machine *m, const struct mr_server *server)
{
    return server == m->followed && m->has_cache && !m->store_fails && m->pins == 0 &&
           mr_machine_waiting_since(m) == MR_NEVER && !server->reads[MR_QUICK_LANE].running &&
           !server->reads[MR_FULL_LANE].running;
}

bool mr_machine_is_done(const struct mr_machine *m)
{
    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_LANES; lane++)
            if (server->reads[lane].running)
                return false;
    return m->wake_at == MR_NEVER;
}

static bool wants_publishing(struct mr_machine *m, struct mr_sync_action *action)
{
    int64_t fresh = fresh_until(m);

    if (m->dirty ? !mr_is_due(m, m->publish_at)
                 : m->followed == NULL || !m->has_cache || fresh <= m->confirmed ||
                       (fresh < m->followed->alive_at && fresh < m->confirmed + CONFIRM_STEP))
        return false;
    *action = (struct mr_sync_action){m->dirty ? MR_PUBLISH : MR_CONFIRM,
                                      .confirmed = mr_later(m->confirmed, fresh)};
    m->confirming = action->confirmed;
    m->confirmed = m->dirty ? m->confirmed : m->confirming;
    m->store_fails &= m->dirty;
    return true;
}

static bool wants_feed(const struct mr_machine *m, const struct mr_server *server)
{
    return server->role != MR_STANDBY && !m->once && !m->never_push;
}

static bool tend_feed(struct mr_machine *m, struct mr_server *server, struct mr_sync_action *action)
{
    bool idle = server->feed == MR_FEED_OFF || server->feed == MR_FEED_FAILED;

    *action = (struct mr_sync_action){idle ? MR_START_FEED : MR_STOP_FEED, .server = server};
    if (!wants_feed(m, server)) {
        server->feed = MR_FEED_OFF;
        return !idle;
    }
    if (!idle || server->link != MR_HEARD || !mr_is_due(m, server->feed_at))
        return false;
    server->feed = server->feed == MR_FEED_OFF ? MR_FEED_STARTING : MR_FEED_RETRYING;
    return true;
}

static struct mr_read *begin_read(struct mr_machine *m, struct mr_server *server, enum mr_lane lane)
{
    struct mr_read *read = &server->reads[lane];

    read->running = true;
    read->began = m->now;
    read->serial = ++m->serial;
    read->term = server == m->followed ? server->term : 0;
    read->era = server->era;
    mr_position_copy(&read->before, &server->position);
    mr_position_copy(&read->after, &server->position);
    return read;
}

static void queue_rechecks(struct mr_machine *m, struct mr_server *server)
{
    for (size_t stage = MR_RECHECKS; stage-- > 0;) {
        struct mr_queue *queue = &server->rechecks[stage];

        if (mr_queue_length(queue) == 0 ||
            !mr_is_due(m, mr_queue_since(queue) + recheck_delays[stage]))
            continue;
        for (size_t i = queue->first; i < queue->end; i++) {
            struct mr_change change = queue->items[i];

            change.since = m->now;
            mr_owe_entry(m, server,
                         (change.why & MR_WITH_GROUPS) != 0 ? MR_SLOW_LANE : MR_QUICK_LANE,
                         &change);
            if (stage + 1 < MR_RECHECKS && !mr_queue_add(&server->rechecks[stage + 1], &change))
                mr_open_gap(m, server, m->now);
        }
        mr_queue_clear(queue);
        if (stage + 1 < MR_RECHECKS)
            mr_is_due(m, mr_queue_since(&server->rechecks[stage + 1]) + recheck_delays[stage + 1]);
    }
}

static bool read_entries(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                         struct mr_sync_action *action)
{
    if (server->reads[lane].running)
        return false;

    bool compare = lane == MR_QUICK_LANE && mr_is_due(m, mr_next_comparison(m, server));
    bool work = server->link == MR_HEARD && m->has_cache &&
                mr_queue_length(&server->waiting[lane]) > 0 && mr_is_due(m, m->store_at);

    if (!compare && !work)
        return false;

    struct mr_read *read = begin_read(m, server, lane);

    if (lane == MR_QUICK_LANE)
        server->ask_at = MR_NEVER;
    /* Some of the newest go too, so that a lock does not wait behind a bulk change. The slow lane
     * keeps its order, in which a renamed user's groups come before the user. */
    if (work && !mr_queue_move(&server->waiting[lane], &read->changes, BATCH,
                               lane == MR_QUICK_LANE ? BATCH / 4 : 0))
        mr_open_gap(m, server, m->confirmed);
    *action = (struct mr_sync_action){MR_READ_ENTRIES, server, lane,
                                      .sample = lane == MR_QUICK_LANE && server == m->followed &&
                                                server->feed == MR_FEED_ON &&
                                                mr_gap_since(server) == MR_NEVER &&
                                                m->now - server->sampled_at >= m->timing.heartbeat};
    server->sampled_at = action->sample ? m->now : server->sampled_at;
    return true;
}

static bool read_all(struct mr_machine *m, struct mr_server *server, struct mr_sync_action *action)
{
    bool pushes = server->feed == MR_FEED_ON;

    if (server->reads[MR_FULL_LANE].running || server->link != MR_HEARD || server->may_resume ||
        (!m->has_cache && server != m->followed) ||
        (wants_feed(m, server) &&
         (server->feed == MR_FEED_OFF || server->feed == MR_FEED_STARTING)))
        return false;

    bool all = mr_is_due(m, server->read_at);
    bool names = m->has_cache && !server->reads_fail && server->role != MR_STANDBY &&
                 (server->names_since != MR_NEVER ||
                  (pushes && server->feed_misses_deletions && mr_is_due(m, server->list_at)));

    /* It is compared with the published cache, so nothing may be waiting in the draft. */
    if ((!all && !names) || m->dirty || !mr_is_due(m, mr_later(server->rest_until, m->store_at)))
        return false;

    struct mr_read *read = begin_read(m, server, MR_FULL_LANE);

    read->names_only = !all;
    read->since = all ? mr_earlier(server->gap_since, server->names_since) : server->names_since;
    read->thorough = all && (server->unswept ||
                             m->now - server->swept_at >= (pushes && !server->feed_misses_deletions
                                                               ? m->timing.reconcile
                                                               : m->timing.poll));
    server->names_since = MR_NEVER;
    server->list_at = m->now + m->timing.poll;
    if (all) {
        server->gap_since = server->read_at = MR_NEVER;
        server->unswept = false;
    }
    *action = (struct mr_sync_action){all ? MR_READ_ALL : MR_LIST_NAMES, server, MR_FULL_LANE,
                                      .thorough = read->thorough};
    return true;
}

static bool review_pins(struct mr_machine *m, struct mr_sync_action *action)
{
    const struct mr_server *followed = m->followed;

    if (m->pins == 0 || followed == NULL || followed->link != MR_HEARD || !m->has_cache ||
        m->store_fails || !mr_is_due(m, m->review_at))
        return false;
    m->review_at = m->once ? MR_NEVER : m->now + m->timing.heartbeat;
    *action = (struct mr_sync_action){MR_REVIEW_PINS, .server = m->followed};
    return true;
}

/* Only a read that is under way can be overtaken. */
static void forget_touches(struct mr_machine *m)
{
    uint64_t oldest = UINT64_MAX;
    struct mr_map kept = {0};

    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_LANES; lane++)
            if (server->reads[lane].running && server->reads[lane].serial < oldest)
                oldest = server->reads[lane].serial;
    if (m->touched.count < FORGET_FROM || oldest == m->forgotten_serial)
        return;
    m->forgotten_serial = oldest == UINT64_MAX ? 0 : oldest;
    for (size_t i = 0; i < m->touched.capacity; i++) {
        const struct mr_map_entry *touch = m->touched.slots[i];
        struct mr_map_entry *copy;

        if (touch == NULL || (uint64_t)touch->value < oldest)
            continue;
        if ((copy = mr_map_add(&kept, touch->key, touch->length)) == NULL) {
            mr_map_free(&kept);
            return;
        }
        copy->value = touch->value;
    }
    mr_map_free(&m->touched);
    m->touched = kept;
}

bool mr_machine_next(struct mr_machine *m, struct mr_sync_action *action)
{
    m->wake_at = MR_NEVER;
    mr_assign_roles(m);
    /* The next users are asked for first, so that the server works while we publish. */
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        queue_rechecks(m, server);
        if (tend_feed(m, server, action) || read_entries(m, server, MR_QUICK_LANE, action))
            return true;
    }
    if (wants_publishing(m, action) || review_pins(m, action))
        return true;
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        if (read_entries(m, server, MR_SLOW_LANE, action) || read_all(m, server, action))
            return true;
    forget_touches(m);
    return false;
}
