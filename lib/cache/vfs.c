#include "lib/cache/vfs.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/cache/checksum.h"

/* SQLite keeps the pointer to the VFS, so whatever links this file
 * into a shared object needs -z nodelete. */
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_rwlock_t fork_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static sqlite3_vfs vfs;
static char vfs_name[48];

struct file {
    sqlite3_file base;
    int fd;
    bool sealed;
};

static int read_exactly(const struct file *file, void *buffer, int amount, sqlite3_int64 offset)
{
    ssize_t got = TEMP_FAILURE_RETRY(pread(file->fd, buffer, (size_t)amount, offset));

    if (got < 0)
        return errno == ENOMEM ? SQLITE_IOERR_NOMEM : SQLITE_IOERR_READ;
    /* SQLite would go on with zeros, but a whole file has no short page. */
    return got < amount ? SQLITE_IOERR_DATA : SQLITE_OK;
}

/* SQLite reads the header, and some releases read long values, in pieces smaller than a page. */
static int read_file(sqlite3_file *base, void *buffer, int amount, sqlite3_int64 offset)
{
    struct file *file = (struct file *)base;
    unsigned char whole[MR_PAGE_SIZE];
    unsigned char *page = amount == MR_PAGE_SIZE ? buffer : whole;
    sqlite3_int64 within = offset % MR_PAGE_SIZE;

    if (offset > 0 && !file->sealed)
        return read_exactly(file, buffer, amount, offset);

    int result = read_exactly(file, page, MR_PAGE_SIZE, offset - within);

    if (result != SQLITE_OK)
        return result;
    if (offset == 0)
        file->sealed = mr_has_checksums(page);
    if (!file->sealed)
        return read_exactly(file, buffer, amount, offset);
    if (within + amount > MR_PAGE_SIZE || !mr_checksum_is_right(page, offset / MR_PAGE_SIZE))
        return SQLITE_IOERR_DATA;
    if (page != buffer)
        memcpy(buffer, page + within, (size_t)amount);
    return SQLITE_OK;
}

static int file_size(sqlite3_file *base, sqlite3_int64 *size)
{
    struct stat status;

    if (fstat(((struct file *)base)->fd, &status) != 0)
        return SQLITE_IOERR_FSTAT;
    *size = status.st_size;
    return SQLITE_OK;
}

static int close_file(sqlite3_file *base)
{
    (void)base;
    return SQLITE_OK;
}

static int skip_lock(sqlite3_file *base, int level)
{
    (void)base, (void)level;
    return SQLITE_OK;
}

static int no_control(sqlite3_file *base, int operation, void *argument)
{
    (void)base, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int characteristics(sqlite3_file *base)
{
    (void)base;
    return SQLITE_IOCAP_IMMUTABLE;
}

/* The "name" is the descriptor's number. */
static int open_file(sqlite3_vfs *self, const char *name, sqlite3_file *base, int flags, int *out)
{
    /* A file that is read-only and immutable is never written, synced or asked about locks. */
    static const sqlite3_io_methods methods = {
        .iVersion = 1,
        .xClose = close_file,
        .xRead = read_file,
        .xFileSize = file_size,
        .xLock = skip_lock,
        .xUnlock = skip_lock,
        .xFileControl = no_control,
        .xDeviceCharacteristics = characteristics,
    };
    int64_t fd;

    (void)self;
    base->pMethods = NULL;
    if ((flags & SQLITE_OPEN_MAIN_DB) == 0 || (flags & SQLITE_OPEN_READONLY) == 0 || name == NULL ||
        !mr_parse_integer(name, strlen(name), &fd))
        return SQLITE_CANTOPEN;
    *(struct file *)base = (struct file){.base.pMethods = &methods, .fd = (int)fd};
    if (out != NULL)
        *out = flags;
    return SQLITE_OK;
}

static int full_name(sqlite3_vfs *self, const char *name, int size, char *out)
{
    (void)self;
    (void)snprintf(out, (size_t)size, "%s", name);
    return SQLITE_OK;
}

static int nothing_exists(sqlite3_vfs *self, const char *name, int flags, int *exists)
{
    (void)self, (void)name, (void)flags;
    *exists = 0;
    return SQLITE_OK;
}

static void before_fork(void)
{
    pthread_rwlock_wrlock(&fork_lock);
}

static void in_child(void)
{
    fork_lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
}

static void set_up(void)
{
    /* Several copies of this file, of different releases, may share one SQLite. */
    (void)snprintf(vfs_name, sizeof vfs_name, "memberroles-%p", (void *)&vfs);
    vfs = (sqlite3_vfs){
        .iVersion = 1,
        .szOsFile = sizeof(struct file),
        .mxPathname = 32,
        .zName = vfs_name,
        .xOpen = open_file,
        .xAccess = nothing_exists,
        .xFullPathname = full_name,
    };
    pthread_atfork(before_fork, mr_vfs_leave, in_child);
}

void mr_vfs_enter(void)
{
    pthread_once(&once, set_up);
    pthread_rwlock_rdlock(&fork_lock);
}

void mr_vfs_leave(void)
{
    pthread_rwlock_unlock(&fork_lock);
}

int mr_vfs_open(int fd, sqlite3 **db)
{
    char name[16];
    int result;

    *db = NULL;
    pthread_once(&once, set_up);
    if (sqlite3_vfs_find(vfs_name) == NULL && (result = sqlite3_vfs_register(&vfs, 0)) != SQLITE_OK)
        return result;
    (void)snprintf(name, sizeof name, "%d", fd);
    result = sqlite3_open_v2(
        name, db, SQLITE_OPEN_READONLY | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_PRIVATECACHE, vfs_name);
    return result != SQLITE_OK ? result : sqlite3_extended_result_codes(*db, 1);
}

void mr_vfs_resume(sqlite3 *db, int fd)
{
    struct file *file = NULL;

    sqlite3_file_control(db, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    if (file != NULL)
        file->fd = fd;
}
