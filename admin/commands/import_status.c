#include "admin/commands/import_status.h"

#include "admin/commands/people.h"
#include "admin/plan/plan.h"
#include "admin/plan/read.h"

/* NULL for on. With `lapsed = registered`, it is enough that the terms have ended. */
static const char *status_wanted(const struct mr_run *run, const struct mr_mention *subject)
{
    if (subject->off)
        return "inactive";
    return subject->lapsed && !subject->on && !run->layout->config->policy.lapsed_stay_registered
               ? MR_STATUS_LAPSED
               : NULL;
}

/* A roster lifts only what a roster has set, and never what an administrator has. */
static void plan_status(struct mr_import *import, const struct mr_mention *subject)
{
    struct mr_run *run = import->run;
    struct mr_item *item = subject->item;
    const char *status = mr_entry_first(&item->entry, "mrStatus");
    const char *wanted = status_wanted(run, subject);
    bool is_on = status == NULL || mr_ascii_equal(status, "active");
    bool is_named = subject->on || item->kind == MR_COMPANY;
    size_t planned = run->change_count;

    if (mr_has(item, "mrStatus", MR_IMPORTING) && !mr_is_listing(import)) {
        if (subject->on || subject->lapsed || subject->off)
            mr_person_finish(run, &(struct mr_person){.status = wanted, .has_more = true}, item);
    } else if (wanted != NULL && (is_on || subject->off)) {
        mr_plan_status(run, item, wanted);
        /* Whoever is leaving must not hold, even for a moment, what some row gives. */
        if (item->stored.dn != NULL)
            mr_plan_first(run, planned);
    } else if (wanted == NULL && !is_on && is_named && !mr_is_listing(import)) {
        if (mr_has(item, "mrStatus", MR_STATUS_LAPSED)
                ? subject->is_current
                : mr_has(item, "mrStatus", MR_STATUS_ABSENT) && import->sync)
            mr_plan_status(run, item, NULL);
        else
            mr_note(run, "%s stays %s", mr_title(run, item), status);
    }
}

void mr_import_statuses(struct mr_import *import)
{
    for (size_t i = 0; i < import->count; i++) {
        const struct mr_mention *subject = import->mentions[i];

        if (subject->item->kind == MR_USER || subject->item->kind == MR_COMPANY)
            plan_status(import, subject);
    }
}
