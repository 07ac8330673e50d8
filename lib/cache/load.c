#include "lib/cache/load.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/dn.h"
#include "lib/base/times.h"
#include "lib/cache/format.h"
#include "lib/cache/legacy.h"
#include "lib/policy/hours.h"
#include "lib/policy/member_ends.h"

#define NODE_COLUMNS(FIRST, NEXT) MR_FACT_COLUMNS(FIRST, NEXT) NEXT(overfull) NEXT(id)
#define SELECT_NODE(needs) "SELECT " NODE_COLUMNS(MR_SQL_FIRST, MR_SQL_NEXT) "," needs " FROM node"
#define SELECT_ONE(needs) SELECT_NODE(needs) " WHERE id=?1"
#define SELECT_ALL(needs) SELECT_NODE(needs) MR_SCANS("node")
#define POSITION(column) COLUMN_##column,

enum column {
    NODE_COLUMNS(POSITION, POSITION) COLUMN_needs
};

struct row {
    struct mr_cache *cache;
    struct mr_graph *graph;
    sqlite3_stmt *statement;
};

static const char *text_in(const struct row *row, int column, const char *absent)
{
    const char *text = mr_cache_text(row->cache, row->statement, column);

    if (text != NULL && (text = mr_arena_string(&row->graph->arena, text)) == NULL)
        mr_cache_out_of_memory(row->cache);
    return text == NULL ? absent : text;
}

static int64_t number_in(const struct row *row, int column, int64_t absent)
{
    int type = sqlite3_column_type(row->statement, column);

    if (type == SQLITE_INTEGER)
        return sqlite3_column_int64(row->statement, column);
    if (type != SQLITE_NULL)
        mr_cache_damaged(row->cache, "a number is no number");
    return absent;
}

/* A number from 0 to most, with NULL as 0. */
static int small_in(const struct row *row, int column, int most)
{
    int64_t number = number_in(row, column, 0);

    if (number >= 0 && number <= most)
        return (int)number;
    mr_cache_damaged(row->cache, "a number is out of range");
    return 0;
}

static void read_links(struct mr_cache *cache, struct mr_graph *graph, const char *sql, int64_t id,
                       const struct mr_link **list)
{
    sqlite3_stmt *statement = mr_cache_query_id(cache, sql, id);

    while (mr_cache_row(cache, statement))
        if (!mr_graph_link(graph, list, sqlite3_column_int64(statement, 0)))
            mr_cache_out_of_memory(cache);
}

/* Each link goes to the head of its list, so the lists come out in the order of ids. */
static const char groups_sql[] = "SELECT grp FROM edge WHERE member=?1 ORDER BY grp DESC";
static const char scopes_sql[] = "SELECT target FROM scope WHERE node=?1 ORDER BY target DESC";

static void add_end(const struct row *row, struct mr_node *group, int64_t member, int64_t end)
{
    if (!mr_add_member_end(row->graph, group, member, end))
        mr_cache_out_of_memory(row->cache);
}

/* The id of the entry that has this DN's key, and its kind. */
static sqlite3_stmt *query_dn(struct mr_cache *cache, const char *key)
{
    sqlite3_stmt *statement = mr_cache_query_text(
        cache, "SELECT id,kind FROM node WHERE dn_hash=?2 AND coalesce(dn_key,lower(dn))=?1", key);

    sqlite3_bind_int(statement, 2, (int32_t)mr_hash(key, strlen(key)));
    return statement;
}

/* A membership that lists a company for a time does so by the id of the entry. */
static void read_side(const struct row *row, struct mr_node *side, enum mr_kind kind,
                      const char *key)
{
    side->is_side = true;
    side->facts.kind = kind;
    if (kind != MR_COMPANY)
        return;

    sqlite3_stmt *statement = query_dn(row->cache, key + strspn(key, "!"));

    while (mr_cache_row(row->cache, statement))
        side->listed_as = sqlite3_column_int64(statement, 0);
}

