#include "lib/cache/checksum.h"

#include <endian.h>
#include <string.h>

enum {
    HEADER_CHANGE_COUNTER = 24, /* offsets in SQLite's file header */
    HEADER_VALID_FOR = 92,
    COUNTER_SIZE = 4,
    SEALED_COUNTERS =
        MR_PAGE_SIZE - MR_CHECKSUM_SIZE, /* in the first page: those two when sealed */
    SUM = MR_PAGE_SIZE - 8,
    LANES = 4,
};

/* Each step can be undone, so a change to any one word always changes the result. */
static uint64_t mix(uint64_t state, uint64_t word)
{
    state = (state ^ word) * UINT64_C(0x9E3779B97F4A7C15);
    return state ^ state >> 29;
}

static uint64_t word_at(const unsigned char *page, size_t offset)
{
    uint64_t word;

    memcpy(&word, page + offset, sizeof word);
    return le64toh(word);
}

static uint64_t sum_of(const unsigned char *page, int64_t number)
{
    uint64_t a = 1, b = 2, c = 3, d = (uint64_t)number;
    size_t at = 0;

    for (; at + LANES * sizeof a <= SUM; at += LANES * sizeof a) {
        a = mix(a, word_at(page, at));
        b = mix(b, word_at(page, at + 8));
        c = mix(c, word_at(page, at + 16));
        d = mix(d, word_at(page, at + 24));
    }
    for (; at < SUM; at += sizeof a)
        a = mix(a, word_at(page, at));
    return mix(mix(mix(a, b), c), d);
}

/* SQLite raises both of its counters when it writes. One bit that flips changes one of the four. */
bool mr_has_checksums(const unsigned char *first_page)
{
    return memcmp(first_page + HEADER_CHANGE_COUNTER, first_page + SEALED_COUNTERS, COUNTER_SIZE) ==
               0 ||
           memcmp(first_page + HEADER_VALID_FOR, first_page + SEALED_COUNTERS + COUNTER_SIZE,
                  COUNTER_SIZE) == 0;
}

bool mr_checksum_is_right(const unsigned char *page, int64_t number)
{
    return word_at(page, SUM) == sum_of(page, number);
}

bool mr_set_checksum(unsigned char *page, int64_t number)
{
    if (number == 0) {
        memcpy(page + SEALED_COUNTERS, page + HEADER_CHANGE_COUNTER, COUNTER_SIZE);
        memcpy(page + SEALED_COUNTERS + COUNTER_SIZE, page + HEADER_VALID_FOR, COUNTER_SIZE);
    }
    if (mr_checksum_is_right(page, number))
        return false;

    uint64_t sum = htole64(sum_of(page, number));

    memcpy(page + SUM, &sum, sizeof sum);
    return true;
}
