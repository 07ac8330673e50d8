/* What every read has in common: it begins, and it ends with the server's position or fails. */
#ifndef MR_SYNCD_SYNC_READS_H
#define MR_SYNCD_SYNC_READS_H

#include "syncd/sync/state.h"
#include "syncd/sync/word.h"

struct mr_read *mr_begin_read(struct mr_machine *machine, struct mr_server *server,
                              enum mr_lane lane);
/* `before` is the position that a new connection began with, or NULL. Returns whether what was read
 * counts; if not, the read is over. */
bool mr_end_read(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                 const struct mr_position *before, const struct mr_position *after);
void mr_fail_read(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane);

struct mr_evidence mr_evidence_of(const struct mr_machine *machine, const struct mr_server *server,
                                  const struct mr_position *before,
                                  const struct mr_position *after);
/* Notes that every change before `at`, when the server had this position, has now been named. */
void mr_set_checkpoint(struct mr_machine *machine, struct mr_server *server, int64_t at,
                       const struct mr_position *position);

#endif
