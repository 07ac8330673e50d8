#include "store/publish.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/file_status.h"
#include "lib/cache/checksum.h"
#include "lib/cache/pulse.h"
#include "lib/cache/trust.h"

enum {
    BLOCK_SIZE = 64 * MR_PAGE_SIZE,
    READABLE = 0644,
    PRIVATE = 0600,
    /* Bytes. A full disk often has a few blocks left, which are too few for a change. */
    LEAST_ROOM = 64 << 10,
    /* Waiting for readers to leave a file is worth about as long as copying it would take. */
    PAUSE_NS = 500000,
    BYTES_PER_PAUSE = 1 << 20,
};

/* A run by root must not leave files that the daemon's own user cannot touch. */
static bool give_to_owner(const struct mr_publisher *publisher, int fd)
{
    struct stat folder;

    return geteuid() != 0 || (fstat(publisher->folder, &folder) == 0 &&
                              fchown(fd, folder.st_uid, folder.st_gid) == 0);
}

int mr_create_beside(const struct mr_publisher *publisher, const char *path)
{
    unlink(path);

    int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, PRIVATE);

    if (fd >= 0 && !give_to_owner(publisher, fd)) {
        close(fd);
        return -1;
    }
    return fd;
}

/* Nobody else can open the lock file, so nobody else can lock it. */
static bool take_lock(struct mr_publisher *publisher, struct mr_error *error)
{
    const int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;

    for (int attempt = 0; attempt < 100; attempt++) {
        struct stat opened;
        struct stat named;
        int fd = open(publisher->lock_path, flags | O_CREAT | O_EXCL, PRIVATE);

        if (fd >= 0)
            give_to_owner(publisher, fd);
        else if (errno == EEXIST && (fd = open(publisher->lock_path, flags)) < 0 && errno == ENOENT)
            continue;
        if (fd < 0)
            return mr_fail_errno(error, "cannot create %s; the daemon's user must own that folder",
                                 publisher->lock_path);
        if (flock(fd, LOCK_EX | LOCK_NB) != 0) {
            close(fd);
            break;
        }
        /* The last writer removes the file, perhaps after we opened it. */
        if (fstat(fd, &opened) == 0 && lstat(publisher->lock_path, &named) == 0 &&
            mr_is_same_file(&opened, &named)) {
            publisher->lock = fd;
            return true;
        }
        close(fd);
    }
    return mr_fail(error, "another memberroles-syncd is writing %s; stop it first",
                   publisher->path);
}

bool mr_publisher_open(struct mr_publisher *publisher, const char *path, struct mr_error *error)
{
    char copy[PATH_MAX];
    struct stat status;

    *publisher = (struct mr_publisher){.folder = -1, .lock = -1, .draft = -1};
    if (strlen(path) >= PATH_MAX)
        return mr_fail(error, "the cache's path is too long");
    (void)snprintf(publisher->path, sizeof publisher->path, "%s", path);
    (void)snprintf(publisher->draft_path, sizeof publisher->draft_path, "%s.new", path);
    (void)snprintf(publisher->lock_path, sizeof publisher->lock_path, "%s.lock", path);
    (void)snprintf(copy, sizeof copy, "%s", path);

    const char *folder = dirname(copy);

    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return mr_fail(error, "%s is not a regular file; name the cache file itself", path);
    if (mkdir(folder, 0755) == 0)
        chmod(folder, 0755);
    else if (errno != EEXIST)
        return mr_fail_errno(error, "cannot create the folder %s", folder);
    publisher->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (publisher->folder < 0 || fstat(publisher->folder, &status) != 0)
        return mr_fail_errno(error, "cannot open the folder %s", folder);
    if ((status.st_mode & (S_IWOTH | S_ISVTX)) == S_IWOTH)
        return mr_fail(error,
                       "anyone can write to %s, so readers would refuse a cache there; "
                       "chmod o-w it",
                       folder);
    if (!take_lock(publisher, error))
        return false;
    mr_draft_discard(publisher);
    return true;
}

void mr_publisher_close(struct mr_publisher *publisher)
{
    /* Without the lock, these names may be another writer's by now. */
    if (mr_publisher_is_in_place(publisher)) {
        mr_draft_discard(publisher);
        unlink(publisher->lock_path);
    }
    mr_overlay_free(&publisher->changes);
    if (publisher->draft >= 0)
        close(publisher->draft);
    if (publisher->lock >= 0)
        close(publisher->lock);
    if (publisher->folder >= 0)
        close(publisher->folder);
    publisher->lock = publisher->folder = publisher->draft = -1;
}

