#include "syncd/daemon/history.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/bounds.h"

/* A history is these numbers, seven bits to a byte. The first version is stored as its difference
 * from the last, which is usually none. */
enum {
    UUID,
    GONE_AT,
    ORIGIN,
    TIME,
    COUNT,
    FIRST_ORIGIN,
    FIRST_TIME,
    FIRST_COUNT,
    NUMBERS
};

struct mr_history mr_history_of(const struct mr_value *note, int64_t wall, int64_t *gone_at)
{
    uint64_t n[NUMBERS] = {0};

    for (size_t at = 0, i = 0, shift = 0; at < note->length && i < NUMBERS; at++) {
        unsigned char byte = (unsigned char)note->bytes[at];

        n[i] |= (uint64_t)(byte & 0x7F) << (shift % 64);
        shift = byte < 0x80 ? 0 : shift + 7;
        i += byte < 0x80;
    }

    struct mr_history history = {
        .known = note->length > 0,
        .gone = n[GONE_AT] != 0,
        .uuid = (int64_t)n[UUID],
        .first = {(n[ORIGIN] - 1) ^ n[FIRST_ORIGIN], (int64_t)(n[TIME] ^ n[FIRST_TIME]),
                  .count = (int64_t)(n[COUNT] ^ n[FIRST_COUNT])},
        .last = {n[ORIGIN] - 1, (int64_t)n[TIME], .count = (int64_t)n[COUNT]},
    };

    mr_version_date(&history.first, wall);
    mr_version_date(&history.last, wall);
    *gone_at = (int64_t)n[GONE_AT];
    return history;
}

struct mr_history mr_history_get(struct mr_store *store, const char *key, int64_t wall)
{
    struct mr_arena arena = {0};
    struct mr_value note = mr_note_get(&store->sql, &arena, MR_NOTE_HISTORY, mr_key_digest(key));
    struct mr_history history = mr_history_of(&note, wall, &(int64_t){0});

    mr_arena_free(&arena);
    return history;
}

void mr_history_set(struct mr_store *store, int64_t digest, const struct mr_history *history,
                    int64_t gone_at)
{
    const struct mr_version *first = &history->first;
    const struct mr_version *last = &history->last;
    uint64_t n[NUMBERS] = {(uint64_t)history->uuid,
                           history->gone ? (uint64_t)gone_at : 0,
                           last->origin + 1,
                           (uint64_t)last->time,
                           (uint64_t)last->count,
                           first->origin ^ last->origin,
                           (uint64_t)(first->time ^ last->time),
                           (uint64_t)(first->count ^ last->count)};
    char bytes[NUMBERS * 10];
    size_t length = 0;

    for (size_t i = 0; history->known && i < NUMBERS; i++) {
        for (; n[i] >= 0x80; n[i] >>= 7)
            bytes[length++] = (char)(n[i] | 0x80);
        bytes[length++] = (char)n[i];
    }
    mr_note_set(&store->sql, MR_NOTE_HISTORY, digest, (struct mr_value){bytes, length});
}

static const struct mr_server *server_named(const struct mr_daemon *daemon, const char *uri)
{
    for (size_t i = 0; i < daemon->machine.count; i++)
        if (strcmp(daemon->threads[i].uri, uri) == 0)
            return &daemon->machine.servers[i];
    return NULL;
}

/* A pin is lines of text: its time; "witness" or nothing; the content and URI of each witness,
 * with a space after each; the position; and the DN. */
static void parse_pin(const struct mr_daemon *daemon, struct mr_arena *arena,
                      const struct mr_value *note, struct mr_stored_pin *stored)
{
    struct mr_pin *pin = &stored->pin;
    char *rest = mr_arena_copy(arena, note->bytes, note->length);
    char none[] = "";
    char *lines[4];

    for (size_t i = 0; i < MR_COUNT(lines); i++)
        lines[i] = rest != NULL ? strsep(&rest, "\n") : none;
    stored->since = strtoll(lines[0], NULL, 10);
    stored->dn = rest != NULL ? rest : "";
    pin->exists = note->length > 0;
    pin->by_witness = lines[1][0] != '\0';
    for (pin->witness_count = 0; pin->witness_count < MR_MAX_WITNESSES && lines[2] != NULL;
         pin->witness_count++) {
        const char *content = strsep(&lines[2], " ");

        if (lines[2] == NULL)
            break;
        pin->witnesses[pin->witness_count] = (struct mr_witness){
            server_named(daemon, strsep(&lines[2], " ")), strtoll(content, NULL, 10)};
    }
    mr_position_parse(&pin->position, lines[3]);
}

void mr_pin_get(const struct mr_daemon *daemon, struct mr_store *store, struct mr_arena *arena,
                const char *key, struct mr_stored_pin *stored)
{
    struct mr_value note = mr_note_get(&store->sql, arena, MR_NOTE_PIN, mr_key_digest(key));

    parse_pin(daemon, arena, &note, stored);
    mr_store_fail_if(store, arena->failed);
}

void mr_pin_set(const struct mr_daemon *daemon, struct mr_store *store, const char *key,
                const char *dn, const struct mr_stored_pin *stored)
{
    struct mr_text note = {0};

    mr_text_printf(&note, "%" PRId64 "\n%s\n",
                   stored->pin.exists ? stored->since : daemon->machine.wall,
                   stored->pin.by_witness ? "witness" : "");
    for (size_t i = 0; i < stored->pin.witness_count; i++) {
        const struct mr_witness *witness = &stored->pin.witnesses[i];

        mr_text_printf(&note, "%" PRId64 " %s ", witness->content,
                       witness->server != NULL ? mr_threads_of(daemon, witness->server)->uri : "");
    }
    mr_text_add(&note, "\n");
    mr_position_format(&note, &stored->pin.position);
    mr_text_printf(&note, "\n%s", dn);
    mr_store_fail_if(store, note.failed);
    mr_note_set(&store->sql, MR_NOTE_PIN, mr_key_digest(key),
                (struct mr_value){note.bytes, note.length});
    mr_text_free(&note);
}

void mr_pin_drop(struct mr_store *store, const char *key)
{
    mr_note_set(&store->sql, MR_NOTE_PIN, mr_key_digest(key), (struct mr_value){0});
}

struct review {
    struct mr_daemon *daemon;
    struct mr_arena *arena;
    bool names;
    struct mr_strings dns;
    int64_t count, oldest;
};

static void review_pin(int64_t digest, const struct mr_value *note, void *context)
{
    struct review *review = context;
    struct mr_stored_pin stored;

    (void)digest;
    parse_pin(review->daemon, review->arena, note, &stored);
    review->count++;
    review->oldest = mr_earlier(review->oldest, stored.since);
    mr_strings_add(review->arena, &review->dns, stored.dn);
    if (review->names)
        mr_review_pin(&review->daemon->machine, stored.dn, &stored.pin);
}

struct mr_strings mr_pins_review(struct mr_daemon *daemon, struct mr_store *store,
                                 struct mr_arena *arena, bool names)
{
    struct review review = {daemon, arena, names, .oldest = daemon->machine.wall};

    mr_notes_visit(&store->sql, MR_NOTE_PIN, review_pin, &review);
    mr_store_fail_if(store, arena->failed);
    if (!store->sql.failed)
        mr_tell(daemon, MR_PINS_COUNTED, .count = review.count,
                .at = mr_time_of(&daemon->machine, review.oldest));
    return review.dns;
}
