/* What the machine knows. It has no socket, clock or file: machine.h has the events that change it
 * and the actions that it asks for. Times are milliseconds that never step back.
 *
 * Two things always hold, and docs/sync.md says why they are enough.
 * - The cache admits nobody whom the followed server refused at `complete_until`, but for entries
 *   that are pinned. Whatever would give more waits in `staged`.
 * - Each row admits nobody whom a word in its pin would refuse. */
#ifndef MR_SYNCD_SYNC_STATE_H
#define MR_SYNCD_SYNC_STATE_H

#include "directory/config.h"
#include "lib/base/times.h"
#include "store/store.h"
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
    MR_STANDBY,  /* its position; and when its turn comes, whatever takes access away */
    MR_LISTENED, /* whatever takes access away, as it happens */
    MR_FOLLOWED, /* everything; there is at most one such server */
};

enum mr_feed_state {
    MR_FEED_OFF,
    MR_FEED_STARTING, /* a full read waits for it, so that no change falls between the two */
    MR_FEED_ON,
    MR_FEED_FAILED, /* the server is polled meanwhile */
    MR_FEED_RETRYING,
};

/* Each server has four connections for reads, so that no read waits behind a longer kind. */
enum mr_lane {
    MR_USER_LANE,  /* users, and the position */
    MR_GROUP_LANE, /* groups, without their filters; and containers */
    MR_SLOW_LANE,  /* filters, and the groups that list an entry */
    MR_FULL_LANE,  /* everything */
    MR_LANES
};

enum {
    MR_RECHECKS = 4
};

/* One read on one lane. */
struct mr_read {
    bool running;
    bool spoilt; /* its answer will be of no use, and what it was for is owed again */
    int64_t began;
    uint64_t serial;           /* orders all reads by when they began */
    struct mr_queue changes;   /* on the full lane there are none */
    struct mr_position before; /* the server had at least this when it began */
};

/* Every change that the server made before `at` had been named to us by `heard`. */
struct mr_checkpoint {
    int64_t at, heard;           /* `at` is MR_NEVER if there is no checkpoint */
    struct mr_position position; /* from before `at` */
};

/* What the machine knows of one server, and the reads that it owes there. */
struct mr_server {
    const char *uri;
    enum mr_link_state link;
    enum mr_server_role role;
    enum mr_feed_state feed;
    uint64_t era;     /* grows when it goes back in time; older connections must then be closed */
    int64_t heard_at; /* may be set before the start, if an earlier run knew it */

    struct mr_position position;
    struct mr_position had;  /* the most that it has ever shown */
    int64_t position_at;     /* when that was last asked for */
    int64_t moved_at;        /* when it last changed */
    int64_t newest;          /* the latest date in its last full read, for lack of a position */
    struct mr_position goal; /* what the other servers had at behind_since, which it lacks */
    int64_t behind_since;
    int64_t listen_until;

    int64_t ask_at, link_delay;
    int64_t feed_at, feed_delay, feed_began;
    bool blind; /* its feed does not name deletions */
    bool pinging;
    struct mr_checkpoint ping,
        checkpoint; /* the last that was asked for; one that waits for reads that are owed */

    /* Since when changes may have gone unnamed. A full read closes the first, and listing every
     * DN the second. The third is the gap that the running read is to close. */
    int64_t gap_since, names_since, closing_since;
    bool broken;   /* it may have been restored since we last read all of it */
    bool resuming; /* the full read waits for a position, which may show that it is needless */
    bool reads_fail;
    int64_t read_at, list_at, rest_until, read_delay, compared_at;
    int64_t settling; /* if not 0, full reads repeat, ever more slowly, until two agree */

    struct mr_queue waiting[MR_FULL_LANE];
    struct mr_queue rechecks[MR_RECHECKS];
    struct mr_read reads[MR_LANES];
    struct mr_map touched; /* an entry's key to the serial of its latest reading */
};

/* The followed server's readings that would give access, in the order in which they came. */
struct mr_staged {
    struct mr_reading *items;
    size_t count, capacity;
    struct mr_map latest;  /* an entry's key to the index + 1 of its last reading here */
    struct mr_map uuids;   /* the same for a UUID */
    size_t lists;          /* how many of them have filters */
    int64_t read_ended_at; /* of the last reading of all, whether or not it is here */
    int64_t ready_since;   /* the first could be taken, but changes have not paused */
    int64_t spare_until;   /* when some must at last take away all that they do; or MR_NEVER */
    bool moving;           /* an entry has moved, and the groups that list it are changing too */
    bool first_cache;      /* the draft is from a first full read, and waits with them */
    int rereads;           /* full reads in a row that were made only for their sake */
};

struct mr_machine;
struct mr_comparison;

/* All that the machine needs of the cache's files. A store that has failed gives empty answers,
 * and its failure shows when it is to be published. */
