#include "lib/policy/explain.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/times.h"
#include "lib/policy/hours.h"
#include "lib/policy/member_ends.h"

static void add_joined(struct mr_text *out, const char *values)
{
    const char *value;
    size_t length;

    for (size_t i = 0; (value = mr_next_line(&values, &length)) != NULL; i++)
        mr_text_format(out, "%s%.*s", i > 0 ? ", " : "", (int)length, value);
}

static void add_hosts(struct mr_text *out, const char *hosts)
{
    size_t length = strlen(MR_WORKSTATIONS_LINE);

    if (strncmp(hosts, MR_WORKSTATIONS_LINE, length) != 0) {
        mr_text_add(out, "mrHost is ");
        add_joined(out, hosts);
    } else if (hosts[length] == '\0') {
        mr_text_add(out, MR_WORKSTATIONS_LINE " and mrHost have no host in common");
    } else {
        mr_text_add(out, MR_WORKSTATIONS_LINE " allows only ");
        add_joined(out, hosts + length + 1);
    }
}

static void add_hours(struct mr_text *out, int64_t next)
{
    mr_text_add(out, "is outside their logon hours");
    if (next != MR_NEVER)
        mr_text_format(out, " until %s", mr_format_time(next).text);
}

static void add_term_end(struct mr_text *out, const struct mr_facts *facts)
{
    mr_text_add(out, mr_format_time(facts->end).text);
    if (facts->grace_days > 0)
        mr_text_format(out, ", grace until %s", mr_format_time(mr_end_of_grace(facts)).text);
}

static void add_own_state(struct mr_text *out, const struct mr_facts *facts, enum mr_state state,
                          const struct mr_occasion *occasion)
{
    switch (state) {
    case MR_SWITCHED_OFF:
        mr_text_format(out, "is off: %s", facts->off);
        break;
    case MR_NOT_STARTED:
        mr_text_format(out, "starts on %s", mr_format_time(facts->start).text);
        break;
    case MR_ENDED:
        mr_text_add(out, "ended on ");
        add_term_end(out, facts);
        break;
    case MR_MARKED_NOT_YET:
        mr_text_format(out, "is locked by %s", facts->not_before_mark);
        if (facts->not_before != MR_NEVER)
            mr_text_format(out, " until %s", mr_format_time(facts->not_before).text);
        break;
    case MR_MARKED_EXPIRED:
        mr_text_format(out, "expired on %s by %s", mr_format_time(facts->not_after).text,
                       facts->not_after_mark);
        break;
    case MR_OTHER_HOST:
        mr_text_format(out, "is not for the host %s: ", occasion->host);
        add_hosts(out, facts->hosts);
        break;
    case MR_OTHER_HOURS:
        add_hours(out, mr_hours_next_turn(facts->hours, occasion->now));
        break;
    case MR_OVERFULL:
        mr_text_format(out,
                       "is off: mrMaxHolders is %" PRId64
                       ", and it has more members than that, or one that is not a user",
                       facts->max_holders);
        break;
    case MR_UNREADABLE:
        mr_text_format(out, "is off: %s", facts->fault);
        break;
    case MR_LAPSED:
    case MR_LISTING_ENDED:
    case MR_ON:
        mr_text_add(out, "is on");
        break;
    }
}

static void add_listing_end(struct mr_text *out, const struct mr_node *group,
                            const struct mr_node *member)
{
    mr_text_format(out, "listed %s only until %s", member->facts.name,
                   mr_format_time(mr_member_end(group, member)).text);
}

static void add_memberships(struct mr_text *out, const struct mr_node *node,
                            const struct mr_occasion *occasion)
{
    const char *before = "has no current membership: ";

    for (const struct mr_link *up = node->up; up != NULL; up = up->next) {
        if (up->node->facts.kind != MR_MEMBERSHIP)
            continue;

        enum mr_state state = mr_membership_state(up->node, node, occasion);

        mr_text_format(out, "%s\"%s\" ", before, up->node->facts.name);
        if (state == MR_LISTING_ENDED)
            add_listing_end(out, up->node, node);
        else if (state == MR_ON)
            mr_text_add(out, "counts only for bans");
        else
            add_own_state(out, &up->node->facts, state, occasion);
        before = "; ";
    }
}

void mr_explain_state(struct mr_text *out, const struct mr_graph *graph, const struct mr_node *node,
                      const struct mr_occasion *occasion)
{
    enum mr_state state = mr_state_of(graph, node, occasion);

    if (state == MR_LAPSED)
        add_memberships(out, node, occasion);
    else
        add_own_state(out, &node->facts, state, occasion);
}

void mr_explain_node(struct mr_text *out, const struct mr_node *node, bool with_kind)
{
    if (with_kind) {
        mr_text_add(out, mr_kind_name(node->facts.kind));
        mr_text_add(out, " ");
    }
    mr_text_add_escaped(out, node->facts.name);
    if (node->facts.end != MR_NEVER) {
        mr_text_add(out, " (until ");
        add_term_end(out, &node->facts);
        mr_text_add(out, ")");
    }
}

