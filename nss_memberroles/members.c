#include "nss_memberroles/members.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lib/base/file_status.h"
#include "lib/cache/load.h"
#include "lib/cache/queries.h"
#include "lib/policy/rights.h"

enum {
    /* Reading users in order is many times cheaper than looking each up. */
    LARGE_IS_ONE_IN = 16,
    /* `id` asks for each of a user's groups, and each list loads all those groups again. So once
     * the lists together have cost as much as that one pass, it is made. */
    COSTLY_IS_ONE_IN = 4,
};

struct list {
    bool is_wanted;
    const char **names; /* from malloc, since an arena would keep all the smaller arrays too */
    size_t count, capacity;
};

struct mr_member_lists {
    /* What they rest on. */
    struct stat cache, passwd, group;
    bool settled, names_hosts;
    struct mr_occasion occasion;
    int64_t next_turn;

    bool of_all_groups;
    size_t spent;       /* the nodes that were loaded for these lists, and for those before them */
    struct list *items; /* by the index that the group had in the graph */
    size_t count;
    struct mr_map places; /* from a group's id to that index + 1 */
    struct mr_arena arena;
};

/* A user who is served. Programs compare members' names with those of local accounts too, so no
 * other is listed. */
struct user {
    const char *name;
    const struct mr_node *node; /* NULL if their entry sets no limit, and then only edges matter */
    const struct mr_link *up;
};

struct work {
    struct mr_accounts *accounts;
    struct mr_cache *cache;
    struct mr_graph *graph;
    struct mr_member_lists *lists;
    int64_t *below; /* the groups that were asked for, and then all that lies below them */
    size_t below_count, most;
    struct mr_map seen;
    struct user *users;
    size_t user_count;
    struct mr_arena arena;
};

static _Atomic(struct mr_member_lists *) kept;

static void discard(struct mr_member_lists *lists)
{
    if (lists == NULL)
        return;
    for (size_t i = 0; i < lists->count; i++)
        free(lists->items[i].names);
    mr_map_free(&lists->places);
    mr_arena_free(&lists->arena);
    free(lists);
}

/* Returns whether to go on. */
static bool add_below(int64_t id, void *context)
{
    struct work *w = context;
    struct mr_map_entry *seen = mr_map_add(&w->seen, &id, sizeof id);

    if (seen != NULL && seen->value++ > 0)
        return true;
    w->below = mr_arena_grow(&w->arena, w->below, w->below_count, sizeof id);
    if (seen == NULL || w->below == NULL)
        return mr_cache_out_of_memory(w->cache);
    w->below[w->below_count++] = id;
    return w->below_count <= w->most;
}

/* False if too much lies below, or has been spent. */
static bool find_below(struct work *w, const int64_t *groups, size_t count)
{
    size_t nodes = (size_t)mr_query_last_id(w->cache);
    bool is_small = w->lists->spent <= nodes / COSTLY_IS_ONE_IN;

    w->most = nodes / LARGE_IS_ONE_IN;
    for (size_t i = 0; i < count && is_small; i++)
        is_small = add_below(groups[i], w);
    for (size_t i = 0; i < w->below_count && is_small; i++)
        is_small = mr_query_members(w->cache, w->below[i], add_below, w);
    return is_small;
}

static void add_user(struct work *w, const char *name, const struct mr_node *node,
                     const struct mr_link *up)
{
    struct user user = {mr_arena_string(&w->lists->arena, name), node, up};

    w->users = mr_arena_grow(&w->arena, w->users, w->user_count, sizeof user);
    if (user.name == NULL || w->users == NULL)
        mr_cache_out_of_memory(w->cache);
    else
        w->users[w->user_count++] = user;
}

static void add_if_served(struct work *w, int64_t id)
{
    struct mr_selection selection = {.by = MR_SELECT_NODE, .number = id};
    struct mr_account account;

    if (!mr_accounts_next_served(w->accounts, mr_select_accounts(w->cache, &selection), &account))
        return;

    const struct mr_node *node = mr_load_node(w->cache, w->graph, id);

    if (node != NULL && node->facts.kind == MR_USER)
        add_user(w, account.name, node, NULL);
}

/* The group then tells its members apart by their ids. */
static bool may_be_listed_for_a_time(struct work *w, const struct mr_scanned_user *user)
{
    for (const struct mr_link *up = user->up; up != NULL; up = up->next)
        if (mr_load_node(w->cache, w->graph, up->node->id) == NULL || up->node->end_count > 0)
            return true;
    return false;
}

static void add_scanned(const struct mr_scanned_user *user, void *context)
{
    struct work *w = context;
    const struct mr_local_entry *local;

    if (!user->is_plain || may_be_listed_for_a_time(w, user))
        add_if_served(w, user->account.node);
    else if (mr_accounts_bar(w->accounts, &user->account, &local) == MR_NO_BAR)
        add_user(w, user->account.name, NULL, user->up);
}

static bool want(struct mr_member_lists *lists, const struct mr_node *group)
{
    struct mr_map_entry *place = mr_map_add(&lists->places, &group->id, sizeof group->id);

    if (place != NULL)
        place->value = (int64_t)group->index + 1;
    lists->items[group->index].is_wanted = true;
    return place != NULL;
}

