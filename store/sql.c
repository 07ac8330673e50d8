#include "store/sql.h"

#include <stdarg.h>
#include <stddef.h>
#include <string.h>
#include <unistd.h>

#include "lib/cache/plain.h"
#include "lib/cache/trust.h"

enum {
    MOST_ARGUMENTS = 4
};

void mr_sql_setup(void)
{
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
}

void mr_sql_check(struct mr_sql *sql, int code)
{
    if (code == SQLITE_OK || sql->failed)
        return;
    sql->failed = true;
    if (code == SQLITE_NOMEM)
        mr_fail_memory(&sql->error);
    else
        mr_error_set(&sql->error, "cannot write %s, so the cache stays as it was: %s%s", sql->path,
                     sqlite3_errmsg(sql->db),
                     code == SQLITE_FULL || code == SQLITE_IOERR
                         ? "; the folder needs room for three copies of the cache"
                         : "");
}

void mr_sql_open(struct mr_sql *sql, const char *path)
{
    *sql = (struct mr_sql){.path = path};
    /* A draft that is a copy has a VFS of its own: see store/overlay.h. */
    mr_sql_check(sql, sqlite3_open_v2(path, &sql->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
                                      sqlite3_vfs_find(path) != NULL ? path : "unix-none"));
    mr_sql_exec(sql, "PRAGMA journal_mode=OFF;PRAGMA synchronous=OFF;PRAGMA temp_store=MEMORY");
}

void mr_sql_open_published(struct mr_sql *sql, const char *path)
{
    struct stat status;

    *sql = (struct mr_sql){.path = path};
    sql->fd = mr_trust_open(path, &status, &sql->error);
    sql->has_fd = sql->fd >= 0;
    sql->failed = !sql->has_fd;
    if (sql->has_fd)
        mr_sql_check(sql, mr_plain_open(sql->fd, &sql->db));
    mr_sql_exec(sql, "PRAGMA temp_store=MEMORY");
}

void mr_sql_close(struct mr_sql *sql)
{
    mr_bulk_free(sql->bulk);
    sql->bulk = NULL;
    mr_statements_free(&sql->prepared);
    sqlite3_close(sql->db);
    if (sql->has_fd)
        close(sql->fd);
    sql->db = NULL;
    sql->has_fd = false;
}

/* Whether the connection may be used, with every row in. */
static bool is_ready(struct mr_sql *sql)
{
    if (sql->bulk != NULL && !sql->failed)
        mr_sql_check(sql, mr_bulk_finish(sql->bulk));
    return !sql->failed;
}

void mr_sql_exec(struct mr_sql *sql, const char *text)
{
    if (is_ready(sql))
        mr_sql_check(sql, sqlite3_exec(sql->db, text, NULL, NULL, NULL));
}

/* Returns the number of cells. An argument that is left out would be NULL to the statement, so one
 * too many is a failure. */
static size_t to_cells(struct mr_sql *sql, struct mr_cell cells[MOST_ARGUMENTS], const char *types,
                       va_list arguments)
{
    size_t count = 0;

    if (strlen(types) > MOST_ARGUMENTS && !sql->failed) {
        sql->failed = true;
        mr_error_set(&sql->error, "a statement for %s has over %d arguments; please report this",
                     sql->path, MOST_ARGUMENTS);
    }
    for (int i = 0; i < MOST_ARGUMENTS && types[i] != '\0'; i++) {
        struct mr_cell cell = {i + 1, .type = SQLITE_INTEGER};

        if (types[i] == 'i') {
            cell.number = va_arg(arguments, int64_t);
        } else {
            cell.type = types[i] == 't' ? SQLITE_TEXT : SQLITE_BLOB;
            cell.bytes = va_arg(arguments, const char *);
            cell.number = (int64_t)(types[i] == 'b'      ? va_arg(arguments, size_t)
                                    : cell.bytes != NULL ? strlen(cell.bytes)
                                                         : 0);
        }
        if (cell.type == SQLITE_INTEGER || cell.bytes != NULL)
            cells[count++] = cell;
    }
    return count;
}

static sqlite3_stmt *bound(struct mr_sql *sql, const char *text, const struct mr_cell *cells,
                           size_t count)
{
    sqlite3_stmt *statement = NULL;

    if (is_ready(sql))
        mr_sql_check(sql, mr_statements_get(&sql->prepared, sql->db, text, &statement));
    if (statement != NULL)
        mr_sql_check(sql, mr_bind_cells(statement, cells, count));
    return statement;
}

sqlite3_stmt *mr_sql_query(struct mr_sql *sql, const char *text, const char *types, ...)
{
    struct mr_cell cells[MOST_ARGUMENTS];
    va_list arguments;

    va_start(arguments, types);
    size_t count = to_cells(sql, cells, types, arguments);
    va_end(arguments);
    return bound(sql, text, cells, count);
}

void mr_sql_insert_cells(struct mr_sql *sql, const char *text, const struct mr_cell *cells,
                         size_t count)
{
    if (sql->bulk == NULL)
        mr_sql_row(sql, bound(sql, text, cells, count));
    else if (!sql->failed)
        mr_sql_check(sql, mr_bulk_add(sql->bulk, text, cells, count));
}

void mr_sql_insert(struct mr_sql *sql, const char *text, const char *types, ...)
{
    struct mr_cell cells[MOST_ARGUMENTS];
    va_list arguments;

    va_start(arguments, types);
    size_t count = to_cells(sql, cells, types, arguments);
    va_end(arguments);
    mr_sql_insert_cells(sql, text, cells, count);
}

bool mr_sql_row(struct mr_sql *sql, sqlite3_stmt *statement)
{
    int code = sql->failed ? SQLITE_DONE : sqlite3_step(statement);

    if (code != SQLITE_ROW && code != SQLITE_DONE)
        mr_sql_check(sql, code);
    return code == SQLITE_ROW;
}

const char *mr_sql_text(struct mr_sql *sql, sqlite3_stmt *statement, int column)
{
    if (sqlite3_column_type(statement, column) == SQLITE_NULL)
        return "";

    const char *text = (const char *)sqlite3_column_text(statement, column);

    mr_sql_check(sql, text == NULL ? SQLITE_NOMEM : SQLITE_OK);
    return text == NULL ? "" : text;
}
