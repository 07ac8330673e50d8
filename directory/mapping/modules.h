/* What may stand between slapd's stored entries and its answers. No search can rule a backend or an
 * overlay out, and it may serve only a part of the tree. But each is configured by attributes of
 * its own, so a slapd that does not know those cannot run it. */
#ifndef MR_DIRECTORY_MAPPING_MODULES_H
#define MR_DIRECTORY_MAPPING_MODULES_H

#include "directory/mapping/layout.h"

/* The bits of layout->modules. With any of them, an event may differ from what a search gives. */
enum {
    MR_PROXIES = 1, /* entries may come from a server whose schema we cannot see */
    MR_RENAMES = 2,
    MR_COMPUTES = 4,
    MR_MERGES = 8, /* back_meta, which by default says nothing of a server that is down */
};

/* Sets layout->modules. Like the next, it may connect again, and no search may be open. */
bool mr_ask_modules(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error);
/* Finds those of the names that mean nothing to slapd. */
bool mr_find_undefined(struct mr_connection *connection, struct mr_arena *arena,
                       const struct mr_strings *names, struct mr_strings *undefined,
                       struct mr_error *error);
/* Fails if a proxy finds nothing with the filter for users or for groups, whatever the server
 * behind it has. That server may have the classes that the proxy lacks, so they cannot be left out.
 */
bool mr_check_filters_pass(const struct mr_layout *layout, struct mr_connection *connection,
                           struct mr_error *error);
/* The same for a proxy that serves only a subtree: it tests one group in each container. */
bool mr_check_subtrees(const struct mr_layout *layout, struct mr_connection *connection,
                       struct mr_error *error);
/* For each attribute of the published schema, since a module may have been loaded meanwhile. */
void mr_note_module(struct mr_layout *layout, const char *attribute);

/* A proxy with the rwm overlay drops an attribute that its schema lacks, until it has seen it once.
 * So everything is read twice there, and the first answer is thrown away. */
static inline bool mr_must_read_twice(const struct mr_layout *layout)
{
    return (layout->modules & MR_PROXIES) != 0 && (layout->modules & MR_RENAMES) != 0;
}

#endif
