/* The sync daemon's part of `memberroles status`: what its status file says, and its pulse. */
#ifndef MR_CLI_COMMANDS_DAEMON_HEALTH_H
#define MR_CLI_COMMANDS_DAEMON_HEALTH_H

#include <jansson.h>
#include <stdbool.h>

/* Adds to a report that already has the cache's age. Each alert that it adds is a warning. */
void mr_add_daemon_health(json_t *report, const char *cache_path, bool is_too_old);

#endif
