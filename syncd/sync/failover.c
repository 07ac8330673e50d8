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
    const struct mr_server *server = m->followed;

    return server != NULL && server->behind_since != MR_NEVER &&
           (!mr_position_only_counts(&server->position) || m->pins > 0 ||
            mr_lag(server) >= m->timing.reconcile);
}

bool mr_stays_behind(const struct mr_machine *m)
{
    return mr_is_behind(m) && mr_lag(m->followed) >= LEAVE_AFTER * m->timing.heartbeat;
}

bool mr_is_ahead(const struct mr_machine *m, const struct mr_server *server)
{
    return m->followed != NULL && m->followed->position.known && !server->examined &&
           !mr_position_reaches(&m->followed->position, &server->position);
}

bool mr_may_follow(const struct mr_machine *m, const struct mr_server *server)
{
    if (m->accept_rollback || !server->position.known)
        return true;
    /* A date in the future hides what came after it, which only the source is sure to have. */
    return server == m->source ? mr_position_reaches(&server->position, &m->floor)
                               : mr_position_covers(&server->position, &m->floor);
}

int64_t mr_next_comparison(const struct mr_machine *m, const struct mr_server *server)
{
    int64_t heartbeat = m->timing.heartbeat;
    int64_t last = server->position_at;

    if (server->link != MR_HEARD)
        return server->ask_at;
    if (last <
        mr_later(m->went_back_at, m->trouble_since == MR_NEVER ? MR_ALWAYS : m->trouble_since))
        return m->now;
    if (m->once)
        return server->ask_at;
    if (m->trouble_since != MR_NEVER)
        return mr_earlier(
            server->ask_at,
            last + mr_earlier(heartbeat, mr_later(LEAST_INTERVAL, (last - m->trouble_since) / 2)));
    if (server == m->followed && server->behind_since != MR_NEVER && mr_lag(server) < usual_lag(m))
        return mr_earlier(server->ask_at, server->behind_since + usual_lag(m));
    return mr_earlier(server->ask_at,
                      last + (server == m->followed ? 1 : COMPARE_EVERY) * heartbeat);
}

static void listen_to(struct mr_machine *m, struct mr_server *server)
{
    server->listen_until = m->now + LISTEN_FOR * m->timing.heartbeat;
    if (server->role == MR_LISTENED)
        return;
    server->role = MR_LISTENED;
    server->settling = 0;
    mr_open_gap(m, server, m->now);
}

static void stand_by(struct mr_server *server)
{
    server->role = MR_STANDBY;
    server->gap_since = server->names_since = server->read_at = server->list_at = MR_NEVER;
    server->reads_fail = false;
    for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_FULL_LANE; lane++)
        mr_queue_clear(&server->waiting[lane]);
    for (size_t stage = 0; stage < MR_RECHECKS; stage++)
        mr_queue_clear(&server->rechecks[stage]);
}

static void leave(struct mr_machine *m)
{
    struct mr_server *server = m->followed;

    m->followed = NULL;
    if (server == NULL)
        return;
    if (m->once && server->reads_fail)
        server->role = MR_LISTENED; /* what its read saw is still to be applied */
    else
        listen_to(m, server);
}

static void follow(struct mr_machine *m, struct mr_server *server)
{
    leave(m);
    m->followed = server;
    /* Until it has been read in full, the cache is still that of the server before it. */
    m->switched_from = m->switched ? m->switched_from : m->source;
    m->switched = server != m->switched_from || m->switched;
    server->role = MR_FOLLOWED;
    server->term = ++m->serial;
    mr_open_gap(m, server, MR_LONG_AGO);
    server->read_at = server->rest_until = m->now;
    mr_offer_resuming(m, server);
}

