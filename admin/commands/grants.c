#include "admin/commands/grants.h"

#include <inttypes.h>
#include <string.h>

#include "admin/commands/commands.h"
#include "admin/commands/groups.h"
#include "admin/commands/people.h"
#include "admin/plan/read.h"
#include "lib/base/dn.h"
#include "lib/base/times.h"
#include "lib/policy/rights.h"

enum {
    NAME_PART = 24 /* bytes; Active Directory allows 64 characters in a name */
};

static bool is_assignment(const struct mr_item *item)
{
    return mr_has(item, "objectClass", "mrAssignment");
}

/* The same grant always gets the same name, so that giving it again finds it. */
static const char *assignment_name(struct mr_run *run, const struct mr_item *target,
                                   const char *holder_name, const char *holder_key,
                                   const struct mr_strings *scopes)
{
    const char *pair = mr_format(run, "%s\n%s", target->key, holder_key);
    uint32_t hash = mr_hash(pair, strlen(pair));

    for (size_t i = 0; i < scopes->count; i++) {
        const char *key = mr_item_at(run, scopes->items[i])->key;

        hash += mr_hash(key, strlen(key));
    }
    return mr_format(run, "%.*s for %.*s %08" PRIx32, mr_cut_length(target->name, NAME_PART),
                     target->name, mr_cut_length(holder_name, NAME_PART), holder_name, hash);
}

static bool has_scopes(struct mr_run *run, const struct mr_item *item,
                       const struct mr_strings *scopes)
{
    for (size_t i = 0; i < scopes->count; i++)
        if (!mr_names(run, item, "mrScope", mr_item_at(run, scopes->items[i])))
            return false;
    return mr_entry_get(&item->entry, "mrScope")->count <= scopes->count;
}

static bool is_only_for(const struct mr_item *item, const struct mr_item *holder)
{
    return is_assignment(item) && mr_is_listed(item, holder) &&
           mr_entry_get(&item->entry, "member")->count == 1;
}

/* One that was named for a DN that the holder has since left. */
static struct mr_item *earlier_assignment(struct mr_run *run, const struct mr_item *target,
                                          const struct mr_item *holder,
                                          const struct mr_strings *scopes)
{
    for (size_t i = 0; holder != NULL && i < holder->listed_by.count; i++) {
        struct mr_item *item = holder->listed_by.items[i];

        if (is_only_for(item, holder) && mr_names(run, item, "mrConfers", target) &&
            has_scopes(run, item, scopes))
            return item;
    }
    return NULL;
}

/* To a holder, or if that is NULL, to everyone at a level. */
static bool assign(struct mr_run *run, struct mr_item *target, struct mr_item *holder,
                   const char *level, struct mr_term term, const struct mr_strings *scopes)
{
    const char *name = holder != NULL
                           ? assignment_name(run, target, holder->name, holder->key, scopes)
                           : assignment_name(run, target, level, level, scopes);
    /* Only an entitlement can follow a level or another entitlement. */
    enum mr_kind kind = holder == NULL || holder->kind == MR_ENTITLEMENT ? MR_ENTITLEMENT : MR_TYPE;
    struct mr_ldap_change *change;
    struct mr_item *home;

    if (!mr_plan_home(run, MR_ABSENT, &home))
        return false;

    struct mr_item *item = earlier_assignment(run, target, holder, scopes);

    if (item == NULL)
        item = mr_item_below(run, "cn", name, home->dn);
    /* That grant has gone with its holder to another DN, and a namesake asks for the same. */
    for (int number = 2; mr_exists(item) && holder != NULL && !mr_is_listed(item, holder) &&
                         is_assignment(item) && mr_names(run, item, "mrConfers", target);
         number++)
        item = mr_item_below(run, "cn", mr_format(run, "%s-%d", name, number), home->dn);
    name = mr_name_of(run, item);
    if (mr_exists(item)) {
        if (!mr_names(run, item, "mrConfers", target) || !has_scopes(run, item, scopes) ||
            mr_entry_get(&item->entry, "member")->count != (holder != NULL) ||
            (holder != NULL && !mr_is_listed(item, holder)))
            return mr_refuse(run, "%s is in the way; it is another grant", item->dn);
        change = mr_plan(run, MR_MODIFY, item, mr_format(run, "change the term of %s", name));
    } else {
        change = mr_plan_entry(run, item, kind, name);
        change->summary = mr_format(run, "add assignment %s", name);
        mr_plan_put(run, change, "objectClass", "mrAssignment");
        mr_plan_put(run, change, "mrConfers", target->dn);
        mr_plan_put(run, change, "mrLevel", level);
        mr_plan_values(run, change, "mrScope", scopes);
        if (holder != NULL)
            mr_plan_member(run, change, holder);
    }
    mr_plan_value(run, change, "mrStart", mr_ldap_time(run, term.start));
    mr_plan_value(run, change, "mrEnd", mr_ldap_time(run, term.end));
    mr_plan_link(run, target, item);
    return true;
}

