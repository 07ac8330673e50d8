#include "store/joins.h"

#include <string.h>

#include "store/row.h"

enum side {
    GROUPS,
    USERS
};

_Static_assert(MR_BY_MEMBER_UID == 1 && MR_BY_COMPANY_ATTRIBUTE == 5, "the SQL spells these out");

/* For each key, the nodes that have it: the map's value is the number, from 1, of the first. */
struct claimants {
    struct mr_map firsts;
    struct claimant {
        int64_t node;
        int64_t next;
    } * items;
    size_t count;
};

/* "" if it has none. The text lasts until the next call. */
static const char *stored_keys(struct mr_sql *sql, int64_t side, int64_t id)
{
    sqlite3_stmt *statement =
        mr_sql_query(sql, "SELECT keys FROM claim WHERE side=?1 AND node=?2", "ii", side, id);

    return mr_sql_row(sql, statement) ? mr_sql_text(sql, statement, 0) : "";
}

static bool is_member_uid(const char *key)
{
    return key[0] == '0' + MR_BY_MEMBER_UID;
}

/* The values in a map of a group's keys are masks of these. */
enum {
    BEFORE = 1,
    NOW = 2
};

static void mark_keys(struct mr_sql *sql, struct mr_map *all, const char *keys, int64_t when)
{
    const char *key;
    size_t length;

    while ((key = mr_next_line(&keys, &length)) != NULL) {
        struct mr_map_entry *entry = mr_map_add(all, key, length);

        if (entry == NULL)
            mr_sql_check(sql, SQLITE_NOMEM);
        else
            entry->value |= when;
    }
}

/* A user may have several names, and the group may list any of them. */
static bool lists_user(struct mr_sql *sql, const struct mr_map *all, int64_t user)
{
    const char *keys = stored_keys(sql, USERS, user);
    const char *key;
    size_t length;

    while ((key = mr_next_line(&keys, &length)) != NULL) {
        const struct mr_map_entry *entry = mr_map_find(all, key, length);

        if (is_member_uid(key) && entry != NULL && (entry->value & NOW) != 0)
            return true;
    }
    return false;
}

static void join_name(struct mr_sql *sql, const struct mr_map *all, int64_t group, const char *name)
{
    sqlite3_stmt *users =
        mr_sql_query(sql, "SELECT node FROM name WHERE name=?1 AND kind=1", "t", name);

    while (mr_sql_row(sql, users)) {
        int64_t user = sqlite3_column_int64(users, 0);

        mr_sql_run(sql,
                   lists_user(sql, all, user)
                       ? "INSERT OR IGNORE INTO edge VALUES(?1,?2,1)"
                       : "DELETE FROM edge WHERE member=?1 AND grp=?2 AND source=1",
                   "ii", user, group);
    }
}

/* If only memberUid values came or went, changes the edges of the users with those names, and
 * returns true. */
static bool join_by_names(struct mr_sql *sql, int64_t group, const char *before, const char *now)
{
    struct mr_map all = {0};
    bool only_names = true;

    mark_keys(sql, &all, before, BEFORE);
    mark_keys(sql, &all, now, NOW);
    for (size_t i = 0; i < all.capacity; i++)
        if (all.slots[i] != NULL && all.slots[i]->value != (BEFORE | NOW))
            only_names &= is_member_uid(all.slots[i]->key);
    for (size_t i = 0; only_names && i < all.capacity; i++)
        if (all.slots[i] != NULL && all.slots[i]->value != (BEFORE | NOW))
            join_name(sql, &all, group, all.slots[i]->key + 1);
    mr_map_free(&all);
    return only_names;
}

