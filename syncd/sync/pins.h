/* Where several servers are listed, the cache keeps for each DN the word that its row came from.
 * Where servers disagree, it keeps a pin too: each word that no other has replaced. They are notes,
 * so they are published in one step with the rows that they are about. */
#ifndef MR_SYNCD_SYNC_PINS_H
#define MR_SYNCD_SYNC_PINS_H

#include "syncd/sync/state.h"
#include "syncd/sync/word.h"

struct mr_pin {
    const char *dn;   /* NULL if the entry is not pinned */
    int64_t since;    /* in seconds since 1970 */
    int64_t shown;    /* the content that the followed server last showed */
    int64_t shown_by; /* which server that was; 0 if it showed only a part */
    bool withholds;   /* the row refuses what that would admit */
    struct mr_word *words;
    size_t count;
};

/* An empty note gives an absent word with no versions. `source` is the teller if it names none. */
struct mr_word mr_history_of(struct mr_value note, int64_t source);
struct mr_word mr_history_get(struct mr_store *store, const char *key, int64_t source);
/* The note is found by the digest of the entry's key. */
void mr_history_set(struct mr_store *store, int64_t digest, const struct mr_word *word);

/* All of it lives in the arena. With no pin, its one word is the history, and has no records. */
struct mr_pin mr_pin_get(const struct mr_machine *machine, struct mr_store *store,
                         struct mr_arena *arena, const struct mr_record *row);
/* The same for the DN at which a followed server, or another, last had the entry with this UUID,
 * unless that is `here`. Its words have no records. */
struct mr_pin mr_pin_by_uuid(struct mr_machine *machine, struct mr_store *store,
                             struct mr_arena *arena, const char *here, int64_t uuid, bool followed);
/* Keeps that up to date. */
void mr_note_place(struct mr_machine *machine, const struct mr_word *word, int64_t digest);
/* NULL if that server has none in the pin. */
struct mr_word *mr_word_of(const struct mr_pin *pin, int64_t teller);
/* A word's records: those in `first`, and then these. */
struct mr_value mr_packed(struct mr_arena *arena, struct mr_value first,
                          const struct mr_record *records, size_t count);
void mr_pin_add(struct mr_arena *arena, struct mr_pin *pin, const struct mr_word *word);
/* If pin->dn is NULL, that drops the pin. */
void mr_pin_set(const struct mr_machine *machine, struct mr_store *store, const char *key,
                const struct mr_pin *pin);

struct mr_pins {
    struct mr_pin *items;
    size_t count;
};

/* Every pin, without its words' records. */
struct mr_pins mr_pins_get(struct mr_store *store, struct mr_arena *arena);

#endif
