/* What else must be read because one entry changed. Servers make some changes with no event: they
 * rewrite member and memberOf, and move whatever lies beneath a container. */
#ifndef MR_SYNCD_DAEMON_EFFECTS_H
#define MR_SYNCD_DAEMON_EFFECTS_H

#include "syncd/daemon/batch.h"

/* One entry of a batch, on its way into the draft. */
struct mr_arrival {
    struct mr_daemon *daemon;
    struct mr_server *server;
    struct mr_batch_job *job;
    struct mr_wanted *item;
    const struct mr_change *change;
    struct mr_record old; /* the cache's row */
    bool existed;         /* the cache has this DN, if only as a member of some group */
};

/* Names the entry's former DN. Returns whether it had one. */
bool mr_trace_rename(const struct mr_arrival *arrival);
/* Whether the entry is not the one that the cache had at this DN. */
bool mr_is_new_entry(const struct mr_arrival *arrival);
/* For a DN that is no user or group, neither on the server nor in the cache. */
void mr_look_into(const struct mr_arrival *arrival);
/* Call it just before the entry is applied. */
void mr_follow_effects(const struct mr_arrival *arrival);
/* Owes a full read. */
void mr_suspect_anything(const struct mr_arrival *arrival);

#endif
