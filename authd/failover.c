#include "authd/failover.h"

#include <jansson.h>
#include <string.h>

#include "authd/view.h"
#include "directory/ldap/deadline.h"
#include "directory/ldap/search.h"
#include "directory/ldap/servers.h"

/* Milliseconds. A failure that takes longer, as when no route is found, is as bad as silence. */
enum {
    SLOW = 1000
};

void mr_link_init(struct mr_server_link *link, const struct mr_authd_setup *setup)
{
    const struct mr_ldap_settings *configured = &setup->config.ldap;

    *link = (struct mr_server_link){.setup = setup, .settings = *configured};
    link->settings.auth = MR_AUTH_ANONYMOUS;
    /* The job's limit is to come first. */
    link->settings.timeout = setup->config.password_timeout + 1;
    /* There, `tls = off` leaves the encrypting to Kerberos, which a simple bind does not have. */
    if (configured->tls == MR_TLS_OFF &&
        (configured->auth == MR_AUTH_GSSAPI || configured->keytab != NULL))
        link->settings.tls = MR_TLS_ON;
}

/* A server that refuses to show its root entry has answered too. */
static bool answers(struct mr_server_link *link, struct mr_error *error)
{
    static const char *const wanted[] = {"supportedCapabilities", "vendorVersion", "objectClass",
                                         NULL};
    struct mr_arena arena = {0};
    struct mr_entry root = {.arena = &arena};

    (void)mr_read_entry(&link->connection, "", NULL, wanted, &root, error);
    link->dialect = mr_dialect_of(&root);
    mr_arena_free(&arena);
    if (link->connection.lost)
        mr_disconnect(&link->connection);
    return link->connection.ld != NULL;
}

static bool reach(struct mr_server_link *link, const char *uri, int64_t until, bool is_last_hope,
                  struct mr_error *error)
{
    struct mr_connection *connection = &link->connection;
    int64_t began = mr_clock();

    if (connection->ld != NULL && strcmp(connection->uri, uri) != 0) {
        connection->lost = true;
        mr_disconnect(connection);
    }
    mr_job_limit(until, uri, MR_SERVER_SILENT);
    if (is_last_hope)
        mr_job_last_server();

    bool ok = (connection->ld != NULL && answers(link, error)) ||
              (mr_connect(connection, &link->settings, uri, error) && answers(link, error));

    mr_job_unlimit();
    if (!ok && mr_clock() - began > SLOW)
        mr_job_tell(uri, MR_SERVER_SILENT);
    return ok;
}

static bool is_in_dns(const char *uri)
{
    return mr_ascii_equal_bytes(uri, strcspn(uri, ":"), "dns");
}

/* A look-up of SRV records can be silent as a server can, and is remembered in the same way. */
static struct mr_strings look_up(const struct mr_server_link *link, const char *uri, int64_t until,
                                 struct mr_arena *arena, struct mr_error *error)
{
    struct mr_ldap_settings one = link->settings;
    struct mr_strings found;

    one.uris = (struct mr_strings){&uri, 1};
    mr_job_limit(until, uri, MR_SERVER_SILENT);
    (void)mr_servers(&one, arena, &found, error);
    mr_job_unlimit();
    return found;
}

/* Each server but the last gets half of the time that is left. */
static int64_t share_of(const struct mr_auth_job *job, bool is_last)
{
    return is_last ? job->deadline : job->deadline - (job->deadline - mr_clock()) / 2;
}

static void add_reason(struct mr_reply *reply, const char *text, const char *more)
{
    mr_reply_set(reply, MR_REPLY_UNAVAILABLE, "%s%s%s%s", reply->reason,
                 reply->reason[0] != '\0' ? ". Then: " : "", text, more);
}

/* Servers of one standing stay in the order of `uri`. */
static struct mr_strings by_standing(const struct mr_strings *listed, const char *cache_path,
                                     struct mr_arena *arena, struct mr_reply *reply)
{
    json_t *view = mr_view_read(cache_path);
    struct mr_strings ordered = {0};

    for (enum mr_standing standing = MR_STANDS_FOLLOWED; standing <= MR_STANDS_COPYING;
         standing++) {
        for (size_t i = 0; i < listed->count; i++) {
            if (mr_standing_of(view, listed->items[i]) != standing)
                continue;
            if (standing == MR_STANDS_COPYING)
                add_reason(reply, listed->items[i], " is still taking a copy of the directory");
            else
                mr_strings_add(arena, &ordered, listed->items[i]);
        }
    }
    json_decref(view);
    return ordered;
}

