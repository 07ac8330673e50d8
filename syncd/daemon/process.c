#include "syncd/daemon/process.h"

#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef HAVE_LIBSYSTEMD
#include <systemd/sd-daemon.h>
#endif

#include "directory/ldap/deadline.h"
#include "lib/base/text.h"

static volatile sig_atomic_t stopping;
static volatile sig_atomic_t hangup;
static int64_t watchdog_period; /* in milliseconds; 0 if there is no watchdog */

void mr_log(int priority, const char *format, ...)
{
    char line[2048];
    va_list arguments;

    va_start(arguments, format);
    mr_escape_format(line, sizeof line, format, arguments);
    va_end(arguments);
    if (getenv("JOURNAL_STREAM") != NULL && getenv("NOTIFY_SOCKET") != NULL)
        (void)fprintf(stderr, "<%d>%s\n", priority, line);
    else
        (void)fprintf(stderr, "memberroles-syncd: %s\n", line);
}

static void notify(const char *state, const char *value)
{
#ifdef HAVE_LIBSYSTEMD
    sd_notifyf(0, "%s%s", state, value);
#else
    (void)state, (void)value;
#endif
}

static void on_stop(int number)
{
    (void)number;
    stopping = 1;
    mr_deadline_cut();
}

static void on_hangup(int number)
{
    (void)number;
    hangup = 1;
}

void mr_process_start(void)
{
    sigset_t blocked;

    sigemptyset(&blocked);
    sigaddset(&blocked, SIGHUP);
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    sigaction(SIGHUP, &(struct sigaction){.sa_handler = on_hangup}, NULL);
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = on_stop}, NULL);
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_stop}, NULL);
    /* A limit on file size is then an error like a full disk. */
    sigaction(SIGXFSZ, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
#ifdef HAVE_LIBSYSTEMD
    uint64_t microseconds;

    if (sd_watchdog_enabled(0, &microseconds) > 0)
        watchdog_period = (int64_t)(microseconds / 4000) + 1;
#endif
}

bool mr_process_stopping(void)
{
    return stopping != 0;
}

bool mr_process_take_hangup(void)
{
    sigset_t none;

    /* Lets in one that is pending. */
    sigemptyset(&none);
    ppoll(NULL, 0, &(struct timespec){0}, &none);

    bool came = hangup != 0;

    hangup = 0;
    return came;
}

void mr_process_wait(int fd, int64_t until)
{
    int64_t left = until - mr_clock();
    sigset_t all;
    sigset_t none;
    sigset_t before;

    mr_process_alive();
    if (watchdog_period > 0 && left > watchdog_period)
        left = watchdog_period;
    sigfillset(&all);
    sigemptyset(&none);
    sigprocmask(SIG_BLOCK, &all, &before);
    if (left > 0 && !stopping && !hangup)
        ppoll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1,
              &(struct timespec){(time_t)(left / 1000), (long)(left % 1000 * 1000000)}, &none);
    sigprocmask(SIG_SETMASK, &before, NULL);
}

void mr_process_alive(void)
{
    static int64_t next;

    if (watchdog_period > 0 && mr_clock() >= next) {
        notify("WATCHDOG=1", "");
        next = mr_clock() + watchdog_period;
    }
}

void mr_process_ready(const char *status)
{
    notify("READY=1\nSTATUS=", status);
}
