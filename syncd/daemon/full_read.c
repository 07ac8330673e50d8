#include "syncd/daemon/full_read.h"

#include <dirent.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "directory/mapping/absences.h"
#include "directory/mapping/modules.h"
#include "lib/cache/problems.h"
#include "store/lookup.h"
#include "store/row.h"
#include "syncd/daemon/draft.h"
#include "syncd/source/entries.h"
#include "syncd/source/fetch.h"
#include "syncd/sync/comparison.h"

#define SUFFIX ".read"

enum {
    BATCH = 500
};

/* The machine may keep it for longer than its job lasts. */
struct full_read {
    struct mr_comparison comparison;
    struct mr_cache old_reader; /* these two are the same file */
    struct mr_store old;
    struct mr_error old_error;
    char path[PATH_MAX + 32]; /* of the new file, which is gone with this unless `fd` is -1 */
    int fd;
    enum mr_dialect dialect;
};

struct full_job {
    struct mr_job job;
    struct full_read *read; /* NULL once the machine has it */
};

struct reading {
    struct mr_comparison *c;
    struct mr_connected_server *server;
    struct mr_survey survey;
    struct mr_map uuids; /* the digests of those that were read, where there may be a proxy */
};

static bool may_be_proxy(const struct reading *r)
{
    return (r->server->layout.modules & MR_PROXIES) != 0;
}

static bool take_record(const struct mr_record *record, const struct mr_entry *entry, void *context,
                        struct mr_error *error)
{
    struct reading *r = context;
    struct mr_version versions[2] = {0};
    int64_t uuid = may_be_proxy(r) ? mr_record_uuid(record) : 0;

    if (uuid != 0 && mr_map_add(&r->uuids, &uuid, sizeof uuid) == NULL)
        return mr_fail_memory(error);
    if (record->facts.kind == MR_USER)
        mr_survey_user(&r->survey, entry);
    if (r->c->with_history) {
        versions[0] = mr_version_of(r->server, entry);
        versions[1] = mr_birth_of(r->server, entry);
    }
    mr_comparison_put(r->c, record, &versions[0], &versions[1]);
    return !r->c->new.sql.failed || mr_store_finish(&r->c->new, error);
}

/* No size limit keeps a server from showing the entries that we know of, one by one. */
static bool read_missed(struct reading *r, bool users)
{
    struct mr_strings missed = mr_comparison_missed(r->c, users);
    struct mr_error error = {0};
    bool ok = !r->c->arena.failed && !r->c->old->sql.failed;

    for (size_t next = 0; ok && next < missed.count;) {
        struct mr_arena arena = {0};
        struct mr_batch batch = {&arena,
                                 .items = mr_arena_array(&arena, BATCH, sizeof *batch.items)};

        for (; batch.items != NULL && batch.count < BATCH && next < missed.count; next += 2)
            batch.items[batch.count++] =
                (struct mr_wanted){missed.items[next], missed.items[next + 1], .as_user = users,
                                   .as_group = !users, .each_list = !users};
        ok = batch.items != NULL && mr_read_batch(r->server, &batch, &error);
        for (const struct mr_wanted *item = batch.items; ok && item < batch.items + batch.count;
             item++) {
            ok = !item->refused;
            if (item->record.facts.kind != MR_ABSENT)
                mr_comparison_put(r->c, &item->record, &item->version, &item->born);
        }
        mr_arena_free(&arena);
    }
    return ok;
}

/* Whether the read should have had this entry of the cache, and did not have it under a new DN. */
static bool has_vanished(const struct reading *r, bool users, const char *key)
{
    const struct mr_layout *layout = &r->server->layout;
    struct mr_arena scratch = {0};
    int64_t uuid = mr_store_get(r->c->old, &scratch, key).uuid_digest;

    mr_arena_free(&scratch);
    return mr_layout_covers(layout, users ? &layout->users : &layout->groups, mr_entry_key(key)) &&
           mr_map_find(&r->uuids, &uuid, sizeof uuid) == NULL;
}