void mr_draft_discard(struct mr_publisher *publisher)
{
    unlink(publisher->draft_path);
    mr_overlay_free(&publisher->changes);
    if (publisher->draft >= 0)
        close(publisher->draft);
    publisher->draft = -1;
    publisher->state = MR_DRAFT_OWN;
    publisher->was_published = false;
}

static bool fail_to_write(const struct mr_publisher *publisher, struct mr_error *error)
{
    return mr_fail_errno(error, "cannot write %s, so the cache stays as it was",
                         publisher->draft_path);
}

static bool set_time(int fd, int64_t time)
{
    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = (time_t)time}};

    return futimens(fd, times) == 0;
}

static bool is_published(const struct mr_publisher *publisher, const struct stat *status)
{
    return mr_is_same_file(status, &publisher->published) &&
           status->st_size == publisher->published.st_size &&
           status->st_mtim.tv_sec == publisher->published.st_mtim.tv_sec &&
           status->st_mtim.tv_nsec == publisher->published.st_mtim.tv_nsec &&
           (status->st_mode & ALLPERMS) == READABLE;
}

/* Checks every page of a cache, and writes it to a descriptor unless that is -1. */
static bool verify(const struct mr_publisher *publisher, int fd, int copy, struct mr_error *error)
{
    unsigned char block[BLOCK_SIZE];
    struct stat status;
    bool ok = fstat(fd, &status) == 0 || fail_to_write(publisher, error);

    for (off_t at = 0; ok && at < status.st_size; at += BLOCK_SIZE) {
        off_t wanted = status.st_size - at < BLOCK_SIZE ? status.st_size - at : BLOCK_SIZE;
        bool whole = wanted % MR_PAGE_SIZE == 0 && pread(fd, block, BLOCK_SIZE, at) == wanted &&
                     (at > 0 || mr_has_checksums(block));

        for (off_t page = 0; whole && page < wanted; page += MR_PAGE_SIZE)
            whole = mr_checksum_is_right(block + page, (at + page) / MR_PAGE_SIZE);
        if (!whole)
            ok = mr_fail(error, "the cache %s was damaged or edited", publisher->path);
        else if (copy >= 0 && !mr_write_all(copy, block, (size_t)wanted, at))
            ok = fail_to_write(publisher, error);
    }
    return ok;
}

bool mr_adopt_cache(struct mr_publisher *publisher)
{
    struct mr_error ignored = {0};
    struct stat status;
    int fd = mr_trust_open(publisher->path, &status, &ignored);
    bool ok = fd >= 0 && verify(publisher, fd, -1, &ignored);

    publisher->in_step &= ok && is_published(publisher, &status);
    if (ok)
        publisher->published = status;
    if (fd >= 0)
        close(fd);
    return ok;
}

/* The kernel grants a write lease only if nobody else has the file open, and keeps them from
 * opening it until the lease ends. It would tell us of each attempt by SIGIO, which is fatal, so it
 * is given a signal that is ignored. A second link is somebody's backup. */
static bool take_lease(int fd)
{
    struct stat status;

    if (fcntl(fd, F_SETSIG, SIGURG) != 0 || fcntl(fd, F_SETLEASE, F_WRLCK) != 0)
        return false;
    if (fstat(fd, &status) == 0 && status.st_nlink == 1)
        return true;
    fcntl(fd, F_SETLEASE, F_UNLCK);
    errno = EMLINK;
    return false;
}

/* Logins that began before the last rename are over in a moment. */
static bool await_lease(const struct mr_publisher *publisher)
{
    for (off_t pauses = publisher->published.st_size / BYTES_PER_PAUSE;; pauses--) {
        if (take_lease(publisher->draft))
            return true;
        if (errno != EAGAIN || pauses == 0)
            return false;
        nanosleep(&(struct timespec){.tv_nsec = PAUSE_NS}, NULL);
    }
}

/* Ends the lease, if there is one. It is taken for the writes alone, since a reader that looked the
 * file up while it was the cache may only now get to open it, and would fail. Before and after,
 * such a reader finds a whole cache with its true age. */
static bool write_changes(struct mr_publisher *publisher, int64_t confirmed)
{
    bool ok = mr_overlay_write(&publisher->changes, publisher->draft) &&
              set_time(publisher->draft, confirmed);

    return (!publisher->was_published || fcntl(publisher->draft, F_SETLEASE, F_UNLCK) == 0) && ok;
}

static bool draft_is_in_place(const struct mr_publisher *publisher)
{
    struct stat opened;
    struct stat named;

    return fstat(publisher->draft, &opened) == 0 && lstat(publisher->draft_path, &named) == 0 &&
           mr_is_same_file(&opened, &named) && opened.st_nlink == 1;
}

