/* What the directory has and a roster has not. It is always reported, and --sync ends it.
 * A roster speaks only of what it has columns for, and never of those who run the directory. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_ABSENT_H
#define MR_ADMIN_COMMANDS_IMPORT_ABSENT_H

#include "admin/commands/import_state.h"

/* False if the directory cannot be read, or if --sync would take too much away. */
bool mr_import_absent(struct mr_import *import);

#endif
