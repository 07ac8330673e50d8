#include "store/restrict_side.h"

#include <string.h>

#include "store/lookup.h"
#include "store/row.h"

static void unite(struct mr_arena *arena, struct mr_strings *strings,
                  const struct mr_strings *others)
{
    struct mr_strings all = {0};
    struct mr_map had = {0};

    for (size_t i = 0; i < strings->count; i++) {
        arena->failed |= mr_map_add(&had, strings->items[i], strlen(strings->items[i])) == NULL;
        mr_strings_add(arena, &all, strings->items[i]);
    }
    for (size_t i = 0; i < others->count; i++)
        if (mr_map_find(&had, others->items[i], strlen(others->items[i])) == NULL)
            mr_strings_add(arena, &all, others->items[i]);
    mr_map_free(&had);
    *strings = all;
}

static uint64_t digest_of_facts(const struct mr_record *side)
{
    struct mr_record copy = *side;

    copy.facts.name = copy.facts.dn = copy.key;
    return mr_row_digest(&copy);
}

/* Whether it is enough to list the members of both. A further member can gain by a membership, or
 * break mrMaxHolders. */
static bool can_unite(const struct mr_record *a, const struct mr_record *b, bool in_both)
{
    return digest_of_facts(a) == digest_of_facts(b) &&
           ((a->facts.kind != MR_MEMBERSHIP && a->facts.max_holders < 0) ||
            (in_both && mr_access_digest(a, false) == mr_access_digest(b, false)));
}

/* With a fault and no other limit, it is off for its people, and on for bans. */
static void put_in_doubt(struct mr_record *side, const struct mr_facts *other)
{
    const struct mr_facts own = side->facts;

    side->unsure |= own.kind != other->kind || own.level != other->level;
    side->facts = mr_plain_facts(own.kind < other->kind ? own.kind : other->kind);
    side->facts.name = own.name;
    side->facts.dn = own.dn;
    side->facts.level = own.level;
    side->facts.only_bans = own.only_bans;
    side->facts.fault = "as a group it has two versions, which cannot yet be ordered";
}

void mr_restrict_side(struct mr_store *store, const struct mr_record *other, bool wholly,
                      int64_t now)
{
    struct mr_arena arena = {0};
    const struct mr_record *own = mr_store_get_side(store, &arena, other->key);
    const struct mr_record *a = own != NULL ? own : other->side;
    const struct mr_record *b = other->side != NULL ? other->side : own;
    bool sure = a != NULL && can_unite(a, b, a != b);

    if (a != NULL &&
        (sure || wholly || mr_facts_are_on(&a->facts, now) != mr_facts_are_on(&b->facts, now))) {
        struct mr_record side = *a;

        side.arena = &arena;
        unite(&arena, &side.members, &b->members);
        unite(&arena, &side.join_keys, &b->join_keys);
        side.unsure |= b->unsure;
        for (size_t i = 0; a != b && i < b->end_count; i++)
            mr_record_member_end(&side, b->ends[i].key, b->ends[i].time);
        mr_record_settle_ends(&side);
        if (!sure)
            put_in_doubt(&side, &b->facts);
        mr_store_set_side(store, other->key, &side);
    }
    mr_store_fail_if(store, arena.failed);
    mr_arena_free(&arena);
}
