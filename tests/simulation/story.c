#include "tests/simulation/story.h"

#include <inttypes.h>
#include <stdio.h>

int64_t now;
bool telling;
const char *broken;
static uint64_t dice;

void begin_story(uint64_t seed, bool told)
{
    now = 0;
    telling = told;
    broken = NULL;
    dice = seed * UINT64_C(0xD1342543DE82EF95);
}

/* SplitMix64. */
int roll(int64_t limit)
{
    uint64_t z = dice += UINT64_C(0x9E3779B97F4A7C15);

    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return limit > 0 ? (int)((z ^ z >> 31) % (uint64_t)limit) : 0;
}

bool one_in(int count)
{
    return roll(count) == 0;
}

void print_line(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    printf("# %4" PRId64 ".%03" PRId64 " ", now / SECOND, now % SECOND);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

void break_promise(const char *promise)
{
    tell("BROKEN: %s", promise);
    broken = broken != NULL ? broken : promise;
}
