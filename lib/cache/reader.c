#include "lib/cache/reader.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/cache/plain.h"
#include "lib/cache/trust.h"
#include "lib/cache/vfs.h"

bool mr_cache_damaged(struct mr_cache *cache, const char *detail)
{
    cache->failed = true;
    return mr_fail(cache->error,
                   "the cache %s is damaged (%s); let memberroles-syncd write it again",
                   cache->path, detail);
}

bool mr_cache_out_of_memory(struct mr_cache *cache)
{
    cache->failed = true;
    return mr_fail_memory(cache->error);
}

static bool succeeded(struct mr_cache *cache, int result)
{
    if (result == SQLITE_OK)
        return true;
    if (result == SQLITE_NOMEM || result == SQLITE_IOERR_NOMEM)
        return mr_cache_out_of_memory(cache);
    if (result == SQLITE_IOERR_DATA)
        return mr_cache_damaged(cache, "a page is cut short or fails its checksum");
    return mr_cache_damaged(cache, result == MR_NOT_PLAIN
                                       ? "it has something other than plain tables and indexes"
                                       : sqlite3_errmsg(cache->db));
}

/* Opening a connection and preparing its statements is most of the cost of a question, so the last
 * one is kept, without its descriptor. The file is still opened and checked for every question,
 * and the connection serves again only if that file has not changed in any way. */
static _Atomic(struct mr_cache *) spare;

static void disconnect(struct mr_cache *cache)
{
    mr_statements_free(&cache->prepared);
    sqlite3_close(cache->db);
}

static void discard(struct mr_cache *kept)
{
    if (kept != NULL)
        disconnect(kept);
    free(kept);
}

/* It frees `kept` either way. */
static bool take_over(struct mr_cache *cache, struct mr_cache *kept)
{
    if (kept == NULL || cache->failed || !mr_is_unchanged(&kept->status, &cache->status)) {
        discard(kept);
        return false;
    }
    cache->db = kept->db;
    cache->lacks_needs = kept->lacks_needs;
    cache->prepared = kept->prepared;
    mr_vfs_resume(cache->db, cache->fd);
    free(kept);
    return true;
}

/* For a process that asks more than once. Few pages are kept, since reading one again costs less
 * than touching new memory; and a transaction that never ends spares each statement its own. A
 * smaller cache would make sorts need temporary files, which our VFS lacks. */
static bool tune_for_reuse(struct mr_cache *cache)
{
    static const char settings[] = "PRAGMA cache_size=96;PRAGMA temp_store=MEMORY;BEGIN";

    return !sqlite3_get_autocommit(cache->db) ||
           succeeded(cache, sqlite3_exec(cache->db, settings, NULL, NULL, NULL));
}

static bool keep_as_spare(const struct mr_cache *cache)
{
    struct mr_cache *kept = NULL;

    if (cache->db == NULL || cache->failed || !cache->settled || !(kept = malloc(sizeof *kept)))
        return false;
    *kept = *cache;
    mr_statements_reset(&kept->prepared);
    mr_vfs_resume(kept->db, -1);
    discard(atomic_exchange(&spare, kept));
    return true;
}

bool mr_cache_open(struct mr_cache *cache, const char *path, int64_t max_age,
                   struct mr_error *error)
{
    int64_t now = time(NULL);
    struct mr_cache *kept = atomic_exchange(&spare, NULL);

    *cache = (struct mr_cache){.path = path == NULL ? MR_DEFAULT_CACHE : path, .error = error};
    cache->fd =
        mr_trust_reopen(cache->path, kept != NULL ? &kept->status : NULL, &cache->status, error);
    cache->failed =
        cache->fd < 0 || !mr_trust_age(cache->path, cache->status.st_mtime, now, max_age, error);
    cache->settled = mr_is_settled(&cache->status);
    if (take_over(cache, kept))
        return tune_for_reuse(cache);
    if (!cache->failed && succeeded(cache, mr_plain_open(cache->fd, &cache->db)))
        cache->lacks_needs = mr_node_lacks(cache->db, "needs");
    return !cache->failed;
}

void mr_cache_close(struct mr_cache *cache)
{
    if (!keep_as_spare(cache))
        disconnect(cache);
    if (cache->path != NULL && cache->fd >= 0)
        close(cache->fd);
    *cache = (struct mr_cache){0};
}

sqlite3_stmt *mr_cache_query(struct mr_cache *cache, const char *sql)
{
    sqlite3_stmt *statement = NULL;

    if (!cache->failed)
        succeeded(cache, mr_statements_get(&cache->prepared, cache->db, sql, &statement));
    return statement;
}

sqlite3_stmt *mr_cache_query_id(struct mr_cache *cache, const char *sql, int64_t id)
{
    sqlite3_stmt *statement = mr_cache_query(cache, sql);

    if (statement != NULL)
        succeeded(cache, sqlite3_bind_int64(statement, 1, id));
    return statement;
}

sqlite3_stmt *mr_cache_query_text(struct mr_cache *cache, const char *sql, const char *text)
{
    sqlite3_stmt *statement = mr_cache_query(cache, sql);

    if (statement != NULL)
        succeeded(cache, sqlite3_bind_text(statement, 1, text, -1, SQLITE_STATIC));
    return statement;
}

bool mr_cache_row(struct mr_cache *cache, sqlite3_stmt *statement)
{
    if (cache->failed)
        return false;

    int result = sqlite3_step(statement);

    if (result != SQLITE_ROW && result != SQLITE_DONE)
        succeeded(cache, result);
    return result == SQLITE_ROW;
}

const char *mr_cache_text(struct mr_cache *cache, sqlite3_stmt *statement, int column)
{
    if (sqlite3_column_type(statement, column) == SQLITE_NULL)
        return NULL;

    const char *text = (const char *)sqlite3_column_text(statement, column);

    /* Taking this for NULL would turn a node on. */
    if (text == NULL)
        mr_cache_out_of_memory(cache);
    return text;
}
