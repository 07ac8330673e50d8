/* What else must be read because one entry changed. Servers make some changes with no event: they
 * rewrite member and memberOf, and move whatever lies beneath a container. */
#ifndef MR_SYNCD_SYNC_EFFECTS_H
#define MR_SYNCD_SYNC_EFFECTS_H

#include "syncd/sync/arrival.h"

/* Names the entry's former DN, if it had one. */
void mr_trace_rename(struct mr_arrival *arrival);
/* For a DN that is no user or group on the server. */
void mr_look_into(const struct mr_arrival *arrival);
/* Call these before the entry is applied; the second only for the followed server. */
void mr_follow_effects(const struct mr_arrival *arrival);
void mr_follow_filters(const struct mr_arrival *arrival);

/* Only those of its effects that are on groups which an overlay fills. */
void mr_follow_overlays(const struct mr_arrival *arrival);

#endif
