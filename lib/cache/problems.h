/* What is wrong with the directory's data, as far as a cache shows it. */
#ifndef MR_CACHE_PROBLEMS_H
#define MR_CACHE_PROBLEMS_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/cache/reader.h"
#include "lib/policy/graph.h"

struct mr_problem {
    const char *code; /* a fixed word, as in "duplicate_name" */
    bool is_error;    /* it changes who is admitted; otherwise something is only being ignored */
    const char *dn;   /* the entry to correct */
    const char *text; /* neither this nor the DN is escaped */
};

typedef void mr_problem_visitor(const struct mr_problem *problem, void *context);

/* Visits every problem that the cache shows by itself, errors first. Failures are reported through
 * the cache. lib/unix/account_problems.h adds those of Unix accounts. */
bool mr_directory_problems(struct mr_cache *cache, mr_problem_visitor *visit, void *context);
/* How many entries there are of each kind. A node that stands for members in doubt is none. */
bool mr_count_kinds(struct mr_cache *cache, int64_t counts[MR_KINDS]);

#endif
