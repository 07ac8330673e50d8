/* A full read. It fills a file of its own, and compares that with the cache as it was when the read
 * began. The entries that differ are then named, as if a feed had named them.
 *
 * On MR_READ_ALL or MR_LIST_NAMES, call mr_plan_comparison. Then, in any thread:
 *   set `old`, `old_counts` and `before`; unless `names_only`, create `new` with the old one's ids;
 *   mr_comparison_begin;
 *   for users and then for groups: put each one, and call mr_comparison_end_class;
 *   set `after`, or else `lost`; mr_comparison_end; close `new`.
 * Last, give it to mr_apply_comparison. Do that even if the server was never reached, with `lost`
 * set. The machine gives it back through host->release; call mr_comparison_free then. */
#ifndef MR_SYNCD_SYNC_COMPARISON_H
#define MR_SYNCD_SYNC_COMPARISON_H

#include "syncd/sync/machine.h"
#include "syncd/sync/word.h"

/* An entry that is not as the cache has it. */
struct mr_difference {
    const char *dn;
    bool is_user;
    unsigned why;
    /* If the connection was lost: the user's row and word, since they cannot be read again. */
    struct mr_record *row;
    struct mr_word word;
};

/* Start it zeroed. Arrays of two are for groups and for users. */
struct mr_comparison {
    /* The plan. */
    bool names_only;
    bool thorough; /* if a limit cuts a class short, put those of mr_comparison_missed too */
    bool followed, accept_shrink, with_history;
    int64_t teller, source;
    struct mr_position applied, known;
    struct mr_evidence evidence;

    /* What the reader supplies. */
    struct mr_store *old; /* one that has failed, if there is no cache */
    int64_t old_counts[MR_KINDS];
    struct mr_store new;
    struct mr_position before, after;
    bool lost;

    /* The outcome. */
    bool whole;            /* it was complete, and passed the guard against shrinking */
    struct mr_error error; /* unless it is whole */
    bool swept;            /* whole or not, it looked at every entry of the cache */
    bool complete[2];      /* what it lacks is gone */
    bool same;             /* it is whole, and equals the cache but for entries that are pinned */
    bool wide; /* too much differs to name: only those are named that it may not replace */
    int64_t counts[MR_KINDS];
    int64_t newest; /* the latest date of any entry */
    struct mr_difference *differences;
    size_t difference_count;

    struct mr_map seen; /* the digest of each key that has a history; or each name that was put */
    struct mr_value *histories;
    struct mr_map earlier; /* the digests of those that the server has in an earlier state */
    struct mr_arena arena;
};

void mr_plan_comparison(struct mr_machine *machine, const struct mr_sync_action *action,
                        struct mr_comparison *comparison);
void mr_apply_comparison(struct mr_machine *machine, struct mr_server *server,
                         struct mr_comparison *comparison);

void mr_comparison_begin(struct mr_comparison *comparison);
/* The versions are looked at only if `with_history` is set. */
void mr_comparison_put(struct mr_comparison *comparison, const struct mr_record *record,
                       const struct mr_version *version, const struct mr_version *born);
/* In place of that, if `names_only` is set. */
void mr_comparison_put_name(struct mr_comparison *comparison, const char *key, const char *dn,
                            bool is_user);
/* The DN and then the key of each user, or group, of the cache that has not been put. */
struct mr_strings mr_comparison_missed(struct mr_comparison *comparison, bool users);
/* Unless `ok`, the read is not whole, and this is why. The first cause is kept. Returns `ok`. */
bool mr_comparison_check(struct mr_comparison *comparison, bool ok, const struct mr_error *error);
/* `complete` says that each one of the class that the cache has was put, or is gone. */
void mr_comparison_end_class(struct mr_comparison *comparison, bool users, bool complete);
void mr_comparison_end(struct mr_comparison *comparison);
void mr_comparison_free(struct mr_comparison *comparison);

/* Whether the number of users, or of groups, is believable. A search by an account that has lost
 * its rights succeeds, with few entries or none. Lost groups matter as much as lost users: without
 * their company, people are no longer inactive. */
bool mr_check_shrink(bool users, const int64_t before[MR_KINDS], const int64_t after[MR_KINDS],
                     struct mr_error *error);

#endif
