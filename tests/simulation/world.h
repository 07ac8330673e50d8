/* The directory: up to three servers that take writes and replicate them, each kind in its own way.
 */
#ifndef MR_TESTS_SIMULATION_WORLD_H
#define MR_TESTS_SIMULATION_WORLD_H

#include "syncd/sync/position.h"
#include "tests/simulation/entries.h"
#include "tests/simulation/story.h"

enum {
    SERVERS = 3,
    ORIGINS = 16, /* a controller that is restored becomes a new one */
    CHANGES = 192,
    CONTAINER = 0, /* its object */
};

enum dialect {
    OPENLDAP,         /* a vector of CSNs, and the whole entry with the later CSN wins */
    DS_389,           /* a vector in seconds; entries have only timestamps, and merge */
    ACTIVE_DIRECTORY, /* counts, which mean nothing on another controller */
    POSITIONLESS,     /* only timestamps */
    DIALECTS
};

/* A set of changes, by their numbers. */
struct changes {
    uint64_t bits[CHANGES / 64];
};

/* An object in a server's database. */
struct stored {
    struct entry entry; /* with refint, `members` is a mask of objects */
    struct mr_version version, born;
    int listed_as;              /* with refint: its DN, as groups spell it */
    uint8_t ranks[FIELDS + 64]; /* for each field and member, the change that set it, from 1 */
    uint8_t rank;               /* the highest of those */
};

/* One write. It sets one field, or adds or removes one member. */
struct change {
    int object, field, value;
    int member;
    int origin;
    int64_t made_at;
    struct mr_version csn; /* as positions have it */
    struct stored after;
    struct changes past; /* those that its server had */
};

/* All that a backup keeps. */
struct database {
    struct stored objects[OBJECTS];
    struct changes has;     /* those that it has applied, or has seen lose a conflict */
    struct changes dropped; /* those that it was sent and left out */
    struct mr_version last[ORIGINS];
    int64_t usn;
};

enum reach {
    UP,
    STOPPED,
    CUT_OFF, /* from the host, whose requests time out; it goes on replicating */
};

enum rights {
    SEES_ALL,
    SEES_NO_GROUPS,
    SEES_FEW_USERS,
    SEES_NOTHING
};

enum drift {
    FAITHFUL,
    OMITS_LOCKS,
    MISSES_DELETIONS,
    MISSES_ADDS
};

enum pushing {
    PUSHES,
    REFUSES_FEEDS,
    HANGS_FEEDS
};

struct server {
    int number;
    struct database data, backup;
    struct entry shown[OBJECTS]; /* what the host's searches find */
    bool listed, split, retired;
    enum reach reach;
    enum rights rights;
    enum drift drift;
    enum pushing pushing;
    int size_limit; /* 0 for none */
    bool copying;
    uint64_t copied; /* meanwhile, a mask of the objects that have arrived */
    int origin;
    uint64_t generation;
    int64_t clock;      /* by how many milliseconds it is wrong */
    int64_t lag;        /* how long it may wait to ask for changes */
    int64_t next_at;    /* when it next asks, or copies more */
    int64_t refint_at;  /* when it rewrites `member` */
    int connections;    /* grows whenever they are all broken */
    int64_t round_trip; /* at most */
};

struct world {
    enum dialect dialect;
    bool refint;
    bool asks_member_of; /* a filter may */
    bool crowded; /* each entry counts for ten, so that the guard against shrinking applies */
    int64_t refint_delay;
    int count; /* of servers */
    struct server servers[SERVERS];
    int objects, origins;
    int first_dns[OBJECTS]; /* by which groups list an object that has not arrived */
    uint64_t cleaned;       /* origins that have been taken out of every position */
    int change_count;
    struct change changes[CHANGES];
    struct changes changes_to[OBJECTS];
};

extern struct world world;

#define EACH_SERVER(name) \
    for (struct server * (name) = world.servers; (name) < world.servers + world.count; (name)++)

static inline bool contains(const struct changes *set, int change)
{
    return (set->bits[change / 64] & bit(change % 64)) != 0;
}

/* The first change from this number on that `set` has and `other` lacks, or -1. */
int next_lacking(const struct changes *set, const struct changes *other, int from);

void create_world(void);
/* False if there is no room for more changes. A new object starts as `first`. */
bool make_change(struct server *server, int object, int field, int value);
bool change_member(struct server *server, int group, int member, bool listed);
bool create_object(struct server *server, const struct entry *first);

/* Does what the servers have to do by now. Returns when they next have something to do. */
int64_t run_servers(void);
/* Has a server take what a peer has, up to so many changes. Returns whether there was any. */
bool pull(struct server *server, const struct server *peer, int most);
enum {
    NO_OBJECT = -1,  /* refint has run, or a change was left out */
    UNANNOUNCED = -2 /* anything may have changed */
};

/* Call it after anything that may change what a server shows. `written` is the object whose event
 * is pushed, or one of those two. */
void show(struct server *server, int written);
/* What it would show to an administrator. */
void look(const struct server *server, struct entry entries[OBJECTS]);

/* As syncd/source/ works it out from createTimestamp, or uSNCreated. */
struct mr_version birth_of(const struct stored *stored);
/* Whether its position says that it has a change. */
bool claims(const struct server *server, int change);
/* As a 389-ds supplier that has taken no write, once the others are cleaned out of its position. */
bool shows_no_changes(const struct server *server);
void read_position(const struct server *server, struct mr_position *position);

#endif
