/* Entries to read again. No content is taken from a feed: each event only names an entry,
 * and the cache gets what a plain search then finds. No I/O. */
#ifndef MR_SYNCD_SYNC_QUEUE_H
#define MR_SYNCD_SYNC_QUEUE_H

#include "lib/base/map.h"

/* Why an entry is to be read. */
enum {
    MR_WAS_ADDED = 1,
    MR_WAS_CHANGED = 2, /* perhaps renamed */
    MR_WAS_DELETED = 4,
    MR_WAS_PUSHED = MR_WAS_ADDED | MR_WAS_CHANGED | MR_WAS_DELETED,
    MR_WAS_TRACED = 8,   /* the feed has named its former DN too, if it had one */
    MR_WITH_GROUPS = 16, /* read the groups that list this DN too */
    MR_AS_SAMPLE = 32,   /* nothing named it, so it should not have changed */
    MR_MAY_GIVE = 64,    /* unset if only a full read that was refused named it */
    MR_WAS_MOVED = 128,  /* the entry has left this DN for another */
    MR_WAS_MISSED = 256, /* a whole listing lacks it, or another entry shows that it has gone */
    MR_IS_ON = 1024,     /* where it has moved to */
    MR_AS_REVIEW = 512,  /* it is pinned, and nothing else has named it */
};

struct mr_change {
    const char *dn;
    unsigned why;
    int64_t uuid;  /* a digest of the one in the event, or 0 */
    int64_t since; /* when we heard of it, or of the change that made it worth reading */
};

/* Oldest first. A zeroed struct is empty. */
struct mr_queue {
    struct mr_change *items; /* from first to end */
    size_t first, end, capacity;
    int64_t since;
    struct mr_map places; /* DN to its index + 1 when it was added */
};

/* Copies the change in; one for a DN that is waiting is joined with it. False if something was
 * lost: the queue is too long, memory ran out, or one DN has two UUIDs. */
bool mr_queue_add(struct mr_queue *queue, const struct mr_change *change);
/* Moves up to so many of the oldest changes, and of the newest. False if something was lost. */
bool mr_queue_move(struct mr_queue *from, struct mr_queue *to, size_t oldest, size_t newest);
size_t mr_queue_length(const struct mr_queue *queue);
/* When we heard of the oldest, or MR_NEVER. */
int64_t mr_queue_since(const struct mr_queue *queue);
void mr_queue_clear(struct mr_queue *queue);

#endif
