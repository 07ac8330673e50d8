#include "syncd/sync/dispute.h"

#include "store/lookup.h"
#include "store/packed.h"
#include "store/restrict.h"

/* Whether the followed server has shown, by more than its contents, that it knows a word. */
static bool is_disproved(const struct mr_arrival *a, const struct mr_word *word,
                         const struct mr_pin *pin)
{
    const struct mr_evidence *e = &a->evidence;
    bool pinned = pin->dn != NULL;

    /* A user who is gone gets nothing, whichever server is right. */
    if (!a->word.present && a->old.facts.kind == MR_USER)
        return !mr_lacks(e, word);
    /* Without dates, only other contents show that it has done more than count the change. */
    for (size_t i = 0; pinned && a->word.version.time == 0 && i < pin->count; i++)
        if (pin->words[i].teller == a->word.teller && pin->words[i].content == a->word.content)
            return false;
    /* Once it is pinned, the cache has had all the followed server's changes. */
    return !word->firm && mr_is_later(e, &a->word, word) &&
           ((pinned && word->present) || mr_is_news(e, &a->word, word));
}

/* Whether the followed server's word ends another server's. */
static bool ends(const struct mr_arrival *a, struct mr_word *word, const struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;
    const struct mr_server *teller = mr_server_by_id(m, word->teller);
    bool disproved = is_disproved(a, word, pin);

    if (word->content == a->word.content)
        return true;
    if (teller == NULL || m->accept_rollback) {
        if (!disproved)
            mr_warn(m, "%.300s is now as %s has it, though that is unproven: %s", a->item->dn,
                    a->server->uri,
                    teller == NULL ? "the server that had it otherwise is no longer in uri"
                                   : "the rollback was accepted");
        return true;
    }
    /* A server that has never had the entry may only be late for it. */
    word->firm |= !disproved && (word->present || word->gone_at != 0) && !a->word.partial &&
                  !word->partial && !mr_lacks(&a->evidence, word) &&
                  !mr_position_is_future(a->evidence.before, m->wall);
    /* A server that answers can withdraw its own word. */
    return disproved && !(pin->dn != NULL && mr_is_healthy(m, teller));
}

/* A server that has lost its own word is no witness to it. Each of the others may be. */
static void hand_over(const struct mr_arrival *a, const struct mr_word *word, struct mr_pin *pin)
{
    struct mr_word copy = *word;

    copy.followed = false;
    copy.firm = true;
    MR_EACH_SERVER (a->machine, other) {
        copy.teller = mr_id_of(other->uri);
        if (other != a->server)
            mr_pin_add(a->batch->arena, pin, &copy);
    }
}

