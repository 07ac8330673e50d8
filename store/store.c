#include "store/store.h"

#include <stdlib.h>
#include <string.h>

#include "lib/cache/checksum.h"
#include "lib/cache/format.h"
#include "store/ends.h"
#include "store/legacy.h"
#include "store/notes.h"
#include "store/row.h"
#include "store/sides.h"

/* A value in store->keys: the id, whether anything refers to it, and the kind. */
enum {
    KIND_MASK = 15,
    REFERRED = 16,
    ID_UNIT = 32
};

void mr_store_fail_if(struct mr_store *store, bool out_of_memory)
{
    mr_sql_check(&store->sql, out_of_memory ? SQLITE_NOMEM : SQLITE_OK);
}

static void keep_ids(struct mr_store *store, struct mr_cache *old)
{
    sqlite3_stmt *statement = mr_cache_query(
        old, "SELECT id,coalesce(dn_key,lower(dn)) FROM node WHERE id BETWEEN 1 AND 1<<48" MR_SCANS(
                 "node"));

    while (mr_cache_row(old, statement)) {
        const char *key = mr_cache_text(old, statement, 1);
        struct mr_map_entry *entry = key ? mr_map_add(&store->keys, key, strlen(key)) : NULL;

        store->next_id = sqlite3_column_int64(statement, 0) + 1;
        if (entry != NULL)
            entry->value = (store->next_id - 1) * ID_UNIT;
    }
}

void mr_store_create(struct mr_store *store, const char *path, struct mr_cache *old)
{
    int reserved = MR_CHECKSUM_SIZE;
    char *marks = sqlite3_mprintf("PRAGMA page_size=%d;PRAGMA cache_size=-65536;BEGIN;"
                                  "PRAGMA application_id=%d;PRAGMA user_version=%d",
                                  MR_PAGE_SIZE, MR_APPLICATION_ID, MR_FORMAT_VERSION);

    *store = (struct mr_store){.fresh = true, .next_id = 1};
    mr_sql_open(&store->sql, path);
    mr_store_fail_if(store, marks == NULL);
    if (!store->sql.failed)
        mr_sql_check(&store->sql, sqlite3_file_control(store->sql.db, "main",
                                                       SQLITE_FCNTL_RESERVE_BYTES, &reserved));
    mr_sql_exec(&store->sql, marks);
    mr_sql_exec(&store->sql, MR_FORMAT_TABLES);
    /* They grow while the directory is read, so that little is left to do after its last entry. */
    mr_sql_exec(&store->sql, MR_FORMAT_INDEXES);
    mr_notes_open(&store->sql, true);
    mr_store_fail_if(store, (store->sql.bulk = mr_bulk_new(store->sql.db)) == NULL);
    sqlite3_free(marks);
    if (old != NULL)
        keep_ids(store, old);
}

_Static_assert(MR_EDGE_FROM_LIMITS == -3, "the SQL spells this out");

/* Notes each group with mrMaxHolders whose count may have changed, whichever statement did it. A
 * node is written by REPLACE, which forgets that it was overfull. */
static const char note_recounts[] =
    "CREATE TEMP TABLE recount(id INTEGER PRIMARY KEY);"
    "CREATE TEMP TRIGGER joins AFTER INSERT ON edge BEGIN INSERT OR IGNORE INTO recount"
    " SELECT grp FROM edge WHERE member=-3 AND grp=new.grp;END;"
    "CREATE TEMP TRIGGER leaves AFTER DELETE ON edge BEGIN INSERT OR IGNORE INTO recount"
    " SELECT grp FROM edge WHERE member=-3 AND grp=old.grp;END;"
    "CREATE TEMP TRIGGER rewritten BEFORE INSERT ON node BEGIN"
    " INSERT OR IGNORE INTO recount SELECT new.id WHERE new.max_holders NOTNULL;"
    " INSERT OR IGNORE INTO recount SELECT grp FROM edge WHERE member=+new.id"
    " AND new.kind IS NOT(SELECT kind FROM node WHERE id=new.id);END";

void mr_store_open(struct mr_store *store, const char *path)
{
    *store = (struct mr_store){.next_id = 1};
    mr_sql_open(&store->sql, path);
    mr_sql_exec(&store->sql, "BEGIN");
    mr_row_open(&store->sql, true);
    mr_sql_exec(&store->sql, note_recounts);
    mr_notes_open(&store->sql, true);

    sqlite3_stmt *statement = mr_sql_query(&store->sql, "SELECT max(id) FROM node", "");

    while (mr_sql_row(&store->sql, statement))
        store->next_id = sqlite3_column_int64(statement, 0) + 1;
}

