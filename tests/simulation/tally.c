#include "tests/simulation/tally.h"

#include <stdio.h>

static long counts[OCCURRENCES];

void count(enum occurrence occurrence)
{
    counts[occurrence]++;
}

bool print_tally(void)
{
    static const char *const names[OCCURRENCES] = {"publications that revoke",
                                                   "publications that grant",
                                                   "publications with pins",
                                                   "switches of server",
                                                   "restores",
                                                   "copies",
                                                   "changes of uri",
                                                   "wrong clocks",
                                                   "lost drafts",
                                                   "single runs",
                                                   "quiet spells"};
    bool all = true;

    for (int i = 0; i < OCCURRENCES; i++) {
        printf("# %9ld %s\n", counts[i], names[i]);
        all &= counts[i] > 0;
    }
    return all;
}
