#include "directory/ldap/connection.h"

#include <arpa/inet.h>
#include <sasl/sasl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "directory/input/textfile.h"
#include "directory/ldap/deadline.h"
#include "directory/ldap/servers.h"
#include "directory/ldap/tls.h"
#include "lib/base/times.h"

#define TICKETS "MEMORY:memberroles"

enum {
    SEALED = 56
}; /* the SASL strength from which a layer encrypts */

enum transport {
    LOCAL_SOCKET,
    LDAPS,
    STARTTLS,
    SEALED_BY_GSSAPI,
    CLEAR
};

/* What the callbacks share with reach(). libldap keeps the pointer while the handle lives. */
static _Thread_local struct {
    struct ldap_conncb callbacks;
    int64_t timeout;
    bool socket_opened;
} attempt;

void mr_ldap_setup(void)
{
    int version;

    setenv("LDAPNOINIT", "1", 1);
    /* libldap sets itself up at its first use, which two threads must not do at once. */
    ldap_get_option(NULL, LDAP_OPT_PROTOCOL_VERSION, &version);
    mr_deadline_watch(-1);
}

void mr_use_keytab(const struct mr_ldap_settings *settings)
{
    const char *now = getenv("KRB5_CLIENT_KTNAME");
    const char *tickets = getenv("KRB5CCNAME");

    if (settings->keytab == NULL || (now != NULL && strcmp(now, settings->keytab) == 0 &&
                                     tickets != NULL && strcmp(tickets, TICKETS) == 0))
        return;
    setenv("KRB5_CLIENT_KTNAME", settings->keytab, 1);
    setenv("KRB5CCNAME", TICKETS, 1);
}

static const char *cure_for(int result)
{
    switch (result) {
    case LDAP_SERVER_DOWN:
        return "; check uri, the network and the server";
    case LDAP_INVALID_CREDENTIALS:
        return "; check the bind DN and its password";
    case LDAP_CONFIDENTIALITY_REQUIRED:
    case LDAP_STRONG_AUTH_REQUIRED:
        return "; use ldaps:// or tls = on";
    case LDAP_INAPPROPRIATE_AUTH:
    case LDAP_OPERATIONS_ERROR:
        return "; the server may need a bind: set bind_dn and password_file";
    case LDAP_NO_SUCH_OBJECT:
        return "; check the DN, and that this account may read it";
    case LDAP_INSUFFICIENT_ACCESS:
        return "; the server's access rules do not let this account do that, or its password must "
               "be changed first (pwdReset)";
    case LDAP_REFERRAL:
        return "; referrals are not followed: name the server that has the entry";
    default:
        return "";
    }
}

void mr_step_begin(const struct mr_connection *connection)
{
    mr_deadline_start(connection->settings->timeout);
}

bool mr_step_end(struct mr_connection *connection, int result, const char *action,
                 struct mr_error *error)
{
    char *detail = NULL;

    mr_deadline_stop();
    if (result == LDAP_SUCCESS)
        return true;
    connection->result = result;
    connection->lost |= LDAP_API_ERROR(result) || result == LDAP_UNAVAILABLE || result == LDAP_BUSY;
    if (mr_deadline_passed() || result == LDAP_TIMEOUT) {
        connection->result = LDAP_TIMEOUT;
        connection->lost = true;
        return mr_fail(
            error, "cannot %s on %s: no answer within %s; check the server, or raise timeout",
            action, connection->uri, mr_format_duration(connection->settings->timeout).text);
    }
    ldap_get_option(connection->ld, LDAP_OPT_DIAGNOSTIC_MESSAGE, &detail);

    bool detailed = detail != NULL && detail[0] != '\0';

    mr_error_set(error, "cannot %s on %s: %s%s%.300s%s%s", action, connection->uri,
                 ldap_err2string(result), detailed ? " (" : "", detailed ? detail : "",
                 detailed ? ")" : "", cure_for(result));
    ldap_memfree(detail);
    return false;
}

static int on_connect(LDAP *ld, Sockbuf *buffer, LDAPURLDesc *server, struct sockaddr *address,
                      struct ldap_conncb *self)
{
    ber_socket_t fd = -1;

