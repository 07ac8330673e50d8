#include "directory/mapping/schema.h"

#include <ldap_schema.h>
#include <string.h>

#include "directory/ldap/search.h"
#include "lib/base/bounds.h"

/* A proxy passes on attributes that its own schema lacks, and may serve only a part of the tree. No
 * search can rule that out, but the schema can: it has a class for configuring each kind of
 * database that this slapd is able to run. */
static bool can_only_store(const struct mr_attribute *classes)
{
    static const char *const storing[] = {"'olcMdbConfig'",  "'olcHdbConfig'",
                                          "'olcBdbConfig'",  "'olcWtConfig'",
                                          "'olcLdifConfig'", "'olcMonitorConfig'"};
    size_t kinds = 0;
    size_t that_store = 0;

    for (size_t i = 0; i < classes->count; i++) {
        if (strstr(classes->values[i].bytes, "SUP olcDatabaseConfig") == NULL)
            continue;
        kinds++;
        for (size_t j = 0; j < MR_COUNT(storing); j++)
            that_store += strstr(classes->values[i].bytes, storing[j]) != NULL;
    }
    return kinds > 0 && that_store == kinds;
}

static bool is_named(const LDAPAttributeType *type, const char *name)
{
    for (char **own = type->at_names; *own != NULL; own++)
        if (mr_ascii_equal(*own, name))
            return true;
    return strcmp(type->at_oid, name) == 0;
}

/* Marks those of the names that are this type's, and notes each that is not its first. */
static void match_type(struct mr_layout *layout, const LDAPAttributeType *type,
                       const struct mr_strings *names, bool *known)
{
    for (size_t i = 0; i < names->count; i++) {
        if (!is_named(type, names->items[i]))
            continue;
        known[i] = true;
        if (!mr_ascii_equal(type->at_names[0], names->items[i])) {
            mr_strings_add(&layout->arena, &layout->aliases,
                           mr_arena_string(&layout->arena, type->at_names[0]));
            mr_strings_add(&layout->arena, &layout->aliases, names->items[i]);
        }
    }
}

/* False if some type cannot be read, and so might have any name. */
static bool match_types(struct mr_layout *layout, const struct mr_attribute *types,
                        const struct mr_strings *names, bool *known)
{
    bool all = types->count > 0;

    for (size_t i = 0; i < types->count; i++) {
        const char *where;
        int code;
        LDAPAttributeType *type =
            ldap_str2attributetype(types->values[i].bytes, &code, &where, LDAP_SCHEMA_ALLOW_ALL);

        all &= type != NULL;
        if (type != NULL && type->at_oid != NULL && type->at_names != NULL && type->at_names[0])
            match_type(layout, type, names, known);
        if (type != NULL)
            ldap_attributetype_free(type);
    }
    return all;
}

static void take_schema(struct mr_layout *layout, const struct mr_entry *schema)
{
    const struct mr_strings *users = &layout->user_attributes;
    const struct mr_strings *groups = &layout->group_attributes;
    struct mr_strings names = {0};
    struct mr_strings possible = {0};

    for (size_t i = 0; i < users->count; i++)
        mr_strings_add(schema->arena, &names, users->items[i]);
    for (size_t i = 0; i < groups->count; i++)
        if (!mr_strings_have(&names, groups->items[i]))
            mr_strings_add(schema->arena, &names, groups->items[i]);

    bool *known = mr_arena_array(schema->arena, names.count, sizeof *known);

    if (schema->arena->failed)
        return;

    bool is_whole = match_types(layout, mr_entry_get(schema, "attributeTypes"), &names, known);

    for (size_t i = 0; i < users->count; i++)
        mr_strings_add(&layout->arena,
                       known[i] || strchr(names.items[i], ';') != NULL
                           ? &possible
                           : &layout->unknown_attributes,
                       names.items[i]);
    mr_layout_end_list(layout, &possible);
    mr_layout_end_list(layout, &layout->unknown_attributes);
    if (is_whole && can_only_store(mr_entry_get(schema, "objectClasses")))
        layout->possible_attributes = possible;
}

bool mr_read_schema(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error)
{
    static const char *const wanted[] = {"attributeTypes", "objectClasses", NULL};
    struct mr_arena arena = {0};
    struct mr_entry schema = {.arena = &arena};
    struct mr_error why = {0};

    if (layout->dialect != MR_OPENLDAP)
        return true;
    if (mr_read_entry(connection, "cn=Subschema", NULL, wanted, &schema, &why) && schema.dn != NULL)
        take_schema(layout, &schema);

    bool exhausted = arena.failed || layout->arena.failed || why.exhausted;

    mr_arena_free(&arena);
    if (connection->lost)
        *error = why;
    return !connection->lost && (!exhausted || mr_fail_memory(error));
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
    const struct mr_strings *unknown = &layout->unknown_attributes;
    struct mr_text filter = {0};

    for (size_t i = 0; i < unknown->count; i++)
        mr_text_printf(&filter, "%s(%s=*)%s", i == 0 ? "(|" : "", unknown->items[i],
                       i + 1 == unknown->count ? ")" : "");
    for (size_t i = 0; i < layout->users.count && filter.length > 0 && !connection->lost; i++)
        mr_search(connection,
                  &(struct mr_search){layout->users.items[i].dn, LDAP_SCOPE_SUBTREE, filter.bytes,
                                      unknown->items, .visit = ignore_entry},
                  &(struct mr_error){0});
    mr_text_free(&filter);
}

const char *const *mr_prepare_bulk_read(const struct mr_layout *layout,
                                        struct mr_connection *connection)
{
    if (layout->possible_attributes.count > 0)
        return layout->possible_attributes.items;
    show_to_proxy(layout, connection);
    return layout->user_attributes.items;
}

static void add_all(struct mr_entry *entry, const char *description,
                    const struct mr_attribute *attribute)
{
    for (size_t i = 0; description != NULL && i < attribute->count; i++)
        mr_entry_add(entry, description, strlen(description), attribute->values[i].bytes,
                     attribute->values[i].length);
}

struct mr_entry mr_with_our_names(const struct mr_layout *layout, const struct mr_entry *entry)
{
    struct mr_entry ours = *entry;

    for (size_t i = 0; i + 1 < layout->aliases.count; i += 2) {
        const char *first = layout->aliases.items[i];
        const char *name = layout->aliases.items[i + 1];

        add_all(&ours, name, mr_entry_get(entry, first));
        add_all(&ours, mr_arena_printf(entry->arena, "%s;x-tag", name),
                mr_entry_tagged(entry, first));
    }
    return ours;
}
