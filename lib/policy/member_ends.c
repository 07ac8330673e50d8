#include "lib/policy/member_ends.h"

#include <stdlib.h>

#include "lib/base/times.h"

bool mr_add_member_end(struct mr_graph *graph, struct mr_node *group, int64_t member, int64_t end)
{
    struct mr_member_end *ends =
        mr_arena_grow(&graph->arena, group->ends, group->end_count, sizeof *ends);

    if (ends == NULL)
        return false;
    ends[group->end_count++] = (struct mr_member_end){member, end};
    group->ends = ends;
    return true;
}

static int by_member_and_end(const void *a, const void *b)
{
    const struct mr_member_end *first = a;
    const struct mr_member_end *second = b;

    if (first->member != second->member)
        return first->member < second->member ? -1 : 1;
    return (first->end > second->end) - (first->end < second->end);
}

void mr_order_member_ends(struct mr_node *group)
{
    if (group->end_count > 1)
        qsort(group->ends, group->end_count, sizeof *group->ends, by_member_and_end);
}

int64_t mr_member_end(const struct mr_node *group, const struct mr_node *member)
{
    int64_t id = member->listed_as != 0 ? member->listed_as : member->id;
    size_t low = 0;

    for (size_t high = group->end_count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (group->ends[middle].member < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < group->end_count && group->ends[low].member == id ? group->ends[low].end
                                                                   : MR_NEVER;
}

int64_t mr_next_member_end(const struct mr_node *group, int64_t time)
{
    int64_t next = MR_NEVER;

    for (size_t i = 0; i < group->end_count; i++)
        if (group->ends[i].end > time && group->ends[i].end < next)
            next = group->ends[i].end;
    return next;
}
