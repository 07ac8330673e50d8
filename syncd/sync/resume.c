#include "syncd/sync/resume.h"

enum {
    LARGE_DIRECTORY = 5000, /* entries; a smaller one is cheap to read at once */
    SPREAD = 300000,
};

void mr_offer_resuming(struct mr_machine *m, struct mr_server *server)
{
    server->may_resume = server->feed == MR_FEED_ON && m->entries >= LARGE_DIRECTORY &&
                         mr_position_is_usable(&m->quiet);
    server->resume_serial = m->serial;
    if (server->may_resume && server->link == MR_HEARD)
        server->ask_at = m->now;
}

void mr_try_resuming(struct mr_machine *m, struct mr_server *server, const struct mr_read *read)
{
    if (!server->may_resume || read->serial <= server->resume_serial)
        return;
    server->may_resume = false;
    if (server->feed != MR_FEED_ON || server->reads[MR_FULL_LANE].running ||
        !mr_position_is_usable(&m->quiet) || !mr_position_equals(&read->after, &m->quiet))
        return;
    server->gap_since = MR_NEVER;
    server->reads_fail = false;
    if (server != m->followed) {
        server->read_at = m->now + mr_jitter(m, m->timing.reconcile);
        return;
    }
    m->resumed_term = server->term;
    server->read_at = m->now + 2 * (SPREAD - mr_jitter(m, SPREAD));
}
