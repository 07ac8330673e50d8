#include "syncd/sync/dispute.h"

#include "store/notes.h"
#include "store/restrict.h"
#include "syncd/sync/moves.h"
#include "syncd/sync/pinned.h"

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
    /* A user who is gone gets nothing, whichever server is right. A group must have moved. */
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
        if (other != a->server && mr_word_of(pin, word.teller) == NULL &&
            mr_word_of(&a->pin, word.teller) == NULL)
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

/* Puts in the pin the words of other servers that go on standing. */
static void keep_others(const struct mr_arrival *a, struct mr_pin *pin)
{
    const struct mr_word *said = &a->word;

    for (size_t i = 0; i < a->pin.count; i++) {
        struct mr_word word = a->pin.words[i];
        bool same = word.content == said->content;

        if (word.teller == said->teller) {
            if (!same && word.followed && !a->machine->accept_rollback &&
                mr_is_earlier(&a->evidence, said, &word)) {
                if (word.present && a->server->era > 0)
                    mr_warn(a->machine,
                            "%s has lost a change to %.300s, which ends unproven unless another "
                            "server has it",
                            a->server->uri, a->item->dn);
                hand_over(a, word, pin);
            }
        } else if (!said->followed || same || !ends(a, &word, pin)) {
            word.firm &= !(same && said->followed);
            word.rival &= !(same && said->followed);
            mr_pin_add(a->batch->arena, pin, &word);
        }
    }
}

/* A version excuses only what the entry's own changes did. */
static bool shows_more_than_lag(const struct mr_arrival *a)
{
    if (a->pin.dn != NULL && a->pin.shown_by == a->word.teller && !a->word.partial)
        return a->word.content != a->pin.shown;
    return a->word.content != a->pin.words->former && may_be_another_entrys_doing(a) &&
           !mr_position_reaches(a->evidence.applied, a->evidence.after);
}

/* Whether the new word differs from one that stands only because its server is late. */
static bool is_late(const struct mr_arrival *a, const struct mr_pin *pin)
{
    bool late = false;

    for (const struct mr_word *word = pin->words; word < pin->words + pin->count; word++)
        late |= word->content != a->word.content && word->followed &&
                mr_is_late(&a->evidence, &a->word, word);
    return (late && !shows_more_than_lag(a)) ||
           (!a->word.followed && pin->dn == NULL && mr_only_lists_the_gone(a));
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

    const struct mr_word *own = mr_word_of(&a->pin, said->teller);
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
    keep_others(a, pin);
    if (followed && !(a->repeats && own->followed))
        mr_bring_words(a, pin);

    bool late = is_late(a, pin);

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
    mr_name_moved(a);
    /* It may yet pass through the states between its version and the cache's. An entry that it
     * lacks may be at another DN, so the deletion stays the word of the server that made it. */
    for (size_t i = 0; i < a->pin.count && !a->machine->accept_rollback; i++) {
        const struct mr_word *word = &a->pin.words[i];

        if (word->content != a->word.content ||
            !(word->present ? mr_is_earlier(&a->evidence, &a->word, word)
                            : (word->gone_at != 0 || word->firm) && word->teller != a->word.teller))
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
            mr_packed(arena, word->records, bounds, row.doubt.facts.kind != MR_ABSENT ? 2 : 1);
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
    } else if (!a->repeats && mr_word_of(&a->pin, a->word.teller) != NULL) {
        /* The row must be made afresh, and only the followed server's word can be its base. */
        for (size_t i = 0; i < pin->count; i++)
            pin->words[i].followed &= mr_server_by_id(m, pin->words[i].teller) == m->followed;
    }
    add_records(a, pin);
    if (weight >= MR_STANDS_AGAIN) {
        a->word.records = mr_packed(a->batch->arena, a->word.records, &a->item->record,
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
