#include "cli/audit/changes.h"

#include <stdlib.h>
#include <string.h>

#include "output/print.h"

/* What is held, besides the kinds of entry. These come first in a user's changes. */
enum {
    ACCESS = -3,
    STATUS = -2,
    LEVEL = -1
};

struct item {
    int kind;
    const char *name, *scope; /* never NULL */
};

/* All that one login has in one view. */
struct profile {
    const struct mr_name *login;
    const char *status;
    struct item *items; /* in order */
    size_t count;
    struct mr_arena *arena;
};

/* Words that only say which cache to believe ask about no access in particular. */
static bool is_rule(const struct mr_access_rule *access)
{
    for (size_t i = 0; i < access->count; i++)
        if (strncmp(access->words[i], "max_age=", 8) != 0 &&
            strncmp(access->words[i], "cache=", 6) != 0)
            return true;
    return access->stack.service != NULL;
}

bool mr_view_open(struct mr_view *view, const char *path, const struct mr_access_rule *access,
                  const struct mr_setting *setting, struct mr_error *error)
{
    *view = (struct mr_view){.kinds = MR_KIND(MR_ROLE) | MR_KIND(MR_ENTITLEMENT)};
    if (setting->all)
        view->kinds = ~MR_KIND(MR_USER);
    return mr_population_open(&view->population, path, setting, error) &&
           (!is_rule(access) ||
            (mr_bulk_check_open(&view->bulk, access, &view->population, MR_ANY_AGE, error) &&
             mr_bulk_check_is_sound(&view->bulk, error)));
}

void mr_view_close(struct mr_view *view)
{
    mr_bulk_check_close(&view->bulk);
    mr_population_close(&view->population);
}

static int in_order(const void *a, const void *b)
{
    const struct item *first = a;
    const struct item *second = b;
    int order = first->kind - second->kind;

    if (order == 0)
        order = mr_compare_names(first->name, second->name);
    return order != 0 ? order : mr_compare_names(first->scope, second->scope);
}

static void add_item(struct profile *profile, struct item item)
{
    struct item *items = mr_arena_grow(profile->arena, profile->items, profile->count, sizeof item);

    if (items != NULL) {
        items[profile->count++] = item;
        profile->items = items;
    }
}

static void add_held(struct profile *profile, const struct mr_view *view, const char *scope)
{
    const struct mr_reach *held = &view->population.rights.held;

    for (enum mr_level level = MR_MEMBER; level <= held->level; level++)
        add_item(profile, (struct item){LEVEL, mr_level_name(level), scope});
    for (size_t i = 0; i < held->count; i++) {
        const struct mr_facts *facts = &held->nodes[i]->facts;

        if ((MR_KIND(facts->kind) & view->kinds) != 0)
            add_item(profile, (struct item){(int)facts->kind, facts->name, scope});
    }
}

static void add_holdings(struct profile *profile, struct mr_view *view)
{
    struct mr_population *p = &view->population;

    /* No rule admits a name that users share, not even one that is open to the public. */
    if (profile->login->matches > 1)
        return;
    if (p->rights.status == MR_ACTIVE)
        add_item(profile, (struct item){STATUS, "active", ""});
    add_held(profile, view, "");

    struct mr_nodes scopes = mr_population_scopes(p, profile->arena, false);

    for (size_t i = 0; i < scopes.count; i++) {
        mr_rights_set_target(&p->rights, true, scopes.items[i]);
        mr_rights_judge(&p->rights, profile->login->node);
        add_held(profile, view, scopes.items[i]->facts.name);
    }
    if (profile->count > 1)
        qsort(profile->items, profile->count, sizeof(struct item), in_order);
}

static struct profile profile_of(struct mr_view *view, const struct mr_name *login,
                                 struct mr_arena *arena)
{
    struct profile profile = {login, mr_population_judge(&view->population, login), .arena = arena};
    const struct mr_access_rule *access = view->bulk.access;

    if (access == NULL)
        add_holdings(&profile, view);
    else if (mr_bulk_check_admits(&view->bulk, login))
        add_item(
            &profile,
            (struct item){ACCESS, access->stack.service != NULL ? access->stack.service : "", ""});
    return profile;
}

static bool has(const struct profile *profile, struct item item)
{
    return profile->count > 0 &&
           bsearch(&item, profile->items, profile->count, sizeof item, in_order) != NULL;
}

/* What is held everywhere is neither gained nor lost within one scope. */
static bool is_missing(const struct profile *from, size_t index, const struct profile *in)
{
    struct item item = from->items[index];
    struct item general = {item.kind, item.name, ""};

    return !has(in, item) && (index == 0 || in_order(&from->items[index - 1], &item) != 0) &&
           (item.scope[0] == '\0' || (!has(in, general) && !has(from, general)));
}

static void visit_missing(const struct profile *from, const struct profile *in,
                          struct mr_rights_change change, mr_rights_change_visitor *visit,
                          void *context)
{
    static const char *const kinds[] = {"access", "status", "level"};

    for (size_t i = 0; i < from->count; i++) {
        const struct item *item = &from->items[i];

        if (!is_missing(from, i, in))
            continue;
        change.user = from->login->text;
        change.holder = from->login->node;
        change.kind =
            item->kind < 0 ? kinds[item->kind - ACCESS] : mr_kind_name((enum mr_kind)item->kind);
        change.name = item->name[0] != '\0' ? item->name : NULL;
        change.scope = item->scope[0] != '\0' ? item->scope : NULL;
        visit(&change, context);
    }
}