/* The groups that were asked for are in the graph already. */
static bool start_lists(struct work *w, const int64_t *groups, size_t count)
{
    struct mr_member_lists *lists = w->lists;
    struct mr_graph *graph = w->graph;
    bool ok = (lists->items = mr_arena_array(&lists->arena, graph->count, sizeof(struct list)));

    lists->count = ok ? graph->count : 0;
    for (size_t i = 0; ok && i < count; i++) {
        const struct mr_node *group = mr_graph_node(graph, groups[i]);

        ok = group != NULL && want(lists, group);
    }
    for (size_t i = 0; ok && lists->of_all_groups && i < graph->count; i++)
        if (graph->nodes[i]->facts.kind != MR_USER && graph->nodes[i]->facts.gid > 0)
            ok = want(lists, graph->nodes[i]);
    return ok;
}

static bool add_name(struct list *list, const char *name)
{
    if (list->count == list->capacity) {
        const char **names = reallocarray(list->names, 2 * list->capacity + 2, sizeof *names);

        if (names == NULL)
            return false;
        list->names = names;
        list->capacity = 2 * list->capacity + 2;
    }
    list->names[list->count++] = name;
    return true;
}

/* One node stands for each plain user in turn. There is no target, so scoped nodes are not held. */
static bool judge_users(struct work *w, struct mr_node *plain)
{
    struct mr_rights rights;
    bool ok = mr_rights_init(&rights, w->graph, &w->lists->occasion);

    plain->facts = mr_plain_facts(MR_USER);
    for (size_t i = 0; ok && i < w->user_count; i++) {
        const struct user *user = &w->users[i];

        plain->up = user->up;
        mr_rights_judge(&rights, user->node != NULL ? user->node : plain);
        for (size_t j = 0; ok && j < rights.held.count; j++) {
            struct list *list = &w->lists->items[rights.held.nodes[j]->index];

            ok = !list->is_wanted || add_name(list, user->name);
        }
    }
    mr_rights_free(&rights);
    return ok;
}

static bool fill(struct work *w, const int64_t *groups, size_t count)
{
    struct mr_member_lists *lists = w->lists;

    lists->of_all_groups = !find_below(w, groups, count);
    if (lists->of_all_groups)
        mr_scan_users(w->cache, w->graph, add_scanned, w);
    for (size_t i = 0; !lists->of_all_groups && i < w->below_count; i++)
        add_if_served(w, w->below[i]);
    for (size_t i = 0; i < count; i++)
        mr_load_node(w->cache, w->graph, groups[i]);
    lists->spent += w->graph->count;
    lists->names_hosts = w->graph->names_hosts;
    lists->occasion.now = time(NULL);
    lists->next_turn = mr_next_turn(w->graph, lists->occasion.now);
    if (w->cache->failed ||
        (lists->names_hosts && !mr_local_host(&lists->occasion, NULL, w->cache->error)))
        return false;

    struct mr_node *plain = mr_graph_node(w->graph, 0);

    return (plain != NULL && start_lists(w, groups, count) && judge_users(w, plain)) ||
           mr_cache_out_of_memory(w->cache);
}

static bool are_current(const struct mr_member_lists *lists, const struct mr_accounts *accounts)
{
    struct mr_occasion occasion = {.now = time(NULL)};

    return mr_is_unchanged(&lists->cache, &accounts->cache->status) &&
           mr_is_unchanged(&lists->passwd, &accounts->passwd.status) &&
           mr_is_unchanged(&lists->group, &accounts->group.status) &&
           occasion.now >= lists->occasion.now && occasion.now < lists->next_turn &&
           (!lists->names_hosts || (mr_local_host(&occasion, NULL, &(struct mr_error){0}) &&
                                    strcmp(occasion.host, lists->occasion.host) == 0));
}

static bool cover(const struct mr_member_lists *lists, const int64_t *groups, size_t count)
{
    for (size_t i = 0; i < count && !lists->of_all_groups; i++)
        if (mr_map_find(&lists->places, &groups[i], sizeof groups[i]) == NULL)
            return false;
    return true;
}

struct mr_member_lists *mr_member_lists_take(struct mr_accounts *accounts, struct mr_graph *graph,
                                             const int64_t *groups, size_t count)
{
    struct work w = {accounts, accounts->cache, graph, .lists = NULL};

    if (!mr_accounts_read_files(accounts))
        return NULL;
    w.lists = atomic_exchange(&kept, NULL);

    bool current = w.lists != NULL && are_current(w.lists, accounts);
    size_t spent = current ? w.lists->spent : 0;

    if (current && cover(w.lists, groups, count))
        return w.lists;
    discard(w.lists);
    if ((w.lists = malloc(sizeof *w.lists)) == NULL) {
        mr_cache_out_of_memory(w.cache);
        return NULL;
    }
    *w.lists = (struct mr_member_lists){
        w.cache->status, accounts->passwd.status, accounts->group.status,
        .settled = w.cache->settled && accounts->passwd.settled && accounts->group.settled,
        .spent = spent};
    if (!fill(&w, groups, count)) {
        w.cache->failed = true;
        discard(w.lists);
        w.lists = NULL;
    }
    mr_map_free(&w.seen);
    mr_arena_free(&w.arena);
    return w.lists;
}

struct mr_strings mr_member_list(const struct mr_member_lists *lists, int64_t group)
{
    const struct mr_map_entry *place = mr_map_find(&lists->places, &group, sizeof group);

    if (place == NULL)
        return (struct mr_strings){0};
    return (struct mr_strings){lists->items[place->value - 1].names,
                               lists->items[place->value - 1].count};
}

void mr_member_lists_give_back(struct mr_member_lists *lists)
{
    discard(lists != NULL && lists->settled ? atomic_exchange(&kept, lists) : lists);
}
