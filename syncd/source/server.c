#include "syncd/source/server.h"

#include <string.h>

#include "directory/mapping/locks.h"
#include "directory/mapping/modules.h"
#include "directory/mapping/schema.h"

bool mr_lists_several(const struct mr_config *config)
{
    const struct mr_strings *uris = &config->ldap.uris;

    return uris->count > 1 ||
           (uris->count == 1 &&
            mr_ascii_equal_bytes(uris->items[0], strcspn(uris->items[0], ":"), "dns"));
}

static void ask_for(struct mr_layout *layout, const char *name)
{
    struct mr_strings *lists[] = {&layout->user_attributes, &layout->group_attributes};

    for (size_t i = 0; i < 2; i++) {
        mr_strings_add(&layout->arena, lists[i], name);
        mr_end_list(&layout->arena, lists[i]);
    }
}

bool mr_server_connect(struct mr_connected_server *server, const struct mr_config *config,
                       const char *uri, struct mr_error *error)
{
    struct mr_layout *layout = &server->layout;

    *server = (struct mr_connected_server){0};
    if (!mr_connect(&server->connection, &config->ldap, uri, error) ||
        !mr_layout_detect(layout, config, &server->connection, error))
        return false;
    server->connection.asks_time_to_live = layout->offers_time_to_live;
    if (mr_lists_several(config))
        ask_for(layout, layout->dialect == MR_ACTIVE_DIRECTORY ? "uSNCreated" : "createTimestamp");
    if (mr_lists_several(config))
        ask_for(layout, layout->dialect == MR_ACTIVE_DIRECTORY ? "uSNChanged"
                        : layout->dialect == MR_OPENLDAP       ? "entryCSN"
                                                               : "modifyTimestamp");
    return (!layout->arena.failed || mr_fail_memory(error)) &&
           mr_ask_modules(layout, &server->connection, error) &&
           mr_read_schema(layout, &server->connection, error) &&
           mr_check_filters_pass(layout, &server->connection, error) &&
           mr_check_subtrees(layout, &server->connection, error);
}

bool mr_server_refresh(struct mr_connected_server *server, struct mr_error *error)
{
    return mr_read_schema(&server->layout, &server->connection, error) &&
           mr_check_filters_pass(&server->layout, &server->connection, error) &&
           mr_fetch_lockouts(&server->layout, &server->connection, error);
}

void mr_server_disconnect(struct mr_connected_server *server)
{
    mr_disconnect(&server->connection);
    mr_layout_free(&server->layout);
    mr_arena_free(&server->arena);
    *server = (struct mr_connected_server){0};
}
