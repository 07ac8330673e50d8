/* Members whom a group lists only for a time, as Windows allows. From its end on, such a listing
 * gives nothing. Bans still see it, until the daemon finds it gone. */
#ifndef MR_POLICY_MEMBER_ENDS_H
#define MR_POLICY_MEMBER_ENDS_H

#include "lib/policy/graph.h"

/* False if memory ran out. Once all are added, call mr_order_member_ends. */
bool mr_add_member_end(struct mr_graph *graph, struct mr_node *group, int64_t member, int64_t end);
void mr_order_member_ends(struct mr_node *group);

/* When the group ceases to list the member, or MR_NEVER. Of several ends, the earliest counts. */
int64_t mr_member_end(const struct mr_node *group, const struct mr_node *member);
/* The first end after this time, or MR_NEVER. */
int64_t mr_next_member_end(const struct mr_node *group, int64_t time);

static inline bool mr_listing_has_ended(const struct mr_node *group, const struct mr_node *member,
                                        int64_t now)
{
    return group->end_count > 0 && now >= mr_member_end(group, member);
}

#endif
