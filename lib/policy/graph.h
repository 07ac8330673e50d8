/* The model: nodes and the edges between them, in memory. These are the evaluator's facts.
 * A graph has some of the cache, but with each node it has everything above that node. */
#ifndef MR_POLICY_GRAPH_H
#define MR_POLICY_GRAPH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/arena.h"
#include "lib/base/map.h"

/* The numbers of these three enums are stored in the cache. */
enum mr_kind {
    MR_ABSENT = 0, /* a DN that something refers to, but that is no user or group that we read */
    MR_USER = 1,
    MR_COMPANY = 2,
    MR_MEMBERSHIP = 3,
    MR_TYPE = 4,
    MR_CONTACT_TYPE = 5,
    MR_LIST = 6,
    MR_ROLE = 7,
    MR_ENTITLEMENT = 8,
    MR_KINDS
};

enum mr_level {
    MR_NO_LEVEL = 0,
    MR_PUBLIC = 1,
    MR_REGISTERED = 2,
    MR_MEMBER = 3,
    MR_STAFF = 4,
    MR_ADMINISTRATOR = 5,
    MR_LEVELS
};

/* Why an edge exists. The evaluator treats them all alike. */
enum mr_source {
    MR_BY_MEMBER = 0, /* member or uniqueMember */
    MR_BY_MEMBER_UID = 1,
    MR_BY_PRIMARY_GID = 2,
    MR_BY_PRIMARY_GROUP = 3, /* Active Directory's primaryGroupID */
    MR_BY_CONTAINMENT = 4,
    MR_BY_COMPANY_ATTRIBUTE = 5,
    MR_BY_FILTER = 6,
    MR_BY_SIDE = 7, /* the group lists a user who is a group too, and the member is that side */
};

/* A set of kinds is a mask of these. */
#define MR_KIND(kind) (1U << (kind))
/* What a target can be within. An mrScope that names anything else admits no target. */
#define MR_SCOPE_KINDS (MR_KIND(MR_LIST) | MR_KIND(MR_COMPANY))

struct mr_link {
    const struct mr_node *node;
    const struct mr_link *next;
};

/* The first line of facts.hosts if the server's list of workstations went into it. Its capital
 * letter keeps it from matching any host. */
#define MR_WORKSTATIONS_LINE "userWorkstations"

/* What one entry says about itself. Texts are NULL when absent; lists are joined by newlines. */
struct mr_facts {
    enum mr_kind kind;
    const char *name;
    const char *dn;
    const char *off;   /* why it is switched off, as in "mrStatus is pending" */
    const char *fault; /* a value that cannot be read */
    enum mr_level level;
    int64_t start, end; /* mrStart and mrEnd, or MR_ALWAYS and MR_NEVER */
    int64_t grace_days;
    int64_t not_before, not_after; /* the tightest of the server's own marks on a user */
    const char *not_before_mark, *not_after_mark; /* the attributes that they came from */
    const char *hosts; /* patterns, in lower case: mrHost, or see MR_WORKSTATIONS_LINE */
    const char *hours; /* a user's logon hours, as in hours.h */
    /* With enforce_domains: those that a company accepts, or those of a user's mail. */
    const char *domains;
    const char *only_bans; /* why nobody holds the group, though bans see through it */
    bool scoped;           /* it has mrScope */
    int64_t max_holders;   /* -1 for no limit */
    int64_t gid;           /* -1 for none */
};

struct mr_member_end {
    int64_t member; /* its id */
    int64_t end;
};

struct mr_node {
    int64_t id;   /* in the cache */
    size_t index; /* in graph->nodes */
    struct mr_facts facts;
    bool overfull;                /* breaks mrMaxHolders */
    bool namesake;                /* after mr_load_all: a user whose name is another's too */
    bool is_side;                 /* the group side of an entry that is a user too */
    int64_t listed_as;            /* of a side that is a company: that user's id, or else 0 */
    const struct mr_link *up;     /* the groups that list it */
    const struct mr_link *scopes; /* if facts.scoped */
    struct mr_member_end *ends;   /* see member_ends.h */
    size_t end_count;
};

/* What readers need of the daemon's configuration. */
struct mr_policy {
    bool lapsed_stay_registered;
    bool roles_only_through_types;
    bool ignore_group_members;
    int64_t groups_max_age; /* for NSS; 0 for the default, MR_NEVER for off */
};

/* A zeroed struct is an empty graph. */
struct mr_graph {
    struct mr_node **nodes;
    size_t count;
    struct mr_policy policy;
    const struct mr_link *granted_to_levels; /* entitlements that have a level */
    const struct mr_link *unsure;            /* groups whose members could not all be found */
    bool names_hosts;                        /* some node has mrHost */
    size_t loaded;                           /* nodes before this index have facts and edges */
    struct mr_map indexes;                   /* id to index + 1 */
    struct mr_arena arena;
};

/* The node with this id, added without facts if it is new. NULL if memory ran out. */
struct mr_node *mr_graph_node(struct mr_graph *graph, int64_t id);
/* Puts the node with this id at the head of a list, unless it is there already. */
bool mr_graph_link(struct mr_graph *graph, const struct mr_link **list, int64_t id);
void mr_graph_free(struct mr_graph *graph);

static inline bool mr_is_scope(const struct mr_node *node)
{
    return (MR_KIND(node->facts.kind) & MR_SCOPE_KINDS) != 0;
}

/* Whether the two are one entry, as a group and as a user. */
bool mr_is_side_of(const struct mr_node *group, const struct mr_node *user);

/* Facts with no limit of any sort. */
struct mr_facts mr_plain_facts(enum mr_kind kind);

/* As in "contact type", "companies" and "staff". */
const char *mr_kind_name(enum mr_kind kind);
const char *mr_kind_plural(enum mr_kind kind);
const char *mr_level_name(enum mr_level level);
/* MR_NO_LEVEL if the bytes name none, in any case. */
enum mr_level mr_parse_level(const char *bytes, size_t length);

#endif
