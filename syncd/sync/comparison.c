/* The reader's side of a full read: it touches nothing of the machine's. */
#include "syncd/sync/comparison.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "store/compare.h"
#include "store/lookup.h"
#include "store/row.h"
#include "syncd/sync/pins.h"

enum {
    SHRINK_FROM = 20,
    MANY_DIFFERENCES = 10000,
    REMEMBER_DELETIONS = 30 * 86400,
};

static bool check_loss(const char *what, int64_t before, int64_t after, struct mr_error *error)
{
    if (before < SHRINK_FROM || 2 * after >= before)
        return true;
    return mr_fail(error,
                   "the directory gave %" PRId64 " %s where the cache has %" PRId64
                   ", so the cache stays as it was; check the account's read rights, base and "
                   "filters, or if the loss is real run once with --accept-shrink",
                   after, what, before);
}

static int64_t groups_in(const int64_t counts[MR_KINDS])
{
    int64_t sum = 0;

    for (enum mr_kind kind = MR_COMPANY; kind < MR_KINDS; kind++)
        sum += counts[kind];
    return sum;
}

bool mr_check_shrink(bool users, const int64_t before[MR_KINDS], const int64_t after[MR_KINDS],
                     struct mr_error *error)
{
    if (!users)
        return check_loss("groups", groups_in(before), groups_in(after), error);
    if (after[MR_USER] == 0)
        return mr_fail(error,
                       "the directory gave no users, so the cache stays as it was; check the "
                       "account's read rights, base and filters, or if it is really empty "
                       "run once with --accept-shrink");
    return check_loss("users", before[MR_USER], after[MR_USER], error);
}

bool mr_comparison_check(struct mr_comparison *c, bool ok, const struct mr_error *error)
{
    if (!ok && c->whole)
        c->error = *error;
    c->whole &= ok;
    return ok;
}

/* `seen` leads to an index + 1 in `histories`, which is negated once the entry has been put. */
static void keep_history(int64_t digest, const struct mr_value *note, void *context)
{
    struct mr_comparison *c = context;
    size_t count = c->seen.count;
    struct mr_map_entry *place = mr_map_add(&c->seen, &digest, sizeof digest);

    c->histories = mr_arena_grow(&c->arena, c->histories, count, sizeof *note);
    c->arena.failed |= place == NULL;
    if (c->arena.failed || place == NULL)
        return;
    c->histories[count] =
        (struct mr_value){mr_arena_copy(&c->arena, note->bytes, note->length), note->length};
    place->value = c->arena.failed ? 0 : (int64_t)count + 1;
}

void mr_comparison_begin(struct mr_comparison *c)
{
    c->whole = c->swept = true;
    if (c->names_only || !c->with_history)
        return;
    mr_store_set_meta(&c->new, "history", "");
    mr_notes_visit(&c->old->sql, MR_NOTE_HISTORY, keep_history, c);
}

/* The new history is the server's word, unless that is an earlier state than the cache has seen. */
static void put_word(struct mr_comparison *c, int64_t digest, struct mr_word *word,
                     const struct mr_word *cached)
{
    mr_inherit(&c->evidence, word, cached);

    bool earlier = mr_is_earlier(&c->evidence, word, cached);

    c->arena.failed |= earlier && mr_map_add(&c->earlier, &digest, sizeof digest) == NULL;
    if (word->present || c->evidence.wall - word->gone_at < REMEMBER_DELETIONS)
        mr_history_set(&c->new, digest, earlier ? cached : word);
}

void mr_comparison_put(struct mr_comparison *c, const struct mr_record *record,
                       const struct mr_version *version, const struct mr_version *born)
{
    mr_store_put(&c->new, record);
    if (!c->with_history)
        return;

    int64_t digest = mr_key_digest(record->key);
    struct mr_map_entry *place = mr_map_find(&c->seen, &digest, sizeof digest);
    struct mr_word word = {c->teller, .uuid = mr_record_uuid(record), .version = *version,
                           .born = *born, .present = true};
    struct mr_word cached = {0};

    if (place != NULL && place->value != 0) {
        cached = mr_history_of(c->histories[llabs(place->value) - 1], c->source);
        place->value = -llabs(place->value);
    }
    if (version->time / MR_MICROSECONDS <= c->evidence.wall)
        c->newest = mr_later(c->newest, version->time);
    put_word(c, digest, &word, &cached);
    /* One that came here with its container has a version that does not say when. */
    if (!cached.present && c->seen.count > 0 && c->before.count > 0 && word.uuid != 0 &&
        mr_store_with_uuid(c->old, &c->arena, word.uuid).count > 0) {
        word.placed = mr_position_newest(&c->before);
        mr_history_set(&c->new, digest, &word);
    }
}

