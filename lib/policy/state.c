#include "lib/policy/state.h"

#include <fnmatch.h>
#include <locale.h>
#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/text.h"
#include "lib/base/times.h"
#include "lib/policy/hours.h"
#include "lib/policy/member_ends.h"

int64_t mr_end_of_grace(const struct mr_facts *facts)
{
    return mr_time_add(facts->end, facts->grace_days * MR_DAY);
}

/* In su, the locale and POSIXLY_CORRECT are the caller's choice, and both change what a pattern in
 * brackets means. */
static bool matches(char *pattern, const char *name)
{
    /* glibc's C locale is static: getting it cannot fail, and there is nothing to free. */
    locale_t before = uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));

    for (char *set = pattern; (set = strstr(set, "[^")) != NULL;)
        *++set = '!';

    bool result = fnmatch(pattern, name, 0) == 0;

    uselocale(before);
    return result;
}

bool mr_host_matches(const char *patterns, const char *host)
{
    char short_name[MR_HOST_SIZE] = "";
    const char *line;
    size_t length;

    memcpy(short_name, host, strcspn(host, "."));
    while ((line = mr_next_line(&patterns, &length)) != NULL) {
        char pattern[MR_HOST_SIZE] = "";

        if (length >= sizeof pattern)
            continue;
        memcpy(pattern, line, length);
        if (matches(pattern, host) || matches(pattern, short_name))
            return true;
    }
    return false;
}

/* The state by the node's own attributes. */
static enum mr_state own_state(const struct mr_node *node, const struct mr_occasion *occasion)
{
    const struct mr_facts *facts = &node->facts;

    if (facts->off != NULL)
        return MR_SWITCHED_OFF;
    if (occasion->now < facts->start)
        return MR_NOT_STARTED;
    if (occasion->now >= mr_end_of_grace(facts))
        return MR_ENDED;
    if (occasion->now < facts->not_before)
        return MR_MARKED_NOT_YET;
    if (occasion->now >= facts->not_after)
        return MR_MARKED_EXPIRED;
    if (facts->hosts != NULL && !mr_host_matches(facts->hosts, occasion->host))
        return MR_OTHER_HOST;
    if (!mr_hours_allow(facts->hours, occasion->now))
        return MR_OTHER_HOURS;
    if (node->overfull)
        return MR_OVERFULL;
    return facts->fault != NULL ? MR_UNREADABLE : MR_ON;
}

enum mr_state mr_membership_state(const struct mr_node *membership, const struct mr_node *holder,
                                  const struct mr_occasion *occasion)
{
    return mr_listing_has_ended(membership, holder, occasion->now)
               ? MR_LISTING_ENDED
               : own_state(membership, occasion);
}

static bool has_membership_that_is(const struct mr_node *node, const struct mr_occasion *occasion,
                                   enum mr_state state)
{
    for (const struct mr_link *up = node->up; up != NULL; up = up->next)
        if (up->node->facts.kind == MR_MEMBERSHIP &&
            mr_membership_state(up->node, node, occasion) == state)
            return true;
    return false;
}

bool mr_has_current_membership(const struct mr_node *node, const struct mr_occasion *occasion)
{
    for (const struct mr_link *up = node->up; up != NULL; up = up->next)
        if (up->node->facts.kind == MR_MEMBERSHIP && mr_can_give(up->node) &&
            mr_membership_state(up->node, node, occasion) == MR_ON)
            return true;
    return false;
}

bool mr_has_lapsed(const struct mr_node *node, const struct mr_occasion *occasion)
{
    for (const struct mr_link *up = node->up; up != NULL; up = up->next)
        if (up->node->facts.kind == MR_MEMBERSHIP &&
            mr_membership_state(up->node, node, occasion) != MR_ON)
            return !mr_has_current_membership(node, occasion);
    return false;
}

enum mr_state mr_state_of(const struct mr_graph *graph, const struct mr_node *node,
                          const struct mr_occasion *occasion)
{
    enum mr_state state = own_state(node, occasion);

    if (state == MR_ON && node->facts.kind == MR_COMPANY && !graph->policy.lapsed_stay_registered &&
        mr_has_lapsed(node, occasion))
        return MR_LAPSED;
    return state;
}

bool mr_may_be_on(const struct mr_graph *graph, const struct mr_node *node,
                  const struct mr_occasion *occasion)
{
    enum mr_state state = mr_state_of(graph, node, occasion);

    /* Once the server drops a listing that has ended, the company may have no membership to lapse.
     * A membership that only bans keeps it on for bans. */
    return state == MR_ON || state == MR_UNREADABLE ||
           (state == MR_LAPSED && (has_membership_that_is(node, occasion, MR_UNREADABLE) ||
                                   has_membership_that_is(node, occasion, MR_LISTING_ENDED) ||
                                   has_membership_that_is(node, occasion, MR_ON)));
}

int64_t mr_next_turn(const struct mr_graph *graph, int64_t now)
{
    int64_t next = MR_NEVER;

    for (size_t i = 0; i < graph->count; i++) {
        const struct mr_facts *facts = &graph->nodes[i]->facts;
        const int64_t turns[] = {facts->start,
                                 mr_end_of_grace(facts),
                                 facts->not_before,
                                 facts->not_after,
                                 mr_hours_next_turn(facts->hours, now),
                                 mr_next_member_end(graph->nodes[i], now)};

        for (size_t j = 0; j < MR_COUNT(turns); j++)
            if (turns[j] > now && turns[j] < next)
                next = turns[j];
    }
    return next;
}
