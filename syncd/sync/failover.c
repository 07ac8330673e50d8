#include "syncd/sync/failover.h"

#include "syncd/sync/resume.h"

enum {
    FIRST_CHOICE_WAIT = 1000, /* for all servers to answer, before the first is chosen */
    LEAST_INTERVAL = 200,
    /* In heartbeats. */
    COMPARE_EVERY = 2,
    LEAVE_AFTER = 2,
    LISTEN_FOR = 30,
};

/* Replication usually takes less, and then listening to a second server would be wasted. */
static int64_t usual_lag(const struct mr_machine *m)
{
    return m->once ? 0 : m->timing.heartbeat / 2;
}

static bool is_in_trouble(const struct mr_machine *m)
{
    return m->followed == NULL || m->followed->link == MR_UNHEARD || m->followed->reads_fail;
}

bool mr_is_behind(const struct mr_machine *m)
{
    const struct mr_peer *peer = m->followed;

    return peer != NULL && peer->behind_since != MR_NEVER &&
           (!mr_position_only_counts(&peer->position) || m->pins > 0 ||
            mr_lag(peer) >= m->timing.reconcile);
}

bool mr_stays_behind(const struct mr_machine *m)
{
    return mr_is_behind(m) && mr_lag(m->followed) >= LEAVE_AFTER * m->timing.heartbeat;
}

bool mr_is_ahead(const struct mr_machine *m, const struct mr_peer *peer)
{
    return m->followed != NULL && m->followed->position.known && !peer->examined &&
           !mr_position_reaches(&m->followed->position, &peer->position);
}

bool mr_may_follow(const struct mr_machine *m, const struct mr_peer *peer)
{
    if (m->accept_rollback || !peer->position.known)
        return true;
    /* A date in the future hides what came after it, which only the source is sure to have. */
    return peer == m->source ? mr_position_reaches(&peer->position, &m->floor)
                             : mr_position_covers(&peer->position, &m->floor);
}

int64_t mr_next_comparison(const struct mr_machine *m, const struct mr_peer *peer)
{
    int64_t heartbeat = m->timing.heartbeat;
    int64_t last = peer->position_at;

    if (peer->link != MR_HEARD)
        return peer->ask_at;
    if (last <
        mr_later(m->went_back_at, m->trouble_since == MR_NEVER ? MR_ALWAYS : m->trouble_since))
        return m->now;
    if (m->once)
        return peer->ask_at;
    if (m->trouble_since != MR_NEVER)
        return mr_earlier(
            peer->ask_at,
            last + mr_earlier(heartbeat, mr_later(LEAST_INTERVAL, (last - m->trouble_since) / 2)));
    if (peer == m->followed && peer->behind_since != MR_NEVER && mr_lag(peer) < usual_lag(m))
        return mr_earlier(peer->ask_at, peer->behind_since + usual_lag(m));
    return mr_earlier(peer->ask_at, last + (peer == m->followed ? 1 : COMPARE_EVERY) * heartbeat);
}

static void listen_to(struct mr_machine *m, struct mr_peer *peer)
{
    peer->listen_until = m->now + LISTEN_FOR * m->timing.heartbeat;
    if (peer->role == MR_LISTENED)
        return;
    peer->role = MR_LISTENED;
    peer->settling = 0;
    mr_open_gap(m, peer, m->now);
}

static void stand_by(struct mr_peer *peer)
{
    peer->role = MR_STANDBY;
    peer->gap_since = peer->names_since = peer->read_at = peer->list_at = MR_NEVER;
    peer->reads_fail = false;
    for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_FULL_LANE; lane++)
        mr_queue_clear(&peer->waiting[lane]);
    for (size_t stage = 0; stage < MR_RECHECKS; stage++)
        mr_queue_clear(&peer->rechecks[stage]);
}

static void leave(struct mr_machine *m)
{
    struct mr_peer *peer = m->followed;

    m->followed = NULL;
    if (peer == NULL)
        return;
    if (m->once && peer->reads_fail)
        peer->role = MR_LISTENED; /* what its read saw is still to be applied */
    else
        listen_to(m, peer);
}

static void follow(struct mr_machine *m, struct mr_peer *peer)
{
    leave(m);
    m->followed = peer;
    /* Until it has been read in full, the cache is still that of the server before it. */
    m->switched_from = m->switched ? m->switched_from : m->source;
    m->switched = peer != m->switched_from || m->switched;
    peer->role = MR_FOLLOWED;
    peer->term = ++m->serial;
    mr_open_gap(m, peer, MR_LONG_AGO);
    peer->read_at = peer->rest_until = m->now;
    mr_offer_resuming(m, peer);
}

bool mr_take_position(struct mr_machine *m, struct mr_peer *peer,
                      const struct mr_position *position, const struct mr_position *earlier,
                      int64_t asked_at)
{
    bool went_back = (position->known && !mr_position_reaches(position, earlier)) ||
                     (earlier->generation != 0 && position->generation != earlier->generation);

    if (!mr_position_reaches(&peer->position, position) || went_back)
        peer->moved_at = m->now;
    if (went_back || !position->known)
        peer->position.count = 0;
    peer->position.known = position->known;
    peer->position.generation = position->generation;
    mr_position_merge(&peer->position, position);
    mr_position_date(&peer->position, m->wall);
    peer->position_at = mr_later(peer->position_at, asked_at);
    if (!went_back)
        return true;
    peer->era++;
    m->quiet.count = 0;
    m->went_back_at = m->now;
    if (peer == m->followed)
        leave(m);
    else if (peer->role == MR_LISTENED)
        mr_open_gap(m, peer, m->now);
    return false;
}

