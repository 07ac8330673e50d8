/* memberroles review: who gets into which service and why, who is privileged, and what ends soon.
 */
#include <stdlib.h>
#include <string.h>

#include "cli/audit/services.h"
#include "cli/commands/answer.h"
#include "cli/commands/commands.h"
#include "cli/pam/bypasses.h"
#include "lib/base/bounds.h"
#include "lib/cache/queries.h"
#include "lib/policy/explain.h"
#include "output/csv.h"
#include "output/page.h"
#include "output/print.h"

#define DEFAULT_WITHIN (30 * MR_DAY)

enum {
    SERVICES,
    PRIVILEGED,
    ENDING,
    ACCESS,
    TABLES
};

static const struct mr_column service_columns[] = {{"service", MR_CELL_TEXT},
                                                   {"users", MR_CELL_NUMBER},
                                                   {"rules", MR_CELL_LIST},
                                                   {"notes", MR_CELL_LIST}};
static const struct mr_column privileged_columns[] = {{"user", MR_CELL_TEXT},
                                                      {"full_name", MR_CELL_LATE_TEXT},
                                                      {"level", MR_CELL_TEXT},
                                                      {"scope", MR_CELL_TEXT},
                                                      {"why", MR_CELL_LIST}};
static const struct mr_column ending_columns[] = {{"kind", MR_CELL_TEXT},
                                                  {"name", MR_CELL_TEXT},
                                                  {"ends", MR_CELL_TIME},
                                                  {"off_from", MR_CELL_TIME},
                                                  {"users", MR_CELL_NUMBER}};
static const struct mr_column access_columns[] = {{"service", MR_CELL_TEXT},
                                                  {"user", MR_CELL_TEXT},
                                                  {"full_name", MR_CELL_LATE_TEXT},
                                                  {"scope", MR_CELL_TEXT},
                                                  {"why", MR_CELL_LIST}};

struct review {
    struct mr_population population;
    struct mr_table tables[TABLES];
    int64_t within;
    struct mr_text text;    /* the cell being written */
    struct mr_arena scopes; /* of one login */
    struct mr_arena arena;
};

static void forget_scopes(struct review *r)
{
    r->arena.failed |= r->scopes.failed;
    mr_arena_reset(&r->scopes);
}

static void add_user(struct review *r, struct mr_table *table, const struct mr_name *login)
{
    mr_table_add(table, login->text);
    mr_table_add(table, login->node != NULL
                            ? mr_query_description(&r->population.cache, login->node->id)
                            : NULL);
}

static void add_access(struct review *r, struct mr_bulk_check *bulk, const struct mr_name *login,
                       const struct mr_node *scope)
{
    struct mr_table *table = &r->tables[ACCESS];

    mr_table_add(table, bulk->access->stack.service);
    add_user(r, table, login);
    mr_table_add(table, scope != NULL ? scope->facts.name : NULL);
    mr_bulk_check_explain(bulk, &r->text);
    mr_table_add_text(table, &r->text);
}

static bool review_login(struct review *r, struct mr_bulk_check *bulk, const struct mr_name *login)
{
    if (mr_bulk_check_admits(bulk, login)) {
        add_access(r, bulk, login, NULL);
        return true;
    }

    struct mr_nodes scopes = mr_bulk_check_scopes(bulk, &r->scopes, login);

    for (size_t i = 0; i < scopes.count; i++) {
        mr_bulk_check_aim(bulk, scopes.items[i]);
        if (mr_bulk_check_admits(bulk, login))
            add_access(r, bulk, login, scopes.items[i]);
        mr_bulk_check_aim(bulk, NULL);
    }
    forget_scopes(r);
    return scopes.count > 0;
}

static void add_unjudged(struct review *r, const char *service, const char *why)
{
    struct mr_table *table = &r->tables[SERVICES];

    mr_table_add(table, service);
    mr_table_add(table, NULL);
    mr_table_add(table, NULL);
    mr_table_add(table, why);
}

static void add_guarded(struct review *r, struct mr_bulk_check *bulk, size_t users)
{
    struct mr_table *table = &r->tables[SERVICES];

    mr_table_add(table, bulk->access->stack.service);
    mr_table_add_number(table, users);
    for (size_t i = 0; i < bulk->count; i++) {
        mr_text_add(&r->text, "\n");
        mr_describe_line(&r->text, bulk->lines[i].step->line);
    }
    mr_table_add_text(table, &r->text);
    if (bulk->has_ruser)
        mr_text_add(&r->text, "\nthe users are those who may act as another; a scope limits whom");
    if (strcmp(bulk->access->stack.service, "other") == 0)
        mr_text_add(&r->text, "\nit serves every name with no PAM file; --service reviews one");
    mr_bulk_check_notes(bulk, &r->text);
    mr_table_add_text(table, &r->text);
}

