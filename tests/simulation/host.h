/* The daemon, but for its I/O: it carries out the real machine's actions on the simulated servers
 * and files, and decides nothing. */
#ifndef MR_TESTS_SIMULATION_HOST_H
#define MR_TESTS_SIMULATION_HOST_H

#include "syncd/sync/machine.h"
#include "tests/simulation/files.h"
#include "tests/simulation/world.h"

/* The settings, in milliseconds. */
enum {
    HEARTBEAT = 10 * SECOND,
    POLL = 20 * SECOND,
    RECONCILE = 150 * SECOND,
    TIMEOUT = 5 * SECOND,
};

/* How the daemon is started. */
enum {
    ONCE = 1,
    ACCEPT_ROLLBACK = 2,
    ACCEPT_SHRINK = 4,
};

struct host {
    struct mr_machine machine;
    struct mr_server servers[SERVERS];
    struct server *listed[SERVERS]; /* for each of those */
    int first;                      /* the server with which `uri` begins */
    bool running, never_push, disk_full;
    int64_t large;
    int64_t clock;    /* by how many seconds it is wrong */
    int64_t slowness; /* how many times longer filters and full reads take than other reads */

    struct file *cache, *draft_file; /* NULL if there is none */
    struct mr_store published, draft;
    bool has_draft;
    int64_t confirmed;
    int64_t heard_at[SERVERS];
    int64_t full_reads, batches; /* that it has begun */
};

extern struct host host;

void create_host(void);
void destroy_host(void);
/* Kills the daemon if it runs, and starts it with the servers that are now listed. */
void start_daemon(unsigned options);
void kill_daemon(void);
/* Does all that is due by now. Returns when it next has something to do. */
int64_t run_daemon(void);

/* NULL if there is none. */
struct server *followed_server(void);
/* The machine's own account of a listed server. */
struct mr_server *view_of(const struct server *server);

#endif
