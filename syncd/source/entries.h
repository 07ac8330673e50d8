/* Reading named entries from a server. The searches are pipelined, so a batch costs a fixed number
 * of round trips, however many entries, groups and filters it involves. */
#ifndef MR_SYNCD_SOURCE_ENTRIES_H
#define MR_SYNCD_SOURCE_ENTRIES_H

#include "syncd/source/replication.h"
#include "syncd/sync/batch.h"

/* False only if the connection or memory was lost. */
bool mr_read_batch(struct mr_connected_server *server, struct mr_batch *batch,
                   struct mr_error *error);

#endif