void mr_store_open_published(struct mr_store *store, const char *path)
{
    *store = (struct mr_store){0};
    mr_sql_open_published(&store->sql, path);
    mr_row_open(&store->sql, false);
    mr_notes_open(&store->sql, false);
}

void mr_store_close(struct mr_store *store)
{
    mr_sql_close(&store->sql);
    mr_map_free(&store->keys);
    mr_map_free(&store->loosened);
    mr_joins_free(&store->joins);
    mr_arena_free(&store->scratch);
    mr_edges_free(&store->edges);
    *store = (struct mr_store){0};
}

struct mr_found mr_store_find(struct mr_store *store, const char *key)
{
    struct mr_found found = {0};

    if (store->fresh) {
        const struct mr_map_entry *entry = mr_map_find(&store->keys, key, strlen(key));

        if (entry != NULL)
            found =
                (struct mr_found){entry->value / ID_UNIT, (enum mr_kind)(entry->value & KIND_MASK)};
        return found;
    }

    sqlite3_stmt *statement = mr_sql_query(
        &store->sql,
        mr_is_side_key(key) && store->sql.earlier == 0
            ? "SELECT id,side_kind FROM node WHERE dn_hash=?1 AND dn_key=?2"
            : "SELECT id,kind FROM node WHERE dn_hash=?1 AND coalesce(dn_key,lower(dn))=?2",
        "it", mr_row_hash(key), key);

    while (mr_sql_row(&store->sql, statement))
        found = (struct mr_found){sqlite3_column_int64(statement, 0),
                                  (enum mr_kind)sqlite3_column_int(statement, 1)};
    return found;
}

static void write_absent(struct mr_store *store, int64_t id, const char *key)
{
    struct mr_record absent = {.facts = mr_plain_facts(MR_ABSENT), .key = key, .uid = -1};

    absent.facts.dn = key;
    mr_row_write(&store->sql, id, &absent, store->fresh);
}

/* The id for a key, new if need be. marks go into store->keys. */
static int64_t id_for(struct mr_store *store, const char *key, int64_t marks)
{
    if (store->fresh) {
        struct mr_map_entry *entry = mr_map_add(&store->keys, key, strlen(key));

        mr_store_fail_if(store, entry == NULL);
        if (entry == NULL)
            return 0;
        if (entry->value == 0)
            entry->value = store->next_id++ * ID_UNIT;
        entry->value |= marks;
        return entry->value / ID_UNIT;
    }

    int64_t id = mr_store_find(store, key).id;

    if (id == 0)
        write_absent(store, id = store->next_id++, key);
    return id;
}

static void loosen(struct mr_store *store, int64_t id)
{
    mr_store_fail_if(store, mr_map_add(&store->loosened, &id, sizeof id) == NULL);
}

/* The rows of one table that belong to one node. ?1 is that node, and ?2 the other end. */
struct relation {
    const char *select, *insert, *delete;
};

#define EDGES(source)                                                                  \
    {                                                                                  \
        "SELECT member FROM edge WHERE grp=?1 AND source=" #source " ORDER BY member", \
            "INSERT OR IGNORE INTO edge VALUES(?2,?1," #source ")",                    \
            "DELETE FROM edge WHERE grp=?1 AND member=?2 AND source=" #source          \
    }

_Static_assert(MR_BY_MEMBER == 0 && MR_BY_FILTER == 6 && MR_BY_SIDE == 7 && MR_NOTE_SIDE == 5,
               "the SQL below spells these out");
static const struct relation members = EDGES(0);
static const struct relation matches = EDGES(6);
static const struct relation scopes = {"SELECT target FROM scope WHERE node=?1 ORDER BY target",
                                       "INSERT OR IGNORE INTO scope VALUES(?,?)",
                                       "DELETE FROM scope WHERE node=?1 AND target=?2"};

struct ids {
    int64_t *items;
    size_t count;
};

static void add_id(struct mr_store *store, struct ids *ids, int64_t id)
{
    int64_t *items = mr_arena_grow(&store->scratch, ids->items, ids->count, sizeof id);

    mr_store_fail_if(store, items == NULL);
    if (items != NULL) {
        items[ids->count++] = id;
        ids->items = items;
    }
}

