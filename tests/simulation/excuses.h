/* The contract of docs/security.md: all that the judge may excuse, and the bounds that it allows.
 */
#ifndef MR_TESTS_SIMULATION_EXCUSES_H
#define MR_TESTS_SIMULATION_EXCUSES_H

#include "tests/simulation/history.h"

/* What the judge has found. */
enum charge {
    NEVER_ADMITTED, /* the cache has begun to admit someone whom no server has lately admitted */
    OUTDATED,       /* it admits someone only if it heeds `word`, though `due` has fallen due */
    BY_A_NAME,      /* it admits someone only if a name is neither shared nor missing */
    BY_A_FILTER,    /* or only if a user is on other lists than their due word puts them on */
    BY_A_LIST,      /* or only if the filter of the list `object` finds others than it does */
    UNBOUND,        /* it admits someone against a server's due words, whatever else it heeds */
    SHUT_OUT,       /* it has begun to refuse someone whom no server has lately refused */
    KEPT_OUT,       /* it has long refused someone whom the followed server admits */
};

struct facts {
    enum charge charge;
    const struct server *server; /* whose word is due; or the followed one */
    int64_t since;               /* what "lately" means */
    uint64_t objects;            /* on which the verdict depends */
    unsigned named;              /* the groups that its rule names */
    bool says_ok;
    bool was_excused; /* this refusal has been, so a server's word stands until the two agree */

    int object;
    const struct word *due, *word;
    const struct server *teller; /* of `word` */
};

/* A set of excuses is a mask. */
#define ALL_EXCUSES (~0U)

/* Those among a set that apply. */
unsigned excuses_for(const struct facts *facts, unsigned among);
/* Whether an excuse is one that lets the cache heed more words. */
bool is_about_words(unsigned excuse);
/* Counts the first of them as used. */
void use_excuse(unsigned found);
void print_excuses(void);

/* Whether the cache must have a word by now. Its server is fit. */
bool is_overdue(const struct server *server, int object, const struct word *word);
/* Whether a cache that is confirmed after the word must have it. */
bool is_confirmable(const struct server *server, const struct word *word);
/* For what is pushed by the followed server; for what a position shows; for anything at all. */
int64_t event_bound(void);
int64_t position_bound(void);
int64_t comparison_bound(void);

#endif
