/* Each server's feed. What a server sends on one arrives in order, after delays of its own. */
#ifndef MR_TESTS_SIMULATION_FEEDS_H
#define MR_TESTS_SIMULATION_FEEDS_H

#include "tests/simulation/world.h"

void start_feed(struct server *server);
void stop_feed(struct server *server);
void ping_feed(struct server *server);
/* Sends the event for an object that was written, and returns false if it fails to name it. */
bool push(struct server *server, int object, const struct entry *before);

/* Gives the machine the events that have arrived, and returns whether there were any. */
bool run_feeds(void);
int64_t next_on_feeds(void);
/* Since when the server has pushed every event, or MR_NEVER. */
int64_t pushing_since(const struct server *server);

#endif
