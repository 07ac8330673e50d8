/* Runs the real machine and store against simulated servers, through random writes and faults, and
 * checks what docs/security.md promises.
 * Usage: simulation [FIRST_SEED COUNT]
 *        simulation SEED    tells that run's story
 *        simulation -       runs the seeds on standard input, until one fails */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/simulation/excuses.h"
#include "tests/simulation/faults.h"
#include "tests/simulation/host.h"
#include "tests/simulation/judge.h"
#include "tests/simulation/tally.h"
#include "tests/simulation/verdicts.h"
#include "tests/simulation/writes.h"

enum {
    USUAL_SEEDS = 250,
    MOST_FAILURES = 40,
    MOST_STEPS = 200000, /* in one phase of a run */
};

static void run_until(int64_t end, bool with_writes, bool with_faults)
{
    for (int steps = 0; broken == NULL && now < end; steps++) {
        int64_t next = with_faults ? mr_earlier(end, run_faults()) : end;

        if (with_writes)
            next = mr_earlier(next, run_writes());
        next = mr_earlier(next, run_servers());
        next = mr_earlier(next, run_daemon());
        judge_moment();
        now = mr_later(now + 1, next);
        if (steps == MOST_STEPS)
            break_promise("the daemon does not spin");
    }
}

static void settle(void)
{
    int64_t deadline = now + 2 * comparison_bound();

    do {
        run_until(now + 2 * HEARTBEAT, false, false);
        if (followed_server() != NULL && has_shrunk(followed_server()) &&
            !host.machine.accept_shrink)
            start_daemon(ACCEPT_SHRINK);
    } while (broken == NULL && unsettled() != NULL && now < deadline);
    if (broken == NULL && unsettled() != NULL)
        accuse(0, unsettled());
}

/* Servers with no position, or no feed, are read more often. */
static void stay_quiet(void)
{
    run_until(now + 30 * HEARTBEAT + position_bound(), false, false);

    int64_t full_reads = host.full_reads;
    int64_t batches = host.batches;

    tell("a quiet spell begins");
    count(QUIET_SPELLS);
    run_until(now + 2 * RECONCILE, false, false);
    if (host.full_reads - full_reads > 5 && !host.never_push && world.dialect != POSITIONLESS)
        break_promise("a quiet host makes one full read in half a reconcile_interval at most");
    if (host.batches - batches > (2 + world.count + 2 * has_overlay) * RECONCILE / HEARTBEAT + 12)
        break_promise("a quiet host only asks for positions");
    if (unsettled() != NULL)
        break_promise(unsettled());
}

/* The daemon refuses each read of a directory that has none. */
static bool has_users(void)
{
    EACH_SERVER(server)
    if (!server->retired && count_users(server) == 0)
        return false;
    return true;
}

/* Some runs have long spells with no writes, in which a bound can pass; others are all haste. */
static void simulate(uint64_t seed, bool told)
{
    static const char *const dialects[] = {"OpenLDAP", "389-ds", "Active Directory",
                                           "positionless"};

    begin_story(seed, told);
    create_world();
    create_host();
    plan_faults();
    plan_writes();
    tell("%d %s servers; refint %d, after %d ms; %s%s%s%s", world.count, dialects[world.dialect],
         world.refint, (int)world.refint_delay, host.never_push ? "polled" : "pushing",
         has_overlay ? ", overlay" : "", hides_uuids ? ", no UUIDs" : "",
         world.crowded ? ", crowded" : "");
    begin_judging();
    start_daemon(0);
    run_until(now + (100 * SECOND << roll(3)), true, true);
    if (one_in(2))
        run_until(now + (one_in(3) ? comparison_bound() : position_bound()) + POLL, false, false);
    if (one_in(3))
        run_until(now + 100 * SECOND, true, true);
    if (broken == NULL)
        end_faults();
    if (broken == NULL && has_users())
        settle();
    if (broken == NULL && has_users() && one_in(8))
        stay_quiet();
    destroy_host();
}

static bool simulate_input(void)
{
    char word[24];

    while (broken == NULL && scanf("%23s", word) == 1)
        simulate(strtoull(word, NULL, 10), false);
    return broken == NULL;
}

int main(int argc, char **argv)
{
    uint64_t first = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;
    uint64_t seeds = argc > 2 ? strtoull(argv[2], NULL, 10) : argc > 1 ? 1 : USUAL_SEEDS;
    int failures = 0;

    mr_sql_setup();
    name_entries();
    parse_rules();
    if (argc == 2 && strcmp(argv[1], "-") == 0)
        return !simulate_input();
    for (uint64_t seed = first; seed < first + seeds && failures < MOST_FAILURES; seed++) {
        simulate(seed, argc == 2);
        if (broken != NULL)
            printf("# seed %" PRIu64 " breaks \"%s\"\n", seed, broken);
        (void)fflush(stdout);
        failures += broken != NULL;
    }

    bool met = argc == 2 || print_tally() || seeds < USUAL_SEEDS;

    if (argc != 2)
        print_excuses();
    printf("1..2\n%s 1 %" PRIu64 " simulated runs keep every promise\n",
           failures == 0 ? "ok" : "not ok", seeds);
    printf("%s 2 they meet all that they are meant to\n", met ? "ok" : "not ok");
    return failures > 0 || !met;
}
