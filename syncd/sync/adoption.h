/* Making a full read's file the draft. */
#ifndef MR_SYNCD_SYNC_ADOPTION_H
#define MR_SYNCD_SYNC_ADOPTION_H

#include "syncd/sync/comparison.h"

/* Entries that are pinned, or that were read after the read with this serial began, keep their rows
 * and notes. Returns whether the file may have given access. */
bool mr_adopt(struct mr_machine *machine, struct mr_comparison *file, uint64_t serial);

/* The keys of the entries that the server's reads after that one have brought. */
struct mr_strings mr_read_since(const struct mr_server *server, uint64_t serial,
                                struct mr_arena *arena);

#endif
