/* Drives the daemon's state machine through random faults, and checks what docs/security.md
 * promises. Usage: simulation [FIRST_SEED COUNT]    or    simulation SEED, which tells that run's
 * story. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/simulation/host.h"

/* In milliseconds. */
enum {
    STORM = 400000,
    CALM = 200000,
    /* For a revocation on any server that answers: three heartbeats to notice that server, a poll
     * if it does not push or reads are being retried, and the reads themselves. */
    BOUND = 3 * HEARTBEAT + POLL + 20000,
    /* For one that the followed server pushes. */
    PUSHED_BOUND = 12000,
    SLOWEST = 1500, /* that an event takes to arrive */
    SEEDS_IN_CI = 2000,
};

struct run {
    struct host host;
    struct world world;
    const char *broken;
    int64_t on_since[ENTRIES];
    int64_t steady_since[SERVERS]; /* it has been followed, and has pushed, since then */
};

/* How often the runs met what they are meant to test. */
static struct {
    int64_t revocations, switches, pins, restores, clock_steps, not_ok;
} met;

static void fail(struct run *run, const char *promise, int entry)
{
    note(&run->world, "BROKEN for u%d: %s", entry, promise);
    run->broken = run->broken != NULL ? run->broken : promise;
}

/* Whether restores have taken a change from every server. Where a wrong clock has made positions
 * useless, one is enough: nothing then tells its restore from a later change. */
static bool is_lost(const struct world *world, int change)
{
    return world->log[change].was_lost ||
           (world->log[change].was_rolled_back && world->clock_steps > 0);
}

/* Whether every server that has both changes shows the first. */
static bool supersedes(const struct world *world, int change, int other)
{
    const struct change *a = &world->log[change];
    const struct change *b = &world->log[other];

    return a->uuid != b->uuid ? a->uuid > b->uuid : b->deed != DELETE && change > other;
}

/* Whether someone has turned the user on again, on any server. */
static bool is_superseded(const struct world *world, int revocation)
{
    for (int i = 0; i < world->changes; i++)
        if (world->log[i].entry == world->log[revocation].entry &&
            (world->log[i].deed == UNLOCK || world->log[i].deed == CREATE) &&
            supersedes(world, i, revocation))
            return true;
    return false;
}

/* A user comes back only by a later change than the one that revoked them. Under a witness, the
 * server that revoked them must at least have let them back. */
static void check_publication(struct host *host)
{
    struct run *run = (struct run *)host;

    for (int i = 0; i < ENTRIES; i++) {
        const struct row *old = &host->cache.rows[i];
        const struct row *new = &host->draft.rows[i];
        bool was_on = old->present && old->on;
        bool is_on = new->present &&new->on;

        if (was_on != is_on)
            note(&run->world, "  published: u%d is %s by change %d", i, is_on ? "on" : "off",
                 new->status);
        run->on_since[i] = was_on ? run->on_since[i] : run->world.now;
        met.revocations += was_on && !is_on;
        met.pins += new->pinned && !old->pinned;
        if (host->cache.exists && !was_on && is_on &&
            !supersedes(&run->world, new->status, old->status) &&
            !is_lost(&run->world, old->status) &&
            !(old->pinned && (old->by_witness || run->world.clock_steps > 0) &&
              is_superseded(&run->world, old->status)))
            fail(run, "no revocation is undone by older data", i);
    }
    met.switches += host->cache.source != host->draft.source;
}

static bool has_future_position(const struct server *server)
{
    for (int i = 0; i < ORIGINS; i++)
        if (server->data.last[i].time > (START_OF_TIME + 3600) * MR_MICROSECONDS)
            return true;
    return false;
}

/* Since when a server has had a revocation that the cache lacks, and has answered; or MR_NEVER. A
 * cache whose user is on by a later change does not lack it. */
static int64_t lacks_since(const struct run *run, int number, int entry)
{
    const struct server *server = &run->world.servers[number];
    const struct entry *theirs = &server->data.entries[entry];
    const struct row *row = &run->host.cache.rows[entry];

    if (!server->up || admits(theirs) || !row->present || !row->on)
        return MR_NEVER;
    /* A missing entry has no version, so with no position either, nothing tells it from one that
     * has yet to arrive. Only its event can. */
    if (!theirs->present && has_future_position(server))
        return MR_NEVER;
    /* It deleted a namesake of its own, and has yet to hear of this entry. */
    if (!theirs->present && !server->data.has[row->history.uuid - 1])
        return MR_NEVER;
    /* With neither a position nor the entry's version to show it, the change looks like lag. */
    if (run->world.log[theirs->status].unseen && theirs->change != theirs->status)
        return MR_NEVER;
    if (is_superseded(&run->world, theirs->status))
        return MR_NEVER;

    int64_t had_since = mr_later(server->had_since[theirs->status],
                                 theirs->present ? 0 : server->had_since[row->history.uuid - 1]);

    return mr_later(mr_later(had_since, server->calm_since), run->on_since[entry]);
}

