/* What one server's word on an entry is worth against those that the cache has. A word stands until
 * another replaces it, and the row admits nobody whom a standing word refuses. */
#ifndef MR_SYNCD_SYNC_DISPUTE_H
#define MR_SYNCD_SYNC_DISPUTE_H

#include "syncd/sync/arrival.h"
#include "syncd/sync/pins.h"

enum mr_weight {
    MR_SAYS_NOTHING, /* its server is only late, or agrees with the row */
    MR_STANDS_AGAIN, /* it is what its server said before */
    MR_STANDS,
};

/* Puts the word among the entry's others. mr_keep_words stores the outcome. */
enum mr_weight mr_weigh(struct mr_arrival *arrival, struct mr_pin *pin);
void mr_keep_words(const struct mr_arrival *arrival, struct mr_pin *pin);
/* Restricts a row by the words in its pin, but for one server's if that is not NULL. */
void mr_restrict_by_pin(struct mr_machine *machine, const char *key,
                        const struct mr_server *except);
/* Counts the pins; and if asked, owes the reads that could end them. */
void mr_review_pins(struct mr_machine *machine, struct mr_store *store, bool read_again);

#endif
