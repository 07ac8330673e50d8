/* Which attributes are worth asking for when reading every user. Most schemas lack most marks, and
 * slapd looks up each name that it lacks anew for each attribute of each entry, which triples its
 * work. */
#ifndef MR_DIRECTORY_MAPPING_SCHEMA_H
#define MR_DIRECTORY_MAPPING_SCHEMA_H

#include "directory/mapping/layout.h"

/* The layout's attributes for users, less those that no user there can have. In any doubt it is
 * all of them. The list ends in NULL. */
const char *const *mr_possible_attributes(const struct mr_layout *layout,
                                          struct mr_connection *connection, struct mr_arena *arena);

#endif