/* A part can be asked for as a service too, so it is left out only if that would show nothing. */
static bool review_service(struct review *r, struct mr_service *service, struct mr_bulk_check *bulk,
                           struct mr_error *error)
{
    struct mr_pam_stack *stack = &service->access.stack;
    bool is_part = mr_service_is_part(service, bulk);
    size_t users = 0;

    if (is_part && (stack->falls_back || bulk->count == 0))
        return true;
    if (bulk->count == 0) {
        mr_text_add(&r->text, "not guarded by " MR_PAM_MODULE);
        mr_describe_oddities(&r->text, stack);
        add_unjudged(r, service->name, mr_text_string(&r->text));
        mr_text_clear(&r->text);
        return true;
    }
    for (size_t i = 0; i < r->population.count; i++)
        users += review_login(r, bulk, &r->population.logins[i]);
    if (is_part && users == 0 && strcmp(stack->service, "other") != 0)
        return true;
    if (!mr_pam_find_bypasses(stack, error))
        return false;
    add_guarded(r, bulk, users);
    return true;
}

static bool review_services(struct review *r, struct mr_services *services, struct mr_error *error)
{
    bool ok = true;

    for (size_t i = 0; i < services->count && ok; i++) {
        struct mr_service *service = &services->items[i];
        struct mr_bulk_check bulk = {0};

        if (service->fault.text[0] != '\0')
            add_unjudged(r, service->name,
                         mr_arena_printf(&r->arena, "error: %s", service->fault.text));
        else
            ok = mr_bulk_check_open(&bulk, &service->access, &r->population, MR_CHECK_AGE, error) &&
                 review_service(r, service, &bulk, error);
        mr_bulk_check_close(&bulk);
    }
    return ok;
}

static void add_privileged(struct review *r, const struct mr_name *login,
                           const struct mr_node *scope)
{
    const struct mr_reach *held = &r->population.rights.held;
    struct mr_table *table = &r->tables[PRIVILEGED];

    add_user(r, table, login);
    mr_table_add(table, mr_level_name(held->level));
    mr_table_add(table, scope != NULL ? scope->facts.name : NULL);
    for (size_t i = 0; i < held->count; i++) {
        const struct mr_facts *facts = &held->nodes[i]->facts;

        if (facts->kind != MR_ENTITLEMENT && facts->level == held->level) {
            mr_text_add(&r->text, "\n");
            mr_explain_path(&r->text, held, held->nodes[i]);
        }
    }
    mr_table_add_text(table, &r->text);
}

static void review_privileges(struct review *r)
{
    struct mr_population *p = &r->population;

    for (const struct mr_name *login = p->logins; login < p->logins + p->count; login++) {
        mr_population_judge(p, login);

        enum mr_level general = p->rights.held.level;

        if (general >= MR_STAFF)
            add_privileged(r, login, NULL);

        struct mr_nodes scopes = mr_population_scopes(p, &r->scopes, false);

        for (size_t i = 0; i < scopes.count; i++) {
            mr_rights_set_target(&p->rights, true, scopes.items[i]);
            mr_rights_judge(&p->rights, login->node);
            if (p->rights.held.level >= MR_STAFF && p->rights.held.level > general)
                add_privileged(r, login, scopes.items[i]);
        }
        forget_scopes(r);
    }
}

struct ending {
    const struct mr_node *node;
    int64_t ends, off_from;
    size_t users;
};

static int by_date(const void *a, const void *b)
{
    const struct ending *first = a;
    const struct ending *second = b;

    if (first->off_from != second->off_from)
        return first->off_from < second->off_from ? -1 : 1;
    return strcmp(first->node->facts.dn, second->node->facts.dn);
}

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* Counts the active users who hold each node, in whatever scope. */
static void count_holders(struct mr_population *p, struct ending *by_index)
{
    for (size_t i = 0; i < p->graph.count; i++) {
        if (p->graph.nodes[i]->facts.kind != MR_USER)
            continue;
        mr_population_judge(p, &(struct mr_name){.node = p->graph.nodes[i]});
        if (p->rights.status != MR_ACTIVE)
            continue;

        const struct mr_reach *reach = mr_rights_walk(&p->rights, MR_WALK_DENY);

        for (size_t j = 0; j < reach->count; j++)
            by_index[reach->nodes[j]->index].users++;
    }
}

