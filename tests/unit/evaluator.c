/* The rules of docs/model.md, on graphs in memory: no server, cache or clock.
 *
 * Each example is a directory, a rule, and the answer for the login name "user". A directory is
 * written as words of three forms:
 *
 *   user>company>role   edges, each from a member to the group that lists it
 *   role:level=staff    a fact about a node
 *   lapsed=registered   a setting of the daemon
 *
 * A node's kind is the start of its name, so role and role2 are roles. Times are in seconds from
 * the moment of the question. */
#include "tests/lib/unit.h"

#include <stdbool.h>
#include <stdlib.h>

#include "lib/base/times.h"
#include "lib/policy/evaluate.h"
#include "lib/policy/explain.h"
#include "lib/policy/member_ends.h"

#define NOW INT64_C(1800000000)

struct example {
    const char *directory;
    const char *rule;
    enum mr_outcome outcome;
    const char *reason; /* a part of the explanation or the error, or NULL */
};

static struct mr_graph graph;
static struct mr_text reason;

static bool is(const char *word, const char *wanted)
{
    return strcmp(word, wanted) == 0;
}

static enum mr_kind kind_of(const char *name)
{
    for (enum mr_kind kind = MR_USER; kind < MR_KINDS; kind++)
        if (strncmp(name, mr_kind_name(kind), strcspn(mr_kind_name(kind), " ")) == 0)
            return kind;
    fail_msg("\"%s\" does not start with a kind", name);
    return MR_ABSENT;
}

static struct mr_node *node_named(const char *name)
{
    for (size_t i = 0; i < graph.count; i++)
        if (is(graph.nodes[i]->facts.dn, name))
            return graph.nodes[i];

    struct mr_node *node = mr_graph_node(&graph, (int64_t)graph.count + 1);

    assert_non_null(node);
    node->facts = mr_plain_facts(kind_of(name));
    node->facts.name = node->facts.dn = name;
    node->facts.not_before_mark = "pwdAccountLockedTime";
    node->facts.not_after_mark = "shadowExpire";
    return node;
}

static void add_link(const struct mr_link **list, const struct mr_node *node)
{
    assert_true(mr_graph_link(&graph, list, node->id));
}

static void set_flag(struct mr_node *node, const char *flag)
{
    if (is(flag, "off")) {
        node->facts.off = "mrStatus is inactive";
    } else if (is(flag, "overfull")) {
        node->overfull = true;
    } else if (is(flag, "unreadable")) {
        node->facts.fault = "mrEnd is no time";
    } else if (is(flag, "failed_filter")) {
        node->facts.fault = "the server refused mrFilter";
        add_link(&graph.unsure, node);
    } else if (is(flag, "only_bans")) {
        node->facts.only_bans = "it is a distribution group";
    } else {
        fail_msg("no such flag: %s", flag);
    }
}

static void set_value(struct mr_node *node, const char *key, const char *value)
{
    struct mr_facts *facts = &node->facts;
    int64_t number = strtoll(value, NULL, 10);

    if (is(key, "start")) {
        facts->start = NOW + number;
    } else if (is(key, "end")) {
        facts->end = NOW + number;
    } else if (is(key, "grace")) {
        facts->grace_days = number;
    } else if (is(key, "locked_until")) {
        facts->not_before = NOW + number;
    } else if (is(key, "expires")) {
        facts->not_after = NOW + number;
    } else if (is(key, "host")) {
        facts->hosts = value;
    } else if (is(key, "domain")) {
        facts->domains = value;
    } else if (is(key, "has_ended_for") || is(key, "will_end_for")) {
        assert_true(mr_add_member_end(&graph, node, node_named(value)->id, NOW + (key[0] == 'w')));
        mr_order_member_ends(node);
    } else if (is(key, "name")) {
        facts->name = value;
    } else if (is(key, "scope")) {
        facts->scoped = true;
        add_link(&node->scopes, node_named(value));
    } else if (is(key, "level")) {
        facts->level = mr_parse_level(value, strlen(value));
        assert_int_not_equal(facts->level, MR_NO_LEVEL);
        if (facts->kind == MR_ENTITLEMENT)
            add_link(&graph.granted_to_levels, node);
    } else {
        fail_msg("no such fact: %s", key);
    }
}

