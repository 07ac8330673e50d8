#include "syncd/sync/staged.h"

#include <string.h>

struct mr_reading *mr_staged_reading(const struct mr_machine *m, const char *key)
{
    const struct mr_map_entry *place = mr_map_find(&m->staged.latest, key, strlen(key));

    return place != NULL ? &m->staged.items[place->value - 1] : NULL;
}

const char *mr_staged_with_uuid(const struct mr_machine *m, int64_t uuid)
{
    const struct mr_map_entry *place = mr_map_find(&m->staged.uuids, &uuid, sizeof uuid);

    return place != NULL && place->value > 0 ? m->staged.items[place->value - 1].key : NULL;
}

struct mr_strings mr_staged_keys(const struct mr_machine *m, struct mr_arena *arena)
{
    const struct mr_map *map = &m->staged.latest;
    struct mr_strings keys = {0};

    for (size_t i = 0; i < map->capacity; i++)
        if (map->slots[i] != NULL && map->slots[i]->length > 0)
            mr_strings_add(arena, &keys, mr_arena_string(arena, map->slots[i]->key));
    return keys;
}
