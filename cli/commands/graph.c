/* memberroles graph: the types, roles and entitlements, or one user's paths. It builds the JSON,
 * and the DOT is printed from that. */
#include <string.h>

#include "cli/audit/population.h"
#include "cli/commands/answer.h"
#include "cli/commands/commands.h"
#include "lib/policy/explain.h"
#include "output/print.h"

#define MODEL_KINDS \
    (MR_KIND(MR_TYPE) | MR_KIND(MR_CONTACT_TYPE) | MR_KIND(MR_ROLE) | MR_KIND(MR_ENTITLEMENT))
#define GREY "color=\"#999999\", fontcolor=\"#777777\""

struct drawing {
    struct mr_rights *rights;
    bool for_user;
    json_t *nodes, *edges;
    size_t *numbers; /* by node index: its place in nodes, from 1; 0 if it is not drawn */
    size_t level_numbers[MR_LEVELS];
    struct mr_arena arena;
};

static size_t add_box(struct drawing *d, const char *kind, const char *name, json_t *rest)
{
    size_t number = json_array_size(d->nodes) + 1;
    json_t *box =
        json_pack("{sI ss so}", "id", (json_int_t)number, "kind", kind, "name", mr_json_text(name));

    d->arena.failed |= json_object_update_new(box, rest) != 0;
    d->arena.failed |= json_array_append_new(d->nodes, box) != 0;
    return number;
}

static void add_notes(struct mr_text *notes, const struct drawing *d, const struct mr_node *node)
{
    const struct mr_rights *rights = d->rights;
    const struct mr_facts *facts = &node->facts;

    if (facts->kind != MR_ENTITLEMENT && facts->level != MR_NO_LEVEL)
        mr_text_format(notes, "level %s", mr_level_name(facts->level));
    for (const struct mr_link *scope = node->scopes; scope != NULL; scope = scope->next) {
        const struct mr_facts *place = &scope->node->facts;

        mr_text_add(notes, "\n");
        mr_text_format(notes, "within %s", place->kind == MR_ABSENT ? place->dn : place->name);
    }
    mr_text_add(notes, "\n");
    if (mr_state_of(rights->graph, node, &rights->occasion) != MR_ON)
        mr_explain_state(notes, rights->graph, node, &rights->occasion);
    else if (node == rights->user && rights->status != MR_ACTIVE)
        mr_text_add(notes, "is inactive");
    else if (facts->end != MR_NEVER)
        mr_text_format(notes, "until %s", mr_format_time(facts->end).text);
}

static bool is_on(const struct drawing *d, const struct mr_node *node)
{
    return d->for_user ? mr_reached(&d->rights->held, node)
                       : mr_state_of(d->rights->graph, node, &d->rights->occasion) == MR_ON;
}

static void add_node(struct drawing *d, const struct mr_node *node)
{
    struct mr_text notes = {0};

    add_notes(&notes, d, node);
    d->numbers[node->index] =
        add_box(d, mr_kind_name(node->facts.kind), node->facts.name,
                json_pack("{so sb so}", "dn", mr_json_text(node->facts.dn), "on", is_on(d, node),
                          "notes", mr_json_lines(mr_text_string(&notes))));
    d->arena.failed |= notes.failed;
    mr_text_free(&notes);
}

static void add_edge(struct drawing *d, size_t from, size_t to, bool on)
{
    json_t *edge =
        json_pack("{sI sI sb}", "from", (json_int_t)from, "to", (json_int_t)to, "on", on);

    d->arena.failed |= json_array_append_new(d->edges, edge) != 0;
}

static void add_grant_to_level(struct drawing *d, const struct mr_node *entitlement)
{
    enum mr_level level = entitlement->facts.level;
    bool on = !d->for_user || d->rights->held.level >= level;

    if (d->level_numbers[level] == 0)
        d->level_numbers[level] = add_box(d, "level", mr_level_name(level),
                                          json_pack("{sn sb s[]}", "dn", "on", on, "notes"));
    add_edge(d, d->level_numbers[level], d->numbers[entitlement->index],
             on && is_on(d, entitlement));
}

static void add_edges_from(struct drawing *d, const struct mr_node *from)
{
    if (from->facts.kind == MR_ENTITLEMENT && from->facts.level != MR_NO_LEVEL)
        add_grant_to_level(d, from);
    for (const struct mr_link *up = from->up; up != NULL; up = up->next) {
        const struct mr_node *to = up->node;

        if (d->numbers[to->index] == 0)
            continue;

        enum mr_obstacle obstacle =
            d->for_user
                ? mr_obstacle(d->rights, MR_WALK_HELD, from, to)
                : mr_obstacle_of_kinds(&d->rights->graph->policy, from->facts.kind, to->facts.kind);

        add_edge(d, d->numbers[from->index], d->numbers[to->index],
                 is_on(d, from) && is_on(d, to) && obstacle == MR_NO_OBSTACLE);
    }
}

