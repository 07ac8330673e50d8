/* What becomes of each entry that was read. */
#include <stdlib.h>
#include <string.h>

#include "store/lookup.h"
#include "store/row.h"
#include "syncd/sync/dispute.h"
#include "syncd/sync/effects.h"
#include "syncd/sync/pinned.h"
#include "syncd/sync/reads.h"
#include "syncd/sync/staging.h"

/* Lanes run side by side. The read that began last has the entry as it is, or else an event for it
 * is still to come. */
static bool is_overtaken(const struct mr_arrival *a)
{
    int64_t serial = (int64_t)a->server->reads[a->lane].serial;
    struct mr_map_entry *touch =
        mr_map_add(&a->server->touched, a->item->key, strlen(a->item->key));

    mr_store_fail_if(a->store, touch == NULL);
    if (touch == NULL || touch->value > serial)
        return true;
    touch->value = serial;
    return false;
}

/* The user lane reads only users. Whatever else a DN may be is the group lane's to find out. */
static bool passes_on(const struct mr_arrival *a)
{
    const struct mr_change *change = &a->item->change;
    bool was_user = a->old.facts.kind == MR_USER;

    if (a->word.present || a->lane != MR_USER_LANE)
        return false;
    if ((!was_user && (change->why & MR_AS_SAMPLE) == 0) ||
        (change->why & (MR_WAS_ADDED | MR_WAS_CHANGED)) != 0)
        mr_owe_entry(a->machine, a->server, MR_GROUP_LANE, change);
    return !was_user;
}

/* Whether it takes the slow lane to tell who is on which list. */
static bool lacks_lists(const struct mr_arrival *a)
{
    const struct mr_wanted *item = a->item;

    if (item->record.facts.kind != MR_USER)
        return item->record.query_count > 0 && !item->each_list;
    return item->lists_changed || a->server->reads[a->lane].serial < a->machine->lists_serial;
}

static int64_t core_of(struct mr_record record)
{
    record.matches.count = 0;
    return mr_access_digest(&record, false);
}

static void report(const struct mr_arrival *a)
{
    struct mr_machine *m = a->machine;
    const struct mr_facts *facts = &a->item->record.facts;

    if ((a->item->change.why & MR_AS_SAMPLE) != 0 && !a->word.partial)
        mr_open_gap(m, a->server);
    if (facts->fault != NULL && !mr_same_text(facts->fault, a->old.facts.fault))
        mr_warn(m, "%.300s is off until it is corrected: %s", facts->dn, facts->fault);
    if (facts->kind == MR_USER || a->old.facts.kind == MR_USER) {
        free(m->last_changed);
        m->last_changed = strdup(a->item->dn);
    }
}

/* A search that has lost its rights finds nothing too. So an absence that nothing has announced is
 * left to a listing, which counts what it finds. */
static bool is_unannounced(const struct mr_arrival *a)
{
    if (a->word.present || a->old.facts.kind == MR_ABSENT ||
        (a->item->change.why & (MR_WAS_PUSHED | MR_WAS_MISSED)) != 0)
        return false;
    a->server->names_since = mr_earlier(a->server->names_since, a->item->change.since);
    return true;
}

static void keep_pin(const struct mr_arrival *a, struct mr_pin *pin)
{
    int64_t before = mr_store_changes(a->store);

    if (pin->dn != NULL) {
        struct mr_record row = mr_store_get(a->store, a->batch->arena, a->item->key);

        pin->withholds = mr_access_digest(&row, false) != pin->shown &&
                         (pin->shown != 0 || row.facts.kind != MR_USER);
    }
    mr_pin_set(a->machine, a->store, a->item->key, pin);
    mr_note_changes(a->machine, before);
}

