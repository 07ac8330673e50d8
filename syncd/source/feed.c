#include "syncd/source/feed.h"

#include <string.h>
#include <sys/time.h>

#include "directory/ldap/normalize.h"
#include "directory/mapping/mapping.h"
#include "directory/mapping/schema.h"
#include "store/lookup.h"
#include "store/notes.h"
#include "store/row.h"
#include "syncd/source/replication.h"
#include "syncd/sync/queue.h"

#define EVERYTHING "(objectClass=*)"

/* A stream that never pauses must not keep us from the heartbeat. */
enum {
    EVENTS_AT_A_TIME = 2000
};

#define LOGIN_TIMES                                                               \
    "pwdLastSuccess", "authTimestamp", "pwdFailureTime", "krbLastSuccessfulAuth", \
        "krbLastFailedAuth"

static const char *const login_times[] = {LOGIN_TIMES, NULL};
static const char *const signs_of_login[] = {LOGIN_TIMES, "modifyTimestamp", NULL};

static void tell(const struct mr_feed *feed, struct mr_notice notice)
{
    if (feed->listener != NULL)
        feed->listener(&notice, feed->context);
}

static void trace(struct mr_feed *feed, const struct berval *uuid, struct mr_notice *notice)
{
    struct mr_map_entry *known = mr_map_add(&feed->uuids, uuid->bv_val, uuid->bv_len);
    struct mr_arena *arena = &feed->uuids.arena;

    if (known != NULL && known->value > 0 &&
        strcmp(feed->dns.items[known->value - 1], notice->dn) != 0)
        notice->former_dn = feed->dns.items[known->value - 1];
    if (known != NULL && (known->value == 0 || notice->former_dn != NULL)) {
        mr_strings_add(arena, &feed->dns, mr_arena_string(arena, notice->dn));
        known->value = (int64_t)feed->dns.count;
    }
    feed->traces = known != NULL && !arena->failed;
    notice->why |= feed->traces ? MR_WAS_TRACED : 0;
}

/* What the Sync State control says of an entry (RFC 4533, 2.3). */
static void read_state(struct mr_feed *feed, LDAP *ld, LDAPMessage *message,
                       struct mr_notice *notice)
{
    LDAPControl **controls = NULL;
    ber_int_t state = LDAP_SYNC_MODIFY;
    struct berval uuid = {0};

    ldap_get_entry_controls(ld, message, &controls);

    LDAPControl *control = ldap_control_find(LDAP_CONTROL_SYNC_STATE, controls, NULL);
    BerElement *ber = control == NULL ? NULL : ber_init(&control->ldctl_value);
    bool parsed = ber != NULL && ber_scanf(ber, "{em", &state, &uuid) != LBER_ERROR;

    notice->why = parsed && state == LDAP_SYNC_ADD      ? MR_WAS_ADDED
                  : parsed && state == LDAP_SYNC_DELETE ? MR_WAS_DELETED
                                                        : MR_WAS_CHANGED;
    if (parsed && feed->traces && uuid.bv_len > 0)
        trace(feed, &uuid, notice);
    ber_free(ber, 1);
    ldap_controls_free(controls);
}

/* Whether a login made this event: it has a login's time from the second of the change, and the
 * entry's previous event did not. That nothing else seems to have changed proves nothing, since
 * slapd leaves out of events each attribute that it has learnt since the feed started. */
static bool shows_login(struct mr_feed *feed, const struct mr_entry *entry, int64_t uuid)
{
    const char *changed = mr_entry_first(entry, "modifyTimestamp");
    uint64_t logins = 0;

    for (const char *const *name = login_times; changed != NULL && *name != NULL; name++) {
        const struct mr_attribute *times = mr_entry_get(entry, *name);

        for (size_t i = 0; i < times->count; i++)
            if (strncmp(times->values[i].bytes, changed, strlen("YYYYmmddHHMMSS")) == 0)
                logins += (uint64_t)mr_key_digest(times->values[i].bytes);
    }

    struct mr_map_entry *last = logins != 0 && !feed->logins.arena.failed
                                    ? mr_map_add(&feed->logins, &uuid, sizeof uuid)
                                    : NULL;

    if (last == NULL || last->value == (int64_t)logins)
        return false;
    last->value = (int64_t)logins;
    return true;
}