static void add_fact(char *word)
{
    struct mr_node *node = node_named(strsep(&word, ":"));
    const char *key = strsep(&word, "=");

    if (word == NULL)
        set_flag(node, key);
    else
        set_value(node, key, word);
}

static void add_edges(char *word)
{
    struct mr_node *member = node_named(strsep(&word, ">"));

    while (word != NULL) {
        struct mr_node *group = node_named(strsep(&word, ">"));

        add_link(&member->up, group);
        member = group;
    }
}

static void build(const char *directory)
{
    char *rest = mr_arena_string(&graph.arena, directory);

    for (char *word; (word = strtok_r(rest, " ", &rest)) != NULL;) {
        if (is(word, "lapsed=registered"))
            graph.policy.lapsed_stay_registered = true;
        else if (is(word, "roles_only_through_types=yes"))
            graph.policy.roles_only_through_types = true;
        else if (strchr(word, ':') != NULL)
            add_fact(word);
        else
            add_edges(word);
    }
}

/* The evaluator is given names that are already looked up. */
static void look_up(struct mr_name *name)
{
    for (size_t i = 0; name->text != NULL && i < graph.count; i++) {
        const struct mr_node *node = graph.nodes[i];

        if ((MR_KIND(node->facts.kind) & name->kinds) != 0 && is(node->facts.name, name->text))
            name->node = ++name->matches == 1 ? node : NULL;
    }
}

static void read_rule(struct mr_rule *rule, const char *text)
{
    char *rest = mr_arena_string(&graph.arena, text);
    const char *words[8];
    size_t count = 0;
    struct mr_error error = {0};

    while ((words[count] = strtok_r(rest, " ", &rest)) != NULL)
        assert_true(++count < MR_COUNT(words));
    if (!mr_rule_parse(rule, count, words, NULL, &error))
        fail_msg("%s", error.text);
    for (size_t i = 0; i < rule->count; i++)
        for (size_t j = 0; j < rule->conditions[i].count; j++)
            look_up(&rule->conditions[i].names[j]);
    look_up(&rule->target);
}

/* Judges each name in turn with one set of rights, as the audits do, and answers for the last. */
static enum mr_outcome judge(const char *words, const char *const *names, size_t count)
{
    const struct mr_occasion occasion = {NOW, "web1.example.org"};
    struct mr_verdict verdict = {.outcome = MR_BAD_RULE};
    struct mr_error error = {0};
    struct mr_rights rights;
    struct mr_rule rule;

    read_rule(&rule, words);
    assert_true(mr_rights_init(&rights, &graph, &occasion));
    mr_text_free(&reason);
    if (!mr_evaluate_begin(&rights, &rule, &error)) {
        mr_text_add(&reason, error.text);
        count = 0;
    }
    for (size_t i = 0; i < count; i++) {
        struct mr_name user = {.text = names[i], .kinds = MR_KIND(MR_USER)};

        look_up(&user);
        verdict = mr_evaluate(&rights, &rule, &user);
        mr_text_free(&reason);
        mr_explain(&reason, &rights, &rule, &user, &verdict);
    }
    mr_rights_free(&rights);
    mr_rule_free(&rule);
    return verdict.outcome;
}

static bool passes(const struct example *example)
{
    build(example->directory);

    enum mr_outcome outcome = judge(example->rule, (const char *[]){"user"}, 1);
    const char *said = mr_text_string(&reason);
    bool ok = outcome == example->outcome &&
              (example->reason == NULL || strstr(said, example->reason) != NULL);

    if (!ok)
        print_error("# [%s] [%s]: expected %s, got %s: %s\n", example->directory, example->rule,
                    mr_outcome_name(example->outcome), mr_outcome_name(outcome), said);
    mr_graph_free(&graph);
    return ok;
}

static void check(const struct example *examples, size_t count)
{
    size_t wrong = 0;

    for (size_t i = 0; i < count; i++)
        wrong += !passes(&examples[i]);
    assert_int_equal(wrong, 0);
}

