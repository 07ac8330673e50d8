#include "lib/cache/account_rows.h"

#include <string.h>

#include "lib/cache/format.h"

/* Numbers stand for enum mr_kind and enum mr_source. "uid>0" and "kind>1" select the partial
 * indexes. The table of names ignores case, and node.name does not. */
#define UID_IS_SHARED "(SELECT 1 FROM node WHERE uid=n.uid AND uid>0 AND id<>n.id)"
#define GID_IS_SHARED "(SELECT 1 FROM node WHERE gid=n.gid AND kind>1 AND id<>n.id)"
#define USER_NAME_IS_TAKEN "(SELECT 1 FROM name WHERE name=n.name AND kind=1 AND node<>n.id)"
/* Unix groups have one set of names for all kinds. Nothing else may pass for a role either, even
 * for one that has no gid: sudoers could not tell. */
#define TAKEN(column)                                                                              \
    "(SELECT 1 FROM name AS m CROSS JOIN node ON id=m.node WHERE m.name=n." column " AND m.kind>1" \
    " AND id<>n.id AND(gid>0 OR m.kind=7))"
/* A group whose name is taken goes by its second, as two with one cn do by their sAMAccountName. */
#define GROUP_NAME "iif(n.aliases NOTNULL AND" TAKEN("name") ",n.aliases,n.name)"
#define GROUP_NAME_IS_TAKEN TAKEN("name") "AND(n.aliases ISNULL OR" TAKEN("aliases") ")"
/* Where the DN does not say which login name is the main one, adding a name can change that. So
 * the others then lead to the account too, unless they are another user's as well. */
#define IS_SECOND_LOGIN                                                                        \
    "k.name=?1 COLLATE BINARY AND instr(lower(dn),'='||lower(n.name)||',')<>instr(dn,'=') AND" \
    " NOT EXISTS(SELECT 1 FROM name WHERE name=?1 AND kind=1 AND node<>n.id)"
/* A private group has the user's name and no other member. Wherever it lies, it opens only what
 * was given to them by name. */
#define IS_NOT_PRIVATE "(name<>n.name OR EXISTS(SELECT 1 FROM edge WHERE grp=+id AND member<>n.id))"
#define ROLE_OF_GID(needs)                                                           \
    "(SELECT id FROM node WHERE gid=n.gid AND kind>1 AND(+kind=7 AND" IS_NOT_PRIVATE \
    " OR scoped OR off NOTNULL OR " needs " NOTNULL OR"                              \
    " NOT EXISTS(SELECT 1 FROM edge WHERE member=+n.id AND grp=+id AND source BETWEEN 2 AND 3)))"

/* Each column after the node's id: its name, its SQL for a user, and its SQL for a group. */
#define COLUMNS(X)                                            \
    X(KIND, "n.kind", "n.kind")                               \
    X(NAME, "n.name", GROUP_NAME)                             \
    X(DN, "dn", "dn")                                         \
    X(ID, "uid", "gid")                                       \
    X(GID, "gid", "gid")                                      \
    X(ID_IS_SHARED, UID_IS_SHARED, GID_IS_SHARED)             \
    X(NAME_IS_TAKEN, USER_NAME_IS_TAKEN, GROUP_NAME_IS_TAKEN) \
    X(FULL_NAME, "description", "NULL")                       \
    X(HOME, "home", "NULL")                                   \
    X(SHELL, "shell", "NULL")
#define POSITION(name, user, group) name,
#define OF_USER(name, user, group) "," user
#define OF_GROUP(name, user, group) "," group

enum column {
    NODE,
    COLUMNS(POSITION) PRIMARY_ROLE /* for users only */
};

