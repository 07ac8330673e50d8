#include "store/restrict.h"

#include <string.h>

#include "lib/policy/state.h"
#include "store/lookup.h"
#include "store/restrict_side.h"
#include "store/row.h"

#define USER_IN_DOUBT "a server has another version of this user, and the two cannot yet be ordered"
#define LISTS_IN_DOUBT "servers disagree on which lists this user is on, who gets nothing by those"
#define MEMBERS_IN_DOUBT "servers disagree on some of its members, who get nothing by it meanwhile"

static void index_strings(struct mr_arena *arena, struct mr_map *map,
                          const struct mr_strings *strings)
{
    for (size_t i = 0; i < strings->count; i++)
        arena->failed |= mr_map_add(map, strings->items[i], strlen(strings->items[i])) == NULL;
}

struct mr_strings mr_strings_among(struct mr_arena *arena, const struct mr_strings *strings,
                                   const struct mr_strings *others, bool among)
{
    struct mr_map map = {0};
    struct mr_strings chosen = {0};

    index_strings(arena, &map, others);
    for (size_t i = 0; i < strings->count; i++)
        if ((mr_map_find(&map, strings->items[i], strlen(strings->items[i])) != NULL) == among)
            mr_strings_add(arena, &chosen, strings->items[i]);
    mr_map_free(&map);
    return chosen;
}

static void add_missing(struct mr_arena *arena, struct mr_strings *to,
                        const struct mr_strings *strings)
{
    struct mr_strings missing = mr_strings_among(arena, strings, to, false);

    for (size_t i = 0; i < missing.count; i++)
        mr_strings_add(arena, to, missing.items[i]);
}

static bool same_set(struct mr_arena *arena, const struct mr_strings *a, const struct mr_strings *b)
{
    return mr_strings_among(arena, a, b, false).count == 0 &&
           mr_strings_among(arena, b, a, false).count == 0;
}

static bool is_group(const struct mr_record *record)
{
    return record->facts.kind != MR_ABSENT && record->facts.kind != MR_USER;
}

static const char *doubt_key(struct mr_arena *arena, const char *key)
{
    const char *made = mr_arena_printf(arena, MR_DOUBT_PREFIX "%s", key);

    return made != NULL ? made : MR_DOUBT_PREFIX;
}

static void finish(struct mr_store *store, struct mr_arena *arena)
{
    mr_store_fail_if(store, arena->failed);
    mr_arena_free(arena);
}

static void put_or_remove(struct mr_store *store, const struct mr_record *record)
{
    if (record->facts.kind != MR_ABSENT) {
        mr_store_put(store, record);
        return;
    }
    mr_store_remove(store, record->key);
    mr_store_set_side(store, record->key, record->side);
}

static void narrow(struct mr_facts *facts, const struct mr_facts *other)
{
    facts->off = facts->off != NULL ? facts->off : other->off;
    facts->fault = facts->fault != NULL ? facts->fault : other->fault;
    facts->hosts = facts->hosts != NULL ? facts->hosts : other->hosts;
    facts->hours = facts->hours != NULL ? facts->hours : other->hours;
    facts->start = facts->start > other->start ? facts->start : other->start;
    facts->end = facts->end < other->end ? facts->end : other->end;
    if (other->not_before > facts->not_before) {
        facts->not_before = other->not_before;
        facts->not_before_mark = other->not_before_mark;
    }
    if (other->not_after < facts->not_after) {
        facts->not_after = other->not_after;
        facts->not_after_mark = other->not_after_mark;
    }
}

/* What decides a user's groups or account has no stricter and laxer version. */
static bool is_same_user(const struct mr_record *user, const struct mr_record *other)
{
    struct mr_arena *arena = user->arena;

    return user->uid == other->uid && user->facts.gid == other->facts.gid &&
           mr_same_text(user->shell, other->shell) &&
           mr_same_text(user->facts.domains, other->facts.domains) &&
           (other->facts.hours == NULL || mr_same_text(user->facts.hours, other->facts.hours)) &&
           (other->facts.hosts == NULL || mr_same_text(user->facts.hosts, other->facts.hosts)) &&
           (user->uuid_digest == 0 || mr_record_uuid(other) == 0 ||
            user->uuid_digest == mr_record_uuid(other)) &&
           same_set(arena, &user->names, &other->names) &&
           same_set(arena, &user->join_keys, &other->join_keys);
}

