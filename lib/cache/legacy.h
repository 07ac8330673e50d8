/* Release 0.1.0 had no place for logon hours, members' ends or "only bans", and kept them in
 * columns that mean something else. Its files are still read, and store/legacy.c writes the same
 * encodings for its readers. Whoever reads a row takes them out here, so that no other code meets
 * them. */
#ifndef MR_CACHE_LEGACY_H
#define MR_CACHE_LEGACY_H

#include "lib/cache/reader.h"
#include "lib/policy/graph.h"

/* In `off`, before the hours. A reader that does not know of them therefore refuses the user. */
#define MR_LEGACY_HOURS "this program is too old to read its logon hours: "
/* In the `domains` of a group that is no company, before a time, a space and a member's DN. */
#define MR_LEGACY_END "UNTIL "

/* Gives each of the facts its one meaning. has_scopes says whether the node has rows in the table
 * scope. Returns the lines that had members' ends, or NULL. */
const char *mr_legacy_decode(struct mr_facts *facts, bool has_scopes);

struct mr_legacy_end {
    int64_t time;
    const char *dn; /* as the group spelt it, with no NUL after it */
    size_t length;  /* 0 if the line cannot be read */
};

/* Takes the next of those lines. False when there are no more. */
bool mr_legacy_next_end(const char **lines, struct mr_legacy_end *end);
/* Gives the group the ends in those lines, which may be NULL. */
void mr_legacy_load_ends(struct mr_cache *cache, struct mr_graph *graph, struct mr_node *group,
                         const char *lines);

#endif