static const struct example on_and_off[] = {
    {"user>role", "role=role", MR_ADMITTED, "listed directly"},
    {"user>role role:off", "role=role", MR_DENIED, "mrStatus is inactive"},
    {"user>role role:unreadable", "role=role", MR_DENIED, "mrEnd is no time"},
    {"user>role role:overfull", "role=role", MR_DENIED, "mrMaxHolders"},
    {"user>role role:host=web1", "role=role", MR_ADMITTED, NULL},
    {"user>role role:host=*.example.org", "role=role", MR_ADMITTED, NULL},
    {"user>role role:host=db*\nweb[0-9]", "role=role", MR_ADMITTED, NULL},
    {"user>role role:host=web[^2]", "role=role", MR_ADMITTED, NULL},
    {"user>role role:host=web[^1]*", "role=role", MR_DENIED, "is not for the host"},
    {"user>role role:host=web", "role=role", MR_DENIED, NULL},
    {"user>role role:host=web1.example", "role=role", MR_DENIED, NULL},
    {"user:host=db1", "", MR_INACTIVE, "is not for the host"},
    {"user:unreadable", "", MR_INACTIVE, "mrEnd is no time"},
};

static const struct example boundaries_in_time[] = {
    {"user:start=1", "", MR_INACTIVE, "starts on"},
    {"user:start=0", "", MR_ADMITTED, NULL},
    {"user:end=1", "", MR_ADMITTED, NULL},
    {"user:end=0", "", MR_INACTIVE, "ended on"},
    {"user:start=0 user:end=0", "", MR_INACTIVE, NULL},
    {"user:locked_until=1", "", MR_INACTIVE, "is locked by pwdAccountLockedTime"},
    {"user:locked_until=0", "", MR_ADMITTED, NULL},
    {"user:expires=1", "", MR_ADMITTED, NULL},
    {"user:expires=0", "", MR_INACTIVE, "by shadowExpire"},
    {"user>membership membership:end=-172799 membership:grace=2", "", MR_ADMITTED, NULL},
    {"user>membership membership:end=-172800 membership:grace=2", "", MR_INACTIVE, "grace until"},
    /* Grace neither brings a start forward nor makes an endless term overflow. */
    {"user>membership membership:start=1 membership:grace=2", "", MR_INACTIVE, NULL},
    {"user>membership membership:grace=2", "", MR_ADMITTED, NULL},
    /* One term follows another with no gap, or with a gap of one second. */
    {"user>membership user>membership2 membership:end=0 membership2:start=0", "", MR_ADMITTED,
     NULL},
    {"user>membership user>membership2 membership:end=0 membership2:start=1", "", MR_INACTIVE,
     NULL},
};

static const struct example own_companies[] = {
    {"user>role role:will_end_for=user", "role=role", MR_ADMITTED, NULL},
    {"user>role role:has_ended_for=user", "role=role", MR_DENIED, "listed user only until"},
    {"user>role role:will_end_for=user role:has_ended_for=user", "role=role", MR_DENIED, NULL},
    {"user>role role:has_ended_for=user", "deny_role=role", MR_DENIED, NULL},
    {"user>role list>role role:has_ended_for=list", "role=role", MR_ADMITTED, NULL},
    {"list>role user>role role:has_ended_for=list", "role=role", MR_ADMITTED, NULL},
    {"user>list>role role:has_ended_for=list", "role=role", MR_DENIED, "listed list only until"},
    {"user>company company:will_end_for=user", "company=company", MR_ADMITTED, NULL},
    {"user>company company:has_ended_for=user", "", MR_INACTIVE, "listed user only until"},
    {"user>company user>company2 company:has_ended_for=user", "company=company", MR_DENIED, NULL},
    {"user>membership user>membership2 membership:end=0 membership2:only_bans", "", MR_INACTIVE,
     "counts only for bans"},
    {"user>membership membership:only_bans membership:off", "", MR_INACTIVE, NULL},
    {"user>company2 user>company>list company>membership company>membership2 membership:end=0 "
     "membership2:only_bans",
     "deny_list=list", MR_DENIED, NULL},
    {"user>membership membership:will_end_for=user", "", MR_ADMITTED, NULL},
    {"user>membership membership:has_ended_for=user", "", MR_INACTIVE, "listed user only until"},
    {"user>company>membership membership:has_ended_for=company", "", MR_INACTIVE,
     "listed company only until"},
    {"user>company2 user>company>list company>membership membership:has_ended_for=company",
     "deny_list=list", MR_DENIED, NULL},
    {"user>company>membership>role", "role=role company=company", MR_ADMITTED, NULL},
    {"user>company>membership membership:end=0", "", MR_INACTIVE, "no current membership"},
    {"user>company>membership>role membership:end=0 lapsed=registered", "role=role", MR_DENIED,
     NULL},
    {"user>company>role company>membership membership:end=0 user>company2", "role=role", MR_DENIED,
     NULL},
    /* A company that is reached through another group is not the user's own. */
    {"user>list>company company:off", "", MR_ADMITTED, NULL},
    {"user>company>company2 company2:off", "", MR_ADMITTED, NULL},
    {"user>company company:domain=a.example user:domain=b.example\na.example", "company=company",
     MR_ADMITTED, NULL},
    {"user>company company:domain=a.example user:domain=a.example.net", "", MR_INACTIVE,
     "accepts only mail addresses at a.example"},
    {"user>company user>company2 company:domain=a.example", "company=company", MR_DENIED, NULL},
};

