/* The lines in the log that say what was published. */
#ifndef MR_SYNCD_DAEMON_CENSUS_H
#define MR_SYNCD_DAEMON_CENSUS_H

#include "syncd/daemon/daemon.h"

/* "12 users, 3 companies, ...". */
void mr_describe_counts(struct mr_text *out, const int64_t counts[MR_KINDS]);
void mr_log_published(const char *path, const int64_t counts[MR_KINDS]);
void mr_log_problems(const char *path);
/* Both of those, the second in a thread of its own, since it can take long. */
void mr_announce(struct mr_daemon *daemon);

#endif
