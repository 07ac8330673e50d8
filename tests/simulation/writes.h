/* What administrators do to the directory. */
#ifndef MR_TESTS_SIMULATION_WRITES_H
#define MR_TESTS_SIMULATION_WRITES_H

#include <stdint.h>

void plan_writes(void);
/* Makes the writes that are due. Returns when the next is. */
int64_t run_writes(void);

#endif
