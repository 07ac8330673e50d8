#include "syncd/daemon/report.h"

#include <inttypes.h>

#include "syncd/sync/failover.h"

#define CURE "let it catch up, or run once with --accept-rollback"

/* A change that waits less than this is not worth a write. */
enum {
    NOTICEABLE = 1000
};

/* What is wrong with one server; empty if nothing is. */
static void explain_server(const struct mr_daemon *d, const struct mr_server *server,
                           struct mr_error *error)
{
    const struct mr_server_threads *threads = mr_threads_of(d, server);

    *error = (struct mr_error){0};
    if (server->link == MR_UNHEARD)
        *error = threads->why_unheard;
    else if (server->link == MR_HEARD && d->machine.trouble_since != MR_NEVER &&
             !mr_may_follow(&d->machine, server))
        mr_error_set(
            error,
            mr_position_is_future(&d->machine.floor) || mr_position_is_future(&server->position)
                ? "%s cannot show that it has all that the cache has from %s, since a change was "
                  "dated in the future; bring that server back, or run once with --accept-rollback"
                : "%s lacks changes that the cache has from %s, so a full read could undo a "
                  "revocation; " CURE,
            threads->uri, d->source);
    else if (server->reads_fail)
        *error = threads->why_refused;
}

static json_t *describe_server(const struct mr_daemon *d, const struct mr_server *server)
{
    static const char *const roles[] = {
        [MR_STANDBY] = "standby", [MR_LISTENED] = "listened", [MR_FOLLOWED] = "followed"};
    bool comparable = server->link == MR_HEARD && mr_position_is_usable(&server->position);
    struct mr_error error;

    explain_server(d, server, &error);
    return json_pack("{so ss sb so sb ss*}", "uri", json_string(mr_threads_of(d, server)->uri),
                     "role", roles[server->role], "heard", server->link == MR_HEARD, "behind",
                     comparable ? json_integer((mr_lag(server) + 999) / 1000) : json_null(),
                     "position_in_future", mr_position_is_future(&server->position), "error",
                     error.text[0] != '\0' ? error.text : NULL);
}

static void explain_failure(const struct mr_daemon *d, enum mr_sync_condition condition,
                            struct mr_error *error)
{
    const struct mr_machine *m = &d->machine;

    if (condition == MR_STORE_FAILS)
        *error = d->why_unwritten;
    if (condition == MR_BEHIND && m->once && m->pins > 0)
        mr_error_set(error,
                     "%s lacks changes that the cache has from several servers, so what they "
                     "revoked stays revoked; " CURE,
                     mr_threads_of(d, m->followed)->uri);
    for (size_t i = 0; i < m->count && (condition == MR_NO_SERVER || condition == MR_READS_FAIL);
         i++) {
        struct mr_error own;

        explain_server(d, &m->servers[i], &own);
        if (own.text[0] != '\0')
            mr_error_set(error, "%s%s%s", error->text, error->text[0] != '\0' ? ". Then: " : "",
                         own.text);
    }
}

MR_PRINTF(2, 3) static void alert(json_t *state, const char *format, ...)
{
    char line[1024];
    va_list arguments;

    va_start(arguments, format);
    mr_escape_format(line, sizeof line, format, arguments);
    va_end(arguments);
    json_array_append_new(json_object_get(state, "alerts"), json_string(line));
}

static void add_alerts(json_t *state, const struct mr_daemon *d, enum mr_sync_condition condition)
{
    const struct mr_machine *m = &d->machine;
    const char *followed = m->followed != NULL ? mr_threads_of(d, m->followed)->uri : "";

    for (const struct mr_server *server = m->servers; server < m->servers + m->count; server++) {
        if (mr_position_is_future(&server->position))
            alert(state,
                  "%s has a change that is dated in the future, so its position is unknown; "
                  "correct its clock or this host's",
                  mr_threads_of(d, server)->uri);
        if (condition == MR_BEHIND && mr_is_ahead(m, server))
            alert(state,
                  "%s lacks changes that %s has, so the cache is not confirmed; mend their "
                  "replication, or take one out of uri",
                  followed, mr_threads_of(d, server)->uri);
    }
    if (condition == MR_BEHIND && m->pins > 0)
        alert(state,
              "%s lacks the last change to %" PRId64
              " %s, so what that revoked stays revoked; " CURE,
              followed, m->pins, m->pins == 1 ? "entry" : "entries");
    if (condition == MR_READ_OWED)
        alert(state, MR_READ_OWED_ALERT);
    if (condition == MR_CHANGES_OWED)
        alert(state, "some changes have been waiting for seconds to be applied");
}

static void add_following(json_t *state, const struct mr_daemon *d)
{
    static const char *const modes[] = {[MR_NO_FEED] = "polling",
                                        [MR_SYNC_FEED] = "syncrepl",
                                        [MR_NOTIFICATION_FEED] = "notification"};
    const struct mr_config *config = d->config;
    const struct mr_server_threads *threads = mr_threads_of(d, d->machine.followed);
    bool polling = threads->feed_kind == MR_NO_FEED;

    json_object_update_new(state, json_pack("{ss ss ss}", "server", threads->uri, "directory",
                                            mr_dialect_name(threads->dialect), "mode",
                                            d->machine.once ? "once" : modes[threads->feed_kind]));
    json_object_del(state, "why_polling");
    json_object_del(state, "deletion_delay");
    if (d->machine.once)
        return;
    json_object_update_new(
        state, json_pack("{sb sI sI ss*}", "running", true, "worst_delay",
                         (json_int_t)(polling ? config->poll_interval : config->reconcile_interval),
                         "confirm_interval",
                         (json_int_t)(polling ? config->poll_interval : config->heartbeat_interval),
                         "why_polling",
                         !polling                ? NULL
                         : d->machine.never_push ? "the configuration says follow = poll"
                                                 : threads->why_polled.text));
    if (threads->feed_kind == MR_NOTIFICATION_FEED)
        json_object_set_new(state, "deletion_delay", json_integer(config->poll_interval));
}

json_t *mr_report(const struct mr_daemon *d, json_t *previous)
{
    const struct mr_machine *m = &d->machine;
    enum mr_sync_condition condition = mr_machine_condition(m);
    int64_t waiting = mr_machine_waiting_since(m);
    struct mr_error error = {0};

    if (condition == MR_STARTING && m->once)
        mr_error_set(&error, "stopped before the read was complete");
    else if (condition == MR_STARTING ||
             (condition == MR_READ_OWED && !json_is_true(json_object_get(previous, "running"))))
        return NULL;

    json_t *state = previous != NULL ? json_copy(previous) : json_object();
    json_t *servers = json_array();

    explain_failure(d, condition, &error);
    json_object_del(state, "error");
    json_object_del(state, "waiting_since");
    if (error.text[0] != '\0')
        json_object_set_new(state, "error", json_string(error.text));
    if (m->followed != NULL && (error.text[0] == '\0' ? condition != MR_READ_OWED
                                                      : condition == MR_READS_FAIL && !m->once))
        add_following(state, d);
    for (size_t i = 0; i < m->count; i++)
        json_array_append_new(servers, describe_server(d, &m->servers[i]));
    /* "held" is the released name of the number of pins. */
    json_object_update_new(
        state, json_pack("{so s[] sI}", "servers", servers, "alerts", "held", (json_int_t)m->pins));
    if (waiting <= m->now - NOTICEABLE && !m->once)
        json_object_set_new(state, "waiting_since", json_integer(mr_wall_of(m, waiting)));
    add_alerts(state, d, condition);
    return state;
}
