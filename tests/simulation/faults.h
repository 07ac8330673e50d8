/* What goes wrong, on the servers and on the host, and how it is mended in the end. */
#ifndef MR_TESTS_SIMULATION_FAULTS_H
#define MR_TESTS_SIMULATION_FAULTS_H

#include <stdint.h>

/* It also chooses the servers that are listed at first. */
void plan_faults(void);
/* Causes or mends what is due. Returns when the next is. */
int64_t run_faults(void);
/* Afterwards every listed server is healthy, and all have the same entries. */
void end_faults(void);

#endif