/* For a quoted label, in which Graphviz obeys backslashes and HTML entities. */
static void print_label_line(const char *text, const char *after)
{
    char shown[400];

    mr_escape(shown, sizeof shown, text);
    for (const char *c = shown; *c != '\0'; c++) {
        if (*c == '&')
            printf("&amp;");
        else
            printf("%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    }
    printf("%s", after);
}

static const char *style_of(const char *kind)
{
    static const char *const styles[][2] = {
        {"user", "shape=ellipse, fillcolor=\"#ffffff\""},
        {"type", "fillcolor=\"#dbeafe\""},
        {"contact type", "fillcolor=\"#ede9fe\""},
        {"role", "fillcolor=\"#dcfce7\""},
        {"entitlement", "fillcolor=\"#fef3c7\""},
        {"level", "shape=ellipse, fillcolor=\"#ffffff\""},
        {NULL, "fillcolor=\"#ffe4e6\""},
    };
    size_t i = 0;

    while (styles[i][0] != NULL && strcmp(styles[i][0], kind) != 0)
        i++;
    return styles[i][1];
}

static json_int_t number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static void print_dot(const struct drawing *d)
{
    const json_t *item;
    size_t i;

    puts("digraph memberroles {\n"
         "    graph [rankdir=LR, nodesep=0.15, ranksep=0.4];\n"
         "    node [shape=box, style=\"rounded,filled\", fontname=Helvetica, fontsize=11];\n"
         "    edge [arrowsize=0.7];");
    json_array_foreach (d->nodes, i, item) {
        const json_t *notes = json_object_get(item, "notes");

        printf("    n%" JSON_INTEGER_FORMAT " [label=\"%s ", number_of(item, "id"),
               mr_json_field(item, "kind"));
        print_label_line(mr_json_field(item, "name"), "\\n");
        for (size_t j = 0; j < json_array_size(notes); j++)
            print_label_line(json_string_value(json_array_get(notes, j)), "\\n");
        printf("\", %s%s];\n", style_of(mr_json_field(item, "kind")),
               json_is_true(json_object_get(item, "on")) ? "" : ", fillcolor=\"#eeeeee\", " GREY);
    }
    json_array_foreach (d->edges, i, item)
        printf("    n%" JSON_INTEGER_FORMAT " -> n%" JSON_INTEGER_FORMAT "%s;\n",
               number_of(item, "from"), number_of(item, "to"),
               json_is_true(json_object_get(item, "on")) ? "" : " [style=dashed, " GREY "]");
    puts("}");
}

static bool draw(struct mr_rights *rights, struct mr_nodes nodes, bool json, struct mr_error *error)
{
    if (nodes.items == NULL)
        return mr_fail_memory(error);

    struct drawing d = {rights, rights->user != NULL, .nodes = json_array(), .edges = json_array()};

    d.numbers = mr_arena_array(&d.arena, rights->graph->count, sizeof *d.numbers);
    for (size_t i = 0; i < nodes.count && !d.arena.failed; i++)
        if (!d.for_user || !mr_is_side_of(nodes.items[i], rights->user))
            add_node(&d, nodes.items[i]);
    for (size_t i = 0; i < nodes.count && !d.arena.failed; i++)
        if (d.numbers[nodes.items[i]->index] != 0)
            add_edges_from(&d, nodes.items[i]);

    bool ok = !d.arena.failed || mr_fail_memory(error);

    if (ok && json)
        mr_print_json(json_pack("{sO sO}", "nodes", d.nodes, "edges", d.edges));
    else if (ok)
        print_dot(&d);
    json_decref(d.nodes);
    json_decref(d.edges);
    mr_arena_free(&d.arena);
    return ok;
}

static bool draw_model(const struct mr_invocation *arguments, struct mr_error *error)
{
    struct mr_population p;
    bool ok = mr_population_open(&p, arguments->setting.cache, &arguments->setting, error);

    if (ok) {
        mr_population_warn_of_age(&p);
        ok = draw(&p.rights, mr_population_nodes(&p, &p.graph.arena, MODEL_KINDS), arguments->json,
                  error);
    }
    mr_population_close(&p);
    return ok;
}

static bool draw_user(const struct mr_invocation *arguments, struct mr_error *error)
{
    struct mr_question question = mr_question_of(arguments);
    struct mr_answer answer;
    bool ok;

    question.everything = true;
    mr_ask(&question, &answer);
    if (answer.rule.count > 0 || answer.rule.level > MR_REGISTERED)
        ok = mr_fail(error, "graph takes no conditions; use check");
    else if (!answer.judged || answer.user.node == NULL)
        ok = mr_fail(error, "%s", mr_reason_without_label(&answer));
    else
        ok = draw(
            &answer.rights,
            mr_holdings(&answer.graph.arena, mr_rights_walk(&answer.rights, MR_WALK_ANYHOW), ~0U),
            arguments->json, error);
    mr_answer_free(&answer);
    return ok;
}

int mr_command_graph(const struct mr_invocation *arguments)
{
    struct mr_error error = {0};
    bool ok = arguments->count > 0 ? draw_user(arguments, &error) : draw_model(arguments, &error);

    return ok ? MR_EXIT_YES : mr_report_no_answer(arguments, &error);
}
