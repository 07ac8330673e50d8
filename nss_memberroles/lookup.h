/* One look-up: from the cache to entries in memory. The evaluator says who is in which group.
 * Call these between mr_vfs_enter and mr_vfs_leave. */
#ifndef MR_NSS_MEMBERROLES_LOOKUP_H
#define MR_NSS_MEMBERROLES_LOOKUP_H

#include <nss.h>

#include "lib/unix/accounts.h"
#include "nss_memberroles/members.h"

/* A line of passwd or of group. */
struct mr_nss_entry {
    const char *name;
    int64_t id, gid;
    const char *full_name, *home, *shell;
    struct mr_strings members;
    int64_t node, primary_role; /* as in struct mr_account */
};

/* A zeroed struct is empty. */
struct mr_nss_entries {
    struct mr_nss_entry *items;
    size_t count;
    struct mr_member_lists *lists; /* which own the members */
    struct mr_arena arena;
};

/* These give NSS_STATUS_TRYAGAIN if memory or descriptors ran out, and leave no entry unless they
 * succeed. Call mr_nss_entries_free after success. */
enum nss_status mr_nss_find(const struct mr_selection *selection, struct mr_nss_entries *entries);
/* The groups that a user is in, without their members. */
enum nss_status mr_nss_find_groups_of(const char *user, struct mr_nss_entries *entries);
void mr_nss_entries_free(struct mr_nss_entries *entries);

#endif