static struct mr_strings worth_trying(const struct mr_server_link *link,
                                      const struct mr_auth_job *job, struct mr_arena *arena,
                                      struct mr_reply *reply)
{
    struct mr_strings listed = {0};
    struct mr_strings chosen = {0};

    for (size_t i = 0; i < link->settings.uris.count; i++) {
        const char *uri = link->settings.uris.items[i];
        struct mr_strings found = {&uri, 1};
        struct mr_error error = {0};

        if (is_in_dns(uri) && mr_health_of(&job->ailing, uri) != MR_SERVER_SILENT &&
            mr_clock() < job->deadline)
            found = look_up(link, uri, share_of(job, false), arena, &error);
        if (found.count == 0)
            add_reason(reply, error.text, "");
        for (size_t j = 0; j < found.count; j++)
            mr_strings_add(arena, &listed, found.items[j]);
    }
    listed = by_standing(&listed, link->setup->config.cache_path, arena, reply);
    /* What we have seen ourselves counts for more: a server may answer searches and no bind. */
    for (enum mr_server_health health = MR_SERVER_WELL; health <= MR_SERVER_SILENT; health++) {
        for (size_t i = 0; i < listed.count; i++) {
            if (mr_health_of(&job->ailing, listed.items[i]) != health)
                continue;
            if (health == MR_SERVER_SILENT)
                add_reason(reply, listed.items[i], " does not answer");
            else
                mr_strings_add(arena, &chosen, listed.items[i]);
        }
    }
    return chosen;
}

/* The task gets all the time that is left. If it uses that up, the next worker has none, and so
 * sends the password nowhere else. */
static bool perform(struct mr_server_link *link, const struct mr_auth_job *job,
                    mr_server_task *task, void *context, struct mr_reply *reply)
{
    const char *uri = link->connection.uri;
    struct mr_reply own = {0};

    link->is_used = true;
    mr_job_limit(job->deadline, uri, MR_SERVER_STALLED);

    bool taken = task(link, context, &own);

    mr_job_unlimit();

    enum mr_server_health health = link->connection.lost ? MR_SERVER_STALLED : MR_SERVER_WELL;

    if (health != mr_health_of(&job->ailing, uri))
        mr_job_tell(uri, health);
    if (taken)
        *reply = own;
    else
        add_reason(reply, own.reason, "");
    return taken;
}

bool mr_on_first_server(struct mr_server_link *link, const struct mr_auth_job *job,
                        mr_server_task *task, void *context, struct mr_reply *reply)
{
    struct mr_arena arena = {0};
    bool answered = false;
    bool taken = false;

    *reply = (struct mr_reply){.type = MR_REPLY_UNAVAILABLE};

    struct mr_strings uris = worth_trying(link, job, &arena, reply);
    size_t tried = job->none_answers ? uris.count : 0;

    for (; tried < uris.count && !taken && mr_clock() < job->deadline; tried++) {
        bool is_last = tried + 1 == uris.count;
        struct mr_error error = {0};

        if (reach(link, uris.items[tried], share_of(job, is_last), is_last && !answered, &error)) {
            answered = true;
            taken = perform(link, job, task, context, reply);
        } else {
            add_reason(reply, error.text, "");
        }
    }

    bool unsure = !taken && (tried < uris.count || arena.failed);

    if (unsure)
        add_reason(reply, "no verdict came in time; check the servers, or raise timeout in ",
                   "[passwords]");
    mr_arena_free(&arena);
    return answered || unsure;
}

void mr_link_sign_off(struct mr_server_link *link)
{
    struct mr_connection *connection = &link->connection;

    if (link->is_used && connection->ld != NULL) {
        mr_job_limit(mr_clock() + SLOW, NULL, MR_SERVER_WELL);
        if (connection->lost || ldap_sasl_bind_s(connection->ld, "", LDAP_SASL_SIMPLE,
                                                 &(struct berval){0}, NULL, NULL, NULL) != 0)
            mr_disconnect(connection);
        mr_job_unlimit();
    }
    link->is_used = false;
}

void mr_link_probe(struct mr_server_link *link, const struct mr_auth_job *job)
{
    const char *uri = mr_first_silent(&job->ailing);
    struct mr_arena arena = {0};
    struct mr_error error = {0};
    int64_t began = mr_clock();

    if (uri == NULL)
        return;

    bool answered = is_in_dns(uri) ? look_up(link, uri, job->deadline, &arena, &error).count > 0
                                   : reach(link, uri, job->deadline, false, &error);

    mr_job_tell(uri, answered || mr_clock() - began <= SLOW ? MR_SERVER_WELL : MR_SERVER_SILENT);
    mr_arena_free(&arena);
}
