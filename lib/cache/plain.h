/* How little of SQLite a reader uses. Root parses the cache at each login, and a daemon that talks
 * to the network writes it. So nothing in the file may make SQLite run code of the file's choosing:
 * no view, trigger, virtual table or generated column. */
#ifndef MR_CACHE_PLAIN_H
#define MR_CACHE_PLAIN_H

#include <sqlite3.h>

/* SQLite gives this code for nothing else here. */
#define MR_NOT_PLAIN SQLITE_AUTH

/* As mr_vfs_open, but MR_NOT_PLAIN unless the file has only plain tables and indexes. */
int mr_plain_open(int fd, sqlite3 **db);

#endif
