#include "syncd/sync/choice.h"

#include "syncd/sync/staging.h"

enum {
    FIRST_CHOICE_WAIT = 1000, /* for all servers to answer, before the first is chosen */
    /* In heartbeats. */
    ASK_EVERY = 2,
    LEAVE_AFTER = 2,
    LISTEN_FOR = 30,
};

/* Replication usually takes less, and then listening to a second server would be wasted. */
static int64_t usual_lag(const struct mr_machine *m)
{
    return m->timing.heartbeat / 2;
}

bool mr_is_ahead(const struct mr_machine *m, const struct mr_server *server)
{
    return m->followed != NULL && mr_is_healthy(m, server) && mr_lag(m->followed) >= usual_lag(m) &&
           !mr_position_reaches(&m->followed->position, &server->position);
}

bool mr_stays_behind(const struct mr_machine *m, const struct mr_server *server)
{
    bool inexact = mr_position_only_counts(&server->position) && m->pins == 0;

    return mr_lag(server) >= (inexact ? m->timing.reconcile : LEAVE_AFTER * m->timing.heartbeat);
}

int64_t mr_next_asking(const struct mr_machine *m, const struct mr_server *server)
{
    int64_t next =
        server->position_at + (server == m->followed ? 1 : ASK_EVERY) * m->timing.heartbeat;

    if (server->link != MR_HEARD || m->once)
        return server->ask_at;
    if (server == m->followed && server->behind_since != MR_NEVER && mr_lag(server) < usual_lag(m))
        next = server->behind_since + usual_lag(m);
    return mr_earlier(server->ask_at, next);
}

static void leave(struct mr_machine *m)
{
    mr_unstage(m, true);
    m->followed = NULL;
    m->complete_until = MR_LONG_AGO;
}

void mr_stand_by(struct mr_machine *m, struct mr_server *server)
{
    if (server == m->followed)
        leave(m);
    server->role = MR_STANDBY;
    server->gap_since = server->names_since = server->read_at = MR_NEVER;
    server->resuming = false;
    server->broken = true;
    for (enum mr_lane lane = MR_USER_LANE; lane < MR_FULL_LANE; lane++)
        mr_queue_clear(&server->waiting[lane]);
    for (size_t stage = 0; stage < MR_RECHECKS; stage++)
        mr_queue_clear(&server->rechecks[stage]);
}

static void listen_to(struct mr_machine *m, struct mr_server *server)
{
    bool is_new = server->role == MR_STANDBY;

    server->listen_until = m->now + LISTEN_FOR * m->timing.heartbeat;
    server->role = MR_LISTENED;
    if (is_new)
        mr_rejoin(m, server);
}

static void follow(struct mr_machine *m, struct mr_server *server)
{
    if (m->followed != NULL) {
        listen_to(m, m->followed);
        leave(m);
    }
    m->followed = server;
    server->role = MR_FOLLOWED;
    server->checkpoint.at = MR_NEVER;
    server->rest_until = m->now;
    mr_spoil_read(m, server, MR_FULL_LANE);
    mr_rejoin(m, server);
}

static void measure_lags(struct mr_machine *m)
{
    struct mr_position all;

    all.count = 0;
    MR_EACH_SERVER (m, server)
        if (server->link == MR_HEARD)
            mr_position_merge(&all, &server->position);
    MR_EACH_SERVER (m, server) {
        mr_position_limit(&server->goal, &all);
        if (server->position.count == 0 || mr_position_reaches(&server->position, &all)) {
            server->behind_since = MR_NEVER;
        } else if (server->behind_since == MR_NEVER ||
                   mr_position_reaches(&server->position, &server->goal)) {
            server->behind_since = m->now;
            mr_position_copy(&server->goal, &all);
        }
    }
}

/* Whether it is followed only for want of another. */
static bool is_lame(const struct mr_machine *m, const struct mr_server *server)
{
    return server->reads_fail || mr_position_is_half_copy(&server->position, &m->known);
}

static bool is_better(const struct mr_machine *m, const struct mr_server *server,
                      const struct mr_server *best)
{
    if (!mr_is_healthy(m, server))
        return false;
    if (best == NULL || !mr_is_healthy(m, best))
        return true;
    if (is_lame(m, server) || is_lame(m, best))
        return !is_lame(m, server);
    if (best->position.count == 0 || mr_position_reaches(&best->position, &server->position))
        return false;

    bool has_more = mr_position_reaches(&server->position, &best->position);

    /* Where each lacks something of the other's, there is nothing to gain by a switch. */
    return best != m->followed
               ? has_more
               : mr_stays_behind(m, best) && (has_more || mr_lag(server) < usual_lag(m));
}

static void choose(struct mr_machine *m)
{
    struct mr_server *best = m->followed;

    MR_EACH_SERVER (m, server) {
        if (m->followed == NULL && server->link == MR_UNTRIED &&
            !mr_is_due(m, m->started_at + FIRST_CHOICE_WAIT))
            return;
        if (server != best && is_better(m, server, best))
            best = server;
    }
    if (best != NULL && best != m->followed)
        follow(m, best);
}

static bool needs_listening(const struct mr_machine *m, const struct mr_server *server)
{
    if (m->followed == NULL || !mr_is_healthy(m, server))
        return false;
    /* A position in the future does not move when the server takes a change. */
    return mr_is_ahead(m, server) || m->followed->reads_fail ||
           mr_position_is_future(&server->position, m->wall);
}

/* One server is read in each interval: the one that was read longest ago. */
static void take_turns(struct mr_machine *m)
{
    struct mr_server *next = NULL;

    MR_EACH_SERVER (m, server) {
        if (!mr_is_healthy(m, server))
            continue;
        if (next == NULL || server->compared_at < next->compared_at)
            next = server;
        /* Where positions cannot show that a server has news, only its entries can. */
        if (server->read_at == MR_NEVER && m->followed != NULL &&
            (server->position.count == 0 || m->followed->position.count == 0) && m->count > 1)
            server->read_at = m->now + mr_jitter(m, m->timing.reconcile);
    }
    if (next == NULL || !mr_is_due(m, m->turn_at))
        return;
    next->read_at = mr_earlier(next->read_at, m->now);
    m->turn_at = m->now + mr_jitter(m, m->timing.reconcile);
}

void mr_assign_roles(struct mr_machine *m)
{
    MR_EACH_SERVER (m, server)
        if (server->role != MR_STANDBY && mr_is_copying(m, server))
            mr_stand_by(m, server);
    measure_lags(m);
    choose(m);
    if (m->once)
        return;
    MR_EACH_SERVER (m, server) {
        if (server != m->followed && needs_listening(m, server))
            listen_to(m, server);
        else if (server->role == MR_LISTENED && mr_is_due(m, server->listen_until))
            mr_stand_by(m, server);
    }
    take_turns(m);
}
