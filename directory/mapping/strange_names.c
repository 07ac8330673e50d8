#include "directory/mapping/strange_names.h"

#include <string.h>

#include "directory/ldap/search.h"
#include "directory/mapping/locks.h"
#include "directory/mapping/modules.h"
#include "directory/mapping/schema.h"

/* Without the sign of a tag. */
static const char *bare_name(const struct mr_entry *entry, size_t i)
{
    const char *name = entry->attributes[i].name;
    const char *copy = mr_arena_copy(entry->arena, name, strcspn(name, ";"));

    return copy != NULL ? copy : name;
}

static bool has(const struct mr_entry *entry, const char *name)
{
    return mr_entry_get(entry, name)->count + mr_entry_tagged(entry, name)->count > 0;
}

static const struct mr_strange_name *find(const struct mr_layout *layout, const char *name)
{
    for (const struct mr_strange_name *known = layout->strange_names; known != NULL;
         known = known->next)
        if (mr_ascii_equal(known->name, name))
            return known;
    return NULL;
}

/* One strange name of one user. */
struct trace {
    struct mr_layout *layout;
    struct mr_connection *connection;
    const struct mr_entry *user;
    const char *name;
    struct mr_error *error;
    bool failed;
};

/* Whether the server sends it when it is asked for these names. */
static bool comes_with(struct trace *t, const char *const *names)
{
    struct mr_entry entry = {.arena = t->user->arena};

    t->failed = t->failed || entry.arena->failed ||
                !mr_read_entry(t->connection, t->user->dn, NULL, names, &entry, t->error) ||
                entry.dn == NULL;
    return !t->failed && has(&entry, t->name);
}

/* The same for a part of our names, which is not empty. */
static bool draws(struct trace *t, size_t first, size_t end)
{
    struct mr_strings asked = {0};

    for (size_t i = first; i < end; i++)
        mr_strings_add(t->user->arena, &asked, t->layout->user_attributes.items[i]);
    mr_end_list(t->user->arena, &asked);
    return comes_with(t, asked.items);
}

/* Finds each of our names that draws it, by halving. The last read of each is of that name alone,
 * and comes after those that ruled others out, since the entry may change meanwhile. */
static struct mr_strings find_drawers(struct trace *t)
{
    const struct mr_strings *ours = &t->layout->user_attributes;
    struct mr_strings drawers = {0};
    bool more = true;

    for (size_t first = 0; more && !t->failed; first++) {
        for (size_t end = ours->count; end - first > 1;) {
            size_t middle = first + (end - first) / 2;

            if (draws(t, first, middle))
                end = middle;
            else
                first = middle;
        }
        more = first + 1 < ours->count && draws(t, first + 1, ours->count);
        if (!draws(t, first, first + 1)) {
            /* A proxy sends it only beside another name that it does not know, so no name draws it
             * alone. There, filters find what it stands for; see withheld.h. */
            t->failed |= (t->layout->modules & MR_PROXIES) == 0;
            break;
        }
        mr_strings_add(t->user->arena, &drawers, ours->items[first]);
    }
    return drawers;
}

static void trace(struct trace *t)
{
    static const char *const classes[] = {"objectClass", NULL};
    struct mr_arena *arena = &t->layout->strange_arena;
    /* What comes whatever is asked for stands for none of ours. */
    struct mr_strings drawers = comes_with(t, classes) ? (struct mr_strings){0} : find_drawers(t);
    struct mr_strange_name *known = t->failed ? NULL : mr_arena_array(arena, 1, sizeof *known);

    if (known == NULL)
        return;
    known->name = mr_arena_string(arena, t->name);
    known->next = t->layout->strange_names;
    for (size_t i = 0; i < drawers.count; i++)
        mr_strings_add(arena, &known->drawn_by, drawers.items[i]);
    if (!arena->failed && !t->user->arena->failed)
        t->layout->strange_names = known;
}

bool mr_trace_strange_names(struct mr_layout *layout, struct mr_connection *connection,
                            const struct mr_entry *user, struct mr_error *error)
{
    for (size_t i = 0; i < user->count && !connection->lost; i++)
        if (!mr_is_explained(layout, user->attributes[i].name) &&
            find(layout, bare_name(user, i)) == NULL)
            trace(&(struct trace){layout, connection, user, bare_name(user, i), .error = error});
    return !connection->lost && (!layout->strange_arena.failed || mr_fail_memory(error));
}

/* Whether the user could escape a lock or a company if this attribute's value were tagged. */
static bool must_be_plain(const struct mr_layout *layout, const struct mr_entry *user,
                          const char *name)
{
    const char *company = layout->config->company_attribute;

    return mr_serves_own_mark(layout, user, name) ||
           (company != NULL && mr_ascii_equal(company, name));
}

static void refuse(struct mr_record *record, const char *name, const char *ours)
{
    mr_record_fault(record,
                    "the server sent %s, which may be another name of %s; let the sync account "
                    "read its definition in cn=Subschema",
                    name, ours);
}

struct mr_entry mr_place_strange_names(struct mr_record *record, const struct mr_layout *layout,
                                       const struct mr_entry *user)
{
    struct mr_entry placed = *user;
    struct mr_strings moved = {0}; /* pairs: the server's name, and ours */

    for (size_t i = 0; i < user->count; i++) {
        if (mr_is_explained(layout, user->attributes[i].name))
            continue;

        const char *name = bare_name(user, i);
        const struct mr_strange_name *known = find(layout, name);

        if (known == NULL)
            refuse(record, name, "a lock");
        for (size_t j = 0; known != NULL && j < known->drawn_by.count; j++) {
            const char *ours = known->drawn_by.items[j];

            /* The server answers by our name too, so the other is a subtype's. */
            if (has(user, ours))
                continue;
            mr_strings_add(user->arena, &moved, name);
            mr_strings_add(user->arena, &moved, ours);
            mr_entry_add_tagged(&placed, ours, &user->attributes[i]);
        }
    }
    /* Only now is it known which marks the user has. */
    for (size_t i = 0; i + 1 < moved.count; i += 2)
        if (must_be_plain(layout, &placed, moved.items[i + 1]))
            refuse(record, moved.items[i], moved.items[i + 1]);
    return placed;
}
