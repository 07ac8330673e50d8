/* What a server answers to each step of a read, as syncd/source/ would report it. */
#ifndef MR_TESTS_SIMULATION_SEARCHES_H
#define MR_TESTS_SIMULATION_SEARCHES_H

#include "tests/simulation/reads.h"

/* These two read one more item or entry, and return whether the stage has no more. */
bool search_item(struct read *read);
bool search_class(struct read *read);

void begin_full_read(struct read *read);
void end_full_read(struct read *read, bool lost);
void tell_batch(const struct read *read, bool spoilt);

#endif
