#include "syncd/sync/staging.h"

#include <stdlib.h>
#include <string.h>

#include "store/lookup.h"
#include "store/packed.h"
#include "store/restrict.h"
#include "store/row.h"
#include "syncd/sync/adoption.h"
#include "syncd/sync/pinned.h"

/* In parts of a heartbeat. */
enum {
    PATIENCE = 20, /* for a pause in changes, in which the draft is exactly the server's state */
    SPARING = 5,   /* for a reading to be taken, before it takes away more than it must */
};

static struct mr_record record_of(struct mr_machine *m, const struct mr_reading *reading,
                                  struct mr_arena *arena)
{
    struct mr_record record =
        mr_unpack_record(&(struct mr_value){reading->record.bytes, reading->record.length}, arena);

    mr_store_fail_if(mr_draft_of(m), arena->failed);
    return record;
}

static void discard(struct mr_machine *m, struct mr_reading *reading)
{
    mr_text_free(&reading->record);
    if (reading->file != NULL)
        m->host->release(m, reading->file);
    reading->file = NULL;
}

/* An entry keeps its first reading and its last. So one that never stops changing neither fills
 * memory nor waits for ever. */
static void append(struct mr_machine *m, struct mr_reading *reading, const char *key)
{
    struct mr_staged *staged = &m->staged;
    struct mr_reading *earlier = mr_staged_reading(m, key);

    reading->follows = earlier != NULL;
    reading->number = staged->count;
    if (earlier != NULL && earlier->follows) {
        reading->spare_until = mr_earlier(reading->spare_until, earlier->spare_until);
        discard(m, earlier);
    }
    if (staged->count == staged->capacity) {
        struct mr_reading *items =
            reallocarray(staged->items, 2 * staged->count + 4, sizeof *items);

        staged->items = items != NULL ? items : staged->items;
        staged->capacity = items != NULL ? 2 * staged->count + 4 : staged->count;
    }

    struct mr_map_entry *place = staged->count < staged->capacity && !reading->record.failed
                                     ? mr_map_add(&staged->latest, key, strlen(key))
                                     : NULL;

    if (place == NULL) {
        mr_store_fail_if(mr_draft_of(m), true);
        discard(m, reading);
        return;
    }
    reading->key = place->key;
    staged->items[staged->count++] = *reading;
    place->value = (int64_t)staged->count;
}

static int64_t digest_of_rows(struct mr_store *store, const struct mr_record *record)
{
    struct mr_carried rows = mr_store_carry(store, record->arena, record->key);

    return mr_record_digest(&rows.entry) ^ mr_record_digest(&rows.doubt);
}

/* Returns whether the row changed. One that is pinned may be written twice and end as it began. */
static bool take(struct mr_machine *m, const struct mr_record *record, bool is_latest)
{
    struct mr_store *store = mr_draft_of(m);
    int64_t digest = m->pins > 0 ? digest_of_rows(store, record) : 0;
    int64_t before = mr_store_changes(store);
    bool was_dirty = m->dirty;

    mr_store_take(store, record);

    int64_t taken = mr_store_changes(store);

    mr_restrict_by_pin(m, record->key, m->followed);
    m->dirty = was_dirty;
    if (mr_store_changes(store) != taken && digest_of_rows(store, record) == digest)
        before = mr_store_changes(store);

    bool changed = mr_note_changes(m, before);

    /* A pin on one of its lists can keep even a row that is not pinned from saying all. */
    if (!is_latest || m->pins > 0)
        return changed;

    struct mr_word word = mr_history_get(store, record->key, m->source);

    /* From now on the row says what the word did. */
    word.content = 0;
    mr_history_set(store, mr_key_digest(record->key), &word);
    return changed;
}

/* A list's reading sets who is on it, so it must not pass a later reading of one of them. */
static bool gives_nothing(struct mr_machine *m, const struct mr_record *record)
{
    struct mr_store *store = mr_draft_of(m);

    if (mr_staged_reading(m, record->key) != NULL || mr_store_is_in_doubt(store, record->key) ||
        (record->facts.kind == MR_USER &&
         (m->staged.lists > 0 || m->followed->reads[MR_SLOW_LANE].running)))
        return false;

    struct mr_record row = mr_store_get(store, record->arena, record->key);

    return mr_access_digest(&row, true) == mr_access_digest(record, true);
}

