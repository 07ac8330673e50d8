#include "directory/mapping/schema.h"

#include <string.h>

#include "directory/ldap/search.h"

/* The entries at which one of slapd's databases may begin. */
#define CONTAINERS                                                                     \
    "(|(objectClass=organizationalUnit)(objectClass=organization)(objectClass=domain)" \
    "(objectClass=dcObject))"

struct asking {
    const struct mr_layout *layout;
    struct mr_connection *connection;
    struct mr_arena *arena;
    struct mr_strings known, unknown; /* to the server's own schema */
};

/* A name that only a description mentions passes for known, which costs time and nothing else. */
static bool defines(const struct mr_attribute *types, const char *quoted)
{
    for (size_t i = 0; i < types->count; i++)
        if (strcasestr(types->values[i].bytes, quoted) != NULL)
            return true;
    return false;
}

static void end_list(struct mr_arena *arena, struct mr_strings *list)
{
    list->items = mr_arena_grow(arena, list->items, list->count, sizeof *list->items);
}

static bool read_schema(struct asking *a)
{
    static const char *const wanted[] = {"attributeTypes", NULL};
    const struct mr_strings *names = &a->layout->user_attributes;
    struct mr_entry schema = {.arena = a->arena};

    if (!mr_read_entry(a->connection, "cn=Subschema", NULL, wanted, &schema, &(struct mr_error){0}))
        return false;
    for (size_t i = 0; i < names->count; i++) {
        const char *quoted = mr_arena_printf(a->arena, "'%s'", names->items[i]);
        bool known = quoted == NULL || defines(mr_entry_get(&schema, wanted[0]), quoted);

        mr_strings_add(a->arena, known ? &a->known : &a->unknown, names->items[i]);
    }
    end_list(a->arena, &a->known);
    end_list(a->arena, &a->unknown);
    return a->known.count > 0 && a->unknown.count > 0 && !a->arena->failed;
}

static bool count_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)entry, (void)error;
    ++*(int64_t *)context;
    return true;
}

/* How many entries under the base match, or -1 on any failure. */
static int64_t count(const struct asking *a, const char *base, const char *filter,
                     const char *const *attributes)
{
    int64_t found = 0;
    const struct mr_search search = {base,       LDAP_SCOPE_SUBTREE,   filter,
                                     attributes, .visit = count_entry, .context = &found};

    return filter != NULL && mr_search(a->connection, &search, &(struct mr_error){0}) ? found : -1;
}

/* A proxy passes on attributes that its own schema lacks, and may serve only a part of the tree.
 * But it passes on filters too, and a filter on a name that nobody knows is neither true nor false.
 * So the names mean nothing under this base if no entry is found to have one, and no container to
 * lack one. That proves nothing where a proxy drops such filters, and then containers go missing
 * from a search that is true of them all. */
static bool mean_nothing(const struct asking *a, const char *base)
{
    struct mr_text has = {0};

    for (size_t i = 0; i < a->unknown.count; i++)
        mr_text_printf(&has, "(%s=*)", a->unknown.items[i]);

    const char *any = mr_text_string(&has);
    struct mr_text lacks = {0};

    for (size_t i = 0; i < a->unknown.count; i++)
        mr_text_printf(&lacks, "(!(%s=*))", a->unknown.items[i]);

    const char *decided =
        mr_arena_printf(a->arena, "(|%s(&" CONTAINERS "(|%s)))", any, mr_text_string(&lacks));
    const char *all = mr_arena_printf(a->arena, "(&" CONTAINERS "(|(objectClass=*)%s))", any);
    /* The attributes are asked for because a proxy with the rwm overlay drops each one until it has
     * seen it once. */
    bool nothing = !has.failed && !lacks.failed && count(a, base, decided, a->unknown.items) == 0;
    int64_t containers = nothing ? count(a, base, CONTAINERS, NULL) : 0;

    mr_text_free(&has);
    mr_text_free(&lacks);
    return containers > 0 && count(a, base, all, NULL) == containers;
}

const char *const *mr_possible_attributes(const struct mr_layout *layout,
                                          struct mr_connection *connection, struct mr_arena *arena)
{
    struct asking asking = {layout, connection, .arena = arena};
    bool has_schema = layout->dialect == MR_OPENLDAP && read_schema(&asking);
    bool sure = has_schema;

    for (size_t i = 0; has_schema && i < layout->users.count; i++)
        sure &= mean_nothing(&asking, layout->users.items[i].dn);
    return sure ? asking.known.items : layout->user_attributes.items;
}
