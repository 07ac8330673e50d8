/* From each row of a roster to the company, the person and the types that it names. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_ROWS_H
#define MR_ADMIN_COMMANDS_IMPORT_ROWS_H

#include "admin/commands/import_state.h"

/* Plans those, and fills import->mentions. Memberships and statuses are only noted there, since
 * several rows may speak of them. A row that is refused gets its `problem`. */
void mr_import_rows(struct mr_import *import);

#endif
