#include "syncd/sync/pinned.h"

#include "store/lookup.h"
#include "store/packed.h"
#include "store/row.h"

/* A word names other entries by the DNs that they had on its server. */
static void add_renamed(struct mr_machine *m, struct mr_arena *arena, struct mr_strings *keys)
{
    struct mr_store *store = mr_draft_of(m);

    for (size_t i = keys->count; i-- > 0;) {
        int64_t uuid = mr_store_find(store, keys->items[i]).kind == MR_ABSENT
                           ? mr_history_get(store, keys->items[i], m->source).uuid
                           : 0;
        struct mr_strings now = mr_store_keys_with_uuid(store, arena, uuid);

        for (size_t j = 0; j < now.count; j++)
            mr_strings_add(arena, keys, now.items[j]);
    }
}

void mr_restrict_by_word(struct mr_machine *m, const struct mr_word *word)
{
    struct mr_arena arena = {0};
    bool followed = mr_server_by_id(m, word->teller) == m->followed;

    for (struct mr_value rest = word->records; rest.length > 0;) {
        struct mr_record record = mr_unpack_record(&rest, &arena);
        size_t count = record.members.count + record.matches.count;

        mr_restrict(m, &record, true);
        if (followed)
            continue;
        add_renamed(m, &arena, &record.members);
        add_renamed(m, &arena, &record.matches);
        if (record.members.count + record.matches.count > count)
            mr_restrict(m, &record, true);
    }
    mr_store_fail_if(mr_draft_of(m), arena.failed);
    mr_arena_free(&arena);
}

void mr_restrict_by_pin(struct mr_machine *m, const char *key, const struct mr_server *except)
{
    struct mr_arena arena = {0};
    struct mr_pin pin = {0};

    if (m->pins > 0)
        pin = mr_pin_get(m, mr_draft_of(m), &arena, &(struct mr_record){.key = key});
    for (size_t i = 0; pin.dn != NULL && i < pin.count; i++)
        if (except == NULL || pin.words[i].teller != mr_id_of(except->uri))
            mr_restrict_by_word(m, &pin.words[i]);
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
