#include "syncd/daemon/full_read.h"

#include <dirent.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/cache/problems.h"
#include "store/compare.h"
#include "store/lookup.h"
#include "store/row.h"
#include "syncd/daemon/census.h"
#include "syncd/daemon/history.h"
#include "syncd/source/entries.h"
#include "syncd/source/fetch.h"

#define SUFFIX ".read"

enum {
    BATCH = 500,
    MANY_DIFFERENCES = 10000,
    REMEMBER_DELETIONS = 30 * 86400,
};

/* The worker's side of one read. Arrays of two are for groups and for users. */
struct reading {
    struct mr_full_job *f;
    struct mr_connected_server *server;
    struct mr_store new;
    bool with_history;
    int64_t wall;
    struct mr_map histories; /* digest to an index + 1 in `notes`, negated once the entry is read */
    struct mr_value *notes;
    struct mr_map names; /* for a listing: every key */
    int64_t old_counts[MR_KINDS];
    bool complete[2]; /* what it lacks is gone */
    bool users;       /* the class being read */
    struct mr_strings missed;
    struct mr_survey survey;
    struct mr_arena arena;
};

static void keep_history(int64_t digest, const struct mr_value *note, void *context)
{
    struct reading *r = context;
    size_t count = r->histories.count;
    struct mr_map_entry *place = mr_map_add(&r->histories, &digest, sizeof digest);

    r->notes = mr_arena_grow(&r->arena, r->notes, count, sizeof *note);
    r->arena.failed |= place == NULL;
    if (r->arena.failed || place == NULL)
        return;
    r->notes[count] =
        (struct mr_value){mr_arena_copy(&r->arena, note->bytes, note->length), note->length};
    place->value = r->arena.failed ? 0 : (int64_t)count + 1;
}

static void put_history(struct reading *r, const struct mr_record *record,
                        struct mr_version version, struct mr_version born)
{
    struct mr_full_job *f = r->f;
    int64_t digest = mr_key_digest(record->key);
    struct mr_map_entry *place =
        r->arena.failed ? NULL : mr_map_find(&r->histories, &digest, sizeof digest);
    struct mr_reading reading = {
        .present = true, .uuid = mr_row_uuid(&record->uuid), .version = version};
    struct mr_history history = {0};

    if (place != NULL && place->value != 0) {
        history = mr_history_of(&r->notes[llabs(place->value) - 1], r->wall, &(int64_t){0});
        place->value = -llabs(place->value);
    }
    if (mr_is_suspect(&f->suspicion, &reading, &history))
        mr_strings_add(&f->arena, &f->suspects, mr_arena_string(&f->arena, record->facts.dn));
    if (!version.future && version.time > f->outcome.newest.time)
        f->outcome.newest = version;
    /* One that came here with its container has a version that does not say when. */
    reading.born = born;
    if (!history.known && r->histories.count > 0 && f->before.count > 0 &&
        mr_store_with_uuid(&f->old, &r->arena, reading.uuid).count > 0)
        reading.born = mr_position_newest(&f->before);
    mr_advance_history(&history, &reading);
    mr_history_set(&r->new, digest, &history, 0);
}

static void put_deletions(struct reading *r)
{
    for (size_t i = 0; i < r->histories.capacity && !r->arena.failed; i++) {
        const struct mr_map_entry *place = r->histories.slots[i];
        int64_t digest;
        int64_t gone_at;

        if (place == NULL || place->value <= 0)
            continue;

        struct mr_history history = mr_history_of(&r->notes[place->value - 1], r->wall, &gone_at);

        memcpy(&digest, place->key, sizeof digest);
        gone_at = history.gone ? gone_at : r->wall;
        history.gone = true;
        if (r->wall - gone_at < REMEMBER_DELETIONS)
            mr_history_set(&r->new, digest, &history, gone_at);
    }
}