/* A record would take for a mark's second name what only the feed asks for. */
static void drop_signs_of_login(const struct mr_layout *layout, struct mr_entry *entry)
{
    size_t kept = 0;

    for (size_t i = 0; i < entry->count; i++) {
        const char *name = entry->attributes[i].name;
        bool is_sign = false;

        for (const char *const *sign = signs_of_login; *sign != NULL; sign++)
            is_sign |= mr_ascii_equal(*sign, name);
        if (!is_sign || mr_is_explained(layout, name))
            entry->attributes[kept++] = entry->attributes[i];
    }
    entry->count = kept;
}

static int64_t digest_of(const struct mr_layout *layout, struct mr_entry *entry)
{
    struct mr_record record;

    drop_signs_of_login(layout, entry);
    return layout->modules == 0 && !layout->only_member_of && mr_layout_is_user(layout, entry) &&
                   !mr_may_be_group(layout, entry) && mr_record_make(&record, layout, entry, true)
               ? mr_record_digest(&record)
               : 0;
}

static struct mr_notice read_event(struct mr_feed *feed, struct mr_connected_server *server,
                                   LDAPMessage *message, struct mr_arena *arena)
{
    struct mr_entry entry = {.arena = arena};
    struct mr_notice notice = {0};

    if (!mr_decode_entry(server->connection.ld, message, &entry) || entry.dn[0] == '\0')
        return notice;

    const struct mr_attribute *uuid = mr_entry_get(&entry, server->layout.uuid_attribute);

    notice.dn = entry.dn;
    notice.uuid = uuid->count > 0 ? mr_row_uuid(uuid->values) : 0;
    read_state(feed, server->connection.ld, message, &notice);
    notice.steers_others = mr_steers_others(&entry);
    if (shows_login(feed, &entry, notice.uuid) && feed->carries && notice.why == MR_WAS_CHANGED &&
        !notice.steers_others)
        notice.digest = digest_of(&server->layout, &entry);
    return notice;
}

enum info {
    NEW_COOKIE,
    REFRESH_DONE,
    OTHER_INFO
};

/* Reads a Sync Info message (RFC 4533, 2.5). */
static enum info read_info(LDAP *ld, LDAPMessage *message)
{
    struct berval *data = NULL;
    BerElement *ber = NULL;
    enum info info = OTHER_INFO;
    ber_len_t length;
    ber_int_t done = 1;

    if (ldap_parse_intermediate(ld, message, NULL, &data, NULL, 0) == LDAP_SUCCESS && data != NULL)
        ber = ber_init(data);

    ber_tag_t tag = ber == NULL ? LBER_ERROR : ber_skip_tag(ber, &length);

    if (tag == LDAP_TAG_SYNC_NEW_COOKIE)
        info = NEW_COOKIE;
    if (tag == LDAP_TAG_SYNC_REFRESH_DELETE || tag == LDAP_TAG_SYNC_REFRESH_PRESENT) {
        if (ber_peek_tag(ber, &length) == LDAP_TAG_SYNC_COOKIE)
            ber_scanf(ber, "x");
        if (ber_peek_tag(ber, &length) == LDAP_TAG_REFRESHDONE)
            ber_scanf(ber, "b", &done);
        info = done != 0 ? REFRESH_DONE : OTHER_INFO;
    }
    ber_free(ber, 1);
    ber_bvfree(data);
    return info;
}

static void end(struct mr_feed *feed, struct mr_connected_server *server, int result)
{
    feed->kind = MR_NO_FEED;
    if (mr_step_end(&server->connection, result, "follow changes", &feed->why_not))
        mr_error_set(&feed->why_not, "%s stopped sending changes", server->connection.uri);
    else if (result == LDAP_UNAVAILABLE_CRITICAL_EXTENSION && server->layout.dialect == MR_OPENLDAP)
        mr_error_set(&feed->why_not, "the database has no syncprov overlay");
}

/* Handles one message. Returns whether to go on: false if nothing came, the feed ended, or the
 * refresh stage did. That stage waits for messages, and tells nobody of them. */
