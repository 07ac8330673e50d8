#include "lib/policy/rights.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/policy/member_ends.h"

static void init_reach(struct mr_rights *rights, struct mr_reach *reach)
{
    size_t count = rights->graph->count;

    reach->nodes = mr_arena_array(&rights->arena, count, sizeof(struct mr_node *));
    reach->from = mr_arena_array(&rights->arena, count, sizeof(struct mr_node *));
}

bool mr_rights_init(struct mr_rights *rights, const struct mr_graph *graph,
                    const struct mr_occasion *occasion)
{
    *rights = (struct mr_rights){
        .graph = graph, .occasion = *occasion, .granted_to_levels = graph->granted_to_levels};
    init_reach(rights, &rights->within);
    init_reach(rights, &rights->held);
    init_reach(rights, &rights->spare);
    return !rights->arena.failed;
}

void mr_rights_free(struct mr_rights *rights)
{
    mr_arena_free(&rights->arena);
}

static const struct mr_link *edges_of(const struct mr_rights *rights, enum mr_walk walk,
                                      const struct mr_node *node)
{
    return walk == MR_WALK_HELD && rights->edges_within != NULL ? rights->edges_within(rights, node)
                                                                : node->up;
}

bool mr_accepts_domain(const struct mr_facts *company, const struct mr_facts *user)
{
    const char *accepted = company->domains;
    const char *domain;
    size_t length;

    while ((domain = mr_next_line(&accepted, &length)) != NULL) {
        const char *owned = user->domains;
        const char *own;
        size_t own_length;

        while ((own = mr_next_line(&owned, &own_length)) != NULL)
            if (own_length == length && memcmp(own, domain, length) == 0)
                return true;
    }
    return company->domains == NULL;
}

/* Whether a group that lists the user is a company that is on for them. */
static bool is_live_company(const struct mr_rights *rights, const struct mr_node *group)
{
    return group->facts.kind == MR_COMPANY &&
           mr_accepts_domain(&group->facts, &rights->user->facts) &&
           !mr_listing_has_ended(group, rights->user, rights->occasion.now) &&
           mr_state_of(rights->graph, group, &rights->occasion) == MR_ON;
}

static bool may_act_for_company(const struct mr_rights *rights)
{
    for (const struct mr_link *up = edges_of(rights, MR_WALK_HELD, rights->user); up != NULL;
         up = up->next)
        if (is_live_company(rights, up->node) && mr_can_give(up->node) &&
            (!rights->has_target || mr_reached(&rights->within, up->node)))
            return true;
    return false;
}

static bool target_in_scope(const struct mr_rights *rights, const struct mr_node *node)
{
    for (const struct mr_link *scope = node->scopes; scope != NULL; scope = scope->next)
        if (mr_is_scope(scope->node) && mr_reached(&rights->within, scope->node))
            return true;
    return false;
}

enum mr_obstacle mr_obstacle_of_kinds(const struct mr_policy *policy, enum mr_kind from,
                                      enum mr_kind to)
{
    if (from == MR_ENTITLEMENT && to != MR_ENTITLEMENT)
        return MR_ENTITLEMENT_LEADS_NOWHERE;
    if (policy->roles_only_through_types && to == MR_ROLE && from != MR_TYPE &&
        from != MR_CONTACT_TYPE && from != MR_ROLE)
        return MR_ROLE_NEEDS_TYPE;
    return MR_NO_OBSTACLE;
}

enum mr_obstacle mr_obstacle(const struct mr_rights *rights, enum mr_walk walk,
                             const struct mr_node *from, const struct mr_node *to)
{
    if (walk == MR_WALK_ANYHOW)
        return MR_NO_OBSTACLE;

    enum mr_kind from_kind = from == NULL ? MR_ENTITLEMENT : from->facts.kind;
    enum mr_obstacle obstacle =
        mr_obstacle_of_kinds(&rights->graph->policy, from_kind, to->facts.kind);

    if (obstacle != MR_NO_OBSTACLE)
        return obstacle;
    /* A value that cannot be read takes rights away, but it must not lift a ban. */
    if (walk == MR_WALK_DENY)
        return mr_may_be_on(rights->graph, to, &rights->occasion) ? MR_NO_OBSTACLE : MR_NODE_IS_OFF;
    if (mr_state_of(rights->graph, to, &rights->occasion) != MR_ON)
        return MR_NODE_IS_OFF;
    if (from_kind == MR_USER && to->facts.kind == MR_COMPANY &&
        !mr_accepts_domain(&to->facts, &from->facts))
        return MR_WRONG_DOMAIN;
    if (from != NULL && mr_listing_has_ended(to, from, rights->occasion.now))
        return MR_MEMBER_HAS_ENDED;
    if (!mr_can_give(to))
        return MR_ONLY_BANS;
    if (to->facts.scoped && !(rights->has_target && target_in_scope(rights, to)))
        return MR_OUT_OF_SCOPE;
    if (to->facts.kind == MR_CONTACT_TYPE && !may_act_for_company(rights))
        return MR_NEEDS_OWN_COMPANY;
    return MR_NO_OBSTACLE;
}

