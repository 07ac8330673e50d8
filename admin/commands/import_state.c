#include "admin/commands/import_state.h"

#include <string.h>

struct mr_mention *mr_mention_of(const struct mr_import *import, const struct mr_item *item)
{
    const struct mr_map_entry *place = mr_map_find(&import->places, item->key, strlen(item->key));

    return place != NULL ? import->mentions[place->value - 1] : NULL;
}

struct mr_mention *mr_add_mention(struct mr_import *import, struct mr_item *item,
                                  struct mr_roster_row *row)
{
    struct mr_arena *arena = &import->run->arena;
    struct mr_map_entry *place = mr_must(mr_map_add(&import->places, item->key, strlen(item->key)));

    if (place->value == 0) {
        struct mr_mention *first = mr_must(mr_arena_array(arena, 1, sizeof *first));

        *first = (struct mr_mention){.item = item, .row = row};
        import->mentions = mr_must(
            mr_arena_grow(arena, import->mentions, import->count, sizeof(struct mr_mention *)));
        import->mentions[import->count++] = first;
        place->value = (int64_t)import->count;
    }
    return import->mentions[place->value - 1];
}

void mr_import_blame(struct mr_run *run, struct mr_roster_row *row)
{
    if (row->problem == NULL)
        row->problem = mr_format(run, "%s", run->error.text);
}
