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
    bool steady = event->before == NULL ||
                  mr_take_position(m, event->server, event->before, earlier, asked_at);

    return mr_take_position(m, event->server, event->after, steady ? earlier : event->after,
                            asked_at) &&
           steady;
}

static void feed_started(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;

    server->feed = MR_FEED_ON;
    server->feed_began = m->now;
    server->feed_misses_deletions = event->blind;
    server->list_at = m->now + m->timing.poll;
    mr_open_gap(m, server, mr_earlier(server->alive_at, m->now));
    server->read_at = m->now;
    server->alive_at = event->at;
    mr_offer_resuming(m, server);
}

static void feed_answered(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;

    server->alive_at = event->at;
    if (server == m->followed && mr_machine_condition(m) == MR_IN_STEP &&
        mr_machine_waiting_since(m) == MR_NEVER && m->pins == 0 && !server->feed_misses_deletions &&
        event->at - server->moved_at >= m->timing.heartbeat / 2)
        mr_position_copy(&m->quiet, &server->position);
}

static void feed_ended(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;
    bool steady = server->feed == MR_FEED_ON && m->now - server->feed_began >= STEADY;

    if (server->feed == MR_FEED_ON) {
        mr_open_gap(m, server, server->alive_at);
        server->ask_at = mr_earlier(server->ask_at, m->now);
    }
    server->feed_delay = steady ? 0 : server->feed_delay;
    server->feed = steady && event->type == MR_FEED_LOST ? MR_FEED_OFF : MR_FEED_FAILED;
    server->feed_unreachable = event->type == MR_FEED_LOST;
    server->feed_at = event->type == MR_FEED_LOST
                          ? mr_back_off(m, &server->feed_delay)
                          : m->now + mr_jitter(m, event->type == MR_FEED_HUNG ? m->timing.reconcile
                                                                              : m->timing.poll);
}

static void hear(struct mr_machine *m, struct mr_server *server)
{
    if (server->link == MR_UNHEARD && server->feed == MR_FEED_FAILED && server->feed_unreachable) {
        server->feed = MR_FEED_OFF;
        server->feed_at = m->now;
    }
    server->link = MR_HEARD;
    server->link_delay = 0;
    server->examined = false;
}

/* Owes again all that the read was for. */
static void drop_read(struct mr_machine *m, struct mr_server *server, enum mr_lane lane)
{
    struct mr_read *read = &server->reads[lane];

    if (!read->running)
        return;
    read->running = false;
    if (lane != MR_FULL_LANE) {
        mr_move_changes(m, server, &read->changes, &server->waiting[lane]);
    } else if (read->names_only) {
        server->names_since = mr_earlier(server->names_since, read->since);
    } else {
        server->gap_since = mr_earlier(server->gap_since, mr_earlier(read->since, read->began));
        server->unswept |= read->thorough;
        server->read_at = mr_earlier(server->read_at, mr_back_off(m, &server->read_delay));
    }
}

static void read_failed(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;

    if (server->link != MR_UNHEARD)
        server->examined = server->role == MR_FOLLOWED ||
                           mr_position_only_counts(&server->position) ||
                           (server->role == MR_LISTENED && !server->unswept &&
                            !server->reads[MR_FULL_LANE].running);
    drop_read(m, server, event->lane);
    server->link = MR_UNHEARD;
    server->ask_at = mr_back_off(m, &server->link_delay);
    /* When it comes back it may have changes that nobody else has. */
    server->ask_at =
        m->once ? MR_NEVER : mr_earlier(server->ask_at, m->now + 2 * m->timing.heartbeat);
    /* Otherwise a server that fails only long reads would be heard again at once, for ever. */
    if (event->lane == MR_FULL_LANE && server->read_delay >= 2 * FIRST_SETTLING)
        server->reads_fail = true;
}

static void read_ended(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;
    struct mr_read *read = &server->reads[event->lane];

    /* It may have been answered before the server went back in time, so its position is void. */
    if (read->era != server->era) {
        drop_read(m, server, event->lane);
        return;
    }
    hear(m, server);
    read->undone.count = 0;
    if (!take_position(m, event, &read->before, read->began)) {
        mr_position_copy(&read->undone, &read->before);
        read->before.count = 0;
    }
    mr_position_copy(&read->after, event->after);
    mr_position_date(&read->after, m->wall);
    mr_try_resuming(m, server, read);
    /* A cache of these entries alone would refuse everybody else. */
    if (!m->has_cache && event->lane != MR_FULL_LANE)
        drop_read(m, server, event->lane);
}

