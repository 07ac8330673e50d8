#include "lib/cache/plain.h"

#include <stdbool.h>
#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/text.h"
#include "lib/cache/statements.h"
#include "lib/cache/vfs.h"

/* These take effect before SQLite reads the file's first byte of SQL. */
static int confine(sqlite3 *db)
{
    static const int settings[][2] = {
        {SQLITE_DBCONFIG_DEFENSIVE, 1},
        {SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0},
        {SQLITE_DBCONFIG_ENABLE_VIEW, 0},
        {SQLITE_DBCONFIG_ENABLE_TRIGGER, 0},
        {SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, 0},
        {SQLITE_DBCONFIG_ENABLE_FTS3_TOKENIZER, 0},
    };
    int result = sqlite3_drop_modules(db, NULL);

    for (size_t i = 0; i < MR_COUNT(settings) && result == SQLITE_OK; i++)
        result = sqlite3_db_config(db, settings[i][0], settings[i][1], NULL);
    sqlite3_limit(db, SQLITE_LIMIT_ATTACHED, 0);
    return result;
}

static bool is_in_word(char c)
{
    char lower = mr_ascii_lower(c);

    return (lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') || c == '_';
}

static bool starts(const char *text, const char *with)
{
    return strncmp(text, with, strlen(with)) == 0;
}

/* A generated column needs the word AS. An index's expressions run only when it is written. */
static bool is_plain(const char *sql)
{
    if (!starts(sql, "CREATE TABLE "))
        return starts(sql, "CREATE INDEX ") || starts(sql, "CREATE UNIQUE INDEX ");
    for (const char *c = sql + 1; *c != '\0'; c++)
        if ((c[0] | ' ') == 'a' && (c[1] | ' ') == 's' && !is_in_word(c[-1]) && !is_in_word(c[2]))
            return false;
    return true;
}

static int check_schema(sqlite3 *db)
{
    sqlite3_stmt *statement;
    int result = sqlite3_prepare_v2(db, "SELECT sql FROM sqlite_master" MR_SCANS("sqlite_master"),
                                    -1, &statement, NULL);

    while (result == SQLITE_OK && (result = sqlite3_step(statement)) == SQLITE_ROW) {
        /* An index that a table's own constraint makes has no text. */
        bool has_text = sqlite3_column_type(statement, 0) != SQLITE_NULL;
        const char *sql = (const char *)sqlite3_column_text(statement, 0);

        result = !has_text       ? SQLITE_OK
                 : !sql          ? SQLITE_NOMEM
                 : is_plain(sql) ? SQLITE_OK
                                 : MR_NOT_PLAIN;
    }
    sqlite3_finalize(statement);
    return result == SQLITE_DONE ? SQLITE_OK : result;
}

int mr_plain_open(int fd, sqlite3 **db)
{
    int result = mr_vfs_open(fd, db);

    if (result == SQLITE_OK)
        result = confine(*db);
    return result == SQLITE_OK ? check_schema(*db) : result;
}
