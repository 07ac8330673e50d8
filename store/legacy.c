#include "store/legacy.h"

#include <stdio.h>

#include "directory/ldap/normalize.h"
#include "directory/mapping/members.h"
#include "lib/cache/format.h"

_Static_assert(MR_NEEDS_MEMBER_ENDS == 4 && MR_NEEDS_OWN_ENDS == 8 && MR_USER == 1 &&
                   MR_COMPANY == 2 && MR_MEMBERSHIP == 3,
               "the SQL spells these out");

void mr_legacy_encode(struct mr_facts *facts, struct mr_legacy_room *room)
{
    if (facts->hours != NULL && facts->off == NULL) {
        (void)snprintf(room->off, sizeof room->off, MR_LEGACY_HOURS "%s", facts->hours);
        facts->off = room->off;
    }
    /* No target is within no scopes, and bans ignore scopes. */
    if (facts->only_bans != NULL) {
        facts->scoped = true;
        facts->not_before_mark = facts->only_bans;
    }
}

/* One of those readers finds a member's line by the DN as the member's own entry spells it. The
 * other takes the lines for mail domains, and gives the group to no user whom it lists. */
#define LINES                                                                           \
    "(SELECT group_concat(line,char(10))FROM(SELECT '" MR_LEGACY_END "'||e.ends||' '||" \
    "replace(m.dn,char(10),' ')AS line FROM member_end AS e CROSS JOIN node AS m"       \
    " ON m.id=e.member WHERE e.grp=+g.id AND(g.kind<>3 OR m.kind<>1)ORDER BY 1))"

/* A company or a membership decides its users' status, and there those readers heed no line. So
 * the user's own entry is made to end with the listing, and own_ends keeps what it said. */
static void shorten_users(struct mr_sql *sql)
{
    sqlite3_stmt *listings = mr_sql_query(sql,
                                          "SELECT e.member,e.ends FROM member_end AS e CROSS JOIN"
                                          " node AS g ON g.id=e.grp WHERE +g.kind IN(2,3)"
                                          " AND g.needs&4" MR_SCANS("e"),
                                          "");

    while (mr_sql_row(sql, listings))
        mr_sql_run(sql,
                   "UPDATE node SET needs=coalesce(needs,0)|8,own_ends=iif(needs&8,own_ends,ends),"
                   "ends=?2 WHERE id=?1 AND +kind=1 AND(ends ISNULL OR ends>?2)",
                   "ii", (int64_t)sqlite3_column_int64(listings, 0),
                   (int64_t)sqlite3_column_int64(listings, 1));
}

void mr_legacy_write_ends(struct mr_sql *sql)
{
    mr_sql_run(sql,
               "UPDATE node AS g SET domains=" LINES " WHERE id IN(SELECT grp FROM member_end)"
               " AND needs&4 AND +kind<>2 AND domains IS NOT" LINES MR_SCANS("member_end"),
               "");
    shorten_users(sql);
}

void mr_legacy_forget_ends(struct mr_sql *sql, int64_t group)
{
    mr_sql_run(sql,
               "UPDATE node SET needs=nullif(needs&~8,0),ends=own_ends,own_ends=NULL"
               " WHERE id IN(SELECT member FROM member_end WHERE grp=?1)AND needs&8",
               "i", group);
}

void mr_legacy_read_ends(const char *lines, struct mr_record *record)
{
    for (struct mr_legacy_end end; mr_legacy_next_end(&lines, &end);) {
        const char *dn = mr_arena_copy(record->arena, end.dn, end.length);
        size_t length = dn != NULL ? mr_member_dn_length("uniqueMember", dn, end.length) : 0;

        if (length > 0)
            mr_record_member_end(record, mr_normalize_dn_value(record->arena, dn, length),
                                 end.time);
    }
    mr_record_settle_ends(record);
}
