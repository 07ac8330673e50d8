/* What the writer asks of a cache. Failures stick in store->sql, and give empty answers.
 * Whatever is returned lives in the arena. */
#ifndef MR_STORE_LOOKUP_H
#define MR_STORE_LOOKUP_H

#include "store/notes.h"
#include "store/store.h"

/* Empty if there is no such row. */
const char *mr_store_meta(struct mr_store *store, struct mr_arena *arena, const char *key);

/* Whether the evaluator finds an entry on, by its own attributes, on some host. */
bool mr_facts_are_on(const struct mr_facts *facts, int64_t now);

/* The record that would give a node's rows again. Its kind is MR_ABSENT if there is no such entry,
 * and even then it may have a side. */
struct mr_record mr_store_get(struct mr_store *store, struct mr_arena *arena, const char *key);
/* The group side of the entry with this key, or NULL. */
const struct mr_record *mr_store_get_side(struct mr_store *store, struct mr_arena *arena,
                                          const char *key);
/* Only what its row in the node table has. */
struct mr_record mr_store_get_row(struct mr_store *store, struct mr_arena *arena, int64_t id);
/* The keys of the lists whose filters a user matches. */
struct mr_strings mr_store_lists_of(struct mr_store *store, struct mr_arena *arena, int64_t id);
/* The keys of the groups that list a user by DN or by name. */
struct mr_strings mr_store_groups_with(struct mr_store *store, struct mr_arena *arena, int64_t id);
/* The filters that users are tried against for one list, even if it has no row yet. */
struct mr_filtered_list mr_store_queries(struct mr_store *store, struct mr_arena *arena,
                                         const char *key);
/* The topic is MR_NOTE_QUERIES or MR_NOTE_FILLED. */
struct mr_filtered_lists mr_store_filtered_lists(struct mr_store *store, struct mr_arena *arena,
                                                 enum mr_topic topic);

/* Equal for two records that give the same rows. The second is that of what the store has. */
int64_t mr_record_digest(const struct mr_record *record);
int64_t mr_store_digest(struct mr_store *store, const char *key);
/* Equal for two records that give the same access; 0 for one that is absent and has no side. Who
 * matches a list is a fact about each user, so it counts for the list only if `with_matches` is
 * set. */
int64_t mr_access_digest(const struct mr_record *record, bool with_matches);

/* Visits every user and group. The texts last until the visitor returns. */
typedef void mr_stored_visitor(const char *key, const char *dn, enum mr_kind kind, void *context);
void mr_store_visit(struct mr_store *store, mr_stored_visitor *visit, void *context);
/* Whether any entry lacks a UUID, so that its renaming could not be traced. */
bool mr_store_lacks_uuids(struct mr_store *store);

/* These give DNs. The groups whose member or mrScope names the node. */
struct mr_strings mr_store_groups_of(struct mr_store *store, struct mr_arena *arena, int64_t id);
/* The entries with this value in the uuid column. */
struct mr_strings mr_store_with_uuid(struct mr_store *store, struct mr_arena *arena,
                                     int64_t digest);
struct mr_strings mr_store_keys_with_uuid(struct mr_store *store, struct mr_arena *arena,
                                          int64_t digest);
/* The users whom Active Directory has locked out. */
struct mr_strings mr_store_locked_out(struct mr_store *store, struct mr_arena *arena, int64_t now);
/* The user after *id, or else the first; *id moves on. NULL if there are no users. */
const char *mr_store_next_user(struct mr_store *store, struct mr_arena *arena, int64_t *id);

#endif
