/* A time limit that applies to every step of a conversation with a server. libldap's own timeouts
 * miss some (a TLS handshake, half a message), so when time is up we shut the socket down, which
 * fails whatever is waiting on it. Each thread has its own limit, and serves one connection at a
 * time. It uses SIGALRM; sending that to a thread cuts its connection at once. */
#ifndef MR_DIRECTORY_LDAP_DEADLINE_H
#define MR_DIRECTORY_LDAP_DEADLINE_H

#include <stdbool.h>
#include <stdint.h>

/* The socket to shut down, or -1. */
void mr_deadline_watch(int fd);
void mr_deadline_start(int64_t seconds);
void mr_deadline_stop(void);
/* Whether the time ran out since the last start. */
bool mr_deadline_passed(void);
/* Shuts the socket down now. Safe in a signal handler. */
void mr_deadline_cut(void);
/* Frees the thread's timer, before the thread ends. */
void mr_deadline_release(void);

/* Milliseconds on a clock that never steps back, and that counts time asleep. */
int64_t mr_clock(void);

#endif