static void put_deletions(struct mr_comparison *c)
{
    for (size_t i = 0; i < c->seen.capacity; i++) {
        const struct mr_map_entry *place = c->seen.slots[i];
        int64_t digest;

        if (place == NULL || place->value <= 0)
            continue;

        struct mr_word cached = mr_history_of(c->histories[place->value - 1], c->source);

        memcpy(&digest, place->key, sizeof digest);
        put_word(c, digest, &(struct mr_word){.teller = c->teller}, &cached);
    }
}

static struct mr_difference *add_difference(struct mr_comparison *c, const char *dn, bool is_user,
                                            unsigned why)
{
    struct mr_difference *items =
        mr_arena_grow(&c->arena, c->differences, c->difference_count, sizeof *items);
    struct mr_difference difference = {mr_arena_string(&c->arena, dn), is_user, .why = why};

    if (c->arena.failed)
        return NULL;
    c->differences = items;
    items[c->difference_count] = difference;
    return &items[c->difference_count++];
}

void mr_comparison_put_name(struct mr_comparison *c, const char *key, const char *dn, bool is_user)
{
    c->counts[is_user ? MR_USER : MR_TYPE]++;
    c->arena.failed |= mr_map_add(&c->seen, key, strlen(key)) == NULL;
    if (mr_store_find(c->old, key).kind == MR_ABSENT)
        add_difference(c, dn, is_user, 0);
}

struct missed {
    struct mr_comparison *c;
    bool users;
    struct mr_strings found;
};

static void note_missed(const char *key, const char *dn, enum mr_kind kind, void *context)
{
    struct missed *missed = context;
    struct mr_comparison *c = missed->c;

    if ((kind == MR_USER) != missed->users ||
        (c->names_only ? mr_map_find(&c->seen, key, strlen(key)) != NULL
                       : mr_store_find(&c->new, key).kind != MR_ABSENT))
        return;
    mr_strings_add(&c->arena, &missed->found, mr_arena_string(&c->arena, dn));
    mr_strings_add(&c->arena, &missed->found, mr_arena_string(&c->arena, key));
}

struct mr_strings mr_comparison_missed(struct mr_comparison *c, bool users)
{
    struct missed missed = {c, users, {0}};

    mr_store_visit(c->old, note_missed, &missed);
    return c->arena.failed ? (struct mr_strings){0} : missed.found;
}

void mr_comparison_end_class(struct mr_comparison *c, bool users, bool complete)
{
    struct mr_error error = {0};

    if (!c->names_only)
        memcpy(c->counts, c->new.counts, sizeof c->counts);
    c->swept &= complete;
    c->complete[users] =
        complete &&
        (c->accept_shrink ||
         mr_comparison_check(c, mr_check_shrink(users, c->old_counts, c->counts, &error), &error));
}

/* Whether a file that is adopted whole may bring this entry with it. */
static bool may_replace(struct mr_comparison *c, struct mr_arena *scratch, const char *key,
                        const struct mr_word *cached)
{
    struct mr_word word = mr_history_get(&c->new, key, c->teller);
    int64_t digest = mr_key_digest(key);

    /* A list sets who is on it, and that may be disputed. */
    if (mr_store_queries(&c->new, scratch, key).query_count > 0 ||
        (c->old->sql.has_notes && mr_store_queries(c->old, scratch, key).query_count > 0))
        return false;
    if (!c->with_history)
        return true;
    if (mr_map_find(&c->earlier, &digest, sizeof digest) != NULL)
        return false;
    /* It may be a known entry under a new DN. */
    if (!cached->present && c->source != c->teller)
        return false;
    return cached->teller == c->teller ||
           (mr_is_later(&c->evidence, &word, cached) && mr_is_news(&c->evidence, &word, cached));
}

/* What else the read shows of an entry that it lacks. */
static unsigned why_missing(struct mr_comparison *c, struct mr_arena *scratch,
                            const struct mr_record *old, const struct mr_word *cached)
{
    struct mr_strings dns = old->uuid_digest != 0
                                ? mr_store_with_uuid(&c->new, scratch, old->uuid_digest)
                                : (struct mr_strings){0};

    if (dns.count == 0)
        return mr_version_is_known(&cached->born) && !mr_lacks_version(&c->evidence, &cached->born)
                   ? MR_WAS_DELETED | MR_WAS_TRACED
                   : 0;

    struct mr_record moved = mr_store_get(&c->new, scratch, mr_key_of(scratch, dns.items[0]));

    return MR_WAS_MOVED | (mr_facts_are_on(&moved.facts, c->evidence.wall) ? MR_IS_ON : 0);
}

