/* Edges that are not by DN: memberUid, primary groups, containment and company_attribute.
 * Users and groups each store join keys, and an edge joins the two where a key is the same. The
 * cache's table of them is called `claim`. */
#ifndef MR_STORE_JOINS_H
#define MR_STORE_JOINS_H

#include "lib/base/text.h"
#include "lib/policy/graph.h"
#include "store/edges.h"

/* A zeroed struct is ready. */
struct mr_joins {
    struct mr_map changed[2]; /* ids of the groups, and of the users, that need joining */
    struct mr_text joined;
};

/* Stores a node's join keys. If they changed, its edges go, until mr_joins_join. */
void mr_joins_put(struct mr_joins *joins, struct mr_sql *sql, int64_t id, enum mr_kind kind,
                  const struct mr_strings *keys, bool fresh);
void mr_joins_join(struct mr_joins *joins, struct mr_sql *sql, struct mr_edges *edges);
void mr_joins_free(struct mr_joins *joins);

#endif
