/* Whether one node is on, at a given time on a given host. No I/O. */
#ifndef MR_POLICY_STATE_H
#define MR_POLICY_STATE_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/policy/graph.h"

enum {
    MR_HOST_SIZE = 256
};

/* When and where a question is asked. */
struct mr_occasion {
    int64_t now;
    char host[MR_HOST_SIZE]; /* the full name, in lower case */
};

enum mr_state {
    MR_SWITCHED_OFF, /* facts.off says how */
    MR_NOT_STARTED,
    MR_ENDED,
    MR_MARKED_NOT_YET, /* by the server: locked, or not yet valid */
    MR_MARKED_EXPIRED,
    MR_OTHER_HOST,
    MR_OTHER_HOURS,
    MR_OVERFULL,
    MR_LAPSED,        /* a company; see mr_has_lapsed */
    MR_LISTING_ENDED, /* only from mr_membership_state */
    MR_UNREADABLE,    /* and nothing else turns it off */
    MR_ON,
};

enum mr_state mr_state_of(const struct mr_graph *graph, const struct mr_node *node,
                          const struct mr_occasion *occasion);

/* What only bans never gives: nobody holds it, and it keeps no user active and no company on. While
 * it is off, it takes away as any other does. */
static inline bool mr_can_give(const struct mr_node *group)
{
    return group->facts.only_bans == NULL;
}

/* Whether it is on, or might be if every value could be read. */
bool mr_may_be_on(const struct mr_graph *graph, const struct mr_node *node,
                  const struct mr_occasion *occasion);

/* Whether a host's full or short name matches one of these lines. The name fits MR_HOST_SIZE. */
bool mr_host_matches(const char *patterns, const char *host);

/* The state of a membership for one user or company that it lists. */
enum mr_state mr_membership_state(const struct mr_node *membership, const struct mr_node *holder,
                                  const struct mr_occasion *occasion);
/* Whether a membership that is on, and can give, lists the node. */
bool mr_has_current_membership(const struct mr_node *node, const struct mr_occasion *occasion);
/* Whether one that is off lists it, and it has no current one. */
bool mr_has_lapsed(const struct mr_node *node, const struct mr_occasion *occasion);

/* The first time after now at which some node may turn on or off; or MR_NEVER. */
int64_t mr_next_turn(const struct mr_graph *graph, int64_t now);
/* mrEnd plus the grace days: the first moment at which the term is over. */
int64_t mr_end_of_grace(const struct mr_facts *facts);

#endif