static void describe_difference(struct mr_comparison *c, struct mr_arena *scratch, int64_t id)
{
    const struct mr_record old = mr_store_get_row(c->old, scratch, id);
    const struct mr_record new = mr_store_get_row(&c->new, scratch, id);
    const struct mr_record *shown = new.facts.kind != MR_ABSENT ? &new : &old;
    const char *key = mr_entry_key(shown->key);
    const struct mr_word cached = mr_history_get(c->old, key, c->source);
    bool is_user = mr_store_find(shown == &new ? &c->new : c->old, key).kind == MR_USER;
    /* A new shell must not shut out a user whom the server still has on. */
    bool gives = c->whole || (c->complete[true] && old.facts.kind == MR_USER &&
                              mr_facts_are_on(&old.facts, c->evidence.wall));

    if (shown->facts.kind == MR_ABSENT || (shown == &old && !c->complete[is_user]) ||
        (c->wide && shown->key == key && may_replace(c, scratch, key, &cached)))
        return;

    c->same &= mr_note_get(&c->old->sql, scratch, MR_NOTE_PIN, mr_key_digest(key)).length > 0;

    struct mr_difference *difference = add_difference(
        c, shown->facts.dn, is_user,
        (gives ? MR_MAY_GIVE : 0) | (shown == &old && shown->key == key
                                         ? MR_WAS_MISSED | why_missing(c, scratch, &old, &cached)
                                         : 0));

    if (difference == NULL || !c->lost || new.facts.kind != MR_USER || old.facts.kind != MR_USER ||
        (difference->row = mr_arena_array(&c->arena, 1, sizeof new)) == NULL)
        return;
    *difference->row = mr_store_get(&c->new, &c->arena, mr_arena_string(&c->arena, key));
    difference->word = mr_history_get(&c->new, key, c->teller);
}

static void compare(struct mr_comparison *c)
{
    struct mr_differences differences = {0};
    struct mr_arena scratch = {0};
    struct mr_error error = {0};

    if (c->whole)
        put_deletions(c);
    mr_store_fail_if(&c->new, c->arena.failed);
    c->swept &= mr_comparison_check(c, mr_store_finish(&c->new, &error), &error);
    /* With no users, read rights were lost, and every group would seem to have lost its members. */
    if (c->new.sql.failed || (!c->whole && c->counts[MR_USER] == 0))
        return;
    mr_store_compare(c->old, &c->new, &differences);
    c->same = c->whole && !differences.other;
    c->wide = c->followed && c->whole &&
              (differences.other || differences.nodes.count > MANY_DIFFERENCES);
    for (size_t i = 0; i < differences.nodes.capacity && !c->old->sql.failed; i++) {
        int64_t id;

        if (differences.nodes.slots[i] == NULL)
            continue;
        memcpy(&id, differences.nodes.slots[i]->key, sizeof id);
        describe_difference(c, &scratch, id);
        c->arena.failed |= scratch.failed;
        mr_arena_reset(&scratch);
    }
    c->same &= !c->wide;
    /* A cache that cannot be read is simply replaced. */
    c->swept &= mr_comparison_check(c, !c->new.sql.failed, &c->new.sql.error) &&
                mr_comparison_check(c, c->wide || !c->old->sql.failed, &c->old->sql.error);
    mr_arena_free(&scratch);
    mr_map_free(&differences.nodes);
}

static void compare_names(struct mr_comparison *c)
{
    for (int users = 0; users < 2 && c->counts[MR_USER] > 0; users++) {
        struct mr_strings gone =
            c->complete[users] ? mr_comparison_missed(c, users) : (struct mr_strings){0};

        for (size_t i = 0; i < gone.count; i += 2)
            add_difference(c, gone.items[i], users, MR_WAS_MISSED);
    }
    mr_comparison_check(c, !c->old->sql.failed, &c->old->sql.error);
    for (size_t i = 0; i < c->difference_count && c->whole; i++)
        c->differences[i].why |= MR_MAY_GIVE;
}

void mr_comparison_end(struct mr_comparison *c)
{
    struct mr_error error = {0};

    c->whole &= !c->lost;
    if (c->lost)
        mr_position_copy(&c->after, &c->before);
    c->evidence.newest = c->newest;
    (c->names_only ? compare_names : compare)(c);
    c->swept &= mr_comparison_check(c, !c->arena.failed || mr_fail_memory(&error), &error);
    mr_map_free(&c->seen);
}

void mr_comparison_free(struct mr_comparison *c)
{
    mr_store_close(&c->new);
    mr_map_free(&c->seen);
    mr_map_free(&c->earlier);
    mr_arena_free(&c->arena);
}