/* Keeps in *own what the other has too, if that is sure, and moves all the rest to *doubtful. */
static void divide(struct mr_arena *arena, struct mr_strings *own, const struct mr_strings *other,
                   bool sure, struct mr_strings *doubtful)
{
    struct mr_strings kept =
        sure ? mr_strings_among(arena, own, other, true) : (struct mr_strings){0};
    struct mr_strings all = {0};

    add_missing(arena, &all, own);
    add_missing(arena, &all, other);
    all = mr_strings_among(arena, &all, &kept, false);
    add_missing(arena, doubtful, &all);
    *own = kept;
}

static struct mr_strings without(struct mr_arena *arena, const struct mr_strings *keys,
                                 const char *key)
{
    return mr_strings_among(arena, keys, &(struct mr_strings){&key, 1}, false);
}

/* Puts a node between a user and the lists on which the versions differ. False if that would not
 * do: a company counts only if it lists its people directly, and mrMaxHolders allows only users. */
static bool restrict_lists(struct mr_store *store, struct mr_record *user,
                           const struct mr_record *other)
{
    struct mr_arena *arena = user->arena;
    struct mr_record doubt = {arena, mr_plain_facts(MR_LIST), doubt_key(arena, user->key),
                              .members = {&user->key, 1}, .uid = -1};
    struct mr_strings lists = mr_store_lists_of(store, arena, mr_store_find(store, doubt.key).id);
    bool ok = true;

    divide(arena, &user->matches, &other->matches, true, &lists);
    if (lists.count == 0)
        return true;
    for (size_t i = 0; i < lists.count; i++) {
        struct mr_facts list =
            mr_store_get_row(store, arena, mr_store_find(store, lists.items[i]).id).facts;

        ok &= list.kind != MR_COMPANY && list.kind != MR_MEMBERSHIP && list.max_holders < 0;
    }
    doubt.facts.dn = user->facts.dn;
    doubt.facts.name = user->facts.name;
    doubt.facts.fault = LISTS_IN_DOUBT;
    if (ok) {
        mr_store_put(store, &doubt);
        mr_store_set_lists(store, doubt.key, &lists);
        mr_store_set_lists(store, user->key, &user->matches);
    }
    return ok;
}

/* Whether another user has one of this one's names. */
static bool has_namesake(struct mr_store *store, const struct mr_record *user)
{
    bool found = false;

    for (size_t i = 0; i < user->names.count; i++) {
        sqlite3_stmt *namesakes = mr_sql_query(
            &store->sql,
            "SELECT 1 FROM name CROSS JOIN node ON id=node WHERE name.name=?1"
            " AND name.kind=1 AND id<>?2 AND uuid IS NOT ?3",
            "tii", user->names.items[i], mr_store_find(store, user->key).id, mr_record_uuid(user));

        while (mr_sql_row(&store->sql, namesakes))
            found = true;
    }
    return found;
}

/* For a user whom only one version has. Without them, a name that they share would admit. */
static void withhold(struct mr_store *store, struct mr_record user)
{
    user.facts.fault = USER_IN_DOUBT;
    if (!has_namesake(store, &user))
        user.facts.kind = MR_ABSENT;
    put_or_remove(store, &user);
    mr_store_remove(store, doubt_key(user.arena, user.key));
}

static void restrict_user(struct mr_store *store, struct mr_record *user,
                          const struct mr_record *other, bool wholly)
{
    struct mr_strings keys = {0};
    struct mr_strings other_keys = {0};
    struct mr_text joined = {0};

    if (other->facts.kind != MR_USER) {
        withhold(store, *user);
        return;
    }
    narrow(&user->facts, &other->facts);
    /* It takes away the old password's offline verifier. */
    if (other->password_changed > user->password_changed)
        user->password_changed = other->password_changed;

    bool same = restrict_lists(store, user, other) && is_same_user(user, other);

    if (wholly && user->facts.fault == NULL && !same)
        user->facts.fault = USER_IN_DOUBT;
    if (wholly && !same && has_namesake(store, other))
        add_missing(user->arena, &user->names, &other->names);
    mr_split(user->arena, &keys, user->ssh_keys);
    mr_split(user->arena, &other_keys, other->ssh_keys);
    keys = mr_strings_among(user->arena, &keys, &other_keys, true);
    user->ssh_keys = mr_join(&store->sql, &joined, &keys, 0);
    mr_store_put(store, user);
    mr_text_free(&joined);
}

