/* A word is what one server showed of one entry. This orders two words on the same entry. Positions
 * only advise: they can excuse a server as late, or let a later version through, but they never
 * show that two servers have the same contents. No I/O. */
#ifndef MR_SYNCD_SYNC_WORD_H
#define MR_SYNCD_SYNC_WORD_H

#include "directory/ldap/entry.h"
#include "syncd/sync/position.h"

struct mr_word {
    int64_t teller;  /* the id of its server */
    int64_t content; /* see mr_access_digest; 0 if the entry is absent */
    int64_t core;    /* the same, but for a user's lists; only a pin keeps it */
    int64_t former;  /* the content that a server which lacks this one last had; or 0 */
    int64_t gone_at; /* in seconds since 1970, if it is absent and was once there */
    /* If it is absent, these are of the entry that was there. */
    int64_t uuid;
    struct mr_version version;
    struct mr_version placed; /* by this change it was at this DN */
    struct mr_version born;
    bool present;
    bool partial; /* who is on which list is still to be read */

    /* In a pin. */
    bool followed; /* its server was, so a server that is only late says nothing against it */
    bool rival;    /* it differed from the followed server's when it was said */
    bool firm; /* the followed server claims to have it and has not, so no position can end it */
    struct mr_value records; /* see store/packed.h */
};

/* What is known of the server that has just spoken. */
struct mr_evidence {
    const struct mr_position *before, *after;  /* it had at least the one, and at most the other */
    const struct mr_position *applied, *known; /* as in struct mr_machine */
    int64_t newest;                            /* as in struct mr_server */
    int64_t wall;
    bool broken;  /* as in struct mr_server */
    bool pushed;  /* its feed has named the entry */
    bool deleted; /* if the entry is absent, the server is known to have had it */
};

/* Whether the server has yet to get the change that made the cache's word. */
bool mr_lacks(const struct mr_evidence *evidence, const struct mr_word *cached);
/* The same for one change. */
bool mr_lacks_version(const struct mr_evidence *evidence, const struct mr_version *version);
/* Whether the server lacks a change that the cache has, and has none that the cache lacks. */
bool mr_is_only_behind(const struct mr_evidence *evidence);
/* Whether the word has a change that the cache has never had. */
bool mr_is_news(const struct mr_evidence *evidence, const struct mr_word *word,
                const struct mr_word *cached);
/* Whether the word differs from the cache's only because its server is late. */
bool mr_is_late(const struct mr_evidence *evidence, const struct mr_word *word,
                const struct mr_word *cached);
/* Whether the word was made with knowledge of the cache's, and so replaces it. */
bool mr_is_later(const struct mr_evidence *evidence, const struct mr_word *word,
                 const struct mr_word *cached);
/* Whether it is an earlier state of the entry, as after a restore. */
bool mr_is_earlier(const struct mr_evidence *evidence, const struct mr_word *word,
                   const struct mr_word *cached);

/* Completes a word of which only `teller`, `present` and the server's own facts are set, with what
 * the word before it knew. */
void mr_inherit(const struct mr_evidence *evidence, struct mr_word *word,
                const struct mr_word *cached);

#endif
