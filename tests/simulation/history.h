/* What the judge remembers: each word that each server has shown of each object, and which of them
 * the cache must have taken to heart by now. It learns nothing from the machine's own notes. */
#ifndef MR_TESTS_SIMULATION_HISTORY_H
#define MR_TESTS_SIMULATION_HISTORY_H

#include "tests/simulation/world.h"

enum {
    MOST_WORDS = 400
};

/* How a host that has the server's feed can learn of a word. */
enum news {
    PLAIN_EVENT, /* a lock, ban, removal or deletion, or a group switched off; or their opposites */
    MIXED_EVENT, /* any other change that is pushed */
    SIDE_EFFECT, /* of another's event: refint or a container's move; or a deletion that is not */
    NO_SIGN,
};

struct word {
    struct entry entry; /* without its PHONE */
    struct changes has; /* all that its server had, when it last showed this */
    struct mr_version version;
    int64_t from, until;
    int64_t due_at; /* when it, or a later one, fell due; or MR_NEVER */
    enum news news;
    bool read;
    bool listed; /* its server was, at some time while it showed this */
    bool stale;  /* its server lacks a change to it which it once had, or claims to have */
};

/* One server's words on one object, in their order. */
struct words {
    struct word items[MOST_WORDS];
    int count;
    int due;   /* the last that has fallen due: earlier ones no longer justify anything */
    int heard; /* the last that the daemon has read */
};

struct witness {
    struct words words[OBJECTS];
    uint64_t admitted;
    uint64_t pending; /* the objects whose last word is not yet due */
    struct changes ever_had;
    int64_t got_at[CHANGES]; /* when it first had each */
    int64_t behind_at;       /* when it last lacked a change that another server had */
    int64_t limited_at;      /* when it last had a size limit */
    int64_t hid_at;          /* when it last hid entries from the host */
    int64_t fit_since;       /* it has been listed and readable, and the host well; or MR_NEVER */
    int64_t answering_since, silent_since; /* one of the two is MR_NEVER */
    int64_t listed_since, unlisted_since;  /* the same */
    bool binds;                            /* its words that are due bind the cache */
    int64_t admitted_since[64], refused_since[64];
};

struct history {
    struct witness witnesses[SERVERS];
    uint64_t dns_of[OBJECTS]; /* all that it has had */
    const struct server *followed;
    int64_t followed_since;
    int64_t upset_at;    /* the last fault or mending */
    int64_t stirred_at;  /* the last time that a server changed */
    int64_t unpushed_at; /* or did so with no event for it */
    int64_t started_at;  /* of the daemon */
    int64_t idle_at;     /* when it last had nothing to do */
    int64_t mixed_at;    /* when it last took a whole cache from a server with no feed */
    int64_t rolled_back_at, pinned_at, moved_at;
    int64_t cached_users;
    bool has_lost_words; /* a server has got another database, or `uri` has changed */
    bool has_misled; /* a server has drifted, gone back or hidden entries, or a clock was wrong */
    bool changed;    /* something has fallen due, or was published, since the last verdict */
};

extern struct history history;

/* The words that one read has found, counted from 1. */
struct hearing {
    short words[OBJECTS];
};

static inline struct witness *witness_of(const struct server *server)
{
    return &history.witnesses[server->number];
}

static inline struct words *words_of(const struct server *server, int object)
{
    return &witness_of(server)->words[object];
}

static inline struct word *last_word(const struct server *server, int object)
{
    return &words_of(server, object)->items[words_of(server, object)->count - 1];
}

static inline struct word *due_word(const struct server *server, int object)
{
    return &words_of(server, object)->items[words_of(server, object)->due];
}

void begin_history(void);
/* The arguments are those of `show`, and the objects whose events do not name them. */
void note_state(const struct server *server, int written, uint64_t unnamed);
/* A fault began or ended on a server, or with NULL on the host. */
void note_upset(const struct server *server);
void note_start(unsigned options);
void note_publication(int64_t users);
void note_first_cache(void);
void note_lost_draft(void);
void hear(struct hearing *hearing, const struct server *server, int dn, bool as_sample);
void note_hearing(const struct server *server, const struct hearing *hearing);

/* Lets fall due the words whose time is up, and those that a daemon with nothing to do has read. */
void pass_time(void);
/* The same for the followed server's words from before the cache's age. */
void pass_confirmation(int64_t confirmed);

int count_users(const struct server *server);
/* Whether so many users are gone that its full reads are refused. */
bool has_shrunk(const struct server *server);
/* Whether one word has a change to an object that the other lacks. */
bool has_more(const struct word *word, const struct word *other, int object);
/* The objects on which a verdict may have depended since then, on any server. */
uint64_t objects_behind(int verdict, int64_t since);

#endif
