#include "syncd/sync/pins.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "store/lookup.h"
#include "store/pack.h"
#include "store/packed.h"
#include "store/row.h"

/* A version is stored as its difference from another, which is usually none. */
static void pack_version(struct mr_text *out, const struct mr_version *version,
                         const struct mr_version *base)
{
    mr_pack_number(out, (int64_t)(version->origin ^ base->origin));
    mr_pack_number(out, version->time ^ base->time);
    mr_pack_number(out, version->count ^ base->count);
}

static struct mr_version unpack_version(struct mr_value *in, struct mr_version base)
{
    base.origin ^= (uint64_t)mr_unpack_number(in);
    base.time ^= mr_unpack_number(in);
    base.count ^= mr_unpack_number(in);
    return base;
}

/* Release 0.1.0 wrote as far as `placed`. */
static void pack_word(struct mr_text *out, const struct mr_word *word)
{
    mr_pack_number(out, word->uuid);
    mr_pack_number(out, word->present ? 0 : word->gone_at);
    mr_pack_number(out, (int64_t)(word->version.origin + 1));
    mr_pack_number(out, word->version.time);
    mr_pack_number(out, word->version.count);
    pack_version(out, &word->placed, &word->version);
    mr_pack_number(out, word->teller);
    mr_pack_number(out, word->content);
    pack_version(out, &word->born, &word->placed);
    mr_pack_number(out, word->former);
}

static struct mr_word unpack_word(struct mr_value *in)
{
    struct mr_word word = {.uuid = mr_unpack_number(in)};

    word.gone_at = mr_unpack_number(in);
    word.present = word.gone_at == 0;
    word.version.origin = (uint64_t)mr_unpack_number(in) - 1;
    word.version.time = mr_unpack_number(in);
    word.version.count = mr_unpack_number(in);
    word.placed = unpack_version(in, word.version);
    word.teller = mr_unpack_number(in);
    word.content = mr_unpack_number(in);
    word.born = unpack_version(in, word.placed);
    word.former = mr_unpack_number(in);
    return word;
}

struct mr_word mr_history_of(struct mr_value note, int64_t source)
{
    struct mr_word word = note.length > 0 ? unpack_word(&note) : (struct mr_word){0};

    word.teller = word.teller != 0 ? word.teller : source;
    word.followed = true;
    return word;
}

struct mr_word mr_history_get(struct mr_store *store, const char *key, int64_t source)
{
    struct mr_arena arena = {0};
    struct mr_word word = mr_history_of(
        mr_note_get(&store->sql, &arena, MR_NOTE_HISTORY, mr_key_digest(key)), source);

    mr_arena_free(&arena);
    return word;
}

static void set_note(struct mr_store *store, enum mr_topic topic, int64_t digest,
                     struct mr_text *note)
{
    mr_store_fail_if(store, note->failed);
    mr_note_set(&store->sql, topic, digest, (struct mr_value){note->bytes, note->length});
    mr_text_free(note);
}

void mr_history_set(struct mr_store *store, int64_t digest, const struct mr_word *word)
{
    struct mr_text note = {0};

    if (word->present || word->gone_at != 0)
        pack_word(&note, word);
    set_note(store, MR_NOTE_HISTORY, digest, &note);
}

struct mr_word *mr_word_of(const struct mr_pin *pin, int64_t teller)
{
    for (size_t i = 0; i < pin->count; i++)
        if (pin->words[i].teller == teller)
            return &pin->words[i];
    return NULL;
}

struct mr_value mr_packed(struct mr_arena *arena, struct mr_value first,
                          const struct mr_record *records, size_t count)
{
    struct mr_text bytes = {0};

    if (first.length > 0)
        mr_text_add_bytes(&bytes, first.bytes, first.length);
    for (size_t i = 0; i < count; i++)
        mr_pack_record(&bytes, &records[i]);

    struct mr_value value = {mr_arena_copy(arena, bytes.bytes, bytes.length), bytes.length};

    arena->failed |= bytes.failed;
    mr_text_free(&bytes);
    return arena->failed ? (struct mr_value){"", 0} : value;
}

