/* What pam_memberroles_auth.so and memberroles-authd say to each other. A connection carries one
 * request and its reply. Each is one packet: a fixed number of texts, each ended by a NUL. No I/O.
 */
#ifndef MR_AUTHD_PROTOCOL_MESSAGE_H
#define MR_AUTHD_PROTOCOL_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/text.h"

#define MR_AUTHD_SOCKET "/run/memberroles/auth.sock"
#define MR_AUTHD_USER "memberroles-authd"

enum {
    MR_MAX_PASSWORD = 1024,
    MR_MAX_PACKET = 4096
};

/* One that carries a request contains passwords: wipe it. */
struct mr_packet {
    size_t length;
    char bytes[MR_MAX_PACKET];
};

/* The numbers of these two enums are sent, and a module may be older than the daemon. */
enum mr_request_type {
    MR_REQUEST_FIND = 0, /* is this user's password the directory's? */
    MR_REQUEST_CHECK = 1,
    MR_REQUEST_CHANGE = 2,
    MR_REQUEST_STATUS = 3,
    MR_REQUEST_TYPES
};

enum mr_reply_type {
    MR_REPLY_UNAVAILABLE = 0,
    MR_REPLY_WAIT = 1, /* the daemon is there, and the real reply follows */
    MR_REPLY_ACCEPTED = 2,
    MR_REPLY_MUST_CHANGE = 3, /* accepted, but only so that the user can choose another */
    MR_REPLY_REFUSED = 4,
    MR_REPLY_NEW_REFUSED = 5, /* the old password is right, and the new one will not do */
    MR_REPLY_UNKNOWN_USER = 6,
    MR_REPLY_TYPES
};

/* A text that is not needed may be NULL; after decoding it is empty. */
struct mr_request {
    enum mr_request_type type;
    int64_t minimum_uid;
    const char *service, *user, *password, *new_password;
};

/* Both texts are one line, and safe to show. */
struct mr_reply {
    enum mr_reply_type type;
    int64_t seconds;   /* `timeout` with MR_REPLY_WAIT; `offline` in reply to MR_REQUEST_STATUS */
    char notice[512];  /* for the user; may be empty */
    char reason[1024]; /* for the log */
};

/* Each is false if a text is too long, or the packet is no such message. A decoded request points
 * into the packet. */
bool mr_request_encode(const struct mr_request *request, struct mr_packet *packet);
bool mr_request_decode(const struct mr_packet *packet, struct mr_request *request);
bool mr_reply_encode(const struct mr_reply *reply, struct mr_packet *packet);
bool mr_reply_decode(const struct mr_packet *packet, struct mr_reply *reply);

/* Sets the type and the reason. The arguments may include reply->reason. */
void mr_reply_set(struct mr_reply *reply, enum mr_reply_type type, const char *format, ...)
    MR_PRINTF(3, 4);
void mr_reply_notice(struct mr_reply *reply, const char *format, ...) MR_PRINTF(2, 3);
/* As in "must_change". */
const char *mr_reply_name(enum mr_reply_type type);

#endif
