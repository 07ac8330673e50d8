/* One user's effective rights: their status, their level and all that they hold. No I/O. */
#ifndef MR_POLICY_RIGHTS_H
#define MR_POLICY_RIGHTS_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/policy/graph.h"
#include "lib/policy/state.h"

enum mr_status {
    MR_NO_SUCH_USER,
    MR_ENTRY_OFF,
    MR_COMPANIES_OFF,
    MR_MEMBERSHIPS_OFF,
    MR_ACTIVE,
};

/* The nodes that a walk came to, nearest first. */
struct mr_reach {
    const struct mr_node **nodes;
    size_t count;
    /* By node index: the node before it on a shortest way, itself where the walk began, or NULL
     * if it was not reached. */
    const struct mr_node **from;
    enum mr_level level;
    const struct mr_node *level_from; /* the type or role that gave it, if one did */
};

enum mr_walk {
    MR_WALK_HELD,   /* what the user holds */
    MR_WALK_DENY,   /* what deny_ words see: any scope, any company, and nodes in doubt */
    MR_WALK_ANYHOW, /* every edge, to explain what stands in the way */
};

/* Why a walk cannot take an edge. */
enum mr_obstacle {
    MR_NO_OBSTACLE,
    MR_NODE_IS_OFF,
    MR_ENTITLEMENT_LEADS_NOWHERE,
    MR_ROLE_NEEDS_TYPE,
    MR_WRONG_DOMAIN,
    MR_MEMBER_HAS_ENDED,
    MR_ONLY_BANS,
    MR_OUT_OF_SCOPE,
    MR_NEEDS_OWN_COMPANY,
};

/* One of these serves any number of users in turn, as long as the graph gains no node. */
struct mr_rights {
    const struct mr_graph *graph;
    struct mr_occasion occasion;
    const struct mr_node *user; /* NULL if unknown */
    enum mr_status status;
    bool has_target;
    struct mr_reach within; /* the lists and companies that the target is within, among others */
    struct mr_reach held;   /* held.level is the user's level */
    struct mr_reach spare;  /* for the walks that only some questions need */
    /* Two shortcuts for those who judge many. The first starts as the graph's list, and may be cut
     * down to the entitlements that will be asked about. The second, if set, gives a node's edges
     * without those to groups that are out of scope. */
    const struct mr_link *granted_to_levels;
    const struct mr_link *(*edges_within)(const struct mr_rights *, const struct mr_node *);
    void *scope_index;
    struct mr_arena arena;
};

/* False if memory ran out. Either way, call mr_rights_free. */
bool mr_rights_init(struct mr_rights *rights, const struct mr_graph *graph,
                    const struct mr_occasion *occasion);
void mr_rights_free(struct mr_rights *rights);

/* Sets the target for the users judged next. There is none at first. With has_target, a NULL
 * target is an unknown one, which is within nothing. */
void mr_rights_set_target(struct mr_rights *rights, bool has_target, const struct mr_node *target);
/* Works out the status and what is held. user is NULL if unknown. */
void mr_rights_judge(struct mr_rights *rights, const struct mr_node *user);
/* Walks from the user last judged, whatever their status, into rights->spare. */
const struct mr_reach *mr_rights_walk(struct mr_rights *rights, enum mr_walk walk);
/* Walks from the groups whose members are not all known, into rights->spare. */
const struct mr_reach *mr_rights_walk_unsure(struct mr_rights *rights);

/* What stops the user last judged from going along an edge. from is NULL for an entitlement that
 * a level gives. */
enum mr_obstacle mr_obstacle(const struct mr_rights *rights, enum mr_walk walk,
                             const struct mr_node *from, const struct mr_node *to);
/* The obstacles that depend only on the kinds at the two ends. */
enum mr_obstacle mr_obstacle_of_kinds(const struct mr_policy *policy, enum mr_kind from,
                                      enum mr_kind to);

/* Whether the company has no domains, or the user has a mail address in one of them. */
bool mr_accepts_domain(const struct mr_facts *company, const struct mr_facts *user);

static inline bool mr_reached(const struct mr_reach *reach, const struct mr_node *node)
{
    return node != NULL && reach->from[node->index] != NULL;
}

#endif
