/* A record as a row of the node table, and its names in the name table. */
#ifndef MR_STORE_ROW_H
#define MR_STORE_ROW_H

#include <string.h>

#include "directory/mapping/record.h"
#include "store/sql.h"

/* A node whose key is this and then a group's stands between that group and its members that are in
 * doubt; see store/restrict.h. No DN has such a key. It is shown with the group's name and DN, and
 * cannot be found by them. */
#define MR_DOUBT_PREFIX "!"
/* The same goes for the group side of a user; see store/sides.h. */
#define MR_SIDE_PREFIX MR_DOUBT_PREFIX MR_DOUBT_PREFIX

/* Whether it has either prefix. */
static inline bool mr_is_doubt_key(const char *key)
{
    return key[0] == MR_DOUBT_PREFIX[0];
}

static inline bool mr_is_side_key(const char *key)
{
    return strncmp(key, MR_SIDE_PREFIX, strlen(MR_SIDE_PREFIX)) == 0;
}

/* The key of the entry that a node belongs to. */
static inline const char *mr_entry_key(const char *key)
{
    while (mr_is_doubt_key(key))
        key++;
    return key;
}

/* Unless the row is known to be new, one that is right already is left alone. */
void mr_row_write(struct mr_sql *sql, int64_t id, const struct mr_record *record, bool is_new);
/* Fills in what the row has, and its members' ends. The record has its arena and its key. */
void mr_row_read(struct mr_sql *sql, int64_t id, struct mr_record *record);
/* The row's part of store/packed.h. */
void mr_row_pack(struct mr_text *out, const struct mr_record *record);
void mr_row_unpack(struct mr_value *in, struct mr_record *record);
/* Of all that the row says but the id and the aliases. */
uint64_t mr_row_digest(const struct mr_record *record);
/* The dn_hash column for a key. */
int64_t mr_row_hash(const char *key);

/* The uuid column for a UUID as a server spells it; 0 for none. It only serves to tell one entry
 * from another, so a short digest will do. */
int64_t mr_row_uuid(const struct mr_value *uuid);
/* The same for a record, from a server or from a store. */
int64_t mr_record_uuid(const struct mr_record *record);

/* The strings from number first on, joined by newlines, or NULL if there are none. */
const char *mr_join(struct mr_sql *sql, struct mr_text *text, const struct mr_strings *strings,
                    size_t first);
/* The opposite: adds a copy of each line. */
void mr_split(struct mr_arena *arena, struct mr_strings *strings, const char *joined);
/* For a file that an earlier release may have written. A writable one gets the columns it lacks. */
void mr_row_open(struct mr_sql *sql, bool writable);

#endif
