#include "lib/cache/pulse.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/cache/trust.h"

enum {
    WORKING_BYTE = 0,
    FIRST_BEAT = 2,
    TO_THE_END = 0, /* as a lock's length */
    /* Seconds. The daemon beats once a second, but not while it publishes. */
    LONGEST_SILENCE = 10,
    /* Far more than a daemon writes. The password daemon must not be made to run out of memory. */
    LARGEST_FILE = 4 << 20,
    MOST_ATTEMPTS = 10,
};

/* This clock is never set, and stands still while the host sleeps, as the daemon does. A container
 * may see it shifted, and the kernel says by how much. */
static int64_t host_seconds(void)
{
    static const char name[] = "monotonic";
    FILE *offsets = fopen("/proc/self/timens_offsets", "re");
    char line[80];
    struct timespec now = {0};

    clock_gettime(CLOCK_MONOTONIC, &now);

    int64_t seconds = now.tv_sec;

    if (offsets == NULL)
        return seconds;
    if (fgets(line, sizeof line, offsets) != NULL && strncmp(line, name, strlen(name)) == 0)
        seconds -= strtoll(line + strlen(name), NULL, 10);
    (void)fclose(offsets);
    return seconds;
}

static bool set_lock(int fd, short type, off_t start, off_t length)
{
    return fcntl(fd, F_OFD_SETLK,
                 &(struct flock){.l_type = type, .l_start = start, .l_len = length}) == 0;
}

bool mr_pulse_start(int fd)
{
    return set_lock(fd, F_WRLCK, WORKING_BYTE, 1) &&
           set_lock(fd, F_WRLCK, FIRST_BEAT + host_seconds(), TO_THE_END);
}

void mr_pulse_beat(int fd)
{
    set_lock(fd, F_UNLCK, FIRST_BEAT - 1, 1 + host_seconds());
}

void mr_pulse_falter(int fd)
{
    set_lock(fd, F_WRLCK, FIRST_BEAT + host_seconds(), TO_THE_END);
    set_lock(fd, F_UNLCK, WORKING_BYTE, 1);
}

/* Where a write lock within that range starts, or -1. Asking as a reader hides all read locks. */
static off_t find_lock(int fd, off_t start, off_t length)
{
    struct flock lock = {.l_type = F_RDLCK, .l_start = start, .l_len = length};

    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type == F_WRLCK ? lock.l_start : -1;
}

static enum mr_pulse feel(int fd, int64_t *silence)
{
    bool is_working = find_lock(fd, WORKING_BYTE, 1) >= 0;
    off_t beat = find_lock(fd, FIRST_BEAT, TO_THE_END);

    if (beat < 0)
        return MR_NO_PULSE;
    *silence = host_seconds() - (beat - FIRST_BEAT);
    if (*silence > LONGEST_SILENCE)
        return MR_PULSE_HUNG;
    return is_working ? MR_PULSE_WORKING : MR_PULSE_CANNOT_WRITE;
}

/* The daemon lets go of a file when it has replaced it, and that is not its death. */
static int open_and_feel(const char *path, struct stat *status, struct mr_status_reading *reading)
{
    for (int attempt = 1;; attempt++) {
        struct stat named;
        int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);

        if (fd < 0 || fstat(fd, status) != 0)
            return fd;
        reading->pulse = feel(fd, &reading->silence);
        if (reading->pulse == MR_PULSE_WORKING || attempt == MOST_ATTEMPTS ||
            (lstat(path, &named) == 0 && mr_is_same_file(status, &named)))
            return fd;
        close(fd);
    }
}

static bool read_all(const char *path, int fd, struct mr_text *text, struct mr_error *error)
{
    char block[4096];
    ssize_t got;

    while ((got = TEMP_FAILURE_RETRY(read(fd, block, sizeof block))) > 0) {
        if (text->length >= LARGEST_FILE)
            return mr_fail(error, "the status file %s is too large; delete it", path);
        mr_text_add_bytes(text, block, (size_t)got);
        if (text->failed)
            return mr_fail_memory(error);
    }
    return got == 0 || mr_fail_errno(error, "cannot read the status file %s", path);
}

bool mr_read_status(const char *cache_path, struct mr_status_reading *reading,
                    struct mr_error *error)
{
    char path[PATH_MAX + sizeof MR_STATUS_SUFFIX];
    struct stat status = {0};

    *reading = (struct mr_status_reading){0};
    (void)snprintf(path, sizeof path, "%s" MR_STATUS_SUFFIX, cache_path);

    int fd = open_and_feel(path, &status, reading);

    if (fd < 0)
        return errno != ENOENT && mr_fail_errno(error, "cannot open the status file %s", path);

    bool ok = mr_trust_writers("the status file", path, &status, error) &&
              read_all(path, fd, &reading->json, error);

    close(fd);
    if (!ok)
        reading->pulse = MR_NO_PULSE;
    return ok;
}
