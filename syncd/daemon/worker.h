/* Threads that wait on servers, so that the main thread never does. Each has one connection, and
 * shares nothing but its jobs: a job belongs to the worker until it is posted back. */
#ifndef MR_SYNCD_DAEMON_WORKER_H
#define MR_SYNCD_DAEMON_WORKER_H

#include <pthread.h>
#include <stdatomic.h>

#include "syncd/source/server.h"

struct mr_daemon;
struct mr_worker;

/* The first member of a larger struct from calloc. */
struct mr_job {
    /* In the worker; NULL for a message that a worker makes itself. */
    void (*run)(struct mr_job *job, struct mr_worker *worker);
    /* Then in the main thread. It returns false to be called again, after whatever else has come.
     */
    bool (*finish)(struct mr_job *job, struct mr_daemon *daemon);
    void (*release)(struct mr_job *job); /* optional: frees what it owns */
    size_t server;                       /* its number in the list */
    atomic_bool cancelled;
    struct mr_job *next;
};

/* A list that one thread fills and another empties. */
struct mr_jobs {
    pthread_mutex_t lock;
    struct mr_job *first, *last;
    int fd; /* an eventfd that is readable while there are jobs */
};

bool mr_jobs_open(struct mr_jobs *jobs);
void mr_jobs_post(struct mr_jobs *jobs, struct mr_job *job);
/* All of them, oldest first. */
struct mr_job *mr_jobs_take(struct mr_jobs *jobs);
void mr_jobs_close(struct mr_jobs *jobs);
void mr_job_free(struct mr_job *job);

/* Start it zeroed, with the first three set. Its thread starts with its first job. */
struct mr_worker {
    const struct mr_config *config;
    const char *uri;
    struct mr_jobs *results;

    bool started;
    pthread_t thread;
    atomic_bool stopping;
    struct mr_jobs jobs;
    /* For its own thread. */
    struct mr_connected_server server;
    uint64_t context; /* at which it last read the password policies */
    uint64_t era;     /* the server's, when the connection was made */
};

/* False if no thread can be made; the job is still the caller's then. */
bool mr_worker_give(struct mr_worker *worker, struct mr_job *job);
/* Cuts its connection, so that the job under way ends soon. */
void mr_worker_interrupt(const struct mr_worker *worker);
/* Waits for it to end. */
void mr_worker_stop(struct mr_worker *worker);

#endif
