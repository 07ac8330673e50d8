#include "store/packed.h"

#include "store/pack.h"
#include "store/row.h"

static const char *unpack_string(struct mr_value *in)
{
    const char *text = mr_unpack_text(in);

    return text != NULL ? text : "";
}

/* Each item takes a byte at least, so no damage can make this large. */
static size_t unpack_count(struct mr_value *in)
{
    size_t count = (size_t)mr_unpack_number(in);

    return count < in->length ? count : in->length;
}

static void pack_strings(struct mr_text *out, const struct mr_strings *strings)
{
    mr_pack_number(out, (int64_t)strings->count);
    for (size_t i = 0; i < strings->count; i++)
        mr_pack_text(out, strings->items[i]);
}

static struct mr_strings unpack_strings(struct mr_value *in, struct mr_arena *arena)
{
    struct mr_strings strings = {0};

    for (size_t count = unpack_count(in); count > 0; count--)
        mr_strings_add(arena, &strings, unpack_string(in));
    return strings;
}

static void pack_queries(struct mr_text *out, const struct mr_query *queries, size_t count)
{
    mr_pack_number(out, (int64_t)count);
    for (size_t i = 0; i < count; i++) {
        mr_pack_text(out, queries[i].base_key);
        mr_pack_number(out, queries[i].scope);
        mr_pack_text(out, queries[i].filter);
    }
}

static struct mr_filtered_list unpack_queries(struct mr_value *in, struct mr_arena *arena)
{
    size_t count = unpack_count(in);
    struct mr_filtered_list list = {.queries =
                                        mr_arena_array(arena, count + 1, sizeof *list.queries)};

    for (; list.queries != NULL && list.query_count < count; list.query_count++) {
        struct mr_query *query = &list.queries[list.query_count];

        query->base = query->base_key = unpack_string(in);
        query->scope = (int)mr_unpack_number(in);
        query->filter = unpack_string(in);
    }
    return list;
}

enum {
    UNSURE = 1,
    SIDE_FOLLOWS = 2
};

/* The row comes apart from the rest, so that it can gain columns. */
void mr_pack_record(struct mr_text *out, const struct mr_record *record)
{
    struct mr_text row = {0};

    mr_row_pack(&row, record);
    out->failed |= row.failed;
    mr_pack_bytes(out, (struct mr_value){row.bytes, row.length});
    mr_text_free(&row);
    mr_pack_text(out, record->key);
    mr_pack_number(out, (record->unsure ? UNSURE : 0) | (record->side != NULL ? SIDE_FOLLOWS : 0));
    pack_strings(out, &record->names);
    pack_strings(out, &record->members);
    pack_strings(out, &record->scopes);
    pack_strings(out, &record->join_keys);
    pack_strings(out, &record->matches);
    pack_queries(out, record->queries, record->query_count);
    pack_queries(out, record->filled_by.queries, record->filled_by.query_count);
    mr_pack_number(out, (int64_t)record->end_count);
    for (size_t i = 0; i < record->end_count; i++) {
        mr_pack_text(out, record->ends[i].key);
        mr_pack_number(out, record->ends[i].time);
    }
    if (record->side != NULL)
        mr_pack_record(out, record->side);
}

static struct mr_record unpack_node(struct mr_value *in, struct mr_arena *arena, int64_t *flags)
{
    struct mr_record record = {.arena = arena};
    struct mr_value row = mr_unpack_bytes(in);

    mr_row_unpack(&row, &record);
    record.key = unpack_string(in);
    *flags = mr_unpack_number(in);
    record.unsure = (*flags & UNSURE) != 0;
    record.names = unpack_strings(in, arena);
    record.members = unpack_strings(in, arena);
    record.scopes = unpack_strings(in, arena);
    record.join_keys = unpack_strings(in, arena);
    record.matches = unpack_strings(in, arena);

    struct mr_filtered_list list = unpack_queries(in, arena);

    record.queries = list.queries;
    record.query_count = list.query_count;
    record.filled_by = unpack_queries(in, arena);
    for (size_t count = unpack_count(in); count > 0; count--) {
        const char *key = unpack_string(in);

        mr_record_member_end(&record, key, mr_unpack_number(in));
    }
    return record;
}

struct mr_record mr_unpack_record(struct mr_value *in, struct mr_arena *arena)
{
    int64_t flags;
    struct mr_record record = unpack_node(in, arena, &flags);
    struct mr_record *side =
        (flags & SIDE_FOLLOWS) != 0 ? mr_arena_array(arena, 1, sizeof *side) : NULL;

    if (side != NULL)
        *side = unpack_node(in, arena, &flags);
    record.side = side;
    return record;
}
