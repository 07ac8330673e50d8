/* How the daemon is doing: in its log, for systemd, and in CACHE.status for `memberroles status`.
 * The password daemon orders its servers by that file; no verdict on access depends on it. */
#ifndef MR_SYNCD_DAEMON_STATUS_FILE_H
#define MR_SYNCD_DAEMON_STATUS_FILE_H

#include "syncd/daemon/daemon.h"

/* Start it zeroed, with the publisher set. Each function says only what is news. */
struct mr_status_file {
    const struct mr_publisher *publisher;
    struct json_t *state;
    bool has_pulse; /* so fd is open */
    int fd;
    struct mr_error why_stale; /* empty while the file says what `state` does */
};

/* Returns whether the cache is in step with a server, as far as a single run can bring it. */
bool mr_status_file_update(struct mr_status_file *file, const struct mr_daemon *daemon);
void mr_status_file_failure(struct mr_status_file *file, const char *sentence);
/* Call it every second or so: it is the daemon's pulse (lib/cache/pulse.h). It also writes the file
 * again if that is gone or stale. */
void mr_status_file_heal(struct mr_status_file *file);
/* Says that the daemon has stopped, and frees the state. */
void mr_status_file_close(struct mr_status_file *file);

#endif