static bool receive(struct mr_feed *feed, struct mr_connected_server *server, bool refreshing)
{
    LDAP *ld = server->connection.ld;
    LDAPMessage *message = NULL;
    int result = LDAP_SERVER_DOWN;
    bool more = true;

    mr_step_begin(&server->connection);

    int type = ldap_result(ld, refreshing ? feed->id : LDAP_RES_ANY, LDAP_MSG_ONE,
                           refreshing ? NULL : &(struct timeval){0}, &message);

    if (type == LDAP_RES_SEARCH_ENTRY && (!refreshing || feed->traces)) {
        struct mr_arena arena = {0};
        struct mr_notice notice = read_event(feed, server, message, &arena);

        if (!refreshing)
            tell(feed, notice);
        if (!refreshing && notice.steers_others)
            tell(feed, (struct mr_notice){0});
        mr_arena_free(&arena);
    } else if (type == LDAP_RES_INTERMEDIATE) {
        enum info info = read_info(ld, message);

        /* A set of UUIDs, as a replica sends when it catches up, names no DN. */
        if (!refreshing && info != NEW_COOKIE)
            tell(feed, (struct mr_notice){0});
        more = !refreshing || info != REFRESH_DONE;
    } else if (type < 0 || type == LDAP_RES_SEARCH_RESULT) {
        if (type > 0)
            ldap_parse_result(ld, message, &result, NULL, NULL, NULL, NULL, 0);
        end(feed, server, result);
    }
    ldap_msgfree(message);
    mr_step_end(&server->connection, LDAP_SUCCESS, "", &feed->why_not);
    return more && type != 0 && feed->kind != MR_NO_FEED;
}

static const char *const *carried_attributes(struct mr_layout *layout)
{
    struct mr_strings names = {0};

    for (size_t i = 0; i < layout->user_attributes.count; i++)
        mr_strings_add(&layout->arena, &names, layout->user_attributes.items[i]);
    for (const char *const *sign = signs_of_login; *sign != NULL; sign++)
        if (!mr_strings_have(&names, *sign))
            mr_strings_add(&layout->arena, &names, *sign);
    mr_end_list(&layout->arena, &names);
    return layout->arena.failed ? layout->user_attributes.items : names.items;
}

static void request(struct mr_feed *feed, struct mr_connected_server *server,
                    enum mr_feed_kind kind, const char *base, const char *filter,
                    LDAPControl **controls)
{
    const char *const least[] = {server->layout.uuid_attribute, "objectClass", NULL};
    const char *const *wanted = feed->carries ? carried_attributes(&server->layout) : least;

    mr_step_begin(&server->connection);

    int result = ldap_search_ext(server->connection.ld, base, LDAP_SCOPE_SUBTREE, filter,
                                 mr_attribute_list(wanted), 0, controls, NULL, NULL, 0, &feed->id);

    feed->kind = mr_step_end(&server->connection, result, "follow changes", &feed->why_not)
                     ? kind
                     : MR_NO_FEED;
}

/* With a cookie that says "now", OpenLDAP skips listing every entry first. */
static void make_cookie(struct mr_connected_server *server, struct mr_text *cookie)
{
    struct mr_position position;

    if (!mr_read_position(server, &position, &(struct mr_error){0}) || position.count == 0)
        return;
    mr_text_add(cookie, "rid=000,csn=");
    mr_position_format(cookie, &position);
}

static void start_sync(struct mr_feed *feed, struct mr_connected_server *server, const char *base,
                       const char *filter, bool with_cookie)
{
    LDAPControl control = {.ldctl_oid = (char[]){LDAP_CONTROL_SYNC}, .ldctl_iscritical = 1};
    BerElement *ber = ber_alloc_t(LBER_USE_DER);
    struct mr_text cookie = {0};

    if (with_cookie)
        make_cookie(server, &cookie);
    /* Only OpenLDAP is given a cookie. The others compute some locks for searches alone, as some of
     * its modules do, and only the server can say whether a user still matches a configured filter.
     */
    feed->carries = cookie.length > 0 && server->layout.modules == 0 &&
                    server->layout.config->user_filter == NULL &&
                    server->layout.config->inactive_filter == NULL;
    if (ber == NULL ||
        ber_printf(ber, cookie.length > 0 ? "{es}" : "{e}", LDAP_SYNC_REFRESH_AND_PERSIST,
                   cookie.bytes) < 0 ||
        ber_flatten2(ber, &control.ldctl_value, 0) < 0)
        mr_fail_memory(&feed->why_not);
    else if (!server->connection.lost)
        request(feed, server, MR_SYNC_FEED, base, filter, (LDAPControl *[]){&control, NULL});
    ber_free(ber, 1);
    mr_text_free(&cookie);
    /* The refresh stage tells of no change: a full read follows. */
    while (feed->kind != MR_NO_FEED && receive(feed, server, true))
        continue;
}