static void take_full_read(struct mr_machine *m, struct mr_server *server,
                           const struct mr_full_outcome *outcome)
{
    const struct mr_read *read = &server->reads[MR_FULL_LANE];

    if (m->accept_rollback)
        m->floor.count = m->applied.count = 0;
    /* It left out the entries that overtook it, and those may have been lost with their draft. */
    if (read->serial > m->failed_serial)
        mr_position_merge(&m->applied, &read->before);
    if (outcome->replaced) {
        mr_position_merge(&m->floor, &read->after);
        m->source = server;
        m->replaced_serial = ++m->serial;
        m->dirty = m->has_cache = true;
        m->publish_at = m->now;
        for (struct mr_server *other = m->servers; other < m->servers + m->count; other++)
            if (other->role == MR_LISTENED && !(m->once && other->reads_fail))
                mr_open_gap(m, other, m->now);
    }
    m->entries = outcome->entries;
    m->taken_at = read->began;
    m->was_in_step = true;
    m->switch_unpublished |= m->switched && outcome->replaced;
    m->accept_rollback = m->switched = m->rolled_back = false;
    /* The quick lane reads the policies again with it, ahead of the next lock. */
    server->ask_at = m->once ? server->ask_at : m->now;
    m->review_at = m->now;
    /* After a container moves, the server may be rewriting groups for a long time. */
    server->settling =
        outcome->replaced && server->settling <= LONGEST_SETTLING ? 2 * server->settling : 0;
    if (server->settling > 0)
        server->read_at = mr_earlier(server->read_at, m->now + server->settling);
}

static int64_t time_to_next_read(struct mr_machine *m, const struct mr_server *server)
{
    int64_t took = m->now - server->reads[MR_FULL_LANE].began;

    if (server->role != MR_STANDBY && server->feed != MR_FEED_ON)
        return m->timing.poll;
    /* With no position, nothing shows that a running server has imported another database. So it
     * is read as often as a hundredth of the time allows. */
    if (server == m->followed && !server->position.known)
        return mr_jitter(
            m, mr_earlier(m->timing.reconcile, mr_later(3 * m->timing.heartbeat, 100 * took)));
    return mr_jitter(m, m->timing.reconcile);
}

static void full_read_applied(struct mr_machine *m, struct mr_server *server,
                              const struct mr_full_outcome *outcome)
{
    struct mr_read *read = &server->reads[MR_FULL_LANE];

    server->rest_until = m->now + mr_earlier(m->now - read->began, m->timing.poll);
    if (read->names_only) {
        read->running = false;
        if (!outcome->whole)
            mr_open_gap(m, server, mr_earlier(read->since, read->began));
        return;
    }
    server->newest = outcome->newest;
    server->swept_at = outcome->swept ? read->began : server->swept_at;
    server->reads_fail = !outcome->whole;
    if (!outcome->whole || (server == m->followed && !outcome->taken)) {
        read->thorough &= !outcome->swept;
        drop_read(m, server, MR_FULL_LANE);
        return;
    }
    read->running = false;
    server->read_delay = 0;
    server->alive_at = mr_later(server->alive_at, read->began);
    if (!m->once)
        server->read_at = mr_earlier(server->read_at, m->now + time_to_next_read(m, server));
    /* It lacks no change that shows, so its numbers are short only by writes of no account. */
    if (outcome->same && m->trouble_since != MR_NEVER && mr_position_only_counts(&read->before) &&
        !m->dirty && m->touched_serial < read->serial)
        mr_position_limit(&m->floor, &read->before);
    if (outcome->taken)
        take_full_read(m, server, outcome);
}

static void store_failed(struct mr_machine *m)
{
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        mr_move_changes(m, server, &server->unpublished, &server->waiting[MR_QUICK_LANE]);
        if (server->role != MR_STANDBY)
            mr_open_gap(m, server, m->confirmed);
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
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        mr_queue_clear(&server->unpublished);
    m->dirty = m->store_fails = m->switch_unpublished = false;
    m->confirmed = m->confirming;
    m->store_delay = 0;
    m->publish_at = m->now + LEAST_PAUSE;
}

static void entries_applied(struct mr_machine *m, struct mr_server *server, enum mr_lane lane)
{
    struct mr_read *read = &server->reads[lane];

    read->running = false;
    if (m->dirty)
        mr_move_changes(m, server, &read->changes, &server->unpublished);
    mr_queue_clear(&read->changes);
}

void mr_machine_handle(struct mr_machine *m, const struct mr_event *event)
{
    struct mr_server *server = event->server;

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
        mr_owe_entry(m, server, event->lane, &event->change);
        break;
    case MR_ENTRY_MOVED:
        if (!m->once && !mr_queue_add(&server->rechecks[0], &event->change))
            mr_open_gap(m, server, event->change.since);
        break;
    case MR_NAMES_IN_DOUBT:
        server->gap_noticed = mr_gap_since(server) == MR_NEVER ? m->now : server->gap_noticed;
        server->names_since = mr_earlier(server->names_since, event->at);
        break;
    case MR_CHANGE_UNNAMED:
        m->quiet.count = 0;
        server->settling = FIRST_SETTLING;
        if (!m->once)
            mr_open_gap(m, server, event->at);
        break;
    case MR_READ_ENDED:
        read_ended(m, event);
        break;
    case MR_READ_FAILED:
        read_failed(m, event);
        break;
    case MR_READ_DROPPED:
        drop_read(m, server, event->lane);
        break;
    case MR_READ_APPLIED:
        if (event->lane == MR_FULL_LANE)
            full_read_applied(m, server, &event->outcome);
        else
            entries_applied(m, server, event->lane);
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
