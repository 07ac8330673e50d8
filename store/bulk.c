#include "store/bulk.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/arena.h"
#include "lib/base/bounds.h"
#include "lib/base/text.h"

enum {
    ROWS = 128,
    MOST_WAITING = 64, /* batches; the caller waits rather than outrun the thread */
    MOST_FORMS = 8,
};

/* Up to ROWS rows for one statement. Its cells' parameters count on from row to row. */
struct batch {
    struct form *form;
    struct mr_cell *cells;
    size_t cell_count;
    int rows;
    struct mr_arena arena;
};

/* A statement, and the batch that is being gathered for it. */
struct form {
    const char *text;
    int parameters;
    sqlite3_stmt *one, *many; /* for one row and for ROWS, each prepared when first needed */
    struct batch batch;
};

struct mr_bulk {
    sqlite3 *db;
    struct form forms[MOST_FORMS];
    bool has_thread;
    pthread_t thread;
    /* The lock guards the rest. A batch is counted as taken only once it is in. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct batch waiting[MOST_WAITING];
    size_t given, taken;
    int result; /* the first failure, after which nothing more is inserted */
    bool stopping;
};

static int bind_cell(sqlite3_stmt *statement, int parameter, const struct mr_cell *cell)
{
    if (cell->type == SQLITE_INTEGER)
        return sqlite3_bind_int64(statement, parameter, cell->number);
    if (cell->type == SQLITE_BLOB)
        return sqlite3_bind_blob64(statement, parameter, cell->bytes, (size_t)cell->number,
                                   SQLITE_STATIC);
    return sqlite3_bind_text64(statement, parameter, cell->bytes, (size_t)cell->number,
                               SQLITE_STATIC, SQLITE_UTF8);
}

static int bind_from(sqlite3_stmt *statement, const struct mr_cell *cells, size_t count, int before)
{
    int result = sqlite3_clear_bindings(statement);

    for (size_t i = 0; i < count && result == SQLITE_OK; i++)
        result = bind_cell(statement, cells[i].parameter - before, &cells[i]);
    return result;
}

int mr_bind_cells(sqlite3_stmt *statement, const struct mr_cell *cells, size_t count)
{
    return bind_from(statement, cells, count, 0);
}

static int prepare(sqlite3 *db, const char *one, int rows, sqlite3_stmt **statement)
{
    struct mr_text text = {0};

    mr_text_add(&text, one);
    while (--rows > 0)
        mr_text_printf(&text, ",%s", strrchr(one, '('));

    int result =
        text.failed ? SQLITE_NOMEM : sqlite3_prepare_v2(db, text.bytes, -1, statement, NULL);

    mr_text_free(&text);
    return result;
}

/* A full batch takes one statement, and any other takes one for each row. */
static int insert(sqlite3 *db, const struct batch *batch)
{
    struct form *form = batch->form;
    int at_once = batch->rows == ROWS ? ROWS : 1;
    sqlite3_stmt **statement = at_once == ROWS ? &form->many : &form->one;
    int result = *statement != NULL ? SQLITE_OK : prepare(db, form->text, at_once, statement);

    for (size_t first = 0, end = 0; end < batch->cell_count && result == SQLITE_OK; first = end) {
        int before =
            (batch->cells[first].parameter - 1) / (at_once * form->parameters) * form->parameters;

        while (end < batch->cell_count &&
               batch->cells[end].parameter <= before + at_once * form->parameters)
            end++;
        result = bind_from(*statement, batch->cells + first, end - first, before);
        if (result == SQLITE_OK && sqlite3_step(*statement) != SQLITE_ROW)
            result = sqlite3_reset(*statement);
    }
    return result;
}

static void *work(void *context)
{
    struct mr_bulk *bulk = context;

    pthread_mutex_lock(&bulk->lock);
    while (!bulk->stopping && bulk->result == SQLITE_OK) {
        struct batch *batch = &bulk->waiting[bulk->taken % MOST_WAITING];

        if (bulk->taken == bulk->given) {
            pthread_cond_wait(&bulk->changed, &bulk->lock);
            continue;
        }
        pthread_mutex_unlock(&bulk->lock);

        int result = insert(bulk->db, batch);

        mr_arena_free(&batch->arena);
        pthread_mutex_lock(&bulk->lock);
        bulk->result = result;
        bulk->taken++;
        pthread_cond_broadcast(&bulk->changed);
    }
    pthread_mutex_unlock(&bulk->lock);
    return NULL;
}

