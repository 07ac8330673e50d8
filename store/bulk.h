/* Fills an empty draft quickly. Rows are gathered by statement and inserted many at a time, by a
 * thread of their own, while the caller goes on reading the directory.
 *
 * The connection has one user at a time: the thread while rows are on their way, and the caller
 * from mr_bulk_finish until it adds the next row. Rows of one statement keep their order. */
#ifndef MR_STORE_BULK_H
#define MR_STORE_BULK_H

#include <sqlite3.h>
#include <stddef.h>
#include <stdint.h>

/* A value for one of a statement's parameters. Those that get none are NULL. */
struct mr_cell {
    int parameter;  /* from 1 */
    int type;       /* SQLITE_INTEGER, SQLITE_TEXT or SQLITE_BLOB */
    int64_t number; /* or the length of the bytes */
    const char *bytes;
};

/* These return SQLite's result code. */
int mr_bind_cells(sqlite3_stmt *statement, const struct mr_cell *cells, size_t count);

/* NULL if memory ran out. */
struct mr_bulk *mr_bulk_new(sqlite3 *db);
/* The statement is a string literal that ends in VALUES(?,?,...). The cells are copied. A failure
 * may be that of an earlier row, and then the thread has left the connection. */
int mr_bulk_add(struct mr_bulk *bulk, const char *statement, const struct mr_cell *cells,
                size_t count);
/* Returns once every row is in. */
int mr_bulk_finish(struct mr_bulk *bulk);
/* Drops the rows that are not yet in. It accepts NULL. */
void mr_bulk_free(struct mr_bulk *bulk);

#endif
