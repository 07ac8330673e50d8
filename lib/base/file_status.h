/* Comparing what stat said of a file at two times. */
#ifndef MR_BASE_FILE_STATUS_H
#define MR_BASE_FILE_STATUS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>
#include <time.h>

static inline bool mr_is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Whether these are of one file, and nothing touched it in between, not even its times. */
static inline bool mr_is_unchanged(const struct stat *a, const struct stat *b)
{
    return mr_is_same_file(a, b) && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

/* Whether any change to the file from now on will show in its status. File times are coarse, and
 * inode numbers come back, so a file that changed a moment ago could change again and look the
 * same. Ask this before reading what is to be kept. */
static inline bool mr_is_settled(const struct stat *status)
{
    const int64_t second = 1000000000;
    /* A time with no fraction may come from a file system that keeps none. */
    int64_t margin = status->st_ctim.tv_nsec == 0 ? 2 * second : second / 50;
    struct timespec now;

    if (clock_gettime(CLOCK_REALTIME_COARSE, &now) != 0)
        return false;
    if (status->st_ctime < now.tv_sec - 3 || status->st_ctime > now.tv_sec + 3)
        return true;
    return (now.tv_sec - status->st_ctime) * second + now.tv_nsec - status->st_ctim.tv_nsec >
           margin;
}

#endif
