#include "tests/simulation/verdicts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/cache/load.h"
#include "lib/policy/evaluate.h"
#include "lib/policy/member_ends.h"
#include "tests/simulation/story.h"

/* The last two rules are those with no words, for a login that also needs the old SSH key and
 * password, or that gets the first shell and ids. */
enum {
    WITH_SECRETS = RULES - 2,
    WITH_ACCOUNT,
    REMEMBERED = 1 << 12,
};

static const struct {
    const char *words[2];
    unsigned groups;
} texts[RULES] = {
    {{NULL}, 0},
    {{"role=staff"}, 1 << STAFF},
    {{"deny_list=banned"}, 1 << BANNED},
    {{"role=staff", "deny_list=banned"}, 1 << STAFF | 1 << BANNED},
    {{"list=tennis"}, 1 << TENNIS},
    {{"company=acme"}, 1 << ACME},
    {{"entitlement=vault"}, 1 << VAULT},
    {{"role=staff", "scope=tennis"}, 1 << STAFF | 1 << TENNIS},
    [WITH_SECRETS] = {{"(the old key and password)"}, 0},
    [WITH_ACCOUNT] = {{"(the first shell and ids)"}, 0},
};

static struct mr_rule rules[WITH_SECRETS];

void parse_rules(void)
{
    struct mr_error error = {0};

    for (size_t i = 0; i < WITH_SECRETS; i++)
        if (!mr_rule_parse(&rules[i], texts[i].words[1] != NULL ? 2 : texts[i].words[0] != NULL,
                           texts[i].words, NULL, &error))
            abort();
}

const char *verdict_text(int verdict)
{
    static char text[80];
    const char *const *words = texts[verdict % RULES].words;

    (void)snprintf(text, sizeof text, "%s under %s %s", login_text(verdict / RULES),
                   words[0] != NULL ? words[0] : "no words", words[1] != NULL ? words[1] : "");
    return text;
}

unsigned groups_named_in(int verdict)
{
    return texts[verdict % RULES].groups;
}

/* The rules' names have been looked up. `extras` has the last two rules' bits of those who meet
 * them. */
static uint64_t evaluate(const struct mr_graph *graph, const struct mr_name users[LOGINS],
                         uint64_t extras)
{
    static const struct mr_occasion occasion = {START_OF_TIME, "here"};
    struct mr_rights rights;
    uint64_t admitted = 0;

    if (!mr_rights_init(&rights, graph, &occasion))
        abort();
    for (int rule = 0; rule < WITH_SECRETS; rule++) {
        struct mr_error error;

        if (!mr_evaluate_begin(&rights, &rules[rule], &error))
            continue;
        for (int login = 0; login < LOGINS; login++)
            if ((rule == 0 || (admitted & bit(RULES * login)) != 0) &&
                mr_evaluate(&rights, &rules[rule], &users[login]).outcome == MR_ADMITTED)
                admitted |= bit(RULES * login + rule) | (extras & verdicts_on(login));
    }
    mr_rights_free(&rights);
    return admitted;
}

static uint64_t extras_of(int login, bool secrets, bool account)
{
    return (uint64_t)(secrets << WITH_SECRETS | account << WITH_ACCOUNT) << RULES * login;
}

/* A graph that is made without the store, so that it can show the store's faults. */
struct sketch {
    const struct entry *entries;
    const struct entry *at[DNS];
    struct mr_node *nodes[DNS];
    struct mr_graph graph;
};

static bool lists(const struct sketch *s, int group, int member)
{
    const uint8_t *values = s->at[group]->values;
    const uint8_t *own = s->at[member]->values;

    return (s->at[group]->members & bit(member)) != 0 ||
           (is_user_dn(member) && ((values[UIDS] & bit(own[NAME])) != 0 ||
                                   (own[COMPANY] != 0 && values[NAME] == 0 &&
                                    (int)group_at(group) == ACME + own[COMPANY] - 1) ||
                                   filter_finds(s->entries, values[TEAM], s->at[member])));
}

static void link_group(struct sketch *s, int dn)
{
    struct mr_node *group = s->nodes[dn];
    int scope = scope_of(s->at[dn]);
    int64_t holders = 0;

    for (int member = 0; member < FIRST_FOLDER_DN; member++) {
        if (s->at[member] == NULL || !lists(s, dn, member))
            continue;
        mr_graph_link(&s->graph, &s->nodes[member]->up, group->id);
        holders += is_user_dn(member) ? 1 : DNS;
        if ((s->at[dn]->members & bit(member)) != 0 && listing_has_ended(s->at[dn], member))
            mr_add_member_end(&s->graph, group, s->nodes[member]->id, 0);
    }
    mr_order_member_ends(group);
    group->overfull = group->facts.max_holders >= 0 && holders > group->facts.max_holders;
    if (scope != NO_DN && s->at[scope] != NULL)
        mr_graph_link(&s->graph, &group->scopes, s->nodes[scope]->id);
    if (group->facts.kind == MR_ENTITLEMENT && group->facts.level != MR_NO_LEVEL)
        mr_graph_link(&s->graph, &s->graph.granted_to_levels, group->id);
}

