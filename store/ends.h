/* A group's rows in the table member_end. */
#ifndef MR_STORE_ENDS_H
#define MR_STORE_ENDS_H

#include "directory/mapping/record.h"
#include "store/sql.h"

/* Adds them to the record. */
void mr_ends_read(struct mr_sql *sql, int64_t group, struct mr_record *record);
/* Removes them, and returns true, unless they are the same as the record's. */
bool mr_ends_clear_unless(struct mr_sql *sql, int64_t group, const struct mr_record *record);
void mr_ends_add(struct mr_sql *sql, int64_t group, int64_t member, int64_t end);

#endif
