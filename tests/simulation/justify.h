/* Whether the cache may still admit someone, given what one server has shown.
 *
 * For each object the cache may heed that server's due word, any later one of its words, or another
 * server's word that has a change which the due word lacks. An admission is justified if some
 * choice among those admits. This holds for each server in turn, so less access wins. */
#ifndef MR_TESTS_SIMULATION_JUSTIFY_H
#define MR_TESTS_SIMULATION_JUSTIFY_H

#include "tests/simulation/world.h"

/* Returns the admissions that are not justified. `*excuse` is the one that was last needed, or 0,
 * and is set anew. */
uint64_t unjustified(const struct server *server, uint64_t admitted, unsigned *excuse);

#endif
