/* What the machine does next. */
#include "syncd/sync/machine.h"

#include "syncd/sync/choice.h"
#include "syncd/sync/comparison.h"
#include "syncd/sync/pinned.h"
#include "syncd/sync/reads.h"
#include "syncd/sync/staging.h"

enum {
    BATCH = 200,
    CONFIRM_STEP = 1000,
    PINS_AT_A_TIME = 1000, /* that are read again in one heartbeat */
    REREADS_IN_A_RUN = 5,
};

static const int64_t recheck_delays[MR_RECHECKS] = {100, 400, 1500, 8000};

/* Once all that was named before a checkpoint has been read, the followed server's past is
 * complete. */
static void pass_checkpoint(struct mr_machine *m, struct mr_server *server)
{
    struct mr_checkpoint *checkpoint = &server->checkpoint;

    if (checkpoint->at == MR_NEVER || mr_owed_since(server) <= checkpoint->heard)
        return;
    if (server == m->followed && m->has_cache) {
        m->complete_until = mr_later(m->complete_until, checkpoint->at);
        if (!server->reads_fail)
            mr_position_copy(&m->applied, &checkpoint->position);
        m->was_in_step |= m->staged.count == 0 && !server->reads_fail;
        /* An event may come some time after the position that has its change. */
        m->quiet = server->feed == MR_FEED_ON && !server->reads_fail && m->staged.count == 0 &&
                   m->pins == 0 && checkpoint->at - server->moved_at >= m->timing.heartbeat / 2;
    }
    server->broken &= server->feed != MR_FEED_ON || mr_gap_since(server) != MR_NEVER;
    checkpoint->at = MR_NEVER;
}

static void set_position(struct mr_store *store, const char *key,
                         const struct mr_position *position)
{
    struct mr_text text = {0};

    mr_position_format(&text, position);
    mr_store_fail_if(store, text.failed);
    mr_store_set_meta(store, key, mr_text_string(&text));
    mr_text_free(&text);
}

static bool wants_publishing(struct mr_machine *m, struct mr_sync_action *action)
{
    const struct mr_server *source = mr_server_by_id(m, m->source);
    const struct mr_reading *read = mr_staged_reading(m, "");
    /* Only a wide file has differences that were not named. */
    bool owes_revocations = m->staged.spare_until != MR_NEVER ||
                            (read != NULL && (read->file == NULL || read->file->wide));
    int64_t fresh = m->followed == NULL || m->followed->reads_fail || owes_revocations
                        ? MR_LONG_AGO
                        : m->complete_until;

    /* A first read may mix several moments, until the changes made during it are applied. */
    if (m->staged.first_cache && mr_gap_since(m->followed) == MR_NEVER)
        return false;
    if (m->dirty ? !mr_is_due(m, m->publish_at)
                 : !m->has_cache ||
                       fresh < m->confirmed + mr_earlier(CONFIRM_STEP, m->timing.heartbeat / 2))
        return false;
    *action = (struct mr_sync_action){m->dirty ? MR_PUBLISH : MR_CONFIRM,
                                      .confirmed = mr_later(m->confirmed, fresh)};
    if (!m->dirty) {
        m->confirmed = fresh;
        m->store_fails = false;
        return true;
    }

    struct mr_store *store = mr_draft_of(m);

    m->staged.first_cache = false;
    if (source != NULL)
        mr_store_set_meta(store, "server", source->uri);
    mr_store_set_meta(store, "changed", mr_format_iso_time(m->wall).text);
    /* Release 0.1.0 follows no server that lacks this. */
    set_position(store, "position", m->followed != NULL ? &m->followed->position : &m->applied);
    set_position(store, "known", &m->known);
    set_position(store, "applied", &m->applied);
    if (m->pins > 0)
        mr_review_pins(m, store, false);
    return true;
}