/* Reads what the bits call for. Few nodes have any, so the rest are spared these columns. */
static void read_needs(const struct row *main, struct mr_node *node, int64_t needs)
{
    struct mr_cache *cache = main->cache;
    struct mr_facts *facts = &node->facts;
    struct row row = {
        cache, main->graph,
        mr_cache_query_id(cache,
                          "SELECT hours,only_bans,own_ends,side_kind,dn_key FROM node WHERE id=?1",
                          node->id)};

    if (!mr_cache_row(cache, row.statement))
        return;
    if ((needs & MR_NEEDS_HOURS) != 0 && !mr_are_hours(facts->hours = text_in(&row, 0, NULL)))
        mr_cache_damaged(cache, "logon hours cannot be read");
    if ((needs & MR_NEEDS_ONLY_BANS) != 0)
        facts->only_bans = text_in(&row, 1, "");
    if (facts->only_bans != NULL && small_in(&row, 3, MR_KINDS - 1) > MR_USER)
        read_side(&row, node, (enum mr_kind)small_in(&row, 3, MR_KINDS - 1), text_in(&row, 4, ""));
    if ((needs & MR_NEEDS_OWN_ENDS) != 0)
        facts->end = number_in(&row, 2, MR_NEVER);
    if ((needs & ~(int64_t)MR_KNOWN_NEEDS) != 0)
        facts->fault = MR_UNKNOWN_NEED;
    if ((needs & MR_NEEDS_MEMBER_ENDS) == 0)
        return;
    row.statement =
        mr_cache_query_id(cache, "SELECT member,ends FROM member_end WHERE grp=?1", node->id);
    while (mr_cache_row(cache, row.statement))
        add_end(&row, node, number_in(&row, 0, 0), number_in(&row, 1, MR_ALWAYS));
}

/* Gives a node what it has beyond the columns that every cache has. */
static void read_rest(const struct row *row, struct mr_node *node)
{
    int64_t needs = number_in(row, COLUMN_needs, 0);

    if (node->facts.scoped)
        read_links(row->cache, row->graph, scopes_sql, node->id, &node->scopes);
    if (needs != 0)
        read_needs(row, node, needs);
    if (node->facts.kind == MR_ABSENT && node->facts.off == NULL)
        node->facts.off = "it does not exist";

    const char *lines = mr_legacy_decode(&node->facts, node->scopes != NULL);

    if ((needs & MR_NEEDS_MEMBER_ENDS) == 0)
        mr_legacy_load_ends(row->cache, row->graph, node, lines);
    mr_order_member_ends(node);
}

static void read_node(struct mr_cache *cache, struct mr_graph *graph, sqlite3_stmt *statement)
{
    struct row row = {cache, graph, statement};
    struct mr_facts facts = {0};

    facts.kind = (enum mr_kind)small_in(&row, COLUMN_kind, MR_KINDS - 1);
    facts.name = text_in(&row, COLUMN_name, "");
    facts.dn = text_in(&row, COLUMN_dn, "");
    facts.off = text_in(&row, COLUMN_off, NULL);
    facts.fault = text_in(&row, COLUMN_fault, NULL);
    facts.level = (enum mr_level)small_in(&row, COLUMN_level, MR_LEVELS - 1);
    facts.start = number_in(&row, COLUMN_starts, MR_ALWAYS);
    facts.end = number_in(&row, COLUMN_ends, MR_NEVER);
    facts.grace_days = small_in(&row, COLUMN_grace_days, MR_MAX_GRACE_DAYS);
    facts.not_before = number_in(&row, COLUMN_not_before, MR_ALWAYS);
    facts.not_after = number_in(&row, COLUMN_not_after, MR_NEVER);
    facts.not_before_mark = text_in(&row, COLUMN_not_before_mark, "");
    facts.not_after_mark = text_in(&row, COLUMN_not_after_mark, "");
    facts.hosts = text_in(&row, COLUMN_hosts, NULL);
    facts.domains = text_in(&row, COLUMN_domains, NULL);
    facts.scoped = number_in(&row, COLUMN_scoped, 0) != 0;
    facts.max_holders = number_in(&row, COLUMN_max_holders, -1);
    facts.gid = number_in(&row, COLUMN_gid, -1);

    bool overfull = number_in(&row, COLUMN_overfull, 0) != 0;
    struct mr_node *node = mr_graph_node(graph, number_in(&row, COLUMN_id, 0));

    if (node == NULL) {
        mr_cache_out_of_memory(cache);
        return;
    }
    node->facts = facts;
    node->overfull = overfull;
    graph->names_hosts |= facts.hosts != NULL;
    read_rest(&row, node);
}

/* Gives facts and edges to every node that has none yet, and so to all that they lead to. */
static bool complete(struct mr_cache *cache, struct mr_graph *graph)
{
    const char *sql = MR_WITH_NEEDS(cache, SELECT_ONE);

    while (graph->loaded < graph->count && !cache->failed) {
        struct mr_node *node = graph->nodes[graph->loaded++];
        sqlite3_stmt *statement = mr_cache_query_id(cache, sql, node->id);

        if (!mr_cache_row(cache, statement))
            return !cache->failed && mr_cache_damaged(cache, "an edge leads nowhere");
        read_node(cache, graph, statement);
        read_links(cache, graph, groups_sql, node->id, &node->up);
    }
    return !cache->failed;
}

