/* How often the runs met what they are meant to test. */
#ifndef MR_TESTS_SIMULATION_TALLY_H
#define MR_TESTS_SIMULATION_TALLY_H

#include <stdbool.h>

enum occurrence {
    REVOCATIONS,
    GRANTS,
    PINS,
    SWITCHES,
    RESTORES,
    COPIES,
    CHANGES_OF_URI,
    WRONG_CLOCKS,
    LOST_DRAFTS,
    SINGLE_RUNS,
    QUIET_SPELLS,
    OCCURRENCES
};

void count(enum occurrence occurrence);
/* Returns whether each occurred. */
bool print_tally(void);

#endif