void mr_explain_path(struct mr_text *out, const struct mr_reach *reach, const struct mr_node *node)
{
    size_t steps = 0;

    mr_explain_node(out, node, false);
    for (const struct mr_node *from; (from = reach->from[node->index]) != node; node = from) {
        bool last =
            reach->from[from->index] == from || reach->from[from->index]->facts.kind == MR_USER;

        if (from->facts.kind == MR_USER) {
            mr_text_add(out, steps == 0 ? " ← listed directly" : "");
            return;
        }
        if (++steps < MR_STEPS_SHOWN || last) {
            mr_text_add(out, steps > MR_STEPS_SHOWN ? " ← … ← " : " ← ");
            mr_explain_node(out, from, true);
        }
    }
    mr_text_format(out, " ← granted to level %s", mr_level_name(node->facts.level));
}

static void add_scopes(struct mr_text *out, const struct mr_rights *rights,
                       const struct mr_node *node)
{
    mr_text_add(out, "is confined to ");
    for (const struct mr_link *scope = node->scopes; scope != NULL; scope = scope->next) {
        const struct mr_facts *facts = &scope->node->facts;

        mr_text_format(out, "%s %s, ", mr_kind_name(facts->kind),
                       facts->kind == MR_ABSENT ? facts->dn : facts->name);
    }
    mr_text_add(out, rights->has_target ? "and the target is outside that"
                                        : "and the rule names no target");
}

static void add_obstacle(struct mr_text *out, const struct mr_rights *rights,
                         const struct mr_node *from, const struct mr_node *to)
{
    mr_text_format(out, "%s %s ", mr_kind_name(to->facts.kind), to->facts.name);
    switch (mr_obstacle(rights, MR_WALK_HELD, from, to)) {
    case MR_ENTITLEMENT_LEADS_NOWHERE:
        mr_text_add(out, "lists an entitlement, which leads only to other entitlements");
        break;
    case MR_ROLE_NEEDS_TYPE:
        mr_text_add(out, "is not reached through a type, and roles_only_through_types is set");
        break;
    case MR_WRONG_DOMAIN:
        mr_text_add(out, "accepts only mail addresses at ");
        add_joined(out, to->facts.domains);
        break;
    case MR_MEMBER_HAS_ENDED:
        if (from != NULL)
            add_listing_end(out, to, from);
        break;
    case MR_ONLY_BANS:
        mr_text_format(out, "grants nothing, and counts only for bans%s%s",
                       to->facts.only_bans[0] != '\0' ? ": " : "", to->facts.only_bans);
        break;
    case MR_OUT_OF_SCOPE:
        add_scopes(out, rights, to);
        break;
    case MR_NEEDS_OWN_COMPANY:
        mr_text_add(out, rights->has_target
                             ? "applies only within the user's own company"
                             : "applies only for a user with an own company that is on");
        break;
    case MR_NODE_IS_OFF:
    case MR_NO_OBSTACLE:
        mr_explain_state(out, rights->graph, to, &rights->occasion);
        break;
    }
}

void mr_explain_status(struct mr_text *out, const struct mr_rights *rights)
{
    const struct mr_node *user = rights->user;

    if (rights->status == MR_ENTRY_OFF) {
        mr_text_add(out, "\n");
        add_obstacle(out, rights, user, user);
    } else if (rights->status == MR_MEMBERSHIPS_OFF) {
        mr_text_add(out, "\n");
        mr_text_format(out, "user %s ", user->facts.name);
        add_memberships(out, user, &rights->occasion);
    } else if (rights->status == MR_COMPANIES_OFF) {
        for (const struct mr_link *up = user->up; up != NULL; up = up->next) {
            if (up->node->facts.kind == MR_COMPANY &&
                !(mr_is_side_of(up->node, user) &&
                  mr_obstacle(rights, MR_WALK_HELD, user, up->node) == MR_ONLY_BANS)) {
                mr_text_add(out, "\n");
                add_obstacle(out, rights, user, up->node);
            }
        }
    }
}

/* For a node that the user would reach if nothing stood in the way: what does. */
static void add_near_miss(struct mr_text *out, const struct mr_rights *rights,
                          const struct mr_reach *anyhow, const struct mr_node *node)
{
    const struct mr_node *from = anyhow->from[node->index];

    mr_text_add(out, "\n");
    mr_explain_path(out, anyhow, node);
    mr_text_add(out, ", but ");
    while (from != node && !mr_reached(&rights->held, from)) {
        node = from;
        from = anyhow->from[node->index];
    }
    if (from == node && node->facts.level > rights->held.level)
        mr_text_format(out, "the level here is %s", mr_level_name(rights->held.level));
    else
        add_obstacle(out, rights, from == node ? NULL : from, node);
}

