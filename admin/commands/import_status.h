/* Switching the people and companies of a roster on and off, as its rows say. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_STATUS_H
#define MR_ADMIN_COMMANDS_IMPORT_STATUS_H

#include "admin/commands/import_state.h"

/* The values of mrStatus that an import sets, and so may lift. Both switch an entry off. */
#define MR_STATUS_LAPSED "lapsed"
#define MR_STATUS_ABSENT "absent"

/* Call it once every row is planned. */
void mr_import_statuses(struct mr_import *import);

#endif