static bool is_plain(struct mr_term term, const struct mr_strings *scopes)
{
    return term.start == MR_ALWAYS && term.end == MR_NEVER && scopes->count == 0;
}

bool mr_give(struct mr_run *run, struct mr_item *target, struct mr_item *holder,
             struct mr_term term, const struct mr_strings *scopes)
{
    enum mr_obstacle obstacle =
        mr_obstacle_of_kinds(&run->layout->config->policy, holder->kind, target->kind);

    if (obstacle == MR_ROLE_NEEDS_TYPE)
        return mr_refuse(run, "roles_only_through_types is on: grant the role to a type, and "
                              "assign that");
    if (obstacle != MR_NO_OBSTACLE)
        return mr_refuse(run, "an entitlement leads only to other entitlements");
    if (target == holder || is_assignment(target) || is_assignment(holder))
        return mr_refuse(run, "%s cannot be given to %s", mr_title(run, target),
                         mr_title(run, holder));
    if (target->kind == MR_CONTACT_TYPE && holder->kind != MR_USER)
        return mr_refuse(run, "%s is for people, one at a time", mr_title(run, target));
    if (mr_entry_first(&target->entry, "mrGate") != NULL && !mr_is_listed(target, holder) &&
        mr_given(run, MR_OPT_FORCE) == NULL)
        return mr_refuse(run, "%s has gates; use `apply`, or add --force to pass them by",
                         mr_title(run, target));
    if (is_plain(term, scopes)) {
        mr_plan_link(run, target, holder);
        return true;
    }
    if (mr_is_listed(target, holder))
        return mr_refuse(run, "%s has %s with no limit; take that away first",
                         mr_title(run, holder), mr_title(run, target));
    return assign(run, target, holder, NULL, term, scopes);
}

static void drop(struct mr_run *run, struct mr_item *assignment)
{
    const char *summary = mr_format(run, "delete %s", mr_title(run, assignment));

    mr_plan_forget(run, assignment);
    mr_plan(run, MR_DELETE, assignment, summary);
}

void mr_drop_assignments_to(struct mr_run *run, struct mr_item *holder)
{
    for (size_t i = 0; i < holder->listed_by.count; i++)
        if (is_only_for(holder->listed_by.items[i], holder))
            drop(run, holder->listed_by.items[i]);
}

void mr_drop_assignments_of(struct mr_run *run, const struct mr_item *target)
{
    for (size_t i = 0; i < target->recorded_in.count; i++)
        if (is_assignment(target->recorded_in.items[i]))
            drop(run, target->recorded_in.items[i]);
}

void mr_drop_orphans(struct mr_run *run, const char *name)
{
    for (size_t i = 0; i < run->items.count; i++) {
        struct mr_item *item = run->items.items[i];
        const char *dn = mr_entry_first(&item->entry, "mrConfers");

        if (dn == NULL || !is_assignment(item) || item->listed_by.count > 0)
            continue;

        const struct mr_item *target = mr_item_at(run, dn);
        const char *parent = mr_dn_parent(target->key);

        if (!mr_exists(target) && parent != NULL &&
            (target == mr_item_at(run, name) || target == mr_item_below(run, "cn", name, parent)))
            drop(run, item);
    }
}

