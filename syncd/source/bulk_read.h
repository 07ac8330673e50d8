/* What to ask for when reading every user. Most schemas lack most marks, and slapd looks up each
 * name that it lacks anew for each attribute of each entry, which triples its work. */
#ifndef MR_SYNCD_SOURCE_BULK_READ_H
#define MR_SYNCD_SOURCE_BULK_READ_H

#include "syncd/source/server.h"

/* The layout's attributes for users, less those that this server is sure not to answer. The list
 * ends in NULL, and lasts as long as the layout. NULL if the server stopped answering. */
const char *const *mr_prepare_bulk_read(struct mr_connected_server *server, struct mr_error *error);

#endif
