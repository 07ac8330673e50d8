#include "setup/large_groups.h"

#include "cli/audit/population.h"
#include "output/print.h"

enum {
    LARGE = 10000
};

/* The Unix group that most users hold, or NULL if none is large. */
static const struct mr_node *find_largest(struct mr_population *p, size_t *most)
{
    const struct mr_reach *held = &p->rights.held;
    const struct mr_node *largest = NULL;
    struct mr_arena arena = {0};
    size_t *holders = mr_arena_array(&arena, p->graph.count, sizeof *holders);

    *most = LARGE - 1;
    for (size_t i = 0; holders != NULL && i < p->graph.count; i++) {
        const struct mr_node *user = p->graph.nodes[i];

        if (user->facts.kind != MR_USER || user->facts.gid <= 0)
            continue;
        mr_rights_judge(&p->rights, user);
        for (size_t j = 0; j < held->count; j++) {
            const struct mr_node *group = held->nodes[j];

            if (group != user && group->facts.gid > 0 && ++holders[group->index] > *most) {
                *most = holders[group->index];
                largest = group;
            }
        }
    }
    mr_arena_free(&arena);
    return largest;
}

bool mr_offer_empty_lists(struct mr_setup_request *request, const char *cache)
{
    struct mr_population population;
    struct mr_error error = {0};
    size_t members;
    /* A cache that cannot be read is the preview's to report. */
    const struct mr_node *group =
        mr_population_open(&population, cache, &(struct mr_setting){0}, &error)
            ? find_largest(&population, &members)
            : NULL;
    bool is_large = group != NULL;

    if (is_large)
        mr_print("The group %s has %zu members, and listing them makes `id` slow. With --set "
                 "accounts.ignore_group_members=yes, member lists are empty, and each user still "
                 "gets all their groups.",
                 group->facts.name, members);
    mr_population_close(&population);
    return is_large && mr_request_offer(request, "Leave member lists empty? [y/N]");
}