bool mr_drop_lost_changes(const struct mr_machine *m, struct mr_position *position)
{
    struct mr_position all;

    all.count = 0;
    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        if (peer->link != MR_HEARD || peer->position_at < m->went_back_at || !peer->position.known)
            return false;
        mr_position_merge(&all, &peer->position);
    }
    /* A server with no position at all is still taking its first copy. */
    if (all.count > 0)
        mr_position_limit(position, &all);
    return all.count > 0;
}

/* A restore loses changes for good. Once no listed server has them, none is waited for. */
static void accept_restore(struct mr_machine *m)
{
    struct mr_position floor;

    if (m->source == NULL || m->source->link != MR_HEARD ||
        mr_position_reaches(&m->source->position, &m->floor))
        return;
    mr_position_copy(&floor, &m->floor);
    if (!mr_drop_lost_changes(m, &floor) || mr_position_reaches(&floor, &m->floor))
        return;
    mr_position_copy(&m->floor, &floor);
    mr_position_limit(&m->applied, &floor);
    m->rolled_back = true;
}

static void measure_lags(struct mr_machine *m)
{
    struct mr_position all;

    mr_position_copy(&all, &m->floor);
    all.count = m->accept_rollback ? 0 : all.count;
    for (const struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++)
        if (!peer->examined)
            mr_position_merge(&all, &peer->position);
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        mr_position_limit(&peer->goal, &all);
        if (!peer->position.known || mr_position_reaches(&peer->position, &all)) {
            peer->behind_since = MR_NEVER;
        } else if (peer->behind_since == MR_NEVER ||
                   mr_position_reaches(&peer->position, &peer->goal)) {
            peer->behind_since = m->now;
            mr_position_copy(&peer->goal, &all);
        }
    }
}

static bool is_further(const struct mr_peer *peer, const struct mr_peer *other)
{
    return mr_position_covers(&peer->position, &other->position) &&
           !mr_position_reaches(&other->position, &peer->position);
}

static bool is_better(const struct mr_machine *m, const struct mr_peer *peer,
                      const struct mr_peer *best)
{
    if (peer->link != MR_HEARD || !mr_may_follow(m, peer))
        return false;
    if (best == NULL || best->link == MR_UNHEARD)
        return true;
    if (peer->reads_fail || best->reads_fail)
        return !peer->reads_fail;
    if (m->followed == NULL)
        return best->position.known && is_further(peer, best);
    return best == m->followed && mr_stays_behind(m) &&
           (is_further(peer, best) ||
            (mr_position_only_counts(&best->position) && peer == m->pinned_by &&
             !mr_position_reaches(&best->position, &peer->position)));
}

static void choose(struct mr_machine *m)
{
    struct mr_peer *best = m->followed;

    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        if (m->followed == NULL && peer->link == MR_UNTRIED &&
            !mr_is_due(m, m->started_at + FIRST_CHOICE_WAIT))
            return;
        if (peer != best && is_better(m, peer, best))
            best = peer;
    }
    if (best != m->followed)
        follow(m, best);
}

static bool needs_listening(const struct mr_machine *m, const struct mr_peer *peer)
{
    if (peer->link == MR_UNTRIED || (peer->link == MR_UNHEARD && peer->feed != MR_FEED_ON))
        return false;
    if (m->trouble_since != MR_NEVER)
        return m->followed != NULL || !mr_may_follow(m, peer);
    /* Such a position does not move when the server takes a change. */
    return mr_position_is_future(&peer->position) ||
           (mr_is_ahead(m, peer) && m->followed->behind_since != MR_NEVER &&
            mr_lag(m->followed) >= usual_lag(m));
}

static void notice_trouble(struct mr_machine *m)
{
    if (!is_in_trouble(m)) {
        m->trouble_since = MR_NEVER;
        return;
    }
    if (m->trouble_since != MR_NEVER)
        return;
    m->trouble_since = m->now;
    /* Changes that the followed server had too were left to it. */
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        if (peer->role != MR_LISTENED || (m->once && peer->reads_fail))
            continue;
        mr_open_gap(m, peer, m->now);
        mr_offer_resuming(m, peer);
    }
}

void mr_assign_roles(struct mr_machine *m)
{
    if (m->followed == NULL)
        accept_restore(m);
    measure_lags(m);
    choose(m);
    notice_trouble(m);
    for (struct mr_peer *peer = m->peers; peer < m->peers + m->count; peer++) {
        peer->needed = peer->role != MR_FOLLOWED && needs_listening(m, peer);
        if (peer->needed)
            listen_to(m, peer);
        else if (peer->role == MR_LISTENED && !m->once && mr_is_due(m, peer->listen_until))
            stand_by(peer);
        /* Where positions cannot be compared, only entries can. */
        if (peer->role == MR_STANDBY && peer->link == MR_HEARD && peer->read_at == MR_NEVER &&
            !m->once && m->followed != NULL &&
            (peer->position.count == 0 || m->followed->position.count == 0))
            peer->read_at = m->now + mr_jitter(m, m->timing.reconcile);
    }
}
