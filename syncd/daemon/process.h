/* The daemon as a process: its log, its signals, its waiting, and what it tells systemd. */
#ifndef MR_SYNCD_DAEMON_PROCESS_H
#define MR_SYNCD_DAEMON_PROCESS_H

#include <stdbool.h>
#include <stdint.h>
#include <syslog.h>

#include "lib/base/error.h"

/* One line on standard error, whatever the arguments contain. The priority is syslog's. */
void mr_log(int priority, const char *format, ...) MR_PRINTF(2, 3);

/* SIGTERM and SIGINT then also cut the main thread's connection, if it has one, as --check does.
 * SIGHUP is blocked until the next wait. */
void mr_process_start(void);
bool mr_process_stopping(void);
/* True once for each SIGHUP. */
bool mr_process_take_hangup(void);

/* Returns when mr_clock() reaches the time, the descriptor (unless it is -1) has input, or a
 * signal came; perhaps sooner. */
void mr_process_wait(int fd, int64_t until);

/* Feeds the watchdog. */
void mr_process_alive(void);
/* Says that start-up is over, and gives the line that `systemctl status` shows. */
void mr_process_ready(const char *status);

#endif
