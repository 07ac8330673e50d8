/* The machine's side of a full read. */
#include "syncd/sync/comparison.h"

#include "store/lookup.h"
#include "syncd/sync/adoption.h"
#include "syncd/sync/pinned.h"
#include "syncd/sync/reads.h"
#include "syncd/sync/staging.h"

enum {
    LONGEST_SETTLING = 64000
};

void mr_plan_comparison(struct mr_machine *m, const struct mr_sync_action *action,
                        struct mr_comparison *c)
{
    struct mr_server *server = action->server;
    bool pushes_all = server->feed == MR_FEED_ON && !server->blind;

    c->names_only = action->type == MR_LIST_NAMES;
    c->thorough =
        server->closing_since != MR_NEVER ||
        m->now - server->compared_at >= (pushes_all ? m->timing.reconcile : m->timing.poll);
    if (!c->names_only && (c->thorough || !server->reads_fail))
        server->compared_at = m->now;
    c->followed = server == m->followed;
    c->accept_shrink = m->accept_shrink && c->followed;
    c->with_history = m->several;
    c->teller = mr_id_of(server->uri);
    c->source = m->source;
    mr_position_copy(&c->applied, &m->applied);
    mr_position_copy(&c->known, &m->known);
    c->evidence = mr_evidence_of(m, server, &c->before, &c->after);
    c->evidence.applied = &c->applied;
    c->evidence.known = &c->known;
}

static void name_all(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                     struct mr_strings dns)
{
    for (size_t i = 0; i < dns.count; i++)
        mr_owe_entry(
            m, server, lane,
            &(struct mr_change){dns.items[i], MR_MAY_GIVE | MR_WAS_TRACED, .since = m->now});
}

/* The published cache is no measure of entries that are pinned, or whose readings wait. */
static void name_differences(struct mr_machine *m, struct mr_server *server,
                             struct mr_comparison *c)
{
    for (const struct mr_difference *d = c->differences; d < c->differences + c->difference_count;
         d++)
        mr_owe_entry(m, server, d->is_user ? MR_USER_LANE : MR_GROUP_LANE,
                     &(struct mr_change){d->dn, d->why, .since = m->now});
    if (!c->whole || !c->followed || !m->has_cache)
        return;
    /* Only the server knows when such a lockout ends, and it does not say so. */
    if (c->names_only)
        name_all(m, server, MR_USER_LANE, mr_store_locked_out(c->old, &c->arena, m->wall));
    else if (server->feed != MR_FEED_ON || server->closing_since != MR_NEVER)
        name_all(m, server, MR_USER_LANE, mr_staged_keys(m, &c->arena));
    if (!c->names_only && m->pins > 0)
        name_all(m, server, MR_SLOW_LANE, mr_pinned_keys(mr_draft_of(m), &c->arena));
}

/* The server is gone, so these users cannot be read again. */
static void apply_what_was_seen(struct mr_machine *m, struct mr_server *server,
                                struct mr_comparison *c)
{
    const struct mr_batch batch = {&c->arena, .position = &c->after};

    for (const struct mr_difference *d = c->differences; d < c->differences + c->difference_count;
         d++)
        if (d->row != NULL)
            mr_apply_entry(m, server, MR_FULL_LANE, &batch,
                           &(struct mr_wanted){d->dn, d->row->key,
                                               .change = {d->dn, MR_WAS_TRACED, .since = m->now},
                                               .record = *d->row, .version = d->word.version,
                                               .born = d->word.born},
                           true);
}

static void plan_next_read(struct mr_machine *m, struct mr_server *server,
                           const struct mr_comparison *c, int64_t took)
{
    int64_t wait = MR_NEVER;

    /* After a container moves, the server may be rewriting groups for a long time. */
    server->settling = !c->same && server->settling <= LONGEST_SETTLING ? 2 * server->settling : 0;
    /* With no position, nothing shows that a running server has imported another database. So it
     * is read as often as a hundredth of the time allows. */
    if (c->followed && !server->position.known)
        wait = mr_jitter(m, mr_later(3 * m->timing.heartbeat, 100 * took));
    if (server->role != MR_STANDBY && server->feed != MR_FEED_ON)
        wait = m->timing.poll;
    m->staged.rereads = m->staged.count > 0 ? m->staged.rereads : 0;
    if (server->settling > 0)
        wait = mr_earlier(wait, server->settling);
    if (!m->once && wait != MR_NEVER)
        server->read_at = mr_earlier(server->read_at, m->now + wait);
}