static const struct example holding[] = {
    {"user>company>membership>type>role>entitlement", "entitlement=entitlement", MR_ADMITTED,
     "entitlement ← role role ← type type ← membership membership ← company company"},
    {"user>type>role type:off", "role=role", MR_DENIED, "type type is off"},
    {"user>type>role type:off user>type2>role", "role=role", MR_ADMITTED, "type2"},
    {"user>role role2>role", "role=role2", MR_DENIED, NULL},
    {"user>role>role2>role3>role", "role=role3", MR_ADMITTED, NULL},
    {"user role>role2>role", "role=role", MR_DENIED, NULL},
    {"user>entitlement>entitlement2", "entitlement=entitlement2", MR_ADMITTED, NULL},
    {"user>entitlement>role", "role=role", MR_DENIED, "only to other entitlements"},
    {"user>role roles_only_through_types=yes", "role=role", MR_DENIED, "through a type"},
    {"user>list>role roles_only_through_types=yes", "role=role", MR_DENIED, NULL},
    {"user>type>role>role2 roles_only_through_types=yes", "role=role2", MR_ADMITTED, NULL},
    {"user>company user>contact>role roles_only_through_types=yes", "role=role", MR_ADMITTED, NULL},
    /* A comma means or, and another word means and. */
    {"user>role role2", "role=role2,role", MR_ADMITTED, NULL},
    {"user>role role2", "role=role role=role2", MR_DENIED, NULL},
    {"user>type user>list", "type=type list=list", MR_ADMITTED, NULL},
};

static const struct example levels[] = {
    {"user", "level=registered", MR_ADMITTED, NULL},
    {"user", "level=member", MR_DENIED, "has the level registered"},
    {"user>type type:level=public", "level=registered", MR_ADMITTED, NULL},
    {"user>type type:level=staff", "level=member", MR_ADMITTED, NULL},
    {"user>type type:level=staff", "level=staff", MR_ADMITTED, NULL},
    {"user>type type:level=staff", "level=administrator", MR_DENIED, NULL},
    {"user>type>role type:level=staff role:level=member", "level=staff", MR_ADMITTED, NULL},
    {"user>type>role type:level=member role:level=staff", "level=staff", MR_ADMITTED, NULL},
    {"user>role role:level=staff role:off", "level=member", MR_DENIED, NULL},
    {"user>role role:level=member", "level=staff level=member", MR_DENIED, NULL},
    /* An entitlement's level says who gets it, and raises nobody's. */
    {"user>entitlement entitlement:level=staff", "level=staff", MR_DENIED, NULL},
    {"user>role role:level=staff entitlement:level=staff", "entitlement=entitlement", MR_ADMITTED,
     "granted to level staff"},
    {"user>role role:level=member entitlement:level=staff", "entitlement=entitlement", MR_DENIED,
     "the level here is member"},
    {"user entitlement:level=registered entitlement>entitlement2", "entitlement=entitlement2",
     MR_ADMITTED, NULL},
    {"user entitlement:level=registered entitlement:off", "entitlement=entitlement", MR_DENIED,
     NULL},
};

