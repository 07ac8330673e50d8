#include "lib/cache/trust.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/file_status.h"
#include "lib/base/times.h"
#include "lib/cache/checksum.h"
#include "lib/cache/format.h"

enum {
    HEADER_SIZE = 100,
    HEADER_CHANGE_COUNTER = 24,
    HEADER_USER_VERSION = 60,
    HEADER_APPLICATION_ID = 68,
    /* How far the clock may step back before the cache's age counts as unknown. */
    CLOCK_SLACK = 3600,
    MOST_ATTEMPTS = 10,
};

bool mr_trust_writers(const char *what, const char *path, const struct stat *file,
                      struct mr_error *error)
{
    char copy[PATH_MAX];
    struct stat folder;

    if (!S_ISREG(file->st_mode))
        return mr_fail(error, "%s %s is not a regular file", what, path);
    if ((file->st_mode & (S_IWGRP | S_IWOTH)) != 0)
        return mr_fail(error, "%s %s is writable by group or others; chmod go-w it", what, path);
    (void)snprintf(copy, sizeof copy, "%s", path);
    if (stat(dirname(copy), &folder) != 0)
        return mr_fail_errno(error, "cannot examine the folder of %s %s", what, path);
    if ((folder.st_mode & (S_IWOTH | S_ISVTX)) == S_IWOTH)
        return mr_fail(error, "anyone can replace %s %s; chmod o-w its folder", what, path);
    if (file->st_uid != 0 && file->st_uid != folder.st_uid && file->st_uid != geteuid())
        return mr_fail(error,
                       "%s %s belongs to uid %ju, which is neither root nor the owner of "
                       "its folder; chown one of them",
                       what, path, (uintmax_t)file->st_uid);
    return true;
}

static uint32_t big_endian(const unsigned char *bytes)
{
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static bool check_header(const char *path, int fd, struct mr_error *error)
{
    unsigned char header[HEADER_SIZE];
    ssize_t got = TEMP_FAILURE_RETRY(pread(fd, header, sizeof header, 0));

    if (got < 0)
        return mr_fail_errno(error, "cannot read the cache %s", path);
    if (got < HEADER_SIZE || big_endian(header + HEADER_APPLICATION_ID) != MR_APPLICATION_ID)
        return mr_fail(error,
                       "%s is damaged, or is no memberroles cache; check the path, or let "
                       "memberroles-syncd write it again",
                       path);
    if (big_endian(header + HEADER_USER_VERSION) != MR_FORMAT_VERSION)
        return mr_fail(error,
                       "the cache %s has format %" PRIu32 ", and this release reads format %d; "
                       "upgrade memberroles and restart this program",
                       path, big_endian(header + HEADER_USER_VERSION), MR_FORMAT_VERSION);
    return true;
}

/* If we were delayed inside open, the name may have led to what is by now the daemon's draft. On
 * Linux 5.3 to 6.0 that open can succeed although the daemon is writing the file under a lease. But
 * a file that still has the name after we opened it is no draft, and the daemon gets no lease on it
 * from then on. One that has not changed since an earlier check has not been renamed either. */
static bool is_published(const char *path, int fd, const struct stat *before, struct stat *status)
{
    struct stat opened;

    if (fstat(fd, &opened) != 0)
        return false;
    *status = opened;
    return (before != NULL && mr_is_unchanged(before, status)) ||
           (lstat(path, status) == 0 && mr_is_same_file(&opened, status));
}

/* O_NONBLOCK keeps a FIFO from blocking the login, and a draft's lease too. */
static int open_published(const char *path, const struct stat *before, struct stat *status)
{
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        int fd =
            (int)TEMP_FAILURE_RETRY(open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));

        if (fd >= 0 && is_published(path, fd, before, status))
            return fd;
        if (fd >= 0)
            close(fd);
        else if (attempt > 0 || (errno != EWOULDBLOCK && errno != EACCES))
            return -1;
    }
    errno = ESTALE;
    return -1;
}

int mr_trust_open(const char *path, struct stat *status, struct mr_error *error)
{
    return mr_trust_reopen(path, NULL, status, error);
}

int mr_trust_reopen(const char *path, const struct stat *before, struct stat *status,
                    struct mr_error *error)
{
    int fd = open_published(path, before, status);

    if (fd < 0 && errno == ENOENT)
        mr_error_set(error, "the cache %s does not exist; run memberroles-syncd to create it",
                     path);
    else if (fd < 0 && errno == ELOOP)
        mr_error_set(error, "the cache %s is a symbolic link; name the file itself", path);
    else if (fd < 0)
        mr_error_set_errno(error, "cannot open the cache %s", path);
    else if (mr_trust_writers("the cache", path, status, error) &&
             ((before != NULL && mr_is_unchanged(before, status)) || check_header(path, fd, error)))
        return fd;
    if (fd >= 0)
        close(fd);
    return -1;
}

uint32_t mr_trust_changes(int fd)
{
    unsigned char counter[4];

    return pread(fd, counter, sizeof counter, HEADER_CHANGE_COUNTER) == sizeof counter
               ? big_endian(counter)
               : 0;
}

bool mr_trust_pages(const char *path, int fd, struct mr_error *error)
{
    unsigned char page[MR_PAGE_SIZE];

    for (int64_t number = 0;; number++) {
        ssize_t got = TEMP_FAILURE_RETRY(pread(fd, page, sizeof page, number * MR_PAGE_SIZE));

        if (got == 0 || (number == 0 && got == MR_PAGE_SIZE && !mr_has_checksums(page)))
            return true;
        if (got != MR_PAGE_SIZE || !mr_checksum_is_right(page, number))
            return mr_fail(error,
                           "the cache %s is damaged (page %" PRId64 " fails its checksum); let "
                           "memberroles-syncd write it again",
                           path, number);
    }
}

bool mr_trust_age(const char *path, int64_t confirmed, int64_t now, int64_t max_age,
                  struct mr_error *error)
{
    if (max_age == MR_NEVER)
        return true;
    if (confirmed > mr_time_add(now, max_age < CLOCK_SLACK ? max_age : CLOCK_SLACK))
        return mr_fail(error,
                       "the cache %s was confirmed on %s, which is in the future, so its age is "
                       "unknown; correct the clock, or run memberroles-syncd",
                       path, mr_format_time(confirmed).text);
    if (now > mr_time_add(confirmed, max_age))
        return mr_fail(
            error,
            "the cache %s is too old: it was last confirmed on %s, and max_age is %s" MR_SEE_STATUS,
            path, mr_format_time(confirmed).text, mr_format_duration(max_age).text);
    return true;
}
