/* What the readers of release 0.1.0 need. After an upgrade they may stay loaded for months, and
 * they see no column or table that came later. So each later fact is also written into a column
 * that they do read, in a form that makes them refuse rather than admit. docs/cache.md lists these
 * forms, and lib/cache/legacy.h takes them out again. */
#ifndef MR_STORE_LEGACY_H
#define MR_STORE_LEGACY_H

#include "directory/mapping/record.h"
#include "lib/cache/legacy.h"
#include "lib/policy/hours.h"
#include "store/sql.h"

struct mr_legacy_room {
    char off[sizeof MR_LEGACY_HOURS + MR_HALF_HOURS];
};

/* Adds the forms of hours and of "only bans" to facts that are about to be written. */
void mr_legacy_encode(struct mr_facts *facts, struct mr_legacy_room *room);

/* Writes the forms of all members' ends. They touch both the group's row and the member's, so
 * this comes after every row is written. */
void mr_legacy_write_ends(struct mr_sql *sql);
/* Call it before a group's rows leave the table member_end. */
void mr_legacy_forget_ends(struct mr_sql *sql, int64_t group);
/* Adds the ends in the lines from mr_legacy_decode to the record. */
void mr_legacy_read_ends(const char *lines, struct mr_record *record);

#endif
