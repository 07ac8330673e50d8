#include "syncd/sync/adoption.h"

#include "store/lookup.h"
#include "store/restrict.h"
#include "syncd/sync/pinned.h"

struct survivor {
    struct mr_carried rows;
    struct mr_value history, pin;
};

struct mr_strings mr_read_since(const struct mr_server *server, uint64_t serial,
                                struct mr_arena *arena)
{
    struct mr_strings keys = {0};

    for (size_t i = 0; i < server->touched.capacity; i++)
        if (server->touched.slots[i] != NULL && (uint64_t)server->touched.slots[i]->value > serial)
            mr_strings_add(arena, &keys, mr_arena_string(arena, server->touched.slots[i]->key));
    return keys;
}

static void put_back(struct mr_store *store, struct mr_arena *arena, struct survivor *survivor)
{
    struct mr_record *entry = &survivor->rows.entry;
    int64_t digest = mr_key_digest(entry->key);

    /* The file may have users that the draft had not. Those that survive set their own lists. */
    if (entry->query_count > 0 && survivor->rows.doubt.facts.kind == MR_ABSENT) {
        struct mr_record list = mr_store_get(store, arena, entry->key);

        if (mr_access_digest(&list, false) == mr_access_digest(entry, false))
            entry->matches = list.matches;
    }
    mr_store_put_carried(store, &survivor->rows);
    mr_note_set(&store->sql, MR_NOTE_HISTORY, digest, survivor->history);
    mr_note_set(&store->sql, MR_NOTE_PIN, digest, survivor->pin);
}

bool mr_adopt(struct mr_machine *m, struct mr_comparison *file, uint64_t serial)
{
    struct mr_arena arena = {0};
    struct mr_strings keys = mr_read_since(m->followed, serial, &arena);
    struct mr_store *store = keys.count > 0 || m->pins > 0 ? mr_draft_of(m) : NULL;
    struct mr_strings pinned = store != NULL ? mr_pinned_keys(store, &arena) : keys;

    for (size_t i = 0; i < pinned.count; i++)
        mr_strings_add(&arena, &keys, pinned.items[i]);

    struct survivor *survivors = mr_arena_array(&arena, keys.count + 1, sizeof *survivors);

    for (size_t i = 0; store != NULL && !arena.failed && i < keys.count; i++) {
        int64_t digest = mr_key_digest(keys.items[i]);

        survivors[i] = (struct survivor){mr_store_carry(store, &arena, keys.items[i]),
                                         mr_note_get(&store->sql, &arena, MR_NOTE_HISTORY, digest),
                                         mr_note_get(&store->sql, &arena, MR_NOTE_PIN, digest)};
    }
    if (!arena.failed && (store == NULL || !store->sql.failed)) {
        m->host->adopt(m, file);
        /* Users go first, so that lists find them, and last, so that they find their lists. */
        for (int pass = 0; pass < 3; pass++)
            for (size_t i = 0; i < keys.count; i++)
                if ((survivors[i].rows.entry.facts.kind == MR_USER) == (pass != 1))
                    put_back(mr_draft_of(m), &arena, &survivors[i]);
    }
    mr_store_fail_if(mr_draft_of(m), arena.failed);
    mr_arena_free(&arena);
    mr_map_free(&m->containers);
    mr_map_free(&m->places);
    m->source = file->teller;
    m->dirty = m->has_cache = true;
    m->publish_at = m->now;
    MR_EACH_SERVER (m, other)
        if (other->role == MR_LISTENED && file->wide)
            mr_open_gap(m, other);
    return file->wide;
}
