/* memberroles status: the cache and the daemon, for people and for monitoring. */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/commands/health.h"
#include "lib/policy/rule.h"
#include "output/print.h"

enum {
    PROBLEMS_SHOWN = 200
};

static struct mr_time_text duration_of(const json_t *object, const char *key)
{
    return mr_format_duration(json_integer_value(json_object_get(object, key)));
}

static void print_mode(const json_t *report)
{
    const char *mode = mr_json_field(report, "mode");

    if (strcmp(mode, "polling") == 0) {
        mr_print("following:  by polling, since %s", mr_json_field(report, "why_polling"));
        mr_print("delay:      at worst %s and one full read",
                 duration_of(report, "worst_delay").text);
    } else if (json_is_integer(json_object_get(report, "worst_delay"))) {
        mr_print("following:  by %s: the server pushes changes as they happen", mode);
        mr_print("delay:      at worst %s and one full read, for a change that it does not push",
                 duration_of(report, "worst_delay").text);
    } else {
        mr_print("following:  no; the cache changes only when memberroles-syncd is run");
    }
    if (json_object_get(report, "deletion_delay") != NULL)
        mr_print("deletions:  at worst %s and one full read",
                 duration_of(report, "deletion_delay").text);
}

static void describe_server(struct mr_text *text, const json_t *server)
{
    const json_t *behind = json_object_get(server, "behind");
    const json_t *last_heard = json_object_get(server, "last_heard");
    bool heard = json_is_true(json_object_get(server, "heard"));

    if (json_is_string(last_heard))
        mr_text_printf(text, "not heard since %s", json_string_value(last_heard));
    else
        mr_text_add(text, heard ? "heard" : json_is_null(last_heard) ? "never heard" : "not heard");
    if (json_is_true(json_object_get(server, "copying")))
        mr_text_add(text, ", taking a copy");
    else if (heard && json_integer_value(behind) > 0)
        mr_text_printf(text, ", %s behind", duration_of(server, "behind").text);
    else if (heard)
        mr_text_add(text, json_is_integer(behind) ? ", not behind" : ", position unknown");
}

static void print_servers(const json_t *report)
{
    const json_t *waiting = json_object_get(report, "oldest_change_age");
    size_t i;
    json_t *server;

    json_array_foreach (json_object_get(report, "servers"), i, server) {
        struct mr_text text = {0};

        describe_server(&text, server);
        mr_print("%-11s %s: %s, %s", i == 0 ? "servers:" : "", mr_json_field(server, "uri"),
                 mr_json_field(server, "role"), mr_text_string(&text));
        mr_text_free(&text);
    }
    if (json_integer_value(waiting) > 0)
        mr_print("waiting:    the oldest change that is not yet applied is %s old",
                 duration_of(report, "oldest_change_age").text);
    else if (json_is_integer(waiting))
        mr_print("waiting:    nothing");
}

static void print_pin(const json_t *pin)
{
    struct mr_text servers = {0};
    size_t i;
    json_t *uri;

    json_array_foreach (json_object_get(pin, "waits_for"), i, uri)
        if (json_is_string(uri))
            mr_text_printf(&servers, ", %s%s", i == 0 ? "waits for " : "", json_string_value(uri));
    mr_print("  %.300s: since %s%s: %s", mr_json_field(pin, "dn"), mr_json_field(pin, "since"),
             mr_text_string(&servers), mr_json_field(pin, "reason"));
    mr_text_free(&servers);
}

static void print_pins(const json_t *report)
{
    const json_t *pins = json_object_get(report, "pins");
    json_int_t count = json_integer_value(json_object_get(report, "pin_count"));
    json_int_t listed = (json_int_t)json_array_size(pins);

    if (count > 0)
        mr_print("pins:       %" JSON_INTEGER_FORMAT, count);
    for (size_t i = 0; i < json_array_size(pins); i++)
        print_pin(json_array_get(pins, i));
    if (count > listed)
        mr_print("  and %" JSON_INTEGER_FORMAT " more", count - listed);
}

static void print_passwords(const json_t *passwords)
{
    if (!json_is_true(json_object_get(passwords, "answering")))
        return;
    if (json_integer_value(json_object_get(passwords, "offline")) > 0)
        mr_print("passwords:  checked online, and for %s offline",
                 duration_of(passwords, "offline").text);
    else
        mr_print("passwords:  checked online only");
}