#define SCOPED "user>type>role type:level=staff type:scope=list user2>list user3>list2 "
#define CONTACT "user>contact>role user>company user2>company user3>company2 "

static const struct example scope[] = {
    {SCOPED, "role=role", MR_DENIED, "names no target"},
    {SCOPED, "level=staff", MR_DENIED, NULL},
    {SCOPED, "role=role level=staff over=user2", MR_ADMITTED, NULL},
    {SCOPED, "role=role over=user3", MR_DENIED, "the target is outside"},
    {SCOPED, "role=role over=user9", MR_DENIED, "is not in the directory"},
    {SCOPED, "role=role scope=list", MR_ADMITTED, NULL},
    {SCOPED, "role=role scope=list2", MR_DENIED, NULL},
    {SCOPED "user2:off", "role=role over=user2", MR_ADMITTED, NULL},
    {SCOPED "list:off", "role=role over=user2", MR_DENIED, NULL},
    {SCOPED "type:scope=list2", "role=role over=user3", MR_ADMITTED, NULL},
    /* The members of a nested list are within the outer one; the nested list itself is not. */
    {SCOPED "list2>list", "role=role over=user3", MR_ADMITTED, NULL},
    {SCOPED "list2>list", "role=role scope=list2", MR_DENIED, NULL},
    {SCOPED "role:scope=list2", "role=role over=user2", MR_DENIED, NULL},
    {SCOPED "role:scope=list2 user2>list2", "role=role over=user2", MR_ADMITTED, NULL},
    {"user>role role:scope=company", "role=role scope=company", MR_ADMITTED, NULL},
    {"user>role role:scope=type user2>type", "role=role over=user2", MR_DENIED, NULL},
    {"user>role role:only_bans", "role=role over=user", MR_DENIED, NULL},
    {"user>role", "role=role over=user9", MR_ADMITTED, NULL},
    {CONTACT, "role=role type=contact", MR_ADMITTED, NULL},
    {CONTACT, "role=role over=user2", MR_ADMITTED, NULL},
    {CONTACT, "role=role over=user3", MR_DENIED, "within the user's own company"},
    {CONTACT, "role=role scope=company", MR_ADMITTED, NULL},
    {CONTACT, "role=role scope=company2", MR_DENIED, NULL},
    {CONTACT "user>company2 company:off", "role=role over=user2", MR_DENIED, NULL},
    {"user>contact>role", "role=role", MR_DENIED, "an own company that is on"},
};

static const struct example the_public[] = {
    {"role", "", MR_UNKNOWN_USER, "is not in the directory"},
    {"role", "role=role", MR_UNKNOWN_USER, NULL},
    {"role", "level=public", MR_ADMITTED, "open to the public"},
    {"user:off", "level=public", MR_ADMITTED, "open to the public"},
    {"entitlement:level=public", "entitlement=entitlement", MR_ADMITTED, NULL},
    {"entitlement:level=public", "entitlement=entitlement level=registered", MR_UNKNOWN_USER, NULL},
    {"entitlement:level=registered", "entitlement=entitlement", MR_UNKNOWN_USER, NULL},
    {"user:off entitlement:level=public", "entitlement=entitlement", MR_ADMITTED, NULL},
    {"user:off user>entitlement", "entitlement=entitlement", MR_INACTIVE, NULL},
    {"user:off user>role role:level=administrator", "role=role", MR_INACTIVE, NULL},
    /* A rule of bans alone is not open to the public. */
    {"list", "deny_list=list", MR_UNKNOWN_USER, NULL},
};

