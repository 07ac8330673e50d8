/* A read of named entries. On MR_READ_ENTRIES, call mr_plan_batch, have the server fill in what was
 * found, and then call mr_apply_batch; or give the event MR_READ_FAILED. */
#ifndef MR_SYNCD_SYNC_BATCH_H
#define MR_SYNCD_SYNC_BATCH_H

#include "syncd/sync/machine.h"

/* One entry to read, and what was found. */
struct mr_wanted {
    const char *dn, *key;
    bool as_user, as_group;
    bool as_container; /* if it is neither: find out whether others could depend on it */
    bool was_deleted;
    bool may_be_gone; /* nothing says that it is there now */
    /* If there are any: the entry is a group that the cache has with these members or scopes, and
     * is read only if it has lost one of them. */
    struct mr_strings listed;
    /* The keys of the lists that the cache has a user match. Unless `each_list` is set, the server
     * is only asked whether these are still right, and a list's own filters are not run. */
    struct mr_strings lists;
    bool each_list;
    /* The keys of the groups that list a user in the cache, if an overlay fills any group. */
    struct mr_strings groups;
    struct mr_change change; /* that it is read for */

    struct mr_record record; /* of the kind MR_ABSENT if there is no such user or group */
    struct mr_version version, born;
    bool unchanged;      /* it still has all of `listed`, and was not read */
    bool refused;        /* the server would not say */
    bool lists_changed;  /* record.matches is still `lists`, and is wrong */
    bool lists_refused;  /* record.matches is still `lists`, and may be wrong */
    bool refills;        /* an overlay may have added the user to a group, or dropped them */
    bool affects_others; /* it is a policy or a container, or may have been one */
};

struct mr_batch {
    struct mr_arena *arena; /* for all that is asked and found; set it first */
    struct mr_wanted *items;
    size_t count;
    struct mr_filtered_lists lists;  /* the filters that users are tried against */
    struct mr_filtered_lists filled; /* the groups that an overlay may fill */
    bool groups_matter;              /* some filter uses memberOf */
    /* If this is not NULL, it is set to a position from after all that was read. */
    struct mr_position *position;
    /* Set this if the read made a new connection: the position that it began with. */
    const struct mr_position *before;

    bool begun; /* to be applied */
    size_t applied;
};

/* There may be no items, and then only the position is wanted. */
void mr_plan_batch(struct mr_machine *machine, const struct mr_sync_action *action,
                   struct mr_batch *batch);
/* Applies some of it, and returns whether that was the end. Other calls may come between two. */
bool mr_apply_batch(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                    struct mr_batch *batch);

#endif
