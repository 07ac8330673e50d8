#include "syncd/source/bulk_read.h"

#include "directory/ldap/search.h"
#include "lib/base/bounds.h"

/* slapd drops a connection on which more requests wait than conn_max_pending allows. */
enum {
    AT_ONCE = 4
};

/* A proxy passes on attributes that it does not know, and may serve only a part of the tree. No
 * search can rule that out. But each kind of database that takes its entries from elsewhere is
 * configured by one of these, so a slapd that knows none of them cannot run one. */
static const char *const proxy_settings[] = {"olcDbURI", "olcDbSocketPath", "olcPerlModule",
                                             "olcDbHost"};

/* The published schema leaves out names that slapd does answer: those that an overlay hides or
 * maps, and those that an access rule hides. So slapd is asked to compare each name. It rejects one
 * that means nothing to it before it looks at any entry or access rule. Returns the names that it
 * rejects. */
static struct mr_strings undefined_among(struct mr_connection *connection, struct mr_arena *arena,
                                         const struct mr_strings *names, struct mr_error *error)
{
    struct berval value = {1, (char[]){"0"}};
    struct mr_strings undefined = {0};
    int *ids = mr_arena_array(arena, names->count, sizeof *ids);
    int result = LDAP_SUCCESS;

    for (size_t sent = 0, i = 0; ids != NULL && i < names->count && result == LDAP_SUCCESS;) {
        LDAPMessage *message = NULL;
        int code = LDAP_OTHER;

        mr_step_begin(connection);
        if (sent < names->count && sent - i < AT_ONCE) {
            result = ldap_compare_ext(connection->ld, "", names->items[sent], &value, NULL, NULL,
                                      &ids[sent]);
            sent++;
            continue;
        }
        if (ldap_result(connection->ld, ids[i], LDAP_MSG_ALL, NULL, &message) != LDAP_RES_COMPARE)
            result = LDAP_SERVER_DOWN;
        else
            result = ldap_parse_result(connection->ld, message, &code, NULL, NULL, NULL, NULL, 0);
        ldap_msgfree(message);
        if (code == LDAP_UNDEFINED_TYPE)
            mr_strings_add(arena, &undefined, names->items[i]);
        i++;
    }
    mr_step_end(connection, result, "look up attributes", error);
    return undefined;
}

static bool ignore_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)entry, (void)context, (void)error;
    return true;
}

/* A proxy with the rwm overlay drops an attribute that its schema lacks, until it has seen it once.
 * So it is shown each such attribute that some user has. */
static void show_to_proxy(const struct mr_layout *layout, struct mr_connection *connection)
{
    struct mr_text filter = {0};

    mr_text_add(&filter, "(|");
    for (size_t i = 0; i < layout->unlisted.count; i++)
        mr_text_printf(&filter, "(%s=*)", layout->unlisted.items[i]);
    mr_text_add(&filter, ")");
    for (size_t i = 0; i < layout->users.count && !filter.failed && !connection->lost; i++)
        mr_search(connection,
                  &(struct mr_search){layout->users.items[i].dn, LDAP_SCOPE_SUBTREE, filter.bytes,
                                      layout->unlisted.items, .visit = ignore_entry},
                  &(struct mr_error){0});
    mr_text_free(&filter);
}

const char *const *mr_prepare_bulk_read(struct mr_connected_server *server, struct mr_error *error)
{
    struct mr_layout *layout = &server->layout;
    struct mr_strings asked = {0};
    struct mr_strings possible = {0};
    bool may_be_proxy = false;

    if (layout->unlisted.count == 0)
        return layout->user_attributes.items;
    for (size_t i = 0; i < MR_COUNT(proxy_settings); i++)
        mr_strings_add(&layout->arena, &asked, proxy_settings[i]);
    for (size_t i = 0; i < layout->unlisted.count; i++)
        mr_strings_add(&layout->arena, &asked, layout->unlisted.items[i]);

    struct mr_strings undefined =
        undefined_among(&server->connection, &layout->arena, &asked, error);

    if (server->connection.lost)
        return NULL;
    for (size_t i = 0; i < MR_COUNT(proxy_settings); i++)
        may_be_proxy |= !mr_strings_have(&undefined, proxy_settings[i]);
    for (size_t i = 0; i < layout->user_attributes.count; i++)
        if (!mr_strings_have(&undefined, layout->user_attributes.items[i]))
            mr_strings_add(&layout->arena, &possible, layout->user_attributes.items[i]);
    mr_end_list(&layout->arena, &possible);
    if (may_be_proxy)
        show_to_proxy(layout, &server->connection);
    return may_be_proxy || layout->arena.failed ? layout->user_attributes.items : possible.items;
}
