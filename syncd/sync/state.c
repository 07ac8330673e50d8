#include "syncd/sync/state.h"

enum {
    FIRST_DELAY = 200,
    LONGEST_DELAY = 30000,
    SETTLE_TIME = 100, /* for a server's overlays to finish, before a full read looks */
};

bool mr_is_due(struct mr_machine *machine, int64_t at)
{
    if (at > machine->now)
        machine->wake_at = mr_earlier(machine->wake_at, at);
    return at <= machine->now;
}

int64_t mr_jitter(struct mr_machine *machine, int64_t delay)
{
    machine->random = machine->random * UINT64_C(6364136223846793005) + 1;
    return delay - (int64_t)((machine->random >> 33) % (uint64_t)(delay / 2 + 1));
}

int64_t mr_back_off(struct mr_machine *machine, int64_t *delay)
{
    *delay = mr_earlier(mr_later(2 * *delay, FIRST_DELAY),
                        mr_earlier(LONGEST_DELAY, machine->timing.poll));
    return machine->once ? MR_NEVER : machine->now + mr_jitter(machine, *delay);
}

void mr_open_gap(struct mr_machine *machine, struct mr_server *server, int64_t since)
{
    if (mr_gap_since(server) == MR_NEVER)
        server->gap_noticed = machine->now;
    server->gap_since = mr_earlier(server->gap_since, since);
    server->unswept = true;
    server->read_at = mr_earlier(server->read_at, machine->now + SETTLE_TIME);
}

void mr_owe_entry(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                  const struct mr_change *change)
{
    if (!mr_queue_add(&server->waiting[lane], change))
        mr_open_gap(machine, server, change->since);
}

void mr_move_changes(struct mr_machine *machine, struct mr_server *server, struct mr_queue *from,
                     struct mr_queue *to)
{
    int64_t since = mr_queue_since(from);

    if (since != MR_NEVER && !mr_queue_move(from, to, SIZE_MAX, 0))
        mr_open_gap(machine, server, since);
}

int64_t mr_changes_since(const struct mr_server *server)
{
    int64_t since = MR_NEVER;

    for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_FULL_LANE; lane++) {
        since = mr_earlier(since, mr_queue_since(&server->waiting[lane]));
        since = mr_earlier(since, mr_queue_since(&server->reads[lane].changes));
    }
    return since;
}

int64_t mr_gap_since(const struct mr_server *server)
{
    const struct mr_read *read = &server->reads[MR_FULL_LANE];

    return mr_earlier(mr_earlier(server->gap_since, server->names_since),
                      read->running ? read->since : MR_NEVER);
}

int64_t mr_lag(const struct mr_server *server)
{
    return server->behind_since == MR_NEVER
               ? 0
               : mr_later(0, server->position_at - server->behind_since);
}
