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
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        peer->ask_at = peer->feed_at = peer->rest_until = m->now;
        peer->position_at = peer->alive_at = peer->swept_at = MR_LONG_AGO;
        peer->behind_since = peer->gap_since = peer->names_since = MR_NEVER;
        peer->read_at = peer->list_at = MR_NEVER;
    }
}

void mr_machine_free(struct mr_machine *m)
{
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_FULL_LANE; lane++) {
            mr_queue_clear(&peer->waiting[lane]);
            mr_queue_clear(&peer->reads[lane].changes);
        }
        for (size_t stage = 0; stage < MR_RECHECKS; stage++)
            mr_queue_clear(&peer->rechecks[stage]);
        mr_queue_clear(&peer->unpublished);
    }
    mr_map_free(&m->touched);
}

static bool matters(const struct mr_machine *m, const struct mr_peer *peer)
{
    return peer == m->followed || peer->needed;
}

/* The last time at which the directory is known to have been as the draft says. */
static int64_t fresh_until(const struct mr_machine *m)
{
    if (m->followed == NULL)
        return MR_LONG_AGO;

    int64_t until =
        mr_earlier(m->followed->alive_at, mr_is_behind(m) ? m->followed->behind_since : MR_NEVER);

    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        if (matters(m, peer))
            until = mr_earlier(until, mr_earlier(mr_gap_since(peer), mr_changes_since(peer)));
    return until;
}

int64_t mr_machine_waiting_since(const struct mr_machine *m)
{
    int64_t since = MR_NEVER;

    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        since = mr_earlier(since, mr_queue_since(&peer->unpublished));
        if (matters(m, peer))
            since = mr_earlier(mr_earlier(since, mr_changes_since(peer)),
                               mr_gap_since(peer) != MR_NEVER ? peer->gap_noticed : MR_NEVER);
    }
    return since;
}

enum mr_sync_condition mr_machine_condition(const struct mr_machine *m)
{
    bool untried = false;

    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        untried |= peer->link == MR_UNTRIED;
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
    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        if (matters(m, peer) && mr_gap_since(peer) != MR_NEVER && !m->once)
            return MR_READ_OWED;
    return mr_machine_waiting_since(m) <= m->now - OVERDUE && !m->once ? MR_CHANGES_OWED
                                                                       : MR_IN_STEP;
}

bool mr_machine_is_level(const struct mr_machine *m, const struct mr_peer *peer)
{
    return peer == m->followed && m->has_cache && !m->store_fails && m->pins == 0 &&
           mr_machine_waiting_since(m) == MR_NEVER && !peer->reads[MR_QUICK_LANE].running &&
           !peer->reads[MR_FULL_LANE].running;
}

bool mr_machine_is_done(const struct mr_machine *m)
{
    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_LANES; lane++)
            if (peer->reads[lane].running)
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

static bool wants_feed(const struct mr_machine *m, const struct mr_peer *peer)
{
    return peer->role != MR_STANDBY && !m->once && !m->never_push;
}

static bool tend_feed(struct mr_machine *m, struct mr_peer *peer, struct mr_sync_action *action)
{
    bool idle = peer->feed == MR_FEED_OFF || peer->feed == MR_FEED_FAILED;

    *action = (struct mr_sync_action){idle ? MR_START_FEED : MR_STOP_FEED, .peer = peer};
    if (!wants_feed(m, peer)) {
        peer->feed = MR_FEED_OFF;
        return !idle;
    }
    if (!idle || peer->link != MR_HEARD || !mr_is_due(m, peer->feed_at))
        return false;
    peer->feed = peer->feed == MR_FEED_OFF ? MR_FEED_STARTING : MR_FEED_RETRYING;
    return true;
}

static struct mr_read *begin_read(struct mr_machine *m, struct mr_peer *peer, enum mr_lane lane)
{
    struct mr_read *read = &peer->reads[lane];

    read->running = true;
    read->began = m->now;
    read->serial = ++m->serial;
    read->term = peer == m->followed ? peer->term : 0;
    read->era = peer->era;
    mr_position_copy(&read->before, &peer->position);
    mr_position_copy(&read->after, &peer->position);
    return read;
}

static void queue_rechecks(struct mr_machine *m, struct mr_peer *peer)
{
    for (size_t stage = MR_RECHECKS; stage-- > 0;) {
        struct mr_queue *queue = &peer->rechecks[stage];

        if (mr_queue_length(queue) == 0 ||
            !mr_is_due(m, mr_queue_since(queue) + recheck_delays[stage]))
            continue;
        for (size_t i = queue->first; i < queue->end; i++) {
            struct mr_change change = queue->items[i];

            change.since = m->now;
            mr_owe_entry(m, peer, (change.why & MR_WITH_GROUPS) != 0 ? MR_SLOW_LANE : MR_QUICK_LANE,
                         &change);
            if (stage + 1 < MR_RECHECKS && !mr_queue_add(&peer->rechecks[stage + 1], &change))
                mr_open_gap(m, peer, m->now);
        }
        mr_queue_clear(queue);
        if (stage + 1 < MR_RECHECKS)
            mr_is_due(m, mr_queue_since(&peer->rechecks[stage + 1]) + recheck_delays[stage + 1]);
    }
}