bool mr_take_position(struct mr_machine *m, struct mr_server *server,
                      const struct mr_position *position, const struct mr_position *earlier,
                      int64_t asked_at)
{
    bool went_back = (position->known && !mr_position_reaches(position, earlier)) ||
                     (earlier->generation != 0 && position->generation != earlier->generation);

    if (!mr_position_reaches(&server->position, position) || went_back)
        server->moved_at = m->now;
    if (went_back || !position->known)
        server->position.count = 0;
    server->position.known = position->known;
    server->position.generation = position->generation;
    mr_position_merge(&server->position, position);
    mr_position_date(&server->position, m->wall);
    server->position_at = mr_later(server->position_at, asked_at);
    if (!went_back)
        return true;
    server->era++;
    m->quiet.count = 0;
    m->went_back_at = m->now;
    if (server == m->followed)
        leave(m);
    else if (server->role == MR_LISTENED)
        mr_open_gap(m, server, m->now);
    return false;
}

bool mr_drop_lost_changes(const struct mr_machine *m, struct mr_position *position)
{
    struct mr_position all;

    all.count = 0;
    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        if (server->link != MR_HEARD || server->position_at < m->went_back_at ||
            !server->position.known)
            return false;
        mr_position_merge(&all, &server->position);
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
    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++)
        if (!server->examined)
            mr_position_merge(&all, &server->position);
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        mr_position_limit(&server->goal, &all);
        if (!server->position.known || mr_position_reaches(&server->position, &all)) {
            server->behind_since = MR_NEVER;
        } else if (server->behind_since == MR_NEVER ||
                   mr_position_reaches(&server->position, &server->goal)) {
            server->behind_since = m->now;
            mr_position_copy(&server->goal, &all);
        }
    }
}

static bool is_further(const struct mr_server *server, const struct mr_server *other)
{
    return mr_position_covers(&server->position, &other->position) &&
           !mr_position_reaches(&other->position, &server->position);
}

static bool is_better(const struct mr_machine *m, const struct mr_server *server,
                      const struct mr_server *best)
{
    if (server->link != MR_HEARD || !mr_may_follow(m, server))
        return false;
    if (best == NULL || best->link == MR_UNHEARD)
        return true;
    if (server->reads_fail || best->reads_fail)
        return !server->reads_fail;
    if (m->followed == NULL)
        return best->position.known && is_further(server, best);
    return best == m->followed && mr_stays_behind(m) &&
           (is_further(server, best) ||
            (mr_position_only_counts(&best->position) && server == m->pinned_by &&
             !mr_position_reaches(&best->position, &server->position)));
}

static void choose(struct mr_machine *m)
{
    struct mr_server *best = m->followed;

    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        if (m->followed == NULL && server->link == MR_UNTRIED &&
            !mr_is_due(m, m->started_at + FIRST_CHOICE_WAIT))
            return;
        if (server != best && is_better(m, server, best))
            best = server;
    }
    if (best != m->followed)
        follow(m, best);
}

static bool needs_listening(const struct mr_machine *m, const struct mr_server *server)
{
    if (server->link == MR_UNTRIED || (server->link == MR_UNHEARD && server->feed != MR_FEED_ON))
        return false;
    if (m->trouble_since != MR_NEVER)
        return m->followed != NULL || !mr_may_follow(m, server);
    /* Such a position does not move when the server takes a change. */
    return mr_position_is_future(&server->position) ||
           (mr_is_ahead(m, server) && m->followed->behind_since != MR_NEVER &&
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
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        if (server->role != MR_LISTENED || (m->once && server->reads_fail))
            continue;
        mr_open_gap(m, server, m->now);
        mr_offer_resuming(m, server);
    }
}

void mr_assign_roles(struct mr_machine *m)
{
    if (m->followed == NULL)
        accept_restore(m);
    measure_lags(m);
    choose(m);
    notice_trouble(m);
    for (struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        server->needed = server->role != MR_FOLLOWED && needs_listening(m, server);
        if (server->needed)
            listen_to(m, server);
        else if (server->role == MR_LISTENED && !m->once && mr_is_due(m, server->listen_until))
            stand_by(server);
        /* Where positions cannot be compared, only entries can. */
        if (server->role == MR_STANDBY && server->link == MR_HEARD && server->read_at == MR_NEVER &&
            !m->once && m->followed != NULL &&
            (server->position.count == 0 || m->followed->position.count == 0))
            server->read_at = m->now + mr_jitter(m, m->timing.reconcile);
    }
}
