#include "directory/mapping/record.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/times.h"

enum {
    SENTENCE_SIZE = 600,
    MAX_WARNING = 2000
};

void mr_record_fault(struct mr_record *record, const char *format, ...)
{
    char text[SENTENCE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (record->facts.fault == NULL)
        record->facts.fault = mr_arena_string(record->arena, text);
}

void mr_record_warn(struct mr_record *record, const char *format, ...)
{
    char text[SENTENCE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (record->warning == NULL)
        record->warning = mr_arena_string(record->arena, text);
    else if (strlen(record->warning) < MAX_WARNING)
        record->warning = mr_arena_printf(record->arena, "%s; %s", record->warning, text);
}

void mr_record_not_before(struct mr_record *record, const char *mark, int64_t time)
{
    if (time > record->facts.not_before) {
        record->facts.not_before = time;
        record->facts.not_before_mark = mark;
    }
}

void mr_record_inactive(struct mr_record *record)
{
    if (record->facts.off == NULL)
        record->facts.off = "it matches inactive_filter";
}

void mr_record_only_bans(struct mr_record *record, const char *why)
{
    record->facts.only_bans = why;
    record->facts.scoped = false;
    record->scopes.count = 0;
}

void mr_record_member_end(struct mr_record *record, const char *key, int64_t time)
{
    struct mr_listing_end *ends =
        key == NULL ? NULL
                    : mr_arena_grow(record->arena, record->ends, record->end_count, sizeof *ends);

    if (ends != NULL) {
        ends[record->end_count++] = (struct mr_listing_end){key, time};
        record->ends = ends;
    }
}

static int by_key_and_time(const void *a, const void *b)
{
    const struct mr_listing_end *first = a;
    const struct mr_listing_end *second = b;
    int order = strcmp(first->key, second->key);

    return order != 0 ? order : (first->time > second->time) - (first->time < second->time);
}

void mr_record_settle_ends(struct mr_record *record)
{
    size_t all = record->end_count;

    if (all < 2)
        return;
    qsort(record->ends, all, sizeof *record->ends, by_key_and_time);
    record->end_count = 1;
    for (size_t i = 1; i < all; i++)
        if (strcmp(record->ends[i].key, record->ends[record->end_count - 1].key) != 0)
            record->ends[record->end_count++] = record->ends[i];
}

bool mr_record_untagged(struct mr_record *record, const struct mr_entry *entry, const char *name)
{
    bool untagged = mr_entry_tagged(entry, name)->count == 0;

    if (!untagged)
        mr_record_fault(record, "%s has a value with an option; remove the option", name);
    return untagged;
}

void mr_record_join_key(struct mr_record *record, enum mr_source source, const char *value)
{
    size_t length = value == NULL ? 0 : strlen(value);

    if (length == 0 || memchr(value, '\n', length) != NULL)
        return;

    char *key = mr_arena_array(record->arena, length + 2, 1);

    if (key == NULL)
        return;
    key[0] = (char)('0' + source);
    for (size_t i = 0; i < length; i++)
        key[i + 1] = mr_ascii_lower(value[i]);
    mr_strings_add(record->arena, &record->join_keys, key);
}

const struct mr_value *mr_record_single(struct mr_record *record, const struct mr_entry *entry,
                                        const char *name)
{
    struct mr_attribute all = mr_entry_all(entry, name);

    if (all.count > 1)
        mr_record_fault(record, "%s has %zu values, and may have one", name, all.count);
    return all.count == 1 ? all.values : NULL;
}

bool mr_record_time(struct mr_record *record, const struct mr_entry *entry, const char *name,
                    int64_t *time)
{
    const struct mr_value *value = mr_record_single(record, entry, name);
    int64_t parsed;

    if (value == NULL)
        return false;
    if (!mr_parse_generalized_time(value->bytes, value->length, &parsed)) {
        mr_record_fault(record, "%s \"%.64s\" is not a time such as 20270131000000Z", name,
                        value->bytes);
        return false;
    }
    *time = parsed;
    return true;
}

bool mr_record_number(struct mr_record *record, const struct mr_entry *entry, const char *name,
                      int64_t least, int64_t most, int64_t *number)
{
    const struct mr_value *value = mr_record_single(record, entry, name);
    int64_t parsed;

    if (value == NULL)
        return false;
    if (!mr_parse_integer(value->bytes, value->length, &parsed) || parsed < least ||
        parsed > most) {
        mr_record_fault(record, "%s \"%.64s\" is not a whole number in range", name, value->bytes);
        return false;
    }
    *number = parsed;
    return true;
}

bool mr_record_is_named_by_rdn(const struct mr_record *record, const char *name)
{
    const char *value = strchr(record->key, '=');

    return value != NULL && mr_ascii_equal_bytes(value + 1, strcspn(value + 1, ",+"), name);
}
