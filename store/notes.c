#include "store/notes.h"

#include "lib/cache/format.h"

void mr_notes_open(struct mr_sql *sql, bool create)
{
    sqlite3_stmt *statement = mr_sql_query(
        sql, "SELECT 1 FROM sqlite_master WHERE name='note'" MR_SCANS("sqlite_master"), "");

    sql->has_notes = mr_sql_row(sql, statement);
    sqlite3_reset(statement);
    if (create && !sql->has_notes)
        mr_sql_exec(sql, MR_FORMAT_NOTES);
    sql->has_notes |= create;
}

static struct mr_value value_of(struct mr_sql *sql, sqlite3_stmt *statement, int column)
{
    const char *bytes = sqlite3_column_blob(statement, column);

    mr_sql_check(sql, bytes == NULL ? SQLITE_NOMEM : SQLITE_OK);
    return bytes == NULL
               ? (struct mr_value){"", 0}
               : (struct mr_value){bytes, (size_t)sqlite3_column_bytes(statement, column)};
}

struct mr_value mr_note_get(struct mr_sql *sql, struct mr_arena *arena, enum mr_topic topic,
                            int64_t key)
{
    struct mr_value found = {"", 0};
    sqlite3_stmt *statement =
        sql->has_notes ? mr_sql_query(sql, "SELECT value FROM note WHERE topic=?1 AND key=?2", "ii",
                                      (int64_t)topic, key)
                       : NULL;

    while (statement != NULL && mr_sql_row(sql, statement)) {
        struct mr_value value = value_of(sql, statement, 0);

        value.bytes = mr_arena_copy(arena, value.bytes, value.length);
        mr_sql_check(sql, value.bytes == NULL ? SQLITE_NOMEM : SQLITE_OK);
        found = value.bytes != NULL ? value : found;
    }
    return found;
}

void mr_note_set(struct mr_sql *sql, enum mr_topic topic, int64_t key, struct mr_value value)
{
    if (value.length == 0)
        mr_sql_run(sql, "DELETE FROM note WHERE topic=?1 AND key=?2", "ii", (int64_t)topic, key);
    else if (sql->bulk != NULL)
        mr_sql_insert(sql, "REPLACE INTO note VALUES(?,?,?)", "iib", (int64_t)topic, key,
                      value.bytes, value.length);
    else
        mr_sql_run(sql,
                   "INSERT INTO note VALUES(?1,?2,?3)ON CONFLICT(topic,key)DO UPDATE SET value=?3 "
                   "WHERE value<>?3",
                   "iib", (int64_t)topic, key, value.bytes, value.length);
}

void mr_notes_visit(struct mr_sql *sql, enum mr_topic topic, mr_note_visitor *visit, void *context)
{
    sqlite3_stmt *statement =
        sql->has_notes
            ? mr_sql_query(sql, "SELECT key,value FROM note WHERE topic=?1" MR_SCANS("note"), "i",
                           (int64_t)topic)
            : NULL;

    while (statement != NULL && mr_sql_row(sql, statement)) {
        struct mr_value value = value_of(sql, statement, 1);

        visit(sqlite3_column_int64(statement, 0), &value, context);
    }
}

/* 64-bit FNV-1a. It is stored, so it cannot change. */
int64_t mr_key_digest(const char *key)
{
    uint64_t hash = UINT64_C(14695981039346656037);

    for (; *key != '\0'; key++)
        hash = (hash ^ (unsigned char)*key) * UINT64_C(1099511628211);
    return (int64_t)hash;
}
