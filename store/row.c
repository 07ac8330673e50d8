#include "store/row.h"

#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/times.h"
#include "lib/cache/format.h"
#include "lib/cache/reader.h"
#include "store/ends.h"
#include "store/legacy.h"
#include "store/notes.h"
#include "store/pack.h"

/* A record, and the columns that are worked out from it. */
struct row {
    struct mr_record record;
    int64_t id, kind, level, scoped, dn_hash, uuid, needs, own_ends, side_kind;
    const char *name, *aliases, *dn_key;
    const char *legacy_ends; /* in a row that was read */
};

/* Each column but id, and where a row has its value. A number's usual value is stored as NULL,
 * which takes no room. */
#define FIRST_COLUMNS(TEXT, NUMBER)                        \
    NUMBER(kind, kind, -1)                                 \
    TEXT(name, name)                                       \
    TEXT(dn, record.facts.dn)                              \
    TEXT(off, record.facts.off)                            \
    TEXT(fault, record.facts.fault)                        \
    NUMBER(level, level, MR_NO_LEVEL)                      \
    NUMBER(starts, record.facts.start, MR_ALWAYS)          \
    NUMBER(ends, record.facts.end, MR_NEVER)               \
    NUMBER(grace_days, record.facts.grace_days, 0)         \
    NUMBER(not_before, record.facts.not_before, MR_ALWAYS) \
    NUMBER(not_after, record.facts.not_after, MR_NEVER)    \
    TEXT(not_before_mark, record.facts.not_before_mark)    \
    TEXT(not_after_mark, record.facts.not_after_mark)      \
    TEXT(hosts, record.facts.hosts)                        \
    TEXT(domains, record.facts.domains)                    \
    NUMBER(scoped, scoped, 0)                              \
    NUMBER(max_holders, record.facts.max_holders, -1)      \
    NUMBER(gid, record.facts.gid, -1)                      \
    NUMBER(uid, record.uid, -1)                            \
    TEXT(aliases, aliases)                                 \
    TEXT(dn_key, dn_key)                                   \
    NUMBER(dn_hash, dn_hash, MR_NEVER)                     \
    NUMBER(uuid, uuid, 0)                                  \
    TEXT(warning, record.warning)                          \
    TEXT(description, record.description)                  \
    TEXT(home, record.home)                                \
    TEXT(shell, record.shell)                              \
    TEXT(ssh_keys, record.ssh_keys)
/* Those that the second release added, and the third. */
#define SECOND_COLUMNS(TEXT, NUMBER) NUMBER(password_changed, record.password_changed, 0)
#define THIRD_COLUMNS(TEXT, NUMBER)         \
    NUMBER(needs, needs, 0)                 \
    TEXT(hours, record.facts.hours)         \
    TEXT(only_bans, record.facts.only_bans) \
    NUMBER(own_ends, own_ends, MR_NEVER)    \
    NUMBER(side_kind, side_kind, MR_ABSENT)
#define COLUMNS(TEXT, NUMBER) \
    FIRST_COLUMNS(TEXT, NUMBER) SECOND_COLUMNS(TEXT, NUMBER) THIRD_COLUMNS(TEXT, NUMBER)

#define NAME_OF(column, ...) "," #column
#define NULL_OF(...) ",NULL"
#define ADD_COLUMN(column, ...) "ALTER TABLE node ADD COLUMN " #column ";"
#define PARAMETER_OF(...) ",?"
#define NAMES "id" COLUMNS(NAME_OF, NAME_OF)
#define PARAMETERS "?" COLUMNS(PARAMETER_OF, PARAMETER_OF)
/* The last value is whether the node has scopes. */
#define SELECT_ROW(SECOND, THIRD)                                                             \
    "SELECT id" FIRST_COLUMNS(NAME_OF, NAME_OF) SECOND_COLUMNS(SECOND, SECOND) THIRD_COLUMNS( \
        THIRD, THIRD) ",scoped AND EXISTS(SELECT 1 FROM scope WHERE node=?1)FROM node WHERE id=?1"

