#include "syncd/daemon/status_file.h"

#include <fcntl.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/file_status.h"
#include "lib/cache/pulse.h"
#include "syncd/daemon/process.h"
#include "syncd/daemon/report.h"

struct path {
    char text[PATH_MAX + sizeof MR_STATUS_SUFFIX];
};

static struct path path_of(const struct mr_status_file *file)
{
    struct path path;

    (void)snprintf(path.text, sizeof path.text, "%s" MR_STATUS_SUFFIX, file->publisher->path);
    return path;
}

/* Ends the pulse on the file that had it. fd may be -1. */
static void move_pulse(struct mr_status_file *file, int fd)
{
    if (file->has_pulse)
        close(file->fd);
    file->fd = fd;
    file->has_pulse = fd >= 0;
}

static void falter(struct mr_status_file *file, const struct mr_error *why)
{
    /* What an earlier run left may say that all is well. */
    if (!file->has_pulse && mr_publisher_is_in_place(file->publisher))
        move_pulse(file, open(path_of(file).text, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (file->has_pulse)
        mr_pulse_falter(file->fd);
    if (strcmp(why->text, file->why_stale.text) != 0)
        mr_log(LOG_WARNING, "%s", why->text);
    file->why_stale = *why;
}

static void write_file(struct mr_status_file *file)
{
    json_t *marked = json_copy(file->state);
    struct mr_error error = {0};
    int fd = -1;

    /* Without this word, a file with no pulse may be that of an earlier release's daemon. */
    char *text = json_object_set_new(marked, "pulse", json_true()) == 0
                     ? json_dumps(marked, JSON_INDENT(1))
                     : NULL;

    if ((text != NULL || mr_fail_memory(&error)) &&
        mr_publisher_can_write(file->publisher, &error) &&
        (fd = mr_publish_status(file->publisher, text, &error)) >= 0) {
        move_pulse(file, fd);
        file->why_stale = (struct mr_error){0};
    } else {
        falter(file, &error);
    }
    free(text);
    json_decref(marked);
}

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text != NULL ? text : "";
}

static bool differs(const json_t *a, const json_t *b, const char *key)
{
    return strcmp(text_of(a, key), text_of(b, key)) != 0;
}

static bool is_among(const json_t *item, const json_t *array)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (json_equal(item, json_array_get(array, i)))
            return true;
    return false;
}

static void say_following(const json_t *state)
{
    struct mr_text line = {0};

    mr_text_format(&line, "following %s by %s", text_of(state, "server"), text_of(state, "mode"));
    if (json_object_get(state, "why_polling") != NULL)
        mr_text_format(
            &line, " every %s: %s",
            mr_format_duration(json_integer_value(json_object_get(state, "worst_delay"))).text,
            text_of(state, "why_polling"));
    mr_log(LOG_INFO, "%s", mr_text_string(&line));
    mr_process_ready(mr_text_string(&line));
    mr_text_free(&line);
}

static void say_news(const json_t *old, const json_t *state)
{
    const char *error = text_of(state, "error");
    size_t i;
    json_t *item;

    json_array_foreach (json_object_get(state, "servers"), i, item)
        if (text_of(item, "error")[0] != '\0' && strstr(error, text_of(item, "error")) == NULL &&
            differs(json_array_get(json_object_get(old, "servers"), i), item, "error"))
            mr_log(LOG_WARNING, "%s", text_of(item, "error"));
    json_array_foreach (json_object_get(state, "alerts"), i, item)
        if (!is_among(item, json_object_get(old, "alerts")) &&
            strcmp(json_string_value(item), MR_READ_OWED_ALERT) != 0)
            mr_log(LOG_WARNING, "%s", json_string_value(item));
    if (error[0] != '\0' && differs(old, state, "error")) {
        mr_log(LOG_ERR, "%s", error);
        mr_process_ready(error);
    } else if (error[0] == '\0' && json_is_true(json_object_get(state, "running")) &&
               (differs(old, state, "error") || differs(old, state, "server") ||
                differs(old, state, "mode"))) {
        say_following(state);
    }
}

/* Takes the new state. */
static void replace(struct mr_status_file *file, json_t *state)
{
    json_t *old = file->state;

    if (state == NULL || json_equal(state, old)) {
        json_decref(state);
        return;
    }
    file->state = state;
    write_file(file);
    say_news(old, state);
    json_decref(old);
}

bool mr_status_file_update(struct mr_status_file *file, const struct mr_daemon *d)
{
    json_t *state = mr_report(d, file->state);
    bool in_step = state != NULL && text_of(state, "error")[0] == '\0';

    replace(file, state);
    return in_step;
}

void mr_status_file_failure(struct mr_status_file *file, const char *sentence)
{
    json_t *state = file->state != NULL ? json_copy(file->state) : json_object();

    json_object_set_new(state, "error", json_string(sentence));
    replace(file, state);
    /* A daemon that cannot get going calls nothing else. */
    mr_status_file_heal(file);
}

static bool is_current(const struct mr_status_file *file)
{
    struct stat opened;
    struct stat named;

    return file->has_pulse && file->why_stale.text[0] == '\0' && fstat(file->fd, &opened) == 0 &&
           lstat(path_of(file).text, &named) == 0 && mr_is_same_file(&opened, &named);
}

void mr_status_file_heal(struct mr_status_file *file)
{
    struct mr_error error = {0};

    if (file->has_pulse)
        mr_pulse_beat(file->fd);
    /* A quiet daemon writes nothing, so it would learn of a full disk only from the next
     * revocation. */
    if (!mr_publisher_can_write(file->publisher, &error))
        falter(file, &error);
    else if (file->state != NULL && !is_current(file))
        write_file(file);
}

void mr_status_file_close(struct mr_status_file *file)
{
    if (json_object_get(file->state, "running") != NULL) {
        json_object_set_new(file->state, "running", json_false());
        write_file(file);
    }
    move_pulse(file, -1);
    json_decref(file->state);
    file->state = NULL;
}
