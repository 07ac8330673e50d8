#include "lib/policy/graph.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/base/times.h"

struct mr_facts mr_plain_facts(enum mr_kind kind)
{
    return (struct mr_facts){
        .kind = kind,
        .name = "",
        .dn = "",
        .start = MR_ALWAYS,
        .end = MR_NEVER,
        .not_before = MR_ALWAYS,
        .not_after = MR_NEVER,
        .max_holders = -1,
        .gid = -1,
    };
}

struct mr_node *mr_graph_node(struct mr_graph *graph, int64_t id)
{
    struct mr_map_entry *entry = mr_map_add(&graph->indexes, &id, sizeof id);

    if (entry == NULL)
        return NULL;
    if (entry->value > 0)
        return graph->nodes[entry->value - 1];

    struct mr_node *node = mr_arena_array(&graph->arena, 1, sizeof *node);
    struct mr_node **nodes =
        mr_arena_grow(&graph->arena, graph->nodes, graph->count, sizeof(struct mr_node *));

    if (node == NULL || nodes == NULL)
        return NULL;
    node->id = id;
    node->index = graph->count;
    node->facts = mr_plain_facts(MR_ABSENT);
    graph->nodes = nodes;
    graph->nodes[graph->count++] = node;
    entry->value = (int64_t)graph->count;
    return node;
}

bool mr_graph_link(struct mr_graph *graph, const struct mr_link **list, int64_t id)
{
    if (*list != NULL && (*list)->node->id == id)
        return true;

    struct mr_link *link = mr_arena_array(&graph->arena, 1, sizeof *link);
    const struct mr_node *node = mr_graph_node(graph, id);

    if (link == NULL || node == NULL)
        return false;
    *link = (struct mr_link){node, *list};
    *list = link;
    return true;
}

void mr_graph_free(struct mr_graph *graph)
{
    mr_map_free(&graph->indexes);
    mr_arena_free(&graph->arena);
    *graph = (struct mr_graph){0};
}

bool mr_is_side_of(const struct mr_node *group, const struct mr_node *user)
{
    return group->is_side && strcmp(group->facts.dn, user->facts.dn) == 0;
}

const char *mr_kind_name(enum mr_kind kind)
{
    static const char *const names[MR_KINDS] = {
        "missing entry", "user", "company", "membership",  "type",
        "contact type",  "list", "role",    "entitlement",
    };

    return names[kind];
}

const char *mr_kind_plural(enum mr_kind kind)
{
    static const char *const names[MR_KINDS] = {
        "missing entries", "users", "companies", "memberships",  "types",
        "contact types",   "lists", "roles",     "entitlements",
    };

    return names[kind];
}

const char *mr_level_name(enum mr_level level)
{
    static const char *const names[MR_LEVELS] = {
        "none", "public", "registered", "member", "staff", "administrator",
    };

    return names[level];
}

enum mr_level mr_parse_level(const char *bytes, size_t length)
{
    for (enum mr_level level = MR_PUBLIC; level < MR_LEVELS; level++)
        if (mr_ascii_equal_bytes(bytes, length, mr_level_name(level)))
            return level;
    return MR_NO_LEVEL;
}
