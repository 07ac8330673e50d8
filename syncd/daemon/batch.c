#include "syncd/daemon/batch.h"

#include <stdlib.h>

#include "directory/ldap/deadline.h"
#include "syncd/source/entries.h"

enum {
    TURN = 20 /* milliseconds */
};

struct mr_batch_job {
    struct mr_job job;
    enum mr_lane lane;
    struct mr_arena arena;
    struct mr_batch batch;
    uint64_t era, context; /* the machine's when it was made; a context of 0 needs no policies */

    bool ok;
    struct mr_error error;
    enum mr_dialect dialect;
    struct mr_position before, after;
};

static bool connect_and_read(struct mr_batch_job *b, struct mr_worker *worker, bool few_at_once)
{
    struct mr_connected_server *server = &worker->server;

    if (worker->era != b->era)
        mr_server_disconnect(server);
    if (server->connection.ld == NULL) {
        b->batch.before = &b->before;
        worker->era = b->era;
        worker->context = 0;
        if (!mr_server_connect(server, worker->config, worker->uri, &b->error) ||
            !mr_read_position(server, &b->before, &b->error))
            return false;
        server->connection.few_at_once = few_at_once;
    }
    b->dialect = server->layout.dialect;
    if (b->context != 0 && worker->context != b->context) {
        if (!mr_server_refresh(server, &b->error))
            return false;
        worker->context = b->context;
    }
    return mr_read_batch(server, &b->batch, &b->error);
}

/* Servers and firewalls close a connection that is idle, or that has too many requests waiting.
 * Neither is a reason to give the server up. */
static void run(struct mr_job *job, struct mr_worker *worker)
{
    struct mr_batch_job *b = (struct mr_batch_job *)job;

    for (int attempt = 0; !b->ok && !worker->stopping; attempt++) {
        b->ok = connect_and_read(b, worker, attempt > 1);

        bool hopeless = worker->server.connection.result == LDAP_TIMEOUT ||
                        worker->server.layout.config == NULL || attempt == 2 ||
                        (b->batch.before != NULL && b->batch.count == 0);

        if (!b->ok)
            mr_server_disconnect(&worker->server);
        if (hopeless)
            break;
    }
}

static void release(struct mr_job *job)
{
    mr_arena_free(&((struct mr_batch_job *)job)->arena);
}

/* A long batch of groups takes turns with whatever else has come. */
static bool finish(struct mr_job *job, struct mr_daemon *d)
{
    struct mr_batch_job *b = (struct mr_batch_job *)job;
    struct mr_server *server = &d->machine.servers[job->server];
    struct mr_server_threads *threads = &d->threads[job->server];
    int64_t until = mr_clock() + TURN;

    threads->why_unheard = b->ok ? (struct mr_error){0} : b->error;
    if (!b->ok) {
        mr_tell(d, MR_READ_FAILED, server, .lane = b->lane);
        return true;
    }
    threads->dialect = b->dialect;
    while (!mr_apply_batch(&d->machine, server, b->lane, &b->batch))
        if (b->lane != MR_USER_LANE && mr_clock() >= until)
            return false;
    return true;
}

void mr_start_batch(struct mr_daemon *d, const struct mr_sync_action *action)
{
    struct mr_server_threads *threads = mr_threads_of(d, action->server);
    struct mr_batch_job *b = calloc(1, sizeof *b);

    if (b != NULL) {
        b->job.run = run;
        b->job.finish = finish;
        b->job.release = release;
        b->job.server = (size_t)(threads - d->threads);
        b->lane = action->lane;
        b->batch = (struct mr_batch){&b->arena, .position = &b->after};
        mr_plan_batch(&d->machine, action, &b->batch);
        b->era = action->server->era;
        b->context =
            action->server->role != MR_STANDBY || b->batch.count > 0 ? d->machine.context : 0;
        if (mr_worker_give(&threads->lanes[action->lane], &b->job))
            return;
        mr_job_free(&b->job);
    }
    mr_fail_memory(&threads->why_unheard);
    mr_tell(d, MR_READ_FAILED, action->server, .lane = action->lane);
}
