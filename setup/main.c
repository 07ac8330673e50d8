/* memberroles-setup: plans every change, shows who would get in, and only then changes the host. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/host/program.h"
#include "directory/ldap/connection.h"
#include "output/print.h"
#include "setup/apply.h"
#include "setup/configure.h"
#include "setup/guard.h"
#include "setup/preview.h"
#include "setup/record.h"

#define LOCK "/run/memberroles-setup.lock"
/* In memory, since it contains the password; and always the same, so that the next run clears away
 * what an interrupted one left. */
#define SCRATCH "/run/memberroles-setup"

enum {
    EXIT_BY_HAND = 3
};

static bool clear_scratch(struct mr_error *error)
{
    return mr_run_program(MR_ARGUMENTS("rm", "-rf", SCRATCH), NULL, error) == 0;
}

/* The lock lasts until the process ends. */
static bool take_turn(struct mr_error *error)
{
    if (geteuid() != 0)
        return mr_fail(error, "run this as root");

    int lock = open(LOCK, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

    return (lock >= 0 && flock(lock, LOCK_EX) == 0) || mr_fail_errno(error, "cannot lock " LOCK);
}

static bool make_plan(struct mr_host_plan *plan, struct mr_setup_request *request,
                      struct mr_error *error)
{
    const char *cache = NULL;

    if (request->undo)
        return mr_plan_undo(plan, error);
    return mr_plan_configuration(plan, request, &cache, error) &&
           mr_plan_guard(plan, request, error) && mr_preview_guard(plan, request, cache, error) &&
           mr_plan_record(plan, error);
}

static bool run(struct mr_host_plan *plan, struct mr_setup_request *request, struct mr_error *error)
{
    struct mr_transition transition;

    if (!make_plan(plan, request, error) || !mr_plan_transition(plan, request, &transition, error))
        return false;
    if (plan->arena.failed)
        return mr_fail_memory(error);
    if (!mr_has_work(plan, &transition)) {
        mr_print("Nothing to change.");
        return true;
    }
    mr_print("%s", "");
    if (!mr_plan_print(plan, request->dry_run, error))
        return false;
    mr_print_transition(plan, &transition);
    (void)fflush(stdout);
    if (request->dry_run)
        return true;
    if ((!request->undo && !mr_request_confirm(request, error)) ||
        !mr_apply_to_host(plan, request, &transition, error))
        return false;
    mr_print("%s", request->undo ? "Undone."
                                 : "Done. Keep this shell open until a new login has worked; "
                                   "memberroles-setup --undo goes back.");
    return true;
}

static int report(const struct mr_host_plan *plan)
{
    if (plan->by_hand.count > 0)
        mr_print("The host is NOT guarded until you do the following, since it is not laid out as "
                 "Debian is:");
    for (size_t i = 0; i < plan->by_hand.count; i++)
        mr_print("  %s", plan->by_hand.items[i]);
    return plan->by_hand.count > 0 ? EXIT_BY_HAND : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    struct mr_setup_request request = {0};
    struct mr_host_plan plan = {.scratch = SCRATCH};
    struct mr_error error = {0};
    int status = mr_request_parse(&request, argc, argv);

    mr_ldap_setup();
    umask(022);
    if (status == MR_SETUP_GO_ON) {
        bool has_turn = take_turn(&error);
        bool ok = has_turn && (request.undo || mr_request_complete(&request, &error)) &&
                  clear_scratch(&error) &&
                  (mkdir(SCRATCH, 0700) == 0 || mr_fail_errno(&error, "cannot make " SCRATCH)) &&
                  run(&plan, &request, &error);

        status = ok ? report(&plan) : EXIT_FAILURE;
        (void)fflush(stdout);
        if (!ok)
            mr_complain("%s", error.text);
        if (has_turn)
            clear_scratch(&error);
    }
    mr_arena_free(&plan.arena);
    mr_request_free(&request);
    return status;
}