/* Fails if what the read lacks may lie in a part of the tree that the server cannot reach. */
static bool check_missed(const struct reading *r, bool users, struct mr_error *error)
{
    struct mr_connected_server *server = r->server;

    if (r->c->accept_shrink || (!may_be_proxy(r) && server->referrals.count == 0))
        return true;

    struct mr_strings missed = mr_comparison_missed(r->c, users);
    struct mr_absence *absences = mr_arena_array(&r->c->arena, missed.count + 1, sizeof *absences);
    size_t count = 0;

    if (absences == NULL)
        return mr_fail_memory(error);
    for (size_t i = 0; i < missed.count; i += 2)
        if (has_vanished(r, users, missed.items[i + 1]))
            absences[count++] = (struct mr_absence){missed.items[i], .is_user = users};
    if (!mr_doubt_absences(&server->layout, &server->connection, absences, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (absences[i].doubt != NULL)
            return mr_fail(error,
                           "part of the directory may be out of reach, so the cache keeps it: the "
                           "read lacks %.200s, and %s; start the server that has it, or if the "
                           "loss is real run once with --accept-shrink",
                           absences[i].dn, absences[i].doubt);
    return true;
}

/* Returns whether each entry of the cache was put, or may be named as missing. One that is named is
 * read again, so a deletion within reach applies even while another part is out of reach. */
static bool read_class(struct reading *r, bool users)
{
    struct mr_comparison *c = r->c;
    const struct mr_connection *connection = &r->server->connection;
    struct mr_error error = {0};

    if (connection->lost || c->new.sql.failed)
        return false;
    if (!mr_comparison_check(c, mr_fetch_class(r->server, users, take_record, r, &error), &error))
        return c->thorough && !connection->lost && read_missed(r, users);
    mr_comparison_check(c, check_missed(r, users, &error), &error);
    return !connection->lost;
}

/* It goes on after a refusal, since whatever it does see may be a revocation. */
static void read_entries(struct reading *r)
{
    struct mr_comparison *c = r->c;
    struct mr_connection *connection = &r->server->connection;
    struct mr_error error = {0};

    mr_store_set_policy(&c->new, &r->server->layout.config->policy);
    mr_comparison_check(c, mr_fetch_context(r->server, &error), &error);
    for (int users = 1; users >= 0; users--)
        mr_comparison_end_class(c, users, read_class(r, users));
    mr_map_free(&r->uuids);
    if (c->counts[MR_USER] == 0 && !c->whole && connection->result == LDAP_SUCCESS &&
        !connection->lost)
        mr_check_aliases(&r->server->layout, connection, &c->error);
    mr_comparison_check(c, mr_store_notices(&c->new, &r->survey, &r->server->layout, &error),
                        &error);
    for (size_t i = 0; i < r->server->referrals.count; i++) {
        struct mr_text key = {0};

        mr_text_format(&key, "referral %s", r->server->referrals.items[i]);
        mr_store_set_meta(&c->new, mr_text_string(&key), "");
        mr_text_free(&key);
    }
}

static void take_name(const char *key, const char *dn, bool is_user, void *context)
{
    mr_comparison_put_name(context, key, dn, is_user);
}

static void list_names(struct reading *r)
{
    struct mr_error error = {0};

    for (int users = 1; users >= 0; users--)
        mr_comparison_end_class(
            r->c, users,
            !r->server->connection.lost &&
                mr_comparison_check(r->c, mr_fetch_names(r->server, users, take_name, r->c, &error),
                                    &error));
}

static void run(struct mr_job *job, struct mr_worker *worker)
{
    struct full_read *f = ((struct full_job *)job)->read;
    struct mr_comparison *c = &f->comparison;
    struct mr_connected_server *server = &worker->server;
    struct mr_error error = {0};
    bool reached = mr_server_connect(server, worker->config, worker->uri, &c->error) &&
                   mr_read_position(server, &c->before, &c->error);

    if (reached) {
        f->dialect = server->layout.dialect;
        if (!mr_count_kinds(&f->old_reader, c->old_counts))
            memset(c->old_counts, 0, sizeof c->old_counts);
        if (!c->names_only)
            mr_store_create(&c->new, f->path, f->old_reader.failed ? NULL : &f->old_reader);
        mr_comparison_begin(c);
        (c->names_only ? list_names : read_entries)(&(struct reading){c, .server = server});
    }
    c->lost = !reached || server->connection.lost ||
              !mr_comparison_check(c, mr_read_position(server, &c->after, &error), &error);
    mr_server_disconnect(server);
    if (reached && !worker->stopping)
        mr_comparison_end(c);
    mr_store_close(&c->new);
    if (c->whole && c->followed && !c->names_only && (!c->same || c->source != c->teller))
        mr_comparison_check(
            c,
            mr_prepare_file(f->fd) ||
                mr_fail_errno(&error, "cannot write %s, so the cache stays as it was", f->path),
            &error);
    f->old_reader.settled = false; /* so that its connection is not kept */
    mr_cache_close(&f->old_reader);
    malloc_trim(0);
}

void mr_release_full_read(struct mr_machine *machine, struct mr_comparison *comparison)
{
    struct full_read *f = (struct full_read *)comparison;

    (void)machine;
    if (f->fd >= 0) {
        unlink(f->path);
        close(f->fd);
    }
    mr_cache_close(&f->old_reader);
    mr_store_close(&f->old);
    mr_comparison_free(comparison);
    free(f);
}

void mr_adopt_full_read(struct mr_machine *machine, struct mr_comparison *comparison)
{
    struct mr_daemon *d = (struct mr_daemon *)machine;
    struct full_read *f = (struct full_read *)comparison;

    memcpy(d->counts, comparison->counts, sizeof d->counts);
    mr_draft_from(d, f->fd, f->path);
    f->fd = -1;
}

static void release(struct mr_job *job)
{
    struct full_read *f = ((struct full_job *)job)->read;

    if (f != NULL)
        mr_release_full_read(NULL, &f->comparison);
}

static bool finish(struct mr_job *job, struct mr_daemon *d)
{
    struct full_read *f = ((struct full_job *)job)->read;
    struct mr_comparison *c = &f->comparison;
    struct mr_server_threads *threads = &d->threads[job->server];

    ((struct full_job *)job)->read = NULL;
    if (!c->whole)
        threads->why_refused = c->error;
    threads->why_unheard = c->lost ? c->error : (struct mr_error){0};
    threads->dialect = c->lost ? threads->dialect : f->dialect;
    mr_apply_comparison(&d->machine, &d->machine.servers[job->server], c);
    return true;
}

static bool prepare(struct mr_daemon *d, struct full_read *f, const struct mr_server *server,
                    struct mr_error *error)
{
    f->comparison.old = &f->old;
    /* An old cache that cannot be read is simply replaced. */
    mr_cache_open(&f->old_reader, d->config->cache_path, MR_NEVER, &f->old_error);
    mr_store_open_published(&f->old, d->config->cache_path);
    if (f->old_error.exhausted || f->old.sql.error.exhausted)
        return mr_fail_memory(error);
    /* The file of an earlier read may still be waiting. */
    (void)snprintf(f->path, sizeof f->path, "%s" SUFFIX "%" PRIu64, d->publisher->path,
                   server->reads[MR_FULL_LANE].serial);
    return f->comparison.names_only || (f->fd = mr_create_beside(d->publisher, f->path)) >= 0 ||
           mr_fail_errno(error, "cannot write %s, so the cache stays as it was", f->path);
}

void mr_start_full_read(struct mr_daemon *d, const struct mr_sync_action *action)
{
    struct mr_server_threads *threads = mr_threads_of(d, action->server);
    struct full_job *job = calloc(1, sizeof *job);
    struct mr_error error = {0};

    mr_fail_memory(&error);
    if (job != NULL && (job->read = calloc(1, sizeof *job->read)) != NULL) {
        job->job.run = run;
        job->job.finish = finish;
        job->job.release = release;
        job->job.server = (size_t)(threads - d->threads);
        job->read->fd = -1;
        mr_plan_comparison(&d->machine, action, &job->read->comparison);
        if (prepare(d, job->read, action->server, &error) &&
            mr_worker_give(&threads->lanes[MR_FULL_LANE], &job->job))
            return;
    }
    if (job != NULL)
        mr_job_free(&job->job);
    /* The fault is this host's, and no server's. */
    mr_lose_draft(d, &error);
    action->server->reads[MR_FULL_LANE].running = false;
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
