/* The daemon's first process. It takes connections, gives each in its turn to a worker, and
 * remembers which servers are silent. It reads no request, so it never has a password, and it
 * never waits for anything but its next event. */
#ifndef MR_AUTHD_DISPATCHER_H
#define MR_AUTHD_DISPATCHER_H

#include "authd/job.h"

/* Runs until SIGTERM or SIGINT. The configuration is read again whenever its file has changed. */
void mr_dispatch(int listener, struct mr_authd_setup *setup, const char *config_path);

#endif
