/* Words are kept by DN. This is what a move of an entry does to them. */
#ifndef MR_SYNCD_SYNC_MOVES_H
#define MR_SYNCD_SYNC_MOVES_H

#include "syncd/sync/arrival.h"

/* For an entry that the followed server has at a new DN. If it lacks what another said of it at the
 * old one, the move must not shake that word off. If it does not, the move is the later word on
 * both DNs. */
void mr_bring_words(const struct mr_arrival *arrival, struct mr_pin *pin);
/* Whether a group differs from the cache's only in listing entries that are not there. refint
 * leaves the version as it was, so nothing else shows that its server is late for their move or
 * deletion. */
bool mr_only_lists_the_gone(const struct mr_arrival *arrival);
/* For a pin that ends. Its words have also restricted their entry at any other DN. */
void mr_name_moved(const struct mr_arrival *arrival);

#endif
