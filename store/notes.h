/* What the daemon keeps in the cache for itself, so that it is published in one step with the rows
 * that it is about. No reader looks at it. */
#ifndef MR_STORE_NOTES_H
#define MR_STORE_NOTES_H

#include "directory/ldap/entry.h"
#include "store/sql.h"

/* The numbers are stored. */
enum mr_topic {
    MR_NOTE_QUERIES = 1, /* by node: the filters of a list */
    MR_NOTE_HISTORY = 2, /* by the digest of a key: the versions of an entry, and its deletion */
    MR_NOTE_PIN = 3,     /* by the same: the words of servers that disagree on an entry */
    MR_NOTE_FILLED = 4,  /* by node: the searches by which an overlay may fill a group */
    MR_NOTE_SIDE = 5,    /* by node: the id of its group side, as a number; see store/sides.h */
};

typedef void mr_note_visitor(int64_t key, const struct mr_value *value, void *context);

/* Finds out whether there are notes; with `create`, makes sure that there can be. */
void mr_notes_open(struct mr_sql *sql, bool create);
/* A copy, followed by a NUL. Its length is 0 if there is no such note. */
struct mr_value mr_note_get(struct mr_sql *sql, struct mr_arena *arena, enum mr_topic topic,
                            int64_t key);
/* A length of 0 removes the note. One that is right already is left alone. */
void mr_note_set(struct mr_sql *sql, enum mr_topic topic, int64_t key, struct mr_value value);
/* The value lasts until the visitor returns. */
void mr_notes_visit(struct mr_sql *sql, enum mr_topic topic, mr_note_visitor *visit, void *context);

int64_t mr_key_digest(const char *key);

#endif
