/* Putting off the full read after a reconnection. If a server's position is that at which the cache
 * was last complete, nothing was written meanwhile, and hosts need not all read it at once. */
#ifndef MR_SYNCD_SYNC_RESUME_H
#define MR_SYNCD_SYNC_RESUME_H

#include "syncd/sync/state.h"

/* Has the full read that is owed wait for a new position, if that could spare it. */
void mr_offer_resuming(struct mr_machine *machine, struct mr_server *server);
/* Call it when a read has brought a position. */
void mr_try_resuming(struct mr_machine *machine, struct mr_server *server,
                     const struct mr_read *read);

#endif
