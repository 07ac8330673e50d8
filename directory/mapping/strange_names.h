/* A name is strange if a user has it, though we did not ask for it and the schema that we can see
 * gives no reason. The server says which of our names draws it, but not whether it is that
 * attribute's first name or a subtype's. So its values count as tagged ones of ours: they may take
 * something away, and never give. */
#ifndef MR_DIRECTORY_MAPPING_STRANGE_NAMES_H
#define MR_DIRECTORY_MAPPING_STRANGE_NAMES_H

#include "directory/mapping/record.h"

/* Asks the server about those of the user's strange names that the layout does not know yet. It
 * reads only that entry, so a search's visitor may call it. A refusal is no failure. */
bool mr_trace_strange_names(struct mr_layout *layout, struct mr_connection *connection,
                            const struct mr_entry *user, struct mr_error *error);

/* The user with such values under our names too. It is a fault if one has not been traced, or if
 * a tagged value would not take away all that a plain one does. */
struct mr_entry mr_place_strange_names(struct mr_record *record, const struct mr_layout *layout,
                                       const struct mr_entry *user);

#endif
