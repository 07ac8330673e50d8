#include "store/lookup.h"

#include <string.h>

#include "lib/base/bounds.h"
#include "lib/cache/format.h"
#include "lib/policy/state.h"
#include "store/notes.h"
#include "store/row.h"
#include "store/sides.h"

/* The first column of each row. */
static struct mr_strings texts(struct mr_store *store, struct mr_arena *arena,
                               sqlite3_stmt *statement)
{
    struct mr_strings found = {0};

    while (mr_sql_row(&store->sql, statement))
        mr_strings_add(arena, &found,
                       mr_arena_string(arena, mr_sql_text(&store->sql, statement, 0)));
    mr_store_fail_if(store, arena->failed);
    return found;
}

const char *mr_store_meta(struct mr_store *store, struct mr_arena *arena, const char *key)
{
    struct mr_strings found = texts(
        store, arena, mr_sql_query(&store->sql, "SELECT value FROM meta WHERE key=?1", "t", key));

    return found.count > 0 ? found.items[0] : "";
}

bool mr_facts_are_on(const struct mr_facts *facts, int64_t now)
{
    struct mr_node node = {.facts = *facts};

    node.facts.hosts = node.facts.hours = NULL;
    return facts->kind != MR_ABSENT &&
           mr_state_of(&(struct mr_graph){0}, &node, &(struct mr_occasion){.now = now}) == MR_ON;
}

#define KEY "coalesce(dn_key,lower(dn))"

static const char *key_of(struct mr_store *store, struct mr_arena *arena, int64_t id)
{
    struct mr_strings found = texts(
        store, arena, mr_sql_query(&store->sql, "SELECT " KEY " FROM node WHERE id=?1", "i", id));

    return found.count > 0 ? found.items[0] : "";
}

struct mr_record mr_store_get_row(struct mr_store *store, struct mr_arena *arena, int64_t id)
{
    struct mr_record record = {arena, mr_plain_facts(MR_ABSENT), key_of(store, arena, id),
                               .uid = -1};

    mr_row_read(&store->sql, id, &record);
    return record;
}

struct mr_strings mr_store_lists_of(struct mr_store *store, struct mr_arena *arena, int64_t id)
{
    return texts(store, arena,
                 mr_sql_query(&store->sql,
                              "SELECT " KEY
                              " FROM edge CROSS JOIN node ON id=grp WHERE member=?1 AND source=6",
                              "i", id));
}

struct mr_strings mr_store_groups_with(struct mr_store *store, struct mr_arena *arena, int64_t id)
{
    return texts(store, arena,
                 mr_sql_query(&store->sql,
                              "SELECT " KEY
                              " FROM edge CROSS JOIN node ON id=grp WHERE member=?1 AND source<2",
                              "i", id));
}

/* The note is a copy, which the queries point into. */
static struct mr_filtered_list list_of(struct mr_arena *arena, const char *key,
                                       struct mr_value note)
{
    struct mr_filtered_list list = {.key = key};

    for (const char *at = note.bytes; at != NULL && at + 1 < note.bytes + note.length;) {
        const char *filter = at + strlen(at) + 1;
        struct mr_query *queries =
            mr_arena_grow(arena, list.queries, list.query_count, sizeof *queries);

        if (queries == NULL || filter >= note.bytes + note.length)
            break;
        queries[list.query_count++] = (struct mr_query){at + 1, at + 1, at[0] - '0', filter};
        list.queries = queries;
        at = filter + strlen(filter) + 1;
    }
    return list;
}

struct mr_filtered_list mr_store_queries(struct mr_store *store, struct mr_arena *arena,
                                         const char *key)
{
    return list_of(arena, key,
                   mr_note_get(&store->sql, arena, MR_NOTE_QUERIES, mr_store_find(store, key).id));
}

struct gathering {
    struct mr_store *store;
    struct mr_arena *arena;
    struct mr_filtered_lists lists;
};

static void gather_list(int64_t id, const struct mr_value *note, void *context)
{
    struct gathering *g = context;
    struct mr_filtered_list *items =
        mr_arena_grow(g->arena, g->lists.items, g->lists.count, sizeof *items);

    if (items == NULL)
        return;
    items[g->lists.count++] = list_of(
        g->arena, key_of(g->store, g->arena, id),
        (struct mr_value){mr_arena_copy(g->arena, note->bytes, note->length), note->length});
    g->lists.items = items;
}

