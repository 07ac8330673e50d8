#include "directory/mapping/modules.h"

#include "directory/ldap/pipeline.h"
#include "lib/base/bounds.h"

static const struct {
    const char *setting;
    unsigned module;
} settings[] = {
    {"olcDbURI", MR_PROXIES},
    {"olcDbSocketPath", MR_PROXIES},
    {"olcPerlModule", MR_PROXIES},
    {"olcDbHost", MR_PROXIES},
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
    return true;
}
