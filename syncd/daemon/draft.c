#include "syncd/daemon/draft.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "directory/ldap/deadline.h"
#include "lib/cache/checksum.h"
#include "lib/cache/trust.h"
#include "syncd/daemon/census.h"
#include "syncd/daemon/process.h"

static void keep_open(struct mr_daemon *d)
{
    if (d->published >= 0)
        close(d->published);
    d->published = open(d->publisher->path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
}

static int oldest_first(const void *a, const void *b)
{
    const struct mr_pin *first = a;
    const struct mr_pin *second = b;

    return first->since != second->since ? (first->since < second->since ? -1 : 1)
                                         : strcmp(first->dn, second->dn);
}

static void keep_pins(struct mr_daemon *d, struct mr_store *store)
{
    mr_arena_reset(&d->pins_arena);
    d->pins = d->machine.pins > 0 ? mr_pins_get(store, &d->pins_arena) : (struct mr_pins){0};
    if (d->pins.count > 0)
        qsort(d->pins.items, d->pins.count, sizeof d->pins.items[0], oldest_first);
}

bool mr_load_cache(struct mr_daemon *d, struct mr_error *error)
{
    struct mr_store cache;

    mr_store_open_published(&cache, d->publisher->path);

    bool usable = !cache.sql.failed && mr_adopt_cache(d->publisher);

    mr_machine_start(&d->machine, usable ? &cache : NULL);
    keep_pins(d, &cache);
    d->machine.has_cache &= !cache.sql.failed;

    /* A cache that is missing or damaged has no pins to defend, but one that we merely had no
     * memory to read may. */
    bool ok = !cache.sql.error.exhausted || mr_fail_memory(error);

    mr_store_close(&cache);
    if (d->machine.has_cache)
        keep_open(d);
    return ok;
}

void mr_drop_draft(struct mr_daemon *d)
{
    mr_store_close(&d->draft);
    if (mr_publisher_is_in_place(d->publisher))
        mr_draft_discard(d->publisher);
    d->has_draft = d->replaced = false;
}

void mr_lose_draft(struct mr_daemon *d, const struct mr_error *error)
{
    struct mr_store cache;

    d->why_unwritten = *error;
    mr_drop_draft(d);

    /* A cache that has only gone from its place is mr_heal's to put back. */
    bool has_cache = d->machine.has_cache && d->published >= 0 &&
                     (!mr_cache_is_in_place(d->publisher) || mr_adopt_cache(d->publisher));

    mr_store_open_published(&cache, d->publisher->path);
    mr_machine_lose_draft(&d->machine, has_cache ? &cache : NULL);
    mr_store_close(&cache);
}

static void open_draft(struct mr_daemon *d, bool begun, const struct mr_error *error)
{
    if (begun)
        mr_store_open(&d->draft, d->publisher->draft_path);
    else
        d->draft = (struct mr_store){.sql = {.failed = true, .error = *error}};
    d->has_draft = true;
}

static bool is_in_place(const struct mr_daemon *d, struct mr_error *error)
{
    return mr_publisher_is_in_place(d->publisher) ||
           mr_fail(error, "%s is gone", d->publisher->lock_path);
}

struct mr_store *mr_draft(struct mr_machine *machine)
{
    struct mr_daemon *d = (struct mr_daemon *)machine;
    struct mr_error error = {0};

    if (!d->has_draft)
        open_draft(d,
                   is_in_place(d, &error) &&
                       (mr_cache_is_in_place(d->publisher) ||
                        mr_fail(&error, "%s was changed by something else", d->publisher->path)) &&
                       mr_draft_begin(d->publisher, true, &error),
                   &error);
    return &d->draft;
}

void mr_draft_from(struct mr_daemon *d, int fd, const char *path)
{
    struct mr_error error = {0};
    bool in_place = is_in_place(d, &error);

    mr_store_close(&d->draft);
    d->replaced = true;
    if (!in_place)
        close(fd);
    open_draft(d, in_place && mr_draft_adopt(d->publisher, fd, path, &error), &error);
}

void mr_publish(struct mr_daemon *d, const struct mr_sync_action *action)
{
    struct mr_machine *m = &d->machine;
    struct mr_store *store = mr_draft(m);
    struct mr_error error = {0};

    if (!store->sql.failed)
        keep_pins(d, store);

    bool ok = is_in_place(d, &error) && mr_store_finish(store, &error);

    mr_store_close(store);
    d->has_draft = false;
    if (!ok || !mr_draft_publish(d->publisher,
                                 action->confirmed > MR_LONG_AGO ? mr_wall_of(m, action->confirmed)
                                                                 : d->publisher->published.st_mtime,
                                 &error)) {
        mr_lose_draft(d, &error);
        return;
    }
    keep_open(d);
    if (d->replaced)
        mr_announce(d);
    d->replaced = false;
    m->now = mr_clock();
    mr_machine_published(m, action);
}

void mr_confirm_cache(struct mr_daemon *d, int64_t confirmed)
{
    struct mr_error error = {0};

    if (mr_confirm(d->publisher, mr_wall_of(&d->machine, confirmed)))
        return;
    /* If it is in place, it is not ours to touch, and only a new file will do. */
    mr_error_set(&error, "cannot mark %s as confirmed", d->publisher->path);
    d->machine.has_cache &= !mr_cache_is_in_place(d->publisher);
    mr_lose_draft(d, &error);
}

static bool is_whole(const char *path, int fd)
{
    unsigned char page[MR_PAGE_SIZE];

    return pread(fd, page, sizeof page, 0) == sizeof page && mr_has_checksums(page) &&
           mr_trust_pages(path, fd, &(struct mr_error){0});
}

/* From our own descriptor, so that it needs no server, and keeps what only the cache knew. */
static bool put_back(struct mr_daemon *d, int64_t confirmed, struct mr_error *error)
{
    char path[PATH_MAX + 16];
    struct stat status;
    off_t at = 0;

    (void)snprintf(path, sizeof path, "%s.read", d->publisher->path);
    if (fstat(d->published, &status) != 0 || !is_whole(path, d->published))
        return false;

    int fd = mr_create_beside(d->publisher, path);

    while (fd >= 0 && at < status.st_size &&
           sendfile(fd, d->published, &at, (size_t)(status.st_size - at)) > 0)
        continue;
    return fd >= 0 && mr_draft_adopt(d->publisher, fd, path, error) && at == status.st_size &&
           mr_draft_publish(d->publisher, confirmed, error);
}

bool mr_heal(struct mr_daemon *d, struct mr_error *error)
{
    struct mr_publisher *publisher = d->publisher;
    bool has_lock = mr_publisher_is_in_place(publisher);
    struct stat before = publisher->published;

    if (has_lock && (!d->machine.has_cache || d->replaced || mr_cache_is_in_place(publisher)))
        return true;
    mr_drop_draft(d);
    if (!has_lock) {
        mr_publisher_close(publisher);
        has_lock = mr_publisher_open(publisher, d->config->cache_path, error);
        publisher->published = before;
    }
    if (has_lock) {
        mr_error_set(error, "%s or a file beside it was deleted or changed by something else",
                     publisher->path);
        mr_log(LOG_WARNING, "%s; putting it back", error->text);
        d->machine.has_cache = d->machine.has_cache && (mr_cache_is_in_place(publisher) ||
                                                        put_back(d, before.st_mtime, error));
        keep_open(d);
    }
    mr_lose_draft(d, error);
    return has_lock;
}
