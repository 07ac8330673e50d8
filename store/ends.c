#include "store/ends.h"

#include <string.h>

#include "store/legacy.h"

void mr_ends_read(struct mr_sql *sql, int64_t group, struct mr_record *record)
{
    sqlite3_stmt *statement =
        mr_sql_query(sql,
                     "SELECT coalesce(dn_key,lower(dn)),e.ends FROM member_end"
                     " AS e CROSS JOIN node ON id=member WHERE grp=?1",
                     "i", group);

    while (mr_sql_row(sql, statement))
        mr_record_member_end(record, mr_arena_string(record->arena, mr_sql_text(sql, statement, 0)),
                             sqlite3_column_int64(statement, 1));
    mr_record_settle_ends(record);
    mr_sql_check(sql, record->arena->failed ? SQLITE_NOMEM : SQLITE_OK);
}

bool mr_ends_clear_unless(struct mr_sql *sql, int64_t group, const struct mr_record *record)
{
    struct mr_arena arena = {0};
    struct mr_record stored = {.arena = &arena};

    mr_ends_read(sql, group, &stored);

    bool same = stored.end_count == record->end_count;

    for (size_t i = 0; same && i < stored.end_count; i++)
        same = stored.ends[i].time == record->ends[i].time &&
               strcmp(stored.ends[i].key, record->ends[i].key) == 0;
    mr_arena_free(&arena);
    if (same)
        return false;
    mr_legacy_forget_ends(sql, group);
    mr_sql_run(sql, "DELETE FROM member_end WHERE grp=?1", "i", group);
    return true;
}

void mr_ends_add(struct mr_sql *sql, int64_t group, int64_t member, int64_t end)
{
    mr_sql_insert(sql, "REPLACE INTO member_end VALUES(?,?,?)", "iii", group, member, end);
}