#define USERS(needs) "SELECT id" COLUMNS(OF_USER) "," ROLE_OF_GID(needs) " FROM "
#define GROUPS "SELECT id" COLUMNS(OF_GROUP) " FROM "
#define NAMED "name AS k CROSS JOIN node AS n ON id=k.node WHERE k.name=?1"
#define USER_SELECTIONS(needs)                                                                     \
    {                                                                                              \
        [MR_SELECT_ALL] = USERS(needs) "node AS n WHERE +uid>0" MR_SCANS("n"),                     \
        [MR_SELECT_NAME] = USERS(needs) NAMED " AND +uid>0 AND(n.name=?1 OR " IS_SECOND_LOGIN ")", \
        [MR_SELECT_ID] = USERS(needs) "node AS n WHERE uid=?1 AND uid>0",                          \
        [MR_SELECT_NODE] = USERS(needs) "node AS n WHERE id=?1 AND +uid>0",                        \
    }

struct mr_account_rows mr_select_accounts(struct mr_cache *cache,
                                          const struct mr_selection *selection)
{
    static const char *const users[][4] = {USER_SELECTIONS("needs"), USER_SELECTIONS("NULL")};
    static const char *const groups[] = {
        [MR_SELECT_ALL] = GROUPS "node AS n WHERE kind>1 AND gid>0" MR_SCANS("n"),
        [MR_SELECT_NAME] = GROUPS NAMED " AND k.kind>1 AND +gid>0 AND " GROUP_NAME "=?1",
        [MR_SELECT_ID] = GROUPS "node AS n WHERE gid=?1 AND kind>1",
        [MR_SELECT_NODE] = GROUPS "node AS n WHERE id=?1 AND +kind>1 AND +gid>0",
    };
    const char *sql = (selection->groups ? groups : users[cache->lacks_needs])[selection->by];
    struct mr_account_rows rows = {
        .cache = cache, .name = selection->by == MR_SELECT_NAME ? selection->name : NULL};

    if (selection->by == MR_SELECT_ALL)
        rows.statement = mr_cache_query(cache, sql);
    else if (selection->by == MR_SELECT_NAME)
        rows.statement = mr_cache_query_text(cache, sql, selection->name);
    else
        rows.statement = mr_cache_query_id(cache, sql, selection->number);
    return rows;
}

static const char *text_in(struct mr_account_rows rows, enum column column)
{
    const char *text = mr_cache_text(rows.cache, rows.statement, (int)column);

    return text == NULL ? "" : text;
}

static int64_t number_in(struct mr_account_rows rows, enum column column)
{
    return sqlite3_column_int64(rows.statement, (int)column);
}

/* Cut to 32 bits, a larger id could be root's. */
static bool has_sound_ids(const struct mr_account *account)
{
    return account->id > 0 && account->id <= INT32_MAX && account->gid > 0 &&
           account->gid <= INT32_MAX;
}

bool mr_next_account(struct mr_account_rows rows, struct mr_account *account)
{
    if (!mr_cache_row(rows.cache, rows.statement))
        return false;

    int64_t kind = number_in(rows, KIND);

    *account = (struct mr_account){
        .node = number_in(rows, NODE),
        .name = text_in(rows, NAME),
        .dn = text_in(rows, DN),
        .id = number_in(rows, ID),
        .gid = number_in(rows, GID),
        .full_name = text_in(rows, FULL_NAME),
        .home = text_in(rows, HOME),
        .shell = text_in(rows, SHELL),
        .primary_role = kind == MR_USER ? number_in(rows, PRIMARY_ROLE) : 0,
        .id_is_shared = number_in(rows, ID_IS_SHARED) != 0,
        .name_is_taken = number_in(rows, NAME_IS_TAKEN) != 0,
    };
    if (kind < MR_USER || kind >= MR_KINDS || !has_sound_ids(account))
        return mr_cache_damaged(rows.cache, "an id is out of range");
    if (rows.name != NULL && strcmp(rows.name, account->name) != 0)
        account->asked_as = rows.name;
    account->kind = (enum mr_kind)kind;
    return !rows.cache->failed;
}

