/* The search that stays open, over which a server pushes changes: RFC 4533 refreshAndPersist, or
 * Active Directory's change notification. It watches every entry, containers too, since moving
 * one sends nothing for what lies beneath it. */
#ifndef MR_SYNCD_SOURCE_FEED_H
#define MR_SYNCD_SOURCE_FEED_H

#include "syncd/source/server.h"

enum mr_feed_kind {
    MR_NO_FEED,
    MR_SYNC_FEED,
    MR_NOTIFICATION_FEED
};

/* What the server says of one entry. The texts last until the listener returns. */
struct mr_notice {
    const char *dn;        /* NULL if something changed that the server did not name */
    const char *former_dn; /* if the feed knows that it had another */
    unsigned why;          /* as in syncd/sync/queue.h */
    int64_t uuid;          /* as the cache stores it, or 0 */
    bool steers_others;    /* see mr_steers_others; an unnamed change is told next */
    int64_t digest; /* of a user's record, if a login made the event and it carries all; or 0 */
};

/* Start it zeroed, with a listener if there is to be one. */
struct mr_feed {
    void (*listener)(const struct mr_notice *notice, void *context);
    void *context;
    enum mr_feed_kind kind;
    struct mr_error why_not; /* if there is no feed */
    int id;                  /* of the search for the last base */
    /* Where searches hide UUIDs, the cache cannot trace a rename, so the feed does: this leads from
     * the UUID that comes with each event to the entry's DN, as an index + 1 in `dns`. */
    bool traces;
    struct mr_map uuids;
    struct mr_strings dns;
    struct mr_map
        logins;          /* by UUID, a digest of the login times that an event last showed as new */
    bool carries;        /* events come with the attributes that we read of users */
    bool misses_outside; /* the server pushes nothing from the rest of the suffix */
};

/* Start it before a full read, so that no change falls between the two. It never resumes from an
 * earlier connection, which servers get wrong. If the server will not push, feed->kind stays
 * MR_NO_FEED; if it hangs, the connection is lost too. Either way, call mr_feed_free. */
void mr_feed_start(struct mr_feed *feed, struct mr_connected_server *server);
/* Tells the listener of the events that have arrived, without waiting for more. The feed may end.
 * Returns whether there may be more. */
bool mr_feed_drain(struct mr_feed *feed, struct mr_connected_server *server);
/* Whether the server answers on the feed's connection. Events may arrive meanwhile. */
bool mr_feed_ping(struct mr_feed *feed, struct mr_connected_server *server);
void mr_feed_free(struct mr_feed *feed);

#endif
