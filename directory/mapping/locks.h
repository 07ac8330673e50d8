/* The servers' own ways to lock, expire or confine a user: each mark of marks.h, read into facts.
 */
#ifndef MR_DIRECTORY_MAPPING_LOCKS_H
#define MR_DIRECTORY_MAPPING_LOCKS_H

#include "directory/mapping/policies.h"
#include "directory/mapping/record.h"

/* mrHost is already read. */
void mr_read_locks(struct mr_record *record, const struct mr_layout *layout,
                   const struct mr_entry *entry);
/* Whether some mark depends on this attribute; and whether one that this user has does. */
bool mr_serves_a_mark(const char *name);
bool mr_serves_own_mark(const struct mr_layout *layout, const struct mr_entry *user,
                        const char *name);
/* The values that mean something in a mark of this form, ending in NULL; or NULL if they are many.
 */
const char *const *mr_words_of_mark(enum mr_mark_form form);

#endif