static const struct example deny_wins[] = {
    {"user list", "deny_list=list", MR_ADMITTED, NULL},
    {"user>role user>list", "role=role deny_list=list", MR_DENIED, "holds the denied list"},
    {"user>list2 list", "deny_list=list,list2", MR_DENIED, NULL},
    {"user>role list", "deny_list=list deny_role=role", MR_DENIED, NULL},
    {"user>company", "deny_company=company", MR_DENIED, NULL},
    {"user entitlement:level=registered", "deny_entitlement=entitlement", MR_DENIED, NULL},
    {"user>list list:off", "deny_list=list", MR_ADMITTED, NULL},
    {"user>list list:end=1", "deny_list=list", MR_DENIED, NULL},
    {"user>list list:end=0", "deny_list=list", MR_ADMITTED, NULL},
    {"user>role role:scope=list", "deny_role=role", MR_DENIED, NULL},
    {"user>contact", "deny_type=contact", MR_DENIED, NULL},
    {"user>company user>company2 company:domain=a.example", "deny_company=company", MR_DENIED,
     NULL},
    {"user>list user:off", "level=public deny_list=list", MR_INACTIVE, NULL},
    {"user list user:off", "level=public deny_list=list", MR_ADMITTED, NULL},
};

static const struct example doubt_never_lifts_a_ban[] = {
    {"user>type>role type:unreadable", "deny_role=role", MR_DENIED, NULL},
    {"user>type>role type:unreadable type:off", "deny_role=role", MR_ADMITTED, NULL},
    {"user>company2 user>company>list company>membership membership:unreadable", "deny_list=list",
     MR_DENIED, NULL},
    {"user>company2 user>company>list company>membership membership:off", "deny_list=list",
     MR_ADMITTED, NULL},
    /* The daemon stores an unreadable level as the highest. */
    {"user>role role:unreadable role:level=administrator entitlement:level=staff",
     "deny_entitlement=entitlement", MR_DENIED, NULL},
    {"user>role role:unreadable role:level=administrator", "level=member", MR_DENIED, NULL},
    {"user", "deny_list=list", MR_BAD_RULE, "does not exist"},
    {"user list:unreadable", "deny_list=list", MR_BAD_RULE, "mrEnd is no time"},
    {"user list>type>role list:failed_filter", "deny_role=role", MR_BAD_RULE,
     "until list is corrected"},
    {"user list>role list:failed_filter list:off", "deny_role=role", MR_ADMITTED, NULL},
    {"user list:failed_filter role", "deny_role=role", MR_ADMITTED, NULL},
    {"user list>role list:failed_filter role:level=staff entitlement:level=staff",
     "deny_entitlement=entitlement", MR_BAD_RULE, "until list is corrected"},
    {"user list:failed_filter entitlement:level=registered", "deny_entitlement=entitlement",
     MR_DENIED, NULL},
    {"user>list>role list:failed_filter", "role=role", MR_DENIED, NULL},
};

static const struct example names[] = {
    {"user>role", "role=role9", MR_DENIED, "no role is named"},
    {"user>role", "role=role9,role", MR_ADMITTED, NULL},
    {"user>type type:name=role", "role=role", MR_DENIED, NULL},
    {"user user2:name=user", "level=public", MR_DENIED, "2 users are named user"},
    {"user>role role2:name=role", "role=role", MR_BAD_RULE, "ambiguous"},
    {"user list list2:name=list", "deny_list=list", MR_BAD_RULE, "ambiguous"},
    {"user user2 user3:name=user2", "over=user2", MR_BAD_RULE, "ambiguous"},
};

