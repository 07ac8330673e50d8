/* What each event does to the machine. */
#include "syncd/sync/machine.h"

#include "syncd/sync/failover.h"
#include "syncd/sync/proof.h"
#include "syncd/sync/resume.h"

enum {
    STEADY = 5000,    /* a feed that lasted this long is started again at once */
    LEAST_PAUSE = 20, /* between two publications, so that a burst becomes few of them */
    FIRST_SETTLING = 500,
    LONGEST_SETTLING = 64000,
};

static bool take_position(struct mr_machine *m, const struct mr_event *event,
                          const struct mr_position *earlier, int64_t asked_at)
{
    bool steady =
        event->before == NULL || mr_take_position(m, event->peer, event->before, earlier, asked_at);

    return mr_take_position(m, event->peer, event->after, steady ? earlier : event->after,
                            asked_at) &&
           steady;
}

static void feed_started(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_peer *peer = event->peer;

    peer->feed = MR_FEED_ON;
    peer->feed_began = m->now;
    peer->feed_misses_deletions = event->blind;
    peer->list_at = m->now + m->timing.poll;
    mr_open_gap(m, peer, mr_earlier(peer->alive_at, m->now));
    peer->read_at = m->now;
    peer->alive_at = event->at;
    mr_offer_resuming(m, peer);
}

static void feed_answered(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_peer *peer = event->peer;

    peer->alive_at = event->at;
    if (peer == m->followed && mr_machine_condition(m) == MR_IN_STEP &&
        mr_machine_waiting_since(m) == MR_NEVER && m->pins == 0 && !peer->feed_misses_deletions &&
        event->at - peer->moved_at >= m->timing.heartbeat / 2)
        mr_position_copy(&m->quiet, &peer->position);
}

static void feed_ended(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_peer *peer = event->peer;
    bool steady = peer->feed == MR_FEED_ON && m->now - peer->feed_began >= STEADY;

    if (peer->feed == MR_FEED_ON) {
        mr_open_gap(m, peer, peer->alive_at);
        peer->ask_at = mr_earlier(peer->ask_at, m->now);
    }
    peer->feed_delay = steady ? 0 : peer->feed_delay;
    peer->feed = steady && event->type == MR_FEED_LOST ? MR_FEED_OFF : MR_FEED_FAILED;
    peer->feed_unreachable = event->type == MR_FEED_LOST;
    peer->feed_at = event->type == MR_FEED_LOST
                        ? mr_back_off(m, &peer->feed_delay)
                        : m->now + mr_jitter(m, event->type == MR_FEED_HUNG ? m->timing.reconcile
                                                                            : m->timing.poll);
}

static void hear(struct mr_machine *m, struct mr_peer *peer)
{
    if (peer->link == MR_UNHEARD && peer->feed == MR_FEED_FAILED && peer->feed_unreachable) {
        peer->feed = MR_FEED_OFF;
        peer->feed_at = m->now;
    }
    peer->link = MR_HEARD;
    peer->link_delay = 0;
    peer->examined = false;
}

/* Owes again all that the read was for. */
static void drop_read(struct mr_machine *m, struct mr_peer *peer, enum mr_lane lane)
{
    struct mr_read *read = &peer->reads[lane];

    if (!read->running)
        return;
    read->running = false;
    if (lane != MR_FULL_LANE) {
        mr_move_changes(m, peer, &read->changes, &peer->waiting[lane]);
    } else if (read->names_only) {
        peer->names_since = mr_earlier(peer->names_since, read->since);
    } else {
        peer->gap_since = mr_earlier(peer->gap_since, mr_earlier(read->since, read->began));
        peer->unswept |= read->thorough;
        peer->read_at = mr_earlier(peer->read_at, mr_back_off(m, &peer->read_delay));
    }
}