static int by_number(const void *a, const void *b)
{
    int64_t first = *(const int64_t *)a;
    int64_t second = *(const int64_t *)b;

    return (first > second) - (first < second);
}

/* Makes the node's rows be exactly these, touching none that is right already. */
static void relate(struct mr_store *store, const struct relation *relation, int64_t node,
                   struct ids wanted)
{
    struct mr_sql *sql = &store->sql;
    sqlite3_stmt *statement = store->fresh ? NULL : mr_sql_query(sql, relation->select, "i", node);
    struct ids had = {0};
    size_t j = 0;

    while (statement != NULL && mr_sql_row(sql, statement))
        add_id(store, &had, sqlite3_column_int64(statement, 0));
    if (had.count > 0 && wanted.count > 0)
        qsort(wanted.items, wanted.count, sizeof wanted.items[0], by_number);
    for (size_t i = 0; i < wanted.count || j < had.count;) {
        if (j < had.count && (i == wanted.count || had.items[j] < wanted.items[i])) {
            mr_sql_run(sql, relation->delete, "ii", node, had.items[j]);
            if (relation == &members)
                mr_sides_list(&store->sql, had.items[j], node, false);
            loosen(store, had.items[j++]);
        } else if (j < had.count && had.items[j] == wanted.items[i]) {
            i++, j++;
        } else if (store->fresh && relation != &scopes) {
            mr_sql_insert(sql, MR_INSERT_EDGE, "iii", wanted.items[i++], node,
                          (int64_t)(relation == &members ? MR_BY_MEMBER : MR_BY_FILTER));
        } else {
            if (relation == &members)
                mr_sides_list(&store->sql, wanted.items[i], node, true);
            mr_sql_insert(sql, relation->insert, "ii", node, wanted.items[i++]);
        }
    }
}

static struct ids ids_for(struct mr_store *store, const struct mr_strings *keys)
{
    struct ids ids = {0};

    for (size_t i = 0; i < keys->count; i++)
        add_id(store, &ids, id_for(store, keys->items[i], REFERRED));
    return ids;
}

/* For each query its scope as a digit, its base and its filter, each ended by a NUL. */
static void note_queries(struct mr_store *store, enum mr_topic topic, int64_t id,
                         const struct mr_query *queries, size_t count)
{
    struct mr_text note = {0};

    for (size_t i = 0; i < count; i++) {
        const struct mr_query *query = &queries[i];

        mr_text_printf(&note, "%d", query->scope);
        mr_text_add_bytes(&note, query->base_key, strlen(query->base_key) + 1);
        mr_text_add_bytes(&note, query->filter, strlen(query->filter) + 1);
    }
    mr_store_fail_if(store, note.failed);
    if (!store->fresh || note.length > 0)
        mr_note_set(&store->sql, topic, id, (struct mr_value){note.bytes, note.length});
    mr_text_free(&note);
}

static void put_ends(struct mr_store *store, int64_t id, const struct mr_record *record)
{
    if (!store->fresh && !mr_ends_clear_unless(&store->sql, id, record))
        return;
    for (size_t i = 0; i < record->end_count; i++)
        mr_ends_add(&store->sql, id, id_for(store, record->ends[i].key, REFERRED),
                    record->ends[i].time);
}

static void relate_group(struct mr_store *store, int64_t id, const struct mr_record *record)
{
    struct ids listed = ids_for(store, &record->members);
    struct ids users = {0};

    if (record->facts.kind == MR_ENTITLEMENT && record->facts.level != MR_NO_LEVEL)
        add_id(store, &listed, MR_EDGE_FROM_LEVELS);
    if (record->unsure)
        add_id(store, &listed, MR_EDGE_FROM_UNSURE);
    if (record->facts.max_holders >= 0)
        add_id(store, &listed, MR_EDGE_FROM_LIMITS);
    for (size_t i = 0; i < record->matches.count; i++) {
        struct mr_found found = mr_store_find(store, record->matches.items[i]);

        if (found.kind == MR_USER)
            add_id(store, &users, found.id);
    }
    note_queries(store, MR_NOTE_QUERIES, id, record->queries, record->query_count);
    note_queries(store, MR_NOTE_FILLED, id, record->filled_by.queries,
                 record->filled_by.query_count);
    relate(store, &members, id, listed);
    put_ends(store, id, record);
    relate(store, &matches, id, users);
    relate(store, &scopes, id, ids_for(store, &record->scopes));
    mr_arena_reset(&store->scratch);
}

