#include "syncd/sync/queue.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/times.h"

/* Past this, memory is better spent on a full read. */
enum {
    LONGEST = 200000
};

size_t mr_queue_length(const struct mr_queue *queue)
{
    return queue->end - queue->first;
}

int64_t mr_queue_since(const struct mr_queue *queue)
{
    return queue->end > queue->first ? queue->since : MR_NEVER;
}

/* In a queue it is a copy of our own. */
static void free_dn(const struct mr_change *change)
{
    union {
        const char *in;
        char *out;
    } dn = {change->dn};

    free(dn.out);
}

void mr_queue_clear(struct mr_queue *queue)
{
    for (size_t i = queue->first; i < queue->end; i++)
        free_dn(&queue->items[i]);
    free(queue->items);
    mr_map_free(&queue->places);
    *queue = (struct mr_queue){0};
}

static struct mr_change *find(const struct mr_queue *queue, const char *dn)
{
    const struct mr_map_entry *place = mr_map_find(&queue->places, dn, strlen(dn));
    size_t index = place != NULL ? (size_t)place->value - 1 : SIZE_MAX;

    return index >= queue->first && index < queue->end && strcmp(queue->items[index].dn, dn) == 0
               ? &queue->items[index]
               : NULL;
}

bool mr_queue_add(struct mr_queue *queue, const struct mr_change *change)
{
    struct mr_change *waiting = find(queue, change->dn);

    if (change->since < mr_queue_since(queue))
        queue->since = change->since;
    if (waiting != NULL) {
        waiting->why =
            (waiting->why | change->why) & ~((waiting->why ^ change->why) & MR_AS_REVIEW);
        waiting->since = change->since < waiting->since ? change->since : waiting->since;
        waiting->uuid = waiting->uuid != 0 ? waiting->uuid : change->uuid;
        return change->uuid == 0 || change->uuid == waiting->uuid;
    }
    if (queue->end == queue->capacity) {
        size_t capacity = 2 * queue->capacity + 4;
        struct mr_change *items = reallocarray(queue->items, capacity, sizeof *items);

        if (items == NULL)
            return false;
        queue->items = items;
        queue->capacity = capacity;
    }

    struct mr_map_entry *place = mr_queue_length(queue) < LONGEST
                                     ? mr_map_add(&queue->places, change->dn, strlen(change->dn))
                                     : NULL;
    char *dn = place != NULL ? strdup(change->dn) : NULL;

    if (dn == NULL)
        return false;
    queue->items[queue->end] = *change;
    queue->items[queue->end++].dn = dn;
    place->value = (int64_t)queue->end;
    return true;
}

static bool move_one(struct mr_change *change, struct mr_queue *to)
{
    bool kept = mr_queue_add(to, change);

    free_dn(change);
    return kept;
}

bool mr_queue_move(struct mr_queue *from, struct mr_queue *to, size_t oldest, size_t newest)
{
    bool whole = true;

    for (size_t i = 0; i < oldest && from->end > from->first; i++)
        whole &= move_one(&from->items[from->first++], to);
    for (size_t i = 0; i < newest && from->end > from->first; i++)
        whole &= move_one(&from->items[--from->end], to);
    from->since = MR_NEVER;
    for (size_t i = from->first; i < from->end; i++)
        if (from->items[i].since < from->since)
            from->since = from->items[i].since;
    if (from->places.count < 4 * mr_queue_length(from))
        return whole;

    /* The map forgets nothing, so the rest starts afresh. */
    struct mr_queue rest = {0};

    for (size_t i = from->first; i < from->end; i++)
        whole &= mr_queue_add(&rest, &from->items[i]);
    mr_queue_clear(from);
    *from = rest;
    return whole;
}