/* Makes the draft's file the same as the cache, if it can be done without copying. */
static bool catch_up(struct mr_publisher *publisher)
{
    if (publisher->state == MR_DRAFT_OWN || !publisher->in_step ||
        !mr_cache_is_in_place(publisher) || !draft_is_in_place(publisher))
        return false;
    return publisher->state == MR_DRAFT_COPY ||
           ((!publisher->hides_draft || fchmod(publisher->draft, PRIVATE) == 0) &&
            await_lease(publisher) && write_changes(publisher, publisher->published.st_mtime));
}

static bool create_draft(struct mr_publisher *publisher, struct mr_error *error)
{
    publisher->draft = mr_create_beside(publisher, publisher->draft_path);
    publisher->was_published = false;
    return publisher->draft >= 0 || fail_to_write(publisher, error);
}

static bool copy_cache(struct mr_publisher *publisher, struct mr_error *error)
{
    struct stat status;
    int fd = mr_trust_open(publisher->path, &status, error);
    bool ok = fd >= 0 && verify(publisher, fd, publisher->draft, error) &&
              (fdatasync(publisher->draft) == 0 || fail_to_write(publisher, error));

    publisher->in_step = ok && is_published(publisher, &status);
    if (fd >= 0)
        close(fd);
    return ok;
}

bool mr_draft_begin(struct mr_publisher *publisher, bool copy, struct mr_error *error)
{
    if (!copy || !catch_up(publisher)) {
        mr_draft_discard(publisher);
        if (!create_draft(publisher, error) || (copy && !copy_cache(publisher, error)))
            return false;
    }
    if (!copy)
        return true;
    publisher->state = MR_DRAFT_COPY;
    if (mr_overlay_attach(&publisher->changes, publisher->draft, publisher->draft_path))
        return true;
    mr_draft_discard(publisher);
    return mr_fail_memory(error);
}

bool mr_draft_adopt(struct mr_publisher *publisher, int fd, const char *path,
                    struct mr_error *error)
{
    mr_draft_discard(publisher);
    publisher->draft = fd;
    return rename(path, publisher->draft_path) == 0 || fail_to_write(publisher, error);
}

static bool seal(int fd)
{
    unsigned char block[BLOCK_SIZE];

    for (off_t at = 0;; at += BLOCK_SIZE) {
        ssize_t got = TEMP_FAILURE_RETRY(pread(fd, block, BLOCK_SIZE, at));

        if (got <= 0)
            return got == 0;

        bool changed = false;

        for (off_t page = 0; page < got; page += MR_PAGE_SIZE)
            changed |= mr_set_checksum(block + page, (at + page) / MR_PAGE_SIZE);
        if (changed && !mr_write_all(fd, block, (size_t)got, at))
            return false;
        /* The disk can work while we go on, so that the final sync waits less. */
        if (changed)
            (void)sync_file_range(fd, at, got, SYNC_FILE_RANGE_WRITE);
    }
}

bool mr_prepare_file(int fd)
{
    return seal(fd) && fdatasync(fd) == 0;
}

/* Somebody has opened the draft since it was begun. They keep that file, and we take a copy. No
 * login does that, so from now on the draft is closed to them while it waits. */
static bool leave_draft(struct mr_publisher *publisher, struct mr_error *error)
{
    int opened = publisher->draft;
    bool ok = create_draft(publisher, error) && verify(publisher, opened, publisher->draft, error);

    close(opened);
    publisher->hides_draft = true;
    return ok;
}

static bool complete_draft(struct mr_publisher *publisher, int64_t confirmed,
                           struct mr_error *error)
{
    bool ok;

    mr_overlay_detach(&publisher->changes);
    if (publisher->state == MR_DRAFT_BEHIND)
        return mr_fail(error, "no draft of %s was begun", publisher->path);
    if (publisher->state == MR_DRAFT_OWN)
        ok = seal(publisher->draft) && set_time(publisher->draft, confirmed);
    else if (!publisher->was_published || take_lease(publisher->draft) ||
             leave_draft(publisher, error))
        ok = write_changes(publisher, confirmed);
    else
        return false;
    return (ok && fchmod(publisher->draft, READABLE) == 0 && fsync(publisher->draft) == 0) ||
           fail_to_write(publisher, error);
}

/* Has the draft and the cache that it was copied from change names. Returns a descriptor for the
 * latter; or -1, and then nothing has moved. */
