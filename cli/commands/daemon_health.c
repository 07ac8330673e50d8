#include "cli/commands/daemon_health.h"

#include <libgen.h>
#include <limits.h>
#include <time.h>

#include "lib/base/times.h"
#include "lib/cache/pulse.h"
#include "output/print.h"

/* How long past its interval a confirmation may be before that is worth a warning: a full read of
 * a large directory takes a while. */
enum {
    SLACK = 60
};

enum life {
    UNKNOWN, /* there is no daemon, or it is of a release that shows no pulse */
    WORKING,
    /* From here on, the file tells of the past. */
    CANNOT_WRITE,
    HUNG,
    STOPPED,
    DEAD,
};

static enum life life_of(enum mr_pulse pulse, const json_t *state)
{
    const json_t *running = json_object_get(state, "running");

    if (pulse == MR_PULSE_CANNOT_WRITE)
        return CANNOT_WRITE;
    if (pulse == MR_PULSE_HUNG)
        return HUNG;
    if (json_is_false(running))
        return STOPPED;
    if (pulse == MR_PULSE_WORKING)
        return WORKING;
    /* A single run never says that it is running. */
    return json_is_true(running) && json_is_true(json_object_get(state, "pulse")) ? DEAD : UNKNOWN;
}

static void warn(json_t *report, const char *sentence)
{
    if (sentence != NULL && sentence[0] != '\0')
        json_array_append_new(json_object_get(report, "alerts"), mr_json_text(sentence));
}

static void warn_of_absence(json_t *report, enum life life, const char *path, int64_t silence)
{
    struct mr_error why = {0};
    char copy[PATH_MAX];

    (void)snprintf(copy, sizeof copy, "%s", path);
    if (life == CANNOT_WRITE) {
        mr_error_set(&why,
                     "the daemon cannot write in %s, so changes no longer arrive; see whether the "
                     "disk is full or read-only",
                     dirname(copy));
        json_object_set_new(report, "error", mr_json_text(why.text));
    } else if (life == HUNG) {
        mr_error_set(&why,
                     "the daemon has done nothing for %s, so changes do not arrive; if that lasts, "
                     "restart memberroles-syncd",
                     mr_format_duration(silence).text);
    } else if (life == DEAD) {
        mr_error_set(&why, "the daemon has died, and changes do not arrive until it has started "
                           "again and read the directory; see the log of memberroles-syncd");
    } else {
        mr_error_set(&why, "the daemon has stopped, so changes no longer arrive");
    }
    warn(report, why.text);
}

static void warn_of_failure(json_t *report, enum life life, const json_t *state, bool is_too_old)
{
    const char *error = json_string_value(json_object_get(state, "error"));
    bool is_running = json_is_true(json_object_get(state, "running"));
    int64_t interval = json_integer_value(json_object_get(state, "confirm_interval"));
    int64_t age = json_integer_value(json_object_get(report, "age"));
    struct mr_text text = {0};

    if (error != NULL)
        mr_text_format(&text, "the last sync failed: %s", error);
    else if (is_running && age / 3 > mr_time_add(interval, SLACK / 3))
        mr_text_format(&text, "the daemon should confirm the cache every %s and does not%s",
                       mr_format_duration(interval).text,
                       life == WORKING ? "" : "; is it running?");
    else if (is_too_old)
        mr_text_add(&text, is_running
                               ? "the daemon confirms the cache less often than max_age allows"
                               : "no daemon keeps this cache; start memberroles-syncd");
    warn(report, text.bytes);
    mr_text_free(&text);
}

static json_t *seconds_since(const json_t *then)
{
    int64_t now = time(NULL);
    int64_t at = json_integer_value(then);

    return json_integer(at > 0 && at < now ? now - at : 0);
}

/* What a daemon that is at work has not yet applied, and why. */
static void add_progress(json_t *report, const json_t *state)
{
    const json_t *since = json_object_get(state, "waiting_since");
    size_t i;
    json_t *sentence;

    json_array_foreach (json_object_get(state, "alerts"), i, sentence)
        warn(report, json_string_value(sentence));
    if (json_is_true(json_object_get(state, "running")) || since != NULL)
        json_object_set_new(report, "oldest_change_age", seconds_since(since));
}

/* The file has seconds since 1970. The report has a date, and beside it an age for monitoring. */
static void show_times(const json_t *list, const char *key, const char *age_key)
{
    size_t i;
    json_t *item;

    json_array_foreach (list, i, item) {
        const json_t *then = json_object_get(item, key);

        if (!json_is_integer(then))
            continue;
        json_object_set_new(item, age_key, seconds_since(then));
        json_object_set_new(item, key, mr_json_time(json_integer_value(then)));
    }
}

static void pass_on(json_t *report, const json_t *state)
{
    /* "held" is the released name of the number of pinned entries. */
    static const char *const keys[] = {"server",      "directory",      "mode",      "why_polling",
                                       "worst_delay", "deletion_delay", "error",     "servers",
                                       "held",        "pins",           "pin_count", NULL};

    for (const char *const *key = keys; *key != NULL; key++)
        if (json_object_get(state, *key) != NULL)
            json_object_set(report, *key, json_object_get(state, *key));
    show_times(json_object_get(report, "servers"), "last_heard", "unheard_for");
    show_times(json_object_get(report, "pins"), "since", "age");
}

void mr_add_daemon_health(json_t *report, const char *cache_path, bool is_too_old)
{
    static const char *const names[] = {[WORKING] = "working",
                                        [CANNOT_WRITE] = "cannot_write",
                                        [HUNG] = "hung",
                                        [STOPPED] = "stopped",
                                        [DEAD] = "dead"};
    struct mr_status_reading reading;
    struct mr_error error = {0};
    json_t *state = NULL;

    if (mr_read_status(cache_path, &reading, &error) &&
        (state = json_loadb(mr_text_string(&reading.json), reading.json.length, 0, NULL)) == NULL)
        mr_error_set(&error, "the status file %s" MR_STATUS_SUFFIX " is damaged; delete it",
                     cache_path);

    enum life life = life_of(reading.pulse, state);

    warn(report, error.text);
    pass_on(report, state);
    json_object_set_new(report, "daemon", mr_json_text(names[life]));
    if (life >= CANNOT_WRITE) {
        warn_of_absence(report, life, cache_path, reading.silence);
    } else {
        warn_of_failure(report, life, state, is_too_old);
        add_progress(report, state);
    }
    json_decref(state);
    mr_text_free(&reading.json);
}