static void keep_or_take(struct mr_machine *m, struct mr_reading *reading,
                         const struct mr_record *record)
{
    if (gives_nothing(m, record)) {
        if (reading->gives)
            take(m, record, true);
        return;
    }

    struct mr_reading kept = *reading;

    kept.record = (struct mr_text){0};
    mr_pack_record(&kept.record, record);
    m->staged.lists += record->query_count > 0;
    kept.kind = record->facts.kind;
    append(m, &kept, record->key);

    int64_t uuid = mr_record_uuid(record);
    struct mr_map_entry *place = mr_map_add(&m->staged.uuids, &uuid, sizeof uuid);

    mr_store_fail_if(mr_draft_of(m), place == NULL);
    if (place != NULL)
        place->value = (int64_t)m->staged.count;
    m->staged.spare_until = mr_earlier(m->staged.spare_until, kept.spare_until);
}

void mr_stage(const struct mr_arrival *a, bool pinned)
{
    struct mr_machine *m = a->machine;
    const struct mr_record *record = &a->item->record;
    unsigned why = a->item->change.why;
    const struct mr_reading *earlier = mr_staged_reading(m, record->key);
    /* The parts of a move take away what other parts give back. */
    bool moved =
        a->word.present
            ? m->staged.moving && record->facts.kind != MR_USER && (why & MR_WAS_PUSHED) == 0
            : (why & MR_IS_ON) != 0 || (earlier != NULL && earlier->kind == MR_ABSENT);
    bool slow = moved || a->server->feed != MR_FEED_ON;
    /* A group that another server still has must keep its name, so that it can be denied. */
    struct mr_reading reading = {
        a->server->reads[a->lane].serial, .ended = m->now,
        .spare_until = m->now + (slow ? m->timing.poll : m->timing.heartbeat / SPARING),
        .content = a->word.content,
        .gives = !a->word.partial && (why & MR_MAY_GIVE) != 0 && (a->word.present || !pinned)};

    if (!moved)
        mr_restrict(m, record, false);
    keep_or_take(m, &reading, record);
}

void mr_stage_file(struct mr_machine *m, struct mr_comparison *file, int64_t ended)
{
    struct mr_reading *earlier = mr_staged_reading(m, "");

    if (earlier != NULL)
        discard(m, earlier);
    append(
        m,
        &(struct mr_reading){m->followed->reads[MR_FULL_LANE].serial, .ended = ended, .file = file},
        "");
}

/* Has each reading that is spared no longer than this take away all that it does. */
static void stop_sparing(struct mr_machine *m, int64_t until)
{
    struct mr_arena arena = {0};

    m->staged.spare_until = MR_NEVER;
    for (size_t i = 0; i < m->staged.count; i++) {
        struct mr_reading *reading = &m->staged.items[i];

        if (reading->record.length == 0)
            continue;
        if (reading->spare_until <= until) {
            struct mr_record record = record_of(m, reading, &arena);

            mr_restrict(m, &record, true);
            reading->spare_until = MR_NEVER;
            mr_arena_reset(&arena);
        }
        m->staged.spare_until = mr_earlier(m->staged.spare_until, reading->spare_until);
    }
    mr_arena_free(&arena);
}

/* Returns what was there. */
static struct mr_staged start_afresh(struct mr_staged *staged)
{
    struct mr_staged old = *staged;

    *staged = (struct mr_staged){.read_ended_at = old.read_ended_at,
                                 .ready_since = MR_NEVER,
                                 .spare_until = MR_NEVER,
                                 .moving = old.moving,
                                 .rereads = old.rereads};
    return old;
}

static void free_staged(struct mr_machine *m, struct mr_staged *staged)
{
    for (size_t i = 0; i < staged->count; i++)
        discard(m, &staged->items[i]);
    free(staged->items);
    mr_map_free(&staged->latest);
    mr_map_free(&staged->uuids);
}

void mr_unstage(struct mr_machine *m, bool restrict_first)
{
    if (restrict_first)
        stop_sparing(m, MR_NEVER);

    struct mr_staged old = start_afresh(&m->staged);

    free_staged(m, &old);
}

