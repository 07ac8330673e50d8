#include "tests/simulation/files.h"

#include <stdlib.h>
#include <string.h>

#include "lib/cache/checksum.h"

enum {
    ROOM = 128 * MR_PAGE_SIZE,
    /* Places in SQLite's header. */
    CHANGE_COUNTER = 24,
    PAGE_COUNT = 28,
    VALID_FOR = 92,
};

#define NOWHERE "/dev/null/cache"

static struct file *spare[USES];

static void require(bool condition)
{
    if (!condition)
        abort();
}

/* The bytes of a cache with no rows, as the real store makes them. */
static const unsigned char *empty_cache(void)
{
    static unsigned char *bytes;
    struct mr_store store;

    if (bytes != NULL)
        return bytes;
    mr_store_create(&store, ":memory:", NULL);
    require(mr_store_finish(&store, &(struct mr_error){0}));
    bytes = sqlite3_serialize(store.sql.db, "main", &(sqlite3_int64){0}, 0);
    mr_store_close(&store);
    require(bytes != NULL);
    return bytes;
}

/* A new change counter makes SQLite forget its pages, and keep its statements. */
static void overwrite(struct file *file, const unsigned char *bytes)
{
    static uint32_t counter;

    counter++;
    memcpy(file->bytes, bytes, (size_t)bytes[PAGE_COUNT + 3] * MR_PAGE_SIZE);
    memcpy(file->bytes + CHANGE_COUNTER, &counter, sizeof counter);
    memcpy(file->bytes + VALID_FOR, &counter, sizeof counter);
    file->bytes[CHANGE_COUNTER + 3] = file->bytes[VALID_FOR + 3] = 0;
}

static struct file *opening;

static int lay_bytes(sqlite3 *db, char **message, const void *routines)
{
    (void)message, (void)routines;
    return opening == NULL ? SQLITE_OK
                           : sqlite3_deserialize(db, "main", opening->bytes, ROOM, ROOM, 0);
}

/* The real store opens it, and so gives it the triggers that a draft has. */
static struct file *new_file(enum use use)
{
    const unsigned char *empty = empty_cache();
    struct file *file = calloc(1, sizeof *file);
    struct mr_store store = {0};

    require(file != NULL && (file->bytes = calloc(1, ROOM)) != NULL);
    overwrite(file, empty);
    sqlite3_auto_extension((void (*)(void))lay_bytes);
    opening = file;
    if (use == FOR_CHANGING) {
        mr_store_open(&store, ":memory:");
        mr_sql_exec(&store.sql, "COMMIT");
    } else {
        mr_sql_open(&store.sql, ":memory:");
    }
    opening = NULL;
    require(!store.sql.failed);
    file->use = use;
    file->sql = store.sql;
    file->sql.has_notes = true;
    file->reader = (struct mr_cache){.path = "cache", .db = store.sql.db, .error = &file->error};
    return file;
}

static struct file *lend(struct mr_store *store, enum use use, const unsigned char *bytes)
{
    struct file *file = spare[use] != NULL ? spare[use] : new_file(use);

    spare[use] = file->next;
    overwrite(file, bytes);
    store->sql = file->sql;
    mr_sql_run(&store->sql, "BEGIN", "");
    return file;
}

struct file *open_to_read(struct mr_store *store, const struct file *from)
{
    *store = (struct mr_store){.sql.failed = true};
    return from == NULL ? NULL : lend(store, FOR_READING, from->bytes);
}

struct file *open_to_change(struct mr_store *store, const struct file *from)
{
    *store = (struct mr_store){.sql.failed = true, .next_id = 1};
    if (from == NULL)
        return NULL;

    struct file *file = lend(store, FOR_CHANGING, from->bytes);
    sqlite3_stmt *statement = mr_sql_query(&store->sql, "SELECT max(id) FROM node", "");

    while (mr_sql_row(&store->sql, statement))
        store->next_id = sqlite3_column_int64(statement, 0) + 1;
    mr_sql_run(&store->sql, "DELETE FROM recount", "");
    return file;
}

/* The real store takes over the old ids even though it cannot open its own file. */
struct file *open_to_fill(struct mr_store *store, struct file *old)
{
    mr_store_create(store, NOWHERE, old != NULL ? &old->reader : NULL);
    mr_sql_close(&store->sql);
    return lend(store, FOR_FILLING, empty_cache());
}

void close_store(struct mr_store *store, struct file *file)
{
    if (file != NULL && store->sql.db != NULL) {
        file->is_spoilt = store->sql.error.text[0] != '\0';
        store->sql.failed = false;
        mr_statements_reset(&store->sql.prepared);
        mr_statements_reset(&file->reader.prepared);
        if (!file->is_spoilt && !sqlite3_get_autocommit(store->sql.db))
            mr_sql_run(&store->sql, "COMMIT", "");
        require(!store->sql.failed);
        file->sql = store->sql;
        store->sql = (struct mr_sql){0};
    }
    mr_store_close(store);
}

void give_back(struct mr_store *store, struct file *file)
{
    close_store(store, file);
    if (file == NULL || file->is_spoilt)
        return;
    file->reader.failed = false;
    file->next = spare[file->use];
    spare[file->use] = file;
}
