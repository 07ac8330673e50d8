/* The sync daemon's pulse: how any reader of CACHE.status knows whether the daemon is at work.
 *
 * A daemon that was killed, or whose disk is full, cannot say so in the file. So it says it by a
 * write lock on the file, which needs no disk and which the kernel ends with the process:
 *
 * - Byte 0 is locked while the file is up to date and the daemon can publish.
 * - All from byte 2 + T on is locked while the daemon lives. T is its last beat, in seconds of the
 *   host's monotonic clock.
 *
 * Only someone who may write the file can take such a lock. Anyone can take a read lock, which
 * would block ours. So the daemon locks each new file while that is still private, and from then on
 * only unlocks. */
#ifndef MR_CACHE_PULSE_H
#define MR_CACHE_PULSE_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/error.h"

#define MR_STATUS_SUFFIX ".status"

/* For the daemon, with the file open for writing. The pulse lasts until that is closed. */
bool mr_pulse_start(int fd);
void mr_pulse_beat(int fd);
/* Shows that the daemon lives but cannot write. Only a new file can take that back. It also works
 * on a file that an earlier run left, unless somebody has locked that. */
void mr_pulse_falter(int fd);

enum mr_pulse {
    MR_NO_PULSE, /* the writer has ended, or is of a release that shows none */
    MR_PULSE_WORKING,
    MR_PULSE_CANNOT_WRITE,
    MR_PULSE_HUNG,
};

struct mr_status_reading {
    struct mr_text json;
    enum mr_pulse pulse;
    int64_t silence; /* seconds since the last beat */
};

/* Reads the status file of that cache, and never waits. False if it cannot be read or believed; the
 * error is then empty if there is no such file. Either way, free reading->json. */
bool mr_read_status(const char *cache_path, struct mr_status_reading *reading,
                    struct mr_error *error);

#endif
