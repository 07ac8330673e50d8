#include "syncd/self_check.h"

#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "directory/ldap/servers.h"
#include "directory/mapping/modules.h"
#include "directory/mapping/survey.h"
#include "lib/base/bounds.h"
#include "lib/base/times.h"
#include "store/lookup.h"
#include "syncd/rebuild.h"
#include "syncd/source/feed.h"
#include "syncd/source/fetch.h"
#include "syncd/source/replication.h"

enum {
    FAULTS_SHOWN = 10
};

struct findings {
    int64_t counts[MR_KINDS];
    struct mr_survey survey;
    int64_t with_status, faults, warnings, only_banning;
    const char *company_attribute;
    bool has_company_attribute;
    bool has_uuids, has_keys;
};

enum tone {
    OK,
    NOTE,
    FIX
};

/* Returns false for FIX. */
static bool say(enum tone tone, const char *format, ...) MR_PRINTF(2, 3);

static bool say(enum tone tone, const char *format, ...)
{
    static const char *const labels[] = {"ok", "note", "FIX"};
    char line[2048];
    va_list arguments;

    va_start(arguments, format);
    mr_escape_format(line, sizeof line, format, arguments);
    va_end(arguments);
    printf("  %-5s %s\n", labels[tone], line);
    (void)fflush(stdout);
    return tone != FIX;
}

static bool count(const struct mr_record *record, const struct mr_entry *entry, void *context,
                  struct mr_error *error)
{
    struct findings *findings = context;

    (void)error;
    findings->counts[record->facts.kind]++;
    findings->has_company_attribute |= findings->company_attribute != NULL &&
                                       mr_entry_first(entry, findings->company_attribute) != NULL;
    findings->has_uuids |= record->uuid.length > 0;
    findings->has_keys |= record->ssh_keys != NULL;
    findings->only_banning += record->facts.only_bans != NULL && record->warning == NULL;
    if (record->facts.kind == MR_USER) {
        findings->with_status += mr_entry_all(entry, "mrStatus").count > 0;
        mr_survey_user(&findings->survey, entry);
    }
    if (record->facts.fault != NULL && ++findings->faults <= FAULTS_SHOWN)
        say(FIX, "%.300s: %s", record->facts.dn, record->facts.fault);
    if (record->warning != NULL && ++findings->warnings <= FAULTS_SHOWN)
        say(NOTE, "%.300s: %s", record->facts.dn, record->warning);
    return true;
}

static void add_name(struct mr_text *list, const char *name, int64_t users)
{
    mr_text_format(list, "%s%s", list->length > 0 ? ", " : "", name);
    if (users > 0)
        mr_text_format(list, " on %" PRId64, users);
}

static void describe_marks(const struct findings *findings, const struct mr_layout *layout)
{
    struct mr_text seen = {0};
    struct mr_text unseen = {0};
    struct mr_text ignored = {0};

    add_name(findings->with_status > 0 ? &seen : &unseen, "mrStatus", findings->with_status);
    for (size_t i = 0; i < mr_mark_count; i++) {
        int64_t users = findings->survey.users_with[i];
        struct mr_text advice = {0};

        if (mr_config_ignores_mark(layout->config, i))
            add_name(&ignored, mr_marks[i].name, 0);
        else if (mr_survey_unapplied(&advice, &findings->survey, layout, i))
            say(NOTE, "%s: %s", mr_marks[i].name, mr_text_string(&advice));
        else if (mr_marks[i].form != MR_PPOLICY_IDLE &&
                 (users > 0 || (mr_marks[i].usual_on >> layout->dialect & 1) != 0))
            add_name(users > 0 ? &seen : &unseen, mr_marks[i].name, users);
        mr_text_free(&advice);
    }
    if (seen.length > 0)
        say(OK, "status attributes of users: %s", seen.bytes);
    if (unseen.length > 0)
        say(NOTE,
            "never seen on a user: %s. If some user has one of these, this account may not read "
            "it, and that user would be admitted",
            unseen.bytes);
    if (ignored.length > 0)
        say(NOTE, "not applied, because of ignore_marks: %s", ignored.bytes);
    if (layout->dialect == MR_ACTIVE_DIRECTORY)
        say(NOTE, "logon rights in Group Policy do not apply here; say the same with a rule");
    mr_text_free(&seen);
    mr_text_free(&unseen);
    mr_text_free(&ignored);
}