static void read_failed(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_peer *peer = event->peer;

    if (peer->link != MR_UNHEARD)
        peer->examined =
            peer->role == MR_FOLLOWED || mr_position_only_counts(&peer->position) ||
            (peer->role == MR_LISTENED && !peer->unswept && !peer->reads[MR_FULL_LANE].running);
    drop_read(m, peer, event->lane);
    peer->link = MR_UNHEARD;
    peer->ask_at = mr_back_off(m, &peer->link_delay);
    /* When it comes back it may have changes that nobody else has. */
    peer->ask_at = m->once ? MR_NEVER : mr_earlier(peer->ask_at, m->now + 2 * m->timing.heartbeat);
    /* Otherwise a server that fails only long reads would be heard again at once, for ever. */
    if (event->lane == MR_FULL_LANE && peer->read_delay >= 2 * FIRST_SETTLING)
        peer->reads_fail = true;
}

static void read_ended(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_peer *peer = event->peer;
    struct mr_read *read = &peer->reads[event->lane];

    /* It may have been answered before the server went back in time, so its position is void. */
    if (read->era != peer->era) {
        drop_read(m, peer, event->lane);
        return;
    }
    hear(m, peer);
    read->undone.count = 0;
    if (!take_position(m, event, &read->before, read->began)) {
        mr_position_copy(&read->undone, &read->before);
        read->before.count = 0;
    }
    mr_position_copy(&read->after, event->after);
    mr_position_date(&read->after, m->wall);
    mr_try_resuming(m, peer, read);
    /* A cache of these entries alone would refuse everybody else. */
    if (!m->has_cache && event->lane != MR_FULL_LANE)
        drop_read(m, peer, event->lane);
}

static void take_full_read(struct mr_machine *m, struct mr_peer *peer,
                           const struct mr_full_outcome *outcome)
{
    const struct mr_read *read = &peer->reads[MR_FULL_LANE];

    if (m->accept_rollback)
        m->floor.count = m->applied.count = 0;
    /* It left out the entries that overtook it, and those may have been lost with their draft. */
    if (read->serial > m->failed_serial)
        mr_position_merge(&m->applied, &read->before);
    if (outcome->replaced) {
        mr_position_merge(&m->floor, &read->after);
        m->source = peer;
        m->replaced_serial = ++m->serial;
        m->dirty = m->has_cache = true;
        m->publish_at = m->now;
        for (struct mr_peer *other = m->peers; other < m->peers + m->count; other++)
            if (other->role == MR_LISTENED && !(m->once && other->reads_fail))
                mr_open_gap(m, other, m->now);
    }
    m->entries = outcome->entries;
    m->taken_at = read->began;
    m->was_in_step = true;
    m->switch_unpublished |= m->switched && outcome->replaced;
    m->accept_rollback = m->switched = m->rolled_back = false;
    /* The quick lane reads the policies again with it, ahead of the next lock. */
    peer->ask_at = m->once ? peer->ask_at : m->now;
    m->review_at = m->now;
    /* After a container moves, the server may be rewriting groups for a long time. */
    peer->settling =
        outcome->replaced && peer->settling <= LONGEST_SETTLING ? 2 * peer->settling : 0;
    if (peer->settling > 0)
        peer->read_at = mr_earlier(peer->read_at, m->now + peer->settling);
}

static int64_t time_to_next_read(struct mr_machine *m, const struct mr_peer *peer)
{
    int64_t took = m->now - peer->reads[MR_FULL_LANE].began;

    if (peer->role != MR_STANDBY && peer->feed != MR_FEED_ON)
        return m->timing.poll;
    /* With no position, nothing shows that a running server has imported another database. So it
     * is read as often as a hundredth of the time allows. */
    if (peer == m->followed && !peer->position.known)
        return mr_jitter(
            m, mr_earlier(m->timing.reconcile, mr_later(3 * m->timing.heartbeat, 100 * took)));
    return mr_jitter(m, m->timing.reconcile);
}

