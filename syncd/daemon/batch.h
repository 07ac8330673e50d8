/* Carries out MR_READ_ENTRIES, in the thread of the action's lane. */
#ifndef MR_SYNCD_DAEMON_BATCH_H
#define MR_SYNCD_DAEMON_BATCH_H

#include "syncd/daemon/daemon.h"

void mr_start_batch(struct mr_daemon *daemon, const struct mr_sync_action *action);

#endif
