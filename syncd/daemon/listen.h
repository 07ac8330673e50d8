/* Keeping a server's feed open in a thread, and turning what comes over it into events. */
#ifndef MR_SYNCD_DAEMON_LISTEN_H
#define MR_SYNCD_DAEMON_LISTEN_H

#include "syncd/daemon/daemon.h"

void mr_start_listening(struct mr_daemon *daemon, struct mr_server *server);
void mr_stop_listening(struct mr_daemon *daemon, struct mr_server *server);
void mr_ping_feed(struct mr_daemon *daemon, const struct mr_server *server);
/* Has the feeds read the password policies again, if those may have changed. */
void mr_update_listeners(struct mr_daemon *daemon);

#endif