/* The next login of a view if it is this name, or else the name as that of nobody. */
static struct mr_name take_login(const struct mr_population *p, size_t *next, const char *name)
{
    if (name != NULL && *next < p->count && mr_ascii_equal(p->logins[*next].text, name))
        return p->logins[(*next)++];
    return (struct mr_name){.text = name, .kinds = MR_KIND(MR_USER)};
}

/* The lesser of the two views' next names; NULL when both are at their end. */
static const char *next_name(const struct mr_population *a, size_t i, const struct mr_population *b,
                             size_t j)
{
    if (i == a->count)
        return j == b->count ? NULL : b->logins[j].text;
    return j == b->count || mr_compare_names(a->logins[i].text, b->logins[j].text) <= 0
               ? a->logins[i].text
               : b->logins[j].text;
}

static bool is_on(const struct mr_population *p, const struct mr_node *node)
{
    return mr_state_of(&p->graph, node, &p->occasion) == MR_ON;
}

static bool have_same_groups(const struct mr_node *a, const struct mr_node *b)
{
    const struct mr_link *first = a->up;
    const struct mr_link *second = b->up;

    for (; first != NULL && second != NULL; first = first->next, second = second->next)
        if (first->node->facts.kind != second->node->facts.kind ||
            strcmp(first->node->facts.dn, second->node->facts.dn) != 0)
            return false;
    return first == NULL && second == NULL;
}

static bool is_plain(const struct mr_node *entitlement)
{
    return !entitlement->facts.scoped && entitlement->facts.only_bans == NULL &&
           entitlement->end_count == 0;
}

/* Whether the entitlements are the same in both, and give alike wherever they are on. */
static bool levels_grant_alike(const struct mr_population *a, const struct mr_population *b,
                               struct mr_arena *arena)
{
    struct mr_nodes first = mr_population_nodes(a, arena, MR_KIND(MR_ENTITLEMENT));
    struct mr_nodes second = mr_population_nodes(b, arena, MR_KIND(MR_ENTITLEMENT));
    bool alike = !arena->failed && first.count == second.count;

    for (size_t i = 0; alike && i < first.count; i++) {
        const struct mr_node *x = first.items[i];
        const struct mr_node *y = second.items[i];

        alike = strcmp(x->facts.name, y->facts.name) == 0 &&
                strcmp(x->facts.dn, y->facts.dn) == 0 && x->facts.level == y->facts.level &&
                is_plain(x) && is_plain(y) && is_on(a, x) == is_on(b, y) && have_same_groups(x, y);
    }
    return alike;
}

static struct profile profile_without_grants(struct mr_view *view, const struct mr_name *login,
                                             struct mr_arena *arena)
{
    struct mr_population *p = &view->population;

    p->rights.granted_to_levels = NULL;

    struct profile profile = profile_of(view, login, arena);

    p->rights.granted_to_levels = p->graph.granted_to_levels;
    return profile;
}

static bool are_equal(struct profile a, struct profile b)
{
    bool equal = a.count == b.count && a.login->matches == b.login->matches;

    for (size_t i = 0; equal && i < a.count; i++)
        equal = in_order(&a.items[i], &b.items[i]) == 0;
    return equal;
}

bool mr_compare_views(struct mr_view *before, struct mr_view *after,
                      mr_rights_change_visitor *visit, void *context)
{
    struct mr_arena arena = {0};
    const char *name = NULL; /* the public comes first */
    size_t i = 0;
    size_t j = 0;
    /* Levels may grant thousands of entitlements. Where they grant the same, a user who is
     * otherwise the same has not changed. */
    bool skip_grants = before->bulk.access == NULL &&
                       before->population.graph.granted_to_levels != NULL &&
                       levels_grant_alike(&before->population, &after->population, &arena);

    do {
        const struct mr_name old_login = take_login(&before->population, &i, name);
        const struct mr_name new_login = take_login(&after->population, &j, name);

        mr_arena_reset(&arena);
        if (skip_grants &&
            are_equal(profile_without_grants(before, &old_login, &arena),
                      profile_without_grants(after, &new_login, &arena)) &&
            !arena.failed)
            continue;

        const struct profile was = profile_of(before, &old_login, &arena);
        const struct profile is = profile_of(after, &new_login, &arena);

        if (arena.failed)
            break;
        visit_missing(&was, &is, (struct mr_rights_change){.status = is.status}, visit, context);
        visit_missing(&is, &was, (struct mr_rights_change){.status = is.status, .gained = true},
                      visit, context);
    } while ((name = next_name(&before->population, i, &after->population, j)) != NULL);

    bool ok = !arena.failed;

    mr_arena_free(&arena);
    return ok;
}

json_t *mr_rights_change_as_json(const struct mr_rights_change *change)
{
    return json_pack("{ss so ss so so ss}", "event", change->gained ? "gained" : "lost", "user",
                     mr_json_text(change->user), "kind", change->kind, "name",
                     mr_json_text(change->name), "scope", mr_json_text(change->scope), "status",
                     change->status);
}
