/* Records into rows. One code path fills an empty draft and changes a copy of the cache, so both
 * end with the same rows. A node's id belongs to its DN, as `member` values do. */
#ifndef MR_STORE_STORE_H
#define MR_STORE_STORE_H

#include "directory/mapping/record.h"
#include "directory/mapping/survey.h"
#include "lib/cache/reader.h"
#include "store/joins.h"
#include "store/sql.h"

/* Failures stick, in sql.failed, until mr_store_finish reports them. */
struct mr_store {
    struct mr_sql sql;
    bool fresh; /* it began empty, and is not finished */
    int64_t next_id;
    int64_t counts[MR_KINDS]; /* if fresh: the entries put, users without a name left out */
    struct mr_map keys;       /* if fresh: every key met, since its row may not be in yet */
    struct mr_map loosened;   /* otherwise: ids that something no longer refers to */
    struct mr_edges edges;    /* those that joins make */
    struct mr_joins joins;
    struct mr_arena scratch;
};

/* id is 0 if the cache has never heard of the key. */
struct mr_found {
    int64_t id;
    enum mr_kind kind;
};

/* With an old cache, which may be NULL, DNs keep the ids that they have there. */
void mr_store_create(struct mr_store *store, const char *path, struct mr_cache *old);
void mr_store_open(struct mr_store *store, const char *path);
/* To read only. It is checked as a login would check it, but for its age. */
void mr_store_open_published(struct mr_store *store, const char *path);
/* Completes the rows and commits. The draft can then be read through store->sql. */
bool mr_store_finish(struct mr_store *store, struct mr_error *error);
void mr_store_close(struct mr_store *store);

struct mr_found mr_store_find(struct mr_store *store, const char *key);
/* The users among a list's matches must have been put already. In a draft that began empty, a group
 * whose entry has been put as a user becomes that user's side. */
void mr_store_put(struct mr_store *store, const struct mr_record *record);
void mr_store_set_meta(struct mr_store *store, const char *key, const char *value);
/* Records each mark that is in use and is not applied, for `memberroles status`. */
bool mr_store_notices(struct mr_store *store, const struct mr_survey *survey,
                      const struct mr_layout *layout, struct mr_error *error);
void mr_store_set_policy(struct mr_store *store, const struct mr_policy *policy);

/* Makes the store fail for lack of memory, if that is so. */
void mr_store_fail_if(struct mr_store *store, bool out_of_memory);

/* Gives the entry with this key that group side, or with NULL none. mr_store_put does so too. */
void mr_store_set_side(struct mr_store *store, const char *key, const struct mr_record *side);

/* For a copy only. This leaves the entry's side. */
void mr_store_remove(struct mr_store *store, const char *key);
/* Makes a user match the filters of just these lists, which are given by their keys. */
void mr_store_set_lists(struct mr_store *store, const char *key, const struct mr_strings *lists);
/* Sets the filters that users are to be tried against for a list, and nothing else of it. */
void mr_store_set_queries(struct mr_store *store, const struct mr_record *list);
/* A number that grows with each row that is written. */
int64_t mr_store_changes(const struct mr_store *store);

#endif
