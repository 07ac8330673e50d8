/* Duplicates: a person with a new address, or a company with a new spelling, looks like a new one.
 * A near certainty stops the row, since a second account would also be free of the first one's
 * bans. A mere likeness is a note. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_ALIKE_H
#define MR_ADMIN_COMMANDS_IMPORT_ALIKE_H

#include "admin/commands/import_state.h"

/* Refuses or notes each new person and company that looks like another. */
void mr_import_compare(struct mr_import *import);

#endif