static bool read_entries(struct mr_machine *m, struct mr_peer *peer, enum mr_lane lane,
                         struct mr_sync_action *action)
{
    if (peer->reads[lane].running)
        return false;

    bool compare = lane == MR_QUICK_LANE && mr_is_due(m, mr_next_comparison(m, peer));
    bool work = peer->link == MR_HEARD && m->has_cache &&
                mr_queue_length(&peer->waiting[lane]) > 0 && mr_is_due(m, m->store_at);

    if (!compare && !work)
        return false;

    struct mr_read *read = begin_read(m, peer, lane);

    if (lane == MR_QUICK_LANE)
        peer->ask_at = MR_NEVER;
    /* Some of the newest go too, so that a lock does not wait behind a bulk change. The slow lane
     * keeps its order, in which a renamed user's groups come before the user. */
    if (work && !mr_queue_move(&peer->waiting[lane], &read->changes, BATCH,
                               lane == MR_QUICK_LANE ? BATCH / 4 : 0))
        mr_open_gap(m, peer, m->confirmed);
    *action = (struct mr_sync_action){MR_READ_ENTRIES, peer, lane,
                                      .sample = lane == MR_QUICK_LANE && peer == m->followed &&
                                                peer->feed == MR_FEED_ON &&
                                                mr_gap_since(peer) == MR_NEVER &&
                                                m->now - peer->sampled_at >= m->timing.heartbeat};
    peer->sampled_at = action->sample ? m->now : peer->sampled_at;
    return true;
}

static bool read_all(struct mr_machine *m, struct mr_peer *peer, struct mr_sync_action *action)
{
    bool pushes = peer->feed == MR_FEED_ON;

    if (peer->reads[MR_FULL_LANE].running || peer->link != MR_HEARD || peer->may_resume ||
        (!m->has_cache && peer != m->followed) ||
        (wants_feed(m, peer) && (peer->feed == MR_FEED_OFF || peer->feed == MR_FEED_STARTING)))
        return false;

    bool all = mr_is_due(m, peer->read_at);
    bool names = m->has_cache && !peer->reads_fail && peer->role != MR_STANDBY &&
                 (peer->names_since != MR_NEVER ||
                  (pushes && peer->feed_misses_deletions && mr_is_due(m, peer->list_at)));

    /* It is compared with the published cache, so nothing may be waiting in the draft. */
    if ((!all && !names) || m->dirty || !mr_is_due(m, mr_later(peer->rest_until, m->store_at)))
        return false;

    struct mr_read *read = begin_read(m, peer, MR_FULL_LANE);

    read->names_only = !all;
    read->since = all ? mr_earlier(peer->gap_since, peer->names_since) : peer->names_since;
    read->thorough =
        all && (peer->unswept || m->now - peer->swept_at >= (pushes && !peer->feed_misses_deletions
                                                                 ? m->timing.reconcile
                                                                 : m->timing.poll));
    peer->names_since = MR_NEVER;
    peer->list_at = m->now + m->timing.poll;
    if (all) {
        peer->gap_since = peer->read_at = MR_NEVER;
        peer->unswept = false;
    }
    *action = (struct mr_sync_action){all ? MR_READ_ALL : MR_LIST_NAMES, peer, MR_FULL_LANE,
                                      .thorough = read->thorough};
    return true;
}

static bool review_pins(struct mr_machine *m, struct mr_sync_action *action)
{
    const struct mr_peer *followed = m->followed;

    if (m->pins == 0 || followed == NULL || followed->link != MR_HEARD || !m->has_cache ||
        m->store_fails || !mr_is_due(m, m->review_at))
        return false;
    m->review_at = m->once ? MR_NEVER : m->now + m->timing.heartbeat;
    *action = (struct mr_sync_action){MR_REVIEW_PINS, .peer = m->followed};
    return true;
}

/* Only a read that is under way can be overtaken. */
static void forget_touches(struct mr_machine *m)
{
    uint64_t oldest = UINT64_MAX;
    struct mr_map kept = {0};

    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_LANES; lane++)
            if (peer->reads[lane].running && peer->reads[lane].serial < oldest)
                oldest = peer->reads[lane].serial;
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
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        queue_rechecks(m, peer);
        if (tend_feed(m, peer, action) || read_entries(m, peer, MR_QUICK_LANE, action))
            return true;
    }
    if (wants_publishing(m, action) || review_pins(m, action))
        return true;
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        if (read_entries(m, peer, MR_SLOW_LANE, action) || read_all(m, peer, action))
            return true;
    forget_touches(m);
    return false;
}