static void find_name(const struct mr_graph *graph, struct mr_name *name)
{
    name->matches = 0;
    name->node = NULL;
    for (size_t i = 0; i < graph->count && name->text != NULL; i++) {
        const struct mr_node *node = graph->nodes[i];

        if ((name->kinds & MR_KIND(node->facts.kind)) != 0 &&
            strcmp(node->facts.name, name->text) == 0)
            name->node = ++name->matches == 1 ? node : NULL;
    }
}

static uint64_t evaluate_entries(const struct entry entries[OBJECTS])
{
    struct sketch s = {.entries = entries};
    struct mr_name users[LOGINS];
    uint64_t extras = 0;

    for (int object = 0; object < OBJECTS; object++)
        if (is_mirrored(dn_of(&entries[object])))
            s.at[dn_of(&entries[object])] = &entries[object];
    for (int dn = 0; dn < FIRST_FOLDER_DN; dn++) {
        if (s.at[dn] == NULL)
            continue;

        const uint8_t *values = s.at[dn]->values;

        s.nodes[dn] = mr_graph_node(&s.graph, dn + 1);
        s.nodes[dn]->facts = facts_of(s.at[dn]);
        if (is_user_dn(dn))
            extras |= extras_of(values[NAME], values[SECRETS] == 0, values[ACCOUNT] == 0);
    }
    for (int dn = FIRST_GROUP_DN; dn < FIRST_FOLDER_DN; dn++)
        if (s.at[dn] != NULL)
            link_group(&s, dn);
    for (struct mr_rule *rule = rules; rule < rules + WITH_SECRETS; rule++) {
        find_name(&s.graph, &rule->target);
        for (size_t i = 0; i < rule->count; i++)
            find_name(&s.graph, rule->conditions[i].names);
    }
    for (int login = 0; login < LOGINS; login++) {
        users[login] = (struct mr_name){login_text(login), .kinds = MR_KIND(MR_USER)};
        find_name(&s.graph, &users[login]);
    }

    uint64_t admitted = evaluate(&s.graph, users, extras);

    mr_graph_free(&s.graph);
    return admitted;
}

/* Replicas pass through the same states, so the answers are remembered by a digest. */
uint64_t admitted_by_entries(const struct entry entries[OBJECTS])
{
    static struct {
        uint64_t digest, admitted;
    } answers[REMEMBERED];
    uint64_t words[OBJECTS * sizeof entries[0] / sizeof(uint64_t)];
    uint64_t digest = 1;

    memcpy(words, entries, sizeof words);
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++) {
        digest = (digest ^ words[i]) * UINT64_C(0x9E3779B97F4A7C15);
        digest ^= digest >> 32;
    }
    if (answers[digest % REMEMBERED].digest != digest) {
        answers[digest % REMEMBERED].digest = digest;
        answers[digest % REMEMBERED].admitted = evaluate_entries(entries);
    }
    return answers[digest % REMEMBERED].admitted;
}

static uint64_t extras_in(struct mr_cache *cache, int login, const struct mr_node *user)
{
    sqlite3_stmt *statement =
        mr_cache_query_id(cache,
                          "SELECT ssh_keys LIKE 'old%' AND password_changed ISNULL,"
                          "shell='/bin/sh' AND uid=2000 AND gid=100 FROM node WHERE id=?1",
                          user != NULL ? user->id : 0);
    uint64_t extras = 0;

    while (mr_cache_row(cache, statement))
        extras = extras_of(login, sqlite3_column_int(statement, 0) != 0,
                           sqlite3_column_int(statement, 1) != 0);
    return extras;
}

uint64_t admitted_by_cache(struct mr_cache *cache, int64_t counts[MR_KINDS])
{
    struct mr_graph graph = {0};
    struct mr_name users[LOGINS];
    uint64_t extras = 0;

    mr_load_all(cache, &graph);
    for (int rule = 0; rule < WITH_SECRETS; rule++)
        mr_load_rule(cache, &graph, &rules[rule]);
    for (int login = 0; login < LOGINS; login++) {
        users[login] = (struct mr_name){login_text(login), .kinds = MR_KIND(MR_USER)};
        mr_load_name(cache, &graph, &users[login]);
        extras |= extras_in(cache, login, users[login].node);
    }
    memset(counts, 0, MR_KINDS * sizeof counts[0]);
    for (size_t i = 0; i < graph.count; i++)
        counts[graph.nodes[i]->facts.kind]++;

    uint64_t admitted = cache->failed ? 0 : evaluate(&graph, users, extras);

    if (cache->failed)
        break_promise("the cache can be read");
    mr_graph_free(&graph);
    return admitted;
}
