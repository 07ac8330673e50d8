/* One thread's open connection to a server, with the layout that it found there. */
#ifndef MR_SYNCD_SOURCE_SERVER_H
#define MR_SYNCD_SOURCE_SERVER_H

#include "directory/mapping/layout.h"

struct mr_connected_server {
    struct mr_connection connection;
    struct mr_layout layout;
    struct mr_strings referrals; /* that the last full read met */
    uint64_t origin;             /* Active Directory's, once a position has been read */
    const char *settings_dn;     /* Active Directory's entry for the controller itself */
    struct mr_arena arena;
};

/* Either way, call mr_server_disconnect. */
bool mr_server_connect(struct mr_connected_server *server, const struct mr_config *config,
                       const char *uri, struct mr_error *error);
/* Reads again what a user's record depends on: the schema and the password policies. */
bool mr_server_refresh(struct mr_connected_server *server, struct mr_error *error);
void mr_server_disconnect(struct mr_connected_server *server);

/* Whether the configuration may name more than one server. Only then are versions of entries read.
 */
bool mr_lists_several(const struct mr_config *config);

#endif