void mr_store_remove(struct mr_store *store, const char *key)
{
    struct mr_found found = mr_store_find(store, key);

    if (found.kind == MR_ABSENT)
        return;
    relate_group(store, found.id, &(struct mr_record){.facts = mr_plain_facts(MR_ABSENT)});
    mr_joins_put(&store->joins, &store->sql, found.id, found.kind, &(struct mr_strings){0}, false);
    /* Edges by DN stay, as the `member` values do. */
    mr_sql_run(&store->sql, "DELETE FROM edge WHERE member=?1 AND source<>0", "i", found.id);
    write_absent(store, found.id, key);
    loosen(store, found.id);
}

/* The same entry may come twice, from bases that overlap. Two entries with one key mean that the
 * server tells DNs apart more finely than we do, and then neither can be trusted. */
static void put_again(struct mr_store *store, int64_t id, const struct mr_record *record)
{
    mr_sql_run(&store->sql,
               "UPDATE node SET fault='its DN cannot be told from '||?2 WHERE id=?1 AND dn<>?2",
               "it", id, record->facts.dn);
    if (record->facts.kind != MR_USER && !store->sql.failed && sqlite3_changes(store->sql.db) > 0)
        mr_sql_insert(&store->sql, MR_INSERT_EDGE, "iii", (int64_t)MR_EDGE_FROM_UNSURE, id,
                      (int64_t)MR_BY_MEMBER);
}

static void put_node(struct mr_store *store, const struct mr_record *record)
{
    enum mr_kind kind = record->facts.kind;
    struct mr_found old = mr_store_find(store, record->key);

    if (store->fresh && old.kind != MR_ABSENT) {
        put_again(store, old.id, record);
        return;
    }
    if (old.kind != MR_ABSENT && (old.kind == MR_USER) != (kind == MR_USER))
        mr_store_remove(store, record->key);

    int64_t id = id_for(store, record->key, kind);

    store->counts[kind] +=
        kind == MR_USER ? record->names.count > 0 : !mr_is_doubt_key(record->key);
    mr_row_write(&store->sql, id, record, store->fresh);
    mr_joins_put(&store->joins, &store->sql, id, kind, &record->join_keys, store->fresh);
    if (kind != MR_USER)
        relate_group(store, id, record);
}

void mr_store_set_side(struct mr_store *store, const char *key, const struct mr_record *side)
{
    if (side != NULL) {
        bool is_new = mr_store_find(store, side->key).kind == MR_ABSENT;

        put_node(store, side);
        if (is_new)
            mr_sides_set(&store->sql, id_for(store, key, REFERRED),
                         mr_store_find(store, side->key).id, store->fresh);
    } else if (!store->fresh && !mr_is_doubt_key(key)) {
        struct mr_arena arena = {0};
        const char *side_key = mr_side_key(&arena, key);

        mr_store_fail_if(store, side_key == NULL);
        if (side_key != NULL && mr_store_find(store, side_key).kind != MR_ABSENT) {
            int64_t entry = mr_store_find(store, key).id;

            mr_store_remove(store, side_key);
            mr_sides_set(&store->sql, entry, 0, false);
            loosen(store, entry);
        }
        mr_arena_free(&arena);
    }
}

void mr_store_put(struct mr_store *store, const struct mr_record *record)
{
    const struct mr_record *side = record->side;

    if (store->fresh && record->facts.kind != MR_USER &&
        mr_store_find(store, record->key).kind == MR_USER)
        mr_store_fail_if(store, (side = mr_side_of(record)) == NULL);
    put_node(store, record);
    mr_store_set_side(store, record->key, side);
}

void mr_store_set_lists(struct mr_store *store, const char *key, const struct mr_strings *lists)
{
    static const struct relation matched = {
        "SELECT grp FROM edge WHERE member=?1 AND source=6 ORDER BY grp",
        "INSERT OR IGNORE INTO edge VALUES(?1,?2,6)",
        "DELETE FROM edge WHERE member=?1 AND grp=?2 AND source=6"};
    struct ids ids = {0};

    for (size_t i = 0; i < lists->count; i++) {
        struct mr_found list = mr_store_find(store, lists->items[i]);

        if (list.kind != MR_ABSENT && list.kind != MR_USER)
            add_id(store, &ids, list.id);
    }
    relate(store, &matched, mr_store_find(store, key).id, ids);
    mr_arena_reset(&store->scratch);
}

