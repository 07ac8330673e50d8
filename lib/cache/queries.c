#include "lib/cache/queries.h"

#include "lib/policy/graph.h"

static const char *only_text(struct mr_cache *cache, sqlite3_stmt *statement)
{
    return mr_cache_row(cache, statement) ? mr_cache_text(cache, statement, 0) : NULL;
}

const char *mr_query_meta(struct mr_cache *cache, const char *key)
{
    return only_text(cache, mr_cache_query_text(cache, "SELECT value FROM meta WHERE key=?1", key));
}

const char *mr_query_description(struct mr_cache *cache, int64_t node)
{
    return only_text(cache,
                     mr_cache_query_id(cache, "SELECT description FROM node WHERE id=?1", node));
}

const char *mr_query_ssh_keys(struct mr_cache *cache, int64_t node)
{
    return only_text(cache,
                     mr_cache_query_id(cache, "SELECT ssh_keys FROM node WHERE id=?1", node));
}

int64_t mr_query_uid(struct mr_cache *cache, int64_t node)
{
    sqlite3_stmt *statement = mr_cache_query_id(cache, "SELECT uid FROM node WHERE id=?1", node);

    return mr_cache_row(cache, statement) ? sqlite3_column_int64(statement, 0) : 0;
}

int64_t mr_query_uuid(struct mr_cache *cache, int64_t node)
{
    sqlite3_stmt *statement = mr_cache_query_id(cache, "SELECT uuid FROM node WHERE id=?1", node);

    return mr_cache_row(cache, statement) ? sqlite3_column_int64(statement, 0) : 0;
}

int64_t mr_query_password_changed(struct mr_cache *cache, int64_t node)
{
    if (mr_node_lacks(cache->db, "password_changed"))
        return 0;

    sqlite3_stmt *statement =
        mr_cache_query_id(cache, "SELECT password_changed FROM node WHERE id=?1", node);

    return mr_cache_row(cache, statement) ? sqlite3_column_int64(statement, 0) : 0;
}

const char *mr_query_group_name(struct mr_cache *cache, int64_t gid)
{
    return only_text(
        cache, mr_cache_query_id(cache, "SELECT name FROM node WHERE gid=?1 AND kind>1", gid));
}

bool mr_query_has_group(struct mr_cache *cache, const char *name, int64_t gid)
{
    return mr_query_group_name(cache, gid) != NULL ||
           mr_cache_row(cache, mr_cache_query_text(
                                   cache, "SELECT 1 FROM name WHERE name=?1 AND kind>1", name));
}

bool mr_query_is_member(struct mr_cache *cache, int64_t member, int64_t group)
{
    sqlite3_stmt *statement =
        mr_cache_query_id(cache, "SELECT 1 FROM edge WHERE member=?1 AND grp=?2", member);

    sqlite3_bind_int64(statement, 2, group);
    return mr_cache_row(cache, statement);
}

int64_t mr_query_last_id(struct mr_cache *cache)
{
    sqlite3_stmt *statement = mr_cache_query(cache, "SELECT max(id) FROM node");

    return mr_cache_row(cache, statement) ? sqlite3_column_int64(statement, 0) : 0;
}

bool mr_query_members(struct mr_cache *cache, int64_t group,
                      bool (*visit)(int64_t member, void *context), void *context)
{
    sqlite3_stmt *statement =
        mr_cache_query_id(cache, "SELECT member FROM edge WHERE grp=?1 AND member>0", group);

    while (mr_cache_row(cache, statement))
        if (!visit(sqlite3_column_int64(statement, 0), context))
            return false;
    return true;
}

void mr_query_logins(struct mr_cache *cache,
                     void (*visit)(const char *name, int64_t node, void *context), void *context)
{
    sqlite3_stmt *statement = mr_cache_query_id(
        cache, "SELECT name,node FROM name WHERE kind=?1 ORDER BY name" MR_SCANS("name"), MR_USER);

    while (mr_cache_row(cache, statement)) {
        const char *name = mr_cache_text(cache, statement, 0);

        if (name != NULL)
            visit(name, sqlite3_column_int64(statement, 1), context);
    }
}