/* Whether a member of both versions gets from the other all that they get from this one. */
static bool gives_as_much(const struct mr_record *group, const struct mr_record *other)
{
    const struct mr_facts *a = &group->facts;
    const struct mr_facts *b = &other->facts;

    return a->kind == b->kind && (b->off == NULL || a->off != NULL) &&
           (b->fault == NULL || a->fault != NULL) && b->start <= a->start &&
           mr_end_of_grace(b) >= mr_end_of_grace(a) && a->level == b->level &&
           (a->only_bans == NULL) == (b->only_bans == NULL) && a->scoped == b->scoped &&
           (a->gid < 0 || a->gid == b->gid) && mr_same_text(a->hosts, b->hosts) &&
           mr_same_text(a->domains, b->domains) &&
           same_set(group->arena, &group->scopes, &other->scopes) &&
           mr_strings_among(group->arena, &group->names, &other->names, false).count == 0;
}

static struct mr_strings users_among(struct mr_store *store, struct mr_arena *arena,
                                     const struct mr_strings *keys)
{
    struct mr_strings users = {0};

    for (size_t i = 0; i < keys->count; i++)
        if (mr_store_find(store, keys->items[i]).kind == MR_USER)
            mr_strings_add(arena, &users, keys->items[i]);
    return users;
}

/* Gives the group the facts under which it bans most. Returns whether the members of both versions
 * may keep what it gives. */
static bool choose_facts(struct mr_record *group, const struct mr_record *other, int64_t now)
{
    struct mr_facts *facts = &group->facts;
    struct mr_facts sound = other->facts;
    bool sure = gives_as_much(group, other);

    /* Bans see through a group that has a fault. */
    sound.fault = NULL;
    if (facts->kind == MR_ABSENT) {
        /* It has no name and no gid, so that it cannot make another group ambiguous. */
        *facts = other->facts;
        facts->gid = -1;
        facts->scoped = false;
    } else if (!mr_facts_are_on(facts, now) && mr_facts_are_on(&sound, now)) {
        facts->off = NULL;
        facts->start = other->facts.start;
        facts->end = other->facts.end;
        facts->grace_days = other->facts.grace_days;
        sure = false;
    }
    /* The node between is no user, and would break the limit, which turns off bans too. */
    if (facts->max_holders >= 0 || other->facts.max_holders >= 0)
        sure &= facts->max_holders == other->facts.max_holders &&
                same_set(group->arena, &group->members, &other->members) &&
                same_set(group->arena, &group->join_keys, &other->join_keys) &&
                same_set(group->arena, &group->matches, &other->matches);
    if (!sure)
        facts->max_holders = -1;
    if (is_group(other) && !mr_same_text(facts->hosts, other->facts.hosts))
        facts->hosts = NULL;
    /* Those who have it by their level are no members. */
    if (!sure && facts->kind == MR_ENTITLEMENT && facts->level != MR_NO_LEVEL &&
        facts->fault == NULL)
        facts->fault = MEMBERS_IN_DOUBT;
    return sure;
}

static void restrict_group(struct mr_store *store, struct mr_record *group,
                           const struct mr_record *other, int64_t now)
{
    struct mr_arena *arena = group->arena;
    struct mr_record doubt = mr_store_get(store, arena, doubt_key(arena, group->key));
    struct mr_strings matches = users_among(store, arena, &other->matches);

    group->members = without(arena, &group->members, doubt.key);

    bool sure = choose_facts(group, other, now);

    for (size_t i = 0; i < other->end_count; i++)
        mr_record_member_end(group, other->ends[i].key, other->ends[i].time);
    mr_record_settle_ends(group);
    divide(arena, &group->members, &other->members, sure, &doubt.members);
    divide(arena, &group->join_keys, &other->join_keys, sure, &doubt.join_keys);
    /* A user's own node of doubt is among the matches, and so becomes a member in doubt. */
    divide(arena, &group->matches, &matches, sure, &doubt.members);
    if (doubt.members.count + doubt.join_keys.count + doubt.matches.count > 0) {
        doubt.facts = mr_plain_facts(group->facts.kind);
        doubt.facts.dn = group->facts.dn;
        doubt.facts.name = group->facts.name;
        doubt.facts.fault = MEMBERS_IN_DOUBT;
        mr_store_put(store, &doubt);
        mr_strings_add(arena, &group->members, doubt.key);
    }
    mr_store_put(store, group);
}

/* Whether restricting the group refuses only those whom one of the versions refuses. A member in
 * doubt is inactive by a company or a membership, though both versions may have them active. */