static void check_now(struct run *run)
{
    const struct host *host = &run->host;
    const struct mr_machine *m = &host->machine;
    int64_t now = run->world.now;
    bool ok = mr_machine_condition(m) == MR_IN_STEP;

    met.not_ok += !ok;
    for (int number = 0; number < SERVERS; number++) {
        if (m->followed != &host->servers[number] || host->feeds[number].state != OPEN ||
            !host->cache.exists)
            run->steady_since[number] = now;
        for (int entry = 0; entry < ENTRIES; entry++) {
            int64_t since = lacks_since(run, number, entry);
            int64_t workable = run->world.disk_full ? now : host->calm_since;

            if (since == MR_NEVER)
                continue;
            if (now - mr_later(since, workable) > BOUND)
                fail(run, "a revocation that any reachable server has is applied within the bound",
                     entry);
            if (since > mr_later(run->steady_since[number], workable + POLL) &&
                since > run->world.servers[number].calm_since && now - since > PUSHED_BOUND)
                fail(run, "a revocation that the followed server pushes waits for nothing else",
                     entry);
            if (ok && now - mr_later(since, m->started_at) > BOUND)
                fail(run, "status is never ok outside the bound", entry);
            if (m->followed == &host->servers[number] && run->world.restores == 0 &&
                !host->cache.rows[entry].pinned && host->confirmed > since + SLOWEST &&
                run->steady_since[number] < since)
                fail(run, "the cache is not confirmed while a change is owed", entry);
        }
    }
}

static void check_end(struct run *run)
{
    const struct host *host = &run->host;

    /* A wrong clock leaves changes that never replicate, and a warning that must stay. */
    if (run->world.clock_steps > 0)
        return;
    for (int i = 0; i < ENTRIES; i++) {
        const struct row *row = &host->cache.rows[i];

        if ((row->present && row->on) != admits(&run->world.servers[0].data.entries[i]) ||
            row->pinned)
            fail(run, "when faults end, the cache equals the directory", i);
    }
    if (mr_machine_condition(&host->machine) != MR_IN_STEP ||
        run->world.now - host->confirmed > 2 * POLL)
        fail(run, "when faults end, status is ok and the cache is fresh", -1);
}

static void upset(struct run *run, bool with_restores, bool with_clocks)
{
    struct world *world = &run->world;

    switch (roll(world, 12)) {
    case 0:
        note(world, "the daemon is killed, and starts again");
        start_host(&run->host);
        break;
    case 1:
        world->disk_full = !world->disk_full;
        run->host.calm_since = world->now;
        note(world, "the disk %s", world->disk_full ? "fills" : "has room");
        break;
    default:
        upset_a_server(world, with_restores, with_clocks);
    }
}

static const char *simulate(uint64_t seed, bool verbose)
{
    static struct run run;
    struct world *world = &run.world;

    create_world(world, seed);
    world->verbose = verbose;
    world->pushed = host_hears;
    world->context = &run.host;
    run.host.world = world;
    run.host.cache = (struct cache){0};
    run.host.confirmed = MR_LONG_AGO;
    run.host.publishing = check_publication;
    run.broken = NULL;
    memset(run.on_since, 0, sizeof run.on_since);
    start_host(&run.host);

    /* Some runs have long quiet spells, in which a bound can pass; others are all haste. */
    int64_t fault_every = 2000 << roll(world, 6);
    int64_t write_every = 1000 << roll(world, 5);
    bool with_restores = roll(world, 3) == 0;
    bool with_clocks = roll(world, 4) == 0;
    int64_t fault_at = roll(world, fault_every), write_at = 0, replicate_at = 0, host_at = 0;

    while (run.broken == NULL && world->now < STORM + CALM) {
        if (world->now >= fault_at && fault_at == STORM) {
            run.host.calm_since = world->disk_full ? world->now : run.host.calm_since;
            end_faults(world);
            fault_at = write_at = MR_NEVER;
        } else if (world->now >= fault_at) {
            upset(&run, with_restores, with_clocks);
            fault_at = mr_earlier(
                STORM, world->now + roll(world, roll(world, 4) == 0 ? 100 : 2 * fault_every));
        }
        if (world->now >= write_at) {
            write_something(world);
            write_at = world->now + roll(world, roll(world, 4) == 0 ? 100 : 2 * write_every);
        }
        if (world->now >= replicate_at) {
            replicate(world, world->now >= STORM);
            replicate_at = world->now + roll(world, 6000);
        }
        host_at = run_host(&run.host);
        check_now(&run);
        world->now = mr_later(world->now + 1, mr_earlier(mr_earlier(fault_at, write_at),
                                                         mr_earlier(replicate_at, host_at)));
    }
    if (run.broken == NULL)
        check_end(&run);
    met.restores += world->restores;
    met.clock_steps += world->clock_steps;
    return run.broken;
}

int main(int argc, char **argv)
{
    uint64_t first = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;
    uint64_t count = argc > 2 ? strtoull(argv[2], NULL, 10) : argc > 1 ? 1 : SEEDS_IN_CI;
    int failures = 0;

    for (uint64_t seed = first; seed < first + count && failures < 10; seed++) {
        const char *broken = simulate(seed, argc == 2);

        if (broken != NULL)
            printf("# seed %" PRIu64 " breaks \"%s\"; to replay it: %s %" PRIu64 "\n", seed, broken,
                   argv[0], seed);
        failures += broken != NULL;
    }
    printf("# %" PRId64 " revocations, %" PRId64 " pins, %" PRId64 " switches of server, %" PRId64
           " restores, %" PRId64 " clock steps\n",
           met.revocations, met.pins, met.switches, met.restores, met.clock_steps);
    failures += count >= SEEDS_IN_CI && (met.pins == 0 || met.switches == 0 || met.restores == 0 ||
                                         met.clock_steps == 0 || met.not_ok == 0);
    printf("1..1\n%s 1 %" PRIu64 " simulated runs keep every promise\n",
           failures == 0 ? "ok" : "not ok", count);
    return failures > 0;
}
