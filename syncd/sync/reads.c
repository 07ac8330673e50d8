#include "syncd/sync/reads.h"

#include "syncd/sync/choice.h"

enum {
    SPREAD = 300000, /* over which hosts make a full read that was put off */
    FAILING = 1000,  /* a delay that retries reach only if several have failed */
};

struct mr_read *mr_begin_read(struct mr_machine *m, struct mr_server *server, enum mr_lane lane)
{
    struct mr_read *read = &server->reads[lane];

    read->running = true;
    read->spoilt = false;
    read->began = m->now;
    read->serial = ++m->serial;
    mr_position_copy(&read->before, &server->position);
    return read;
}

struct mr_evidence mr_evidence_of(const struct mr_machine *m, const struct mr_server *server,
                                  const struct mr_position *before, const struct mr_position *after)
{
    return (struct mr_evidence){
        before, after, &m->applied, &m->known, server->newest, m->wall, .broken = server->broken};
}

void mr_set_checkpoint(struct mr_machine *m, struct mr_server *server, int64_t at,
                       const struct mr_position *position)
{
    server->checkpoint.at = at;
    server->checkpoint.heard = m->now;
    mr_position_copy(&server->checkpoint.position, position);
}

void mr_fail_read(struct mr_machine *m, struct mr_server *server, enum mr_lane lane)
{
    mr_spoil_read(m, server, lane);
    server->reads[lane].running = false;
    server->link = MR_UNHEARD;
    server->ask_at = mr_back_off(m, &server->link_delay);
    /* When it comes back it may have changes that nobody else has. */
    if (!m->once)
        server->ask_at = mr_earlier(server->ask_at, m->now + 2 * m->timing.heartbeat);
    /* Otherwise a server that fails only long reads would be heard again at once, for ever. */
    server->reads_fail |= lane == MR_FULL_LANE && server->read_delay >= FAILING;
}

static bool went_back(const struct mr_position *position, const struct mr_position *earlier)
{
    return (position->known && !mr_position_reaches(position, earlier)) ||
           (earlier->generation != 0 && position->generation != earlier->generation);
}

/* It was restored or wiped, or its name leads to another machine now. Either way it is met anew. */
static void start_over(struct mr_machine *m, struct mr_server *server, enum mr_lane lane)
{
    mr_warn(m, "%s went back in time, as after a restore", server->uri);
    for (enum mr_lane other = MR_USER_LANE; other < MR_LANES; other++)
        mr_spoil_read(m, server, other);
    mr_fail_read(m, server, lane);
    server->ask_at = mr_back_off(m, &server->read_delay);
    server->position.count = server->position.generation = 0;
    server->era++;
    m->quiet = false;
    mr_stand_by(m, server);
}

static void take_position(struct mr_machine *m, struct mr_server *server,
                          const struct mr_position *position)
{
    bool all_heard = !m->has_cache || mr_server_by_id(m, m->source) != NULL;

    if (!mr_position_reaches(&server->position, position))
        server->moved_at = m->now;
    server->position.count = position->known ? server->position.count : 0;
    server->position.known = position->known;
    server->position.generation = position->generation;
    mr_position_merge(&server->position, position);
    mr_position_merge(&server->had, position);
    /* Changes that no listed server has any longer are not waited for. */
    MR_EACH_SERVER (m, other)
        all_heard &= other->position_at != MR_LONG_AGO;
    m->known.count = all_heard ? 0 : m->known.count;
    MR_EACH_SERVER (m, other)
        mr_position_merge(&m->known, &other->position);
}

static void hear(struct mr_machine *m, struct mr_server *server)
{
    /* A feed that could not connect is worth a try again. One that was refused is not. */
    if (server->link == MR_UNHEARD && server->feed == MR_FEED_FAILED && server->feed_delay > 0) {
        server->feed = MR_FEED_OFF;
        server->feed_at = m->now;
    }
    server->link = MR_HEARD;
    server->link_delay = 0;
}

/* If nothing was written while we were not watching, hosts need not all read it at once. */
static void resume(struct mr_machine *m, struct mr_server *server)
{
    server->resuming = false;
    if (!m->quiet || server->reads[MR_FULL_LANE].running ||
        !mr_position_is_usable(&server->position, m->wall) ||
        !mr_position_equals(&server->position, &m->applied))
        return;
    server->gap_since = MR_NEVER;
    server->reads_fail = server->broken = false;
    server->read_at =
        server == m->followed ? m->now + 2 * (SPREAD - mr_jitter(m, SPREAD)) : MR_NEVER;
}

bool mr_end_read(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                 const struct mr_position *before, const struct mr_position *after)
{
    struct mr_read *read = &server->reads[lane];

    if (!read->spoilt && before != NULL && !went_back(before, &read->before))
        mr_position_copy(&read->before, before);
    if (!read->spoilt &&
        (went_back(after, &read->before) || (before != NULL && went_back(before, &read->before))))
        start_over(m, server, lane);
    if (!read->spoilt) {
        hear(m, server);
        server->position_at = mr_later(server->position_at, read->began);
        take_position(m, server, after);
    }
    /* A copy may have ended during the read, so the position from before it counts too. */
    if (mr_is_copying(m, server) || (read->before.count == 0 && after->count > 0))
        mr_spoil_read(m, server, lane);
    if (mr_is_healthy(m, server))
        server->heard_at = m->now;
    read->running = !read->spoilt;
    if (read->running && server->resuming && read->began >= server->feed_began)
        resume(m, server);
    return read->running;
}
