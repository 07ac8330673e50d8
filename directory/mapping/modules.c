#include "directory/mapping/modules.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/pipeline.h"
#include "lib/base/bounds.h"
#include "lib/base/dn.h"

static const struct {
    const char *setting;
    unsigned module;
} settings[] = {
    {"olcDbURI", MR_PROXIES},
    {"olcDbSocketPath", MR_PROXIES},
    {"olcPerlModule", MR_PROXIES},
    {"olcDbHost", MR_PROXIES},
    {"olcMetaSub", MR_PROXIES | MR_MERGES},
    {"olcAsyncMetaSub", MR_PROXIES | MR_MERGES},
    {"olcRwmRewrite", MR_RENAMES},
    {"olcRelay", MR_COMPUTES},
    {"olcDynListAttrSet", MR_COMPUTES},
    {"olcDlAttrSet", MR_COMPUTES}, /* the same, in OpenLDAP 2.4 */
    {"olcCollectInfo", MR_COMPUTES},
    {"olcVariantEntry", MR_COMPUTES},
    {"olcNestGroupBase", MR_COMPUTES},
    {"olcAliasMapping", MR_COMPUTES},
};

void mr_note_module(struct mr_layout *layout, const char *attribute)
{
    for (size_t i = 0; i < MR_COUNT(settings); i++)
        if (mr_ascii_equal(settings[i].setting, attribute))
            layout->modules |= settings[i].module;
}

/* The published schema leaves out names that slapd does answer: those that an overlay hides or
 * maps, and those that an access rule hides. So slapd is asked to compare each name. It rejects one
 * that means nothing to it before it looks at any entry or access rule. Finds the names that it
 * rejects. */
static bool compare_names(struct mr_connection *connection, struct mr_arena *arena,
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

bool mr_find_undefined(struct mr_connection *connection, struct mr_arena *arena,
                       const struct mr_strings *names, struct mr_strings *undefined,
                       struct mr_error *error)
{
    while (!compare_names(connection, arena, names, undefined, error))
        if (!mr_pipeline_slow_down(connection, error))
            return false;
    return !arena->failed || mr_fail_memory(error);
}

/* Another server answers this otherwise, or hangs up. */
static bool answers_as_slapd(struct mr_connection *connection, struct mr_arena *arena,
                             struct mr_error *error)
{
    struct mr_strings names = {0};
    struct mr_strings undefined = {0};

    mr_strings_add(arena, &names, "mrNoSuchAttribute");
    return compare_names(connection, arena, &names, &undefined, error) && undefined.count > 0;
}

bool mr_ask_modules(struct mr_layout *layout, struct mr_connection *connection,
                    struct mr_error *error)
{
    struct mr_strings names = {0};
    struct mr_strings undefined = {0};

    if (layout->dialect != MR_OPENLDAP &&
        !(layout->hides_what_it_is && answers_as_slapd(connection, &layout->arena, error)))
        return (!layout->arena.failed || mr_fail_memory(error)) &&
               (!connection->lost || mr_reconnect(connection, error));
    for (size_t i = 0; i < MR_COUNT(settings); i++)
        mr_strings_add(&layout->arena, &names, settings[i].setting);
    if (!mr_find_undefined(connection, &layout->arena, &names, &undefined, error))
        return false;
    for (size_t i = 0; i < MR_COUNT(settings); i++)
        if (!mr_strings_have(&undefined, settings[i].setting))
            layout->modules |= settings[i].module;
    connection->may_be_cached = (layout->modules & MR_PROXIES) != 0;
    return true;
}

/* With noundeffilter, one name that the proxy lacks empties even a filter that is always true. */
static bool check_filter(struct mr_connection *connection, const struct mr_bases *bases,
                         const char *filter, const char *class, struct mr_error *error)
{
    struct mr_arena arena = {0};
    struct mr_pipeline pipeline = {.arena = &arena};
    const char *always = mr_arena_printf(&arena, "(|(objectClass=*)%s)", filter);

    for (size_t i = 0; i < bases->count; i++) {
        mr_pipeline_add(&pipeline,
                        (struct mr_lookup){bases->items[i].dn, .scope = LDAP_SCOPE_BASE});
        mr_pipeline_add(&pipeline,
                        (struct mr_lookup){bases->items[i].dn, LDAP_SCOPE_BASE, .filter = always});
    }

    const struct mr_pipeline asked = pipeline;
    bool ok =
        mr_pipeline_run(&pipeline, connection, error) && (!arena.failed || mr_fail_memory(error));

    for (size_t i = 0; ok && i < asked.count; i += 2) {
        const struct mr_lookup *filtered = asked.lookups[i + 1];

        if (asked.lookups[i]->found > 0 && filtered->found == 0 && !filtered->refused)
            ok = mr_fail(error,
                         "%s drops the search for %ss, as a proxy does if its schema lacks a name "
                         "in the filter; turn noundeffilter off, or set %s_filter to one whose "
                         "names the proxy knows",
                         connection->uri, class, class);
    }
    mr_arena_free(&arena);
    return ok;
}

bool mr_check_filters_pass(const struct mr_layout *layout, struct mr_connection *connection,
                           struct mr_error *error)
{
    return (layout->modules & MR_PROXIES) == 0 ||
           (check_filter(connection, &layout->users, layout->user_filter, "user", error) &&
            check_filter(connection, &layout->groups, layout->group_filter, "group", error) &&
            check_filter(connection, &layout->kinds[MR_COMPANY], layout->group_filter, "group",
                         error));
}

struct samples {
    struct mr_map parents; /* its arena has the entries too */
    struct mr_bases entries;
};

static bool take_sample(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct samples *s = context;
    struct mr_arena *arena = &s->parents.arena;
    const char *key = mr_normalize_dn_value(entry->arena, entry->dn, strlen(entry->dn));
    const char *parent = key != NULL ? mr_dn_parent(key) : NULL;

    if (parent == NULL || mr_map_find(&s->parents, parent, strlen(parent)) != NULL)
        return key != NULL || mr_fail_memory(error);

    struct mr_base *items = mr_arena_grow(arena, s->entries.items, s->entries.count, sizeof *items);
    const char *dn = mr_arena_string(arena, entry->dn);

    if (items == NULL || dn == NULL || mr_map_add(&s->parents, parent, strlen(parent)) == NULL)
        return mr_fail_memory(error);
    items[s->entries.count++] = (struct mr_base){.dn = dn};
    s->entries.items = items;
    return true;
}

bool mr_check_subtrees(const struct mr_layout *layout, struct mr_connection *connection,
                       struct mr_error *error)
{
    struct samples samples = {0};
    bool ok = true;

    if ((layout->modules & MR_PROXIES) == 0)
        return true;
    /* A server may refuse this search, and yet answer the one for groups. */
    for (size_t i = 0; ok && i < layout->groups.count; i++)
        ok = mr_search(connection,
                       &(struct mr_search){layout->groups.items[i].dn, LDAP_SCOPE_SUBTREE,
                                           "(|(member=*)(uniqueMember=*))", .may_be_missing = true,
                                           .visit = take_sample, .context = &samples},
                       error) ||
             (!connection->lost && connection->result != LDAP_SUCCESS);
    ok = ok && check_filter(connection, &samples.entries, layout->group_filter, "group", error);
    mr_map_free(&samples.parents);
    return ok;
}