struct mr_filtered_lists mr_store_filtered_lists(struct mr_store *store, struct mr_arena *arena,
                                                 enum mr_topic topic)
{
    struct gathering gathering = {store, arena, {0}};

    mr_notes_visit(&store->sql, topic, gather_list, &gathering);
    mr_store_fail_if(store, arena->failed);
    return gathering.lists;
}

static void get_group(struct mr_store *store, int64_t id, struct mr_record *record)
{
    static const char members[] =
        "SELECT " KEY " FROM edge CROSS JOIN node ON id=member WHERE grp=?1 AND source=?2";
    struct mr_sql *sql = &store->sql;
    struct mr_arena *arena = record->arena;
    struct mr_filtered_list list =
        list_of(arena, record->key, mr_note_get(sql, arena, MR_NOTE_QUERIES, id));

    record->queries = list.queries;
    record->query_count = list.query_count;
    record->filled_by = list_of(arena, record->key, mr_note_get(sql, arena, MR_NOTE_FILLED, id));
    record->members =
        texts(store, arena, mr_sql_query(sql, members, "ii", id, (int64_t)MR_BY_MEMBER));
    record->matches =
        texts(store, arena, mr_sql_query(sql, members, "ii", id, (int64_t)MR_BY_FILTER));
    record->scopes = texts(
        store, arena,
        mr_sql_query(sql, "SELECT " KEY " FROM scope CROSS JOIN node ON id=target WHERE node=?1",
                     "i", id));
    record->unsure = texts(store, arena,
                           mr_sql_query(sql, "SELECT grp FROM edge WHERE member=?1 AND grp=?2",
                                        "ii", (int64_t)MR_EDGE_FROM_UNSURE, id))
                         .count > 0;
}

static struct mr_record get_node(struct mr_store *store, struct mr_arena *arena, const char *key)
{
    struct mr_found found = mr_store_find(store, key);
    struct mr_record record = mr_store_get_row(store, arena, found.id);

    record.key = key;
    if (found.kind == MR_ABSENT)
        return record;

    struct mr_strings joins =
        texts(store, arena,
              mr_sql_query(&store->sql, "SELECT keys FROM claim WHERE side=?1 AND node=?2", "ii",
                           (int64_t)(found.kind == MR_USER), found.id));

    mr_split(arena, &record.join_keys, joins.count > 0 ? joins.items[0] : NULL);
    if (found.kind == MR_USER)
        record.matches = mr_store_lists_of(store, arena, found.id);
    else
        get_group(store, found.id, &record);
    mr_store_fail_if(store, arena->failed);
    return record;
}

const struct mr_record *mr_store_get_side(struct mr_store *store, struct mr_arena *arena,
                                          const char *key)
{
    const char *side_key = mr_is_doubt_key(key) ? NULL : mr_side_key(arena, key);
    struct mr_record *side = side_key != NULL && mr_store_find(store, side_key).kind != MR_ABSENT
                                 ? mr_arena_array(arena, 1, sizeof *side)
                                 : NULL;

    if (side != NULL)
        *side = get_node(store, arena, side_key);
    mr_store_fail_if(store, arena->failed);
    return side;
}

struct mr_record mr_store_get(struct mr_store *store, struct mr_arena *arena, const char *key)
{
    struct mr_record record = get_node(store, arena, key);

    record.side = mr_store_get_side(store, arena, key);
    return record;
}

int64_t mr_record_digest(const struct mr_record *record)
{
    const struct mr_strings *sets[] = {&record->names, &record->members, &record->scopes,
                                       &record->join_keys, &record->matches};
    uint64_t digest = mr_row_digest(record);

    for (size_t i = 0; i < MR_COUNT(sets); i++)
        for (size_t j = 0; j < sets[i]->count; j++)
            digest += (2 * i + 1) * (uint64_t)mr_key_digest(sets[i]->items[j]);
    for (size_t i = 0; i < record->end_count; i++)
        digest +=
            ((uint64_t)mr_key_digest(record->ends[i].key) | 1) * (uint64_t)record->ends[i].time;
    digest = record->facts.kind == MR_ABSENT ? 0 : digest;
    return (int64_t)(digest +
                     (record->side != NULL ? (uint64_t)mr_record_digest(record->side) : 0));
}

