/* Many small searches at the cost of one round trip: they are sent without waiting for answers. */
#ifndef MR_DIRECTORY_LDAP_PIPELINE_H
#define MR_DIRECTORY_LDAP_PIPELINE_H

#include "directory/ldap/search.h"

/* A search that finds one entry, or of which two are enough; or one of the two kinds below. */
struct mr_lookup {
    const char *base;
    int scope;                     /* LDAP_SCOPE_... */
    const char *filter;            /* NULL for every entry */
    const char *const *attributes; /* ends in NULL; or NULL for none */
    /* If not 0, it finds only DNs, and this many at most. It asks for no pages, since slapd keeps
     * one paged search for each connection. */
    int most_dns;
    const char *compared; /* if not NULL, it is a Compare of this attribute of the base */

    /* The answer. A base that does not exist gives no entries, and is no failure. */
    struct mr_entry entries[2];
    size_t found;
    bool refused;
    struct mr_strings dns; /* for most_dns, in place of the entries */
    int result;            /* the server's code */
    const char *matched;   /* with a referral: the DN where it starts, or NULL */
    int id;
    bool in_ranges, answered;
};

/* Start it as {.arena = ...}. The entries live there too. */
struct mr_pipeline {
    struct mr_arena *arena;
    struct mr_lookup **lookups;
    size_t count;
    bool within_search; /* a search's visitor runs it, so that search's messages must be left */
};

/* Returns a copy, which will get the answer; or NULL, and then running the pipeline fails. */
struct mr_lookup *mr_pipeline_add(struct mr_pipeline *pipeline, struct mr_lookup lookup);
/* Answers every lookup that was added, and empties the pipeline. A search that the server refuses
 * does not fail it. */
bool mr_pipeline_run(struct mr_pipeline *pipeline, struct mr_connection *connection,
                     struct mr_error *error);

/* Call it after a failure. A server does not say how many requests may wait: it drops the
 * connection, or says that it is busy. If that may be what happened, this connects again, to send
 * fewer at once, and is true. So it is true twice at most. The server may have restarted meanwhile.
 */
bool mr_pipeline_slow_down(struct mr_connection *connection, struct mr_error *error);

#endif
