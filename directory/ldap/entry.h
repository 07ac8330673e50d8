/* An LDAP entry in memory, whether it came from a server or from LDIF. */
#ifndef MR_DIRECTORY_LDAP_ENTRY_H
#define MR_DIRECTORY_LDAP_ENTRY_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/arena.h"

/* The bytes are followed by a NUL, and may contain NULs too. */
struct mr_value {
    const char *bytes;
    size_t length;
};

struct mr_attribute {
    const char *name; /* without options; it ends in ";" if the values had a tag */
    size_t name_length;
    struct mr_value *values;
    size_t count;
};

/* Start it as {.arena = ..., .dn = ...}. */
struct mr_entry {
    struct mr_arena *arena;
    const char *dn;
    struct mr_attribute *attributes;
    size_t count;
    bool has_tags;
    const char *withheld; /* an attribute that it has, and that the server did not send; or NULL */
};

/* Copies a value in. An option that only says how values travel, as ";range=0-1499", is dropped.
 * Any other is a tag, as in "loginShell;x-hpc", and such values are kept apart: they may take
 * something away, but never give. If memory runs out, entry->arena->failed is set. */
void mr_entry_add(struct mr_entry *entry, const char *description, size_t description_length,
                  const char *bytes, size_t length);
/* Copies all these values in, as tagged ones of that name. */
void mr_entry_add_tagged(struct mr_entry *entry, const char *name,
                         const struct mr_attribute *values);

/* The values without a tag, and those with one. Never NULL: what is absent has no values. */
const struct mr_attribute *mr_entry_get(const struct mr_entry *entry, const char *name);
const struct mr_attribute *mr_entry_tagged(const struct mr_entry *entry, const char *name);
/* Both. If memory runs out, entry->arena->failed is set. */
struct mr_attribute mr_entry_all(const struct mr_entry *entry, const char *name);
/* The first value without a tag, or NULL. */
const char *mr_entry_first(const struct mr_entry *entry, const char *name);
/* Whether the attribute has this value, ignoring ASCII case. */
bool mr_attribute_has(const struct mr_attribute *attribute, const char *value);

#endif
