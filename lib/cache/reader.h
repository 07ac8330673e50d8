/* An open cache file: one unchanging snapshot, and the means to query it. */
#ifndef MR_CACHE_READER_H
#define MR_CACHE_READER_H

#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

#include "lib/base/error.h"
#include "lib/cache/statements.h"

struct mr_cache {
    const char *path;
    int fd;
    struct stat status; /* st_mtime is when the directory was last confirmed */
    bool settled;       /* any change to the file from now on will show in its status */
    sqlite3 *db;
    bool lacks_needs;       /* release 0.1.0 wrote it */
    struct mr_error *error; /* where every function that takes this cache reports */
    bool failed;            /* a query failed, so nothing that was read can be relied on */
    struct mr_statements prepared;
};

/* A NULL path is the default cache; max_age may be MR_NEVER. The path and the error must outlive
 * the cache. Either way, call mr_cache_close, which also accepts a zeroed struct. */
bool mr_cache_open(struct mr_cache *cache, const char *path, int64_t max_age,
                   struct mr_error *error);
void mr_cache_close(struct mr_cache *cache);

/* The statement for a string literal, prepared on first use and reset since. NULL on failure,
 * which SQLite's bind functions and mr_cache_row accept. */
sqlite3_stmt *mr_cache_query(struct mr_cache *cache, const char *sql);
/* The same with ?1 bound. The text must stay as it is while the rows are read. */
sqlite3_stmt *mr_cache_query_id(struct mr_cache *cache, const char *sql, int64_t id);
sqlite3_stmt *mr_cache_query_text(struct mr_cache *cache, const char *sql, const char *text);
/* Steps to the next row. False at the end or on failure: look at cache->failed afterwards. */
bool mr_cache_row(struct mr_cache *cache, sqlite3_stmt *statement);
/* A column of the current row; NULL if it is NULL, or on failure. */
const char *mr_cache_text(struct mr_cache *cache, sqlite3_stmt *statement, int column);

/* The table node gains columns from release to release, and to name one that it lacks is an error.
 */
static inline bool mr_node_lacks(sqlite3 *db, const char *column)
{
    return db != NULL && sqlite3_table_column_metadata(db, "main", "node", column, NULL, NULL, NULL,
                                                       NULL, NULL) == SQLITE_ERROR;
}

/* SQL(needs) makes a statement, in which `needs` stands for that column, or for NULL if the cache
 * lacks it. */
#define MR_WITH_NEEDS(cache, SQL) ((cache)->lacks_needs ? SQL("NULL") : SQL("needs"))

/* Mark the cache as failed, and return false. */
bool mr_cache_damaged(struct mr_cache *cache, const char *detail);
bool mr_cache_out_of_memory(struct mr_cache *cache);

#endif