static void add_lacking(struct mr_text *out, struct mr_rights *rights,
                        const struct mr_condition *condition)
{
    const struct mr_reach *anyhow = mr_rights_walk(rights, MR_WALK_ANYHOW);

    mr_text_format(out, "does not hold the %s ", mr_kind_name(condition->kind));
    for (size_t i = 0; i < condition->count; i++)
        mr_text_format(out, "%s%s", i > 0 ? " or " : "", condition->names[i].text);
    for (size_t i = 0; i < condition->count; i++)
        if (mr_reached(anyhow, condition->names[i].node))
            add_near_miss(out, rights, anyhow, condition->names[i].node);
    /* An entitlement that a level gives may be missing because that level is. */
    if (condition->kind == MR_ENTITLEMENT && anyhow->level > rights->held.level &&
        anyhow->level_from != NULL)
        add_near_miss(out, rights, anyhow, anyhow->level_from);
}

static void add_denial(struct mr_text *out, struct mr_rights *rights, const struct mr_rule *rule,
                       const struct mr_verdict *verdict)
{
    if (verdict->cause == MR_HOLDS_DENIED) {
        mr_text_format(out, "holds the denied %s %s", mr_kind_name(verdict->condition->kind),
                       verdict->node->facts.name);
        mr_text_add(out, "\n");
        mr_explain_path(out, mr_rights_walk(rights, MR_WALK_DENY), verdict->node);
    } else if (verdict->cause == MR_LACKS_REQUIRED) {
        add_lacking(out, rights, verdict->condition);
    } else {
        const struct mr_reach *anyhow = mr_rights_walk(rights, MR_WALK_ANYHOW);

        mr_text_format(out, "has the level %s, below %s", mr_level_name(rights->held.level),
                       mr_level_name(rule->level));
        if (anyhow->level >= rule->level && anyhow->level_from != NULL)
            add_near_miss(out, rights, anyhow, anyhow->level_from);
    }
}

static void add_admission(struct mr_text *out, const struct mr_rights *rights,
                          const struct mr_rule *rule, const char *user)
{
    const struct mr_reach *held = &rights->held;
    size_t before = out->length;

    for (size_t i = 0; i < rule->count; i++) {
        if (!rule->conditions[i].deny) {
            mr_text_add(out, "\n");
            mr_explain_path(out, held, mr_first_reached(held, &rule->conditions[i]));
        }
    }
    if (rule->level > MR_REGISTERED) {
        mr_text_add(out, "\n");
        mr_text_format(out, "level %s ← %s ", mr_level_name(held->level),
                       mr_kind_name(held->level_from->facts.kind));
        mr_explain_path(out, held, held->level_from);
    } else if (rights->status != MR_ACTIVE) {
        mr_text_add(out, "\n");
        mr_text_format(out, "%s is %s, but the rule is open to the public", user,
                       rights->user == NULL ? "not in the directory" : "inactive");
    } else if (out->length == before) {
        mr_text_add(out, "\n");
        mr_text_format(out, "%s is active", user);
    }
}

static void add_missing_names(struct mr_text *out, const struct mr_rule *rule)
{
    for (size_t i = 0; i < rule->count; i++) {
        for (size_t j = 0; j < rule->conditions[i].count; j++) {
            const struct mr_name *name = &rule->conditions[i].names[j];

            if (name->node != NULL)
                continue;
            mr_text_add(out, "\n");
            mr_text_format(out, "no %s is named \"%s\"%s", mr_kind_name(rule->conditions[i].kind),
                           name->text,
                           strchr(name->text, '=') ? " (in a DN, write each comma as \\,)" : "");
        }
    }
    if (rule->target.text != NULL && rule->target.node == NULL) {
        mr_text_add(out, "\n");
        mr_text_format(out, "the target \"%.256s\" is not in the directory", rule->target.text);
    }
}

void mr_explain(struct mr_text *out, struct mr_rights *rights, const struct mr_rule *rule,
                const struct mr_name *user, const struct mr_verdict *verdict)
{
    const char *name = user->text != NULL ? user->text : "the visitor";

    if (verdict->outcome == MR_ADMITTED) {
        mr_text_add(out, "admitted");
        add_admission(out, rights, rule, name);
    } else if (verdict->cause == MR_NOT_A_LOGIN_NAME) {
        mr_text_format(out, "refused: \"%.64s\" cannot be a login name", name);
    } else if (verdict->cause == MR_NAME_IS_SHARED) {
        mr_text_format(out, "refused: %zu users are named %s; rename all but one", user->matches,
                       name);
    } else if (verdict->outcome == MR_UNKNOWN_USER) {
        mr_text_format(out, "refused: %s is not in the directory", name);
    } else if (verdict->outcome == MR_INACTIVE) {
        mr_text_format(out, "refused: %s is inactive", name);
        mr_explain_status(out, rights);
    } else {
        mr_text_format(out, "refused: %s ", name);
        add_denial(out, rights, rule, verdict);
    }
    add_missing_names(out, rule);
}
