/* What slapd's own schema says about the attributes that a layout asks for. Other servers are asked
 * for everything, and answer by the names that were asked for. */
#ifndef MR_DIRECTORY_MAPPING_SCHEMA_H
#define MR_DIRECTORY_MAPPING_SCHEMA_H

#include "directory/mapping/layout.h"

/* Sets the layout's unknown_attributes, possible_attributes and aliases. A server that hides its
 * schema is no failure. */
bool mr_read_schema(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error);

/* What to ask for when reading every user; it ends in NULL. Most schemas lack most marks, and slapd
 * looks up each name that it lacks anew for each attribute of each entry, which triples its work.
 * So those names are left out, unless the server could be a proxy. */
const char *const *mr_prepare_bulk_read(const struct mr_layout *layout,
                                        struct mr_connection *connection);

/* slapd answers by an attribute's first name, whichever was asked for. This gives the entry with
 * such values under our names too. */
struct mr_entry mr_with_our_names(const struct mr_layout *layout, const struct mr_entry *entry);

#endif
