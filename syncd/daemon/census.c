#include "syncd/daemon/census.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/cache/problems.h"
#include "syncd/daemon/process.h"

enum {
    PROBLEMS_LOGGED = 20
};

void mr_describe_counts(struct mr_text *out, const int64_t counts[MR_KINDS])
{
    for (enum mr_kind kind = MR_USER; kind < MR_KINDS; kind++)
        mr_text_format(out, "%s%" PRId64 " %s", kind == MR_USER ? "" : ", ", counts[kind],
                       counts[kind] == 1 ? mr_kind_name(kind) : mr_kind_plural(kind));
}

static void log_problem(const struct mr_problem *problem, void *context)
{
    int64_t *count = context;

    if (++*count <= PROBLEMS_LOGGED)
        mr_log(LOG_WARNING, "%.300s: %s", problem->dn, problem->text);
}

void mr_log_published(const char *path, const int64_t counts[MR_KINDS])
{
    struct mr_text text = {0};

    mr_describe_counts(&text, counts);
    mr_log(LOG_INFO, "published %s: %s", path, mr_text_string(&text));
    mr_text_free(&text);
}

void mr_log_problems(const char *path)
{
    struct mr_error error = {0};
    struct mr_cache cache;
    int64_t problems = 0;

    if (!mr_cache_open(&cache, path, MR_NEVER, &error) ||
        !mr_directory_problems(&cache, log_problem, &problems))
        mr_log(LOG_WARNING, "%s", error.text);
    if (problems > PROBLEMS_LOGGED)
        mr_log(LOG_WARNING, "%" PRId64 " more problems; `memberroles status` lists them",
               problems - PROBLEMS_LOGGED);
    cache.settled = false; /* so that its connection, with all that it has read, is not kept */
    mr_cache_close(&cache);
}

static void list_problems(struct mr_job *job, struct mr_worker *worker)
{
    (void)job;
    mr_log_problems(worker->config->cache_path);
}

static bool problems_listed(struct mr_job *job, struct mr_daemon *daemon)
{
    (void)job;
    daemon->chore_count--;
    return true;
}

void mr_announce(struct mr_daemon *daemon)
{
    struct mr_job *job = daemon->chore_count < 2 ? calloc(1, sizeof *job) : NULL;

    mr_log_published(daemon->publisher->path, daemon->counts);
    if (job == NULL)
        return;
    job->run = list_problems;
    job->finish = problems_listed;
    if (mr_worker_give(&daemon->chores, job))
        daemon->chore_count++;
    else
        mr_job_free(job);
}
