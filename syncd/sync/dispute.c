#include "syncd/sync/dispute.h"

#include "store/lookup.h"
#include "store/notes.h"
#include "store/packed.h"
#include "store/restrict.h"
#include "syncd/sync/pinned.h"

static struct mr_word *word_of(const struct mr_pin *pin, int64_t teller)
{
    for (size_t i = 0; i < pin->count; i++)
        if (pin->words[i].teller == teller)
            return &pin->words[i];
    return NULL;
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

/* memberOf, and a role or a class of service in 389-ds, can lock a user or put them on a list, and
 * leave their version as it was. */
static bool may_be_another_entrys_doing(const struct mr_arrival *a)
{
    const struct mr_record *user = &a->item->record;
    struct mr_arena *arena = a->batch->arena;

    if (user->facts.kind != MR_USER || a->old.facts.kind != MR_USER ||
        !(a->batch->groups_matter || a->word.version.origin == MR_ANY_ORIGIN))
        return false;
    return (user->facts.off != NULL) != (a->old.facts.off != NULL) ||
           (a->batch->groups_matter &&
            mr_strings_among(arena, &user->matches, &a->old.matches, false).count +
                    mr_strings_among(arena, &a->old.matches, &user->matches, false).count >
                0);
}

/* Whether the followed server's version was made with knowledge of a word. */
static bool is_later(const struct mr_arrival *a, const struct mr_word *word)
{
    return mr_is_later(&a->evidence, &a->word, word) &&
           (mr_position_reaches(a->evidence.before, a->evidence.applied) ||
            !may_be_another_entrys_doing(a));
}

/* Whether the followed server has shown, by more than its contents, that it knows a word. */
static bool is_disproved(const struct mr_arrival *a, const struct mr_word *word)
{
    /* A user who is gone gets nothing, whichever server is right. A group must be found elsewhere.
     */
    if (!a->word.present && word->present &&
        (a->old.facts.kind == MR_USER || (a->item->change.why & MR_WAS_MOVED) != 0))
        return !mr_lacks(&a->evidence, word) &&
               (a->old.facts.kind == MR_USER || word->followed || !word->firm);
    /* Once it is pinned, the cache has had all the followed server's changes. */
    return !a->repeats && !word->firm && is_later(a, word) &&
           ((a->pin.dn != NULL && word->present) || mr_is_news(&a->evidence, &a->word, word));
}

/* A server that has lost its own word, or has left uri, is no witness to it. Each of the others may
 * be, unless it has a word of its own. */
static void hand_over(const struct mr_arrival *a, struct mr_word word, struct mr_pin *pin)
{
    word.followed = false;
    word.firm = true;
    MR_EACH_SERVER (a->machine, other) {
        word.teller = mr_id_of(other->uri);
        if (other != a->server && word_of(pin, word.teller) == NULL &&
            word_of(&a->pin, word.teller) == NULL)
            mr_pin_add(a->batch->arena, pin, &word);
    }
}

/* Whether the followed server's word ends another server's, from which it differs. */
static bool ends(const struct mr_arrival *a, struct mr_word *word, struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;
    const struct mr_server *teller = mr_server_by_id(m, word->teller);

    /* A server that answers can withdraw its own word. */
    if (is_disproved(a, word))
        return teller == NULL || m->accept_rollback || !mr_is_healthy(m, teller);
    if (teller != NULL && !m->accept_rollback) {
        /* A server that has never had the entry may only be late for it. */
        word->firm |= (word->present || word->gone_at != 0) && !a->word.partial && !word->partial &&
                      !mr_lacks(&a->evidence, word) && (word->rival || !is_later(a, word)) &&
                      !mr_position_is_future(a->evidence.before, m->wall);
        return false;
    }
    mr_warn(m, "%.300s is now as %s has it, though that is unproven: %s", a->item->dn,
            a->server->uri,
            teller == NULL ? "the server that had it otherwise is no longer in uri"
                           : "the rollback was accepted");
    if (!m->accept_rollback)
        hand_over(a, *word, pin);
    return true;
}

/* Puts in the pin the words of other servers that go on standing. Returns whether the new word is
 * merely late for one of them. */
static bool keep_others(const struct mr_arrival *a, struct mr_pin *pin)
{
    const struct mr_word *said = &a->word;
    bool late = false;

    for (size_t i = 0; i < a->pin.count; i++) {
        struct mr_word word = a->pin.words[i];
        bool same = word.content == said->content;

        if (word.teller == said->teller) {
            if (!same && word.followed && !a->machine->accept_rollback &&
                mr_is_earlier(&a->evidence, said, &word)) {
                if (a->evidence.broken && word.present)
                    mr_warn(a->machine,
                            "%s has lost a change to %.300s, which ends unproven unless another "
                            "server has it",
                            a->server->uri, a->item->dn);
                hand_over(a, word, pin);
            }
        } else if (!said->followed || same || !ends(a, &word, pin)) {
            word.firm &= !(same && said->followed);
            word.rival &= !(same && said->followed);
            late |= !same && word.followed && mr_is_late(&a->evidence, said, &word);
            mr_pin_add(a->batch->arena, pin, &word);
        }
    }
    return late;
}

/* Whether a word only says that the entry was not here, and its server cannot be asked again. */
static bool is_unasked_absence(const struct mr_arrival *a, const struct mr_word *word)
{
    const struct mr_server *teller = mr_server_by_id(a->machine, word->teller);

    return !word->present && !word->firm && (word->gone_at == 0 || word->uuid != a->word.uuid) &&
           teller != NULL && !mr_is_healthy(a->machine, teller);
}

/* The followed server has an entry at a new DN. If it lacks what another said of it at the old one,
 * the move must not shake that word off. If it does not, the move is the later word on both DNs. */
static void bring_words(const struct mr_arrival *a, struct mr_pin *pin, bool from_followed)
{
    struct mr_machine *m = a->machine;
    struct mr_arena *arena = a->batch->arena;
    const struct mr_record absent = {arena, mr_plain_facts(MR_ABSENT), a->item->key, .uid = -1};

    if (a->word.uuid == a->old.uuid_digest || !a->word.present || m->accept_rollback ||
        (m->pins == 0 && m->source == a->word.teller &&
         mr_position_reaches(a->evidence.before, &m->known)))
        return;

    const struct mr_pin former =
        mr_pin_by_uuid(m, a->store, arena, a->item->key, a->word.uuid, from_followed);

    for (size_t i = pin->count; former.count > 0 && i-- > 0;)
        if (is_unasked_absence(a, &pin->words[i]))
            pin->words[i] = pin->words[--pin->count];
    for (const struct mr_word *word = former.words; word < former.words + former.count; word++) {
        struct mr_word *here = word_of(pin, word->teller);

        if (word->teller == a->word.teller || mr_server_by_id(m, word->teller) == NULL ||
            ((former.dn == NULL || former.shown == 0) && word->present &&
             !mr_lacks(&a->evidence, word)))
            continue;
        if (here != NULL)
            here->firm |= !here->present;
        else
            mr_pin_add(
                arena, pin,
                &(struct mr_word){word->teller, .uuid = a->word.uuid, .firm = true,
                                  .records = packed(arena, (struct mr_value){0}, &absent, 1)});
    }
}

/* Whether a group differs from the cache's only in listing entries that are not there. refint
 * leaves the version as it was, so nothing else shows that its server is late for their move or
 * deletion. */
static bool only_lists_the_gone(const struct mr_arrival *a)
{
    struct mr_record group = a->item->record;
    struct mr_arena *arena = a->batch->arena;

    if (group.facts.kind <= MR_USER || a->evidence.before->count == 0 ||
        mr_position_reaches(a->evidence.before, a->evidence.applied) ||
        (a->word.version.time != 0 &&
         mr_version_compare(&a->word.version, &a->pin.words->version) != 0) ||
        mr_is_news(&a->evidence, &a->word, a->pin.words))
        return false;

    struct mr_strings gone = mr_strings_among(arena, &group.members, &a->old.members, false);

    for (size_t i = 0; i < gone.count; i++)
        if (mr_store_find(a->store, gone.items[i]).kind != MR_ABSENT)
            return false;
    if (mr_strings_among(arena, &a->old.members, &group.members, false).count > gone.count)
        return false;
    group.members = a->old.members;
    return mr_access_digest(&group, false) == a->pin.shown;
}

/* A version excuses only what the entry's own changes did. */
static bool shows_more_than_lag(const struct mr_arrival *a)
{
    if (a->pin.dn != NULL && a->pin.shown_by == a->word.teller && !a->word.partial)
        return a->word.content != a->pin.shown;
    return a->word.content != a->pin.words->former && may_be_another_entrys_doing(a) &&
           !mr_position_reaches(a->evidence.applied, a->evidence.after);
}

static bool is_known_to_followed(const struct mr_arrival *a)
{
    const struct mr_server *followed = a->machine->followed;

    return followed != NULL && followed != a->server && followed->position.count > 0 &&
           (!a->word.present ||
            mr_position_has(&followed->position, &a->word.version, &a->machine->known));
}

static bool all_have(const struct mr_machine *m, const struct mr_word *word)
{
    bool all = true;

    MR_EACH_SERVER (m, server)
        all &= server == m->followed || !mr_is_healthy(m, server) ||
               mr_position_has(&server->position, &word->version, &m->known);
    return all || word->former == 0;
}

enum mr_weight mr_weigh(struct mr_arrival *a, struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;
    struct mr_word *said = &a->word;
    bool followed = said->followed = a->server == m->followed;

    *pin = a->pin = mr_pin_get(m, a->store, a->batch->arena, &a->old);
    pin->words = NULL;
    pin->count = 0;

    const struct mr_word *own = word_of(&a->pin, said->teller);
    bool stood = own != NULL && pin->dn != NULL;

    if (a->pin.count == 0 || (stood && said->partial && own->core == said->core) ||
        (!followed && (m->accept_rollback || (pin->dn == NULL && said->content == pin->shown))))
        return MR_SAYS_NOTHING;
    mr_inherit(&a->evidence, said, own != NULL ? own : a->pin.words);
    if (followed && own != NULL && own->content != said->content && !own->partial &&
        all_have(m, own))
        said->former = own->content;
    a->repeats = stood && own->content == said->content;
    said->rival = a->repeats ? own->rival : !followed && said->content != pin->shown;
    /* A server whose deletion stands does not seem late the next time. */
    a->evidence.deleted |= stood && own->gone_at != 0;

    bool late = (keep_others(a, pin) && !shows_more_than_lag(a)) ||
                (!followed && pin->dn == NULL && only_lists_the_gone(a));

    for (int i = 0; i < 2 && followed && !(a->repeats && own->followed); i++)
        bring_words(a, pin, i == 0);
    if (own == NULL)
        return late ? MR_IS_LATE : MR_STANDS;
    said->firm = own->firm;
    said->followed |= own->content == said->content && own->followed;
    /* Its lists stand until they are read again. */
    said->records = said->partial ? own->records : said->records;
    /* The cache has had the followed server's changes, so its own word would seem to be no news. */
    if (late && !own->firm && is_known_to_followed(a))
        return MR_WITHDRAWS;
    return a->repeats && pin->count + 1 == a->pin.count ? MR_STANDS_AGAIN : MR_STANDS;
}

/* Ends the pin if all its words agree with the followed server's. */
static bool end_if_agreed(struct mr_arrival *a, struct mr_pin *pin)
{
    for (size_t i = 0; i < pin->count; i++)
        if (pin->words[i].content != a->word.content)
            return false;
    pin->dn = NULL;
    /* It may yet pass through the states between its version and the cache's. An entry that it
     * lacks may be at another DN, so the deletion stays the word of the server that made it. */
    for (size_t i = 0; i < a->pin.count && !a->machine->accept_rollback; i++) {
        const struct mr_word *word = &a->pin.words[i];

        if (word->content != a->word.content ||
            !(word->present ? mr_is_earlier(&a->evidence, &a->word, word)
                            : word->gone_at != 0 && word->teller != a->word.teller))
            continue;
        a->word.version = word->version;
        a->word.teller = word->present ? a->word.teller : word->teller;
    }
    return true;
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

void mr_complete_pin(struct mr_arrival *a, struct mr_pin *pin, enum mr_weight weight)
{
    struct mr_machine *m = a->machine;
    const struct mr_record *shown = a->word.present ? &a->item->record : &a->old;
    bool changed = weight == MR_STANDS || weight == MR_WITHDRAWS || pin->dn == NULL;

    if (weight == MR_STANDS)
        mr_note_place(m, &a->word, mr_key_digest(a->item->key));
    if (a->server == m->followed) {
        /* A part says nothing of what a server that is late showed before. */
        if (weight != MR_IS_LATE || !a->word.partial || pin->shown_by != a->word.teller) {
            pin->shown = a->word.content;
            pin->shown_by = a->word.partial ? 0 : a->word.teller;
        }
        if (end_if_agreed(a, pin))
            return;
    } else if (weight == MR_IS_LATE) {
        return;
    } else if (!a->repeats && word_of(&a->pin, a->word.teller) != NULL) {
        /* The row must be made afresh, and only the followed server's word can be its base. */
        for (size_t i = 0; i < pin->count; i++)
            pin->words[i].followed &= mr_server_by_id(m, pin->words[i].teller) == m->followed;
    }
    add_records(a, pin);
    if (weight >= MR_STANDS_AGAIN) {
        a->word.records = packed(a->batch->arena, a->word.records, &a->item->record,
                                 !(a->repeats && a->word.partial));
        mr_pin_add(a->batch->arena, pin, &a->word);
    }
    if (pin->dn == NULL) {
        pin->dn = shown->facts.kind != MR_ABSENT ? shown->facts.dn : a->item->dn;
        pin->since = m->wall;
        m->pinned_since = m->pins++ == 0 ? m->wall : m->pinned_since;
    }
    if (changed)
        mr_ask_about_pin(m, pin, a->server, 0);
}