static void print_counts(json_t *counts)
{
    struct mr_text line = {0};
    const char *key;
    json_t *count;

    json_object_foreach (counts, key, count)
        mr_text_format(&line, "%s%s %" JSON_INTEGER_FORMAT, line.length > 0 ? ", " : "", key,
                       json_integer_value(count));
    mr_print("entries:    %s", mr_text_string(&line));
    mr_text_free(&line);
}

static void print_text(json_t *report)
{
    const json_t *alerts = json_object_get(report, "alerts");
    const json_t *problems = json_object_get(report, "problems");
    const char *directory = mr_json_field(report, "directory");
    size_t count = json_array_size(problems);

    if (json_array_size(alerts) == 0)
        mr_print("ok: the cache is in use");
    for (size_t i = 0; i < json_array_size(alerts); i++)
        mr_print("%s: %s", i == 0 ? mr_json_field(report, "health") : "also",
                 json_string_value(json_array_get(alerts, i)));
    mr_print("version:    %s", mr_json_field(report, "version"));
    if (json_object_size(json_object_get(report, "counts")) == 0)
        return;
    mr_print("cache:      %s", mr_json_field(report, "cache"));
    mr_print("server:     %s%s%s", mr_json_field(report, "server"), directory[0] ? ", " : "",
             directory);
    print_mode(report);
    print_servers(report);
    print_pins(report);
    print_passwords(json_object_get(report, "passwords"));
    mr_print("age:        %s (confirmed %s, last changed %s)", duration_of(report, "age").text,
             mr_json_field(report, "confirmed"), mr_json_field(report, "changed"));
    print_counts(json_object_get(report, "counts"));
    mr_print("problems:   %zu", count);
    for (size_t i = 0; i < count && i < PROBLEMS_SHOWN; i++) {
        const json_t *problem = json_array_get(problems, i);

        mr_print("  %s: %.300s: %s", mr_json_field(problem, "severity"),
                 mr_json_field(problem, "dn"), mr_json_field(problem, "text"));
    }
    if (count > PROBLEMS_SHOWN)
        mr_print("  and %zu more, which --json lists", count - PROBLEMS_SHOWN);
}

static void print_header(const char *name, const char *help)
{
    printf("# HELP memberroles_%s %s\n# TYPE memberroles_%s gauge\n", name, help, name);
}

static void print_gauge(const char *name, const char *help, json_int_t value)
{
    print_header(name, help);
    printf("memberroles_%s %" JSON_INTEGER_FORMAT "\n", name, value);
}

/* A gauge with a line for each server that has a value under the key. */
static void print_by_server(const json_t *report, const char *name, const char *help,
                            const char *key)
{
    size_t i;
    json_t *server;

    print_header(name, help);
    json_array_foreach (json_object_get(report, "servers"), i, server) {
        const json_t *value = json_object_get(server, key);

        if (value == NULL || json_is_null(value))
            continue;
        printf("memberroles_%s{server=\"", name);
        for (const char *c = mr_json_field(server, "uri"); *c != '\0'; c++)
            printf("%s%c", *c == '"' || *c == '\\' ? "\\" : "", (unsigned char)*c < ' ' ? '?' : *c);
        printf("\"} %" JSON_INTEGER_FORMAT "\n",
               json_is_true(value) ? 1 : json_integer_value(value));
    }
}

static void print_pin_gauges(const json_t *report)
{
    const json_t *count = json_object_get(report, "pin_count");
    json_int_t oldest = 0;
    size_t i;
    json_t *pin;

    if (!json_is_integer(count))
        return;
    json_array_foreach (json_object_get(report, "pins"), i, pin)
        if (json_integer_value(json_object_get(pin, "age")) > oldest)
            oldest = json_integer_value(json_object_get(pin, "age"));
    print_gauge("pins", "Revocations that the cache keeps although a server lacks them.",
                json_integer_value(count));
    print_gauge("oldest_pin_age_seconds", "Age of the oldest pin that status lists.", oldest);
}