struct mr_host {
    /* The next version of the cache; never NULL. */
    struct mr_store *(*draft)(struct mr_machine *machine);
    /* Makes the file that a full read has filled the draft. */
    void (*adopt)(struct mr_machine *machine, struct mr_comparison *comparison);
    /* The machine has finished with a full read, whether or not it was adopted. */
    void (*release)(struct mr_machine *machine, struct mr_comparison *comparison);
    void (*warn)(struct mr_machine *machine, const char *sentence);
};

struct mr_timing {
    int64_t heartbeat, poll, reconcile;
};

struct mr_machine {
    /* Set these before mr_machine_start. */
    const struct mr_host *host;
    const struct mr_config *config; /* only its filters and bases are looked at */
    struct mr_timing timing;
    struct mr_server *servers; /* zeroed but for `uri`, in the order of the configuration */
    size_t count;
    bool several; /* there may be more than one, so versions are read and kept */
    bool once;    /* no feed, and nothing is tried twice */
    bool never_push;
    bool accept_shrink, accept_rollback; /* until the first full read is taken */
    int64_t large;                       /* so many entries are worth putting off a full read for */
    uint64_t random;                     /* a seed */

    int64_t now, wall; /* the second in seconds since 1970 */
    int64_t wake_at, started_at, turn_at;
    uint64_t serial;
    struct mr_server *followed;
    int64_t complete_until; /* every change that it made before then has been read */
    struct mr_staged staged;
    bool was_in_step;

    /* What the cache has. Its file keeps the first three. */
    int64_t source;             /* the id of the server that last gave a full read to it */
    struct mr_position applied; /* it has every change within this */
    struct mr_position known;   /* no server has been seen with a change beyond this */
    bool quiet;                 /* and nothing was being written at `applied` */
    int64_t entries, pins, pinned_since, review_at;
    bool has_cache, dirty, store_fails;
    int64_t publish_at, store_at, store_delay;
    int64_t confirmed;

    uint64_t context;      /* grows when password policies may have changed */
    uint64_t lists_serial; /* reads that began before this used filters that have changed */
    /* The keys that entries lie beneath, and perhaps some more. It is empty until it is needed. */
    struct mr_map containers;
    struct mr_map places; /* likewise: a UUID to the digest of its key */
    int64_t sampled_at, last_sample;
    char *last_changed; /* the DN of the last user who changed the cache */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): the second argument is a name to declare. */
#define MR_EACH_SERVER(machine, server)                 \
    for (struct mr_server *server = (machine)->servers; \
         server < (machine)->servers + (machine)->count; server++)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline int64_t mr_earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t mr_later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* What the cache calls a server, whatever the case, last slash or default port. Never 0. */
int64_t mr_id_of(const char *uri);
/* NULL if it is not listed. */
struct mr_server *mr_server_by_id(const struct mr_machine *machine, int64_t id);
/* Whether it answers, and has lost or not yet got its position while one is to be had. */
bool mr_is_copying(const struct mr_machine *machine, const struct mr_server *server);
/* Whether it answers, and is not taking a copy. No other server's word counts. */
bool mr_is_healthy(const struct mr_machine *machine, const struct mr_server *server);

/* Whether the time has come. If not, the machine asks to be woken by then. */
bool mr_is_due(struct mr_machine *machine, int64_t at);
/* From half the delay to all of it, so that hosts do not all act at once. */
int64_t mr_jitter(struct mr_machine *machine, int64_t delay);
/* The time of the next try. The delay starts as 0, and doubles with each call. */
int64_t mr_back_off(struct mr_machine *machine, int64_t *delay);

/* Owes a full read, for changes that may have gone unnamed. */
void mr_open_gap(struct mr_machine *machine, struct mr_server *server);
/* The same, where we were not watching; it is put off if the position shows that nothing happened.
 */
void mr_rejoin(struct mr_machine *machine, struct mr_server *server);
/* The same, for a change that a server may be working on for some time. */
void mr_suspect_anything(struct mr_machine *machine, struct mr_server *server);
/* Owes the read of one entry. */
void mr_owe_entry(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                  const struct mr_change *change);
/* Owes again all that a running read is for, and makes its answer count for nothing. */
void mr_spoil_read(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane);

/* Since when a full read or a listing is owed, or MR_NEVER. */
int64_t mr_gap_since(const struct mr_server *server);
/* Since when any read is owed, or MR_NEVER. */
int64_t mr_owed_since(const struct mr_server *server);
/* For how long it has been seen to lack changes that another server has. */
int64_t mr_lag(const struct mr_server *server);

/* The draft. Call mr_note_changes after writing to it, with mr_store_changes from before. */
static inline struct mr_store *mr_draft_of(struct mr_machine *machine)
{
    return machine->host->draft(machine);
}

/* Returns whether any row was written. */
bool mr_note_changes(struct mr_machine *machine, int64_t before);
/* mr_store_restrict on the draft. */
void mr_restrict(struct mr_machine *machine, const struct mr_record *record, bool wholly);
/* A DN as the cache knows it. */
const char *mr_key_of(struct mr_arena *arena, const char *dn);
void mr_warn(struct mr_machine *machine, const char *format, ...) MR_PRINTF(2, 3);

#endif
