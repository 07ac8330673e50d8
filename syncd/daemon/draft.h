/* The cache's files while the daemon runs: a draft that is ready before a change comes, publishing
 * it, and putting back whatever someone has deleted. */
#ifndef MR_SYNCD_DAEMON_DRAFT_H
#define MR_SYNCD_DAEMON_DRAFT_H

#include "syncd/daemon/daemon.h"

/* Tells the machine what the cache on disk has. False if that cannot be known for lack of memory.
 */
bool mr_load_cache(struct mr_daemon *daemon, struct mr_error *error);

/* The draft, made if need be. After a failure here or in any function below, the machine has been
 * told that whatever was not published is lost. */
struct mr_store *mr_draft(struct mr_daemon *daemon);
/* Whether no statement on the draft has failed. */
bool mr_draft_is_sound(struct mr_daemon *daemon);
/* Makes a file that a full read has filled the draft. It takes the descriptor. */
struct mr_store *mr_draft_from(struct mr_daemon *daemon, int fd, const char *path);
void mr_drop_draft(struct mr_daemon *daemon);

/* These carry out the actions of the same names. */
void mr_publish(struct mr_daemon *daemon, int64_t confirmed);
void mr_confirm_cache(struct mr_daemon *daemon, int64_t confirmed);

/* Puts back the folder, the lock and the cache. False if the lock cannot be had again. */
bool mr_heal(struct mr_daemon *daemon, struct mr_error *error);

#endif
