/* Which server is followed, and which others are listened to. It goes by their positions: the
 * followed one must have every change that the cache has, and should have all that the others do.
 */
#ifndef MR_SYNCD_SYNC_FAILOVER_H
#define MR_SYNCD_SYNC_FAILOVER_H

#include "syncd/sync/state.h"

/* Gives each server its role. */
void mr_assign_roles(struct mr_machine *machine);
/* When to ask a server for its position next. */
int64_t mr_next_comparison(const struct mr_machine *machine, const struct mr_server *server);

/* Takes a position that a server showed after it had shown `earlier`. Returns false if the server
 * went back in time, or had its database replaced. */
bool mr_take_position(struct mr_machine *machine, struct mr_server *server,
                      const struct mr_position *position, const struct mr_position *earlier,
                      int64_t asked_at);

/* Whether reading the server in full would undo nothing that the cache has. */
bool mr_may_follow(const struct mr_machine *machine, const struct mr_server *server);
/* Whether the followed server lacks changes that another has; and whether it has for longer than
 * replication takes. */
bool mr_is_behind(const struct mr_machine *machine);
bool mr_stays_behind(const struct mr_machine *machine);
/* Whether a server has a change that the followed one lacks. */
bool mr_is_ahead(const struct mr_machine *machine, const struct mr_server *server);
/* Takes out of a position the changes that no listed server has any longer, as after a restore.
 * False unless every server has been heard since one last went back in time. */
bool mr_drop_lost_changes(const struct mr_machine *machine, struct mr_position *position);

#endif
