/* Giving keeps order. What the followed server's reading takes away is applied at once. What it
 * gives waits here until every change that the server made before the reading has been read too. */
#ifndef MR_SYNCD_SYNC_STAGING_H
#define MR_SYNCD_SYNC_STAGING_H

#include "syncd/sync/arrival.h"
#include "syncd/sync/staged.h"

void mr_stage(const struct mr_arrival *arrival, bool pinned);
/* It is adopted once every change before `ended` has been read. */
void mr_stage_file(struct mr_machine *machine, struct mr_comparison *file, int64_t ended);

/* Takes those readings whose time has come. Returns whether there were any. */
bool mr_settle(struct mr_machine *machine);
/* Drops them all. With `restrict_first`, each takes away what it does. */
void mr_unstage(struct mr_machine *machine, bool restrict_first);

#endif
