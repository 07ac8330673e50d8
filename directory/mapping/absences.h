/* A server that joins parts of the tree from other servers may leave out one that is down, and
 * report success. So an entry that it does not show need not be gone. */
#ifndef MR_DIRECTORY_MAPPING_ABSENCES_H
#define MR_DIRECTORY_MAPPING_ABSENCES_H

#include "directory/mapping/layout.h"

/* A user or group that a search did not find. */
struct mr_absence {
    const char *dn;
    bool is_user;
    const char *doubt; /* the answer: why it may still exist, or NULL if it is gone */
};

/* False only if the connection or memory was lost. */
bool mr_doubt_absences(const struct mr_layout *layout, struct mr_connection *connection,
                       struct mr_absence *absences, size_t count, struct mr_error *error);

#endif