static void clear(struct mr_reach *reach, enum mr_level level)
{
    while (reach->count > 0)
        reach->from[reach->nodes[--reach->count]->index] = NULL;
    reach->level = level;
    reach->level_from = NULL;
}

static void arrive(struct mr_reach *reach, const struct mr_node *from, const struct mr_node *node)
{
    reach->from[node->index] = from;
    reach->nodes[reach->count++] = node;
    if (node->facts.kind != MR_ENTITLEMENT && node->facts.level > reach->level) {
        reach->level = node->facts.level;
        reach->level_from = node;
    }
}

/* Goes breadth first from the nodes reached so far, starting at number next. */
static void spread(const struct mr_rights *rights, enum mr_walk walk, struct mr_reach *reach,
                   size_t next)
{
    for (; next < reach->count; next++) {
        const struct mr_node *from = reach->nodes[next];

        for (const struct mr_link *up = edges_of(rights, walk, from); up != NULL; up = up->next)
            if (!mr_reached(reach, up->node) &&
                mr_obstacle(rights, walk, from, up->node) == MR_NO_OBSTACLE)
                arrive(reach, from, up->node);
    }
}

static bool level_gives(const struct mr_rights *rights, enum mr_walk walk,
                        const struct mr_reach *reach, const struct mr_node *entitlement)
{
    return (entitlement->facts.level <= reach->level || walk == MR_WALK_ANYHOW) &&
           !mr_reached(reach, entitlement) &&
           mr_obstacle(rights, walk, NULL, entitlement) == MR_NO_OBSTACLE;
}

/* Walks from a user, or from nobody for the public; then on from what their level gives. */
static void walk_from(const struct mr_rights *rights, enum mr_walk walk, struct mr_reach *reach,
                      const struct mr_node *user)
{
    clear(reach, user == NULL ? MR_PUBLIC : MR_REGISTERED);
    if (user != NULL)
        arrive(reach, user, user);
    spread(rights, walk, reach, 0);

    size_t next = reach->count;

    for (const struct mr_link *link = rights->granted_to_levels; link != NULL; link = link->next)
        if (level_gives(rights, walk, reach, link->node))
            arrive(reach, link->node, link->node);
    spread(rights, walk, reach, next);
}

static enum mr_status status_of(const struct mr_rights *rights)
{
    const struct mr_node *user = rights->user;
    bool company_off = false;
    bool company_on = false;
    bool company_is_member = false;

    if (user == NULL)
        return MR_NO_SUCH_USER;
    if (mr_state_of(rights->graph, user, &rights->occasion) != MR_ON)
        return MR_ENTRY_OFF;

    const struct mr_link *edges = edges_of(rights, MR_WALK_HELD, user);

    for (const struct mr_link *up = edges; up != NULL; up = up->next) {
        if (!is_live_company(rights, up->node)) {
            company_off |= up->node->facts.kind == MR_COMPANY;
        } else if (mr_can_give(up->node)) {
            company_on = true;
            company_is_member |= mr_has_current_membership(up->node, &rights->occasion);
        }
    }
    if (company_off && !company_on)
        return MR_COMPANIES_OFF;
    if (!rights->graph->policy.lapsed_stay_registered && !company_is_member &&
        mr_has_lapsed(&(struct mr_node){.id = user->id, .up = edges}, &rights->occasion))
        return MR_MEMBERSHIPS_OFF;
    return MR_ACTIVE;
}

void mr_rights_set_target(struct mr_rights *rights, bool has_target, const struct mr_node *target)
{
    rights->has_target = false;
    rights->user = target;
    clear(&rights->within, MR_PUBLIC);
    if (target != NULL) {
        arrive(&rights->within, target, target);
        if (target->facts.kind == MR_USER)
            spread(rights, MR_WALK_HELD, &rights->within, 0);
    }
    rights->has_target = has_target;
    mr_rights_judge(rights, NULL);
}

void mr_rights_judge(struct mr_rights *rights, const struct mr_node *user)
{
    rights->user = user;
    rights->status = status_of(rights);
    walk_from(rights, MR_WALK_HELD, &rights->held, rights->status == MR_ACTIVE ? user : NULL);
}

const struct mr_reach *mr_rights_walk(struct mr_rights *rights, enum mr_walk walk)
{
    walk_from(rights, walk, &rights->spare, rights->user);
    return &rights->spare;
}

const struct mr_reach *mr_rights_walk_unsure(struct mr_rights *rights)
{
    struct mr_reach *reach = &rights->spare;

    clear(reach, MR_PUBLIC);
    for (const struct mr_link *link = rights->graph->unsure; link != NULL; link = link->next)
        if (mr_state_of(rights->graph, link->node, &rights->occasion) == MR_UNREADABLE)
            arrive(reach, link->node, link->node);
    spread(rights, MR_WALK_DENY, reach, 0);

    size_t next = reach->count;

    /* What every user is granted is in no doubt. */
    for (const struct mr_link *link = rights->granted_to_levels; link != NULL; link = link->next)
        if (link->node->facts.level > MR_REGISTERED &&
            level_gives(rights, MR_WALK_DENY, reach, link->node))
            arrive(reach, reach->level_from, link->node);
    spread(rights, MR_WALK_DENY, reach, next);
    return reach;
}