/* With no scopes it takes every grant to this holder or level; else only that with these scopes. */
static void take(struct mr_run *run, struct mr_item *target, struct mr_item *holder,
                 const char *level, const struct mr_strings *scopes)
{
    for (size_t i = 0; i < target->recorded_in.count; i++) {
        struct mr_item *item = target->recorded_in.items[i];

        if (!is_assignment(item) || (scopes->count > 0 && !has_scopes(run, item, scopes)))
            continue;
        if (holder != NULL ? is_only_for(item, holder) : mr_has(item, "mrLevel", level))
            drop(run, item);
        else if (holder != NULL)
            mr_plan_unlink(run, item, holder);
    }
    if (holder != NULL && scopes->count == 0)
        mr_plan_unlink(run, target, holder);
}

void mr_take(struct mr_run *run, struct mr_item *target, struct mr_item *holder)
{
    take(run, target, holder, NULL, &(struct mr_strings){0});
}

struct grant {
    struct mr_item *target, *holder;
    const char *level; /* in place of a holder */
    struct mr_strings scopes;
};

/* The options that can name who gets something of this kind. */
static const enum mr_option *holders_of(enum mr_kind kind)
{
    static const enum mr_option list[] = {MR_OPT_USER, MR_OPT_COMPANY, MR_OPT_TYPE,
                                          MR_OPT_MEMBERSHIP, MR_NO_OPTION};
    static const enum mr_option type[] = {MR_OPT_USER, MR_OPT_COMPANY, MR_OPT_LIST, MR_NO_OPTION};
    static const enum mr_option role[] = {MR_OPT_USER, MR_OPT_COMPANY, MR_OPT_TYPE,
                                          MR_OPT_LIST, MR_OPT_ROLE,    MR_NO_OPTION};
    static const enum mr_option entitlement[] = {MR_OPT_USER, MR_OPT_COMPANY, MR_OPT_TYPE,
                                                 MR_OPT_LIST, MR_OPT_ROLE,    MR_OPT_ENTITLEMENT,
                                                 MR_NO_OPTION};

    return kind == MR_ENTITLEMENT ? entitlement
           : kind == MR_ROLE      ? role
           : kind == MR_LIST      ? list
                                  : type;
}

static bool read_grant(struct mr_run *run, struct grant *grant)
{
    const enum mr_option *holders = holders_of(run->kind);

    *grant = (struct grant){.level = mr_given(run, MR_OPT_LEVEL)};
    if (!mr_find(run, mr_kinds_like(run->kind), run->operand, &grant->target) ||
        !mr_option_scopes(run, &grant->scopes))
        return false;
    if (grant->level == NULL)
        return mr_find_holder(run, holders, &grant->holder);
    for (const enum mr_option *option = holders; *option != MR_NO_OPTION; option++)
        if (mr_given(run, *option) != NULL)
            return mr_refuse(run, "give either --level or --%s", mr_option_name(*option));
    grant->level = mr_lower(run, grant->level);
    return mr_parse_level(grant->level, strlen(grant->level)) != MR_NO_LEVEL ||
           mr_refuse(run, "\"%s\" is not public, registered, member, staff or administrator",
                     grant->level);
}

static void set_level(struct mr_run *run, const struct grant *grant, const char *level)
{
    const char *summary = mr_format(run, "%s %s for the level %s", level ? "grant" : "revoke",
                                    mr_title(run, grant->target), grant->level);

    mr_plan_value(run, mr_plan(run, MR_MODIFY, grant->target, summary), "mrLevel", level);
}

