#include "syncd/sync/moves.h"

#include <string.h>

#include "store/lookup.h"
#include "store/restrict.h"

/* Whether a word only says that the entry was not here, and its server cannot be asked again. */
static bool is_unasked_absence(const struct mr_arrival *a, const struct mr_word *word)
{
    const struct mr_server *teller = mr_server_by_id(a->machine, word->teller);

    return !word->present && !word->firm && (word->gone_at == 0 || word->uuid != a->word.uuid) &&
           teller != NULL && !mr_is_healthy(a->machine, teller);
}

static void bring_words(const struct mr_arrival *a, struct mr_pin *pin, bool from_followed)
{
    struct mr_machine *m = a->machine;
    struct mr_arena *arena = a->batch->arena;
    const struct mr_record absent = {arena, mr_plain_facts(MR_ABSENT), a->item->key, .uid = -1};
    const struct mr_pin former =
        mr_pin_by_uuid(m, a->store, arena, a->item->key, a->word.uuid, from_followed);

    for (size_t i = pin->count; former.count > 0 && i-- > 0;)
        if (is_unasked_absence(a, &pin->words[i]))
            pin->words[i] = pin->words[--pin->count];
    for (const struct mr_word *word = former.words; word < former.words + former.count; word++) {
        struct mr_word *here = mr_word_of(pin, word->teller);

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
                                  .records = mr_packed(arena, (struct mr_value){0}, &absent, 1)});
    }
}

void mr_bring_words(const struct mr_arrival *a, struct mr_pin *pin)
{
    struct mr_machine *m = a->machine;

    if (a->word.uuid == a->old.uuid_digest || !a->word.present || m->accept_rollback ||
        (m->pins == 0 && m->source == a->word.teller &&
         mr_position_reaches(a->evidence.before, &m->known)))
        return;
    bring_words(a, pin, true);
    bring_words(a, pin, false);
}

bool mr_only_lists_the_gone(const struct mr_arrival *a)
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

void mr_name_moved(const struct mr_arrival *a)
{
    for (size_t i = 0; a->pin.dn != NULL && i < a->pin.count; i++) {
        struct mr_strings dns = mr_store_with_uuid(a->store, a->batch->arena, a->pin.words[i].uuid);

        for (size_t j = 0; j < dns.count; j++)
            if (strcmp(mr_key_of(a->batch->arena, dns.items[j]), a->item->key) != 0)
                mr_name(a, a->server, MR_SLOW_LANE, dns.items[j], MR_MAY_GIVE | MR_WAS_TRACED);
    }
}
