#include "syncd/daemon/replace.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "store/lookup.h"
#include "store/restrict.h"
#include "syncd/daemon/draft.h"
#include "syncd/daemon/history.h"
#include "syncd/daemon/process.h"

/* An entry of which the cache's version outlives the read. */
struct survivor {
    struct mr_carried carried;
    struct mr_value history, pin;
};

static const char *key_of(struct mr_arena *arena, const char *dn)
{
    const char *key = mr_normalize_dn_value(arena, dn, strlen(dn));

    return key != NULL ? key : "";
}

/* Those that were applied while it read, those that are pinned, and those of which it has an older
 * version. */
static struct mr_strings surviving_keys(struct mr_daemon *d, struct mr_full_job *f,
                                        struct mr_store *live, const struct mr_read *read)
{
    struct mr_strings keys = mr_overtakers(&d->machine, read, &f->arena);
    struct mr_strings pinned = {0};

    if (!d->machine.accept_rollback && d->machine.pins > 0)
        pinned = mr_pins_review(d, live, &f->arena, false);
    for (size_t i = 0; i < pinned.count; i++)
        mr_strings_add(&f->arena, &keys, key_of(&f->arena, pinned.items[i]));
    for (size_t i = 0; i < f->suspects.count; i++)
        mr_strings_add(&f->arena, &keys, key_of(&f->arena, f->suspects.items[i]));
    return keys;
}

static struct survivor *gather(struct mr_store *live, struct mr_arena *arena,
                               const struct mr_strings *keys, bool with_pins)
{
    struct survivor *survivors = mr_arena_array(arena, keys->count + 1, sizeof *survivors);

    for (size_t i = 0; survivors != NULL && i < keys->count; i++) {
        int64_t digest = mr_key_digest(keys->items[i]);

        survivors[i].carried = mr_store_carry(live, arena, keys->items[i]);
        survivors[i].history = mr_note_get(&live->sql, arena, MR_NOTE_HISTORY, digest);
        if (with_pins)
            survivors[i].pin = mr_note_get(&live->sql, arena, MR_NOTE_PIN, digest);
    }
    return survivors;
}

static void name_again(struct mr_daemon *d, struct mr_server *server, struct mr_store *store,
                       struct mr_arena *arena, const char *key)
{
    const char *dn = mr_store_get_row(store, arena, mr_store_find(store, key).id).facts.dn;

    mr_name_entry(d, server, MR_QUICK_LANE, dn != NULL && dn[0] != '\0' ? dn : key,
                  MR_MAY_GIVE | MR_WAS_TRACED);
}

static bool replace(struct mr_daemon *d, struct mr_full_job *f, struct mr_server *server,
                    struct mr_store *live, const struct mr_strings *keys)
{
    const struct survivor *survivors = gather(live, &f->arena, keys, !d->machine.accept_rollback);
    int fd = f->fd;

    if (live == &d->draft)
        mr_store_fail_if(live, f->arena.failed);
    if (f->arena.failed || (live->sql.failed && keys->count > 0)) {
        mr_draft_is_sound(d);
        return false;
    }
    f->fd = -1;

    struct mr_store *store = mr_draft_from(d, fd, f->path);

    for (size_t i = 0; store != NULL && i < keys->count; i++) {
        int64_t digest = mr_key_digest(keys->items[i]);

        name_again(d, server, store, &f->arena, keys->items[i]);
        mr_store_put_carried(store, &survivors[i].carried);
        mr_note_set(&store->sql, MR_NOTE_HISTORY, digest, survivors[i].history);
        mr_note_set(&store->sql, MR_NOTE_PIN, digest, survivors[i].pin);
    }
    for (size_t i = 0; store != NULL && i < f->suspects.count; i++) {
        const char *key = key_of(&f->arena, f->suspects.items[i]);
        struct mr_stored_pin stored;

        mr_pin_get(d, store, &f->arena, key, &stored);
        if (!mr_pin_awaits_others(&d->machine, &stored.pin, server))
            mr_pin_suspect(&d->machine, &stored.pin, mr_store_digest(store, key));
        mr_pin_set(d, store, key, f->suspects.items[i], &stored);
    }
    if (store != NULL)
        mr_pins_review(d, store, &f->arena, false);
    memcpy(d->counts, f->counts, sizeof d->counts);
    d->lists_changed++;
    return mr_draft_is_sound(d);
}

static bool differs_beyond(struct mr_full_job *f, const struct mr_strings *keys)
{
    struct mr_strings differing = {0};

    for (size_t i = 0; i < f->difference_count; i++)
        mr_strings_add(&f->arena, &differing, f->differences[i].key);
    return mr_strings_among(&f->arena, &differing, keys, false).count > 0 || f->arena.failed;
}

