#include "cli/audit/population.h"

#include <stdlib.h>
#include <strings.h>
#include <time.h>

#include "cli/audit/scope_index.h"
#include "lib/cache/load.h"
#include "lib/cache/queries.h"
#include "lib/cache/trust.h"
#include "lib/unix/host_files.h"
#include "output/print.h"

/* The command never sets a locale, so this folds ASCII only, as SQLite's NOCASE does. */
int mr_compare_names(const char *a, const char *b)
{
    return strcasecmp(a, b);
}

static bool add_login(struct mr_population *p, const char *text, int64_t id)
{
    if (p->count > 0 && mr_ascii_equal(p->logins[p->count - 1].text, text)) {
        p->logins[p->count - 1].matches++;
        p->logins[p->count - 1].node = NULL;
        return true;
    }

    struct mr_name login = {mr_arena_string(&p->graph.arena, text), MR_KIND(MR_USER), 1,
                            mr_load_node(&p->cache, &p->graph, id)};

    if (login.node == NULL)
        return false;
    if (login.node->facts.kind != MR_USER)
        return mr_cache_damaged(&p->cache, "a name leads to another kind of entry");
    p->logins = mr_arena_grow(&p->graph.arena, p->logins, p->count, sizeof login);
    if (login.text == NULL || p->logins == NULL)
        return mr_cache_out_of_memory(&p->cache);
    p->logins[p->count++] = login;
    return true;
}

static void visit_login(const char *name, int64_t node, void *population)
{
    add_login(population, name, node);
}

static bool read_logins(struct mr_population *p)
{
    mr_query_logins(&p->cache, visit_login, p);
    return !p->cache.failed;
}

bool mr_population_open(struct mr_population *population, const char *path,
                        const struct mr_setting *setting, struct mr_error *error)
{
    struct mr_graph *graph = &population->graph;

    *population = (struct mr_population){0};
    population->occasion.now = setting->at != NULL ? *setting->at : time(NULL);
    if (!mr_cache_open(&population->cache, path, MR_NEVER, error) ||
        !mr_load_all(&population->cache, graph) || !read_logins(population) ||
        !mr_local_host(&population->occasion, setting->host, error))
        return false;
    for (size_t i = 0; i < graph->count; i++)
        population->has_scopes |= graph->nodes[i]->facts.scoped;
    return (mr_rights_init(&population->rights, graph, &population->occasion) &&
            (!population->has_scopes || mr_index_scopes(&population->rights))) ||
           mr_fail_memory(error);
}

void mr_population_close(struct mr_population *population)
{
    mr_rights_free(&population->rights);
    mr_graph_free(&population->graph);
    mr_cache_close(&population->cache);
}

struct mr_nodes mr_population_nodes(const struct mr_population *population, struct mr_arena *arena,
                                    unsigned kinds)
{
    const struct mr_graph *graph = &population->graph;
    struct mr_reach all = {.nodes = mr_arena_array(arena, graph->count, sizeof(struct mr_node *))};

    for (size_t i = 0; all.nodes != NULL && i < graph->count; i++)
        if (!graph->nodes[i]->is_side)
            all.nodes[all.count++] = graph->nodes[i];
    return mr_holdings(arena, &all, kinds);
}

void mr_population_warn_of_age(const struct mr_population *population)
{
    const struct mr_cache *cache = &population->cache;
    struct mr_error error = {0};

    if (!mr_trust_age(cache->path, cache->status.st_mtime, time(NULL), MR_DEFAULT_MAX_AGE, &error))
        mr_complain("warning: %s", error.text);
}

const char *mr_population_judge(struct mr_population *population, const struct mr_name *login)
{
    struct mr_rights *rights = &population->rights;

    if (rights->has_target)
        mr_rights_set_target(rights, false, NULL);
    mr_rights_judge(rights, login->node);
    if (login->node == NULL)
        return login->matches > 1 ? "ambiguous" : "absent";
    return rights->status == MR_ACTIVE ? "active" : "inactive";
}

static void add_places(struct mr_arena *arena, struct mr_nodes *places, const struct mr_link *link,
                       unsigned kinds)
{
    for (; link != NULL && !arena->failed; link = link->next) {
        if ((MR_KIND(link->node->facts.kind) & kinds) == 0)
            continue;

        const struct mr_node **items =
            mr_arena_grow(arena, places->items, places->count, sizeof(struct mr_node *));

        if (items != NULL) {
            items[places->count++] = link->node;
            places->items = items;
        }
    }
}

static int by_name(const void *a, const void *b)
{
    const struct mr_facts *first = &(*(const struct mr_node *const *)a)->facts;
    const struct mr_facts *second = &(*(const struct mr_node *const *)b)->facts;
    int order = mr_compare_names(first->name, second->name);

    return order != 0 ? order : mr_compare_names(first->dn, second->dn);
}

struct mr_nodes mr_population_scopes(struct mr_population *population, struct mr_arena *arena,
                                     bool own_companies)
{
    struct mr_rights *rights = &population->rights;
    struct mr_nodes places = {0};

    if (population->has_scopes) {
        const struct mr_reach *reach = mr_rights_walk(rights, MR_WALK_DENY);

        for (size_t i = 0; i < reach->count; i++)
            add_places(arena, &places, reach->nodes[i]->scopes, MR_SCOPE_KINDS);
    }
    if (own_companies && rights->user != NULL)
        add_places(arena, &places, rights->user->up, MR_KIND(MR_COMPANY));
    if (places.count < 2)
        return places;

    size_t all = places.count;

    qsort(places.items, all, sizeof(struct mr_node *), by_name);
    places.count = 1;
    for (size_t i = 1; i < all; i++)
        if (places.items[i] != places.items[places.count - 1])
            places.items[places.count++] = places.items[i];
    return places;
}
