#include "authd/dispatcher.h"

#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "authd/process.h"
#include "authd/protocol/message.h"
#include "authd/queue.h"
#include "authd/worker.h"
#include "directory/ldap/deadline.h"
#include "directory/ldap/tls.h"
#include "lib/base/file_status.h"

enum {
    WORKERS = MR_MAX_SERVED + 2, /* a probe and a sweep take no caller's place */
    ACCEPTS_IN_A_ROW = 16,
    /* In milliseconds. */
    IDLE_CALLER = 5000,
    IDLE_WORKER = 30000, /* shorter than a firewall remembers its connection to the server */
    BETWEEN_PROBES = 500,
    BETWEEN_SWEEPS = 600000,
    LAST_CALLERS = 5000, /* well within the time for which a new caller waits for the next daemon */
};

struct worker {
    enum {
        ABSENT,
        RESTING,
        SERVING,
        PROBING,
        SWEEPING
    } state;
    int channel;
    struct mr_caller *caller;
    int64_t rests_since;
    bool outdated; /* it has an earlier configuration */
};

struct dispatcher {
    int listener;
    struct mr_authd_setup *setup;
    const char *config_path;
    struct stat config_status;
    struct mr_callers callers;
    struct worker workers[WORKERS];
    struct mr_ailing ailing;
    int64_t next_probe, next_sweep;
};

static volatile sig_atomic_t stopping;

static void on_stop(int number)
{
    (void)number;
    stopping = 1;
}

/* A worker ends when its channel closes. */
static void dismiss(struct worker *worker)
{
    if (worker->caller != NULL)
        mr_caller_drop(worker->caller);
    close(worker->channel);
    *worker = (struct worker){.state = ABSENT};
}

static void close_all(struct dispatcher *d)
{
    close(d->listener);
    for (size_t i = 0; i < WORKERS; i++)
        if (d->workers[i].state != ABSENT)
            dismiss(&d->workers[i]);
    for (size_t i = 0; i < MR_MAX_CALLERS; i++)
        if (d->callers.items[i].state != MR_CALLER_GONE)
            mr_caller_drop(&d->callers.items[i]);
}

static bool hire(struct dispatcher *d, struct worker *worker)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    mr_prepare_tls(&d->setup->config.ldap);

    pid_t pid = fork();

    if (pid == 0) {
        close(ends[0]);
        close_all(d);
        prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0);
        mr_work(ends[1], d->setup);
        _exit(0);
    }
    close(ends[1]);
    if (pid < 0)
        close(ends[0]);
    else
        *worker = (struct worker){.state = RESTING, .channel = ends[0]};
    return pid > 0;
}

static struct worker *first_that_is(struct dispatcher *d, unsigned state)
{
    for (size_t i = 0; i < WORKERS; i++)
        if (d->workers[i].state == state)
            return &d->workers[i];
    return NULL;
}

static bool assign(struct dispatcher *d, unsigned state, struct mr_caller *caller)
{
    struct worker *worker = first_that_is(d, RESTING);
    const struct mr_auth_job job = {
        .type = state == SERVING   ? MR_JOB_SERVE
                : state == PROBING ? MR_JOB_PROBE
                                   : MR_JOB_SWEEP,
        .caller = caller != NULL ? caller->uid : 0,
        .deadline = caller != NULL && caller->deadline != 0
                        ? caller->deadline
                        : mr_clock() + 1000 * d->setup->config.password_timeout,
        .none_answers = caller != NULL && caller->none_answers,
        .ailing = d->ailing,
    };

    if (worker == NULL && ((worker = first_that_is(d, ABSENT)) == NULL || !hire(d, worker))) {
        mr_authd_log(LOG_ERR, "cannot start a worker: out of processes, descriptors or memory");
        return false;
    }
    if (!mr_job_send(worker->channel, &job, caller != NULL ? caller->fd : -1)) {
        dismiss(worker);
        return false;
    }
    worker->state = state;
    worker->caller = caller;
    if (caller != NULL) {
        caller->state = MR_CALLER_SERVED;
        caller->deadline = job.deadline;
    }
    return true;
}

