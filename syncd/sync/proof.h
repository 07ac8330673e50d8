/* What one server's word on one entry is worth. Taking access away never waits, whichever server
 * asks for it. Giving access needs proof that the server has seen what took it away. */
#ifndef MR_SYNCD_SYNC_PROOF_H
#define MR_SYNCD_SYNC_PROOF_H

#include "syncd/sync/state.h"

/* What a read found at one DN. */
struct mr_reading {
    struct mr_change change; /* that it was read for */
    const char *key;
    bool present;
    bool partial; /* what it gives depends on groups or filters that are still to be read */
    int64_t uuid;
    struct mr_version version;
    struct mr_version born; /* the change that put it at this DN, or else only the time of that */
    int64_t content;        /* a digest of all that the cache would have of it */
};

/* What the cache remembers of a DN, where several servers are listed. */
struct mr_history {
    bool known;
    bool gone; /* the entry was deleted */
    int64_t uuid;
    struct mr_version first, last; /* when it was born, and the version that the cache has */
};

enum {
    MR_MAX_WITNESSES = 8
};

/* A server that told of a revocation, and the content that it last showed for the entry. */
struct mr_witness {
    const struct mr_server *server; /* NULL if it is not listed */
    int64_t content;
};

/* A revocation that the followed server has not yet been seen to have. It lasts until that server
 * covers the position. Where no position can prove it, it lasts until that server shows the same
 * entry as every witness. */
struct mr_pin {
    bool exists;
    bool by_witness;
    size_t witness_count;
    struct mr_witness witnesses[MR_MAX_WITNESSES];
    struct mr_position position;
};

enum mr_ruling {
    MR_IGNORE,   /* it is older than the cache */
    MR_NARROW,   /* apply a user's lock, term or deletion; the entry is read again for the rest */
    MR_RESTRICT, /* apply whatever takes access away */
    MR_PIN,      /* the same, and store the pin if that changed anything or the entry is off */
    MR_REFUSE,   /* keep the cache's entry, and pin it with mr_pin_suspect */
    MR_TAKE,     /* apply it all, and drop the pin */
};

/* Rules on a reading from a read that has ended. For MR_PIN it extends the pin. */
enum mr_ruling mr_rule_on(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                          const struct mr_reading *reading, const struct mr_history *history,
                          struct mr_pin *pin);
/* Call it once the ruling is carried out. `changed` says whether the draft changed. Returns whether
 * the history has changed too. */
bool mr_ruling_applied(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                       const struct mr_reading *reading, enum mr_ruling ruling, bool changed,
                       struct mr_history *history);

/* Whether a read began and ended on the followed server, so that it may give. */
bool mr_is_trusted(const struct mr_machine *machine, const struct mr_server *server,
                   enum mr_lane lane);
/* Whether an entry was applied from another read after this one began. */
bool mr_was_overtaken(const struct mr_machine *machine, const struct mr_read *read,
                      const char *key);
/* The keys of all such entries. */
struct mr_strings mr_overtakers(const struct mr_machine *machine, const struct mr_read *read,
                                struct mr_arena *arena);
/* Owes the reads that could lift a pin. */
void mr_review_pin(struct mr_machine *machine, const char *dn, const struct mr_pin *pin);

/* What is checked of each entry after a switch of servers, or a break in the feed. Positions can
 * mislead: a server that was restored, or that shares its server ID, seems after one write to have
 * all that went before. */
struct mr_suspicion {
    bool versions;    /* an entry must not be older than the cache's */
    bool timestamps;  /* even where its version names no origin */
    bool deletions;   /* a deleted entry must not come back */
    bool same_server; /* which may bring an entry back, as a newer version */
};

struct mr_suspicion mr_suspicion_of(const struct mr_machine *machine,
                                    const struct mr_server *server);
bool mr_is_suspect(const struct mr_suspicion *suspicion, const struct mr_reading *reading,
                   const struct mr_history *history);
/* Extends a pin in a way that only agreement with this witness ends. */
void mr_pin_by_witness(struct mr_pin *pin, const struct mr_server *server, int64_t content);
/* False if there is no pin, or one that rests on this server's own reading. Such a pin does not
 * show that the server has what the cache took from another, so a suspect entry needs more. */
bool mr_pin_awaits_others(const struct mr_machine *machine, const struct mr_pin *pin,
                          const struct mr_server *server);
/* Pins an entry that is suspect, until the servers that may know better show the same. */
void mr_pin_suspect(const struct mr_machine *machine, struct mr_pin *pin, int64_t content);
/* Whether a server at this position, if it lacks an entry, has deleted it. */
bool mr_may_have_had(const struct mr_position *position, const struct mr_version *born);
/* Brings a history up to a reading that was applied. */
void mr_advance_history(struct mr_history *history, const struct mr_reading *reading);

#endif
