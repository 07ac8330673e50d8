#include "syncd/sync/position.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/times.h"

enum {
    CLOCK_SKEW = 300, /* seconds that a server's clock may be ahead of ours, as in Kerberos */
    /* Places in a CSN. The cache's form has the fourth digit of a 389-ds origin in the last field,
     * which OpenLDAP keeps small. */
    CSN_FRACTION = 15,
    CSN_COUNT = 23,
    CSN_ORIGIN = 30,
    CSN_FOURTH_DIGIT = 34,
    CSN_LENGTH = 40,
};

bool mr_version_is_known(const struct mr_version *version)
{
    return version->time != 0 || version->count != 0;
}

int mr_version_compare(const struct mr_version *a, const struct mr_version *b)
{
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->count > b->count) - (a->count < b->count);
}

static const struct mr_version *find(const struct mr_position *position, uint64_t origin)
{
    for (size_t i = 0; i < position->count; i++)
        if (position->last[i].origin == origin)
            return &position->last[i];
    return NULL;
}

void mr_position_copy(struct mr_position *to, const struct mr_position *from)
{
    memmove(to, from, offsetof(struct mr_position, last) + from->count * sizeof from->last[0]);
}

void mr_position_add(struct mr_position *position, const struct mr_version *version)
{
    const struct mr_version *found = find(position, version->origin);

    if (found == NULL && position->count == MR_MAX_ORIGINS) {
        position->known = false;
    } else if (found == NULL) {
        position->last[position->count++] = *version;
    } else if (mr_version_compare(version, found) > 0) {
        position->last[found - position->last] = *version;
    }
}

void mr_position_merge(struct mr_position *position, const struct mr_position *other)
{
    for (size_t i = 0; i < other->count; i++)
        mr_position_add(position, &other->last[i]);
}

void mr_position_limit(struct mr_position *position, const struct mr_position *limit)
{
    size_t kept = 0;

    for (size_t i = 0; i < position->count; i++) {
        const struct mr_version *own = &position->last[i];
        const struct mr_version *most = find(limit, own->origin);

        if (most != NULL)
            position->last[kept++] = mr_version_compare(own, most) <= 0 ? *own : *most;
    }
    position->count = kept;
}

bool mr_position_is_future(const struct mr_position *position, int64_t wall)
{
    return mr_position_newest(position).time / MR_MICROSECONDS > wall + CLOCK_SKEW;
}

bool mr_position_only_counts(const struct mr_position *position)
{
    return position->count > 0 && position->last[0].time == 0;
}

bool mr_position_is_usable(const struct mr_position *position, int64_t wall)
{
    return position->count > 0 && !mr_position_is_future(position, wall);
}

static bool reaches(const struct mr_position *position, const struct mr_version *version)
{
    const struct mr_version *own = find(position, version->origin);

    return own != NULL && mr_version_compare(own, version) >= 0;
}

bool mr_position_reaches(const struct mr_position *position, const struct mr_position *other)
{
    for (size_t i = 0; i < other->count; i++)
        if (!reaches(position, &other->last[i]))
            return false;
    return true;
}

bool mr_position_is_half_copy(const struct mr_position *position, const struct mr_position *all)
{
    for (size_t i = 0; position->count == 1 && position->generation == 0 && i < all->count; i++)
        if (all->last[i].origin != position->last[0].origin &&
            all->last[i].time < position->last[0].time)
            return true;
    return false;
}

bool mr_position_equals(const struct mr_position *a, const struct mr_position *b)
{
    return mr_position_reaches(a, b) && mr_position_reaches(b, a);
}

/* A timestamp may be a second later than the change's own date. */
static bool may_have_made(const struct mr_version *last, const struct mr_version *version)
{
    return last->time >= version->time - MR_MICROSECONDS;
}