int64_t mr_access_digest(const struct mr_record *record, bool with_matches)
{
    struct mr_record access = *record;
    uint64_t rest = record->side != NULL ? (uint64_t)mr_access_digest(record->side, false) : 0;

    access.side = NULL;
    access.facts.dn = access.key;
    access.description = access.warning = access.home = NULL;
    access.matches.count = with_matches || access.facts.kind == MR_USER ? access.matches.count : 0;
    for (size_t i = 0; i < access.query_count; i++) {
        const struct mr_query *query = &access.queries[i];

        rest += ((uint64_t)mr_key_digest(query->base_key) + (uint64_t)query->scope) *
                ((uint64_t)mr_key_digest(query->filter) | 1);
    }
    return (int64_t)((uint64_t)mr_record_digest(&access) + rest);
}

int64_t mr_store_digest(struct mr_store *store, const char *key)
{
    struct mr_arena arena = {0};
    struct mr_record record = mr_store_get(store, &arena, key);
    int64_t digest = mr_record_digest(&record);

    mr_arena_free(&arena);
    return digest;
}

void mr_store_visit(struct mr_store *store, mr_stored_visitor *visit, void *context)
{
    struct mr_sql *sql = &store->sql;
    sqlite3_stmt *statement =
        mr_sql_query(sql, "SELECT " KEY ",dn,kind FROM node WHERE kind>0" MR_SCANS("node"), "");

    while (mr_sql_row(sql, statement)) {
        const char *key = mr_sql_text(sql, statement, 0);

        if (!mr_is_doubt_key(key))
            visit(key, mr_sql_text(sql, statement, 1),
                  (enum mr_kind)sqlite3_column_int(statement, 2), context);
    }
}

bool mr_store_lacks_uuids(struct mr_store *store)
{
    sqlite3_stmt *statement =
        mr_sql_query(&store->sql,
                     "SELECT 1 FROM node WHERE uuid IS NULL AND kind>0 AND name NOTNULL"
                     " AND coalesce(dn_key,'')NOT GLOB '" MR_DOUBT_PREFIX "*'",
                     "");
    bool lacks = mr_sql_row(&store->sql, statement);

    sqlite3_reset(statement);
    return lacks;
}

struct mr_strings mr_store_groups_of(struct mr_store *store, struct mr_arena *arena, int64_t id)
{
    return texts(
        store, arena,
        mr_sql_query(&store->sql,
                     "SELECT dn FROM edge CROSS JOIN node ON id=grp WHERE member=?1 AND source=0"
                     " UNION SELECT dn FROM scope CROSS JOIN node ON id=node WHERE target=?1",
                     "i", id));
}

struct mr_strings mr_store_with_uuid(struct mr_store *store, struct mr_arena *arena, int64_t digest)
{
    return texts(store, arena,
                 mr_sql_query(&store->sql, "SELECT dn FROM node WHERE uuid=?1", "i", digest));
}

struct mr_strings mr_store_keys_with_uuid(struct mr_store *store, struct mr_arena *arena,
                                          int64_t digest)
{
    return texts(store, arena,
                 mr_sql_query(&store->sql, "SELECT " KEY " FROM node WHERE uuid=?1", "i", digest));
}

struct mr_strings mr_store_locked_out(struct mr_store *store, struct mr_arena *arena, int64_t now)
{
    return texts(
        store, arena,
        mr_sql_query(
            &store->sql,
            "SELECT dn FROM node WHERE not_before_mark='lockoutTime' AND not_before>?1" MR_SCANS(
                "node"),
            "i", now));
}

const char *mr_store_next_user(struct mr_store *store, struct mr_arena *arena, int64_t *id)
{
    const char *dn = NULL;

    for (int round = 0; round < 2 && dn == NULL; round++) {
        sqlite3_stmt *statement = mr_sql_query(
            &store->sql, "SELECT id,dn FROM node WHERE id>?1 AND kind=1 LIMIT 1" MR_SCANS("node"),
            "i", *id);

        *id = 0;
        while (mr_sql_row(&store->sql, statement)) {
            *id = sqlite3_column_int64(statement, 0);
            dn = mr_arena_string(arena, mr_sql_text(&store->sql, statement, 1));
        }
    }
    return dn;
}
