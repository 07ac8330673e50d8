/* Linked only into shared objects that have their own copy of SQLite. What it does is global, so a
 * copy that the host program may also use must be left as it is. */
#include <sqlite3.h>

/* Counting its memory costs SQLite a lock around each allocation. */
__attribute__((constructor)) static void do_not_count_memory(void)
{
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
}

/* Each connection calls these to set up SQLite's virtual tables, which no reader uses. Where the
 * static library has a file for each, as Debian's does, these stand-ins keep that code out of the
 * module, and spare each login the setting up. Elsewhere nothing calls them, and plain.c removes
 * the tables from the connection. */
#define LEAVE_OUT(name)                         \
    int name(sqlite3 *db);                      \
    __attribute__((weak)) int name(sqlite3 *db) \
    {                                           \
        (void)db;                               \
        return SQLITE_OK;                       \
    }

LEAVE_OUT(sqlite3DbstatRegister)
LEAVE_OUT(sqlite3Fts3Init)
LEAVE_OUT(sqlite3Fts5Init)
LEAVE_OUT(sqlite3RtreeInit)
LEAVE_OUT(sqlite3StmtVtabInit)
