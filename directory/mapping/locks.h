/* The servers' own ways to lock, expire or confine a user: each mark of marks.h, read into facts.
 */
#ifndef MR_DIRECTORY_MAPPING_LOCKS_H
#define MR_DIRECTORY_MAPPING_LOCKS_H

#include "directory/mapping/policies.h"
#include "directory/mapping/record.h"

/* mrHost is already read. */
void mr_read_locks(struct mr_record *record, const struct mr_layout *layout,
                   const struct mr_entry *entry);
/* The values that mean something in a mark of this form, ending in NULL; or NULL if they are many.
 */
const char *const *mr_words_of_mark(enum mr_mark_form form);

#endif
