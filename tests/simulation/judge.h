/* The promises of docs/security.md, checked by the verdicts of the published cache. */
#ifndef MR_TESTS_SIMULATION_JUDGE_H
#define MR_TESTS_SIMULATION_JUDGE_H

#include "tests/simulation/history.h"

void begin_judging(void);
/* Breaks a promise, and tells the verdicts and the cache's rows. */
void accuse(uint64_t verdicts, const char *promise);
void judge_publication(void);
void judge_confirmation(int64_t confirmed);
void judge_single_run(void);
void judge_full_read(const struct server *server);
void judge_warning(const char *sentence);
/* Call it whenever anything has happened. */
void judge_moment(void);
/* NULL if the cache equals the directory, with no pins, and status is ok; or else what is amiss. */
const char *unsettled(void);

#endif
