/* memberroles show: one user's status, and all that they hold. It builds the JSON, and the text
 * is printed from that. */
#include "cli/audit/scope_index.h"
#include "cli/commands/answer.h"
#include "cli/commands/commands.h"
#include "cli/commands/paths.h"
#include "lib/base/bounds.h"
#include "lib/policy/explain.h"
#include "lib/policy/holdings.h"
#include "output/print.h"

static const struct section {
    const char *key;
    unsigned kinds;
} sections[] = {
    {"companies", MR_KIND(MR_COMPANY)},
    {"memberships", MR_KIND(MR_MEMBERSHIP)},
    {"types", MR_KIND(MR_TYPE) | MR_KIND(MR_CONTACT_TYPE)},
    {"lists", MR_KIND(MR_LIST)},
    {"roles", MR_KIND(MR_ROLE)},
    {"entitlements", MR_KIND(MR_ENTITLEMENT)},
};

static json_t *node_as_json(const struct mr_node *node)
{
    return json_pack("{so ss so}", "name", mr_json_text(node->facts.name), "kind",
                     mr_kind_name(node->facts.kind), "dn", mr_json_text(node->facts.dn));
}

static json_t *held_as_json(struct mr_arena *arena, struct mr_paths *paths, unsigned kinds)
{
    struct mr_nodes nodes = mr_holdings(arena, &paths->rights->held, kinds);
    json_t *array = json_array();

    for (size_t i = 0; i < nodes.count; i++) {
        struct mr_text lines = {0};
        bool complete = mr_paths_to(paths, nodes.items[i], &lines);
        json_t *item = node_as_json(nodes.items[i]);

        json_object_update_new(item, json_pack("{so so sb}", "until",
                                               mr_json_time(nodes.items[i]->facts.end), "sources",
                                               mr_json_lines(mr_text_string(&lines)),
                                               "more_sources", !complete));
        json_array_append_new(array, item);
        arena->failed |= lines.failed;
        mr_text_free(&lines);
    }
    return array;
}

/* What the user holds within one list or company, and not in general. */
static void add_scope(json_t *scopes, struct mr_arena *arena, const struct mr_rights *general,
                      struct mr_rights *scoped, const struct mr_node *scope)
{
    mr_rights_set_target(scoped, true, scope);
    mr_rights_judge(scoped, general->user);

    struct mr_nodes nodes = mr_holdings(arena, &scoped->held, ~0U);
    json_t *holds = json_array();

    for (size_t i = 0; i < nodes.count; i++)
        if (!mr_reached(&general->held, nodes.items[i]))
            json_array_append_new(holds, node_as_json(nodes.items[i]));
    if (json_array_size(holds) > 0) {
        json_t *item = node_as_json(scope);

        json_object_update_new(
            item, json_pack("{ss sO}", "level", mr_level_name(scoped->held.level), "holds", holds));
        json_array_append_new(scopes, item);
    }
    json_decref(holds);
}

/* By node index, whether a target within that node could make a difference. */
static bool *scopes_that_matter(struct mr_arena *arena, const struct mr_graph *graph)
{
    bool *matters = mr_arena_array(arena, graph->count, sizeof *matters);
    bool has_contact_type = false;

    for (size_t i = 0; matters != NULL && i < graph->count; i++) {
        has_contact_type |= graph->nodes[i]->facts.kind == MR_CONTACT_TYPE;
        for (const struct mr_link *scope = graph->nodes[i]->scopes; scope; scope = scope->next)
            matters[scope->node->index] = mr_is_scope(scope->node);
    }
    for (size_t i = 0; matters != NULL && has_contact_type && i < graph->count; i++)
        matters[i] |= graph->nodes[i]->facts.kind == MR_COMPANY;
    return matters;
}

static json_t *scopes_as_json(struct mr_arena *arena, const struct mr_rights *rights)
{
    const struct mr_graph *graph = rights->graph;
    const bool *matters = scopes_that_matter(arena, graph);
    struct mr_rights general;
    struct mr_rights scoped;
    json_t *scopes = json_array();

    /* A contact type applies with no target, but over people only within the user's own company.
     * An unknown target shows what is held over anyone at all. */
    arena->failed |= !mr_rights_init(&general, graph, &rights->occasion);
    arena->failed |=
        !mr_rights_init(&scoped, graph, &rights->occasion) || !mr_index_scopes(&scoped);
    if (!arena->failed) {
        mr_rights_set_target(&general, true, NULL);
        mr_rights_judge(&general, rights->user);
    }
    for (size_t i = 0; i < graph->count && !arena->failed; i++)
        if (matters[i])
            add_scope(scopes, arena, &general, &scoped, graph->nodes[i]);
    mr_rights_free(&general);
    mr_rights_free(&scoped);
    return scopes;
}