static struct mr_value packed(struct mr_arena *arena, struct mr_value first,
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

/* A rename must not shake off a word. If the followed server has an entry at a new DN, and lacks
 * what another said of it at the old one, then that other does not have it here. */
static void bring_words(const struct mr_arrival *a, struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;
    struct mr_arena *arena = a->batch->arena;
    const struct mr_pin former = mr_pin_by_uuid(m, a->store, arena, a->word.uuid);
    const struct mr_record absent = {arena, mr_plain_facts(MR_ABSENT), a->item->key, .uid = -1};

    for (size_t i = 0; i < former.count; i++) {
        const struct mr_word *word = &former.words[i];

        if (word->teller != a->word.teller && mr_server_by_id(m, word->teller) != NULL &&
            (word->firm || !word->present || mr_lacks(&a->evidence, word)))
            mr_pin_add(
                arena, pin,
                &(struct mr_word){word->teller, .uuid = a->word.uuid, .firm = true,
                                  .records = packed(arena, (struct mr_value){0}, &absent, 1)});
    }
}

/* The slow lane gives a whole word in one read. */
static void name_tellers(struct mr_machine *m, const struct mr_pin *pin,
                         const struct mr_server *except)
{
    MR_EACH_SERVER (m, server) {
        bool has_word = server == m->followed;

        for (size_t i = 0; i < pin->count; i++)
            has_word |= pin->words[i].teller == mr_id_of(server->uri);
        if (has_word && server != except && mr_is_healthy(m, server))
            mr_owe_entry(
                m, server, MR_SLOW_LANE,
                &(struct mr_change){pin->dn, MR_MAY_GIVE | MR_WAS_TRACED, .since = m->now});
    }
}

static const char *dn_of(const struct mr_arrival *a)
{
    const struct mr_record *record = a->word.present ? &a->item->record : &a->old;

    return record->facts.kind != MR_ABSENT ? record->facts.dn : a->item->dn;
}

/* Until a word is pinned, the row is its only copy. */
static void add_records(const struct mr_arrival *a, struct mr_pin *pin)
{
    struct mr_arena *arena = a->batch->arena;
    struct mr_record bounds[2];

    for (struct mr_word *word = pin->words; word < pin->words + pin->count; word++) {
        if (word->records.length > 0)
            continue;

        struct mr_carried row = mr_store_carry(a->store, arena, a->item->key);

        mr_carried_bounds(&row, bounds);
        word->records =
            packed(arena, word->records, bounds, row.doubt.facts.kind != MR_ABSENT ? 2 : 1);
    }
}

static bool is_known_to_followed(const struct mr_arrival *a)
{
    const struct mr_server *followed = a->machine->followed;

    return followed != NULL &&
           (!a->word.present || followed->position.count == 0 ||
            mr_position_has(&followed->position, &a->word.version, &a->machine->known));
}

static const struct mr_word *word_of(const struct mr_pin *pin, int64_t teller)
{
    for (size_t i = 0; i < pin->count; i++)
        if (pin->words[i].teller == teller)
            return &pin->words[i];
    return NULL;
}

enum mr_weight mr_weigh(struct mr_arrival *a, struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;
    struct mr_word *said = &a->word;
    const struct mr_pin before = mr_pin_get(m, a->store, a->batch->arena, &a->old);
    bool pinned = before.dn != NULL;
    bool late = false;
    bool stood = false;
    bool again = false;
    const struct mr_word *later = NULL;
    bool known = false; /* at this DN */

    *pin = before;
    pin->words = NULL;
    pin->count = 0;
    if (before.count == 0)
        return MR_SAYS_NOTHING;
    said->followed = a->server == m->followed;

    const struct mr_word *own = word_of(&before, said->teller);

    mr_inherit(&a->evidence, said, own != NULL ? own : before.words);
    /* A server whose deletion stands does not seem late the next time. */
    a->evidence.deleted |= pinned && own != NULL && own->gone_at != 0;
    for (struct mr_word *word = before.words; word < before.words + before.count; word++) {
        known |= word->uuid == said->uuid;

        bool same = word->content == said->content;
        bool earlier = !m->accept_rollback && mr_is_earlier(&a->evidence, said, word);

        later = same && earlier ? word : later;
        if (word->teller == said->teller) {
            stood = true;
            again = same && pinned;
            said->firm = word->firm;
            /* Its lists stand until they are read again. */
            said->records = said->partial ? word->records : said->records;
            said->followed |= same && word->followed;
            if (earlier && !same && word->followed)
                hand_over(a, word, pin);
        } else if (a->server != m->followed || !ends(a, word, &before)) {
            late |= !same && word->followed && mr_is_late(&a->evidence, said, word);
            mr_pin_add(a->batch->arena, pin, word);
        }
    }
    if (a->server == m->followed && !known && said->uuid != 0 && !m->accept_rollback &&
        (m->pins > 0 || !mr_position_reaches(a->evidence.before, &m->known) ||
         m->source != said->teller))
        bring_words(a, pin);
    if (a->server == m->followed)
        mr_note_place(m, said, mr_key_digest(a->item->key));
    if (a->server != m->followed && !(pinned && stood) && said->content == before.shown)
        return MR_SAYS_NOTHING;

    /* The cache has had the followed server's changes, so its own word would seem to be no news. */
    bool stands =
        !late || (stood && (said->firm || a->server == m->followed || !is_known_to_followed(a)));

    if (a->server == m->followed) {
        pin->shown = said->content;
        pin->dn = pin->count > 0 ? a->item->dn : NULL;
    } else if (stands || stood) {
        pin->dn = a->item->dn;
        /* The row must be made afresh, and only the followed server's word can be its base. */
        for (size_t i = 0; stood && !again && i < pin->count; i++)
            pin->words[i].followed &= mr_server_by_id(m, pin->words[i].teller) == m->followed;
    }
    /* It agrees, but may yet pass through the states between its version and the cache's. */
    if (pin->dn == NULL && later != NULL)
        *said = *later;
    if (pin->dn == NULL)
        return stands ? MR_STANDS : MR_SAYS_NOTHING;
    add_records(a, pin);
    if (stands) {
        said->records =
            packed(a->batch->arena, said->records, &a->item->record, !(again && said->partial));
        mr_pin_add(a->batch->arena, pin, said);
    }
    pin->dn = pinned ? before.dn : dn_of(a);
    pin->since = pinned ? before.since : m->wall;
    m->pinned_since = m->pins == 0 ? m->wall : m->pinned_since;
    m->pins += !pinned;
    if (!pinned || (stands ? !again : stood))
        name_tellers(m, pin, a->server);
    return !stands ? MR_SAYS_NOTHING : again ? MR_STANDS_AGAIN : MR_STANDS;
}

void mr_keep_words(const struct mr_arrival *a, struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;
    int64_t before = mr_store_changes(a->store);

    if (pin->dn != NULL) {
        struct mr_record row = mr_store_get(a->store, a->batch->arena, a->item->key);

        pin->withholds = mr_access_digest(&row, false) != pin->shown &&
                         (pin->shown != 0 || row.facts.kind != MR_USER);
    }
    mr_pin_set(m, a->store, a->item->key, pin);
    mr_note_changes(m, before);
}

/* A word names members by the DNs that they had on its server. */
static void add_renamed(struct mr_machine *m, struct mr_store *store, struct mr_record *group)
{
    for (size_t i = group->members.count; i-- > 0;) {
        const char *key = group->members.items[i];
        int64_t uuid = mr_store_find(store, key).kind == MR_ABSENT
                           ? mr_history_get(store, key, m->source).uuid
                           : 0;
        struct mr_strings dns = mr_store_with_uuid(store, group->arena, uuid);

        for (size_t j = 0; j < dns.count; j++)
            mr_strings_add(group->arena, &group->members, mr_key_of(group->arena, dns.items[j]));
    }
}

void mr_restrict_by_pin(struct mr_machine *m, const char *key, const struct mr_server *except)
{
    struct mr_store *store = mr_draft_of(m);
    struct mr_arena arena = {0};
    struct mr_pin pin = {0};

    if (m->pins > 0)
        pin = mr_pin_get(m, store, &arena, &(struct mr_record){.key = key});
    for (size_t i = 0; pin.dn != NULL && i < pin.count; i++) {
        for (struct mr_value rest = pin.words[i].records;
             rest.length > 0 && (except == NULL || pin.words[i].teller != mr_id_of(except->uri));) {
            struct mr_record record = mr_unpack_record(&rest, &arena);

            add_renamed(m, store, &record);
            mr_restrict(m, &record, true);
        }
    }
    mr_store_fail_if(store, arena.failed);
    mr_arena_free(&arena);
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
            name_tellers(m, &pins.items[i], NULL);
    }
    mr_arena_free(&arena);
}
