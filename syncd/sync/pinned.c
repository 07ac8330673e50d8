#include "syncd/sync/pinned.h"

#include <string.h>

#include "store/lookup.h"
#include "store/packed.h"
#include "store/restrict.h"
#include "store/row.h"
#include "syncd/sync/staged.h"

/* Adds the DNs that entries have moved to. Returns whether there were any. */
static bool add_moved(struct mr_machine *m, struct mr_arena *arena, struct mr_strings *keys)
{
    struct mr_store *store = mr_draft_of(m);
    struct mr_strings moved = {0};

    for (size_t i = 0; i < keys->count; i++) {
        struct mr_word word = mr_history_get(store, keys->items[i], m->source);
        int64_t uuid = word.gone_at != 0 ? word.uuid : 0;

        /* Until a move is taken, the row has the entry that was here. */
        if (uuid == 0 && m->staged.moving && mr_staged_reading(m, keys->items[i]) != NULL)
            uuid =
                mr_store_get_row(store, arena, mr_store_find(store, keys->items[i]).id).uuid_digest;
        if (uuid == 0)
            continue;

        struct mr_strings now = mr_store_keys_with_uuid(store, arena, uuid);

        mr_strings_add(arena, &moved, mr_staged_with_uuid(m, uuid));
        for (size_t j = 0; j < now.count; j++)
            mr_strings_add(arena, &moved, now.items[j]);
    }
    moved = mr_strings_among(arena, &moved, keys, false);
    for (size_t i = 0; i < moved.count; i++)
        if (i == 0 || strcmp(moved.items[i], moved.items[i - 1]) != 0)
            mr_strings_add(arena, keys, moved.items[i]);
    return moved.count > 0;
}

/* A word names other entries by the DNs that they had on its server, which may lack a move. */
bool mr_restrict_by_word(struct mr_machine *m, struct mr_word *word, struct mr_arena *arena)
{
    const struct mr_server *teller = mr_server_by_id(m, word->teller);
    bool may_lack = teller != m->followed &&
                    (teller == NULL || !mr_is_healthy(m, teller) || teller->position.count == 0 ||
                     !mr_position_reaches(&teller->position, &m->known));
    struct mr_text records = {0};
    bool moved = false;

    for (struct mr_value rest = word->records; rest.length > 0;) {
        struct mr_record record = mr_unpack_record(&rest, arena);

        moved |= may_lack &&
                 (add_moved(m, arena, &record.members) | add_moved(m, arena, &record.matches));
        mr_restrict(m, &record, true);
        mr_pack_record(&records, &record);
    }

    const char *bytes = moved ? mr_arena_copy(arena, records.bytes, records.length) : NULL;

    if (bytes != NULL)
        word->records = (struct mr_value){bytes, records.length};
    mr_store_fail_if(mr_draft_of(m), arena->failed || records.failed);
    mr_text_free(&records);
    return moved;
}

void mr_restrict_by_pin(struct mr_machine *m, const char *key, const struct mr_server *except)
{
    struct mr_arena arena = {0};
    struct mr_pin pin = {0};
    bool moved = false;

    if (m->pins > 0)
        pin = mr_pin_get(m, mr_draft_of(m), &arena, &(struct mr_record){.key = key});
    for (size_t i = 0; pin.dn != NULL && i < pin.count; i++)
        if (except == NULL || pin.words[i].teller != mr_id_of(except->uri))
            moved |= mr_restrict_by_word(m, &pin.words[i], &arena);
    /* Another entry may take the old DN, and then nothing would show the move. */
    if (moved)
        mr_pin_set(m, mr_draft_of(m), key, &pin);
    mr_store_fail_if(mr_draft_of(m), arena.failed);
    mr_arena_free(&arena);
}

/* The slow lane gives a whole word in one read. */
void mr_ask_about_pin(struct mr_machine *m, const struct mr_pin *pin,
                      const struct mr_server *except, unsigned why)
{
    MR_EACH_SERVER (m, server)
        if (server != except && mr_is_healthy(m, server))
            mr_owe_entry(
                m, server, MR_SLOW_LANE,
                &(struct mr_change){pin->dn, why | MR_MAY_GIVE | MR_WAS_TRACED, .since = m->now});
}

void mr_review_pins(struct mr_machine *m, struct mr_store *store, bool read_again)
{
    struct mr_arena arena = {0};
    struct mr_pins pins = mr_pins_get(store, &arena);

    m->pins = (int64_t)pins.count;
    m->pinned_since = m->wall;
    for (size_t i = 0; i < pins.count; i++) {
        m->pinned_since = mr_earlier(m->pinned_since, pins.items[i].since);
        if (read_again)
            mr_ask_about_pin(m, &pins.items[i], NULL, MR_AS_REVIEW);
    }
    mr_arena_free(&arena);
}

struct mr_strings mr_pinned_keys(struct mr_store *store, struct mr_arena *arena)
{
    struct mr_pins pins = mr_pins_get(store, arena);
    struct mr_strings keys = {0};

    for (size_t i = 0; i < pins.count; i++)
        mr_strings_add(arena, &keys, mr_key_of(arena, pins.items[i].dn));
    mr_store_fail_if(store, arena->failed);
    return keys;
}
