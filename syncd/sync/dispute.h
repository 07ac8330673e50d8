/* What one server's word on an entry is worth against those that the cache has. A word stands until
 * another replaces it. */
#ifndef MR_SYNCD_SYNC_DISPUTE_H
#define MR_SYNCD_SYNC_DISPUTE_H

#include "syncd/sync/arrival.h"

enum mr_weight {
    MR_SAYS_NOTHING, /* it adds nothing to what the cache has */
    MR_IS_LATE,
    MR_WITHDRAWS,    /* its server is late, and so its earlier word no longer stands */
    MR_STANDS_AGAIN, /* it is what its server said before, and it ends no other word */
    MR_STANDS,
};

/* Fills the pin with the other words that go on standing. It changes nothing in the draft. */
enum mr_weight mr_weigh(struct mr_arrival *arrival, struct mr_pin *pin);
/* Adds the new word if it stands, and asks the other servers again. Leaves pin->dn NULL if there is
 * no dispute. Call it before the row changes. */
void mr_complete_pin(struct mr_arrival *arrival, struct mr_pin *pin, enum mr_weight weight);

#endif