static void put(struct reading *r, const struct mr_record *record, struct mr_version version,
                struct mr_version born)
{
    mr_store_put(&r->new, record);
    if (r->with_history)
        put_history(r, record, version, born);
}

static bool take_record(const struct mr_record *record, const struct mr_entry *entry, void *context,
                        struct mr_error *error)
{
    struct reading *r = context;

    if (record->facts.kind == MR_USER)
        mr_survey_user(&r->survey, entry);
    if (r->with_history)
        put(r, record, mr_version_of(r->server, entry), mr_birth_of(r->server, entry));
    else
        mr_store_put(&r->new, record);
    return !r->new.sql.failed || mr_store_finish(&r->new, error);
}

static void note_missed(const char *key, const char *dn, enum mr_kind kind, void *context)
{
    struct reading *r = context;

    if ((kind == MR_USER) != r->users || mr_store_find(&r->new, key).kind != MR_ABSENT)
        return;
    mr_strings_add(&r->arena, &r->missed, mr_arena_string(&r->arena, dn));
    mr_strings_add(&r->arena, &r->missed, mr_arena_string(&r->arena, key));
}

/* No size limit keeps a server from showing the entries that we know of, one by one. */
static bool read_missed(struct reading *r)
{
    struct mr_error error = {0};
    bool ok = true;

    r->missed = (struct mr_strings){0};
    mr_store_visit(&r->f->old, note_missed, r);
    for (size_t next = 0; ok && !r->arena.failed && next < r->missed.count;) {
        struct mr_arena arena = {0};
        struct mr_batch batch = {&arena,
                                 .items = mr_arena_array(&arena, BATCH, sizeof *batch.items)};

        for (; batch.items != NULL && batch.count < BATCH && next < r->missed.count; next += 2)
            batch.items[batch.count++] =
                (struct mr_wanted){r->missed.items[next], r->missed.items[next + 1],
                                   .as_user = r->users, .as_group = !r->users};
        ok = batch.items != NULL && mr_read_batch(r->server, &batch, &error);
        for (size_t i = 0; ok && i < batch.count; i++) {
            ok = !batch.items[i].refused;
            if (batch.items[i].record.facts.kind != MR_ABSENT)
                put(r, &batch.items[i].record, batch.items[i].version, batch.items[i].born);
        }
        mr_arena_free(&arena);
    }
    return ok && !r->arena.failed && !r->f->old.sql.failed;
}

/* The first failure is the one that is reported. */
static bool passes(struct mr_full_job *f, bool ok, const struct mr_error *error)
{
    if (!ok && f->outcome.whole)
        f->error = *error;
    f->outcome.whole &= ok;
    return ok;
}

static void check_counts(struct reading *r, const int64_t counts[MR_KINDS])
{
    struct mr_error error = {0};

    if (!r->f->accept_shrink && r->complete[r->users])
        r->complete[r->users] =
            passes(r->f, mr_check_shrink(r->users, r->old_counts, counts, &error), &error);
}

/* It goes on after a refusal, since whatever it does see may be a revocation. */
static void read_entries(struct reading *r)
{
    struct mr_full_job *f = r->f;
    struct mr_error error = {0};

    mr_store_create(&r->new, f->path, f->old_reader.failed ? NULL : &f->old_reader);
    mr_store_set_policy(&r->new, &r->server->layout.config->policy);
    if (r->with_history) {
        mr_store_set_meta(&r->new, "history", "");
        mr_notes_visit(&f->old.sql, MR_NOTE_HISTORY, keep_history, r);
    }
    passes(f, mr_fetch_context(r->server, &error), &error);
    f->outcome.swept = true;
    for (int users = 1; users >= 0 && !r->server->connection.lost && !r->new.sql.failed; users--) {
        r->users = users;
        r->complete[users] =
            passes(f, mr_fetch_class(r->server, users, take_record, r, &error), &error) ||
            (f->thorough && !r->server->connection.lost && read_missed(r));
        f->outcome.swept &= r->complete[users];
        check_counts(r, r->new.counts);
    }
    if (r->new.counts[MR_USER] == 0 && !f->outcome.whole &&
        r->server->connection.result == LDAP_SUCCESS && !r->server->connection.lost)
        mr_check_aliases(&r->server->layout, &r->server->connection, &f->error);
    passes(f, mr_store_notices(&r->new, &r->survey, &r->server->layout, &error), &error);
    for (size_t i = 0; i < r->server->referrals.count; i++) {
        struct mr_text key = {0};

        mr_text_format(&key, "referral %s", r->server->referrals.items[i]);
        mr_store_set_meta(&r->new, mr_text_string(&key), "");
        mr_text_free(&key);
    }
    memcpy(f->counts, r->new.counts, sizeof f->counts);
}