static void full_read_applied(struct mr_machine *m, struct mr_peer *peer,
                              const struct mr_full_outcome *outcome)
{
    struct mr_read *read = &peer->reads[MR_FULL_LANE];

    peer->rest_until = m->now + mr_earlier(m->now - read->began, m->timing.poll);
    if (read->names_only) {
        read->running = false;
        if (!outcome->whole)
            mr_open_gap(m, peer, mr_earlier(read->since, read->began));
        return;
    }
    peer->newest = outcome->newest;
    peer->swept_at = outcome->swept ? read->began : peer->swept_at;
    peer->reads_fail = !outcome->whole;
    if (!outcome->whole || (peer == m->followed && !outcome->taken)) {
        read->thorough &= !outcome->swept;
        drop_read(m, peer, MR_FULL_LANE);
        return;
    }
    read->running = false;
    peer->read_delay = 0;
    peer->alive_at = mr_later(peer->alive_at, read->began);
    if (!m->once)
        peer->read_at = mr_earlier(peer->read_at, m->now + time_to_next_read(m, peer));
    /* It lacks no change that shows, so its numbers are short only by writes of no account. */
    if (outcome->same && m->trouble_since != MR_NEVER && mr_position_only_counts(&read->before) &&
        !m->dirty && m->touched_serial < read->serial)
        mr_position_limit(&m->floor, &read->before);
    if (outcome->taken)
        take_full_read(m, peer, outcome);
}

static void store_failed(struct mr_machine *m)
{
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        mr_move_changes(m, peer, &peer->unpublished, &peer->waiting[MR_QUICK_LANE]);
        if (peer->role != MR_STANDBY)
            mr_open_gap(m, peer, m->confirmed);
    }
    /* The full read that was lost with the draft is no longer applied. */
    m->applied.count = m->quiet.count = 0;
    m->failed_serial = ++m->serial;
    m->switched |= m->switch_unpublished;
    m->dirty = false;
    m->store_fails = true;
    m->store_at = mr_back_off(m, &m->store_delay);
}

static void published(struct mr_machine *m)
{
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        mr_queue_clear(&peer->unpublished);
    m->dirty = m->store_fails = m->switch_unpublished = false;
    m->confirmed = m->confirming;
    m->store_delay = 0;
    m->publish_at = m->now + LEAST_PAUSE;
}

static void entries_applied(struct mr_machine *m, struct mr_peer *peer, enum mr_lane lane)
{
    struct mr_read *read = &peer->reads[lane];

    read->running = false;
    if (m->dirty)
        mr_move_changes(m, peer, &read->changes, &peer->unpublished);
    mr_queue_clear(&read->changes);
}

void mr_machine_handle(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_peer *peer = event->peer;

    switch (event->type) {
    case MR_FEED_STARTED:
        feed_started(m, event);
        break;
    case MR_FEED_ANSWERED:
        feed_answered(m, event);
        break;
    case MR_FEED_REFUSED:
    case MR_FEED_HUNG:
    case MR_FEED_LOST:
        feed_ended(m, event);
        break;
    case MR_ENTRY_NAMED:
        mr_owe_entry(m, peer, event->lane, &event->change);
        break;
    case MR_ENTRY_MOVED:
        if (!m->once && !mr_queue_add(&peer->rechecks[0], &event->change))
            mr_open_gap(m, peer, event->change.since);
        break;
    case MR_NAMES_IN_DOUBT:
        peer->gap_noticed = mr_gap_since(peer) == MR_NEVER ? m->now : peer->gap_noticed;
        peer->names_since = mr_earlier(peer->names_since, event->at);
        break;
    case MR_CHANGE_UNNAMED:
        m->quiet.count = 0;
        peer->settling = FIRST_SETTLING;
        if (!m->once)
            mr_open_gap(m, peer, event->at);
        break;
    case MR_READ_ENDED:
        read_ended(m, event);
        break;
    case MR_READ_FAILED:
        read_failed(m, event);
        break;
    case MR_READ_DROPPED:
        drop_read(m, peer, event->lane);
        break;
    case MR_READ_APPLIED:
        if (event->lane == MR_FULL_LANE)
            full_read_applied(m, peer, &event->outcome);
        else
            entries_applied(m, peer, event->lane);
        break;
    case MR_PUBLISHED:
        published(m);
        break;
    case MR_CACHE_LOST:
        m->has_cache = false;
        store_failed(m);
        break;
    case MR_STORE_FAILED:
        store_failed(m);
        break;
    case MR_PINS_COUNTED:
        m->pins = event->count;
        m->pinned_since = event->at;
        break;
    }
}
