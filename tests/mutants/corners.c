/* Conditions of the evaluator that tests/mutate inverts, and that no example in
 * tests/unit/evaluator.c can state: they need a shortcut or a later time. */
#include "tests/lib/unit.h"

#include "lib/base/times.h"
#include "lib/policy/rights.h"

#define NOW 1000

static struct mr_graph graph;
static struct mr_rights rights;

/* A new node, which lists the member if there is one. */
static struct mr_node *add(enum mr_kind kind, struct mr_node *member)
{
    struct mr_node *node = mr_graph_node(&graph, (int64_t)graph.count + 1);

    assert_non_null(node);
    node->facts = mr_plain_facts(kind);
    node->facts.name = node->facts.dn = mr_kind_name(kind);
    assert_true(member == NULL || mr_graph_link(&graph, &member->up, node->id));
    return node;
}

static void judge(const struct mr_node *user, int64_t now)
{
    mr_rights_free(&rights);
    assert_true(mr_rights_init(&rights, &graph, &(struct mr_occasion){.now = now}));
    mr_rights_judge(&rights, user);
}

static int forget(void **state __attribute__((unused)))
{
    mr_rights_free(&rights);
    mr_graph_free(&graph);
    rights = (struct mr_rights){0};
    graph = (struct mr_graph){0};
    return 0;
}

TEST(the_next_turn_is_the_first_after_now)
{
    add(MR_MEMBERSHIP, NULL)->facts.start = NOW + 20;
    add(MR_MEMBERSHIP, NULL)->facts.start = NOW;
    add(MR_MEMBERSHIP, NULL)->facts.start = NOW + 10;
    add(MR_MEMBERSHIP, NULL)->facts.start = NOW + 30;
    assert_int_equal(mr_next_turn(&graph, NOW), NOW + 10);
    assert_int_equal(mr_next_turn(&graph, NOW + 30), MR_NEVER);
}

TEST(a_company_that_only_bans_turns_its_people_off_but_keeps_nobody_on)
{
    struct mr_node *user = add(MR_USER, NULL);
    struct mr_node *banning = add(MR_COMPANY, user);

    banning->facts.only_bans = "it is a distribution group";
    banning->facts.off = "mrStatus is inactive";
    judge(user, NOW);
    assert_int_equal(rights.status, MR_COMPANIES_OFF);
    banning->facts.off = NULL;
    judge(user, NOW);
    assert_int_equal(rights.status, MR_ACTIVE);
    add(MR_COMPANY, user)->facts.off = "mrStatus is inactive";
    judge(user, NOW);
    assert_int_equal(rights.status, MR_COMPANIES_OFF);
}

static const struct mr_link *no_edges(const struct mr_rights *judged __attribute__((unused)),
                                      const struct mr_node *node __attribute__((unused)))
{
    return NULL;
}

TEST(the_shortcut_past_groups_out_of_scope_lifts_no_ban)
{
    struct mr_node *user = add(MR_USER, NULL);
    struct mr_node *role = add(MR_ROLE, user);

    judge(user, NOW);
    rights.edges_within = no_edges;
    mr_rights_judge(&rights, user);
    assert_false(mr_reached(&rights.held, role));
    assert_true(mr_reached(mr_rights_walk(&rights, MR_WALK_DENY), role));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_next_turn_is_the_first_after_now, forget),
        cmocka_unit_test_teardown(a_company_that_only_bans_turns_its_people_off_but_keeps_nobody_on,
                                  forget),
        cmocka_unit_test_teardown(the_shortcut_past_groups_out_of_scope_lifts_no_ban, forget),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