void mr_pin_add(struct mr_arena *arena, struct mr_pin *pin, const struct mr_word *word)
{
    struct mr_word *words = mr_arena_grow(arena, pin->words, pin->count, sizeof *words);

    if (words == NULL)
        return;
    words[pin->count++] = *word;
    pin->words = words;
}

/* A pin begins with the lines that release 0.1.0 reads and writes: its time; "witness"; a number
 * and a URI for each server that it waits for, with a space after each; a position; and the DN.
 * Then come a NUL and the packed words. If there are none, the row stands for each server's word.
 */
static struct mr_pin parse_pin(struct mr_arena *arena, struct mr_value note, bool with_records)
{
    size_t length = strnlen(note.bytes, note.length);
    char *rest = mr_arena_copy(arena, note.bytes, length);
    struct mr_pin pin = {.withholds = true};
    char *lines[4];

    for (size_t i = 0; i < 4; i++)
        lines[i] = strsep(&rest, "\n");
    if (rest == NULL)
        return pin;
    pin.since = strtoll(lines[0], NULL, 10);
    pin.dn = rest;
    while (length == note.length && strsep(&lines[2], " ") != NULL && lines[2] != NULL)
        mr_pin_add(arena, &pin,
                   &(struct mr_word){.teller = mr_id_of(strsep(&lines[2], " ")), .firm = true});
    if (length == note.length)
        return pin;
    note = (struct mr_value){note.bytes + length + 1, note.length - length - 1};
    pin.shown = mr_unpack_number(&note);
    pin.shown_by = mr_unpack_number(&note);
    pin.withholds = mr_unpack_number(&note) != 0;
    while (note.length > 0) {
        struct mr_word word = unpack_word(&note);

        word.present = mr_unpack_number(&note) != 0;
        word.followed = mr_unpack_number(&note) != 0;
        word.rival = mr_unpack_number(&note) != 0;
        word.firm = mr_unpack_number(&note) != 0;
        word.partial = mr_unpack_number(&note) != 0;
        word.core = mr_unpack_number(&note);
        word.records = mr_unpack_bytes(&note);
        word.records.length = with_records ? word.records.length : 0;
        mr_pin_add(arena, &pin, &word);
    }
    return pin;
}

struct mr_pin mr_pin_get(const struct mr_machine *m, struct mr_store *store, struct mr_arena *arena,
                         const struct mr_record *row)
{
    struct mr_pin pin = parse_pin(
        arena, mr_note_get(&store->sql, arena, MR_NOTE_PIN, mr_key_digest(row->key)), true);
    struct mr_word own = mr_history_get(store, row->key, m->source);

    /* A cache that was made from one server has no histories. */
    if (own.gone_at == 0 && own.content == 0) {
        own.present = row->facts.kind != MR_ABSENT;
        own.uuid = row->uuid_digest;
        own.content = mr_access_digest(row, false);
    }
    if (pin.count == 0) {
        pin.shown = own.content;
        mr_pin_add(arena, &pin, &own);
    }
    for (size_t i = 0; i < pin.count && pin.dn != NULL; i++) {
        if (pin.words[i].records.length > 0)
            continue;
        own.teller = pin.words[i].teller;
        own.firm = pin.words[i].firm;
        pin.words[i] = own;
    }
    return pin;
}

static void add_place(struct mr_machine *m, const struct mr_word *word, int64_t digest)
{
    const int64_t key[] = {word->uuid, word->followed};
    struct mr_map_entry *place = mr_map_add(&m->places, key, sizeof key);

    mr_store_fail_if(mr_draft_of(m), place == NULL);
    if (place != NULL && (word->present || place->value == 0))
        place->value = digest;
}

void mr_note_place(struct mr_machine *m, const struct mr_word *word, int64_t digest)
{
    if (m->places.count > 0)
        add_place(m, word, digest);
}