void mr_joins_put(struct mr_joins *joins, struct mr_sql *sql, int64_t id, enum mr_kind kind,
                  const struct mr_strings *keys, bool fresh)
{
    int64_t side = kind == MR_USER ? USERS : GROUPS;
    const char *joined = mr_join(sql, &joins->joined, keys, 0);
    /* In a fresh draft, joining every group covers every user. */
    bool must_join = !fresh || side == GROUPS;

    if (!fresh) {
        const char *before = stored_keys(sql, side, id);

        if (strcmp(before, joined != NULL ? joined : "") == 0)
            return;
        must_join = side == USERS || !join_by_names(sql, id, before, joined);
        mr_sql_run(sql, "DELETE FROM claim WHERE side=?1 AND node=?2", "ii", side, id);
        if (must_join)
            mr_sql_run(sql,
                       side == USERS ? "DELETE FROM edge WHERE member=?1 AND source BETWEEN 1 AND 5"
                                     : "DELETE FROM edge WHERE grp=?1 AND source BETWEEN 1 AND 5",
                       "i", id);
    }
    if (joined == NULL)
        return;
    mr_sql_insert(sql, "INSERT INTO claim VALUES(?,?,?)", "iit", side, id, joined);
    if (must_join && mr_map_add(&joins->changed[side], &id, sizeof id) == NULL)
        mr_sql_check(sql, SQLITE_NOMEM);
}

static void collect(struct mr_sql *sql, struct claimants *all, int64_t side, int64_t id)
{
    sqlite3_stmt *statement =
        mr_sql_query(sql, "SELECT keys FROM claim WHERE side=?1 AND node=?2", "ii", side, id);

    while (mr_sql_row(sql, statement)) {
        const char *keys = mr_sql_text(sql, statement, 0);
        const char *key;
        size_t length;

        while ((key = mr_next_line(&keys, &length)) != NULL) {
            struct mr_map_entry *first = mr_map_add(&all->firsts, key, length);

            all->items =
                mr_arena_grow(&all->firsts.arena, all->items, all->count, sizeof *all->items);
            if (first == NULL || all->items == NULL) {
                mr_sql_check(sql, SQLITE_NOMEM);
                return;
            }
            all->items[all->count++] = (struct claimant){id, first->value};
            first->value = (int64_t)all->count;
        }
    }
}

/* One pass over the other side serves all the nodes that changed. */
static void join(struct mr_sql *sql, struct mr_edges *edges, const struct claimants *all,
                 int64_t side)
{
    sqlite3_stmt *statement = mr_sql_query(
        sql, "SELECT node,keys FROM claim WHERE side=1-?1" MR_SCANS("claim"), "i", side);

    while (mr_sql_row(sql, statement)) {
        int64_t other = sqlite3_column_int64(statement, 0);
        const char *keys = mr_sql_text(sql, statement, 1);
        const char *key;
        size_t length;

        while ((key = mr_next_line(&keys, &length)) != NULL) {
            const struct mr_map_entry *first = mr_map_find(&all->firsts, key, length);

            for (int64_t i = first == NULL ? 0 : first->value; i > 0; i = all->items[i - 1].next) {
                int64_t node = all->items[i - 1].node;

                mr_edges_add(edges, sql, side == USERS ? node : other, side == USERS ? other : node,
                             (enum mr_source)(key[0] - '0'));
            }
        }
    }
}

void mr_joins_join(struct mr_joins *joins, struct mr_sql *sql, struct mr_edges *edges)
{
    for (int64_t side = GROUPS; side <= USERS; side++) {
        const struct mr_map *changed = &joins->changed[side];
        struct claimants all = {0};

        for (size_t i = 0; i < changed->capacity; i++) {
            int64_t id;

            if (changed->slots[i] != NULL) {
                memcpy(&id, changed->slots[i]->key, sizeof id);
                collect(sql, &all, side, id);
            }
        }
        if (all.items != NULL)
            join(sql, edges, &all, side);
        mr_map_free(&all.firsts);
    }
}

void mr_joins_free(struct mr_joins *joins)
{
    mr_map_free(&joins->changed[GROUPS]);
    mr_map_free(&joins->changed[USERS]);
    mr_text_free(&joins->joined);
}
