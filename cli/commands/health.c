#include "cli/commands/health.h"

#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "authd/protocol/client.h"
#include "cli/commands/daemon_health.h"
#include "cli/host/names.h"
#include "lib/base/times.h"
#include "lib/cache/queries.h"
#include "lib/cache/trust.h"
#include "lib/unix/account_problems.h"
#include "output/print.h"

struct report {
    json_t *json;
    int health;
    int errors;
    bool is_too_old;
};

static void alert(struct report *report, int health, const char *sentence)
{
    json_array_append_new(json_object_get(report->json, "alerts"), mr_json_text(sentence));
    if (health > report->health)
        report->health = health;
}

static void add_problem(const struct mr_problem *problem, void *context)
{
    struct report *report = context;

    report->errors += problem->is_error;
    json_array_append_new(json_object_get(report->json, "problems"),
                          json_pack("{ss ss so so}", "severity",
                                    problem->is_error ? "error" : "warning", "code", problem->code,
                                    "dn", mr_json_text(problem->dn), "text",
                                    mr_json_text(problem->text)));
}

static void add_counts(struct report *report, struct mr_cache *cache)
{
    static const char *const keys[MR_KINDS] = {NULL,          "users", "companies",
                                               "memberships", "types", "contact_types",
                                               "lists",       "roles", "entitlements"};
    int64_t counts[MR_KINDS];

    if (!mr_count_kinds(cache, counts))
        return;
    for (enum mr_kind kind = MR_USER; kind < MR_KINDS; kind++)
        json_object_set_new(json_object_get(report->json, "counts"), keys[kind],
                            json_integer(counts[kind]));
}

static void add_meta(struct report *report, struct mr_cache *cache)
{
    json_object_set_new(report->json, "server", mr_json_text(mr_query_meta(cache, "server")));
    json_object_set_new(report->json, "changed", mr_json_text(mr_query_meta(cache, "changed")));
}

/* The daemon replaces the cache by renaming, and a mount stays with the file that it was made on.
 */
static void add_mount(struct report *report, const char *path)
{
    struct statx status;

    /* Before Linux 5.8, the only sign is a name for a file that has none left. */
    if (statx(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, STATX_NLINK, &status) == 0 &&
        (status.stx_nlink == 0 || (status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0))
        alert(report, MR_HEALTH_WARNING,
              "the cache is mounted by itself, so changes stop arriving when the daemon replaces "
              "it; mount its folder instead");
}

static void add_cache(struct report *report, const char *path, int64_t max_age)
{
    struct mr_error error = {0};
    struct mr_cache cache;
    int64_t now = time(NULL);

    if (mr_cache_open(&cache, path, MR_NEVER, &error)) {
        json_object_set_new(report->json, "confirmed", mr_json_time(cache.status.st_mtime));
        json_object_set_new(report->json, "age", json_integer(now - cache.status.st_mtime));
        add_mount(report, path);
        add_meta(report, &cache);
        add_counts(report, &cache);
        mr_problems(&cache, add_problem, report);
    }
    if (cache.failed || !mr_trust_pages(path, cache.fd, &error) ||
        !mr_trust_age(path, cache.status.st_mtime, now, max_age, &error)) {
        char *advice = strstr(error.text, MR_SEE_STATUS);

        /* This is that command: add_daemon gives the cause. */
        report->is_too_old = advice != NULL;
        if (advice != NULL)
            *advice = '\0';
        alert(report, MR_HEALTH_CRITICAL, error.text);
    }
    mr_cache_close(&cache);
}

static void add_daemon(struct report *report, const char *path)
{
    const json_t *alerts = json_object_get(report->json, "alerts");

    mr_add_daemon_health(report->json, path, report->is_too_old);
    if (json_array_size(alerts) > 0 && report->health == MR_HEALTH_OK)
        report->health = MR_HEALTH_WARNING;
}

/* Programs look up users in the default cache only. */
static void add_nscd(struct report *report, const char *path)
{
    struct mr_findings findings = {0};

    if (strcmp(path, MR_DEFAULT_CACHE) == 0)
        mr_check_nscd(&findings);
    for (size_t i = 0; i < findings.count; i++)
        alert(report, MR_HEALTH_WARNING, findings.items[i].text);
    mr_findings_free(&findings);
}

/* memberroles-authd serves the host, so it is no part of the health of some other cache. */
static void add_passwords(struct report *report, const char *path)
{
    struct mr_reply reply;
    struct mr_error sentence = {0};

    json_object_set_new(report->json, "passwords", json_null());
    if (strcmp(path, MR_DEFAULT_CACHE) != 0 || access(MR_AUTHD_SOCKET, F_OK) != 0)
        return;
    mr_authd_ask(NULL, &(struct mr_request){.type = MR_REQUEST_STATUS}, &reply);

    bool answers = reply.type == MR_REPLY_ACCEPTED;

    json_object_set_new(
        report->json, "passwords",
        json_pack("{sb sI}", "answering", answers, "offline", (json_int_t)reply.seconds));
    if (answers && reply.reason[0] == '\0')
        return;
    mr_error_set(&sentence, "%s: %s",
                 answers ? "password checks pass over" : "passwords cannot be checked",
                 reply.reason);
    alert(report, MR_HEALTH_WARNING, sentence.text);
}

json_t *mr_health(const char *path, int64_t max_age, int *health)
{
    static const char *const names[] = {"ok", "warning", "critical"};
    struct report report = {0};

    path = path != NULL ? path : MR_DEFAULT_CACHE;
    report.json = json_pack("{sn s[] so sn sn sn sn sn sn sn s{} s[] s[] sn s[] sn sn}", "health",
                            "alerts", "cache", mr_json_text(path), "server", "mode", "worst_delay",
                            "error", "confirmed", "age", "changed", "counts", "problems", "servers",
                            "held", "pins", "pin_count", "oldest_change_age");
    json_object_set_new(report.json, "version", json_string(PACKAGE_VERSION));
    add_cache(&report, path, max_age);
    add_daemon(&report, path);
    add_passwords(&report, path);
    add_nscd(&report, path);
    if (report.errors > 0)
        alert(&report, MR_HEALTH_WARNING, "some entries need correcting");
    json_object_set_new(report.json, "health", json_string(names[report.health]));
    *health = report.health;
    return report.json;
}
