/* What to ask for when reading every user. Most schemas lack most marks, and slapd looks up each
 * name that it lacks anew for each attribute of each entry, which triples its work. */
#ifndef MR_SYNCD_SOURCE_BULK_READ_H
#define MR_SYNCD_SOURCE_BULK_READ_H

#include "syncd/source/server.h"

/* Gives the layout's attributes for users, less those that this server is sure not to answer. The
 * list ends in NULL, and lasts as long as the layout. */
bool mr_prepare_bulk_read(struct mr_connected_server *server, const char *const **attributes,
                          struct mr_error *error);

#endif
