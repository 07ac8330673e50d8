#include "store/sides.h"

#include "store/notes.h"
#include "store/row.h"

_Static_assert(MR_BY_MEMBER == 0 && MR_BY_SIDE == 7 && MR_NOTE_SIDE == 5,
               "the SQL spells these out");

const char *mr_side_key(struct mr_arena *arena, const char *key)
{
    return mr_arena_printf(arena, MR_SIDE_PREFIX "%s", key);
}

const struct mr_record *mr_side_of(const struct mr_record *group)
{
    struct mr_arena *arena = group->arena;
    struct mr_record *side = mr_arena_array(arena, 1, sizeof *side);

    if (side == NULL)
        return NULL;
    *side = (struct mr_record){arena,
                               group->facts,
                               mr_side_key(arena, group->key),
                               .members = group->members,
                               .ends = group->ends,
                               .end_count = group->end_count,
                               .join_keys = group->join_keys,
                               .filled_by = group->filled_by,
                               .unsure = group->unsure || group->query_count > 0,
                               .uid = -1};
    side->facts.gid = -1;
    mr_record_only_bans(side, "it is a user too");
    /* The words are the same whether or not the filters were run, and however they fared. */
    if (side->unsure)
        side->facts.fault =
            "it is a user too, so as a group it must show its members, and can have "
            "no filter or bad level";
    else if (group->facts.fault != NULL)
        side->facts.fault = mr_arena_printf(arena, "as a group, %s", group->facts.fault);
    return arena->failed ? NULL : side;
}

void mr_sides_set(struct mr_sql *sql, int64_t entry, int64_t side, bool fresh)
{
    if (side == 0) {
        mr_note_set(sql, MR_NOTE_SIDE, entry, (struct mr_value){0});
        return;
    }
    mr_sql_insert(sql, "INSERT OR REPLACE INTO note VALUES(?,?,?)", "iii", (int64_t)MR_NOTE_SIDE,
                  entry, side);
    if (!fresh)
        mr_sql_run(sql,
                   "INSERT OR IGNORE INTO edge SELECT ?2,grp,7 FROM edge WHERE member=?1"
                   " AND source=0",
                   "ii", entry, side);
}

void mr_sides_list(struct mr_sql *sql, int64_t entry, int64_t group, bool listed)
{
    mr_sql_run(sql,
               listed ? "INSERT OR IGNORE INTO edge SELECT value,?2,7 FROM note WHERE topic=5"
                        " AND key=?1"
                      : "DELETE FROM edge WHERE grp=?2 AND source=7"
                        " AND member=(SELECT value FROM note WHERE topic=5 AND key=?1)",
               "ii", entry, group);
}

void mr_sides_finish_fresh(struct mr_sql *sql)
{
    mr_sql_run(sql,
               "INSERT OR IGNORE INTO edge SELECT value,grp,7 FROM note CROSS JOIN edge"
               " ON member=key WHERE topic=5 AND source=0" MR_SCANS("note"),
               "");
}