static void review_terms(struct review *r)
{
    struct mr_population *p = &r->population;
    struct mr_table *table = &r->tables[ENDING];
    struct ending *endings = mr_arena_array(&r->arena, p->graph.count, sizeof *endings);
    int64_t horizon = mr_time_add(p->occasion.now, r->within);
    size_t count = 0;

    if (endings == NULL)
        return;
    count_holders(p, endings);
    for (size_t i = 0; i < p->graph.count; i++) {
        const struct mr_node *node = p->graph.nodes[i];
        struct ending ending = {node, earlier(node->facts.end, node->facts.not_after),
                                earlier(mr_end_of_grace(&node->facts), node->facts.not_after),
                                endings[i].users};

        if (!node->is_side && ending.ends != MR_NEVER && ending.ends <= horizon &&
            mr_state_of(&p->graph, node, &p->occasion) == MR_ON)
            endings[count++] = ending;
    }
    qsort(endings, count, sizeof *endings, by_date);
    for (size_t i = 0; i < count; i++) {
        mr_table_add(table, mr_kind_name(endings[i].node->facts.kind));
        mr_table_add(table, endings[i].node->facts.name);
        mr_table_add_time(table, endings[i].ends);
        mr_table_add_time(table, endings[i].off_from);
        mr_table_add_number(table, endings[i].users);
    }
}

static bool print_json(const struct review *r)
{
    const struct mr_population *p = &r->population;
    bool ok = true;

    printf("{\"host\": ");
    mr_print_json_inline(mr_json_text(p->occasion.host));
    printf(", \"at\": \"%s\", \"confirmed\": \"%s\"", mr_format_iso_time(p->occasion.now).text,
           mr_format_iso_time(p->cache.status.st_mtime).text);
    for (size_t i = 0; i < TABLES; i++) {
        printf(",\n\"%s\": ", r->tables[i].key);
        ok &= mr_table_print_json(&r->tables[i]);
    }
    puts("}");
    return ok;
}

static bool print_text(const struct review *r, const char *title, const char *preface)
{
    bool ok = true;

    mr_print_styled(MR_BOLD, "%s", title);
    mr_print("%s", preface);
    for (size_t i = 0; i < TABLES; i++) {
        putchar('\n');
        mr_print_styled(MR_BOLD, "%s: %zu", r->tables[i].title, mr_table_rows(&r->tables[i]));
        ok &= mr_table_rows(&r->tables[i]) == 0 || mr_table_print(&r->tables[i]);
    }
    return ok;
}

static bool finish(struct review *r, const struct mr_invocation *arguments)
{
    const struct mr_population *p = &r->population;
    const char *title = mr_arena_printf(&r->arena, "Access review of %s", p->occasion.host);
    const char *preface = mr_arena_printf(
        &r->arena, "As of %s, from the directory as last confirmed on %s; " MR_ONLY_OUR_LINES ".",
        mr_format_time(p->occasion.now).text, mr_format_time(p->cache.status.st_mtime).text);

    r->tables[ENDING].title =
        mr_arena_printf(&r->arena, "Terms that end within %s", mr_format_duration(r->within).text);
    /* Entitlements give no level, and their holders are counted only if they end. */
    r->population.rights.granted_to_levels = NULL;
    review_privileges(r);
    for (size_t i = 0; i < p->graph.count; i++)
        if (p->graph.nodes[i]->facts.kind == MR_ENTITLEMENT &&
            p->graph.nodes[i]->facts.end != MR_NEVER)
            r->population.rights.granted_to_levels = p->graph.granted_to_levels;
    review_terms(r);
    for (size_t i = 0; i < TABLES; i++)
        r->arena.failed |= r->tables[i].arena.failed;
    if (r->arena.failed || p->cache.failed)
        return false;
    mr_population_warn_of_age(p);
    if (arguments->json)
        return print_json(r);
    if (arguments->html)
        return mr_print_page(title, preface, r->tables, TABLES);
    return arguments->csv ? mr_print_csv(r->tables, TABLES) : print_text(r, title, preface);
}

int mr_command_review(const struct mr_invocation *arguments)
{
    struct review r = {
        .tables = {{"services", "Services", service_columns, .width = MR_COUNT(service_columns)},
                   {"privileged", "Privileged users", privileged_columns,
                    .width = MR_COUNT(privileged_columns)},
                   {"ending", NULL, ending_columns, .width = MR_COUNT(ending_columns)},
                   {"access", "Access", access_columns, .width = MR_COUNT(access_columns)}},
        .within = arguments->within != NULL ? *arguments->within : DEFAULT_WITHIN,
    };
    struct mr_error error = {0};
    struct mr_services services;
    bool ok = mr_services_load(&services, &arguments->setting, &error) &&
              mr_population_open(&r.population, services.cache, &arguments->setting, &error) &&
              review_services(&r, &services, &error) &&
              (finish(&r, arguments) || (!r.population.cache.failed && mr_fail_memory(&error)));

    for (size_t i = 0; i < TABLES; i++)
        mr_table_free(&r.tables[i]);
    mr_text_free(&r.text);
    mr_arena_free(&r.scopes);
    mr_arena_free(&r.arena);
    mr_population_close(&r.population);
    mr_services_free(&services);
    return ok ? MR_EXIT_YES : mr_report_no_answer(arguments, &error);
}
