/* The daemon's account of itself, as the JSON of the status file. */
#ifndef MR_SYNCD_DAEMON_REPORT_H
#define MR_SYNCD_DAEMON_REPORT_H

#include <jansson.h>

#include "syncd/daemon/daemon.h"

/* The one alert that is routine, and so is not logged. */
#define MR_READ_OWED_ALERT "some changes may be missing until a full read is done"

/* A new object, or NULL while there is nothing to say yet. `previous` may be NULL. */
json_t *mr_report(const struct mr_daemon *daemon, json_t *previous);
/* Before the machine starts: tells it when an earlier run last heard each server. */
void mr_recall_servers(struct mr_daemon *daemon);

#endif