/* In one operation, so that the post never has two holders, or none. */
static bool hand_over(struct mr_run *run, const struct grant *grant, struct mr_term term)
{
    struct mr_item *post = grant->target;

    if (!mr_has(post, "mrMaxHolders", "1") || grant->holder == NULL ||
        grant->holder->kind != MR_USER || !is_plain(term, &grant->scopes))
        return mr_refuse(run,
                         "--replace hands a post that has --max-holders 1 to a --user, with no "
                         "term or scope");

    size_t count = run->change_count;

    if (!mr_read_people(run, post) || !mr_give(run, post, grant->holder, term, &grant->scopes))
        return false;

    struct mr_ldap_change *change =
        run->change_count > count ? run->changes[count] : mr_plan(run, MR_MODIFY, post, NULL);

    change->summary = mr_format(run, "hand %s to %s", mr_title(run, post), grant->holder->name);
    for (size_t i = 0; i < run->items.count; i++) {
        struct mr_item *former = run->items.items[i];

        if (former != grant->holder && mr_is_listed(post, former)) {
            mr_plan_drop_member(run, change, former);
            mr_note(run, "%s no longer has %s", mr_name_of(run, former), mr_title(run, post));
        }
    }
    return true;
}

bool mr_grant(struct mr_run *run)
{
    struct grant grant;
    struct mr_term term;

    if (!read_grant(run, &grant) || !mr_option_term(run, &term))
        return false;
    if (mr_given(run, MR_OPT_REPLACE) != NULL)
        return hand_over(run, &grant, term);
    if (grant.holder != NULL)
        return mr_give(run, grant.target, grant.holder, term, &grant.scopes);
    if (!is_plain(term, &grant.scopes))
        return assign(run, grant.target, NULL, grant.level, term, &grant.scopes);

    const char *old = mr_entry_first(&grant.target->entry, "mrLevel");

    if (old != NULL && !mr_ascii_equal(old, grant.level))
        return mr_refuse(run, "%s is granted to the level %s; revoke that first",
                         mr_title(run, grant.target), old);
    set_level(run, &grant, grant.level);
    return true;
}

bool mr_revoke(struct mr_run *run)
{
    struct grant grant;

    if (!read_grant(run, &grant))
        return false;
    take(run, grant.target, grant.holder, grant.level, &grant.scopes);
    run->taken = grant.holder != NULL ? grant.target : NULL;
    run->taken_from = grant.holder;

    const char *old = mr_entry_first(&grant.target->entry, "mrLevel");

    if (grant.level != NULL && old != NULL && grant.scopes.count == 0 &&
        mr_ascii_equal(old, grant.level))
        set_level(run, &grant, NULL);
    else if (grant.level != NULL && old != NULL)
        mr_note(run, "%s is still granted to the level %s", mr_title(run, grant.target), old);
    return true;
}

static bool read_pair(struct mr_run *run, struct mr_item **company, struct mr_item **user)
{
    return mr_find(run, MR_KIND(MR_COMPANY), run->operand, company) &&
           mr_find_holder(run, MR_OPTIONS(MR_OPT_USER), user);
}

bool mr_company_join(struct mr_run *run)
{
    struct mr_item *company, *user;

    if (!read_pair(run, &company, &user))
        return false;
    if (mr_works_at(user, company))
        return true;
    if (!mr_check_any_accepted(run, company, user))
        return false;
    /* A contact type applies to every own company. */
    for (size_t i = 0; i < user->listed_by.count && mr_given(run, MR_OPT_FORCE) == NULL; i++)
        if (user->listed_by.items[i]->kind == MR_CONTACT_TYPE)
            return mr_refuse(run, "%s would be %s of %s too; add --force if that is what you want",
                             user->name, user->listed_by.items[i]->name, company->name);
    mr_plan_link(run, company, user);
    return true;
}

bool mr_company_leave(struct mr_run *run)
{
    struct mr_item *company, *user;

    if (!read_pair(run, &company, &user))
        return false;
    if (mr_dn_within(user->key, company->key))
        return mr_refuse(run,
                         "the entry of %s lies beneath %s; move, deactivate or delete the user",
                         user->name, mr_title(run, company));
    mr_plan_unlink(run, company, user);
    run->taken = company;
    run->taken_from = user;
    return true;
}