    (void)server, (void)address, (void)self;
    /* With a timeout of its own, libldap spins while it waits for a TLS handshake. */
    ldap_set_option(ld, LDAP_OPT_NETWORK_TIMEOUT, &(struct timeval){.tv_sec = -1});
    ber_sockbuf_ctrl(buffer, LBER_SB_OPT_GET_FD, &fd);
    mr_deadline_watch(fd);
    mr_deadline_start(attempt.timeout);
    attempt.socket_opened = true;
    return 0;
}

static void on_disconnect(LDAP *ld, Sockbuf *buffer, struct ldap_conncb *self)
{
    (void)ld, (void)buffer, (void)self;
    mr_deadline_watch(-1);
}

static bool set_options(LDAP *ld, const struct mr_ldap_settings *settings)
{
    const struct timeval timeout = {.tv_sec = (time_t)settings->timeout};
    const int version = LDAP_VERSION3;
    const int idle = 30, interval = 10, probes = 3;

    return ldap_set_option(ld, LDAP_OPT_PROTOCOL_VERSION, &version) == 0 &&
           ldap_set_option(ld, LDAP_OPT_REFERRALS, LDAP_OPT_OFF) == 0 &&
           ldap_set_option(ld, LDAP_OPT_NETWORK_TIMEOUT, &timeout) == 0 &&
           ldap_set_option(ld, LDAP_OPT_X_KEEPALIVE_IDLE, &idle) == 0 &&
           ldap_set_option(ld, LDAP_OPT_X_KEEPALIVE_INTERVAL, &interval) == 0 &&
           ldap_set_option(ld, LDAP_OPT_X_KEEPALIVE_PROBES, &probes) == 0 &&
           ldap_set_option(ld, LDAP_OPT_X_SASL_NOCANON, LDAP_OPT_ON) == 0;
}

static bool is_loopback(const char *host)
{
    struct in_addr v4;
    struct in6_addr v6;

    return host != NULL && (mr_ascii_equal(host, "localhost") ||
                            (inet_pton(AF_INET, host, &v4) == 1 && ntohl(v4.s_addr) >> 24 == 127) ||
                            (inet_pton(AF_INET6, host, &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6)));
}

static enum mr_auth choose_auth(const struct mr_ldap_settings *settings, const LDAPURLDesc *url)
{
    if (settings->auth != MR_AUTH_AUTO)
        return (enum mr_auth)settings->auth;
    if (settings->bind_dn != NULL)
        return MR_AUTH_SIMPLE;
    if (settings->keytab != NULL)
        return MR_AUTH_GSSAPI;
    if (settings->cert_file != NULL || mr_ascii_equal(url->lud_scheme, "ldapi"))
        return MR_AUTH_EXTERNAL;
    return MR_AUTH_ANONYMOUS;
}

static enum transport choose_transport(const struct mr_ldap_settings *settings,
                                       const LDAPURLDesc *url, enum mr_auth auth)
{
    if (mr_ascii_equal(url->lud_scheme, "ldapi"))
        return LOCAL_SOCKET;
    if (mr_ascii_equal(url->lud_scheme, "ldaps"))
        return LDAPS;
    if (settings->tls == MR_TLS_ON)
        return STARTTLS;
    if (auth == MR_AUTH_GSSAPI)
        return SEALED_BY_GSSAPI;
    if (settings->tls == MR_TLS_OFF ||
        (is_loopback(url->lud_host) && settings->ca_file == NULL && settings->cert_file == NULL))
        return CLEAR;
    return STARTTLS;
}

static bool reach(struct mr_connection *connection, enum transport transport,
                  struct mr_error *error)
{
    LDAP *ld = connection->ld;

    attempt.callbacks = (struct ldap_conncb){on_connect, on_disconnect, NULL};
    attempt.timeout = connection->settings->timeout;
    attempt.socket_opened = false;
    if (ldap_set_option(ld, LDAP_OPT_CONNECT_CB, &attempt.callbacks) != 0)
        return mr_fail_memory(error);
    /* The deadline starts once there is a socket; libldap limits the wait for each address. */
    mr_deadline_start(0);

