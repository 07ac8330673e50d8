#include "store/overlay.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/cache/checksum.h"

struct file {
    sqlite3_file base;
    struct mr_overlay *overlay;
    uint64_t attachment;
};

static struct mr_overlay *overlay_of(sqlite3_file *base)
{
    const struct file *file = (const struct file *)base;

    return file->attachment == file->overlay->attachments ? file->overlay : NULL;
}

static unsigned char *find_page(const struct mr_overlay *overlay, int64_t number)
{
    const struct mr_map_entry *place = mr_map_find(&overlay->places, &number, sizeof number);

    return place != NULL && place->value > 0 ? overlay->pages[place->value - 1].bytes : NULL;
}

/* NULL if memory ran out. */
static unsigned char *add_page(struct mr_overlay *overlay, int64_t number)
{
    struct mr_arena *arena = &overlay->places.arena;
    struct mr_map_entry *place = mr_map_add(&overlay->places, &number, sizeof number);

    if (place != NULL && place->value == 0) {
        struct mr_page page = {number, mr_arena_array(arena, 1, MR_PAGE_SIZE)};
        struct mr_page *pages = mr_arena_grow(arena, overlay->pages, overlay->count, sizeof page);

        if (page.bytes == NULL || pages == NULL)
            return NULL;
        overlay->pages = pages;
        pages[overlay->count++] = page;
        place->value = (int64_t)overlay->count;
    }
    return find_page(overlay, number);
}

/* Sealing a changed page would bless whatever damage it had, so each is checked as it is read. */
static int read_file(sqlite3_file *base, void *buffer, int amount, sqlite3_int64 offset)
{
    const struct mr_overlay *overlay = overlay_of(base);
    int64_t number = offset / MR_PAGE_SIZE;
    int64_t within = offset % MR_PAGE_SIZE;
    unsigned char stored[MR_PAGE_SIZE];

    if (overlay == NULL || within + amount > MR_PAGE_SIZE)
        return SQLITE_IOERR_READ;
    if (number >= overlay->length) {
        memset(buffer, 0, (size_t)amount);
        return SQLITE_IOERR_SHORT_READ;
    }

    const unsigned char *page = find_page(overlay, number);

    if (page == NULL && (TEMP_FAILURE_RETRY(pread(overlay->fd, stored, MR_PAGE_SIZE,
                                                  offset - within)) != MR_PAGE_SIZE ||
                         !mr_checksum_is_right(stored, number)))
        return SQLITE_CORRUPT;
    memcpy(buffer, (page != NULL ? page : stored) + within, (size_t)amount);
    return SQLITE_OK;
}

static int write_file(sqlite3_file *base, const void *buffer, int amount, sqlite3_int64 offset)
{
    struct mr_overlay *overlay = overlay_of(base);
    int64_t number = offset / MR_PAGE_SIZE;

    if (overlay == NULL || amount != MR_PAGE_SIZE || offset % MR_PAGE_SIZE != 0)
        return SQLITE_IOERR_WRITE;
    /* SQLite skips new pages that it has freed again, but they need sums too. */
    for (; overlay->length <= number; overlay->length++)
        if (add_page(overlay, overlay->length) == NULL)
            return SQLITE_NOMEM;

    unsigned char *page = add_page(overlay, number);

    if (page == NULL)
        return SQLITE_NOMEM;
    memcpy(page, buffer, MR_PAGE_SIZE);
    return SQLITE_OK;
}

static int truncate_file(sqlite3_file *base, sqlite3_int64 size)
{
    struct mr_overlay *overlay = overlay_of(base);

    if (overlay == NULL || size > overlay->length * MR_PAGE_SIZE)
        return SQLITE_IOERR_TRUNCATE;
    overlay->length = size / MR_PAGE_SIZE;
    return SQLITE_OK;
}

static int file_size(sqlite3_file *base, sqlite3_int64 *size)
{
    const struct mr_overlay *overlay = overlay_of(base);

    if (overlay == NULL)
        return SQLITE_IOERR_FSTAT;
    *size = overlay->length * MR_PAGE_SIZE;
    return SQLITE_OK;
}