static struct mr_difference *add_difference(struct mr_full_job *f, const char *key, const char *dn,
                                            bool is_user)
{
    struct mr_difference *items =
        mr_arena_grow(&f->arena, f->differences, f->difference_count, sizeof *items);
    struct mr_difference difference = {mr_arena_string(&f->arena, dn),
                                       mr_arena_string(&f->arena, key), .is_user = is_user};

    if (f->arena.failed)
        return NULL;
    f->differences = items;
    items[f->difference_count] = difference;
    return &items[f->difference_count++];
}

static void describe_difference(struct reading *r, struct mr_arena *scratch, int64_t id)
{
    struct mr_full_job *f = r->f;
    const struct mr_record old = mr_store_get_row(&f->old, scratch, id);
    const struct mr_record new = mr_store_get_row(&r->new, scratch, id);
    const struct mr_record *shown = new.facts.kind != MR_ABSENT ? &new : &old;
    bool is_user = shown->facts.kind == MR_USER;

    if (shown->facts.kind == MR_ABSENT || scratch->failed ||
        (shown == &old && !r->complete[is_user]) ||
        (is_user && old.facts.kind == MR_ABSENT && !(f->followed && f->outcome.whole) &&
         (mr_facts_are_on(&new.facts, r->wall) ||
          mr_store_with_uuid(&f->old, scratch, new.uuid_digest).count == 0)))
        return;

    struct mr_difference *difference =
        add_difference(f, shown->key + mr_is_doubt_key(shown->key), shown->facts.dn, is_user);

    /* A new shell or name must not shut out a user whom the followed server still has on. */
    if (difference != NULL && f->followed && r->complete[true] && old.facts.kind == MR_USER &&
        mr_facts_are_on(&old.facts, r->wall))
        difference->why = MR_MAY_GIVE;
    if (difference != NULL && f->lost && is_user && shown == &new) {
        difference->row = mr_store_get_row(&r->new, &f->arena, id);
        difference->version = mr_history_get(&r->new, new.key, r->wall).last;
    }
}

/* An entry that has moved is missing from its new DN on a server that lags. It is deleted there if
 * it is missing from its former DN too. */
static void find_moved_and_deleted(struct reading *r, struct mr_arena *scratch)
{
    struct mr_full_job *f = r->f;

    for (size_t i = 0; i < r->histories.capacity && !r->arena.failed; i++) {
        const struct mr_map_entry *place = r->histories.slots[i];

        if (place == NULL || place->value <= 0)
            continue;

        struct mr_history former =
            mr_history_of(&r->notes[place->value - 1], r->wall, &(int64_t){0});

        if (!former.gone || former.uuid == 0 || !mr_may_have_had(&f->after, &former.first) ||
            mr_store_with_uuid(&r->new, scratch, former.uuid).count > 0)
            continue;

        struct mr_strings dns = mr_store_with_uuid(&f->old, scratch, former.uuid);

        for (size_t j = 0; j < dns.count; j++) {
            struct mr_difference *difference = add_difference(f, "", dns.items[j], true);

            if (difference != NULL)
                difference->why = MR_WAS_DELETED | MR_WAS_TRACED;
        }
        mr_arena_reset(scratch);
    }
}