    int result = ldap_connect(ld) == 0 ? LDAP_SUCCESS : LDAP_SERVER_DOWN;

    if (result == LDAP_SUCCESS && transport == STARTTLS)
        result = ldap_start_tls_s(ld, NULL, NULL);
    if (mr_step_end(connection, result, "connect", error))
        return true;
    if (!attempt.socket_opened || connection->result == LDAP_TIMEOUT)
        return false;
    if (!LDAP_API_ERROR(result))
        return mr_fail(error,
                       "%s refuses StartTLS (%s), so nothing was sent; give the server a "
                       "certificate, or on a trusted network set tls = off",
                       connection->uri, ldap_err2string(result));
    return mr_fail(error,
                   "TLS with %s failed, so nothing was sent; its certificate must be current, be "
                   "signed by %s, and name the host as uri does",
                   connection->uri,
                   connection->settings->ca_file != NULL ? "the authority in ca_file"
                                                         : "a system authority (or set ca_file)");
}

static bool bind_simple(struct mr_connection *connection, struct mr_error *error)
{
    const struct mr_ldap_settings *settings = connection->settings;
    struct mr_text secret = {0};
    char action[300];
    bool ok = true;

    if (settings->password != NULL)
        mr_text_add(&secret, settings->password);
    else if (settings->password_file != NULL)
        ok = mr_read_password(settings->password_file, &secret, error);
    if (ok && secret.length == 0)
        ok = mr_fail(error, "the password is empty");
    if (ok) {
        struct berval password = {secret.length, secret.bytes};

        (void)snprintf(action, sizeof action, "bind as %.250s", settings->bind_dn);
        mr_step_begin(connection);
        ok = mr_step_end(connection,
                         ldap_sasl_bind_s(connection->ld, settings->bind_dn, LDAP_SASL_SIMPLE,
                                          &password, NULL, NULL, NULL),
                         action, error);
        if (!ok && connection->result == LDAP_INVALID_CREDENTIALS &&
            mr_unquote(secret.bytes) != secret.bytes)
            mr_error_set(error, "%s; the quotes around it count as part of it", error->text);
    }
    mr_wipe(&secret);
    return ok;
}

static int accept_defaults(LDAP *ld, unsigned flags, void *defaults, void *prompts)
{
    (void)ld, (void)flags, (void)defaults;
    for (sasl_interact_t *prompt = prompts; prompt->id != SASL_CB_LIST_END; prompt++) {
        prompt->result = "";
        prompt->len = 0;
    }
    return LDAP_SUCCESS;
}

static bool bind_sasl(struct mr_connection *connection, enum transport transport,
                      struct mr_error *error)
{
    const char *keytab = connection->settings->keytab;
    bool gssapi = connection->auth == MR_AUTH_GSSAPI;
    bool in_tls = transport == LDAPS || transport == STARTTLS;
    /* Active Directory refuses a second layer inside TLS. */
    ber_len_t strength = transport == SEALED_BY_GSSAPI ? SEALED : 0;

    if (gssapi && keytab != NULL) {
        if (access(keytab, R_OK) != 0)
            return mr_fail_errno(error, "cannot read keytab %s", keytab);
        mr_use_keytab(connection->settings);
    }
    if (gssapi && ldap_set_option(connection->ld,
                                  strength > 0 ? LDAP_OPT_X_SASL_SSF_MIN : LDAP_OPT_X_SASL_SSF_MAX,
                                  &strength) != 0)
        return mr_fail(error, "this libldap has no SASL");
    /* Windows can demand that the bind names the certificate of the channel that carries it. */
    if (gssapi && in_tls)
        ldap_set_option(connection->ld, LDAP_OPT_X_SASL_CBINDING,
                        &(int){LDAP_OPT_X_SASL_CBINDING_TLS_ENDPOINT});
    mr_step_begin(connection);

    int result = ldap_sasl_interactive_bind_s(connection->ld, NULL, gssapi ? "GSSAPI" : "EXTERNAL",
                                              NULL, NULL, LDAP_SASL_QUIET, accept_defaults, NULL);