static void place_history(int64_t digest, const struct mr_value *note, void *context)
{
    struct mr_word word = mr_history_of(*note, 0);

    add_place(context, &word, digest);
}

static void place_pin(int64_t digest, const struct mr_value *note, void *context)
{
    struct mr_arena arena = {0};
    struct mr_pin pin = parse_pin(&arena, *note, false);

    for (size_t i = 0; i < pin.count; i++)
        add_place(context, &pin.words[i], digest);
    mr_arena_free(&arena);
}

struct mr_pin mr_pin_by_uuid(struct mr_machine *m, struct mr_store *store, struct mr_arena *arena,
                             const char *here, int64_t uuid, bool followed)
{
    const int64_t key[] = {uuid, followed};

    if (m->places.count == 0) {
        mr_notes_visit(&store->sql, MR_NOTE_HISTORY, place_history, m);
        mr_notes_visit(&store->sql, MR_NOTE_PIN, place_pin, m);
    }

    const struct mr_map_entry *place = mr_map_find(&m->places, key, sizeof key);

    if (place == NULL || place->value == mr_key_digest(here))
        return (struct mr_pin){0};

    struct mr_pin pin =
        parse_pin(arena, mr_note_get(&store->sql, arena, MR_NOTE_PIN, place->value), false);
    struct mr_word own =
        mr_history_of(mr_note_get(&store->sql, arena, MR_NOTE_HISTORY, place->value), m->source);

    if (pin.count == 0)
        mr_pin_add(arena, &pin, &own);
    return pin;
}

void mr_pin_set(const struct mr_machine *m, struct mr_store *store, const char *key,
                const struct mr_pin *pin)
{
    struct mr_text note = {0};

    if (pin->dn != NULL) {
        mr_text_printf(&note, "%" PRId64 "\nwitness\n", pin->since);
        for (size_t i = 0; i < pin->count; i++) {
            const struct mr_server *server = mr_server_by_id(m, pin->words[i].teller);

            mr_text_printf(&note, "1 %s ", server != NULL ? server->uri : "");
        }
        mr_text_add(&note, "\n\n");
        mr_text_add_bytes(&note, pin->dn, strlen(pin->dn) + 1);
        mr_pack_number(&note, pin->shown);
        mr_pack_number(&note, pin->shown_by);
        mr_pack_number(&note, pin->withholds);
    }
    for (size_t i = 0; pin->dn != NULL && i < pin->count; i++) {
        pack_word(&note, &pin->words[i]);
        mr_pack_number(&note, pin->words[i].present);
        mr_pack_number(&note, pin->words[i].followed);
        mr_pack_number(&note, pin->words[i].rival);
        mr_pack_number(&note, pin->words[i].firm);
        mr_pack_number(&note, pin->words[i].partial);
        mr_pack_number(&note, pin->words[i].core);
        mr_pack_bytes(&note, pin->words[i].records);
    }
    set_note(store, MR_NOTE_PIN, mr_key_digest(key), &note);
}

struct gathering {
    struct mr_arena *arena;
    struct mr_pins pins;
};

static void gather_pin(int64_t digest, const struct mr_value *note, void *context)
{
    struct gathering *g = context;
    struct mr_pin *items = mr_arena_grow(g->arena, g->pins.items, g->pins.count, sizeof *items);

    (void)digest;
    if (items == NULL)
        return;
    items[g->pins.count] = parse_pin(g->arena, *note, false);
    g->pins = (struct mr_pins){items, g->pins.count + (items[g->pins.count].dn != NULL)};
}

struct mr_pins mr_pins_get(struct mr_store *store, struct mr_arena *arena)
{
    struct gathering gathering = {.arena = arena};

    mr_notes_visit(&store->sql, MR_NOTE_PIN, gather_pin, &gathering);
    mr_store_fail_if(store, arena->failed);
    return gathering.pins;
}