static void compare(struct reading *r)
{
    struct mr_full_job *f = r->f;
    struct mr_differences differences = {0};
    struct mr_arena scratch = {0};
    struct mr_error error = {0};

    if (f->outcome.whole)
        put_deletions(r);
    mr_store_fail_if(&r->new, r->arena.failed);
    if (!passes(f, mr_store_finish(&r->new, &error), &error)) {
        f->outcome.swept = false;
        return;
    }
    /* That is a loss of read rights, under which every group would seem to have lost its members.
     */
    if (!f->outcome.whole && r->new.counts[MR_USER] == 0)
        return;
    mr_store_compare(&f->old, &r->new, &differences);
    f->outcome.same = f->outcome.whole && !differences.other && differences.nodes.count == 0;
    f->differs_widely = f->followed && f->outcome.whole &&
                        (differences.other || differences.nodes.count > MANY_DIFFERENCES);
    for (size_t i = 0; i < differences.nodes.capacity && !f->differs_widely && !f->old.sql.failed;
         i++) {
        int64_t id;

        if (differences.nodes.slots[i] == NULL)
            continue;
        memcpy(&id, differences.nodes.slots[i]->key, sizeof id);
        describe_difference(r, &scratch, id);
        mr_arena_reset(&scratch);
    }
    if (!f->followed && r->complete[false] && r->complete[true] && f->after.count > 0)
        find_moved_and_deleted(r, &scratch);
    if (!f->differs_widely)
        passes(f, !r->new.sql.failed && !f->old.sql.failed,
               r->new.sql.failed ? &r->new.sql.error : &f->old.sql.error);
    mr_arena_free(&scratch);
    mr_map_free(&differences.nodes);
}

static void take_name(const char *key, const char *dn, bool is_user, void *context)
{
    struct reading *r = context;

    r->f->counts[is_user ? MR_USER : MR_TYPE]++;
    r->f->arena.failed |= mr_map_add(&r->names, key, strlen(key)) == NULL;
    if (mr_store_find(&r->f->old, key).kind == MR_ABSENT)
        add_difference(r->f, key, dn, is_user);
}

static void note_gone(const char *key, const char *dn, enum mr_kind kind, void *context)
{
    struct reading *r = context;

    if (r->complete[kind == MR_USER] && mr_map_find(&r->names, key, strlen(key)) == NULL)
        add_difference(r->f, key, dn, kind == MR_USER);
}

static void list_names(struct reading *r)
{
    struct mr_full_job *f = r->f;
    struct mr_error error = {0};

    for (int users = 1; users >= 0 && !r->server->connection.lost; users--) {
        r->users = users;
        r->complete[users] =
            passes(f, mr_fetch_names(r->server, users, take_name, r, &error), &error);
        check_counts(r, f->counts);
    }
    if (!f->arena.failed)
        mr_store_visit(&f->old, note_gone, r);
    passes(f, !f->old.sql.failed, &f->old.sql.error);
}

static void run(struct mr_job *job, struct mr_worker *worker)
{
    struct mr_full_job *f = (struct mr_full_job *)job;
    struct mr_connected_server *server = &worker->server;
    struct reading r = {f, server, .with_history = mr_lists_several(worker->config),
                        .wall = time(NULL)};
    struct mr_error error = {0};

    f->reached = mr_server_connect(server, worker->config, worker->uri, &f->error) &&
                 mr_read_position(server, &f->before, &f->error);
    if (f->reached) {
        f->dialect = server->layout.dialect;
        f->outcome.whole = true;
        if (!mr_count_kinds(&f->old_reader, r.old_counts))
            memset(r.old_counts, 0, sizeof r.old_counts);
        (f->names_only ? list_names : read_entries)(&r);
        f->lost = server->connection.lost ||
                  !passes(f, mr_read_position(server, &f->after, &error), &error);
    }
    mr_server_disconnect(server);
    mr_map_free(&r.names);
    if (f->reached && !f->names_only && !worker->stopping)
        compare(&r);
    mr_store_close(&r.new);
    passes(f, !f->arena.failed || mr_fail_memory(&error), &error);
    if (f->outcome.whole && f->followed && !f->outcome.same && !f->names_only)
        passes(f,
               mr_prepare_file(f->fd) ||
                   mr_fail_errno(&error, "cannot write %s, so the cache stays as it was", f->path),
               &error);
    for (enum mr_kind kind = MR_USER; kind < MR_KINDS; kind++)
        f->outcome.entries += f->counts[kind];
    mr_map_free(&r.histories);
    mr_arena_free(&r.arena);
    f->old_reader.settled = false; /* so that its connection is not kept */
    mr_cache_close(&f->old_reader);
    malloc_trim(0);
}

