/* SQL on the draft. The first failure sticks: later calls do nothing, and whoever finishes the
 * draft looks at `failed` once. */
#ifndef MR_STORE_SQL_H
#define MR_STORE_SQL_H

#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/base/error.h"
#include "lib/cache/statements.h"
#include "store/bulk.h"

struct mr_sql {
    sqlite3 *db;
    const char *path;
    bool has_fd; /* a published cache is read through a descriptor of ours */
    int fd;
    struct mr_bulk *bulk; /* if the draft began empty */
    bool has_notes;
    int earlier; /* by how many releases the table node lags; see mr_row_open */
    bool failed;
    struct mr_error error;
    struct mr_statements prepared;
};

/* Call it first in main. It spares SQLite a lock around each allocation. */
void mr_sql_setup(void);

/* The file exists and is ours alone, so there is no journal and no locking. */
void mr_sql_open(struct mr_sql *sql, const char *path);
void mr_sql_open_published(struct mr_sql *sql, const char *path);
void mr_sql_close(struct mr_sql *sql);

void mr_sql_exec(struct mr_sql *sql, const char *text);
/* The statement for a string literal, with its parameters bound. Each letter of types stands for
 * the next argument: i an int64_t, t a string or NULL, b a pointer or NULL and a size_t. What is
 * pointed to must stay as it is while the rows are read. NULL after a failure. */
sqlite3_stmt *mr_sql_query(struct mr_sql *sql, const char *text, const char *types, ...);
bool mr_sql_row(struct mr_sql *sql, sqlite3_stmt *statement);
/* For a statement that gives no rows. */
#define mr_sql_run(sql, ...) ((void)mr_sql_row(sql, mr_sql_query(sql, __VA_ARGS__)))
/* For a statement that ends in VALUES(?,?,...). In a draft that began empty, the row may be put off
 * until the next query, so none may be under way. */
void mr_sql_insert(struct mr_sql *sql, const char *text, const char *types, ...);
void mr_sql_insert_cells(struct mr_sql *sql, const char *text, const struct mr_cell *cells,
                         size_t count);
/* A column as text, never NULL. */
const char *mr_sql_text(struct mr_sql *sql, sqlite3_stmt *statement, int column);

/* Records a failure unless the code is SQLITE_OK. */
void mr_sql_check(struct mr_sql *sql, int code);

#endif
