#include "syncd/rebuild.h"

#include <string.h>
#include <time.h>

#include "lib/base/times.h"
#include "lib/cache/problems.h"
#include "store/compare.h"
#include "syncd/sync/comparison.h"

static bool check_size(struct mr_cache *old, const int64_t counts[MR_KINDS], struct mr_error *error)
{
    int64_t before[MR_KINDS] = {0};

    if (!mr_count_kinds(old, before))
        memset(before, 0, sizeof before);
    return mr_check_shrink(true, before, counts, error) &&
           mr_check_shrink(false, before, counts, error);
}

static bool is_published(const char *path, struct mr_store *store)
{
    struct mr_differences differences = {0};
    struct mr_store old;

    mr_store_open_published(&old, path);
    mr_store_compare(&old, store, &differences);

    bool same = !differences.other && differences.nodes.count == 0;

    mr_store_close(&old);
    mr_map_free(&differences.nodes);
    return same;
}

bool mr_rebuild(struct mr_publisher *publisher, struct mr_rebuilding *job, struct mr_error *error)
{
    int64_t began = time(NULL);
    int64_t counts[MR_KINDS];
    struct mr_error ignored = {0};
    struct mr_cache old;
    struct mr_store store = {0};
    /* An old cache that cannot be read is simply replaced. */
    bool has_old = mr_cache_open(&old, publisher->path, MR_NEVER, &ignored);
    bool ok = mr_draft_begin(publisher, false, error);

    if (ok) {
        mr_store_create(&store, publisher->draft_path, has_old ? &old : NULL);
        mr_store_set_policy(&store, job->policy);
        mr_store_set_meta(&store, "changed", mr_format_iso_time(began).text);
    }
    ok = ok && job->fill(&store, job->context, error) && mr_store_finish(&store, error) &&
         (job->accept_shrink || check_size(&old, store.counts, error));

    bool same = ok && is_published(publisher->path, &store) && mr_adopt_cache(publisher) &&
                mr_confirm(publisher, began);

    memcpy(counts, store.counts, sizeof counts);
    mr_store_close(&store);
    mr_cache_close(&old);
    if (ok && !same && (ok = mr_draft_publish(publisher, began, error))) {
        mr_log_published(publisher->path, counts);
        mr_log_problems(publisher->path);
    }
    mr_draft_discard(publisher);
    return ok;
}