static void print_progress(const json_t *report)
{
    const json_t *waiting = json_object_get(report, "oldest_change_age");
    /* "held", here and in the metric, is the released name for pinned entries. */
    const json_t *pinned = json_object_get(report, "held");

    print_by_server(report, "server_heard", "Whether the server answers.", "heard");
    print_by_server(report, "server_unheard_seconds", "For how long it has not answered.",
                    "unheard_for");
    print_by_server(report, "server_copying", "Whether it is still taking a copy of the directory.",
                    "copying");
    print_by_server(report, "server_behind_seconds",
                    "For how long it has lacked changes that another server has.", "behind");
    if (json_is_integer(waiting))
        print_gauge("oldest_change_age_seconds",
                    "Age of the oldest change that is not yet applied.",
                    json_integer_value(waiting));
    if (json_is_integer(pinned))
        print_gauge("held_entries", "Entries whose revocation the followed server lacks.",
                    json_integer_value(pinned));
}

static void print_prometheus(json_t *report, int health)
{
    static const char *const modes[] = {"syncrepl", "notification", "polling", "once", NULL};
    const json_t *problems = json_object_get(report, "problems");
    const json_t *age = json_object_get(report, "age");
    const json_t *delay = json_object_get(report, "worst_delay");
    const json_t *passwords = json_object_get(report, "passwords");
    const char *daemon = mr_json_field(report, "daemon");
    size_t errors = 0;
    const char *key;
    json_t *count;

    print_gauge("health", "0 is ok, 1 warning, 2 critical.", health);
    print_header("info", "The release of this command.");
    printf("memberroles_info{version=\"%s\"} 1\n", mr_json_field(report, "version"));
    print_gauge("cache_usable", "Whether logins can be judged.", health != MR_HEALTH_CRITICAL);
    if (daemon[0] != '\0')
        print_gauge("daemon_working", "Whether the sync daemon is alive and can write.",
                    strcmp(daemon, "working") == 0);
    print_gauge("sync_failing", "Whether the last sync failed.",
                mr_json_field(report, "error")[0] != '\0');
    if (json_is_integer(age))
        print_gauge("cache_age_seconds", "Time since the directory was last confirmed.",
                    json_integer_value(age));
    if (json_is_integer(delay))
        print_gauge("worst_delay_seconds", "Time between full comparisons.",
                    json_integer_value(delay));
    print_progress(report);
    print_pin_gauges(report);
    if (json_is_object(passwords))
        print_gauge("passwords_answering", "Whether memberroles-authd answers.",
                    json_is_true(json_object_get(passwords, "answering")));
    print_header("following", "How the daemon learns of changes.");
    for (const char *const *mode = modes; *mode != NULL; mode++)
        printf("memberroles_following{mode=\"%s\"} %d\n", *mode,
               strcmp(*mode, mr_json_field(report, "mode")) == 0);
    print_header("entries", "Entries in the cache.");
    json_object_foreach (json_object_get(report, "counts"), key, count)
        printf("memberroles_entries{kind=\"%s\"} %" JSON_INTEGER_FORMAT "\n", key,
               json_integer_value(count));
    for (size_t i = 0; i < json_array_size(problems); i++)
        errors += strcmp(mr_json_field(json_array_get(problems, i), "severity"), "error") == 0;
    print_header("problems", "Problems in the directory's data.");
    printf("memberroles_problems{severity=\"error\"} %zu\n", errors);
    printf("memberroles_problems{severity=\"warning\"} %zu\n", json_array_size(problems) - errors);
}

static bool read_max_age(const struct mr_invocation *arguments, int64_t *max_age)
{
    struct mr_error error = {0};
    struct mr_rule rule;
    bool ok = mr_rule_parse(&rule, arguments->count, arguments->operands, NULL, &error) &&
              (arguments->count == 0 || strncmp(arguments->operands[0], "max_age=", 8) == 0 ||
               mr_fail(&error, "the only word that status takes is max_age=")) &&
              (!arguments->json || !arguments->prometheus ||
               mr_fail(&error, "choose one of --json and --prometheus"));

    if (!ok)
        mr_complain("%s", error.text);
    *max_age = rule.options.max_age;
    mr_rule_free(&rule);
    return ok;
}

int mr_command_status(const struct mr_invocation *arguments)
{
    int64_t max_age;
    int health;

    if (!read_max_age(arguments, &max_age))
        return MR_HEALTH_UNKNOWN;

    json_t *report = mr_health(arguments->setting.cache, max_age, &health);

    if (arguments->json)
        mr_print_json(json_incref(report));
    else if (arguments->prometheus)
        print_prometheus(report, health);
    else
        print_text(report);
    json_decref(report);
    return health;
}
