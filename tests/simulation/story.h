/* A run's clock, its dice and its story. One seed always gives the same run. */
#ifndef MR_TESTS_SIMULATION_STORY_H
#define MR_TESTS_SIMULATION_STORY_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/text.h"

#define START_OF_TIME INT64_C(1800000000) /* in seconds since 1970 */

enum {
    SECOND = 1000
};

extern int64_t now; /* milliseconds since the run began */
extern bool telling;
extern const char *broken; /* the first promise that the run broke */

void begin_story(uint64_t seed, bool told);
/* From 0 up to, but not including, the limit. */
int roll(int64_t limit);
bool one_in(int count);

void print_line(const char *format, ...) MR_PRINTF(1, 2);
#define tell(...) (telling ? print_line(__VA_ARGS__) : (void)0)
void break_promise(const char *promise);

static inline uint64_t bit(int number)
{
    return UINT64_C(1) << (unsigned)number % 64;
}

/* The lowest bit of a mask that has one. */
static inline int first_of(uint64_t mask)
{
    return __builtin_ctzll(mask);
}

#endif
