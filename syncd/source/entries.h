/* Reading named entries from a server. The searches are pipelined, so a batch costs a fixed number
 * of round trips, however many entries, groups and filters it involves. */
#ifndef MR_SYNCD_SOURCE_ENTRIES_H
#define MR_SYNCD_SOURCE_ENTRIES_H

#include "directory/mapping/record.h"
#include "syncd/source/replication.h"

/* One entry to read, and what was found. */
struct mr_wanted {
    const char *dn, *key;
    bool as_user, as_group;
    bool as_container; /* if it is neither: find out whether others could depend on it */
    bool was_deleted;
    /* If there are any: the entry is a group that the cache has with these members or scopes, and
     * is read only if it has lost one of them. */
    struct mr_strings listed;
    /* The keys of the lists that the cache has a user match. Unless `each_list` is set, the server
     * is only asked whether these are still right. */
    struct mr_strings lists;
    bool each_list;
    /* The keys of the groups that list a user in the cache, if an overlay fills any group. */
    struct mr_strings groups;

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
    struct mr_arena *arena; /* for all that is found */
    struct mr_wanted *items;
    size_t count;
    struct mr_filtered_lists lists;
    struct mr_filtered_lists filled; /* the groups that an overlay may fill */
    bool groups_matter;              /* some filter uses memberOf */
    struct mr_position *position;    /* NULL, or to be set to one that covers all that was read */
};

/* False only if the connection or memory was lost. */
bool mr_read_batch(struct mr_connected_server *server, struct mr_batch *batch,
                   struct mr_error *error);

#endif
