#include "store/edges.h"

#include <stdlib.h>

enum {
    SOURCES = 8
};

struct mr_edge {
    int64_t member;
    int64_t rest; /* the group times SOURCES, plus the source */
};

_Static_assert((int)MR_BY_SIDE < (int)SOURCES, "each source must fit");

void mr_edges_add(struct mr_edges *edges, struct mr_sql *sql, int64_t member, int64_t group,
                  enum mr_source source)
{
    if (edges->count == edges->capacity) {
        size_t capacity = 2 * edges->capacity + 1024;
        struct mr_edge *items = reallocarray(edges->items, capacity, sizeof *items);

        mr_sql_check(sql, items == NULL ? SQLITE_NOMEM : SQLITE_OK);
        if (items == NULL)
            return;
        edges->items = items;
        edges->capacity = capacity;
    }
    edges->items[edges->count++] = (struct mr_edge){member, group * SOURCES + source};
}

static int in_order(const void *a, const void *b)
{
    const struct mr_edge *first = a;
    const struct mr_edge *second = b;

    if (first->member != second->member)
        return first->member < second->member ? -1 : 1;
    return (first->rest > second->rest) - (first->rest < second->rest);
}

void mr_edges_write(struct mr_edges *edges, struct mr_sql *sql)
{
    if (edges->count > 1)
        qsort(edges->items, edges->count, sizeof *edges->items, in_order);
    for (size_t i = 0; i < edges->count; i++)
        mr_sql_insert(sql, MR_INSERT_EDGE, "iii", edges->items[i].member,
                      edges->items[i].rest / SOURCES, edges->items[i].rest % SOURCES);
    mr_edges_free(edges);
}

void mr_edges_free(struct mr_edges *edges)
{
    free(edges->items);
    *edges = (struct mr_edges){0};
}
