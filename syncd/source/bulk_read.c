#include "syncd/source/bulk_read.h"

#include "directory/ldap/pipeline.h"
#include "lib/base/bounds.h"

/* A proxy passes on attributes that it does not know, and may serve only a part of the tree. No
 * search can rule that out. But each kind of database that takes its entries from elsewhere is
 * configured by one of these, so a slapd that knows none of them cannot run one. */
static const char *const proxy_settings[] = {"olcDbURI", "olcDbSocketPath", "olcPerlModule",
                                             "olcDbHost"};

/* The published schema leaves out names that slapd does answer: those that an overlay hides or
 * maps, and those that an access rule hides. So slapd is asked to compare each name. It rejects one
 * that means nothing to it before it looks at any entry or access rule. Finds the names that it
 * rejects. */
static bool find_undefined(struct mr_connection *connection, struct mr_arena *arena,
                           const struct mr_strings *names, struct mr_strings *undefined,
                           struct mr_error *error)
{
    struct mr_pipeline pipeline = {.arena = arena};

    for (size_t i = 0; i < names->count; i++)
        mr_pipeline_add(&pipeline, (struct mr_lookup){"", .compared = names->items[i]});

    const struct mr_pipeline asked = pipeline;

    if (!mr_pipeline_run(&pipeline, connection, error))
        return false;
    for (size_t i = 0; i < asked.count; i++)
        if (asked.lookups[i]->result == LDAP_UNDEFINED_TYPE)
            mr_strings_add(arena, undefined, asked.lookups[i]->compared);
    return true;
}

static bool ignore_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)entry, (void)context, (void)error;
    return true;
}

/* A proxy with the rwm overlay drops an attribute that its schema lacks, until it has seen it once.
 * So it is shown each such attribute that some user has. A server may refuse a filter for which it
 * has no index, and then the attributes are asked of every user. */
static bool show_to_proxy(const struct mr_layout *layout, struct mr_connection *connection,
                          struct mr_error *error)
{
    struct mr_text filter = {0};

    mr_text_add(&filter, "(|");
    for (size_t i = 0; i < layout->unlisted.count; i++)
        mr_text_printf(&filter, "(%s=*)", layout->unlisted.items[i]);
    mr_text_add(&filter, ")");

    bool ok = !filter.failed || mr_fail_memory(error);

    for (size_t i = 0; ok && i < layout->users.count; i++) {
        struct mr_search search = {layout->users.items[i].dn, LDAP_SCOPE_SUBTREE, filter.bytes,
                                   layout->unlisted.items, .visit = ignore_entry};

        if (mr_search(connection, &search, error))
            continue;
        search.filter = layout->user_filter;
        ok = !connection->lost && mr_search(connection, &search, error);
    }
    mr_text_free(&filter);
    if (!ok && !connection->lost)
        mr_error_set(error,
                     "%s; that server may be a proxy, which may drop locks until this search "
                     "succeeds",
                     error->text);
    return ok;
}

bool mr_prepare_bulk_read(struct mr_connected_server *server, const char *const **attributes,
                          struct mr_error *error)
{
    struct mr_layout *layout = &server->layout;
    struct mr_strings asked = {0};
    struct mr_strings undefined = {0};
    struct mr_strings possible = {0};

    *attributes = layout->user_attributes.items;
    if (layout->unlisted.count == 0)
        return true;
    for (size_t i = 0; i < MR_COUNT(proxy_settings); i++)
        mr_strings_add(&layout->arena, &asked, proxy_settings[i]);
    for (size_t i = 0; i < layout->unlisted.count; i++)
        mr_strings_add(&layout->arena, &asked, layout->unlisted.items[i]);
    while (!find_undefined(&server->connection, &layout->arena, &asked, &undefined, error))
        if (!mr_pipeline_slow_down(&server->connection, error))
            return false;
    for (size_t i = 0; i < MR_COUNT(proxy_settings); i++)
        if (!mr_strings_have(&undefined, proxy_settings[i]))
            return show_to_proxy(layout, &server->connection, error);
    for (size_t i = 0; i < layout->user_attributes.count; i++)
        if (!mr_strings_have(&undefined, layout->user_attributes.items[i]))
            mr_strings_add(&layout->arena, &possible, layout->user_attributes.items[i]);
    mr_end_list(&layout->arena, &possible);
    if (!layout->arena.failed)
        *attributes = possible.items;
    return true;
}