static int do_nothing(sqlite3_file *base)
{
    (void)base;
    return SQLITE_OK;
}

static int skip(sqlite3_file *base, int how)
{
    (void)base, (void)how;
    return SQLITE_OK;
}

static int no_control(sqlite3_file *base, int operation, void *argument)
{
    (void)base, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *base, int flags, int *out)
{
    static const sqlite3_io_methods methods = {
        .iVersion = 1,
        .xClose = do_nothing,
        .xRead = read_file,
        .xWrite = write_file,
        .xTruncate = truncate_file,
        .xSync = skip,
        .xFileSize = file_size,
        .xLock = skip,
        .xUnlock = skip,
        .xFileControl = no_control,
        .xDeviceCharacteristics = do_nothing,
    };
    struct mr_overlay *overlay = vfs->pAppData;

    (void)name;
    base->pMethods = NULL;
    if ((flags & SQLITE_OPEN_MAIN_DB) == 0)
        return SQLITE_CANTOPEN;
    *(struct file *)base = (struct file){{&methods}, overlay, overlay->attachments};
    if (out != NULL)
        *out = flags;
    return SQLITE_OK;
}

static int full_name(sqlite3_vfs *vfs, const char *name, int size, char *out)
{
    (void)vfs;
    (void)snprintf(out, (size_t)size, "%s", name);
    return SQLITE_OK;
}

static int nothing_exists(sqlite3_vfs *vfs, const char *name, int flags, int *exists)
{
    (void)vfs, (void)name, (void)flags;
    *exists = 0;
    return SQLITE_OK;
}

bool mr_overlay_attach(struct mr_overlay *overlay, int fd, const char *path)
{
    struct stat status;

    mr_overlay_free(overlay);
    if (fstat(fd, &status) != 0)
        return false;
    overlay->fd = fd;
    overlay->length = status.st_size / MR_PAGE_SIZE;
    overlay->vfs = (sqlite3_vfs){
        .iVersion = 1,
        .szOsFile = sizeof(struct file),
        .mxPathname = 2 * PATH_MAX,
        .zName = path,
        .pAppData = overlay,
        .xOpen = open_file,
        .xAccess = nothing_exists,
        .xFullPathname = full_name,
    };
    return sqlite3_vfs_register(&overlay->vfs, 0) == SQLITE_OK;
}

void mr_overlay_detach(struct mr_overlay *overlay)
{
    if (overlay->vfs.zName != NULL)
        sqlite3_vfs_unregister(&overlay->vfs);
    overlay->vfs.zName = NULL;
    overlay->attachments++;
}

void mr_overlay_free(struct mr_overlay *overlay)
{
    mr_overlay_detach(overlay);
    mr_map_free(&overlay->places);
    overlay->pages = NULL;
    overlay->count = 0;
}

bool mr_write_all(int fd, const void *bytes, size_t length, int64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t put = TEMP_FAILURE_RETRY(
            pwrite(fd, (const char *)bytes + done, length - done, (off_t)offset + (off_t)done));

        if (put <= 0)
            return false;
        done += (size_t)put;
    }
    return true;
}

static bool write_page(int fd, unsigned char *bytes, int64_t number)
{
    mr_set_checksum(bytes, number);
    return mr_write_all(fd, bytes, MR_PAGE_SIZE, number * MR_PAGE_SIZE);
}

bool mr_overlay_write(struct mr_overlay *overlay, int fd)
{
    static const unsigned char no_header[MR_PAGE_SIZE];
    unsigned char *header = find_page(overlay, 0);

    /* Every commit changes the header. */
    if (header == NULL)
        return true;
    if (!mr_write_all(fd, no_header, sizeof no_header, 0))
        return false;
    for (const struct mr_page *page = overlay->pages; page < overlay->pages + overlay->count;
         page++)
        if (page->number > 0 && page->number < overlay->length &&
            !write_page(fd, page->bytes, page->number))
            return false;
    return ftruncate(fd, (off_t)(overlay->length * MR_PAGE_SIZE)) == 0 && write_page(fd, header, 0);
}
