/* What the main thread has: the state machine, and the files and threads with which its actions are
 * carried out. */
#ifndef MR_SYNCD_DAEMON_DAEMON_H
#define MR_SYNCD_DAEMON_DAEMON_H

#include "store/publish.h"
#include "store/store.h"
#include "syncd/daemon/worker.h"
#include "syncd/source/feed.h"
#include "syncd/sync/machine.h"

/* The threads that talk to one server, and what they last reported. */
struct mr_server_threads {
    const char *uri;
    struct mr_worker lanes[MR_LANES], feeder;
    struct mr_job *feed; /* the job that keeps its feed open, if one is wanted */
    uint64_t feed_serial;
    /* For the status file. */
    enum mr_dialect dialect;
    enum mr_feed_kind feed_kind;
    struct mr_error why_unheard, why_refused, why_polled;
};

struct mr_daemon {
    const struct mr_config *config;
    struct mr_publisher *publisher;
    bool accept_shrink; /* until the first full read is taken */
    struct mr_machine machine;
    struct mr_server_threads *threads; /* for each of machine.servers */
    struct mr_jobs results;
    struct mr_worker chores; /* whatever takes long and needs no server */
    size_t chore_count;
    bool servers_changed; /* DNS names others now */

    struct mr_store draft;
    bool has_draft;
    uint64_t drafts_lost;
    struct mr_error why_unwritten;
    int published;      /* the cache, kept open so that it can be put back; or -1 */
    const char *source; /* the server that the cache is from, in words */
    bool replaced;      /* the draft is from a full read */
    int64_t counts[MR_KINDS];

    uint64_t context;       /* grows when password policies may have changed */
    uint64_t lists_changed; /* grows when the filters of a list change */
    /* The keys that entries lie beneath, and perhaps some more. It is empty until it is needed. */
    struct mr_map containers;
    int64_t last_sample;
    char *last_changed; /* the DN of the last entry that changed the cache */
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

/* Queues the read of an entry. */
static inline void mr_name_entry(struct mr_daemon *daemon, struct mr_server *server,
                                 enum mr_lane lane, const char *dn, unsigned why)
{
    mr_tell(daemon, MR_ENTRY_NAMED, server, lane,
            .change = {dn, why, .since = daemon->machine.now});
}

#endif
