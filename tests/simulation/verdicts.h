/* What the real evaluator says of every login under every rule, as a mask with a bit for each pair.
 */
#ifndef MR_TESTS_SIMULATION_VERDICTS_H
#define MR_TESTS_SIMULATION_VERDICTS_H

#include "lib/cache/reader.h"
#include "tests/simulation/entries.h"

enum {
    RULES = 10,
    VERDICTS = LOGINS * RULES,
};

static inline uint64_t verdicts_on(int login)
{
    return ((UINT64_C(1) << RULES) - 1) << RULES * login;
}

void parse_rules(void);
/* As in "ann under role=staff". It lasts until the next call. */
const char *verdict_text(int verdict);
/* The groups that a verdict's rule names, as a mask. */
unsigned groups_named_in(int verdict);

uint64_t admitted_by_entries(const struct entry entries[OBJECTS]);
/* It also counts the users and the groups. */
uint64_t admitted_by_cache(struct mr_cache *cache, int64_t counts[MR_KINDS]);

#endif