static void describe_keys(struct mr_connected_server *server)
{
    static const char *const places[][2] = {
        {"sshPublicKey", "(sshPublicKey=*)"},
        {"ipaSshPubKey", "(ipaSshPubKey=*)"},
        {"altSecurityIdentities", "(altSecurityIdentities=SSHKey:*)"}};

    for (size_t i = 0; i < MR_COUNT(places); i++)
        if (!mr_ascii_equal(places[i][0], server->layout.config->ssh_key_attribute) &&
            mr_any_among_users(&server->layout, &server->connection, places[i][1]))
            say(NOTE,
                "users have SSH keys in %s; to use them, set ssh_key_attribute = %s under "
                "[accounts]",
                places[i][0], places[i][0]);
}

/* 389-ds takes a test of an attribute that it does not know, or hides, for false. */
static void describe_inactive_filter(struct mr_connected_server *server)
{
    const char *filter = server->layout.config->inactive_filter;
    struct mr_arena *arena = &server->arena;
    struct mr_strings named = {0};

    while (filter != NULL && (filter = strchr(filter, '(')) != NULL) {
        size_t length = strcspn(++filter, "&|!=<>~:()");
        const char *name = mr_arena_copy(arena, filter, length);
        const char *any = name != NULL ? mr_arena_printf(arena, "(%s=*)", name) : NULL;

        if (length == 0 || any == NULL || mr_strings_have(&named, name))
            continue;
        mr_strings_add(arena, &named, name);
        if (!mr_any_among_users(&server->layout, &server->connection, any))
            say(NOTE,
                "inactive_filter tests %s, which no user is seen to have; check its spelling, and "
                "that this account may search it",
                name);
    }
}

static void describe_groups(const struct findings *findings)
{
    if (findings->counts[MR_ROLE] == 0)
        say(NOTE, "no group is a role, so write type= in rules, or point role_base at your groups");
    if (findings->only_banning > 0)
        say(NOTE,
            "distribution groups grant nothing, and there are %" PRId64 "; if you rely on them, "
            "set distribution_groups_grant = yes under [rules]",
            findings->only_banning);
}

static bool check_contents(struct mr_connected_server *server)
{
    struct findings findings = {.company_attribute = server->layout.config->company_attribute};
    struct mr_error error = {0};
    struct mr_text counts = {0};

    if (!mr_fetch_all(server, count, &findings, &error))
        return say(FIX, "%s", error.text);
    if (findings.counts[MR_USER] == 0 &&
        !mr_check_aliases(&server->layout, &server->connection, &error))
        return say(FIX, "%s", error.text);
    if (findings.counts[MR_USER] == 0)
        return say(FIX,
                   "no users match %s; check base and user_filter, and that this account may read "
                   "them (a server shows nothing, not an error, to one that may not)",
                   server->layout.user_filter);
    mr_describe_counts(&counts, findings.counts);
    say(OK, "read without meeting a size limit: %s", mr_text_string(&counts));
    mr_text_free(&counts);
    if (findings.warnings > FAULTS_SHOWN)
        say(NOTE, "%" PRId64 " more entries have warnings; `memberroles status` lists them",
            findings.warnings - FAULTS_SHOWN);
    describe_marks(&findings, &server->layout);
    describe_inactive_filter(server);
    describe_groups(&findings);
    if (!findings.has_keys)
        describe_keys(server);
    if (!findings.has_uuids)
        say(NOTE, "this account cannot read %s, so each rename costs a full read",
            server->layout.uuid_attribute);
    for (size_t i = 0; i < server->referrals.count; i++)
        say(NOTE, "the referral to %s is not followed", server->referrals.items[i]);
    if ((server->layout.modules & MR_MERGES) != 0)
        say(NOTE, "back_meta is loaded; unless it has `onerr stop`, the entries of a server that "
                  "is down can look deleted, and their bans would end");
    if (findings.company_attribute != NULL && !findings.has_company_attribute)
        return say(FIX,
                   "no user has the company_attribute %s; spell it as the server does, and let "
                   "this account read it",
                   findings.company_attribute);
    return findings.faults <= FAULTS_SHOWN
               ? findings.faults == 0
               : say(FIX, "%" PRId64 " more such entries", findings.faults - FAULTS_SHOWN);
}