static void release(struct mr_job *job)
{
    struct mr_full_job *f = (struct mr_full_job *)job;

    if (f->fd >= 0) {
        unlink(f->path);
        close(f->fd);
    }
    mr_cache_close(&f->old_reader);
    mr_store_close(&f->old);
    mr_arena_free(&f->arena);
}

static bool prepare(struct mr_daemon *d, struct mr_full_job *f, const struct mr_sync_action *action,
                    struct mr_error *error)
{
    f->names_only = action->type == MR_LIST_NAMES;
    f->thorough = action->thorough;
    f->followed = action->server == d->machine.followed;
    f->accept_shrink = d->accept_shrink && f->followed;
    f->suspicion =
        f->followed ? mr_suspicion_of(&d->machine, action->server) : (struct mr_suspicion){0};
    /* An old cache that cannot be read is simply replaced. */
    mr_cache_open(&f->old_reader, d->config->cache_path, MR_NEVER, &f->old_error);
    mr_store_open_published(&f->old, d->config->cache_path);
    if (f->old_error.exhausted || f->old.sql.error.exhausted)
        return mr_fail_memory(error);
    (void)snprintf(f->path, sizeof f->path, "%s" SUFFIX "%zu", d->publisher->path, f->job.server);
    return f->names_only || (f->fd = mr_create_beside(d->publisher, f->path)) >= 0 ||
           mr_fail_errno(error, "cannot write %s, so the cache stays as it was", f->path);
}

void mr_start_full_read(struct mr_daemon *d, const struct mr_sync_action *action,
                        bool (*finish)(struct mr_job *, struct mr_daemon *))
{
    struct mr_server_threads *threads = mr_threads_of(d, action->server);
    struct mr_full_job *f = calloc(1, sizeof *f);
    struct mr_error error = {0};

    mr_fail_memory(&error);
    if (f != NULL) {
        f->job.run = run;
        f->job.finish = finish;
        f->job.release = release;
        f->job.server = (size_t)(threads - d->threads);
        f->fd = -1;
        if (prepare(d, f, action, &error) && mr_worker_give(&threads->lanes[MR_FULL_LANE], &f->job))
            return;
        mr_job_free(&f->job);
    }
    threads->why_refused = error;
    mr_tell(d, MR_READ_APPLIED, action->server, .lane = MR_FULL_LANE);
}

void mr_clear_full_reads(const struct mr_publisher *publisher)
{
    const char *slash = strrchr(publisher->path, '/');
    const char *name = slash != NULL ? slash + 1 : publisher->path;
    size_t length = strlen(name);
    struct dirent **files = NULL;

    for (int i = scandirat(publisher->folder, ".", &files, NULL, NULL); i-- > 0; free(files[i])) {
        const char *file = files[i]->d_name;

        if (strncmp(file, name, length) == 0 &&
            strncmp(file + length, SUFFIX, strlen(SUFFIX)) == 0 &&
            file[length + strlen(SUFFIX) + strspn(file + length + strlen(SUFFIX), "0123456789")] ==
                '\0')
            unlinkat(publisher->folder, file, 0);
    }
    free(files);
}
