#include "lib/policy/hours.h"

#include <string.h>

#include "lib/base/times.h"

#define HALF_HOUR INT64_C(1800)
#define WEEK (7 * MR_DAY)
/* 1970 began on a Thursday. */
#define SUNDAY_TO_EPOCH (4 * MR_DAY)

static int64_t second_of_week(int64_t time)
{
    return (time % WEEK + WEEK + SUNDAY_TO_EPOCH) % WEEK;
}

bool mr_are_hours(const char *text)
{
    return text != NULL && strspn(text, "01") == MR_HALF_HOURS && text[MR_HALF_HOURS] == '\0';
}

bool mr_hours_allow(const char *hours, int64_t time)
{
    return hours == NULL || hours[second_of_week(time) / HALF_HOUR] == '1';
}

int64_t mr_hours_next_turn(const char *hours, int64_t time)
{
    int64_t second = second_of_week(time);
    int64_t present = second / HALF_HOUR;

    for (int64_t later = present + 1; hours != NULL && later < present + MR_HALF_HOURS; later++)
        if (hours[later % MR_HALF_HOURS] != hours[present])
            return mr_time_add(time, later * HALF_HOUR - second);
    return MR_NEVER;
}
