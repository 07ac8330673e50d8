/* Which server is followed, and which others are listened to. While any is healthy, one is
 * followed. Positions only say which is the best, and which has something to tell. */
#ifndef MR_SYNCD_SYNC_CHOICE_H
#define MR_SYNCD_SYNC_CHOICE_H

#include "syncd/sync/state.h"

/* Gives each server its role, and its turn to be compared with the cache. */
void mr_assign_roles(struct mr_machine *machine);
/* Takes its role from a server, and forgets what is owed there. */
void mr_stand_by(struct mr_machine *machine, struct mr_server *server);
/* When to ask a server for its position next. */
int64_t mr_next_asking(const struct mr_machine *machine, const struct mr_server *server);

/* Whether a healthy server has had a change that the followed one lacks for longer than replication
 * usually takes. */
bool mr_is_ahead(const struct mr_machine *machine, const struct mr_server *server);
/* Whether it has lacked changes that another has for so long that it is worth leaving. */
bool mr_stays_behind(const struct mr_machine *machine, const struct mr_server *server);

#endif
