/* One entry that was read, on its way to the draft. */
#ifndef MR_SYNCD_SYNC_ARRIVAL_H
#define MR_SYNCD_SYNC_ARRIVAL_H

#include "syncd/sync/batch.h"
#include "syncd/sync/pins.h"

struct mr_arrival {
    struct mr_machine *machine;
    struct mr_server *server;
    enum mr_lane lane;
    const struct mr_batch *batch;
    struct mr_wanted *item;
    struct mr_evidence evidence;
    struct mr_store *store;
    struct mr_record old; /* what the draft has */
    bool existed;         /* the draft has this DN, if only as a member of some group */
    struct mr_word word;
    /* Once it has been weighed. */
    struct mr_pin pin; /* the words from before it */
    bool repeats;      /* one of them is the same, and from the same server */
};

/* Owes the read of an entry because of this one. Nothing is given until that is done too. */
static inline void mr_name(const struct mr_arrival *a, struct mr_server *server, enum mr_lane lane,
                           const char *dn, unsigned why)
{
    mr_owe_entry(a->machine, server, lane,
                 &(struct mr_change){dn, why, .since = a->item->change.since});
}

/* Applies one item of a read that has ended. If it is `partial`, it can only take away. */
void mr_apply_entry(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                    const struct mr_batch *batch, struct mr_wanted *item, bool partial);

#endif
