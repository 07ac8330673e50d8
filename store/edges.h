/* Edges that are found while a query is under way, and so must wait to be inserted. */
#ifndef MR_STORE_EDGES_H
#define MR_STORE_EDGES_H

#include "lib/policy/graph.h"
#include "store/sql.h"

/* Its values are the member, the group and the source. */
#define MR_INSERT_EDGE "INSERT OR IGNORE INTO edge VALUES(?,?,?)"

/* A zeroed struct is empty. */
struct mr_edges {
    struct mr_edge *items;
    size_t count, capacity;
};

void mr_edges_add(struct mr_edges *edges, struct mr_sql *sql, int64_t member, int64_t group,
                  enum mr_source source);
/* Inserts those that the table lacks, and empties the struct. */
void mr_edges_write(struct mr_edges *edges, struct mr_sql *sql);
void mr_edges_free(struct mr_edges *edges);

#endif
