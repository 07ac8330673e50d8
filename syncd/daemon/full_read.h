/* The full lane. A thread reads a whole directory into a file of its own, and compares that with
 * the cache as it was when the read began. Meanwhile changes go on being published. */
#ifndef MR_SYNCD_DAEMON_FULL_READ_H
#define MR_SYNCD_DAEMON_FULL_READ_H

#include "syncd/daemon/daemon.h"

/* Carries out MR_READ_ALL and MR_LIST_NAMES. */
void mr_start_full_read(struct mr_daemon *daemon, const struct mr_sync_action *action);
/* The calls of struct mr_host that are about a full read. */
void mr_adopt_full_read(struct mr_machine *machine, struct mr_comparison *comparison);
void mr_release_full_read(struct mr_machine *machine, struct mr_comparison *comparison);
/* Removes the files of reads that a daemon was killed in. */
void mr_clear_full_reads(const struct mr_publisher *publisher);

#endif
