#include "syncd/daemon/apply.h"

#include <stdlib.h>
#include <string.h>

#include "directory/ldap/deadline.h"
#include "store/lookup.h"
#include "store/restrict.h"
#include "store/row.h"
#include "syncd/daemon/draft.h"
#include "syncd/daemon/effects.h"
#include "syncd/daemon/history.h"
#include "syncd/daemon/process.h"

enum {
    TURN = 20 /* milliseconds */
};

/* Whether what the entry gives depends on something that this read did not look at. */
static bool is_partial(const struct mr_arrival *a, bool renamed)
{
    const struct mr_batch_job *b = a->job;
    bool with_groups = (a->change->why & MR_WITH_GROUPS) != 0;
    bool is_user = a->item->record.facts.kind == MR_USER;

    if (a->item->record.facts.kind == MR_ABSENT)
        return false;
    if (is_user && (a->item->lists_changed || b->lists_changed != a->daemon->lists_changed))
        return true;
    if (b->lane == MR_SLOW_LANE && with_groups)
        return false;
    return renamed || with_groups || (a->existed && mr_is_new_entry(a));
}

static void write_entry(const struct mr_arrival *a, enum mr_ruling ruling,
                        struct mr_stored_pin *stored)
{
    struct mr_daemon *d = a->daemon;
    struct mr_store *store = &d->draft;
    const struct mr_record *record = &a->item->record;
    int64_t before = mr_store_changes(store);

    if (ruling == MR_TAKE) {
        mr_store_take(store, record);
        mr_pin_drop(store, record->key);
    } else if (ruling == MR_NARROW) {
        mr_store_narrow(store, record);
    } else if (ruling == MR_RESTRICT || ruling == MR_PIN) {
        mr_store_restrict(store, record, d->machine.wall);
    }

    if (ruling == MR_REFUSE)
        mr_pin_suspect(&d->machine, &stored->pin, mr_store_digest(store, record->key));

    /* What the cache already denies must not come back at the word of the followed server either.
     */
    bool denies =
        a->old.facts.kind != MR_ABSENT &&
        (record->facts.kind != MR_USER || !mr_facts_are_on(&record->facts, d->machine.wall));

    if (ruling == MR_REFUSE ||
        (ruling == MR_PIN && (denies || stored->pin.exists || mr_store_changes(store) != before)))
        mr_pin_set(d, store, record->key, a->item->dn, stored);
}

static void after_change(const struct mr_arrival *a)
{
    struct mr_daemon *d = a->daemon;
    const struct mr_facts *facts = &a->item->record.facts;

    if ((a->change->why & MR_AS_SAMPLE) != 0 && (a->change->why & MR_WAS_PUSHED) == 0)
        mr_suspect_anything(a);
    if (facts->fault != NULL)
        mr_log(LOG_WARNING, "%.300s is off until it is corrected: %s", facts->dn, facts->fault);
    if (facts->kind == MR_USER || a->old.facts.kind == MR_USER) {
        free(d->last_changed);
        d->last_changed = strdup(a->item->dn);
    }
}

static enum mr_ruling rule_and_write(const struct mr_arrival *a, bool partial)
{
    struct mr_daemon *d = a->daemon;
    struct mr_machine *m = &d->machine;
    struct mr_store *store = &d->draft;
    const struct mr_wanted *item = a->item;
    struct mr_reading reading = {*a->change,
                                 item->key,
                                 item->record.facts.kind != MR_ABSENT,
                                 partial,
                                 mr_row_uuid(&item->record.uuid),
                                 .version = item->version};
    struct mr_history history = mr_history_get(store, item->key, m->wall);
    struct mr_stored_pin stored;

    /* Where it was renamed, that is what put it here. */
    reading.born =
        (a->change->why & (MR_WITH_GROUPS | MR_WAS_PUSHED)) == (MR_WITH_GROUPS | MR_WAS_CHANGED)
            ? item->version
            : item->born;
    if (item->lists_refused || (a->job->groups_missed && (a->change->why & MR_WITH_GROUPS) != 0))
        reading.change.why &= ~(unsigned)MR_MAY_GIVE;
    mr_pin_get(d, store, &a->job->arena, item->key, &stored);
    if (stored.pin.exists || !mr_is_trusted(m, a->server, a->job->lane))
        reading.content = mr_record_digest(&item->record);

    enum mr_ruling ruling = mr_rule_on(m, a->server, a->job->lane, &reading, &history, &stored.pin);
    int64_t before = mr_store_changes(store);

