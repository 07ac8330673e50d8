/* The histories and pins of syncd/sync/proof.h, as notes in the cache. */
#ifndef MR_SYNCD_DAEMON_HISTORY_H
#define MR_SYNCD_DAEMON_HISTORY_H

#include "store/notes.h"
#include "syncd/daemon/daemon.h"
#include "syncd/sync/proof.h"

/* An empty note gives a history that is not known. *gone_at is in seconds since 1970. */
struct mr_history mr_history_of(const struct mr_value *note, int64_t wall, int64_t *gone_at);
struct mr_history mr_history_get(struct mr_store *store, const char *key, int64_t wall);
/* The note is found by the digest of the entry's key. */
void mr_history_set(struct mr_store *store, int64_t digest, const struct mr_history *history,
                    int64_t gone_at);

struct mr_stored_pin {
    struct mr_pin pin;
    int64_t since; /* in seconds since 1970 */
    const char *dn;
};

void mr_pin_get(const struct mr_daemon *daemon, struct mr_store *store, struct mr_arena *arena,
                const char *key, struct mr_stored_pin *stored);
/* Where there is one already, `stored` is that one, extended. */
void mr_pin_set(const struct mr_daemon *daemon, struct mr_store *store, const char *key,
                const char *dn, const struct mr_stored_pin *stored);
void mr_pin_drop(struct mr_store *store, const char *key);

/* The DNs that are pinned. It tells the machine how many there are; with `names`, it also has the
 * machine review each. */
struct mr_strings mr_pins_review(struct mr_daemon *daemon, struct mr_store *store,
                                 struct mr_arena *arena, bool names);

#endif