static void note_news(struct dispatcher *d, const struct mr_server_news *news)
{
    static const char *const sentences[] = {
        [MR_SERVER_WELL] = "is in use again",
        [MR_SERVER_STALLED] = "left a password unanswered; it is now tried last",
        [MR_SERVER_SILENT] = "does not answer; no login will wait for it until it does",
    };

    if (mr_health_of(&d->ailing, news->uri) != news->health)
        mr_authd_log(news->health == MR_SERVER_WELL ? LOG_INFO : LOG_WARNING, "%s %s", news->uri,
                     sentences[news->health]);
    mr_ailing_update(&d->ailing, news);
}

/* Only a worker's own word puts a caller back in the queue. After a crash, nobody knows whether the
 * password was sent. */
static void hear(struct dispatcher *d, struct worker *worker)
{
    struct mr_job_report report;

    if (recv(worker->channel, &report, sizeof report, MSG_DONTWAIT) != sizeof report) {
        dismiss(worker);
        return;
    }
    if (report.news.uri[0] != '\0' && !worker->outdated)
        note_news(d, &report.news);
    if (report.progress == MR_JOB_GOES_ON)
        return;
    if (worker->caller != NULL && report.progress == MR_JOB_GIVEN_UP) {
        worker->caller->state = MR_CALLER_WAITING;
        worker->caller->none_answers = report.none_answers;
    } else if (worker->caller != NULL) {
        mr_caller_drop(worker->caller);
    }
    worker->caller = NULL;
    worker->state = RESTING;
    worker->rests_since = mr_clock();
    if (report.progress == MR_JOB_GIVEN_UP)
        dismiss(worker);
}

static void reload_if_changed(struct dispatcher *d)
{
    struct stat status = {0};
    struct mr_config fresh;
    struct mr_error error = {0};

    if (stat(d->config_path, &status) != 0 || mr_is_unchanged(&status, &d->config_status))
        return;
    d->config_status = status;
    if (!mr_config_load(&fresh, d->config_path, true, &error)) {
        mr_authd_log(LOG_ERR, "keeping the old configuration: %s", error.text);
        mr_config_free(&fresh);
        return;
    }
    mr_config_free(&d->setup->config);
    d->setup->config = fresh;
    d->ailing.count = 0;
    d->next_sweep = 0;
    for (size_t i = 0; i < WORKERS; i++)
        d->workers[i].outdated = d->workers[i].state != ABSENT;
}

static void accept_some(struct dispatcher *d)
{
    const struct mr_reply wait = {.type = MR_REPLY_WAIT,
                                  .seconds = d->setup->config.password_timeout};
    struct mr_packet packet;

    mr_reply_encode(&wait, &packet);
    for (int i = 0; i < ACCEPTS_IN_A_ROW; i++) {
        int fd = accept4(d->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        struct ucred peer;
        socklen_t size = sizeof peer;

        if (fd < 0)
            return;
        if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
            send(fd, packet.bytes, packet.length, MSG_NOSIGNAL) >= 0)
            mr_callers_add(&d->callers, fd, peer.uid, mr_clock());
        else
            close(fd);
    }
}