#define POSITION(column, ...) COLUMN_##column,
enum {
    COLUMN_id,
    COLUMNS(POSITION, POSITION)
};

#define TEXT_COLUMN(column, field) {offsetof(struct row, field), true, 0},
#define NUMBER_COLUMN(column, field, usual) {offsetof(struct row, field), false, usual},

static const struct column {
    size_t offset;
    bool is_text;
    int64_t usual;
} columns[] = {NUMBER_COLUMN(id, id, 0) COLUMNS(TEXT_COLUMN, NUMBER_COLUMN)};

static const char **text_in(struct row *row, const struct column *column)
{
    return (const char **)(void *)((char *)row + column->offset);
}

static int64_t *number_in(struct row *row, const struct column *column)
{
    return (int64_t *)(void *)((char *)row + column->offset);
}

int64_t mr_row_hash(const char *key)
{
    return (int32_t)mr_hash(key, strlen(key));
}

int64_t mr_row_uuid(const struct mr_value *uuid)
{
    if (uuid->length == 0)
        return 0;
    return (int64_t)((uint64_t)mr_hash(uuid->bytes, uuid->length) << 31 ^
                     mr_hash(uuid->bytes, uuid->length / 2));
}

int64_t mr_record_uuid(const struct mr_record *record)
{
    return record->uuid.length > 0 ? mr_row_uuid(&record->uuid) : record->uuid_digest;
}

const char *mr_join(struct mr_sql *sql, struct mr_text *text, const struct mr_strings *strings,
                    size_t first)
{
    mr_text_clear(text);
    for (size_t i = first; i < strings->count; i++) {
        if (i > first)
            mr_text_add(text, "\n");
        mr_text_add(text, strings->items[i]);
    }
    mr_sql_check(sql, text->failed ? SQLITE_NOMEM : SQLITE_OK);
    return text->length > 0 ? text->bytes : NULL;
}

static bool is_lower_case_of(const char *key, const char *dn)
{
    for (; *dn != '\0'; dn++, key++)
        if (*key != mr_ascii_lower(*dn))
            return false;
    return *key == '\0';
}

static int64_t needs_of(const struct mr_facts *facts)
{
    return (facts->hours != NULL ? MR_NEEDS_HOURS : 0) |
           (facts->only_bans != NULL ? MR_NEEDS_ONLY_BANS : 0);
}

static struct row row_of(int64_t id, const struct mr_record *record, const char *aliases)
{
    const struct mr_facts *facts = &record->facts;

    return (struct row){
        .record = *record,
        .id = id,
        .kind = facts->kind,
        .level = facts->level,
        .scoped = facts->scoped,
        .dn_hash = mr_row_hash(record->key),
        .uuid = mr_record_uuid(record),
        .name = record->names.count > 0 || mr_is_doubt_key(record->key) ? facts->name : NULL,
        .aliases = aliases,
        .dn_key =
            facts->dn != NULL && is_lower_case_of(record->key, facts->dn) ? NULL : record->key,
        .needs = needs_of(facts) | (record->end_count > 0 ? MR_NEEDS_MEMBER_ENDS : 0),
        .own_ends = MR_NEVER,
        .side_kind = mr_is_side_key(record->key) ? facts->kind : MR_ABSENT,
    };
}

static uint64_t digest_of(const char *text)
{
    return text != NULL ? (uint64_t)mr_key_digest(text) : 0;
}

/* Pins store digests, so a row that uses no later column keeps the digest that it had. */
uint64_t mr_row_digest(const struct mr_record *record)
{
    struct row row = row_of(0, record, NULL);
    uint64_t digest = digest_of(record->facts.hours) + 3 * digest_of(record->facts.only_bans);

    for (const struct column *column = columns; column < columns + COLUMN_needs; column++)
        digest = digest * UINT64_C(0x9E3779B97F4A7C15) + (column->is_text
                                                              ? digest_of(*text_in(&row, column))
                                                              : (uint64_t)*number_in(&row, column));
    return digest;
}

