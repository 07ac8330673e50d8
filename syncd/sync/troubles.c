/* How the machine is doing. */
#include "syncd/sync/machine.h"

#include <stdlib.h>

#include "syncd/sync/choice.h"

enum {
    OVERDUE = 5000 /* a change that waits so long is worth a warning */
};

static bool matters(const struct mr_machine *m, const struct mr_server *server)
{
    return server == m->followed || mr_is_ahead(m, server);
}

int64_t mr_machine_waiting_since(const struct mr_machine *m)
{
    int64_t since = MR_NEVER;

    MR_EACH_SERVER (m, server)
        if (matters(m, server))
            since = mr_earlier(since, mr_owed_since(server));
    return since;
}

bool mr_is_unchecked(const struct mr_machine *m, const struct mr_server *server)
{
    if (server == m->followed || server->link == MR_UNTRIED)
        return false;
    return mr_is_healthy(m, server) ? server->reads_fail
                                    : m->now - server->heard_at >= m->timing.reconcile;
}

static unsigned trouble_of_followed(const struct mr_machine *m)
{
    bool untried = false;

    MR_EACH_SERVER (m, server)
        untried |= server->link == MR_UNTRIED;
    if (m->followed == NULL || m->followed->link == MR_UNHEARD)
        return untried && !m->was_in_step ? MR_STARTING : MR_NO_SERVER;
    if (m->followed->reads_fail)
        return MR_READS_FAIL;
    if (!m->was_in_step || m->confirmed == MR_LONG_AGO)
        return MR_STARTING;
    /* Inexact positions are no reason for a warning. Whatever is withheld is pinned. */
    return mr_stays_behind(m, m->followed) && !mr_position_only_counts(&m->followed->position)
               ? MR_BEHIND
               : 0;
}

unsigned mr_machine_troubles(const struct mr_machine *m)
{
    unsigned troubles = m->store_fails ? MR_STORE_FAILS : trouble_of_followed(m);
    bool replicating = !m->once; /* so a pin may soon end by itself */

    MR_EACH_SERVER (m, server) {
        bool catching_up = server->broken && server->feed == MR_FEED_ON;

        replicating &= mr_is_healthy(m, server);
        if (mr_is_unchecked(m, server))
            troubles |= MR_UNCHECKED;
        if (matters(m, server) && (mr_gap_since(server) != MR_NEVER || catching_up) && !m->once)
            troubles |= MR_READ_OWED;
    }
    if (mr_machine_waiting_since(m) <= m->now - OVERDUE && !m->once)
        troubles |= (troubles & MR_READ_OWED) != 0 ? 0 : MR_CHANGES_OWED;
    /* The clock may have been set back since. */
    if (m->pins > 0 &&
        (!replicating || 1000 * llabs(m->wall - m->pinned_since) >= 2 * m->timing.heartbeat))
        troubles |= MR_PINNED;
    return troubles;
}

bool mr_machine_is_done(const struct mr_machine *m)
{
    MR_EACH_SERVER (m, server)
        for (enum mr_lane lane = MR_USER_LANE; lane < MR_LANES; lane++)
            if (server->reads[lane].running)
                return false;
    return m->wake_at == MR_NEVER;
}
