/* The cache's files, in memory. Opening a connection and preparing its statements would be most of
 * the cost of a run, so connections stay open and other bytes are put beneath them. */
#ifndef MR_TESTS_SIMULATION_FILES_H
#define MR_TESTS_SIMULATION_FILES_H

#include "store/store.h"

enum use {
    FOR_READING,
    FOR_FILLING,
    FOR_CHANGING,
    USES
};

struct file {
    enum use use;
    unsigned char *bytes;
    struct mr_sql sql;      /* but while a store has it */
    struct mr_cache reader; /* on the same connection */
    struct mr_error error;
    bool is_spoilt; /* SQLite has failed on it, so it is not used again */
    struct file *next;
};

/* Each of these gives the store a file, until give_back. They do as mr_store_open_published,
 * mr_store_open and mr_store_create do. If `from` is NULL, the store is one that has failed. */
struct file *open_to_read(struct mr_store *store, const struct file *from);
struct file *open_to_change(struct mr_store *store, const struct file *from);
struct file *open_to_fill(struct mr_store *store, struct file *old);
/* Closes the store. Its file stays as mr_store_finish left it. */
void close_store(struct mr_store *store, struct file *file);
/* The store is closed too, if it is still open. The file may be NULL. */
void give_back(struct mr_store *store, struct file *file);

#endif
