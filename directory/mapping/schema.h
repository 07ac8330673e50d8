/* What slapd's own schema says about the attributes that a layout asks for. Other servers are asked
 * for everything, and answer by the names that were asked for. */
#ifndef MR_DIRECTORY_MAPPING_SCHEMA_H
#define MR_DIRECTORY_MAPPING_SCHEMA_H

#include "directory/mapping/layout.h"

/* Sets the layout's unlisted, aliases, explained and plain_classes, and forgets its strange names.
 * A server that hides its schema is no failure, but one that fails to send it is, since a mark
 * under a second name would then be lifted. */
bool mr_read_schema(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error);

/* slapd answers by an attribute's first name, whichever was asked for. This gives the entry with
 * such values under our names too. */
struct mr_entry mr_with_our_names(const struct mr_layout *layout, const struct mr_entry *entry);

/* Whether a user's classes can show that they are no group; and whether this user's fail to. */
bool mr_classes_tell_groups(const struct mr_layout *layout);
bool mr_may_be_group(const struct mr_layout *layout, const struct mr_entry *user);

/* Whether we asked for this attribute of a user, or the schema that we can see says why it came.
 * Always true of a server that is known not to be slapd, and of an export. */
bool mr_is_explained(const struct mr_layout *layout, const char *name);

#endif
