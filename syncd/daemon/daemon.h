/* What the main thread has: the state machine, and the files and threads with which its actions are
 * carried out. */
#ifndef MR_SYNCD_DAEMON_DAEMON_H
#define MR_SYNCD_DAEMON_DAEMON_H

#include "store/publish.h"
#include "store/store.h"
#include "syncd/daemon/worker.h"
#include "syncd/source/feed.h"
#include "syncd/sync/machine.h"
#include "syncd/sync/pins.h"

/* The threads that talk to one server, and what they last reported. */
struct mr_server_threads {
    struct mr_worker lanes[MR_LANES], feeder;
    struct mr_job *feed; /* the job that keeps its feed open, if one is wanted */
    uint64_t feed_serial;
    /* For the status file. */
    enum mr_dialect dialect;
    enum mr_feed_kind feed_kind;
    struct mr_error why_unheard, why_refused, why_polled;
};

struct mr_daemon {
    struct mr_machine machine; /* first, so that the machine's calls can find the rest */
    const struct mr_config *config;
    struct mr_publisher *publisher;
    struct mr_server_threads *threads; /* for each of machine.servers */
    struct mr_jobs results;
    struct mr_worker chores; /* whatever takes long and needs no server */
    size_t chore_count;
    bool servers_changed; /* DNS names others now */

    struct mr_store draft;
    bool has_draft;
    struct mr_error why_unwritten;
    int published; /* the cache, kept open so that it can be put back; or -1 */
    bool replaced; /* the draft is from a full read */
    int64_t counts[MR_KINDS];
    struct mr_pins pins; /* those of the published cache */
    struct mr_arena pins_arena;
    struct mr_arena arena;
};

static inline struct mr_server_threads *mr_threads_of(const struct mr_daemon *daemon,
                                                      const struct mr_server *server)
{
    return &daemon->threads[server - daemon->machine.servers];
}

/* Seconds since 1970, for a time of the machine's; and the other way. */
static inline int64_t mr_wall_of(const struct mr_machine *machine, int64_t at)
{
    return machine->wall - (machine->now - at) / 1000;
}

static inline int64_t mr_time_of(const struct mr_machine *machine, int64_t wall)
{
    return machine->now - 1000 * (machine->wall - wall);
}

#define mr_tell(daemon, ...) \
    mr_machine_handle(&(daemon)->machine, &(struct mr_event){.type = __VA_ARGS__})

#endif
