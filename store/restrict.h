/* Applying only what an entry takes away, where its source may be out of date. Afterwards the cache
 * admits nobody whom either version would refuse.
 *
 * A group cannot simply lose a member, since that could lift a ban. So members on whom the versions
 * differ are moved to a node of their own, which is a member of the group and has a fault. The
 * evaluator gives nothing through such a node, and sees bans through it. In the same way, a node
 * stands between a user and the lists that only one version matches. */
#ifndef MR_STORE_RESTRICT_H
#define MR_STORE_RESTRICT_H

#include "store/store.h"

/* In each of these, a record of the kind MR_ABSENT stands for an entry that is gone. */

/* Unless `wholly` is set, it leaves out what could also refuse someone whom both versions admit:
 * a user's names, ids, shell and companies, and the members or facts of some groups. */
void mr_store_restrict(struct mr_store *store, const struct mr_record *other, bool wholly,
                       int64_t now);
/* Takes the record whole, with a user's lists, and ends any doubt about its members. */
void mr_store_take(struct mr_store *store, const struct mr_record *record);
/* Whether the entry has such a node. */
bool mr_store_is_in_doubt(struct mr_store *store, const char *key);

/* An entry and its members in doubt, on their way from one store to another. */
struct mr_carried {
    struct mr_record entry, doubt;
};

struct mr_carried mr_store_carry(struct mr_store *from, struct mr_arena *arena, const char *key);
void mr_store_put_carried(struct mr_store *to, const struct mr_carried *carried);
/* The entry with none of what is in doubt, and with all of it. To restrict by both is to restrict
 * by the entry as it is. */
void mr_carried_bounds(const struct mr_carried *carried, struct mr_record bounds[2]);

/* The strings of the first that are among the second, or that are not. */
struct mr_strings mr_strings_among(struct mr_arena *arena, const struct mr_strings *strings,
                                   const struct mr_strings *others, bool among);

#endif