static void replace_row(struct mr_sql *sql, struct row *row)
{
    struct mr_cell cells[MR_COUNT(columns)];
    struct mr_legacy_room room;
    size_t count = 0;

    mr_legacy_encode(&row->record.facts, &room);
    row->scoped = row->record.facts.scoped;
    if (row->side_kind != MR_ABSENT)
        row->kind = columns[COLUMN_kind].usual;
    for (int i = 0; i < (int)MR_COUNT(columns); i++) {
        const struct column *column = &columns[i];
        const char *text = column->is_text ? *text_in(row, column) : NULL;

        if (text != NULL)
            cells[count++] = (struct mr_cell){i + 1, SQLITE_TEXT, (int64_t)strlen(text), text};
        else if (!column->is_text && *number_in(row, column) != column->usual)
            cells[count++] = (struct mr_cell){i + 1, SQLITE_INTEGER, *number_in(row, column), NULL};
    }
    mr_sql_insert_cells(sql, "REPLACE INTO node(" NAMES ")VALUES(" PARAMETERS ")", cells, count);
}

/* Reads a row as row_of would have made it, with nothing that is there only for old readers. False
 * if there is none. */
static bool read_row(struct mr_sql *sql, int64_t id, struct mr_arena *arena, struct row *row)
{
    static const char *const selects[] = {
        SELECT_ROW(NAME_OF, NAME_OF), SELECT_ROW(NAME_OF, NULL_OF), SELECT_ROW(NULL_OF, NULL_OF)};
    sqlite3_stmt *statement = mr_sql_query(sql, selects[sql->earlier], "i", id);
    struct mr_facts *facts = &row->record.facts;

    if (!mr_sql_row(sql, statement))
        return false;
    for (int i = 0; i < (int)MR_COUNT(columns); i++) {
        bool is_null = sqlite3_column_type(statement, i) == SQLITE_NULL;

        if (columns[i].is_text)
            *text_in(row, &columns[i]) =
                is_null ? NULL : mr_arena_string(arena, mr_sql_text(sql, statement, i));
        else
            *number_in(row, &columns[i]) =
                is_null ? columns[i].usual : sqlite3_column_int64(statement, i);
    }
    if (row->side_kind != MR_ABSENT)
        row->kind = row->side_kind;
    facts->kind = row->kind > 0 && row->kind < MR_KINDS ? (enum mr_kind)row->kind : MR_ABSENT;
    facts->scoped = row->scoped != 0;
    row->legacy_ends = mr_legacy_decode(facts, sqlite3_column_int(statement, MR_COUNT(columns)));
    sqlite3_reset(statement);
    if ((row->needs & MR_NEEDS_OWN_ENDS) != 0)
        facts->end = row->own_ends;
    row->own_ends = MR_NEVER;
    row->scoped = facts->scoped;
    row->needs = (row->needs & ~(int64_t)MR_NEEDS_OWN_ENDS) | needs_of(facts);
    mr_sql_check(sql, arena->failed ? SQLITE_NOMEM : SQLITE_OK);
    return true;
}

static bool is_stored(struct mr_sql *sql, struct row *row)
{
    struct mr_arena arena = {0};
    struct row stored = {0};
    bool same = read_row(sql, row->id, &arena, &stored);

    for (const struct column *c = columns; same && c < columns + MR_COUNT(columns); c++)
        same = c->is_text ? mr_same_text(*text_in(row, c), *text_in(&stored, c))
                          : *number_in(row, c) == *number_in(&stored, c);
    mr_arena_free(&arena);
    return same;
}

static void forget_names(struct mr_sql *sql, int64_t id)
{
    sqlite3_stmt *statement = mr_sql_query(
        sql, "SELECT name||coalesce(char(10)||aliases,'') FROM node WHERE id=?1", "i", id);

    while (mr_sql_row(sql, statement)) {
        const char *names = mr_sql_text(sql, statement, 0);
        const char *name;
        size_t length;

        while ((name = mr_next_line(&names, &length)) != NULL)
            mr_sql_run(sql, "DELETE FROM name WHERE name=CAST(?2 AS TEXT) AND node=?1", "ib", id,
                       name, length);
    }
}