static void check_feed(struct mr_connected_server *server)
{
    const struct mr_config *config = server->layout.config;
    struct mr_text cure = {0};
    struct mr_feed feed = {0};

    mr_feed_start(&feed, server);
    if (server->connection.result == LDAP_TIMEOUT ||
        server->connection.result == LDAP_SIZELIMIT_EXCEEDED) {
        mr_text_add(&cure, "; if that is a size limit, ");
        mr_explain_limits(&cure, &server->layout);
    }
    if (feed.kind == MR_NO_FEED)
        say(NOTE, "changes will be polled every %s: %s%s",
            mr_format_duration(config->poll_interval).text, feed.why_not.text,
            mr_text_string(&cure));
    else if (feed.kind == MR_SYNC_FEED)
        say(OK, "changes are pushed, by syncrepl");
    else
        say(OK, "changes are pushed, by notification; deletions may take %s",
            mr_format_duration(config->poll_interval).text);
    if (feed.kind == MR_SYNC_FEED && (server->layout.modules & MR_PROXIES) != 0)
        say(NOTE,
            "a proxy backend is loaded; if it or the chain overlay serves a subtree, changes there "
            "are not pushed, and may take %s; set follow = poll in that case",
            mr_format_duration(config->reconcile_interval).text);
    if (feed.misses_outside)
        say(NOTE,
            "changes to policies, roles and groups outside base are not pushed, and may take %s; "
            "let this account search from %s",
            mr_format_duration(config->reconcile_interval).text, server->layout.naming_context);
    if (server->layout.dialect == MR_389 && server->layout.offers_sync)
        say(NOTE, "389-ds pushes to ten clients at most, unless told otherwise; for more, set "
                  "nsslapd-pluginarg0 to their number on cn=Content Synchronization,cn=plugins,"
                  "cn=config, and restart it");
    mr_feed_free(&feed);
    mr_text_free(&cure);
}

static void describe_position(const struct mr_config *config, const struct mr_position *position)
{
    if (mr_position_is_future(position, time(NULL)))
        say(NOTE, "its position is in the future, so no other server can show that it has caught "
                  "up; correct its clock or this host's");
    else if (mr_lists_several(config) && position->count == 0)
        say(NOTE, "no contextCSN, nsds50ruv or replUpToDateVector can be read, so only the dates "
                  "of entries guard against a replica that lags");
}

static bool check_position(struct mr_connected_server *server)
{
    const struct mr_config *config = server->layout.config;
    struct mr_position position;
    struct mr_position applied;
    struct mr_error error = {0};
    struct mr_arena arena = {0};
    struct mr_store cache;

    if (!mr_read_position(server, &position, &error))
        return say(FIX, "%s", error.text);
    describe_position(config, &position);
    mr_store_open_published(&cache, config->cache_path);
    mr_position_parse(&applied, mr_store_meta(&cache, &arena, "applied"));

    const char *source = mr_store_meta(&cache, &arena, "server");

    if (strcmp(source, server->connection.uri) != 0 && position.known &&
        !mr_position_reaches(&position, &applied))
        say(NOTE,
            "it lacks changes that the cache has from %s, which are kept while that server is "
            "in uri",
            source);
    mr_store_close(&cache);
    mr_arena_free(&arena);
    return true;
}

static bool check_server(const struct mr_config *config, const char *uri)
{
    static const char *const binds[] = {
        [MR_AUTH_ANONYMOUS] = "anonymously",
        [MR_AUTH_SIMPLE] = "with a password as ",
        [MR_AUTH_EXTERNAL] = "with EXTERNAL",
        [MR_AUTH_GSSAPI] = "with GSSAPI",
    };
    struct mr_error error = {0};
    struct mr_connected_server server;
    bool ok = mr_server_connect(&server, config, uri, &error);

    printf("%s\n", uri);
    if (ok) {
        say(strcmp(server.connection.security, "not encrypted") == 0 ? NOTE : OK, "connected: %s",
            server.connection.security);
        say(OK, "bound %s%s", binds[server.connection.auth],
            config->ldap.bind_dn ? config->ldap.bind_dn : "");
        say(OK, "the server is %s; login names are in %s", mr_dialect_name(server.layout.dialect),
            server.layout.login_attribute);
        ok = check_contents(&server);
        ok = ok && check_position(&server);
        if (ok)
            check_feed(&server);
    } else {
        say(FIX, "%s", error.text);
    }
    mr_server_disconnect(&server);
    return ok;
}

static void check_folder(const char *path)
{
    char copy[PATH_MAX];

    (void)snprintf(copy, sizeof copy, "%s", path);

    const char *folder = dirname(copy);

    printf("cache\n");
    if (access(folder, W_OK) == 0)
        say(OK, "this user can write %s", path);
    else
        say(NOTE, "this user cannot write in %s; the daemon's user must own that folder", folder);
}

bool mr_self_check(const struct mr_config *config)
{
    struct mr_arena arena = {0};
    struct mr_strings uris;
    struct mr_error error = {0};
    bool ok = mr_servers(&config->ldap, &arena, &uris, &error);

    if (error.text[0] != '\0')
        ok = say(FIX, "%s", error.text);
    for (size_t i = 0; i < uris.count; i++)
        ok &= check_server(config, uris.items[i]);
    check_folder(config->cache_path);
    mr_arena_free(&arena);
    return ok;
}
