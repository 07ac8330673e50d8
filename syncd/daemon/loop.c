#include "syncd/daemon/loop.h"

#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "directory/ldap/deadline.h"
#include "directory/ldap/servers.h"
#include "store/restrict.h"
#include "syncd/daemon/batch.h"
#include "syncd/daemon/draft.h"
#include "syncd/daemon/full_read.h"
#include "syncd/daemon/listen.h"
#include "syncd/daemon/process.h"
#include "syncd/daemon/report.h"

enum {
    SECOND = 1000,
    LARGE = 5000,                /* entries; a smaller directory is cheap to read at once */
    LONGEST_DELAY = 30 * SECOND, /* between two questions to DNS, while no server is of use */
};

struct loop {
    struct mr_daemon daemon;
    struct mr_service_run *run;
    struct mr_job *unfinished;
    int64_t check_at, resolved_at;
    bool hangup, fatal;
};

static void read_clocks(struct mr_machine *m)
{
    m->now = mr_clock();
    m->wall = time(NULL);
}

static void warn(struct mr_machine *m, const char *sentence)
{
    (void)m;
    mr_log(LOG_WARNING, "%s", sentence);
}

static const struct mr_host host = {mr_draft, mr_adopt_full_read, mr_release_full_read, warn};

static void act(struct mr_daemon *d, const struct mr_sync_action *action)
{
    switch (action->type) {
    case MR_START_FEED:
        mr_start_listening(d, action->server);
        break;
    case MR_STOP_FEED:
        mr_stop_listening(d, action->server);
        break;
    case MR_PING_FEED:
        mr_ping_feed(d, action->server);
        break;
    case MR_READ_ENTRIES:
        mr_start_batch(d, action);
        break;
    case MR_READ_ALL:
    case MR_LIST_NAMES:
        mr_start_full_read(d, action);
        break;
    case MR_PUBLISH:
        mr_publish(d, action);
        break;
    case MR_CONFIRM:
        mr_confirm_cache(d, action->confirmed);
        break;
    }
}

/* New results go first, so that a lock does not wait behind a long batch of groups. */
static void finish_jobs(struct loop *loop)
{
    struct mr_job *lists[] = {mr_jobs_take(&loop->daemon.results), loop->unfinished};

    loop->unfinished = NULL;
    for (size_t i = 0; i < 2; i++) {
        for (struct mr_job *job = lists[i], *next; job != NULL; job = next) {
            next = job->next;
            read_clocks(&loop->daemon.machine);
            if ((i == 0 || !loop->daemon.machine.dirty) && job->finish(job, &loop->daemon)) {
                mr_job_free(job);
            } else {
                job->next = loop->unfinished;
                loop->unfinished = job;
            }
        }
    }
}

struct resolving {
    struct mr_job job;
    struct mr_arena arena;
    struct mr_strings uris;
};

static void ask_dns(struct mr_job *job, struct mr_worker *worker)
{
    struct resolving *r = (struct resolving *)job;

    mr_servers(&worker->config->ldap, &r->arena, &r->uris, &(struct mr_error){0});
}

static bool take_dns(struct mr_job *job, struct mr_daemon *d)
{
    struct resolving *r = (struct resolving *)job;
    struct mr_strings in_use = {0};

    for (size_t i = 0; i < d->machine.count; i++)
        mr_strings_add(&r->arena, &in_use, d->machine.servers[i].uri);
    /* A shorter answer may only be a failure of DNS, which must not cost us a server that works. */
    d->servers_changed = mr_strings_among(&r->arena, &r->uris, &in_use, false).count > 0;
    d->chore_count--;
    return true;
}

static void release_dns(struct mr_job *job)
{
    mr_arena_free(&((struct resolving *)job)->arena);
}

static void look_for_servers(struct loop *loop)
{
    struct mr_daemon *d = &loop->daemon;
    const struct mr_machine *m = &d->machine;
    struct resolving *r;

    if (d->chore_count > 0 || !mr_lists_several(d->config) ||
        m->now - loop->resolved_at <
            ((mr_machine_troubles(m) & (MR_STARTING | MR_NO_SERVER | MR_READS_FAIL)) != 0
                 ? mr_earlier(LONGEST_DELAY, m->timing.poll)
                 : m->timing.reconcile) ||
        (r = calloc(1, sizeof *r)) == NULL)
        return;
    loop->resolved_at = m->now;
    r->job.run = ask_dns;
    r->job.finish = take_dns;
    r->job.release = release_dns;
    if (mr_worker_give(&d->chores, &r->job))
        d->chore_count++;
    else
        mr_job_free(&r->job);
}

static void check_surroundings(struct loop *loop)
{
    struct mr_daemon *d = &loop->daemon;
    struct mr_error error = {0};

    loop->check_at = d->machine.now + SECOND;
    /* Only systemd can make the folder again, and it does when it restarts us. */
    loop->fatal = !mr_heal(d, &error) && getenv("STATE_DIRECTORY") != NULL;
    mr_status_file_heal(&loop->run->status);
    look_for_servers(loop);
}