static bool read_policy(struct mr_cache *cache, struct mr_policy *policy)
{
    sqlite3_stmt *statement = mr_cache_query(cache, "SELECT key,value FROM meta" MR_SCANS("meta"));
    int found = 0;

    while (mr_cache_row(cache, statement)) {
        const char *key = mr_cache_text(cache, statement, 0);
        bool *flag = NULL;

        if (key != NULL && strcmp(key, "lapsed_stay_registered") == 0)
            flag = &policy->lapsed_stay_registered;
        else if (key != NULL && strcmp(key, "roles_only_through_types") == 0)
            flag = &policy->roles_only_through_types;
        else if (key != NULL && strcmp(key, "ignore_group_members") == 0)
            policy->ignore_group_members = true;
        else if (key != NULL && strcmp(key, "groups_max_age") == 0)
            policy->groups_max_age = sqlite3_column_int64(statement, 1);
        if (flag != NULL) {
            *flag = sqlite3_column_int(statement, 1) != 0;
            found++;
        }
    }
    return !cache->failed && (found == 2 || mr_cache_damaged(cache, "its rules are missing"));
}

bool mr_load_basics(struct mr_cache *cache, struct mr_graph *graph, bool entitlements)
{
    if (entitlements)
        read_links(cache, graph, groups_sql, MR_EDGE_FROM_LEVELS, &graph->granted_to_levels);
    read_links(cache, graph, groups_sql, MR_EDGE_FROM_UNSURE, &graph->unsure);
    return read_policy(cache, &graph->policy) && complete(cache, graph);
}

const struct mr_node *mr_load_node(struct mr_cache *cache, struct mr_graph *graph, int64_t id)
{
    const struct mr_node *node = mr_graph_node(graph, id);

    if (node == NULL)
        mr_cache_out_of_memory(cache);
    return complete(cache, graph) ? node : NULL;
}

static void mark_namesakes(struct mr_cache *cache, struct mr_graph *graph)
{
    sqlite3_stmt *statement = mr_cache_query_id(
        cache,
        "SELECT node.id FROM (SELECT name FROM name WHERE kind=?1 GROUP BY name HAVING count(*)>1)"
        " AS shared CROSS JOIN name ON name.name=shared.name AND name.kind=?1"
        " CROSS JOIN node ON node.id=name.node WHERE name.name=node.name" MR_SCANS("name"),
        MR_USER);

    while (mr_cache_row(cache, statement)) {
        struct mr_node *node = mr_graph_node(graph, sqlite3_column_int64(statement, 0));

        if (node == NULL)
            mr_cache_out_of_memory(cache);
        else
            node->namesake = true;
    }
}

bool mr_load_all(struct mr_cache *cache, struct mr_graph *graph)
{
    sqlite3_stmt *statement = mr_cache_query(cache, MR_WITH_NEEDS(cache, SELECT_ALL));

    while (mr_cache_row(cache, statement))
        read_node(cache, graph, statement);
    graph->loaded = graph->count;
    statement = mr_cache_query(
        cache, "SELECT member,grp FROM edge WHERE member>0 ORDER BY member DESC,grp DESC" MR_SCANS(
                   "edge"));
    while (mr_cache_row(cache, statement)) {
        struct mr_node *node = mr_graph_node(graph, sqlite3_column_int64(statement, 0));

        if (node == NULL || !mr_graph_link(graph, &node->up, sqlite3_column_int64(statement, 1)))
            mr_cache_out_of_memory(cache);
    }
    mark_namesakes(cache, graph);
    return mr_load_basics(cache, graph, true);
}

/* The statement gives an id and a kind for each candidate. */
static bool read_matches(struct mr_cache *cache, struct mr_graph *graph, sqlite3_stmt *statement,
                         struct mr_name *name)
{
    int64_t id = 0;

    name->matches = 0;
    name->node = NULL;
    while (mr_cache_row(cache, statement)) {
        int64_t kind = sqlite3_column_int64(statement, 1);

        if (kind > 0 && kind < MR_KINDS && (name->kinds & MR_KIND(kind)) != 0) {
            id = sqlite3_column_int64(statement, 0);
            name->matches++;
        }
    }
    if (name->matches == 1)
        name->node = mr_load_node(cache, graph, id);
    if (name->node != NULL && (name->kinds & MR_KIND(name->node->facts.kind)) == 0)
        mr_cache_damaged(cache, "a name leads to another kind of entry");
    return !cache->failed;
}

bool mr_load_name(struct mr_cache *cache, struct mr_graph *graph, struct mr_name *name)
{
    return read_matches(
        cache, graph,
        mr_cache_query_text(cache, "SELECT node,kind FROM name WHERE name=?1", name->text), name);
}

