/* What a pin does: its row admits nobody whom one of its words refuses, and its servers are asked
 * again until they agree. */
#ifndef MR_SYNCD_SYNC_PINNED_H
#define MR_SYNCD_SYNC_PINNED_H

#include "syncd/sync/pins.h"

/* Restricts the row by one word. Servers that disagree may do so for long, so nothing is spared.
 * Returns whether the word has changed, to follow a move of an entry that it names. */
bool mr_restrict_by_word(struct mr_machine *machine, struct mr_word *word, struct mr_arena *arena);
/* By each word in its pin, but for one server's if that is not NULL. */
void mr_restrict_by_pin(struct mr_machine *machine, const char *key,
                        const struct mr_server *except);
/* Owes a read of the entry on each healthy server, but for one if that is not NULL. */
void mr_ask_about_pin(struct mr_machine *machine, const struct mr_pin *pin,
                      const struct mr_server *except, unsigned why);
/* Counts the pins; and if asked, owes the reads that could end them. */
void mr_review_pins(struct mr_machine *machine, struct mr_store *store, bool read_again);
struct mr_strings mr_pinned_keys(struct mr_store *store, struct mr_arena *arena);

#endif