static void weigh_and_write(struct mr_arrival *a)
{
    struct mr_machine *m = a->machine;
    unsigned why = a->item->change.why;
    bool followed = a->server == m->followed;
    bool has_words = m->several || m->pins > 0;
    const struct mr_reading *staged = followed ? mr_staged_reading(m, a->item->key) : NULL;
    struct mr_pin pin = {0};
    enum mr_weight weight = has_words ? mr_weigh(a, &pin) : MR_STANDS;
    bool stands = weight >= MR_STANDS_AGAIN;
    /* What an entry sets off can name the entry again, so that is done once for each change. */
    bool is_new = weight == MR_STANDS && (staged == NULL || staged->content != a->word.content);

    if ((is_new || weight == MR_WITHDRAWS) && is_unannounced(a))
        return;
    if (is_new || (why & MR_WAS_PUSHED) != 0)
        mr_follow_effects(a);
    else if (a->item->refills && a->server->feed == MR_FEED_ON)
        mr_follow_overlays(a);
    if (weight == MR_SAYS_NOTHING)
        return;
    /* The row has had it already. But whom a group's word names may have changed. */
    stands &=
        weight == MR_STANDS || (why & MR_AS_REVIEW) == 0 || a->item->record.facts.kind > MR_USER;
    if (is_new && a->word.content != mr_access_digest(&a->old, false))
        report(a);
    if (has_words)
        mr_complete_pin(a, &pin, weight);
    else if (!a->word.present && a->old.facts.kind != MR_ABSENT)
        a->word.gone_at = m->wall;
    if (stands && followed) {
        /* The history goes first, since taking the reading completes it. */
        mr_history_set(a->store, mr_key_digest(a->item->key), &a->word);
        mr_follow_filters(a);
    }
    if (stands && pin.dn != NULL)
        mr_restrict_by_word(m, &a->word, a->batch->arena);
    if (has_words)
        keep_pin(a, &pin);
    if (stands && followed)
        mr_stage(a, pin.dn != NULL);
}

void mr_apply_entry(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                    const struct mr_batch *batch, struct mr_wanted *item, bool partial)
{
    struct mr_store *store = mr_draft_of(m);
    struct mr_record *record = &item->record;
    struct mr_arrival a = {m,
                           server,
                           lane,
                           batch,
                           item,
                           mr_evidence_of(m, server, &server->reads[lane].before, batch->position),
                           store,
                           mr_store_get(store, batch->arena, item->key),
                           mr_store_find(store, item->key).id != 0,
                           .word = {mr_id_of(server->uri), .uuid = mr_record_uuid(record),
                                    .version = item->version, .born = item->born,
                                    .present = record->facts.kind != MR_ABSENT}};

    if (item->refused || item->lists_refused)
        mr_suspect_anything(m, server);
    if (item->refused)
        return;
    /* The next lane may read the policies anew, and then not know that this was one. */
    if (!a.word.present && (a.old.facts.kind == MR_ABSENT || item->affects_others))
        mr_look_into(&a);
    if (passes_on(&a))
        return;
    mr_trace_rename(&a);
    if (is_overtaken(&a)) {
        /* The later read may have been partial, or not have followed up what this one was for. */
        if (lane == MR_SLOW_LANE || (item->change.why & MR_WAS_PUSHED) != 0)
            mr_name(&a, server, lane, item->dn, item->change.why | MR_WAS_TRACED);
        return;
    }
    a.word.partial = partial || item->lists_refused || lacks_lists(&a);
    if (a.word.partial)
        record->matches = a.old.matches;
    /* dynlist also shows a list's users as its members, so a user's groups are read too. */
    if (a.word.partial && !item->lists_refused)
        mr_name(&a, server, MR_SLOW_LANE, item->dn,
                (item->change.why & (MR_MAY_GIVE | MR_WAS_TRACED)) |
                    (item->lists_changed ? MR_WITH_GROUPS : 0));
    /* A user whose lists are unknown is like no other word. */
    a.word.content =
        mr_access_digest(record, false) ^ (a.word.partial && record->facts.kind == MR_USER);
    a.word.core = core_of(*record);
    a.evidence.pushed = (item->change.why & MR_WAS_PUSHED) != 0;
    a.evidence.deleted =
        a.evidence.pushed && (item->change.uuid == 0 || item->change.uuid == a.old.uuid_digest);
    if (server == m->followed)
        m->staged.read_ended_at = m->now;
    weigh_and_write(&a);
    mr_store_fail_if(store, batch->arena->failed);
    mr_note_changes(m, mr_store_changes(store));
}

bool mr_apply_batch(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                    struct mr_batch *batch)
{
    struct mr_read *read = &server->reads[lane];

    if (!batch->begun && !mr_end_read(m, server, lane, batch->before, batch->position))
        return true;
    batch->begun = true;
    if (!read->spoilt && batch->applied < batch->count) {
        struct mr_wanted *item = &batch->items[batch->applied++];

        if (!item->unchanged)
            mr_apply_entry(m, server, lane, batch, item, false);
        return false;
    }
    read->running = false;
    mr_queue_clear(&read->changes);
    return true;
}
