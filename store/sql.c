#include "store/sql.h"

#include <stdarg.h>
#include <stddef.h>
#include <unistd.h>

#include "lib/cache/plain.h"
#include "lib/cache/trust.h"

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
    mr_statements_free(&sql->prepared);
    sqlite3_close(sql->db);
    if (sql->has_fd)
        close(sql->fd);
    sql->db = NULL;
    sql->has_fd = false;
}

void mr_sql_exec(struct mr_sql *sql, const char *text)
{
    if (!sql->failed)
        mr_sql_check(sql, sqlite3_exec(sql->db, text, NULL, NULL, NULL));
}

sqlite3_stmt *mr_sql_query(struct mr_sql *sql, const char *text, const char *types, ...)
{
    sqlite3_stmt *statement = NULL;
    va_list arguments;

    if (!sql->failed)
        mr_sql_check(sql, mr_statements_get(&sql->prepared, sql->db, text, &statement));
    va_start(arguments, types);
    for (int i = 0; statement != NULL && types[i] != '\0'; i++) {
        int code;

        if (types[i] == 'i') {
            code = sqlite3_bind_int64(statement, i + 1, va_arg(arguments, int64_t));
        } else if (types[i] == 't') {
            code = sqlite3_bind_text(statement, i + 1, va_arg(arguments, const char *), -1,
                                     SQLITE_STATIC);
        } else {
            const char *bytes = va_arg(arguments, const char *);

            code = sqlite3_bind_blob64(statement, i + 1, bytes, va_arg(arguments, size_t),
                                       SQLITE_STATIC);
        }
        mr_sql_check(sql, code);
    }
    va_end(arguments);
    return statement;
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