/* Whether readings wait for a checkpoint that comes after them. */
static bool wants_checkpoint(struct mr_machine *m, const struct mr_server *server)
{
    return server == m->followed && m->has_cache && server->checkpoint.at == MR_NEVER &&
           mr_gap_since(server) == MR_NEVER &&
           (m->complete_until == MR_LONG_AGO ||
            (m->staged.count > 0 && m->complete_until <= m->staged.read_ended_at)) &&
           mr_is_due(m, m->staged.read_ended_at + 1);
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
        /* One that has failed stays so, or a full read would wait until it is next tried. */
        server->feed = idle ? server->feed : MR_FEED_OFF;
        return !idle;
    }
    if (server->feed == MR_FEED_ON && !server->pinging &&
        (mr_is_due(m, server->ping.at + m->timing.heartbeat) || wants_checkpoint(m, server))) {
        action->type = MR_PING_FEED;
        server->pinging = true;
        server->ping.at = m->now;
        mr_position_copy(&server->ping.position, &server->position);
        return true;
    }
    if (!idle || server->link != MR_HEARD || !mr_is_due(m, server->feed_at))
        return false;
    server->feed = server->feed == MR_FEED_OFF ? MR_FEED_STARTING : MR_FEED_RETRYING;
    return true;
}

/* With no feed, a checkpoint comes from a position that has not moved, or else from another full
 * read. */
static void seek_checkpoint(struct mr_machine *m, struct mr_server *server)
{
    if (server->feed == MR_FEED_ON || server->link != MR_HEARD || !wants_checkpoint(m, server) ||
        mr_owed_since(server) != MR_NEVER || server->reads[MR_USER_LANE].running ||
        server->reads[MR_FULL_LANE].running)
        return;
    if (!mr_position_is_usable(&server->position, m->wall) ||
        !mr_position_equals(&server->position, &server->checkpoint.position)) {
        if (m->staged.rereads < (m->once ? REREADS_IN_A_RUN : 1) && server->read_at > m->now &&
            !server->reads_fail) {
            m->staged.rereads++;
            server->read_at = m->now;
        }
    } else if (server->position_at > m->staged.read_ended_at) {
        mr_set_checkpoint(m, server, server->position_at, &server->position);
    } else {
        server->ask_at = m->now;
    }
}

static void queue_rechecks(struct mr_machine *m, struct mr_server *server)
{
    for (size_t stage = 0; stage < MR_RECHECKS; stage++) {
        struct mr_queue *queue = &server->rechecks[stage];

        if (mr_queue_length(queue) == 0 ||
            !mr_is_due(m, mr_queue_since(queue) + recheck_delays[stage]))
            continue;
        for (size_t i = queue->first; i < queue->end; i++) {
            struct mr_change change = queue->items[i];

            change.since = m->now;
            mr_owe_entry(m, server,
                         (change.why & MR_WITH_GROUPS) != 0 ? MR_SLOW_LANE : MR_USER_LANE, &change);
            if (stage + 1 < MR_RECHECKS && !mr_queue_add(&server->rechecks[stage + 1], &change))
                mr_open_gap(m, server);
        }
        mr_queue_clear(queue);
    }
}

static bool read_entries(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                         struct mr_sync_action *action)
{
    if (server->reads[lane].running)
        return false;

    bool ask = lane == MR_USER_LANE && mr_is_due(m, mr_next_asking(m, server));
    /* A cache of these entries alone would refuse everybody else. */
    bool work = m->has_cache && mr_queue_length(&server->waiting[lane]) > 0 &&
                mr_is_healthy(m, server) && mr_is_due(m, m->store_at);

    if (!ask && !work)
        return false;

    struct mr_read *read = mr_begin_read(m, server, lane);

    if (lane == MR_USER_LANE)
        server->ask_at = MR_NEVER;
    /* Some of the newest go too, so that a revocation does not wait behind a bulk change. */
    if (work && !mr_queue_move(&server->waiting[lane], &read->changes, BATCH, BATCH / 4))
        mr_open_gap(m, server);
    *action = (struct mr_sync_action){MR_READ_ENTRIES, server, .lane = lane};
    return true;
}

