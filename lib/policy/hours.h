/* Logon hours: the half hours of the week, in UTC, during which a user is on. They are written as
 * a text with a 1 or a 0 for each, from Sunday at midnight. */
#ifndef MR_POLICY_HOURS_H
#define MR_POLICY_HOURS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    MR_HALF_HOURS = 7 * 48
};

/* False for NULL. */
bool mr_are_hours(const char *text);

/* For these two, hours may be NULL, which allows every time. */
bool mr_hours_allow(const char *hours, int64_t time);
/* The next time at which the answer changes, or MR_NEVER. */
int64_t mr_hours_next_turn(const char *hours, int64_t time);

#endif
