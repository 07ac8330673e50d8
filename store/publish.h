/* The cache's files: the lock that makes us the one writer, the draft, and the rename that
 * publishes it. Readers see a whole old file or a whole new one, whenever we are killed.
 *
 * A small change writes little because two files take turns. The one that was the cache becomes
 * the next draft, and gets the pages that it lacks once nobody has it open. */
#ifndef MR_STORE_PUBLISH_H
#define MR_STORE_PUBLISH_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

#include "lib/base/error.h"
#include "store/overlay.h"

enum mr_draft_state {
    MR_DRAFT_OWN,    /* there is none, or SQLite writes to its file directly */
    MR_DRAFT_COPY,   /* its file is as the cache was, and SQLite writes to the overlay */
    MR_DRAFT_BEHIND, /* its file is the previous cache, and lacks the overlay's pages */
};

struct mr_publisher {
    char path[PATH_MAX];
    char draft_path[PATH_MAX + 16];
    char lock_path[PATH_MAX + 16];
    int folder, lock, draft; /* descriptors, or -1 */
    struct stat published;   /* the file that we last published or confirmed */
    enum mr_draft_state state;
    struct mr_overlay changes;
    bool in_step;       /* the draft derives from `published` */
    bool was_published; /* so readers may have the draft's file open */
    bool hides_draft;
};

/* Makes the folder if need be and takes the lock. Either way, call mr_publisher_close. */
bool mr_publisher_open(struct mr_publisher *publisher, const char *path, struct mr_error *error);
void mr_publisher_close(struct mr_publisher *publisher);

/* Starts the draft, in place of any other: empty, or as a copy of the cache, which only
 * mr_store_open may open. Straight after publishing a copy, this costs only what that changed,
 * unless the previous cache is still open somewhere, in this process too. */
bool mr_draft_begin(struct mr_publisher *publisher, bool copy, struct mr_error *error);
/* Makes a file from mr_create_beside the draft, in place of any other. It takes the descriptor. */
bool mr_draft_adopt(struct mr_publisher *publisher, int fd, const char *path,
                    struct mr_error *error);
void mr_draft_discard(struct mr_publisher *publisher);
/* confirmed is when the directory was known to be as the draft says. */
bool mr_draft_publish(struct mr_publisher *publisher, int64_t confirmed, struct mr_error *error);

/* Whether the cache is sealed, and every page has the right sum. If so, it becomes the file that
 * mr_confirm expects. */
bool mr_adopt_cache(struct mr_publisher *publisher);
/* Records, without rewriting it, that the cache was still right at that time. False if the file
 * is no longer the one we know, or is not ours to touch. */
bool mr_confirm(struct mr_publisher *publisher, int64_t confirmed);

/* Whether the folder and the lock file are still the ones that were opened. */
bool mr_publisher_is_in_place(const struct mr_publisher *publisher);
/* Whether, besides, the folder would take the next change. It finds that out without writing. */
bool mr_publisher_can_write(const struct mr_publisher *publisher, struct mr_error *error);
/* Whether the cache is still the file that we last published or confirmed. */
bool mr_cache_is_in_place(const struct mr_publisher *publisher);

/* An empty private file in the cache's folder, in place of any other of that name; or -1. */
int mr_create_beside(const struct mr_publisher *publisher, const char *path);
/* Sets every page's checksum and syncs the file, so that publishing it later writes little. Any
 * thread may call it. */
bool mr_prepare_file(int fd);

/* Replaces the status file. Returns a descriptor that carries the daemon's pulse, or -1. */
int mr_publish_status(const struct mr_publisher *publisher, const char *text,
                      struct mr_error *error);

#endif