    if (mr_step_end(connection, result, gssapi ? "bind with GSSAPI" : "bind with EXTERNAL", error))
        return true;
    if (gssapi && in_tls && connection->result == LDAP_STRONG_AUTH_REQUIRED)
        return mr_fail(error,
                       "%s refuses GSSAPI inside TLS; use ldap:// without tls = on, and GSSAPI "
                       "itself encrypts the connection",
                       connection->uri);
    return false;
}

/* Otherwise each entry costs three system calls. It goes on top of TLS and SASL once they are in
 * place, so that nothing read in the clear can pass for protected. */
static void read_ahead(LDAP *ld)
{
    Sockbuf *socket = NULL;
    int size = 65536;

    if (ldap_get_option(ld, LDAP_OPT_SOCKBUF, &socket) == LDAP_OPT_SUCCESS && socket != NULL)
        ber_sockbuf_add_io(socket, &ber_sockbuf_io_readahead, LBER_SBIOD_LEVEL_APPLICATION + 1,
                           &size);
}

bool mr_connect(struct mr_connection *connection, const struct mr_ldap_settings *settings,
                const char *uri, struct mr_error *error)
{
    static const char *const securities[] = {
        [LOCAL_SOCKET] = "local socket",
        [LDAPS] = "TLS, certificate verified",
        [STARTTLS] = "StartTLS, certificate verified",
        [SEALED_BY_GSSAPI] = "sealed by GSSAPI",
        [CLEAR] = "not encrypted",
    };
    LDAPURLDesc *url = NULL;

    *connection = (struct mr_connection){.settings = settings};
    (void)snprintf(connection->uri, sizeof connection->uri, "%s", uri);
    if (ldap_url_parse(uri, &url) != LDAP_URL_SUCCESS)
        return mr_fail(error, "%s is not an LDAP URI", uri);
    connection->auth = choose_auth(settings, url);

    enum transport transport = choose_transport(settings, url, connection->auth);

    ldap_free_urldesc(url);
    connection->security = securities[transport];

    bool ok = (ldap_initialize(&connection->ld, uri) == LDAP_SUCCESS &&
               set_options(connection->ld, settings)) ||
              mr_fail(error, "libldap cannot use %s", uri);

    if (ok && (transport == LDAPS || transport == STARTTLS))
        ok = mr_set_up_tls(connection->ld, settings, error);
    ok = ok && reach(connection, transport, error);
    if (ok && connection->auth == MR_AUTH_SIMPLE)
        ok = bind_simple(connection, error);
    else if (ok && connection->auth != MR_AUTH_ANONYMOUS)
        ok = bind_sasl(connection, transport, error);
    if (ok)
        read_ahead(connection->ld);
    else
        mr_disconnect(connection);
    return ok;
}

bool mr_connect_any(struct mr_connection *connection, const struct mr_ldap_settings *settings,
                    struct mr_error *error)
{
    struct mr_arena arena = {0};
    struct mr_strings uris;

    *connection = (struct mr_connection){.settings = settings};
    mr_servers(settings, &arena, &uris, error);
    for (size_t i = 0; i < uris.count && connection->ld == NULL; i++) {
        struct mr_error failure = {0};

        if (!mr_connect(connection, settings, uris.items[i], &failure))
            mr_error_set(error, "%s%s%s", i > 0 ? error->text : "", i > 0 ? ". Then: " : "",
                         failure.text);
    }
    mr_arena_free(&arena);
    return connection->ld != NULL;
}

void mr_disconnect(struct mr_connection *connection)
{
    if (connection->ld == NULL)
        return;
    /* Saying goodbye to a frozen server must not delay us. */
    if (connection->lost)
        mr_deadline_cut();
    mr_deadline_start(1);
    ldap_unbind_ext(connection->ld, NULL, NULL);
    mr_deadline_stop();
    mr_deadline_watch(-1);
    connection->ld = NULL;
}

bool mr_reconnect(struct mr_connection *connection, struct mr_error *error)
{
    struct mr_connection fresh;

    mr_disconnect(connection);
    connection->lost = !mr_connect(&fresh, connection->settings, connection->uri, error);
    connection->ld = fresh.ld;
    connection->result = fresh.result;
    connection->lost_with = 0;
    return !connection->lost;
}