void mr_row_write(struct mr_sql *sql, int64_t id, const struct mr_record *record, bool is_new)
{
    struct mr_text joined = {0};
    struct row row = row_of(id, record, mr_join(sql, &joined, &record->names, 1));

    if (is_new || !is_stored(sql, &row)) {
        if (!is_new)
            forget_names(sql, id);
        replace_row(sql, &row);
        for (size_t i = 0; i < record->names.count; i++)
            mr_sql_insert(sql, "INSERT OR IGNORE INTO name VALUES(?,?,?)", "tii",
                          record->names.items[i], (int64_t)record->facts.kind, id);
    }
    mr_text_free(&joined);
}

void mr_row_open(struct mr_sql *sql, bool writable)
{
    if (sql->failed)
        return;

    bool lacks_second = mr_node_lacks(sql->db, "password_changed");
    bool lacks_third = mr_node_lacks(sql->db, "needs");

    sql->earlier = writable ? 0 : lacks_second ? 2 : lacks_third;
    if (writable && lacks_second)
        mr_sql_exec(sql, SECOND_COLUMNS(ADD_COLUMN, ADD_COLUMN));
    if (writable && lacks_third)
        mr_sql_exec(sql, THIRD_COLUMNS(ADD_COLUMN, ADD_COLUMN) MR_FORMAT_ENDS);
}

void mr_split(struct mr_arena *arena, struct mr_strings *strings, const char *joined)
{
    const char *line;
    size_t length;

    while ((line = mr_next_line(&joined, &length)) != NULL)
        mr_strings_add(arena, strings, mr_arena_copy(arena, line, length));
}

void mr_row_pack(struct mr_text *out, const struct mr_record *record)
{
    struct row row = row_of(0, record, NULL);

    for (const struct column *c = columns; c < columns + MR_COUNT(columns); c++)
        if (c->is_text)
            mr_pack_text(out, *text_in(&row, c));
        else
            mr_pack_number(out, *number_in(&row, c) ^ c->usual);
}

void mr_row_unpack(struct mr_value *in, struct mr_record *record)
{
    struct row row = {.record = *record};

    for (const struct column *c = columns; c < columns + MR_COUNT(columns); c++)
        if (c->is_text)
            *text_in(&row, c) = mr_unpack_text(in);
        else
            *number_in(&row, c) = mr_unpack_number(in) ^ c->usual;
    *record = row.record;
    record->facts.kind = row.kind > 0 && row.kind < MR_KINDS ? (enum mr_kind)row.kind : MR_ABSENT;
    record->facts.level = (enum mr_level)row.level;
    record->facts.scoped = row.scoped != 0;
    record->facts.name = row.name != NULL ? row.name : "";
    record->uuid_digest = row.uuid;
}

void mr_row_read(struct mr_sql *sql, int64_t id, struct mr_record *record)
{
    struct mr_arena *arena = record->arena;
    struct row row = {.record = *record};

    if (!read_row(sql, id, arena, &row))
        return;
    *record = row.record;
    record->facts.level = (enum mr_level)row.level;
    record->facts.name = row.name != NULL ? row.name : "";
    record->uuid_digest = row.uuid;
    if (!mr_is_doubt_key(record->key))
        mr_strings_add(arena, &record->names, row.name);
    mr_split(arena, &record->names, row.aliases);
    if ((row.needs & ~(int64_t)MR_KNOWN_NEEDS) != 0)
        record->facts.fault = MR_UNKNOWN_NEED;
    if ((row.needs & MR_NEEDS_MEMBER_ENDS) != 0)
        mr_ends_read(sql, id, record);
    else
        mr_legacy_read_ends(row.legacy_ends, record);
    mr_sql_check(sql, arena->failed ? SQLITE_NOMEM : SQLITE_OK);
}
