/* An entry that is both a user and a group is a user, and has its group side as a second node,
 * which only bans. That node has no name and no gid, so it makes no other group ambiguous. Every
 * group that lists the entry by DN lists that node too, by an edge of the source MR_BY_SIDE.
 *
 * Its row has NULL for `kind`, and the kind in `side_kind`. To the releases 0.1.0 it is then no
 * entry: their daemons do not count it, and their modules answer as from a cache of their own. */
#ifndef MR_STORE_SIDES_H
#define MR_STORE_SIDES_H

#include "directory/mapping/record.h"
#include "store/sql.h"

/* The side of an entry, from its record as a group, in that record's arena. NULL if memory ran out.
 */
const struct mr_record *mr_side_of(const struct mr_record *group);
/* The key of the side of the entry with this key. NULL if memory ran out. */
const char *mr_side_key(struct mr_arena *arena, const char *key);

/* The rest is for store.c. These say whose side a node is, or with a side of 0 that the entry has
 * none; and that a group has begun or ceased to list an entry by DN. */
void mr_sides_set(struct mr_sql *sql, int64_t entry, int64_t side, bool fresh);
void mr_sides_list(struct mr_sql *sql, int64_t entry, int64_t group, bool listed);
/* Makes the edges of a draft that began empty. */
void mr_sides_finish_fresh(struct mr_sql *sql);

#endif