static void step(struct loop *loop)
{
    struct mr_daemon *d = &loop->daemon;
    struct mr_machine *m = &d->machine;
    struct mr_sync_action action;

    finish_jobs(loop);
    read_clocks(m);
    if (!m->once && m->now >= loop->check_at)
        check_surroundings(loop);
    for (; mr_machine_next(m, &action); read_clocks(m))
        act(d, &action);
    mr_update_listeners(d);
    /* The draft is made ahead of time, so that a revocation does not wait for it. */
    if (!d->has_draft && m->has_cache && !m->store_fails && m->followed != NULL &&
        m->followed->feed == MR_FEED_ON)
        mr_draft(m);
    m->dirty |= d->has_draft && d->draft.sql.failed;
    if (!m->once)
        mr_status_file_update(&loop->run->status, d);
}

static bool is_over(struct loop *loop)
{
    const struct mr_daemon *d = &loop->daemon;

    loop->hangup |= mr_process_take_hangup() && !d->machine.once;
    return loop->hangup || loop->fatal || d->servers_changed || mr_process_stopping() ||
           (d->machine.once && d->chore_count == 0 && mr_machine_is_done(&d->machine));
}

static bool begin(struct loop *loop, const struct mr_config *config, struct mr_error *error)
{
    struct mr_daemon *d = &loop->daemon;
    struct mr_machine *m = &d->machine;
    const struct mr_worker worker = {config, .results = &d->results};
    struct mr_strings uris;

    d->config = config;
    d->publisher = &loop->run->publisher;
    d->chores = worker;
    mr_use_keytab(&config->ldap);
    if (!mr_servers(&config->ldap, &d->arena, &uris, error))
        return false;
    d->threads = mr_arena_array(&d->arena, uris.count, sizeof *d->threads);
    m->servers = mr_arena_array(&d->arena, uris.count, sizeof *m->servers);
    if (d->arena.failed)
        return mr_fail_memory(error);
    for (m->count = 0; m->count < uris.count; m->count++) {
        struct mr_server_threads *threads = &d->threads[m->count];

        threads->feeder = worker;
        threads->feeder.uri = m->servers[m->count].uri = uris.items[m->count];
        for (enum mr_lane lane = MR_USER_LANE; lane < MR_LANES; lane++)
            threads->lanes[lane] = threads->feeder;
    }
    m->timing =
        (struct mr_timing){SECOND * config->heartbeat_interval, SECOND * config->poll_interval,
                           SECOND * config->reconcile_interval};
    m->host = &host;
    m->config = config;
    m->several = mr_lists_several(config);
    m->large = LARGE;
    m->accept_shrink = loop->run->accept_shrink;
    m->once = loop->run->once;
    m->never_push = config->follow == MR_FOLLOW_POLL;
    m->accept_rollback = loop->run->accept_rollback;
    if (getrandom(&m->random, sizeof m->random, GRND_NONBLOCK) != sizeof m->random)
        m->random = (uint64_t)getpid();
    read_clocks(m);
    loop->resolved_at = m->now;
    mr_recall_servers(d);
    return mr_load_cache(d, error);
}

static void end(struct loop *loop)
{
    struct mr_daemon *d = &loop->daemon;

    for (size_t i = 0; i < d->machine.count; i++) {
        mr_worker_stop(&d->threads[i].feeder);
        for (enum mr_lane lane = MR_USER_LANE; lane < MR_LANES; lane++)
            mr_worker_stop(&d->threads[i].lanes[lane]);
    }
    mr_worker_stop(&d->chores);
    for (struct mr_job *job = loop->unfinished, *next; job != NULL; job = next) {
        next = job->next;
        mr_job_free(job);
    }
    mr_jobs_close(&d->results);
    mr_drop_draft(d);
    if (d->published >= 0)
        close(d->published);
    mr_machine_free(&d->machine);
    mr_arena_free(&d->pins_arena);
    mr_arena_free(&d->arena);
}

/* Follows one list of servers. */
static bool follow(struct loop *loop, const struct mr_config *config)
{
    struct mr_daemon *d = &loop->daemon;
    struct mr_error error = {0};

    d->published = -1;

    bool ok = (mr_jobs_open(&d->results) || mr_fail_errno(&error, "cannot start")) &&
              begin(loop, config, &error);

    if (!ok) {
        mr_status_file_failure(&loop->run->status, error.text);
        for (int64_t until =
                 mr_clock() + mr_earlier(LONGEST_DELAY / 6, SECOND * config->poll_interval);
             !loop->run->once && mr_clock() < until && !is_over(loop);)
            mr_process_wait(-1, until);
    }
    for (bool over = !ok; !over;) {
        step(loop);
        if (!(over = is_over(loop)))
            mr_process_wait(d->results.fd,
                            loop->unfinished != NULL && !d->machine.dirty
                                ? 0
                                : mr_earlier(d->machine.wake_at, mr_clock() + SECOND));
    }
    if (ok) {
        loop->run->accept_shrink = d->machine.accept_shrink;
        loop->run->accept_rollback = d->machine.accept_rollback;
        ok = !d->machine.once || mr_status_file_update(&loop->run->status, d);
    }
    end(loop);
    return ok;
}

enum mr_ending mr_follow(struct mr_service_run *run, const struct mr_config *config)
{
    for (;;) {
        struct loop loop = {.run = run};
        bool ok = follow(&loop, config);

        if (loop.fatal || (run->once && !ok))
            return MR_ENDED_BADLY;
        if (run->once || mr_process_stopping())
            return MR_ENDED_WELL;
        if (loop.hangup)
            return MR_RELOAD;
    }
}