static int by_read(const void *a, const void *b)
{
    const struct mr_reading *first = a;
    const struct mr_reading *second = b;

    if (first->serial != second->serial)
        return first->serial < second->serial ? -1 : 1;
    return first->number < second->number ? -1 : 1;
}

/* Users and lists each write the edges between them, and a rename moves a member's edges. The pin
 * at the other end may dispute those. */
static void restrict_pins_again(struct mr_machine *m, struct mr_arena *arena)
{
    struct mr_strings pinned = mr_pinned_keys(mr_draft_of(m), arena);

    for (size_t i = 0; i < pinned.count; i++)
        mr_restrict_by_pin(m, pinned.items[i], NULL);
}

static void take_reading(struct mr_machine *m, const struct mr_reading *reading,
                         const struct mr_record *record, bool is_latest)
{
    if (!reading->gives) {
        mr_restrict(m, record, true);
        return;
    }
    if (!take(m, record, is_latest))
        return;
    /* Another server may refuse, by a change of its own, what this one now gives. */
    MR_EACH_SERVER (m, other)
        if (other->role == MR_LISTENED)
            mr_owe_entry(
                m, other, MR_SLOW_LANE,
                &(struct mr_change){record->facts.dn != NULL ? record->facts.dn : record->key,
                                    MR_WAS_TRACED, .since = m->now});
}

/* The later readings may be of changes that came before those that are taken. */
static void settle(struct mr_machine *m)
{
    struct mr_arena arena = {0};

    if (m->staged.moving && m->pins > 0)
        restrict_pins_again(m, &arena);

    struct mr_staged old = start_afresh(&m->staged);
    bool gave = old.first_cache;
    bool due = true;

    qsort(old.items, old.count, sizeof old.items[0], by_read);
    for (struct mr_reading *reading = old.items; reading < old.items + old.count; reading++) {
        due &= reading->ended < m->complete_until;
        if (reading->file != NULL && due) {
            gave |= mr_adopt(m, reading->file, reading->serial);
        } else if (reading->file != NULL) {
            append(m, reading, "");
            reading->file = NULL;
        } else if (reading->record.length > 0) {
            struct mr_record record = record_of(m, reading, &arena);
            const struct mr_map_entry *last =
                mr_map_find(&old.latest, record.key, strlen(record.key));

            if (due)
                take_reading(m, reading, &record,
                             last != NULL && (size_t)last->value == reading->number + 1);
            else
                keep_or_take(m, reading, &record);
            /* An earlier reading that was just taken has brought its own filters. */
            if (!due && reading->gives && record.facts.kind > MR_USER)
                mr_store_set_queries(mr_draft_of(m), &record);
            gave |= due;
            mr_arena_reset(&arena);
        }
    }
    if (gave && m->pins > 0)
        restrict_pins_again(m, &arena);
    if (gave)
        stop_sparing(m, MR_NEVER);
    m->was_in_step |= (gave || m->staged.count == 0) && !m->followed->reads_fail;
    free_staged(m, &old);
    mr_arena_free(&arena);
}

bool mr_settle(struct mr_machine *m)
{
    struct mr_staged *staged = &m->staged;

    staged->moving &=
        staged->count > 0 || (m->followed != NULL && mr_owed_since(m->followed) != MR_NEVER);
    if (staged->count == 0)
        return false;

    bool pushes = m->followed->feed == MR_FEED_ON;
    const struct mr_reading *first = staged->items;

    for (size_t i = 1; i < staged->count; i++)
        first = staged->items[i].serial < first->serial ? &staged->items[i] : first;
    if (first->ended < m->complete_until)
        staged->ready_since = mr_earlier(staged->ready_since, m->now);
    if (staged->ready_since != MR_NEVER &&
        (!pushes ||
         (staged->read_ended_at < m->complete_until && mr_owed_since(m->followed) == MR_NEVER) ||
         (staged->ready_since < m->complete_until &&
          mr_is_due(m, staged->ready_since + m->timing.heartbeat / PATIENCE)))) {
        settle(m);
        return true;
    }
    if (!m->once && mr_is_due(m, staged->spare_until))
        stop_sparing(m, m->now);
    return false;
}
