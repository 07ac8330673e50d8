#include "syncd/daemon/worker.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "directory/ldap/deadline.h"

enum {
    INTERRUPT_EVERY = 5000000 /* nanoseconds, until a worker has ended */
};

bool mr_jobs_open(struct mr_jobs *jobs)
{
    *jobs =
        (struct mr_jobs){PTHREAD_MUTEX_INITIALIZER, .fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    return jobs->fd >= 0;
}

void mr_jobs_post(struct mr_jobs *jobs, struct mr_job *job)
{
    job->next = NULL;
    pthread_mutex_lock(&jobs->lock);

    bool was_empty = jobs->first == NULL;

    *(was_empty ? &jobs->first : &jobs->last->next) = job;
    jobs->last = job;
    pthread_mutex_unlock(&jobs->lock);
    if (was_empty)
        eventfd_write(jobs->fd, 1);
}

struct mr_job *mr_jobs_take(struct mr_jobs *jobs)
{
    eventfd_t count;

    eventfd_read(jobs->fd, &count);
    pthread_mutex_lock(&jobs->lock);

    struct mr_job *first = jobs->first;

    jobs->first = NULL;
    pthread_mutex_unlock(&jobs->lock);
    return first;
}

void mr_job_free(struct mr_job *job)
{
    if (job->release != NULL)
        job->release(job);
    free(job);
}

void mr_jobs_close(struct mr_jobs *jobs)
{
    for (struct mr_job *job = mr_jobs_take(jobs), *next; job != NULL; job = next) {
        next = job->next;
        mr_job_free(job);
    }
    close(jobs->fd);
}

static void *work(void *context)
{
    struct mr_worker *worker = context;

    while (!worker->stopping) {
        poll(&(struct pollfd){.fd = worker->jobs.fd, .events = POLLIN}, 1, -1);
        for (struct mr_job *job = mr_jobs_take(&worker->jobs), *next; job != NULL; job = next) {
            next = job->next;
            if (!worker->stopping)
                job->run(job, worker);
            mr_jobs_post(worker->results, job);
        }
    }
    mr_server_disconnect(&worker->server);
    mr_deadline_release();
    return NULL;
}

/* Signals are the main thread's, except the one that cuts a connection. */
static bool start(struct mr_worker *worker)
{
    sigset_t others;
    sigset_t before;

    if (!mr_jobs_open(&worker->jobs))
        return false;
    sigfillset(&others);
    sigdelset(&others, SIGALRM);
    pthread_sigmask(SIG_SETMASK, &others, &before);
    worker->started = pthread_create(&worker->thread, NULL, work, worker) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!worker->started)
        mr_jobs_close(&worker->jobs);
    return worker->started;
}

bool mr_worker_give(struct mr_worker *worker, struct mr_job *job)
{
    if (!worker->started && !start(worker))
        return false;
    mr_jobs_post(&worker->jobs, job);
    return true;
}

void mr_worker_interrupt(const struct mr_worker *worker)
{
    if (worker->started)
        pthread_kill(worker->thread, SIGALRM);
}

void mr_worker_stop(struct mr_worker *worker)
{
    if (!worker->started)
        return;
    worker->stopping = true;
    eventfd_write(worker->jobs.fd, 1);
    /* One interruption could come between two connections. */
    while (pthread_tryjoin_np(worker->thread, NULL) != 0) {
        nanosleep(&(struct timespec){.tv_nsec = INTERRUPT_EVERY}, NULL);
        mr_worker_interrupt(worker);
    }
    mr_jobs_close(&worker->jobs);
    worker->started = false;
}