/* NULL if memory ran out. */
static json_t *user_as_json(const struct mr_rights *rights)
{
    const struct mr_facts *facts = &rights->user->facts;
    struct mr_arena arena = {0};
    struct mr_text why = {0};
    struct mr_paths paths;

    mr_explain_status(&why, rights);

    json_t *user = json_pack(
        "{so so ss so ss}", "user", mr_json_text(facts->name), "dn", mr_json_text(facts->dn),
        "status", rights->status == MR_ACTIVE ? "active" : "inactive", "why_inactive",
        mr_json_lines(mr_text_string(&why)), "level", mr_level_name(rights->held.level));

    mr_paths_init(&paths, &arena, rights);
    for (size_t i = 0; i < MR_COUNT(sections) && !arena.failed; i++)
        json_object_set_new(user, sections[i].key, held_as_json(&arena, &paths, sections[i].kinds));
    json_object_set_new(user, "scopes", scopes_as_json(&arena, rights));
    if (arena.failed) {
        json_decref(user);
        user = NULL;
    }
    mr_arena_free(&arena);
    mr_text_free(&why);
    return user;
}

static void print_lines(const json_t *lines)
{
    for (size_t i = 0; i < json_array_size(lines); i++)
        mr_print("  %s", json_string_value(json_array_get(lines, i)));
}

static void print_user(const json_t *user)
{
    const json_t *scopes = json_object_get(user, "scopes");

    mr_print("%s (%s)", mr_json_field(user, "user"), mr_json_field(user, "dn"));
    mr_print("status: %s", mr_json_field(user, "status"));
    print_lines(json_object_get(user, "why_inactive"));
    mr_print("level: %s", mr_json_field(user, "level"));
    for (size_t i = 0; i < MR_COUNT(sections); i++) {
        const json_t *items = json_object_get(user, sections[i].key);

        mr_print("%s:%s", sections[i].key, json_array_size(items) == 0 ? " none" : "");
        for (size_t j = 0; j < json_array_size(items); j++) {
            const json_t *item = json_array_get(items, j);

            print_lines(json_object_get(item, "sources"));
            if (json_is_true(json_object_get(item, "more_sources")))
                mr_print("  %s ← and more ways", mr_json_field(item, "name"));
        }
    }
    mr_print("scopes:%s", json_array_size(scopes) == 0 ? " none" : "");
    for (size_t i = 0; i < json_array_size(scopes); i++) {
        const json_t *scope = json_array_get(scopes, i);
        const json_t *holds = json_object_get(scope, "holds");

        mr_print("  within %s %s: level %s", mr_json_field(scope, "kind"),
                 mr_json_field(scope, "name"), mr_json_field(scope, "level"));
        for (size_t j = 0; j < json_array_size(holds); j++)
            mr_print("    %s %s", mr_json_field(json_array_get(holds, j), "kind"),
                     mr_json_field(json_array_get(holds, j), "name"));
    }
}

static int explain_absence(const struct mr_invocation *arguments, const struct mr_answer *answer)
{
    const char *reason = mr_reason_without_label(answer);

    if (arguments->json)
        mr_print_json(json_pack("{so ss so}", "user", mr_json_text(answer->user.text), "result",
                                mr_outcome_name(answer->verdict.outcome), "error",
                                mr_json_text(reason)));
    else
        mr_complain("%s", reason);
    return answer->judged ? MR_EXIT_NO : MR_EXIT_ERROR;
}

int mr_command_show(const struct mr_invocation *arguments)
{
    struct mr_question question = mr_question_of(arguments);
    struct mr_answer answer;
    json_t *user = NULL;
    int status = MR_EXIT_YES;

    question.everything = true;
    mr_ask(&question, &answer);
    if (answer.rule.count > 0 || answer.rule.level > MR_REGISTERED)
        status = mr_complain("show takes no conditions; use check");
    else if (!answer.judged || answer.user.node == NULL)
        status = explain_absence(arguments, &answer);
    else if ((user = user_as_json(&answer.rights)) == NULL)
        status = mr_complain("out of memory");
    else if (arguments->json)
        mr_print_json(json_incref(user));
    else
        print_user(user);
    json_decref(user);
    mr_answer_free(&answer);
    return status;
}
