#include "directory/mapping/schema.h"

#include <ldap_schema.h>
#include <string.h>

#include "directory/ldap/search.h"
#include "directory/mapping/modules.h"

enum {
    LONGEST_NAME = 128 /* names that agree this far are taken for the same */
};

/* Returns the length of the key. */
static size_t key_of(char key[LONGEST_NAME], const char *name)
{
    size_t length = 0;

    for (; length < LONGEST_NAME && name[length] != '\0' && name[length] != ';'; length++)
        key[length] = mr_ascii_lower(name[length]);
    return length;
}

static void explain(struct mr_layout *layout, const char *name)
{
    char key[LONGEST_NAME];

    layout->schema_arena.failed |= mr_map_add(&layout->explained, key, key_of(key, name)) == NULL;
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
            explain(layout, type->at_names[0]);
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

        if (type != NULL && type->at_oid != NULL && type->at_names != NULL && type->at_names[0]) {
            match_type(layout, type, names, known);
            mr_note_module(layout, type->at_names[0]);
            /* slapd also sends the subtypes of what was asked for. */
            if (type->at_sup_oid != NULL)
                explain(layout, type->at_names[0]);
        }
        if (type != NULL)
            ldap_attributetype_free(type);
    }
}

static bool is_plain(const struct mr_layout *layout, const char *class)
{
    char key[LONGEST_NAME];

    return mr_map_find(&layout->plain_classes, key, key_of(key, class)) != NULL;
}

/* slapd lists a class after those that it derives from. */
static void match_classes(struct mr_layout *layout, const struct mr_attribute *classes)
{
    for (size_t i = 0; i < classes->count; i++) {
        char key[LONGEST_NAME];
        const char *where;
        int code;
        LDAPObjectClass *class =
            ldap_str2objectclass(classes->values[i].bytes, &code, &where, LDAP_SCHEMA_ALLOW_ALL);

        if (class == NULL)
            continue;

        bool plain = class->oc_names != NULL;

        for (char **above = class->oc_sup_oids; plain && above != NULL && *above != NULL; above++)
            plain = is_plain(layout, *above);
        for (char **name = class->oc_names; plain && *name != NULL; name++)
            plain = !mr_is_group_class(*name);
        for (char **name = class->oc_names; plain && *name != NULL; name++)
            layout->schema_arena.failed |=
                mr_map_add(&layout->plain_classes, key, key_of(key, *name)) == NULL;
        ldap_objectclass_free(class);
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
    mr_map_free(&layout->explained);
    mr_map_free(&layout->plain_classes);
    match_classes(layout, mr_entry_get(schema, "objectClasses"));
    layout->aliases = layout->unlisted = (struct mr_strings){0};
    match_types(layout, mr_entry_get(schema, "attributeTypes"), &names, known);
    for (size_t i = 0; i < users->count; i++) {
        explain(layout, users->items[i]);
        if (!known[i])
            mr_strings_add(&layout->schema_arena, &layout->unlisted, users->items[i]);
    }
    mr_end_list(&layout->schema_arena, &layout->unlisted);
}

/* The ways in which an access rule, or a rule against a kind of search, says no. */
static bool is_kept_from_us(const struct mr_connection *connection)
{
    return connection->result == LDAP_INSUFFICIENT_ACCESS ||
           connection->result == LDAP_UNWILLING_TO_PERFORM;
}

bool mr_read_schema(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error)
{
    static const char *const wanted[] = {"attributeTypes", "objectClasses", NULL};
    struct mr_arena arena = {0};
    struct mr_entry schema = {.arena = &arena};

    layout->strange_names = NULL;
    mr_arena_free(&layout->strange_arena);
    /* This may be a slapd that hides its root entry. */
    for (size_t i = 0; layout->dialect == MR_OTHER_LDAP && i < layout->user_attributes.count; i++)
        explain(layout, layout->user_attributes.items[i]);
    if (layout->dialect != MR_OPENLDAP)
        return !layout->schema_arena.failed || mr_fail_memory(error);

    bool ok = mr_read_entry(connection, "cn=Subschema", NULL, wanted, &schema, error) ||
              is_kept_from_us(connection);

    /* A hidden schema counts as one that lists nothing, unless this connection has seen it. */
    if (ok && (schema.dn != NULL || layout->explained.count == 0))
        take_schema(layout, &schema);
    ok = ok && (!(arena.failed || layout->schema_arena.failed) || mr_fail_memory(error));
    mr_arena_free(&arena);
    return ok;
}

/* These servers show every class that an entry's own derive from. */
static bool shows_superclasses(const struct mr_layout *layout)
{
    return layout->dialect == MR_389 || layout->dialect == MR_ACTIVE_DIRECTORY;
}

bool mr_classes_tell_groups(const struct mr_layout *layout)
{
    return layout->config->group_filter == NULL &&
           (shows_superclasses(layout) || layout->plain_classes.count > 0);
}

bool mr_may_be_group(const struct mr_layout *layout, const struct mr_entry *user)
{
    const struct mr_attribute *classes = mr_entry_get(user, "objectClass");

    for (size_t i = 0; i < classes->count && !shows_superclasses(layout); i++)
        if (!is_plain(layout, classes->values[i].bytes))
            return true;
    return !mr_classes_tell_groups(layout) || classes->count == 0 || mr_layout_is_group(user);
}

bool mr_is_explained(const struct mr_layout *layout, const char *name)
{
    char key[LONGEST_NAME];

    return layout->explained.count == 0 ||
           mr_map_find(&layout->explained, key, key_of(key, name)) != NULL;
}

struct mr_entry mr_with_our_names(const struct mr_layout *layout, const struct mr_entry *entry)
{
    struct mr_entry ours = *entry;

    for (size_t i = 0; i + 1 < layout->aliases.count; i += 2) {
        const char *first = layout->aliases.items[i];
        const char *name = layout->aliases.items[i + 1];
        const struct mr_attribute *plain = mr_entry_get(entry, first);

        for (size_t j = 0; j < plain->count; j++)
            mr_entry_add(&ours, name, strlen(name), plain->values[j].bytes,
                         plain->values[j].length);
        mr_entry_add_tagged(&ours, name, mr_entry_tagged(entry, first));
    }
    return ours;
}
