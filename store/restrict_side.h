/* What store/restrict.h does, for the group side of a user; see store/sides.h. */
#ifndef MR_STORE_RESTRICT_SIDE_H
#define MR_STORE_RESTRICT_SIDE_H

#include "store/store.h"

/* Makes the entry's side take away all that either version's does. The side outlasts its user, so
 * that a ban stands until the entry is taken whole. */
void mr_restrict_side(struct mr_store *store, const struct mr_record *other, bool wholly,
                      int64_t now);

#endif
