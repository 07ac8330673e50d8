/* From the file that import is given to its rows. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_FILE_H
#define MR_ADMIN_COMMANDS_IMPORT_FILE_H

#include "admin/import/roster.h"
#include "admin/plan/run.h"

/* Reads the file that run->operand names. */
bool mr_import_read(struct mr_run *run, struct mr_roster *roster);

#endif
