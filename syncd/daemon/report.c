#include "syncd/daemon/report.h"

#include <inttypes.h>
#include <stdlib.h>

#include "syncd/sync/choice.h"

#define CURE "let it catch up, or run once with --accept-rollback"

enum {
    NOTICEABLE = 1000, /* a change that waits less than this is not worth a write */
    PINS_LISTED = 100,
    PINS_ALERTED = 3,
};

/* What is wrong with one server; empty if nothing is. */
static void explain_server(const struct mr_daemon *d, const struct mr_server *server,
                           struct mr_error *error)
{
    const struct mr_server_threads *threads = mr_threads_of(d, server);

    *error = (struct mr_error){0};
    if (server->link == MR_UNHEARD && threads->why_unheard.text[0] == '\0')
        mr_error_set(error, "%s went back in time; if its name leads to several servers, list each",
                     server->uri);
    else if (server->link == MR_UNHEARD)
        *error = threads->why_unheard;
    else if (mr_is_copying(&d->machine, server))
        mr_error_set(
            error,
            "%s shows no whole position, so it is taken to be still copying the directory; let "
            "it finish, or if it will have none run once with --accept-rollback",
            server->uri);
    else if (server->reads_fail)
        *error = threads->why_refused;
}

/* The two clocks do not tick together, and a time that wavered would be written again and again. */
static json_t *last_heard(const struct mr_machine *m, const struct mr_server *server,
                          const json_t *previous)
{
    int64_t wall = mr_wall_of(m, server->heard_at);
    int64_t before = json_integer_value(json_object_get(previous, "last_heard"));

    if (server->heard_at == MR_LONG_AGO)
        return json_null();
    return json_integer(llabs(wall - before) <= 1 ? before : wall);
}

static json_t *describe_server(const struct mr_daemon *d, const struct mr_server *server,
                               const json_t *previous)
{
    static const char *const roles[] = {
        [MR_STANDBY] = "standby", [MR_LISTENED] = "listened", [MR_FOLLOWED] = "followed"};
    const struct mr_machine *m = &d->machine;
    bool comparable = server->link == MR_HEARD && mr_position_is_usable(&server->position, m->wall);
    struct mr_error error;

    explain_server(d, server, &error);
    return json_pack("{so ss sb sb so* so sb ss*}", "uri", json_string(server->uri), "role",
                     roles[server->role], "heard", server->link == MR_HEARD, "copying",
                     mr_is_copying(m, server), "last_heard",
                     mr_is_healthy(m, server) ? NULL : last_heard(m, server, previous), "behind",
                     comparable ? json_integer((mr_lag(server) + 999) / 1000) : json_null(),
                     "position_in_future", mr_position_is_future(&server->position, m->wall),
                     "error", error.text[0] != '\0' ? error.text : NULL);
}

void mr_recall_servers(struct mr_daemon *d)
{
    struct mr_machine *m = &d->machine;
    json_t *state =
        json_load_file(mr_arena_printf(&d->arena, "%s.status", d->publisher->path), 0, NULL);
    struct stat cache;
    json_t *item;
    size_t i;

    json_array_foreach (json_object_get(state, "servers"), i, item) {
        const char *uri = json_string_value(json_object_get(item, "uri"));
        const json_t *last = json_object_get(item, "last_heard");
        struct mr_server *server = uri != NULL ? mr_server_by_id(m, mr_id_of(uri)) : NULL;
        int64_t wall = json_integer_value(last);

        if (last == NULL && json_is_true(json_object_get(item, "heard")) &&
            stat(d->publisher->path, &cache) == 0)
            wall = cache.st_mtime;
        if (server != NULL && wall > 0 && wall <= m->wall)
            server->heard_at = mr_time_of(m, wall);
    }
    json_decref(state);
}

static int64_t count_withheld(const struct mr_daemon *d)
{
    int64_t count = 0;

    for (size_t i = 0; i < d->pins.count; i++)
        count += d->pins.items[i].withholds;
    return count;
}

