/* The machine that follows a directory, from an event to the rows of the cache. Whoever drives it
 * does all the I/O: it gives events, carries out actions, and supplies the files (struct mr_host).
 * docs/sync.md has the rules. */
#ifndef MR_SYNCD_SYNC_MACHINE_H
#define MR_SYNCD_SYNC_MACHINE_H

#include "syncd/sync/state.h"

enum mr_event_type {
    MR_FEED_STARTED,   /* with `blind` */
    MR_FEED_ANSWERED,  /* to MR_PING_FEED, after all the events that came before the answer */
    MR_FEED_REFUSED,   /* the server will not push */
    MR_FEED_HUNG,      /* and trying again would cost it dearly */
    MR_FEED_LOST,      /* it ended, or could not connect */
    MR_ENTRY_NAMED,    /* with `change`, but for its `since`; and perhaps `digest` */
    MR_CHANGE_UNNAMED, /* anything may have changed */
    MR_READ_FAILED,    /* with `lane`: the server could not be reached, or stopped answering */
};

struct mr_event {
    enum mr_event_type type;
    struct mr_server *server;
    enum mr_lane lane;
    struct mr_change change;
    int64_t digest; /* mr_record_digest of a changed user, if the event carries all of them */
    bool blind;
};

enum mr_action_type {
    MR_START_FEED,
    MR_STOP_FEED, /* no more of its events may follow */
    MR_PING_FEED,
    MR_READ_ENTRIES, /* see batch.h */
    MR_READ_ALL,     /* see comparison.h */
    MR_LIST_NAMES,   /* the same */
    MR_PUBLISH,      /* answer with mr_machine_published or mr_machine_lose_draft */
    MR_CONFIRM,      /* only set the cache's age; if that fails, call mr_machine_lose_draft */
};

struct mr_sync_action {
    enum mr_action_type type;
    struct mr_server *server;
    enum mr_lane lane;
    int64_t confirmed; /* the directory was as the cache says at this time; or MR_LONG_AGO */
};

/* Set machine->now and machine->wall before any call. `cache` is the published one, to read only;
 * NULL if there is none that is whole. */
void mr_machine_start(struct mr_machine *machine, struct mr_store *cache);
void mr_machine_free(struct mr_machine *machine);

void mr_machine_handle(struct mr_machine *machine, const struct mr_event *event);
/* False if there is nothing to do until machine->wake_at or the next event. */
bool mr_machine_next(struct mr_machine *machine, struct mr_sync_action *action);

void mr_machine_published(struct mr_machine *machine, const struct mr_sync_action *action);
/* Whatever was not published is lost, and the next draft starts from `cache`, which may be NULL. */
void mr_machine_lose_draft(struct mr_machine *machine, struct mr_store *cache);

/* What keeps `status` from being ok. */
enum mr_trouble {
    MR_STARTING = 1,
    MR_STORE_FAILS = 2,
    MR_NO_SERVER = 4,     /* none is healthy */
    MR_READS_FAIL = 8,    /* the followed server gives no whole read */
    MR_READ_OWED = 16,    /* changes may have gone unnamed */
    MR_CHANGES_OWED = 32, /* for longer than they should take */
    MR_PINNED = 64,       /* for longer than replication takes */
    MR_BEHIND = 128,      /* the followed server stays behind another */
    MR_UNCHECKED = 256,   /* see mr_is_unchecked */
};

/* A mask of those. */
unsigned mr_machine_troubles(const struct mr_machine *machine);
/* Whether a server that is not followed cannot be compared: it has been unheard, or taking a copy,
 * for reconcile_interval, or it gives no whole read. */
bool mr_is_unchecked(const struct mr_machine *machine, const struct mr_server *server);
/* Since when something has been waiting to be applied, or MR_NEVER. */
int64_t mr_machine_waiting_since(const struct mr_machine *machine);
/* Whether a single run has nothing left to do. */
bool mr_machine_is_done(const struct mr_machine *machine);

#endif