static void start_notification(struct mr_feed *feed, struct mr_connected_server *server)
{
    LDAPControl notify = {.ldctl_oid = (char[]){LDAP_CONTROL_X_SERVER_NOTIFICATION},
                          .ldctl_iscritical = 1};
    LDAPControl deleted = {.ldctl_oid = (char[]){LDAP_CONTROL_X_SHOW_DELETED}};

    /* Windows allows a subtree only from the top of the domain. */
    for (size_t i = 0; i < server->layout.suffixes.count && (i == 0 || feed->kind != MR_NO_FEED);
         i++)
        request(feed, server, MR_NOTIFICATION_FEED, server->layout.suffixes.items[i], EVERYTHING,
                (LDAPControl *[]){&notify, &deleted, NULL});

    /* Acceptance is silent. A refusal should be here once a later request has been answered. */
    if (feed->kind != MR_NO_FEED && mr_feed_ping(feed, server))
        mr_feed_drain(feed, server);
}

static bool hides_uuids(struct mr_feed *feed, struct mr_connected_server *server)
{
    const char *const wanted[] = {server->layout.uuid_attribute, NULL};
    struct mr_arena arena = {0};
    struct mr_entry base = {.arena = &arena};
    bool hides = !mr_read_entry(&server->connection, server->layout.base.dn, NULL, wanted, &base,
                                &feed->why_not) ||
                 mr_entry_first(&base, wanted[0]) == NULL;

    mr_arena_free(&arena);
    return hides;
}

/* A cookie is good for one suffix only. */
static void follow(struct mr_feed *feed, struct mr_connected_server *server, const char *base,
                   const char *filter)
{
    const struct mr_layout *layout = &server->layout;

    feed->kind = MR_NO_FEED;
    if (layout->dialect == MR_OPENLDAP && !feed->traces && layout->suffixes.count == 1)
        start_sync(feed, server, base, filter, true);
    if (feed->kind == MR_NO_FEED && !server->connection.lost)
        start_sync(feed, server, base, filter, false);
}

/* Policies, roles and groups lock users from anywhere in the suffix. A server may refuse us that.
 */
static void follow_outside(struct mr_feed *feed, struct mr_connected_server *server)
{
    struct mr_layout *layout = &server->layout;

    for (size_t i = 0; i < layout->suffixes.count && !server->connection.lost; i++) {
        const char *key = mr_normalize_dn(&layout->arena, layout->suffixes.items[i]);

        if (key != NULL && mr_layout_covers(layout, &layout->tops, key))
            continue;
        follow(feed, server, layout->suffixes.items[i], layout->steering_filter);
        feed->misses_outside |= feed->kind == MR_NO_FEED;
    }
}

/* There is a feed only if every base has one. */
static void start_syncs(struct mr_feed *feed, struct mr_connected_server *server)
{
    const struct mr_layout *layout = &server->layout;

    feed->traces = hides_uuids(feed, server);
    for (size_t i = 0; i < layout->tops.count && (i == 0 || feed->kind != MR_NO_FEED); i++)
        follow(feed, server, layout->tops.items[i].dn, EVERYTHING);
    if (feed->kind == MR_NO_FEED)
        return;

    bool carries = feed->carries;

    follow_outside(feed, server);
    feed->carries = carries;
    feed->kind = server->connection.lost ? MR_NO_FEED : MR_SYNC_FEED;
}

void mr_feed_start(struct mr_feed *feed, struct mr_connected_server *server)
{
    const struct mr_layout *layout = &server->layout;

    if (layout->config->follow == MR_FOLLOW_POLL) {
        mr_error_set(&feed->why_not, "the configuration says follow = poll");
    } else if (layout->offers_notification) {
        start_notification(feed, server);
    } else if (layout->offers_sync) {
        start_syncs(feed, server);
    } else {
        mr_error_set(&feed->why_not, "the server offers no way to push changes%s",
                     layout->dialect == MR_OPENLDAP ? "; add the syncprov overlay"
                     : layout->dialect == MR_389
                         ? "; enable the Retro Changelog and Content Synchronization plug-ins"
                         : "");
    }
}

bool mr_feed_drain(struct mr_feed *feed, struct mr_connected_server *server)
{
    for (int i = 0; i < EVENTS_AT_A_TIME; i++)
        if (feed->kind == MR_NO_FEED || !receive(feed, server, false))
            return false;
    return true;
}

bool mr_feed_ping(struct mr_feed *feed, struct mr_connected_server *server)
{
    struct mr_arena arena = {0};

    mr_read_entry(&server->connection, server->layout.base.dn, NULL, NULL,
                  &(struct mr_entry){.arena = &arena}, &feed->why_not);
    mr_arena_free(&arena);
    if (server->connection.lost)
        feed->kind = MR_NO_FEED;
    return feed->kind != MR_NO_FEED;
}

void mr_feed_free(struct mr_feed *feed)
{
    mr_map_free(&feed->uuids);
    mr_map_free(&feed->logins);
}
