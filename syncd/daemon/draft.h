/* The cache's files while the daemon runs: a draft that is ready before a change comes, publishing
 * it, and putting back whatever someone has deleted. */
#ifndef MR_SYNCD_DAEMON_DRAFT_H
#define MR_SYNCD_DAEMON_DRAFT_H

#include "syncd/daemon/daemon.h"

/* Starts the machine with the cache on disk. False if that cannot be read for lack of memory. */
bool mr_load_cache(struct mr_daemon *daemon, struct mr_error *error);

/* The draft, made if need be. If that fails, it is a store that has failed. */
struct mr_store *mr_draft(struct mr_machine *machine);
/* Makes a file that a full read has filled the draft. It takes the descriptor. */
void mr_draft_from(struct mr_daemon *daemon, int fd, const char *path);
/* Drops it, and tells the machine that whatever was not published is lost. */
void mr_lose_draft(struct mr_daemon *daemon, const struct mr_error *error);
void mr_drop_draft(struct mr_daemon *daemon);

/* These carry out the actions of the same names. */
void mr_publish(struct mr_daemon *daemon, const struct mr_sync_action *action);
void mr_confirm_cache(struct mr_daemon *daemon, int64_t confirmed);

/* Puts back the folder, the lock and the cache. False if the lock cannot be had again. */
bool mr_heal(struct mr_daemon *daemon, struct mr_error *error);

#endif
