/* A host in the model: the daemon's real state machine, with a model of all that drives it. Its
 * cache has only whether each user is admitted. */
#ifndef MR_TESTS_SIMULATION_HOST_H
#define MR_TESTS_SIMULATION_HOST_H

#include "syncd/sync/machine.h"
#include "syncd/sync/proof.h"
#include "tests/simulation/world.h"

/* The defaults of syncd.conf, in milliseconds. */
enum {
    HEARTBEAT = 10000,
    POLL = 30000,
    RECONCILE = 3600000,
};

/* A position of the model's size. */
struct small_position {
    size_t count;
    struct mr_version last[ORIGINS];
};

struct row {
    bool present, on;
    int status; /* the change that it is as a result of */
    struct mr_history history;
    bool pinned, by_witness;
    size_t witness_count;
    struct mr_witness witnesses[SERVERS];
    int64_t pinned_since;
    struct small_position pin;
};

struct cache {
    bool exists;
    struct row rows[ENTRIES];
    struct small_position floor, applied;
    int source;
};

/* A read on its way. The server looks at each entry at a moment of its own. */
struct flight {
    bool running, thorough, limited, new_connection;
    int connection;
    int64_t step_at;
    int step;
    bool wanted[ENTRIES], seen[ENTRIES];
    unsigned why[ENTRIES];
    struct entry entries[ENTRIES];
    struct small_position before;
    struct mr_suspicion suspicion;
    struct row old[ENTRIES]; /* for a full read: the cache when it began */
};

struct feed {
    enum {
        NO_FEED,
        OPENING,
        OPEN
    } state;
    int connection;
    int64_t step_at, beat_at;
    unsigned pending[ENTRIES];
};

struct host {
    struct world *world;
    struct mr_machine machine;
    struct mr_server servers[SERVERS];
    struct cache cache, draft;
    int64_t confirmed;
    int64_t calm_since; /* it has been running, with room on its disk, since then */
    struct flight flights[SERVERS][MR_LANES];
    int connected[SERVERS][MR_LANES];
    struct feed feeds[SERVERS];
    /* Hears of each publication, before it replaces host->cache. */
    void (*publishing)(struct host *host);
};

/* It keeps its cache, and forgets all else. */
void start_host(struct host *host);
void host_hears(void *context, int server, int entry, enum deed deed);
/* Does all that is due. Returns when there is more to do. */
int64_t run_host(struct host *host);

#endif
