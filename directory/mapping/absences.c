#include "directory/mapping/absences.h"

#include "directory/ldap/normalize.h"
#include "directory/ldap/pipeline.h"
#include "directory/mapping/modules.h"
#include "lib/base/dn.h"

struct inquiry {
    const struct mr_lookup *entry;
    const struct mr_lookup *witness; /* an entry that is there if that part of the tree is */
};

static const struct mr_lookup *ask_entry(struct mr_pipeline *pipeline,
                                         const struct mr_layout *layout,
                                         const struct mr_absence *absence)
{
    return mr_pipeline_add(pipeline,
                           (struct mr_lookup){absence->dn, LDAP_SCOPE_BASE,
                                              .filter = absence->is_user ? layout->user_filter
                                                                         : layout->group_filter});
}

/* The chain overlay answers with a referral both for a deleted entry and for a server that is down,
 * but shows the entry where the chain starts only if that server is up. back_meta says of a part
 * that is down just what it says of a deleted container. */
static const char *witness_of(struct mr_arena *arena, const struct mr_layout *layout,
                              const struct mr_lookup *entry)
{
    if (entry->result == LDAP_REFERRAL)
        return entry->matched;
    if (entry->result != LDAP_NO_SUCH_OBJECT || (layout->modules & MR_MERGES) == 0)
        return NULL;

    const char *key = mr_normalize_dn(arena, entry->base);

    return key != NULL ? mr_dn_parent(key) : NULL;
}

static const char *doubt_of(const struct inquiry *inquiry)
{
    const struct mr_lookup *entry = inquiry->entry;
    bool reached = inquiry->witness != NULL && inquiry->witness->found > 0;

    if (entry->found > 0)
        return "a second read finds it";
    if (entry->result == LDAP_REFERRAL)
        return reached ? NULL : "the server refers to another for it";
    if (entry->refused)
        return "the server refuses to say whether it exists";
    return inquiry->witness == NULL || reached ? NULL
                                               : "its container is missing or hidden too, as when "
                                                 "a server behind back_meta is down";
}

bool mr_doubt_absences(const struct mr_layout *layout, struct mr_connection *connection,
                       struct mr_absence *absences, size_t count, struct mr_error *error)
{
    struct mr_arena arena = {0};
    struct mr_pipeline pipeline = {.arena = &arena};
    struct inquiry *inquiries = mr_arena_array(&arena, count + 1, sizeof *inquiries);

    if (inquiries == NULL)
        return mr_fail_memory(error);
    for (size_t i = 0; i < count; i++)
        inquiries[i].entry = ask_entry(&pipeline, layout, &absences[i]);

    bool ok = mr_pipeline_run(&pipeline, connection, error);

    for (size_t i = 0; ok && i < count; i++) {
        const char *witness = witness_of(&arena, layout, inquiries[i].entry);

        if (witness != NULL)
            inquiries[i].witness =
                mr_pipeline_add(&pipeline, (struct mr_lookup){witness, .scope = LDAP_SCOPE_BASE});
    }
    ok = ok && mr_pipeline_run(&pipeline, connection, error);
    /* The part may have come back just before its witness was read. */
    for (size_t i = 0; ok && i < count; i++)
        if (inquiries[i].witness != NULL && inquiries[i].witness->found > 0)
            inquiries[i].entry = ask_entry(&pipeline, layout, &absences[i]);
    ok = ok && mr_pipeline_run(&pipeline, connection, error);
    for (size_t i = 0; ok && i < count; i++)
        absences[i].doubt = doubt_of(&inquiries[i]);
    mr_arena_free(&arena);
    return ok;
}
