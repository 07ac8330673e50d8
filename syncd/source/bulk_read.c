#include "syncd/source/bulk_read.h"

#include "directory/mapping/modules.h"

bool mr_prepare_bulk_read(struct mr_connected_server *server, const char *const **attributes,
                          struct mr_error *error)
{
    struct mr_layout *layout = &server->layout;
    struct mr_strings undefined = {0};
    struct mr_strings possible = {0};

    *attributes = layout->user_attributes.items;
    /* A proxy passes on attributes that it does not know. */
    if (layout->unlisted.count == 0 || (layout->modules & MR_PROXIES) != 0)
        return true;
    if (!mr_find_undefined(&server->connection, &layout->arena, &layout->unlisted, &undefined,
                           error))
        return false;
    for (size_t i = 0; i < layout->user_attributes.count; i++)
        if (!mr_strings_have(&undefined, layout->user_attributes.items[i]))
            mr_strings_add(&layout->arena, &possible, layout->user_attributes.items[i]);
    mr_end_list(&layout->arena, &possible);
    if (!layout->arena.failed)
        *attributes = possible.items;
    return true;
}
