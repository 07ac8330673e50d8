/* The state machine that follows a directory. Events go in, and actions come out; whoever drives it
 * does all the I/O. A read goes like this:
 *
 *   action MR_READ_..., then event MR_READ_FAILED or MR_READ_ENDED;
 *   after the second, proof.h rules on each entry that was read, and event MR_READ_APPLIED follows.
 */
#ifndef MR_SYNCD_SYNC_MACHINE_H
#define MR_SYNCD_SYNC_MACHINE_H

#include "syncd/sync/state.h"

enum mr_event_type {
    MR_FEED_STARTED,  /* with `at`, and blind if it will not name deletions */
    MR_FEED_ANSWERED, /* a heartbeat, which was sent `at` */
    MR_FEED_REFUSED,  /* the server will not push */
    MR_FEED_HUNG,     /* and trying again would cost it dearly */
    MR_FEED_LOST,     /* it ended, or could not connect */
    MR_ENTRY_NAMED,   /* with `change` and `lane` */
    MR_ENTRY_MOVED, /* with `change`: it came or went, so the server may yet edit groups silently */
    MR_NAMES_IN_DOUBT, /* some entry may be gone, and we cannot tell which */
    MR_CHANGE_UNNAMED, /* anything may have changed since `at` */
    MR_READ_ENDED,     /* with `lane` and `after`; with `before` if it made a new connection */
    MR_READ_FAILED,    /* with `lane`: the server could not be reached, or stopped answering */
    MR_READ_DROPPED,   /* with `lane`: through no fault of the server */
    MR_READ_APPLIED,   /* with `lane`, and on the full lane with `outcome` */
    MR_PUBLISHED,
    MR_STORE_FAILED, /* whatever was not published is lost */
    MR_CACHE_LOST,
    MR_PINS_COUNTED, /* with `count`, and in `at` when the oldest was made */
};

/* What became of a full read. */
struct mr_full_outcome {
    bool whole;    /* it was complete, and passed the guard against shrinking */
    bool swept;    /* whole or not, it looked at every entry of the cache */
    bool same;     /* it is whole, and equals the cache */
    bool taken;    /* the draft now equals it, but for the entries that were queued */
    bool replaced; /* for that, the draft had to be replaced */
    int64_t entries;
    struct mr_version newest;
};

struct mr_event {
    enum mr_event_type type;
    struct mr_server *server;
    enum mr_lane lane;
    struct mr_change change;
    const struct mr_position *before, *after;
    int64_t at, count;
    bool blind;
    struct mr_full_outcome outcome;
};

enum mr_action_type {
    MR_START_FEED,
    MR_STOP_FEED,
    MR_READ_ENTRIES, /* those in the lane's `changes`, and the position; there may be none */
    MR_READ_ALL,
    MR_LIST_NAMES,
    MR_PUBLISH, /* with machine->floor; answer with MR_PUBLISHED or MR_STORE_FAILED */
    MR_CONFIRM,
    MR_REVIEW_PINS, /* call mr_review_pin on each; answer with MR_PINS_COUNTED */
};

struct mr_sync_action {
    enum mr_action_type type;
    struct mr_server *server;
    enum mr_lane lane;
    bool sample;   /* read some users too that nothing has named */
    bool thorough; /* if a limit cuts the read short, read the cache's other entries one by one */
    int64_t confirmed; /* the directory was as the cache says at this time; or MR_LONG_AGO */
};

/* Set machine->now and machine->wall before any call. */
void mr_machine_start(struct mr_machine *machine);
void mr_machine_free(struct mr_machine *machine);

void mr_machine_handle(struct mr_machine *machine, const struct mr_event *event);
/* False if there is nothing to do until machine->wake_at or the next event. */
bool mr_machine_next(struct mr_machine *machine, struct mr_sync_action *action);

enum mr_sync_condition {
    MR_STARTING,
    MR_STORE_FAILS,
    MR_NO_SERVER,  /* none answers, or none has all that the cache has */
    MR_READS_FAIL, /* the followed server gives no whole read */
    MR_READ_OWED,
    MR_CHANGES_OWED, /* for longer than they should take */
    MR_BEHIND,       /* the followed server lacks what another, or the cache, has */
    MR_IN_STEP,
};

enum mr_sync_condition mr_machine_condition(const struct mr_machine *machine);
/* Since when something has been waiting to be applied, or MR_NEVER. */
int64_t mr_machine_waiting_since(const struct mr_machine *machine);
/* Whether the server is followed, and no read of it that could alter an entry is owed or running.
 */
bool mr_machine_is_level(const struct mr_machine *machine, const struct mr_server *server);
/* Whether a single run has nothing left to do. */
bool mr_machine_is_done(const struct mr_machine *machine);

#endif