/* Waits until at most so many batches wait, and then hands over this one, if it is not NULL. */
static int hand_over(struct mr_bulk *bulk, size_t most, struct batch *batch)
{
    pthread_mutex_lock(&bulk->lock);
    while (bulk->given - bulk->taken > most && bulk->result == SQLITE_OK)
        pthread_cond_wait(&bulk->changed, &bulk->lock);

    int result = bulk->result;

    if (batch != NULL && result == SQLITE_OK) {
        bulk->waiting[bulk->given++ % MOST_WAITING] = *batch;
        *batch = (struct batch){.form = batch->form};
        pthread_cond_broadcast(&bulk->changed);
    }
    pthread_mutex_unlock(&bulk->lock);
    return result;
}

static int insert_here(struct mr_bulk *bulk, struct batch *batch)
{
    int result = insert(bulk->db, batch);

    mr_arena_free(&batch->arena);
    *batch = (struct batch){.form = batch->form};
    return result;
}

struct mr_bulk *mr_bulk_new(sqlite3 *db)
{
    struct mr_bulk *bulk = malloc(sizeof *bulk);

    if (bulk != NULL)
        *bulk = (struct mr_bulk){
            .db = db, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    return bulk;
}

static struct form *form_of(struct mr_bulk *bulk, const char *text)
{
    for (struct form *form = bulk->forms; form < bulk->forms + MOST_FORMS; form++) {
        if (form->text == NULL) {
            *form = (struct form){text, (int)strlen(strrchr(text, '(')) / 2, .batch.form = form};
        }
        if (form->text == text)
            return form;
    }
    return NULL;
}

static bool gather(struct batch *batch, const struct mr_cell *cells, size_t count)
{
    for (size_t i = 0; i < count && !batch->arena.failed; i++) {
        struct mr_cell cell = cells[i];

        cell.parameter += batch->rows * batch->form->parameters;
        if (cell.type != SQLITE_INTEGER)
            cell.bytes = mr_arena_copy(&batch->arena, cell.bytes, (size_t)cell.number);
        batch->cells = mr_arena_grow(&batch->arena, batch->cells, batch->cell_count, sizeof cell);
        if (batch->cells != NULL)
            batch->cells[batch->cell_count++] = cell;
    }
    batch->rows++;
    return !batch->arena.failed;
}

int mr_bulk_add(struct mr_bulk *bulk, const char *statement, const struct mr_cell *cells,
                size_t count)
{
    struct form *form = form_of(bulk, statement);

    if (form == NULL || !gather(&form->batch, cells, count))
        return SQLITE_NOMEM;
    if (form->batch.rows < ROWS)
        return SQLITE_OK;
    /* A small directory never needs the thread, and a host that cannot start one does without. */
    if (!bulk->has_thread)
        bulk->has_thread = pthread_create(&bulk->thread, NULL, work, bulk) == 0;
    return bulk->has_thread ? hand_over(bulk, MOST_WAITING - 1, &form->batch)
                            : insert_here(bulk, &form->batch);
}

int mr_bulk_finish(struct mr_bulk *bulk)
{
    int result = hand_over(bulk, 0, NULL);

    for (size_t i = 0; i < MOST_FORMS && result == SQLITE_OK; i++)
        if (bulk->forms[i].batch.rows > 0)
            result = insert_here(bulk, &bulk->forms[i].batch);
    return result;
}

void mr_bulk_free(struct mr_bulk *bulk)
{
    if (bulk == NULL)
        return;
    pthread_mutex_lock(&bulk->lock);
    bulk->stopping = true;
    pthread_cond_broadcast(&bulk->changed);
    pthread_mutex_unlock(&bulk->lock);
    if (bulk->has_thread)
        pthread_join(bulk->thread, NULL);
    for (size_t i = 0; i < MOST_WAITING; i++)
        mr_arena_free(&bulk->waiting[i].arena);
    for (size_t i = 0; i < MOST_FORMS; i++) {
        mr_arena_free(&bulk->forms[i].batch.arena);
        sqlite3_finalize(bulk->forms[i].one);
        sqlite3_finalize(bulk->forms[i].many);
    }
    free(bulk);
}