/* Returns whether the file is kept. */
static bool take_file(struct mr_machine *m, struct mr_server *server, struct mr_comparison *c)
{
    const struct mr_read *read = &server->reads[MR_FULL_LANE];
    bool can_wait = server->feed == MR_FEED_ON || (mr_position_is_usable(&c->after, m->wall) &&
                                                   mr_position_equals(&c->before, &c->after));

    m->entries = 0;
    for (enum mr_kind kind = MR_USER; kind < MR_KINDS; kind++)
        m->entries += c->counts[kind];
    /* The user lane reads the policies again with it, ahead of the next lock. */
    server->ask_at = m->once ? server->ask_at : m->now;
    if (m->has_cache && mr_server_by_id(m, m->source) == NULL &&
        !mr_position_reaches(&c->after, &m->known))
        mr_warn(m,
                "%s lacks changes that the cache has from a server that is no longer in uri; its "
                "word is taken, though that is unproven",
                server->uri);
    if (m->has_cache && c->same && m->source == c->teller)
        return false;
    m->staged.read_ended_at = m->now;
    if (m->has_cache) {
        /* Without a feed or a position that stands still, another read would only replace it. */
        mr_stage_file(m, c, can_wait ? m->now : read->began - 1);
        return true;
    }
    mr_adopt(m, c, m->serial);
    if (server->feed == MR_FEED_ON)
        mr_stage_file(m, NULL, m->now);
    m->staged.first_cache = server->feed == MR_FEED_ON;
    return false;
}

/* Returns whether the file is kept. */
static bool take(struct mr_machine *m, struct mr_server *server, struct mr_comparison *c)
{
    struct mr_read *read = &server->reads[MR_FULL_LANE];

    name_differences(m, server, c);
    server->rest_until = m->now + mr_earlier(m->now - read->began, m->timing.poll);
    server->checkpoint.heard = m->now;
    if (c->names_only) {
        if (!c->whole)
            mr_open_gap(m, server);
        server->closing_since = MR_NEVER;
        return false;
    }
    m->context++;
    server->newest = c->newest;
    /* What was complete while reads failed was only what the server let us see. */
    if (server == m->followed && server->reads_fail && c->whole)
        m->complete_until = MR_LONG_AGO;
    server->reads_fail = !c->whole;
    if (c->swept) {
        server->closing_since = MR_NEVER;
        mr_set_checkpoint(m, server, read->began, &c->before);
    }
    if (!c->whole) {
        /* One that only had its turn waits for the next. */
        if (server->role != MR_STANDBY)
            mr_spoil_read(m, server, MR_FULL_LANE);
        server->closing_since = MR_NEVER;
        return false;
    }
    server->read_delay = 0;
    /* A restore may have taken an origin away for good. */
    if (server->position.count < server->had.count)
        mr_position_copy(&server->had, &server->position);
    plan_next_read(m, server, c, m->now - read->began);
    return c->followed && server == m->followed && take_file(m, server, c);
}

void mr_apply_comparison(struct mr_machine *m, struct mr_server *server, struct mr_comparison *c)
{
    bool kept = false;

    if (c->lost) {
        if (m->has_cache && !server->reads[MR_FULL_LANE].spoilt &&
            mr_position_reaches(&c->before, &server->reads[MR_FULL_LANE].before))
            apply_what_was_seen(m, server, c);
        mr_fail_read(m, server, MR_FULL_LANE);
    } else if (mr_end_read(m, server, MR_FULL_LANE, &c->before, &c->after)) {
        kept = take(m, server, c);
        server->reads[MR_FULL_LANE].running = false;
    }
    if (!kept)
        m->host->release(m, c);
}
