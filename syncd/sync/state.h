/* What the state machine knows. It has no socket, clock or SQL: machine.h has the events that
 * change it and the actions that it asks for. Times are milliseconds that never step back. */
#ifndef MR_SYNCD_SYNC_STATE_H
#define MR_SYNCD_SYNC_STATE_H

#include "lib/base/times.h"
#include "syncd/sync/position.h"
#include "syncd/sync/queue.h"

#define MR_LONG_AGO (MR_ALWAYS / 2)

/* Whether a server answers our reads. */
enum mr_link_state {
    MR_UNTRIED,
    MR_HEARD,
    MR_UNHEARD
};

/* What we take from a server. */
enum mr_server_role {
    MR_STANDBY,  /* only its position */
    MR_LISTENED, /* whatever takes access away */
    MR_FOLLOWED, /* everything; there is at most one such server */
};

enum mr_feed_state {
    MR_FEED_OFF,
    MR_FEED_STARTING, /* a full read waits for it, so that no change falls between the two */
    MR_FEED_ON,
    MR_FEED_FAILED, /* the server is polled meanwhile */
    MR_FEED_RETRYING,
};

/* Each server has three connections for reads, so that no read waits behind a longer kind. */
enum mr_lane {
    MR_QUICK_LANE, /* users, and the position */
    MR_SLOW_LANE,  /* groups, filters and containers */
    MR_FULL_LANE,  /* everything */
    MR_LANES
};

enum {
    MR_RECHECKS = 4
};

/* One read on one lane. */
struct mr_read {
    bool running;
    bool names_only, thorough; /* on the full lane; see struct mr_sync_action */
    int64_t began;
    int64_t since; /* on the full lane: the gap that it is to close */
    uint64_t serial;
    uint64_t term; /* the server's when it began, if it was followed; otherwise 0 */
    uint64_t era;  /* the server's when it began */
    struct mr_queue changes;
    struct mr_position before,
        after;                 /* the server had at least the first, and at most the second */
    struct mr_position undone; /* what it had before, if it went back in time during the read */
};

/* What the machine knows of one server, and the reads that it owes there. */
struct mr_server {
    enum mr_link_state link;
    enum mr_server_role role;
    enum mr_feed_state feed;
    uint64_t term; /* differs each time that it is followed anew */
    uint64_t era;  /* differs each time that it goes back in time */

    struct mr_position position;
    int64_t position_at;      /* when that was last asked for */
    int64_t moved_at;         /* when it last changed */
    struct mr_version newest; /* of the entries in its last full read */
    struct mr_position goal;  /* what the other servers had at behind_since, which it lacks */
    int64_t behind_since;
    bool examined; /* it is unheard, and all that we know it to have was looked at */
    bool needed;   /* it is listened to, and may have a change that the followed server lacks */
    int64_t listen_until;

    int64_t ask_at, link_delay, sampled_at;
    int64_t feed_at, feed_delay, feed_began;
    /* The full read waits for a position from a read after this one; see resume.h. */
    bool may_resume;
    uint64_t resume_serial;
    bool feed_unreachable, feed_misses_deletions;
    int64_t alive_at; /* every change before this has been named, unless there is a gap */

    /* Since when changes may have gone unnamed. A full read closes the first, and listing every
     * DN the second. */
    int64_t gap_since, names_since;
    int64_t gap_noticed;
    bool unswept; /* since the gap opened, no read has looked at every entry of the cache */
    int64_t swept_at;
    int64_t read_at, list_at, rest_until, read_delay;
    int64_t settling; /* if not 0, full reads repeat, ever more slowly, until two agree */
    bool reads_fail;

    struct mr_queue waiting[MR_FULL_LANE];
    struct mr_queue unpublished;
    struct mr_queue rechecks[MR_RECHECKS];
    struct mr_read reads[MR_LANES];
};

struct mr_timing {
    int64_t heartbeat, poll, reconcile;
};

struct mr_machine {
    /* Set these before mr_machine_start. */
    struct mr_timing timing;
    struct mr_server *servers; /* zeroed, in the order of the configuration */
    size_t count;
    bool once; /* no feed, and nothing is tried twice */
    bool never_push;
    bool accept_rollback; /* until the first full read is taken */
    uint64_t random;      /* a seed */
    bool has_cache;
    /* The cache has no change beyond `floor`, so a server that covers it undoes nothing. It has
     * every change within `applied`. `source` last gave to it, and is NULL if that is not listed.
     */
    struct mr_position floor, applied;
    struct mr_server *source;

    int64_t now, wall; /* the second in seconds since 1970 */
    int64_t wake_at, started_at;
    struct mr_server *followed;
    int64_t trouble_since; /* no server is followed, or the followed one fails */
    int64_t went_back_at;
    bool switched;    /* the followed server is not the source, and has not been read in full */
    bool rolled_back; /* every listed server has lost changes, so older entries are to be taken */
    struct mr_position quiet; /* at which the cache was last known to be complete */
    uint64_t resumed_term;    /* in which the followed server was last found at that position */
    int64_t taken_at;         /* when the last full read that was taken began */
    int64_t entries;          /* in the last full read */
    bool was_in_step;

    uint64_t serial, touched_serial, replaced_serial, forgotten_serial, failed_serial;
    struct mr_map touched; /* an entry's key to the serial at which it was last applied */

    bool dirty, store_fails;
    int64_t publish_at, store_at, store_delay;
    int64_t confirmed, confirming; /* the second counts only if the draft gets published */
    const struct mr_server *switched_from;
    bool switch_unpublished;     /* the read that ended a switch is only in the draft */
    struct mr_server *pinned_by; /* that told of the latest pin */
    int64_t pins, pinned_since, review_at;
};

static inline int64_t mr_earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t mr_later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* Whether the time has come. If not, the machine asks to be woken by then. */
bool mr_is_due(struct mr_machine *machine, int64_t at);
/* From half the delay to all of it, so that hosts do not all act at once. */
int64_t mr_jitter(struct mr_machine *machine, int64_t delay);
/* The time of the next try. The delay starts as 0, and doubles with each call. */
int64_t mr_back_off(struct mr_machine *machine, int64_t *delay);

/* Owes a full read, for changes that may have gone unnamed since that time. */
void mr_open_gap(struct mr_machine *machine, struct mr_server *server, int64_t since);
/* Owes the read of one entry. */
void mr_owe_entry(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                  const struct mr_change *change);
/* Moves every change from one of the server's queues to another. */
void mr_move_changes(struct mr_machine *machine, struct mr_server *server, struct mr_queue *from,
                     struct mr_queue *to);

/* When we heard of the oldest change that is not yet read and applied, or MR_NEVER. */
int64_t mr_changes_since(const struct mr_server *server);
/* Since when a full read or a listing is owed, or MR_NEVER. */
int64_t mr_gap_since(const struct mr_server *server);
/* For how long it has been seen to lack changes that another server has. */
int64_t mr_lag(const struct mr_server *server);

#endif