#define EXAMPLES(table)                \
    TEST(table##_as_documented)        \
    {                                  \
        check(table, MR_COUNT(table)); \
    }

EXAMPLES(on_and_off)
EXAMPLES(boundaries_in_time)
EXAMPLES(own_companies)
EXAMPLES(holding)
EXAMPLES(levels)
EXAMPLES(scope)
EXAMPLES(the_public)
EXAMPLES(deny_wins)
EXAMPLES(doubt_never_lifts_a_ban)
EXAMPLES(names)

/* The columns of the status table: the user's own memberships. */
static const char *const memberships[] = {
    "",
    "user>membership",
    "user>membership user>membership2 membership:end=0",
    "user>membership membership:end=0",
    "user>membership membership:start=1",
};

/* Its rows. Each letter is a column's status: active or inactive. */
static const struct {
    const char *directory;
    const char *usually, *if_lapsed_stay_registered;
} statuses[] = {
    {"user:off", "iiiii", "iiiii"},
    {"user:off user>company>membership3", "iiiii", "iiiii"},
    {"user>company company:off", "iiiii", "iiiii"},
    {"user>company>membership3 company:off", "iiiii", "iiiii"},
    {"user>company>membership3 membership3:end=0", "iiiii", "aaaaa"},
    {"user>company>membership3 membership3:start=1", "iiiii", "aaaaa"},
    {"user>company>membership3", "aaaaa", "aaaaa"},
    {"user>company>membership3 user>company2 company2:off", "aaaaa", "aaaaa"},
    {"user", "aaaii", "aaaaa"},
    {"user>company", "aaaii", "aaaaa"},
    {"user>membership3 membership3:only_bans", "aaaii", "aaaaa"},
    {"user>company>membership3 membership3:only_bans", "aaaii", "aaaaa"},
    {"user>company>membership3 company:only_bans", "aaaii", "aaaaa"},
    {"user>company>membership3 company>membership4 membership3:only_bans membership4:end=0",
     "iiiii", "aaaaa"},
    {"user>company user>company2>membership3 company2:off", "aaaii", "aaaaa"},
};

static void check_statuses(const char *directory, const char *setting, const char *letters)
{
    for (size_t i = 0; i < MR_COUNT(memberships); i++) {
        struct mr_text whole = {0};

        mr_text_format(&whole, "%s %s %s", directory, memberships[i], setting);
        check(&(struct example){mr_text_string(&whole), "",
                                letters[i] == 'a' ? MR_ADMITTED : MR_INACTIVE, NULL},
              1);
        mr_text_free(&whole);
    }
}

TEST(status_follows_the_decision_table)
{
    for (size_t i = 0; i < MR_COUNT(statuses); i++) {
        check_statuses(statuses[i].directory, "", statuses[i].usually);
        check_statuses(statuses[i].directory, "lapsed=registered",
                       statuses[i].if_lapsed_stay_registered);
    }
}

TEST(depth_is_unlimited)
{
    build("user role");

    struct mr_node *member = node_named("user");

    for (int64_t id = 3; id < 100000; id++) {
        struct mr_node *group = mr_graph_node(&graph, id);

        group->facts = mr_plain_facts(MR_TYPE);
        add_link(&member->up, group);
        member = group;
    }
    add_link(&member->up, node_named("role"));
    assert_int_equal(judge("role=role", (const char *[]){"user"}, 1), MR_ADMITTED);
    mr_graph_free(&graph);
}

TEST(one_user_leaves_nothing_to_the_next)
{
    build("user>role role:level=staff user2 user3>list");
    assert_int_equal(judge("role=role", (const char *[]){"user", "user2"}, 2), MR_DENIED);
    assert_int_equal(judge("level=staff", (const char *[]){"user", "user2"}, 2), MR_DENIED);
    assert_int_equal(judge("role=role", (const char *[]){"user", "user9"}, 2), MR_UNKNOWN_USER);
    assert_int_equal(judge("deny_list=list", (const char *[]){"user3", "user"}, 2), MR_ADMITTED);
    assert_int_equal(judge("deny_list=list", (const char *[]){"user", "user3"}, 2), MR_DENIED);
    mr_graph_free(&graph);
}

TEST(what_is_no_login_name_is_not_even_the_public)
{
    static const char *const bad[] = {"", "user ", " user", "user\n"};

    build("user");
    for (size_t i = 0; i < MR_COUNT(bad); i++) {
        assert_int_equal(judge("level=public", &bad[i], 1), MR_UNKNOWN_USER);
        assert_contains(mr_text_string(&reason), "cannot be a login name");
    }
    mr_graph_free(&graph);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_and_off_as_documented),
        cmocka_unit_test(boundaries_in_time_as_documented),
        cmocka_unit_test(own_companies_as_documented),
        cmocka_unit_test(status_follows_the_decision_table),
        cmocka_unit_test(holding_as_documented),
        cmocka_unit_test(levels_as_documented),
        cmocka_unit_test(scope_as_documented),
        cmocka_unit_test(the_public_as_documented),
        cmocka_unit_test(deny_wins_as_documented),
        cmocka_unit_test(doubt_never_lifts_a_ban_as_documented),
        cmocka_unit_test(names_as_documented),
        cmocka_unit_test(depth_is_unlimited),
        cmocka_unit_test(one_user_leaves_nothing_to_the_next),
        cmocka_unit_test(what_is_no_login_name_is_not_even_the_public),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