    if (ruling != MR_IGNORE && ruling != MR_REFUSE && (ruling == MR_TAKE || !stored.pin.exists))
        mr_follow_effects(a);
    write_entry(a, ruling, &stored);

    bool changed = mr_store_changes(store) != before;

    if (mr_ruling_applied(m, a->server, a->job->lane, &reading, ruling, changed, &history) &&
        mr_lists_several(d->config))
        mr_history_set(store, mr_key_digest(item->key), &history, m->wall);
    if (changed)
        after_change(a);
    return ruling;
}

/* The quick lane reads only users. Whatever else a DN may be is the slow lane's to find out. */
static bool passes_on(const struct mr_arrival *a)
{
    bool absent = a->item->record.facts.kind == MR_ABSENT;
    bool was_user = a->old.facts.kind == MR_USER;

    if (!absent || a->job->lane != MR_QUICK_LANE)
        return false;
    if ((a->change->why & MR_AS_SAMPLE) != 0) {
        /* This may be a loss of read rights, which only a count can tell from a deletion. */
        if (was_user)
            mr_tell(a->daemon, MR_NAMES_IN_DOUBT, a->server, .at = a->change->since);
        return true;
    }
    if (!was_user || (a->change->why & (MR_WAS_ADDED | MR_WAS_CHANGED)) != 0)
        mr_tell(a->daemon, MR_ENTRY_NAMED, a->server, MR_SLOW_LANE, .change = *a->change);
    return !was_user;
}

static void apply(struct mr_daemon *d, struct mr_batch_job *b, size_t index)
{
    struct mr_wanted *item = &b->batch.items[index];
    int64_t id = mr_store_find(&d->draft, item->key).id;
    const struct mr_arrival a = {
        d,      &d->machine.servers[b->job.server], b,
        item,   &b->purposes[index].change,         mr_store_get_row(&d->draft, &b->arena, id),
        id != 0};

    if (item->unchanged)
        return;
    if (item->refused || item->lists_refused)
        mr_suspect_anything(&a);
    b->groups_missed |= item->refused && b->purposes[index].for_member;
    if (item->refused)
        return;

    bool renamed = mr_trace_rename(&a);

    if (passes_on(&a))
        return;
    if (item->record.facts.kind == MR_ABSENT &&
        (a.old.facts.kind == MR_ABSENT || item->affects_others))
        mr_look_into(&a);
    /* A group that must be read again still has its old members, so its member must wait too. */
    if (rule_and_write(&a, is_partial(&a, renamed) ||
                               (b->groups_wait && (a.change->why & MR_WITH_GROUPS) != 0 &&
                                item->record.facts.kind != MR_ABSENT)) == MR_NARROW)
        b->groups_wait |= b->purposes[index].for_member;
}

/* Returns whether there is anything to apply. */
static bool begin(struct mr_daemon *d, struct mr_batch_job *b, struct mr_server *server)
{
    struct mr_server_threads *threads = mr_threads_of(d, server);

    b->begun = true;
    b->drafts_lost = d->drafts_lost;
    if (!b->ok) {
        threads->why_unheard = b->error;
        mr_tell(d, MR_READ_FAILED, server, b->lane);
        return false;
    }
    threads->dialect = b->dialect;
    mr_tell(d, MR_READ_ENDED, server, b->lane, .before = b->reconnected ? &b->before : NULL,
            .after = &b->after);
    return server->reads[b->lane].running;
}

bool mr_apply_batch(struct mr_job *job, struct mr_daemon *d)
{
    struct mr_batch_job *b = (struct mr_batch_job *)job;
    struct mr_server *server = &d->machine.servers[job->server];
    int64_t until = mr_clock() + TURN;

    if (!b->begun && !begin(d, b, server))
        return true;
    while (b->applied < b->batch.count && b->drafts_lost == d->drafts_lost &&
           d->machine.has_cache && mr_draft(d) != NULL) {
        apply(d, b, b->applied++);
        mr_store_fail_if(&d->draft, b->arena.failed);
        if (mr_draft_is_sound(d) && b->lane == MR_SLOW_LANE && mr_clock() >= until)
            return false;
    }
    mr_tell(d,
            b->applied == b->batch.count && b->drafts_lost == d->drafts_lost ? MR_READ_APPLIED
                                                                             : MR_READ_DROPPED,
            server, b->lane);
    return true;
}