static json_t *describe_pin(const struct mr_machine *m, const struct mr_pin *pin)
{
    const char *followed =
        m->followed != NULL ? m->followed->uri : "the next server to be followed";
    json_t *uris = json_array();
    struct mr_text others = {0};
    struct mr_text reason = {0};
    struct mr_text dn = {0};
    int64_t shown = pin->shown;
    bool firm = false;

    /* Another server may have been followed when the pin was written. */
    for (size_t i = 0; i < pin->count && m->followed != NULL; i++)
        shown = pin->words[i].teller == mr_id_of(m->followed->uri) ? pin->words[i].content : shown;
    MR_EACH_SERVER (m, server) {
        bool has_word = false;

        for (const struct mr_word *word = pin->words; word < pin->words + pin->count; word++) {
            has_word |= word->teller == mr_id_of(server->uri) && server != m->followed &&
                        word->content != shown;
            firm |= word->firm;
        }
        if (has_word || server == m->followed)
            json_array_append_new(uris, json_string(server->uri));
        if (has_word)
            mr_text_printf(&others, "%s%s", others.length > 0 ? " and " : "", server->uri);
    }

    const char *other = others.length > 0 ? mr_text_string(&others) : "a server that was listed";

    if (firm)
        mr_text_format(&reason,
                       "%s and %s show %.300s differently though neither is late, so less access "
                       "wins; make the entry the same on each, copy the faulty server again, or "
                       "take it out of uri",
                       followed, other, pin->dn);
    else
        mr_text_format(&reason,
                       "%s lacks the last change to %.300s, which %s has; mend their replication, "
                       "or take a server that is gone for good out of uri",
                       followed, pin->dn, other);
    mr_text_add_escaped(&dn, pin->dn);

    json_t *described =
        json_pack("{ss sI so ss}", "dn", mr_text_string(&dn), "since", (json_int_t)pin->since,
                  "waits_for", uris, "reason", mr_text_string(&reason));

    mr_text_free(&others);
    mr_text_free(&reason);
    mr_text_free(&dn);
    return described;
}

