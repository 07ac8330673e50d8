/* The readings that wait to be taken, and how to find them. staging.h puts them there. */
#ifndef MR_SYNCD_SYNC_STAGED_H
#define MR_SYNCD_SYNC_STAGED_H

#include "syncd/sync/state.h"

/* A reading of one entry, or a full read's file. */
struct mr_reading {
    uint64_t serial; /* of its read */
    size_t number;   /* orders those of one read */
    int64_t ended;
    int64_t spare_until;   /* see struct mr_staged */
    struct mr_text record; /* packed; empty for a file, and once a later reading has replaced it */
    const char *key;       /* in staged.latest */
    enum mr_kind kind;
    int64_t content;
    bool gives;   /* otherwise it only ever takes away */
    bool follows; /* an earlier reading of the entry is here too */
    struct mr_comparison *file;
};

/* The entry's latest reading here, or NULL. */
struct mr_reading *mr_staged_reading(const struct mr_machine *machine, const char *key);
/* The key under which an entry with this UUID was last read, if that reading is here; or NULL. */
const char *mr_staged_with_uuid(const struct mr_machine *machine, int64_t uuid);
struct mr_strings mr_staged_keys(const struct mr_machine *machine, struct mr_arena *arena);

#endif
