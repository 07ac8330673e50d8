#include "directory/mapping/schema.h"

#include <ldap_schema.h>
#include <string.h>

#include "directory/ldap/search.h"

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
            mr_strings_add(&layout->schema_arena, &layout->aliases,
                           mr_arena_string(&layout->schema_arena, type->at_names[0]));
            mr_strings_add(&layout->schema_arena, &layout->aliases, names->items[i]);
        }
    }
}

static void match_types(struct mr_layout *layout, const struct mr_attribute *types,
                        const struct mr_strings *names, bool *known)
{
    for (size_t i = 0; i < types->count; i++) {
        const char *where;
        int code;
        LDAPAttributeType *type =
            ldap_str2attributetype(types->values[i].bytes, &code, &where, LDAP_SCHEMA_ALLOW_ALL);

        if (type != NULL && type->at_oid != NULL && type->at_names != NULL && type->at_names[0])
            match_type(layout, type, names, known);
        if (type != NULL)
            ldap_attributetype_free(type);
    }
}

static void take_schema(struct mr_layout *layout, const struct mr_entry *schema)
{
    const struct mr_strings *users = &layout->user_attributes;
    const struct mr_strings *groups = &layout->group_attributes;
    struct mr_strings names = {0};

    for (size_t i = 0; i < users->count; i++)
        mr_strings_add(schema->arena, &names, users->items[i]);
    for (size_t i = 0; i < groups->count; i++)
        if (!mr_strings_have(&names, groups->items[i]))
            mr_strings_add(schema->arena, &names, groups->items[i]);

    bool *known = mr_arena_array(schema->arena, names.count, sizeof *known);

    if (schema->arena->failed)
        return;
    mr_arena_free(&layout->schema_arena);
    layout->aliases = layout->unlisted = (struct mr_strings){0};
    match_types(layout, mr_entry_get(schema, "attributeTypes"), &names, known);
    for (size_t i = 0; i < users->count; i++)
        if (!known[i])
            mr_strings_add(&layout->schema_arena, &layout->unlisted, users->items[i]);
    mr_end_list(&layout->schema_arena, &layout->unlisted);
}

bool mr_read_schema(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error)
{
    static const char *const wanted[] = {"attributeTypes", NULL};
    struct mr_arena arena = {0};
    struct mr_entry schema = {.arena = &arena};
    struct mr_error why = {0};

    if (layout->dialect != MR_OPENLDAP)
        return true;
    if (mr_read_entry(connection, "cn=Subschema", NULL, wanted, &schema, &why) && schema.dn != NULL)
        take_schema(layout, &schema);

    bool exhausted = arena.failed || layout->schema_arena.failed || why.exhausted;

    mr_arena_free(&arena);
    if (connection->lost)
        *error = why;
    return !connection->lost && (!exhausted || mr_fail_memory(error));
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