static void explain_failure(const struct mr_daemon *d, unsigned troubles, struct mr_error *error)
{
    const struct mr_machine *m = &d->machine;

    if ((troubles & MR_STORE_FAILS) != 0)
        *error = d->why_unwritten;
    else if (m->once && m->followed != NULL && count_withheld(d) > 0)
        mr_error_set(error,
                     "%s lacks changes that the cache has from other servers, and to take its "
                     "version could undo a revocation, so that stays; " CURE,
                     m->followed->uri);
    for (size_t i = 0; i < m->count && (troubles & (MR_NO_SERVER | MR_READS_FAIL)) != 0; i++) {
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

static void add_server_alerts(json_t *state, const struct mr_daemon *d, unsigned troubles)
{
    const struct mr_machine *m = &d->machine;
    struct mr_error error;

    MR_EACH_SERVER (m, server) {
        explain_server(d, server, &error);
        if (mr_position_is_future(&server->position, m->wall))
            alert(state,
                  "%s has a change that is dated in the future, so its position is unknown; "
                  "correct its clock or this host's",
                  server->uri);
        if ((troubles & MR_BEHIND) != 0 && mr_is_ahead(m, server))
            alert(state,
                  "%s lacks changes that %s has; mend their replication, or take one out of uri",
                  m->followed->uri, server->uri);
        if (mr_is_unchecked(m, server) && (troubles & (MR_NO_SERVER | MR_READS_FAIL)) == 0)
            alert(state,
                  "%s cannot be compared with the cache, so a revocation that only it has is "
                  "missed; mend it, or take it out of uri: %s",
                  server->uri, error.text);
    }
}

static void add_pins(json_t *state, const struct mr_daemon *d, unsigned troubles)
{
    json_t *pins = json_array();
    int64_t withheld = count_withheld(d);

    if ((troubles & MR_PINNED) != 0 && withheld > 0 && d->machine.followed != NULL)
        alert(state,
              "%s lacks changes that the cache has to %" PRId64
              " %s, so what they revoked stays revoked",
              d->machine.followed->uri, withheld, withheld == 1 ? "entry" : "entries");
    for (size_t i = 0; i < d->pins.count && i < PINS_LISTED; i++) {
        json_t *pin = describe_pin(&d->machine, &d->pins.items[i]);

        if ((troubles & MR_PINNED) != 0 && i < PINS_ALERTED)
            json_array_append(json_object_get(state, "alerts"), json_object_get(pin, "reason"));
        json_array_append_new(pins, pin);
    }
    /* "held" is the released name for the pins that withhold access. */
    json_object_update_new(state,
                           json_pack("{so sI sI}", "pins", pins, "pin_count",
                                     (json_int_t)d->pins.count, "held", (json_int_t)withheld));
}

static void add_following(json_t *state, const struct mr_daemon *d)
{
    static const char *const modes[] = {[MR_NO_FEED] = "polling",
                                        [MR_SYNC_FEED] = "syncrepl",
                                        [MR_NOTIFICATION_FEED] = "notification"};
    const struct mr_config *config = d->config;
    const struct mr_server_threads *threads = mr_threads_of(d, d->machine.followed);
    bool polling = threads->feed_kind == MR_NO_FEED;

    json_object_update_new(state, json_pack("{ss ss ss}", "server", d->machine.followed->uri,
                                            "directory", mr_dialect_name(threads->dialect), "mode",
                                            d->machine.once ? "once" : modes[threads->feed_kind]));
    json_object_del(state, "why_polling");
    json_object_del(state, "deletion_delay");
    if (d->machine.once)
        return;
    json_object_update_new(
        state,
        json_pack("{sb sI sI ss*}", "running", true, "worst_delay",
                  (json_int_t)(polling ? config->poll_interval
                                       : config->reconcile_interval * (int64_t)d->machine.count),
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
    unsigned troubles = mr_machine_troubles(m);
    int64_t waiting = mr_machine_waiting_since(m);
    bool read_owed = (troubles & MR_READ_OWED) != 0;
    struct mr_error error = {0};

    explain_failure(d, troubles, &error);
    if ((troubles & MR_STARTING) != 0 && m->once && error.text[0] == '\0')
        mr_error_set(&error, "stopped before the read was complete");
    if (error.text[0] == '\0' &&
        ((troubles & MR_STARTING) != 0 ||
         (read_owed && !json_is_true(json_object_get(previous, "running")))))
        return NULL;

    json_t *state = previous != NULL ? json_copy(previous) : json_object();
    json_t *servers = json_array();
    bool works = error.text[0] == '\0';

    json_object_del(state, "error");
    json_object_del(state, "waiting_since");
    if (!works)
        json_object_set_new(state, "error", json_string(error.text));
    /* How it is followed is not known until its feed has been tried. */
    if (m->followed != NULL && m->followed->feed != MR_FEED_STARTING &&
        (works || ((troubles & MR_READS_FAIL) != 0 && !m->once)))
        add_following(state, d);
    MR_EACH_SERVER (m, server)
        json_array_append_new(servers,
                              describe_server(d, server,
                                              json_array_get(json_object_get(previous, "servers"),
                                                             json_array_size(servers))));
    json_object_update_new(state, json_pack("{so s[]}", "servers", servers, "alerts"));
    if (waiting <= m->now - NOTICEABLE && !m->once)
        json_object_set_new(state, "waiting_since", json_integer(mr_wall_of(m, waiting)));
    add_server_alerts(state, d, troubles);
    add_pins(state, d, troubles);
    if (works && read_owed)
        alert(state, MR_READ_OWED_ALERT);
    if (works && (troubles & MR_CHANGES_OWED) != 0)
        alert(state, "some changes have been waiting for seconds to be applied");
    return state;
}