static void take(struct mr_daemon *d, struct mr_full_job *f, struct mr_server *server)
{
    struct mr_machine *m = &d->machine;
    const struct mr_read *read = &server->reads[MR_FULL_LANE];
    /* Without a draft, nothing has been applied since it began unless it was published. */
    bool untouched = !m->has_cache || (!d->has_draft && m->touched_serial < read->serial);
    struct mr_store *live = untouched ? &f->old : mr_draft(d);

    if (live == NULL)
        return;

    struct mr_strings keys = surviving_keys(d, f, live, read);

    f->outcome.replaced =
        !m->has_cache || m->accept_rollback || m->rolled_back || f->differs_widely ||
        f->suspects.count > 0 ||
        (!f->outcome.same && (f->difference_count == 0 || differs_beyond(f, &keys)));
    f->outcome.taken = !f->outcome.replaced || replace(d, f, server, live, &keys);
    for (size_t i = 0; !f->outcome.replaced && i < keys.count; i++)
        name_again(d, server, live, &f->arena, keys.items[i]);
    if (f->outcome.taken && m->rolled_back)
        mr_log(LOG_WARNING, "%s went back in time, as after a restore; the cache follows it",
               mr_threads_of(d, server)->uri);
    d->accept_shrink &= !f->outcome.taken;
}

static void name_differences(struct mr_daemon *d, const struct mr_full_job *f,
                             struct mr_server *server)
{
    unsigned why = f->names_only && f->outcome.whole ? MR_MAY_GIVE : 0;

    for (size_t i = 0; i < f->difference_count; i++)
        mr_tell(d, MR_ENTRY_NAMED, server, f->differences[i].is_user ? MR_QUICK_LANE : MR_SLOW_LANE,
                .change = {f->differences[i].dn, why | f->differences[i].why,
                           .since = server->reads[MR_FULL_LANE].began});
}

/* The server is gone, so these locks cannot be read again. With no position from after them, only
 * the entries themselves can show that another server has them. */
static void apply_locks(struct mr_daemon *d, struct mr_full_job *f, struct mr_server *server)
{
    struct mr_machine *m = &d->machine;

    for (size_t i = 0;
         i < f->difference_count && m->has_cache && mr_is_trusted(m, server, MR_FULL_LANE); i++) {
        const struct mr_difference *user = &f->differences[i];
        struct mr_store *store;

        if (user->row.facts.kind != MR_USER ||
            mr_was_overtaken(m, &server->reads[MR_FULL_LANE], user->key))
            continue;
        if ((store = mr_draft(d)) == NULL)
            return;

        struct mr_reading reading = {{.dn = user->dn},
                                     user->key,
                                     true,
                                     .uuid = user->row.uuid_digest,
                                     .version = user->version};
        struct mr_history history = mr_history_get(store, user->key, m->wall);
        int64_t before = mr_store_changes(store);
        struct mr_stored_pin stored;

        mr_store_narrow(store, &user->row);
        if (mr_store_changes(store) == before)
            continue;
        mr_pin_get(d, store, &f->arena, user->key, &stored);
        mr_pin_by_witness(&stored.pin, server, mr_store_digest(store, user->key));
        mr_pin_set(d, store, user->key, user->dn, &stored);
        if (mr_ruling_applied(m, server, MR_FULL_LANE, &reading, MR_PIN, true, &history) &&
            mr_lists_several(d->config))
            mr_history_set(store, mr_key_digest(user->key), &history, m->wall);
        mr_draft_is_sound(d);
    }
}

/* Only the server knows when such a lockout ends, and it does not say so. */
static void name_locked_out(struct mr_daemon *d, struct mr_full_job *f, struct mr_server *server)
{
    struct mr_strings locked = mr_store_locked_out(&f->old, &f->arena, d->machine.wall);

    for (size_t i = 0; i < locked.count; i++)
        mr_name_entry(d, server, MR_QUICK_LANE, locked.items[i], MR_MAY_GIVE);
}

bool mr_apply_full_read(struct mr_job *job, struct mr_daemon *d)
{
    struct mr_full_job *f = (struct mr_full_job *)job;
    struct mr_server *server = &d->machine.servers[job->server];
    struct mr_server_threads *threads = &d->threads[job->server];

    if (!f->outcome.whole)
        threads->why_refused = f->error;
    if (!f->reached || f->lost) {
        apply_locks(d, f, server);
        name_differences(d, f, server);
        threads->why_unheard = f->error;
        mr_tell(d, MR_READ_FAILED, server, .lane = MR_FULL_LANE);
        return true;
    }
    threads->dialect = f->dialect;
    d->context += !f->names_only;
    mr_tell(d, MR_READ_ENDED, server, MR_FULL_LANE, .before = &f->before, .after = &f->after);
    if (!server->reads[MR_FULL_LANE].running)
        return true;

    bool trusted = mr_is_trusted(&d->machine, server, MR_FULL_LANE);

    if (trusted && f->outcome.whole && !f->names_only)
        take(d, f, server);
    else
        name_differences(d, f, server);
    if (trusted && f->names_only)
        name_locked_out(d, f, server);
    mr_tell(d, f->differs_widely && !trusted ? MR_READ_DROPPED : MR_READ_APPLIED, server,
            MR_FULL_LANE, .outcome = f->outcome);
    return true;
}