static void do_what_is_due(struct dispatcher *d)
{
    int64_t now = mr_clock();

    for (struct worker *w = d->workers; w < d->workers + WORKERS; w++)
        if (w->state == RESTING && (w->outdated || now - w->rests_since > IDLE_WORKER))
            dismiss(w);
    for (struct mr_caller *c = d->callers.items; c < d->callers.items + MR_MAX_CALLERS; c++)
        if (c->state == MR_CALLER_IDLE && now - c->arrived > IDLE_CALLER)
            mr_caller_drop(c);
    for (struct mr_caller *next; (next = mr_callers_next(&d->callers)) != NULL;)
        if (!assign(d, SERVING, next))
            mr_caller_drop(next);
    if (mr_first_silent(&d->ailing) != NULL && now >= d->next_probe && !first_that_is(d, PROBING)) {
        d->next_probe = now + BETWEEN_PROBES;
        assign(d, PROBING, NULL);
    }
    if (now >= d->next_sweep && !first_that_is(d, SWEEPING)) {
        d->next_sweep = now + BETWEEN_SWEEPS;
        assign(d, SWEEPING, NULL);
    }
}

static void await_events(struct dispatcher *d, const sigset_t *mask)
{
    struct pollfd fds[1 + WORKERS + MR_MAX_CALLERS] = {{d->listener, POLLIN, 0}};
    struct pollfd *of_workers = fds + 1;
    struct pollfd *of_callers = of_workers + WORKERS;
    bool is_busy = mr_first_silent(&d->ailing) != NULL;

    for (size_t i = 0; i < WORKERS; i++) {
        const struct worker *w = &d->workers[i];

        of_workers[i] = (struct pollfd){w->state == ABSENT ? -1 : w->channel, POLLIN, 0};
        is_busy |= w->state != ABSENT;
    }
    /* A caller who is waiting is watched only for hanging up. */
    for (size_t i = 0; i < MR_MAX_CALLERS; i++) {
        const struct mr_caller *c = &d->callers.items[i];
        bool idle = c->state == MR_CALLER_IDLE;

        of_callers[i] = (struct pollfd){idle || c->state == MR_CALLER_WAITING ? c->fd : -1,
                                        idle ? POLLIN : 0, 0};
        is_busy |= idle;
    }

    int64_t rest = is_busy ? 0 : (d->next_sweep - mr_clock()) / 1000;

    if (ppoll(fds, sizeof fds / sizeof *fds,
              &(struct timespec){.tv_sec = rest < 1 ? 1 : (time_t)rest}, mask) < 0)
        return;
    reload_if_changed(d);
    for (size_t i = 0; i < MR_MAX_CALLERS; i++) {
        if (of_callers[i].revents == POLLIN)
            d->callers.items[i].state = MR_CALLER_WAITING;
        else if (of_callers[i].revents != 0)
            mr_caller_drop(&d->callers.items[i]);
    }
    for (size_t i = 0; i < WORKERS; i++)
        if (of_workers[i].revents != 0)
            hear(d, &d->workers[i]);
    if (fds[0].revents != 0)
        accept_some(d);
}

static bool has_callers(const struct dispatcher *d)
{
    for (size_t i = 0; i < MR_MAX_CALLERS; i++)
        if (d->callers.items[i].state != MR_CALLER_GONE)
            return true;
    return false;
}

/* So a restart fails no login: these callers get their verdicts, and later ones wait in the socket
 * that systemd keeps open. */
static void serve_last_callers(struct dispatcher *d, const sigset_t *mask)
{
    const int64_t end = mr_clock() + LAST_CALLERS;

    close(d->listener);
    d->listener = -1;
    for (do_what_is_due(d); has_callers(d) && mr_clock() < end; do_what_is_due(d))
        await_events(d, mask);
}

void mr_dispatch(int listener, struct mr_authd_setup *setup, const char *config_path)
{
    struct dispatcher d = {.listener = listener, .setup = setup, .config_path = config_path};
    sigset_t stops;
    sigset_t none;

    sigemptyset(&none);
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    sigprocmask(SIG_SETMASK, &stops, NULL);
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = on_stop}, NULL);
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_stop}, NULL);
    sigaction(SIGHUP, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
    /* So the kernel reaps the workers. */
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
    reload_if_changed(&d);
    while (!stopping) {
        do_what_is_due(&d);
        await_events(&d, &none);
    }
    serve_last_callers(&d, &none);
    close_all(&d);
}
