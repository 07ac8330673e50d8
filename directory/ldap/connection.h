/* One connection to a server: reached, secured and bound, with a time limit on each step. */
#ifndef MR_DIRECTORY_LDAP_CONNECTION_H
#define MR_DIRECTORY_LDAP_CONNECTION_H

#include <ldap.h>
#include <stdbool.h>

#include "directory/ldap/settings.h"

struct mr_connection {
    LDAP *ld; /* NULL when closed */
    const struct mr_ldap_settings *settings;
    char uri[512];
    const char *security;   /* in words, as in "StartTLS, certificate verified" */
    enum mr_auth auth;      /* how it bound */
    int result;             /* the LDAP code of the last failure */
    size_t most_waiting;    /* if not 0, the server may drop it when more requests wait */
    bool few_at_once;       /* the last resort against that: each request waits for its answer */
    bool lost;              /* the connection is of no more use */
    size_t lost_with;       /* requests at once, if the server may have dropped it for that */
    bool has_own_page_size; /* the server refused the configured one */
    int page_size;          /* what it took instead; 0 for no paging */
    bool asks_time_to_live; /* of members; see MR_TIME_TO_LIVE_OID */
    bool may_be_cached;     /* by a proxy; set by mr_ask_modules */
    bool active_directory;  /* set by mr_layout_detect */
};

/* Call it first in main, so that ldap.conf and LDAP* variables cannot weaken the settings. */
void mr_ldap_setup(void);
/* Names the keytab in the environment. A program with threads calls it before it starts them. */
void mr_use_keytab(const struct mr_ldap_settings *settings);

/* On failure the connection is closed again. The settings must outlive it. */
bool mr_connect(struct mr_connection *connection, const struct mr_ldap_settings *settings,
                const char *uri, struct mr_error *error);
/* Tries each server in turn. The error has a part for each. */
bool mr_connect_any(struct mr_connection *connection, const struct mr_ldap_settings *settings,
                    struct mr_error *error);
void mr_disconnect(struct mr_connection *connection);
/* Replaces a connection to the same server, and keeps what was learnt about that server. On failure
 * it is closed and lost. */
bool mr_reconnect(struct mr_connection *connection, struct mr_error *error);

/* Go around one synchronous libldap call. The second takes its result code, and turns a failure
 * into "cannot ACTION on URI: the cause; the cure". */
void mr_step_begin(const struct mr_connection *connection);
bool mr_step_end(struct mr_connection *connection, int result, const char *action,
                 struct mr_error *error);

#endif