void mr_store_set_queries(struct mr_store *store, const struct mr_record *list)
{
    note_queries(store, MR_NOTE_QUERIES, id_for(store, list->key, 0), list->queries,
                 list->query_count);
}

void mr_store_set_meta(struct mr_store *store, const char *key, const char *value)
{
    mr_sql_run(&store->sql, "REPLACE INTO meta VALUES(?1,?2)", "tt", key, value);
}

bool mr_store_notices(struct mr_store *store, const struct mr_survey *survey,
                      const struct mr_layout *layout, struct mr_error *error)
{
    struct mr_text advice = {0};

    for (size_t i = 0; i < mr_mark_count && !advice.failed; i++) {
        mr_text_clear(&advice);
        if (mr_survey_unapplied(&advice, survey, layout, i))
            mr_sql_run(&store->sql, "REPLACE INTO meta VALUES('unapplied '||?1,?2)", "tt",
                       mr_marks[i].name, mr_text_string(&advice));
    }

    bool ok = !advice.failed || mr_fail_memory(error);

    mr_text_free(&advice);
    return ok;
}

void mr_store_set_policy(struct mr_store *store, const struct mr_policy *policy)
{
    mr_sql_run(
        &store->sql,
        "REPLACE INTO meta VALUES('lapsed_stay_registered',?1),('roles_only_through_types',?2)",
        "ii", (int64_t)policy->lapsed_stay_registered, (int64_t)policy->roles_only_through_types);
    if (policy->ignore_group_members)
        mr_store_set_meta(store, "ignore_group_members", "");
    if (policy->groups_max_age != 0)
        mr_sql_run(&store->sql, "REPLACE INTO meta VALUES('groups_max_age',?1)", "i",
                   policy->groups_max_age);
}

int64_t mr_store_changes(const struct mr_store *store)
{
    return store->sql.db == NULL ? 0 : sqlite3_total_changes(store->sql.db);
}

static void finish_fresh(struct mr_store *store)
{
    for (size_t i = 0; i < store->keys.capacity; i++) {
        const struct mr_map_entry *entry = store->keys.slots[i];

        if (entry != NULL && (entry->value & (REFERRED | KIND_MASK)) == REFERRED)
            write_absent(store, entry->value / ID_UNIT, entry->key);
    }
    mr_map_free(&store->keys);
    mr_sides_finish_fresh(&store->sql);
}

static void drop_unused(struct mr_store *store)
{
    for (size_t i = 0; i < store->loosened.capacity; i++) {
        int64_t id;

        if (store->loosened.slots[i] == NULL)
            continue;
        memcpy(&id, store->loosened.slots[i]->key, sizeof id);
        mr_sql_run(&store->sql,
                   "DELETE FROM node WHERE id=?1 AND kind=0"
                   " AND NOT EXISTS(SELECT 1 FROM edge WHERE member=?1)"
                   " AND NOT EXISTS(SELECT 1 FROM scope WHERE target=?1)"
                   " AND NOT EXISTS(SELECT 1 FROM note WHERE topic=5 AND key=?1)",
                   "i", id);
    }
}

/* A member that does not exist is not counted, nor is the group side of a user: it has no kind. */
#define COUNT_HOLDERS                                                          \
    "UPDATE node AS g SET overfull=(SELECT count(DISTINCT m.id)>g.max_holders" \
    " OR total(m.kind>1)>0 FROM edge CROSS JOIN node AS m ON m.id=member"      \
    " WHERE grp=+g.id AND m.kind>0) WHERE max_holders NOTNULL AND id IN "

static void count_holders(struct mr_store *store)
{
    mr_sql_run(&store->sql,
               store->fresh ? COUNT_HOLDERS "(SELECT grp FROM edge WHERE member=-3)"
                            : COUNT_HOLDERS "(SELECT id FROM recount)",
               "");
}

bool mr_store_finish(struct mr_store *store, struct mr_error *error)
{
    if (store->fresh)
        finish_fresh(store);
    mr_joins_join(&store->joins, &store->sql, &store->edges);
    mr_edges_write(&store->edges, &store->sql);
    drop_unused(store);
    count_holders(store);
    mr_legacy_write_ends(&store->sql);
    mr_sql_exec(&store->sql, "COMMIT");
    store->fresh = false;
    if (store->sql.failed)
        *error = store->sql.error;
    return !store->sql.failed;
}