/* The DN comes first: otherwise whoever may name a group could give it another group's DN. */
static bool load_dn_or_name(struct mr_cache *cache, struct mr_graph *graph, struct mr_name *name)
{
    const char *key = NULL;

    if (strchr(name->text, '=') != NULL)
        key = mr_dn_key(&graph->arena, name->text, strlen(name->text), mr_fold_with_libc);
    if (graph->arena.failed)
        return mr_cache_out_of_memory(cache);
    if (key != NULL &&
        (!read_matches(cache, graph, query_dn(cache, key), name) || name->matches > 0))
        return !cache->failed;
    return mr_load_name(cache, graph, name);
}

bool mr_load_rule(struct mr_cache *cache, struct mr_graph *graph, struct mr_rule *rule)
{
    for (size_t i = 0; i < rule->count; i++)
        for (size_t j = 0; j < rule->conditions[i].count; j++)
            if (!load_dn_or_name(cache, graph, &rule->conditions[i].names[j]))
                return false;
    return rule->target.text == NULL ? !cache->failed
                                     : load_dn_or_name(cache, graph, &rule->target);
}

/* Entitlements, each once. The value in `seen` is whether it is granted to a level. */
struct descent {
    struct mr_map seen;
    struct mr_map_entry **queue;
    size_t count;
};

static void descend_to(struct mr_cache *cache, struct descent *descent, int64_t id)
{
    struct mr_map_entry *entry = mr_map_add(&descent->seen, &id, sizeof id);

    if (entry != NULL && descent->seen.count == descent->count)
        return;
    descent->queue = mr_arena_grow(&descent->seen.arena, descent->queue, descent->count,
                                   sizeof(struct mr_map_entry *));
    if (entry == NULL || descent->queue == NULL)
        mr_cache_out_of_memory(cache);
    else
        descent->queue[descent->count++] = entry;
}

static int64_t id_in(const struct mr_map_entry *entry)
{
    int64_t id;

    memcpy(&id, entry->key, sizeof id);
    return id;
}

static int by_id_downward(const void *a, const void *b)
{
    int64_t first = id_in(*(struct mr_map_entry *const *)a);
    int64_t second = id_in(*(struct mr_map_entry *const *)b);

    return (first < second) - (first > second);
}

/* Finds all the entitlements that lead to those in the queue. One of them may list thousands of
 * users, so it gives up, with false, once loading all that levels grant would have been cheaper. */
static bool descend(struct mr_cache *cache, struct descent *descent)
{
    const size_t few = 8; /* also the rows that cost as much as loading one node */
    sqlite3_stmt *granted = mr_cache_query_id(cache, groups_sql, MR_EDGE_FROM_LEVELS);
    size_t rows = 0;

    for (size_t i = 0; i < few; i++)
        if (!mr_cache_row(cache, granted))
            return false;
    for (size_t i = 0; i < descent->count && !cache->failed; i++) {
        struct mr_map_entry *entry = descent->queue[i];
        sqlite3_stmt *members = mr_cache_query_id(
            cache, "SELECT member,kind FROM edge LEFT JOIN node ON id=member WHERE grp=?1",
            id_in(entry));

        while (mr_cache_row(cache, members)) {
            entry->value |= sqlite3_column_int64(members, 0) == MR_EDGE_FROM_LEVELS;
            if (sqlite3_column_int64(members, 1) == MR_ENTITLEMENT)
                descend_to(cache, descent, sqlite3_column_int64(members, 0));
            if (++rows % few == 0 && !mr_cache_row(cache, granted))
                return false;
        }
    }
    return !cache->failed;
}

bool mr_load_granted(struct mr_cache *cache, struct mr_graph *graph, const struct mr_rule *rule,
                     const struct mr_link **granted)
{
    struct descent descent = {0};

    *granted = NULL;
    for (const struct mr_condition *c = rule->conditions; c < rule->conditions + rule->count; c++)
        for (size_t i = 0; c->kind == MR_ENTITLEMENT && i < c->count && !cache->failed; i++)
            if (c->names[i].node != NULL)
                descend_to(cache, &descent, c->names[i].node->id);
    if (descent.count > 0 && !descend(cache, &descent)) {
        read_links(cache, graph, groups_sql, MR_EDGE_FROM_LEVELS, granted);
    } else if (descent.count > 0) {
        qsort(descent.queue, descent.count, sizeof(struct mr_map_entry *), by_id_downward);
        for (size_t i = 0; i < descent.count; i++)
            if (descent.queue[i]->value && !mr_graph_link(graph, granted, id_in(descent.queue[i])))
                mr_cache_out_of_memory(cache);
    }
    mr_map_free(&descent.seen);
    return complete(cache, graph);
}
