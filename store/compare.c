#include "store/compare.h"

#include <string.h>

#include "lib/base/bounds.h"

static bool same_value(sqlite3_stmt *a, sqlite3_stmt *b, int column)
{
    int type = sqlite3_column_type(a, column);

    if (type != sqlite3_column_type(b, column))
        return false;
    if (type == SQLITE_NULL || type == SQLITE_INTEGER)
        return sqlite3_column_int64(a, column) == sqlite3_column_int64(b, column);

    const void *first = sqlite3_column_blob(a, column);
    const void *second = sqlite3_column_blob(b, column);
    int length = sqlite3_column_bytes(a, column);

    return length == sqlite3_column_bytes(b, column) &&
           (length == 0 || (first && second && memcmp(first, second, (size_t)length) == 0));
}

struct cursor {
    struct mr_sql *sql;
    sqlite3_stmt *statement;
    bool more;
};

static void advance(struct cursor *cursor)
{
    cursor->more = mr_sql_row(cursor->sql, cursor->statement);
}

static int64_t owner_at(const struct cursor *cursor)
{
    return cursor->more ? sqlite3_column_int64(cursor->statement, 0) : INT64_MAX;
}

static bool same_row(const struct cursor *a, const struct cursor *b)
{
    bool same = a->more && b->more;

    /* A column that only one release has shows in the tables' text. */
    for (int i = 0;
         same && i < sqlite3_column_count(a->statement) && i < sqlite3_column_count(b->statement);
         i++)
        same = same_value(a->statement, b->statement, i);
    return same;
}

/* The query's first column is the node that a row belongs to, and it orders the rows. */
static void compare(struct mr_store *old, struct mr_store *new, const char *query,
                    struct mr_differences *differences)
{
    struct cursor a = {&old->sql, mr_sql_query(&old->sql, query, ""), true};
    struct cursor b = {&new->sql, mr_sql_query(&new->sql, query, ""), true};

    for (advance(&a), advance(&b); a.more || b.more;) {
        int64_t owner = owner_at(&a) < owner_at(&b) ? owner_at(&a) : owner_at(&b);

        if (same_row(&a, &b)) {
            advance(&a);
            advance(&b);
            continue;
        }
        if (owner <= 0)
            differences->other = true;
        else if (mr_map_add(&differences->nodes, &owner, sizeof owner) == NULL)
            mr_sql_check(&new->sql, SQLITE_NOMEM);
        while (a.more && owner_at(&a) == owner)
            advance(&a);
        while (b.more && owner_at(&b) == owner)
            advance(&b);
    }
}

void mr_store_compare(struct mr_store *old, struct mr_store *new,
                      struct mr_differences *differences)
{
    /* Names, and the edges that join keys make, follow from these. */
    static const char *const queries[] = {
        "SELECT 0,sql FROM sqlite_master ORDER BY name" MR_SCANS("sqlite_master"),
        "SELECT 0,* FROM meta WHERE key NOT "
        "IN('server','position','known','applied','changed')ORDER BY "
        "key" MR_SCANS("meta"),
        "SELECT * FROM node ORDER BY id" MR_SCANS("node"),
        "SELECT * FROM scope ORDER BY node,target" MR_SCANS("scope"),
        "SELECT grp,member FROM edge WHERE source=0 ORDER BY grp,member" MR_SCANS("edge"),
        "SELECT member,grp FROM edge WHERE source=6 ORDER BY member,grp" MR_SCANS("edge"),
        "SELECT node,keys FROM claim WHERE side=0 ORDER BY node" MR_SCANS("claim"),
        "SELECT node,keys FROM claim WHERE side=1 ORDER BY node" MR_SCANS("claim"),
    };

    for (size_t i = 0; i < MR_COUNT(queries) && !old->sql.failed; i++)
        compare(old, new, queries[i], differences);
    if (old->sql.earlier == 0)
        compare(old, new, "SELECT * FROM member_end ORDER BY grp,member" MR_SCANS("member_end"),
                differences);
    if (old->sql.has_notes)
        compare(old, new,
                "SELECT key,topic,value FROM note WHERE topic IN(1,4) ORDER BY key,topic" MR_SCANS(
                    "note"),
                differences);
    differences->other |= old->sql.failed || new->sql.failed;
}