static bool read_all(struct mr_machine *m, struct mr_server *server, struct mr_sync_action *action)
{
    const struct mr_server *followed = m->followed;
    /* Before that, the others would only tell what the followed server is about to. */
    bool others_may = m->has_cache && followed != NULL && (m->was_in_step || followed->reads_fail);

    if (server->reads[MR_FULL_LANE].running || !mr_is_healthy(m, server) || server->resuming ||
        (server != followed && !others_may) ||
        (wants_feed(m, server) &&
         (server->feed == MR_FEED_OFF || server->feed == MR_FEED_STARTING)))
        return false;

    bool all = mr_is_due(m, server->read_at);
    bool names = m->has_cache && !server->reads_fail &&
                 (server->names_since != MR_NEVER ||
                  (server->feed == MR_FEED_ON && server->blind && mr_is_due(m, server->list_at)));

    /* It is compared with the published cache, so nothing may be waiting in the draft. */
    if ((!all && !names) || m->dirty || !mr_is_due(m, mr_later(server->rest_until, m->store_at)))
        return false;
    mr_begin_read(m, server, MR_FULL_LANE);
    server->closing_since = mr_earlier(all ? server->gap_since : MR_NEVER, server->names_since);
    server->names_since = MR_NEVER;
    server->list_at = m->now + m->timing.poll;
    if (all)
        server->gap_since = server->read_at = MR_NEVER;
    *action =
        (struct mr_sync_action){all ? MR_READ_ALL : MR_LIST_NAMES, server, .lane = MR_FULL_LANE};
    return true;
}

static void review_pins(struct mr_machine *m)
{
    if (m->pins == 0 || m->once || m->store_fails || !mr_is_due(m, m->review_at))
        return;
    mr_review_pins(m, mr_draft_of(m), true);
    m->review_at = m->now + mr_earlier(m->timing.heartbeat * (1 + m->pins / PINS_AT_A_TIME),
                                       m->timing.reconcile);
    mr_is_due(m, m->review_at);
}

/* Only a read that is under way, or whose file is waiting, can be overtaken. */
static void forget_touches(const struct mr_machine *m, struct mr_server *server)
{
    bool reading = m->staged.count > 0;

    for (enum mr_lane lane = MR_USER_LANE; lane < MR_LANES; lane++)
        reading |= server->reads[lane].running;
    if (!reading)
        mr_map_free(&server->touched);
}

bool mr_machine_next(struct mr_machine *m, struct mr_sync_action *action)
{
    m->wake_at = MR_NEVER;
    mr_assign_roles(m);
    review_pins(m);
    MR_EACH_SERVER (m, server) {
        pass_checkpoint(m, server);
        seek_checkpoint(m, server);
        pass_checkpoint(m, server);
    }
    while (mr_settle(m))
        continue;
    m->accept_shrink &= !m->was_in_step;
    m->accept_rollback &= !m->was_in_step;
    /* The next users are asked for first, so that the server works while we publish. */
    MR_EACH_SERVER (m, server) {
        forget_touches(m, server);
        queue_rechecks(m, server);
        if (read_entries(m, server, MR_USER_LANE, action) ||
            read_entries(m, server, MR_GROUP_LANE, action) || tend_feed(m, server, action))
            return true;
    }
    if (wants_publishing(m, action))
        return true;
    MR_EACH_SERVER (m, server)
        if (read_entries(m, server, MR_SLOW_LANE, action) || read_all(m, server, action))
            return true;
    /* A single run that can read no more does not wait to take away what it has read. */
    if (!m->once || !mr_machine_is_done(m))
        return false;
    mr_unstage(m, true);
    return wants_publishing(m, action);
}