static int exchange(const struct mr_publisher *publisher)
{
    struct stat status;

    if (publisher->state != MR_DRAFT_COPY || !publisher->in_step)
        return -1;

    int old = open(publisher->path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

    if (old < 0 || (fstat(old, &status) == 0 && mr_is_unchanged(&status, &publisher->published) &&
                    renameat2(AT_FDCWD, publisher->draft_path, AT_FDCWD, publisher->path,
                              RENAME_EXCHANGE) == 0))
        return old;
    close(old);
    return -1;
}

bool mr_draft_publish(struct mr_publisher *publisher, int64_t confirmed, struct mr_error *error)
{
    bool ok = complete_draft(publisher, confirmed, error);
    int old = ok ? exchange(publisher) : -1;

    ok = ok && (old >= 0 || rename(publisher->draft_path, publisher->path) == 0 ||
                fail_to_write(publisher, error));
    /* Until the folder is on disk, a power cut could bring the old file back as the cache. */
    if (ok &&
        (fstat(publisher->draft, &publisher->published) != 0 || fsync(publisher->folder) != 0))
        ok = mr_fail_errno(error, "cannot make sure that %s is on disk", publisher->path);
    if (old >= 0) {
        close(publisher->draft);
        publisher->draft = old;
        publisher->state = MR_DRAFT_BEHIND;
        publisher->was_published = true;
    }
    if (old < 0 || !ok)
        mr_draft_discard(publisher);
    return ok;
}

bool mr_publisher_is_in_place(const struct mr_publisher *publisher)
{
    struct stat opened;
    struct stat named;

    return publisher->lock >= 0 && fstat(publisher->lock, &opened) == 0 &&
           lstat(publisher->lock_path, &named) == 0 && mr_is_same_file(&opened, &named);
}

static bool has_room(const struct mr_publisher *publisher)
{
    /* With no draft at hand, the next change begins with a copy of the cache. */
    uint64_t needed =
        LEAST_ROOM + (uint64_t)(publisher->draft < 0 ? publisher->published.st_size : 0);
    struct statvfs disk;

    if (fstatvfs(publisher->folder, &disk) != 0)
        return true;

    /* Root may use the reserved blocks. Some file systems count no blocks, or no inodes. */
    uint64_t blocks = geteuid() == 0 ? disk.f_bfree : disk.f_bavail;

    return (disk.f_blocks == 0 || blocks * disk.f_frsize >= needed) &&
           (disk.f_files == 0 || disk.f_ffree > 0);
}

bool mr_publisher_can_write(const struct mr_publisher *publisher, struct mr_error *error)
{
    char copy[PATH_MAX];

    (void)snprintf(copy, sizeof copy, "%s", publisher->path);

    const char *folder = dirname(copy);

    if (!mr_publisher_is_in_place(publisher))
        return mr_fail(error, "%s is gone", publisher->lock_path);
    /* Any other failure may be that of a sandbox which does not know the call. */
    if (faccessat(AT_FDCWD, folder, W_OK, AT_EACCESS) != 0 && (errno == EROFS || errno == EACCES))
        return mr_fail_errno(error, "cannot write in %s", folder);
    return has_room(publisher) || mr_fail(error, "cannot write in %s: its disk is full", folder);
}

bool mr_cache_is_in_place(const struct mr_publisher *publisher)
{
    struct stat status;

    return lstat(publisher->path, &status) == 0 && is_published(publisher, &status);
}

bool mr_confirm(struct mr_publisher *publisher, int64_t confirmed)
{
    struct stat status;
    int fd = mr_trust_open(publisher->path, &status, &(struct mr_error){0});
    bool ok = fd >= 0 && is_published(publisher, &status) && set_time(fd, confirmed) &&
              fstat(fd, &publisher->published) == 0;

    if (fd >= 0)
        close(fd);
    return ok;
}

int mr_publish_status(const struct mr_publisher *publisher, const char *text,
                      struct mr_error *error)
{
    char path[PATH_MAX + 32];
    char draft[sizeof path + 4];

    (void)snprintf(path, sizeof path, "%s" MR_STATUS_SUFFIX, publisher->path);
    (void)snprintf(draft, sizeof draft, "%s.new", path);

    int fd = mr_create_beside(publisher, draft);

    /* The pulse starts while nobody else can open the file, and so nobody can be in its way. */
    if (fd >= 0 && mr_pulse_start(fd) && mr_write_all(fd, text, strlen(text), 0) &&
        fchmod(fd, READABLE) == 0 && rename(draft, path) == 0)
        return fd;
    mr_error_set_errno(error, "cannot write %s", path);
    unlink(draft);
    if (fd >= 0)
        close(fd);
    return -1;
}
