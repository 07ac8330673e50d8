/* From an entry to a record. This reads names, status and terms, and leaves the rest to locks.h,
 * members.h and posix.h. */
#ifndef MR_DIRECTORY_MAPPING_MAPPING_H
#define MR_DIRECTORY_MAPPING_MAPPING_H

#include "directory/mapping/record.h"

/* A bad value never fails this: it becomes a fault or a warning. False if memory ran out. */
bool mr_record_make(struct mr_record *record, const struct mr_layout *layout,
                    const struct mr_entry *as_sent, bool is_user);

#endif