#define FACT(column) FACT_##column,
enum {
    MR_FACT_COLUMNS(FACT, FACT) FACTS
};
_Static_assert(FACTS == 18, "SETS_NO_LIMIT must name each fact but kind, name, dn and gid");
#define SETS_NO_LIMIT(needs)                                                                \
    "coalesce(off,fault,level,starts,ends,grace_days,not_before,not_after,not_before_mark," \
    "not_after_mark,hosts,domains,scoped,max_holders,overfull," needs ")ISNULL"
#define SCAN_USERS(needs)                                                                          \
    "SELECT id,uid,gid,iif(kind=1 AND " SETS_NO_LIMIT(needs) ",name,NULL) FROM node"               \
                                                             " WHERE +uid>0 ORDER BY id" MR_SCANS( \
                                                                 "node")

/* In order, the users for whom UID_IS_SHARED or USER_NAME_IS_TAKEN may be true. */
static const char sharers_sql[] =
    "SELECT n.id FROM(SELECT uid FROM node WHERE uid>0 GROUP BY uid HAVING count(*)>1)AS shared"
    " CROSS JOIN node AS n ON n.uid=shared.uid AND n.uid>0"
    " UNION ALL SELECT m.node FROM(SELECT name FROM name GROUP BY name HAVING count(*)>1)AS shared"
    " CROSS JOIN name AS m ON m.name=shared.name AND m.kind=1"
    " AND EXISTS(SELECT 1 FROM name AS o WHERE o.name=m.name AND o.kind=1 AND o.node<>m.node)"
    " ORDER BY 1" MR_SCANS("node name");

/* Rows in the order of their first column, which is a node's id. */
struct cursor {
    sqlite3_stmt *statement;
    int64_t id; /* of the current row; INT64_MAX at the end */
};

/* Moves to the first row whose id is at least this one. */
static void advance(struct mr_cache *cache, struct cursor *cursor, int64_t id)
{
    while (cursor->id < id)
        cursor->id = mr_cache_row(cache, cursor->statement)
                         ? sqlite3_column_int64(cursor->statement, 0)
                         : INT64_MAX;
}

static const struct mr_link *links_of(struct mr_cache *cache, struct mr_graph *graph,
                                      struct cursor *edges, int64_t id)
{
    const struct mr_link *up = NULL;

    advance(cache, edges, id);
    while (edges->id == id && !cache->failed) {
        if (!mr_graph_link(graph, &up, sqlite3_column_int64(edges->statement, 1)))
            mr_cache_out_of_memory(cache);
        edges->id = 0;
        advance(cache, edges, id);
    }
    return up;
}

void mr_scan_users(struct mr_cache *cache, struct mr_graph *graph,
                   void (*visit)(const struct mr_scanned_user *user, void *context), void *context)
{
    struct cursor sharers = {mr_cache_query(cache, sharers_sql), 0};
    struct cursor edges = {
        mr_cache_query(
            cache, "SELECT member,grp FROM edge WHERE member>0 ORDER BY member" MR_SCANS("edge")),
        0};
    sqlite3_stmt *users = mr_cache_query(cache, MR_WITH_NEEDS(cache, SCAN_USERS));

    while (mr_cache_row(cache, users)) {
        struct mr_scanned_user user = {.account = {
                                           .node = sqlite3_column_int64(users, 0),
                                           .kind = MR_USER,
                                           .id = sqlite3_column_int64(users, 1),
                                           .gid = sqlite3_column_int64(users, 2),
                                           .name = mr_cache_text(cache, users, 3),
                                       }};
        int64_t id = user.account.node;

        advance(cache, &sharers, id);
        user.is_plain =
            user.account.name != NULL && has_sound_ids(&user.account) && id > 0 && id < sharers.id;
        if (user.is_plain)
            user.up = links_of(cache, graph, &edges, id);
        visit(&user, context);
    }
}