bool mr_position_has(const struct mr_position *position, const struct mr_version *version,
                     const struct mr_position *all)
{
    /* Entries that slapadd loaded may have an origin that no position names. */
    if (version->origin != MR_ANY_ORIGIN)
        return reaches(position, version) ||
               (find(all, version->origin) == NULL && find(position, version->origin) == NULL &&
                version->time < mr_position_newest(position).time);
    for (const struct mr_version *last = all->last; last < all->last + all->count; last++) {
        const struct mr_version *own = find(position, last->origin);

        if (may_have_made(last, version) && !reaches(position, last) &&
            (own == NULL || own->time <= version->time))
            return false;
    }
    return true;
}

struct mr_version mr_position_trace(const struct mr_position *position,
                                    const struct mr_version *version)
{
    struct mr_version traced = *version;
    int origins = 0;

    for (const struct mr_version *last = position->last;
         version->origin == MR_ANY_ORIGIN && last < position->last + position->count; last++) {
        if (!may_have_made(last, version))
            continue;
        origins++;
        traced = last->time <= version->time
                     ? *last
                     : (struct mr_version){last->origin, .time = version->time};
    }
    return origins == 1 ? traced : *version;
}

struct mr_version mr_position_newest(const struct mr_position *position)
{
    struct mr_version newest = {0};

    for (size_t i = 0; i < position->count; i++)
        if (mr_version_compare(&position->last[i], &newest) > 0)
            newest = position->last[i];
    return newest;
}

static int64_t hexadecimal(const char *digits, size_t count)
{
    char copy[8] = "";

    memcpy(copy, digits, count);
    return strtoll(copy, NULL, 16);
}

bool mr_parse_csn(const char *text, size_t length, struct mr_version *version)
{
    char whole[] = "YYYYmmddHHMMSSZ";
    int64_t seconds;
    int64_t fraction;

    if (length != CSN_LENGTH || strspn(text, "0123456789abcdefABCDEFZ.#") < CSN_LENGTH)
        return false;
    memcpy(whole, text, CSN_FRACTION - 1);
    if (!mr_parse_generalized_time(whole, strlen(whole), &seconds) ||
        !mr_parse_integer(text + CSN_FRACTION, 6, &fraction))
        return false;
    *version = (struct mr_version){
        .origin = (uint64_t)(hexadecimal(text + CSN_FOURTH_DIGIT, 1) << 12 |
                             hexadecimal(text + CSN_ORIGIN, 3)),
        .time = seconds * MR_MICROSECONDS + fraction,
        .count = hexadecimal(text + CSN_COUNT, 6),
    };
    return true;
}

void mr_position_format(struct mr_text *out, const struct mr_position *position)
{
    for (size_t i = 0; i < position->count; i++) {
        const struct mr_version *v = &position->last[i];
        const struct mr_time_text time = mr_format_iso_time(v->time / MR_MICROSECONDS);
        const char *t = time.text;

        mr_text_add(out, i > 0 ? ";" : "");
        if (v->time == 0)
            mr_text_printf(out, "%" PRIx64 ":%" PRId64, v->origin, v->count);
        else
            mr_text_printf(out,
                           "%.4s%.2s%.2s%.2s%.2s%.2s.%06" PRId64 "Z#%06" PRIx64 "#%03" PRIx64
                           "#%" PRIx64 "00000",
                           t, t + 5, t + 8, t + 11, t + 14, t + 17, v->time % MR_MICROSECONDS,
                           (uint64_t)v->count, v->origin & 0xFFF, v->origin >> 12);
    }
}

void mr_position_parse(struct mr_position *position, const char *text)
{
    position->known = true;
    position->generation = position->count = 0;
    while (*text != '\0') {
        size_t length = strcspn(text, ";");
        size_t origin = strcspn(text, ":;");
        struct mr_version version = {.origin = strtoull(text, NULL, 16)};

        if (origin < length
                ? mr_parse_integer(text + origin + 1, length - origin - 1, &version.count)
                : mr_parse_csn(text, length, &version))
            mr_position_add(position, &version);
        text += length + (text[length] == ';');
    }
}