static bool restricts_exactly(const struct mr_record *group, const struct mr_record *other,
                              int64_t now)
{
    bool decides_status = group->facts.kind == MR_COMPANY || group->facts.kind == MR_MEMBERSHIP;

    if (!is_group(group) || (decides_status && !is_group(other)))
        return false;
    return !mr_facts_are_on(&group->facts, now) || !mr_facts_are_on(&other->facts, now) ||
           (!decides_status && group->facts.max_holders < 0 && gives_as_much(group, other));
}

/* Logins and rules find an entry by its name, and so at the DN that the cache has it at. */
static void restrict_moved(struct mr_store *store, struct mr_arena *arena,
                           const struct mr_record *other, int64_t now)
{
    struct mr_strings keys = mr_store_keys_with_uuid(store, arena, mr_record_uuid(other));

    for (size_t i = 0; i < keys.count; i++) {
        struct mr_record own = mr_store_get(store, arena, keys.items[i]);

        if (strcmp(own.key, other->key) == 0 || is_group(&own) != is_group(other))
            continue;
        if (is_group(other))
            restrict_group(store, &own, other, now);
        else
            restrict_user(store, &own, other, false);
    }
}

void mr_store_restrict(struct mr_store *store, const struct mr_record *other, bool wholly,
                       int64_t now)
{
    mr_restrict_side(store, other, wholly, now);

    const struct mr_record gone = {.facts = mr_plain_facts(MR_ABSENT)};
    struct mr_arena arena = {0};
    struct mr_record own = mr_store_get(store, &arena, other->key);
    const struct mr_record *group = is_group(other) ? other : &gone;

    if (own.facts.kind == MR_USER)
        restrict_user(store, &own, other, wholly);
    else if (wholly && own.facts.kind == MR_ABSENT && other->facts.kind == MR_USER)
        withhold(store, *other);
    else if (wholly ? is_group(&own) || is_group(other) : restricts_exactly(&own, group, now))
        restrict_group(store, &own, group, now);
    if (wholly && other->facts.kind != MR_ABSENT)
        restrict_moved(store, &arena, other, now);
    finish(store, &arena);
}

void mr_store_take(struct mr_store *store, const struct mr_record *record)
{
    struct mr_arena arena = {0};

    put_or_remove(store, record);
    mr_store_remove(store, doubt_key(&arena, record->key));
    if (record->facts.kind == MR_USER)
        mr_store_set_lists(store, record->key, &record->matches);
    finish(store, &arena);
}

bool mr_store_is_in_doubt(struct mr_store *store, const char *key)
{
    struct mr_arena arena = {0};
    bool found = mr_store_find(store, doubt_key(&arena, key)).kind != MR_ABSENT;

    finish(store, &arena);
    return found;
}

struct mr_carried mr_store_carry(struct mr_store *from, struct mr_arena *arena, const char *key)
{
    struct mr_carried carried = {mr_store_get(from, arena, key),
                                 mr_store_get(from, arena, doubt_key(arena, key))};

    if (carried.entry.facts.kind == MR_USER)
        carried.doubt.matches =
            mr_store_lists_of(from, arena, mr_store_find(from, carried.doubt.key).id);
    return carried;
}

void mr_carried_bounds(const struct mr_carried *carried, struct mr_record bounds[2])
{
    struct mr_arena *arena = carried->entry.arena;
    const struct mr_record *doubt = &carried->doubt;

    bounds[0] = carried->entry;
    bounds[0].members = without(arena, &carried->entry.members, doubt->key);
    bounds[1] = bounds[0];
    bounds[1].members = bounds[1].join_keys = bounds[1].matches = (struct mr_strings){0};
    for (const struct mr_record *part = bounds; part != NULL; part = part == doubt ? NULL : doubt) {
        if (is_group(bounds))
            add_missing(arena, &bounds[1].members, &part->members);
        add_missing(arena, &bounds[1].join_keys, &part->join_keys);
        add_missing(arena, &bounds[1].matches, &part->matches);
    }
}

void mr_store_put_carried(struct mr_store *to, const struct mr_carried *carried)
{
    put_or_remove(to, &carried->doubt);
    put_or_remove(to, &carried->entry);
    if (carried->entry.facts.kind != MR_USER)
        return;
    mr_store_set_lists(to, carried->entry.key, &carried->entry.matches);
    if (carried->doubt.facts.kind != MR_ABSENT)
        mr_store_set_lists(to, carried->doubt.key, &carried->doubt.matches);
}
