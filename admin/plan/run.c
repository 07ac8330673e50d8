#include "admin/plan/run.h"

#include <stdio.h>
#include <stdlib.h>

#include "output/print.h"

void mr_run_free(struct mr_run *run)
{
    json_decref(run->entries);
    mr_map_free(&run->by_key);
    mr_map_free(&run->by_name);
    mr_map_free(&run->by_value);
    mr_arena_free(&run->arena);
}

void mr_give_up(const char *why)
{
    mr_complain("%s", why);
    exit(EXIT_FAILURE);
}

void *mr_must(void *memory)
{
    if (memory == NULL) {
        (void)fputs("memberroles-admin: out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return memory;
}

void mr_items_add(struct mr_run *run, struct mr_items *items, struct mr_item *item)
{
    items->items =
        mr_must(mr_arena_grow(&run->arena, items->items, items->count, sizeof(struct mr_item *)));
    items->items[items->count++] = item;
}

bool mr_items_have(const struct mr_items *items, const struct mr_item *item)
{
    for (size_t i = 0; i < items->count; i++)
        if (items->items[i] == item)
            return true;
    return false;
}

const char *mr_join_names(struct mr_run *run, const struct mr_strings *names, size_t most)
{
    struct mr_text text = {0};

    for (size_t i = 0; i < names->count && i < most; i++)
        mr_text_printf(&text, "%s%s", i > 0 ? ", " : "", names->items[i]);
    if (names->count > most)
        mr_text_printf(&text, " and %zu more", names->count - most);

    const char *joined = mr_format(run, "%s", mr_text_string(&text));

    mr_text_free(&text);
    return joined;
}
