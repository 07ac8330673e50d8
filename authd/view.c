#include "authd/view.h"

#include <jansson.h>

#include "lib/cache/pulse.h"

json_t *mr_view_read(const char *cache_path)
{
    struct mr_status_reading reading;
    json_t *view = NULL;

    if (mr_read_status(cache_path, &reading, &(struct mr_error){0}) &&
        reading.pulse == MR_PULSE_WORKING)
        view = json_loadb(mr_text_string(&reading.json), reading.json.length, 0, NULL);
    mr_text_free(&reading.json);
    return view;
}

static enum mr_standing standing(const json_t *server)
{
    const json_t *behind = json_object_get(server, "behind");
    bool is_followed = mr_same_text(json_string_value(json_object_get(server, "role")), "followed");

    if (json_is_true(json_object_get(server, "copying")))
        return MR_STANDS_COPYING;
    if (json_is_false(json_object_get(server, "heard")))
        return MR_STANDS_UNHEARD;
    if (json_integer_value(behind) > 0)
        return is_followed ? MR_STANDS_FOLLOWED_BEHIND : MR_STANDS_BEHIND;
    if (is_followed)
        return MR_STANDS_FOLLOWED;
    return json_is_integer(behind) ? MR_STANDS_LEVEL : MR_STANDS_UNKNOWN;
}

enum mr_standing mr_standing_of(const json_t *view, const char *uri)
{
    size_t i;
    json_t *server;

    json_array_foreach (json_object_get(view, "servers"), i, server)
        if (mr_same_text(json_string_value(json_object_get(server, "uri")), uri))
            return standing(server);
    return MR_STANDS_UNKNOWN;
}
