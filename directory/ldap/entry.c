#include "directory/ldap/entry.h"

#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/text.h"

static const struct mr_attribute absent = {.name = ""};

static struct mr_attribute *find(const struct mr_entry *entry, const char *name, size_t length)
{
    for (size_t i = entry->count; i-- > 0;)
        if (entry->attributes[i].name_length == length &&
            mr_ascii_equal_bytes(name, length, entry->attributes[i].name))
            return &entry->attributes[i];
    return NULL;
}

static struct mr_attribute *find_or_add(struct mr_entry *entry, const char *name, size_t length)
{
    struct mr_attribute *attribute = find(entry, name, length);

    if (attribute != NULL)
        return attribute;
    attribute = mr_arena_grow(entry->arena, entry->attributes, entry->count, sizeof *attribute);
    name = mr_arena_copy(entry->arena, name, length);
    if (attribute == NULL || name == NULL)
        return NULL;
    entry->attributes = attribute;
    entry->has_tags |= length > 0 && name[length - 1] == ';';
    attribute[entry->count] = (struct mr_attribute){.name = name, .name_length = length};
    return &attribute[entry->count++];
}

/* 389-ds's dumps have the last four, which say when a value was replicated. */
static bool has_tag(const char *options, const char *end)
{
    static const char *const transfer[] = {"binary", "range", "vucsn", "adcsn", "mdcsn", "vdcsn"};

    while (options != NULL) {
        const char *name = options + 1;
        size_t length = 0;
        size_t i = 0;

        while (name + length < end && strchr(";=-", name[length]) == NULL)
            length++;
        while (i < MR_COUNT(transfer) && !mr_ascii_equal_bytes(name, length, transfer[i]))
            i++;
        if (i == MR_COUNT(transfer))
            return true;
        options = memchr(name, ';', (size_t)(end - name));
    }
    return false;
}

void mr_entry_add(struct mr_entry *entry, const char *description, size_t description_length,
                  const char *bytes, size_t length)
{
    const char *options = memchr(description, ';', description_length);
    size_t name_length = options == NULL ? description_length : (size_t)(options - description);

    struct mr_attribute *attribute = find_or_add(
        entry, description, name_length + has_tag(options, description + description_length));

    if (attribute == NULL)
        return;

    struct mr_value *values =
        mr_arena_grow(entry->arena, attribute->values, attribute->count, sizeof *values);

    bytes = mr_arena_copy(entry->arena, bytes, length);
    if (values != NULL && bytes != NULL) {
        values[attribute->count++] = (struct mr_value){bytes, length};
        attribute->values = values;
    }
}

void mr_entry_add_tagged(struct mr_entry *entry, const char *name,
                         const struct mr_attribute *values)
{
    const char *description = mr_arena_printf(entry->arena, "%s;x-tag", name);

    for (size_t i = 0; description != NULL && i < values->count; i++)
        mr_entry_add(entry, description, strlen(description), values->values[i].bytes,
                     values->values[i].length);
}

const struct mr_attribute *mr_entry_get(const struct mr_entry *entry, const char *name)
{
    const struct mr_attribute *attribute = find(entry, name, strlen(name));

    return attribute != NULL ? attribute : &absent;
}

const struct mr_attribute *mr_entry_tagged(const struct mr_entry *entry, const char *name)
{
    for (size_t i = 0; entry->has_tags && i < entry->count; i++) {
        const struct mr_attribute *attribute = &entry->attributes[i];
        size_t length = strcspn(attribute->name, ";");

        if (length < attribute->name_length && mr_ascii_equal_bytes(attribute->name, length, name))
            return attribute;
    }
    return &absent;
}

struct mr_attribute mr_entry_all(const struct mr_entry *entry, const char *name)
{
    struct mr_attribute all = *mr_entry_get(entry, name);
    const struct mr_attribute *tagged = mr_entry_tagged(entry, name);

    if (tagged->count == 0)
        return all;

    struct mr_value *values =
        mr_arena_array(entry->arena, all.count + tagged->count, sizeof *values);

    if (values == NULL)
        return all;
    for (size_t i = 0; i < all.count + tagged->count; i++)
        values[i] = i < all.count ? all.values[i] : tagged->values[i - all.count];
    return (struct mr_attribute){name, strlen(name), values, all.count + tagged->count};
}

const char *mr_entry_first(const struct mr_entry *entry, const char *name)
{
    const struct mr_attribute *attribute = mr_entry_get(entry, name);

    return attribute->count > 0 ? attribute->values[0].bytes : NULL;
}

bool mr_attribute_has(const struct mr_attribute *attribute, const char *value)
{
    for (size_t i = 0; i < attribute->count; i++)
        if (mr_ascii_equal_bytes(attribute->values[i].bytes, attribute->values[i].length, value))
            return true;
    return false;
}
