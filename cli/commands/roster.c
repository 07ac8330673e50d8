/* memberroles roster: the people of one company or list, or everyone. */
#include <stdlib.h>
#include <string.h>

#include "cli/audit/population.h"
#include "cli/commands/answer.h"
#include "cli/commands/commands.h"
#include "lib/base/bounds.h"
#include "lib/cache/load.h"
#include "lib/cache/queries.h"
#include "lib/policy/member_ends.h"
#include "output/csv.h"
#include "output/print.h"

static const struct mr_column columns[] = {
    {"user", MR_CELL_TEXT},  {"full_name", MR_CELL_TEXT}, {"status", MR_CELL_TEXT},
    {"level", MR_CELL_TEXT}, {"term_ends", MR_CELL_TIME}, {"companies", MR_CELL_LIST},
    {"types", MR_CELL_LIST},
};

struct term {
    bool current;
    int64_t end; /* MR_ALWAYS until one is found */
};

/* A current membership outranks one that has ended; then the later end counts. */
static void find_term(const struct mr_population *p, const struct mr_node *holder,
                      struct term *term)
{
    for (const struct mr_link *up = holder->up; up != NULL; up = up->next) {
        if (up->node->facts.kind != MR_MEMBERSHIP)
            continue;

        enum mr_state state = mr_membership_state(up->node, holder, &p->occasion);
        int64_t listed = mr_member_end(up->node, holder);
        struct term found = {state == MR_ON,
                             listed < up->node->facts.end ? listed : up->node->facts.end};

        if (((state == MR_ON && mr_can_give(up->node)) || state == MR_ENDED ||
             state == MR_LISTING_ENDED) &&
            (found.current == term->current ? found.end > term->end : found.current))
            *term = found;
    }
}

static int64_t end_of_term(const struct mr_population *p, const struct mr_node *user)
{
    struct term term = {false, MR_ALWAYS};

    find_term(p, user, &term);
    for (const struct mr_link *up = user->up; up != NULL; up = up->next)
        if (up->node->facts.kind == MR_COMPANY &&
            (p->rights.status != MR_ACTIVE || mr_reached(&p->rights.held, up->node)))
            find_term(p, up->node, &term);
    return term.end == MR_ALWAYS || user->facts.end < term.end ? user->facts.end : term.end;
}

static void add_person(struct mr_table *table, struct mr_population *p, const struct mr_node *user,
                       const char *status)
{
    struct mr_arena arena = {0};
    struct mr_text list = {0};
    struct mr_nodes types =
        mr_holdings(&arena, &p->rights.held, MR_KIND(MR_TYPE) | MR_KIND(MR_CONTACT_TYPE));

    mr_table_add(table, user->facts.name[0] != '\0' ? user->facts.name : user->facts.dn);
    mr_table_add(table, mr_query_description(&p->cache, user->id));
    mr_table_add(table, user->namesake ? "ambiguous" : status);
    mr_table_add(table, mr_level_name(p->rights.held.level));
    mr_table_add_time(table, end_of_term(p, user));
    for (const struct mr_link *up = user->up; up != NULL; up = up->next) {
        if (up->node->facts.kind == MR_COMPANY && !mr_is_side_of(up->node, user)) {
            mr_text_add(&list, "\n");
            mr_text_add(&list, up->node->facts.name);
        }
    }
    mr_table_add_text(table, &list);
    for (size_t i = 0; i < types.count; i++) {
        mr_text_add(&list, "\n");
        mr_text_add(&list, types.items[i]->facts.name);
    }
    mr_table_add_text(table, &list);
    table->arena.failed |= arena.failed;
    mr_text_free(&list);
    mr_arena_free(&arena);
}

/* Whether they are a company's own, or within a list as a scope would have it. */
static bool belongs(struct mr_population *p, const struct mr_node *user,
                    const struct mr_node *group)
{
    bool found = group == NULL;

    if (group != NULL && group->facts.kind == MR_LIST) {
        mr_rights_set_target(&p->rights, true, user);
        found = mr_reached(&p->rights.within, group);
        mr_rights_set_target(&p->rights, false, NULL);
        return found;
    }
    for (const struct mr_link *up = user->up; up != NULL && !found; up = up->next)
        found = up->node == group;
    return found;
}

static bool fill(struct mr_table *table, struct mr_population *p, const struct mr_node *group,
                 bool all, struct mr_error *error)
{
    struct mr_nodes users = mr_population_nodes(p, &table->arena, MR_KIND(MR_USER));

    /* A roster shows no entitlements. */
    p->rights.granted_to_levels = NULL;
    for (size_t i = 0; i < users.count; i++) {
        if (!belongs(p, users.items[i], group))
            continue;

        const char *status = mr_population_judge(p, &(struct mr_name){.node = users.items[i]});

        if (all || p->rights.status == MR_ACTIVE)
            add_person(table, p, users.items[i], status);
    }
    return !p->cache.failed && (!table->arena.failed || mr_fail_memory(error));
}

/* The name is plain text or a DN, with none of a rule's escapes. A company comes before a list of
 * the same name. */
static bool find_group(struct mr_population *p, struct mr_name *group, struct mr_error *error)
{
    static const enum mr_kind kinds[] = {MR_COMPANY, MR_LIST};

    for (size_t i = 0; group->text != NULL && group->node == NULL; i++) {
        if (i == MR_COUNT(kinds))
            return mr_fail(error, "no company is named \"%s\", and no list", group->text);

        struct mr_rule rule = {.target = {group->text, .kinds = MR_KIND(kinds[i])}};

        if (!mr_load_rule(&p->cache, &p->graph, &rule))
            return false;
        if (rule.target.matches > 1)
            return mr_fail(error, "%zu %s are named \"%s\"; give the DN of one",
                           rule.target.matches, mr_kind_plural(kinds[i]), group->text);
        group->node = rule.target.node;
    }
    return true;
}

static bool print_roster(const struct mr_table *table, const struct mr_invocation *arguments)
{
    if (!arguments->json)
        return arguments->csv ? mr_print_csv(table, 1) : mr_table_print(table);
    printf("{\"%s\": ", table->key);

    bool ok = mr_table_print_json(table);

    puts("}");
    return ok;
}

int mr_command_roster(const struct mr_invocation *arguments)
{
    struct mr_table table = {"people", "People", columns, .width = MR_COUNT(columns)};
    struct mr_name group = {.text = arguments->count > 0 ? arguments->operands[0] : NULL};
    struct mr_error error = {0};
    struct mr_population population;
    bool ok =
        mr_population_open(&population, arguments->setting.cache, &arguments->setting, &error) &&
        find_group(&population, &group, &error) &&
        fill(&table, &population, group.node, arguments->setting.all, &error) &&
        (print_roster(&table, arguments) || mr_fail_memory(&error));

    if (ok)
        mr_population_warn_of_age(&population);
    mr_population_close(&population);
    mr_table_free(&table);
    return ok ? MR_EXIT_YES : mr_report_no_answer(arguments, &error);
}
