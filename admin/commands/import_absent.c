#include "admin/commands/import_absent.h"

#include <stdlib.h>
#include <string.h>

#include "admin/commands/import_status.h"
#include "admin/commands/import_terms.h"
#include "admin/commands/people.h"
#include "admin/plan/plan.h"
#include "admin/plan/preview.h"
#include "admin/plan/read.h"
#include "lib/base/times.h"

enum {
    NAMES_SHOWN = 20,
    /* It is suspicious if over half of the active leave, or if more than both of these lose
     * anything. */
    ORDINARY_LOSS = 5,
    ORDINARY_PERCENT = 10
};

struct absence {
    struct mr_import *import;
    struct mr_run *run;
    struct mr_preview before; /* with all that the rows do, and nothing ended */
    bool has_people, has_companies;
    bool *is_needed;       /* by item: a company of someone who stays */
    bool *loses;           /* by item: it loses a type or a term */
    struct mr_items types; /* those that the file speaks of */
    struct mr_strings people, companies, kept, holdings;
};

static bool is_staff(struct absence *a, const struct mr_item *item)
{
    return mr_preview_level_of(&a->before, item) >= MR_STAFF;
}

static bool is_covered(const struct absence *a, const struct mr_item *user)
{
    return user->kind == MR_USER && user->stored.dn != NULL &&
           (a->import->company == NULL || mr_works_at(user, a->import->company));
}

static void switch_off(struct absence *a, struct mr_item *item, struct mr_strings *names)
{
    size_t planned = a->run->change_count;

    mr_strings_add(&a->run->arena, names, item->name);
    if (!a->import->sync)
        return;
    mr_plan_status(a->run, item, MR_STATUS_ABSENT);
    /* Not even for a moment may they hold what the file gives their company. */
    mr_plan_first(a->run, planned);
}

static void lose(struct absence *a, const struct mr_item *holder, const char *what)
{
    a->loses[holder->index] = true;
    mr_strings_add(&a->run->arena, &a->holdings, what);
}

/* Whether it is an assignment that gives the type, with no scope, and is not over. */
static bool assigns(const struct absence *a, const struct mr_item *item, const struct mr_item *type)
{
    int64_t end = MR_NEVER;

    mr_item_time(item, "mrEnd", &end);
    return mr_has(item, "objectClass", "mrAssignment") && mr_is_listed(type, item) &&
           mr_entry_first(&item->entry, "mrScope") == NULL && end > a->run->now;
}

static void end_type(struct absence *a, struct mr_item *holder, struct mr_item *type)
{
    bool holds = mr_is_listed(type, holder);

    for (size_t i = holder->listed_by.count; i-- > 0;) {
        struct mr_item *assignment = holder->listed_by.items[i];

        if (!assigns(a, assignment, type))
            continue;
        holds = true;
        if (!a->import->sync)
            continue;
        if (mr_entry_get(&assignment->entry, "member")->count > 1) {
            mr_plan_unlink(a->run, assignment, holder);
        } else {
            mr_plan_forget(a->run, assignment);
            mr_plan(a->run, MR_DELETE, assignment,
                    mr_format(a->run, "delete %s", mr_title(a->run, assignment)));
        }
    }
    if (!holds)
        return;
    lose(a, holder, mr_format(a->run, "%s of %s", type->name, holder->name));
    if (a->import->sync)
        mr_plan_unlink(a->run, type, holder);
}

/* When a holder's other terms of this type should end: with the last that the file states, or
 * else when the first of another type starts, so that next year's file leaves this year alone. */
static int64_t limit_of(const struct absence *a, const struct mr_mention *holder,
                        const struct mr_item *type)
{
    int64_t last_end = MR_ALWAYS, first_start = MR_NEVER;

    for (const struct mr_stated_term *stated = holder->terms; stated; stated = stated->next) {
        if (stated->membership != NULL && stated->type == type && stated->term.end > last_end)
            last_end = stated->term.end;
        if (stated->membership != NULL && stated->term.start < first_start)
            first_start = stated->term.start;
    }

    int64_t limit = last_end != MR_ALWAYS ? last_end : first_start != MR_NEVER ? first_start : 0;

    return limit > a->run->now ? limit : a->run->now;
}

static void end_terms(struct absence *a, const struct mr_mention *holder,
                      const struct mr_item *type)
{
    const struct mr_items *groups = &holder->item->listed_by;
    int64_t limit = limit_of(a, holder, type);

    for (size_t i = 0; i < groups->count; i++) {
        struct mr_item *membership = groups->items[i];

        if (!mr_is_unstated(holder, membership, type) ||
            !mr_import_outlasts(a->run, membership, limit) ||
            (a->import->sync && !mr_import_end_term(a->run, membership, limit)))
            continue;
        lose(a, holder->item,
             limit > a->run->now
                 ? mr_format(a->run, "the part after %s of %s", mr_format_time(limit).text,
                             mr_title(a->run, membership))
                 : mr_title(a->run, membership));
    }
}

/* Whether the file would state this holder's memberships, if it had some. */
static bool states_terms_of(const struct absence *a, const struct mr_mention *holder)
{
    const struct mr_roster *roster = &a->import->roster;
    bool is_personal = roster->export != NULL && roster->export->personal_memberships;

    if (!roster->has[MR_ROSTER_MEMBERSHIP])
        return false;
    if (holder->item->kind == MR_COMPANY)
        return !is_personal || holder->on || holder->lapsed;
    return is_personal || (holder->row->cells[MR_ROSTER_COMPANY] == NULL && !a->import->company);
}

static void end_holdings(struct absence *a, struct mr_item *item)
{
    const struct mr_mention *mention = mr_mention_of(a->import, item);
    /* A company's types are stated only by a row of its own. */
    bool states_types = a->import->roster.has[MR_ROSTER_TYPE] &&
                        (item->kind == MR_USER || (mention != NULL && mention->on));

    for (size_t i = 0; i < a->types.count; i++) {
        struct mr_item *type = a->types.items[i];

        if (states_types && (mention == NULL || !mr_items_have(&mention->types, type)) &&
            (type->kind == MR_CONTACT_TYPE || mr_mention_of(a->import, type)->on))
            end_type(a, item, type);
        if (mention != NULL && states_terms_of(a, mention))
            end_terms(a, mention, type);
    }
}

/* Any other type may be a ban, or a post that the office gives by hand. */
static void find_types(struct absence *a)
{
    for (size_t i = 0; !mr_is_listing(a->import) && i < a->before.count; i++) {
        struct mr_item *type = a->run->items.items[i];

        if ((type->kind == MR_CONTACT_TYPE ||
             (type->kind == MR_TYPE && mr_mention_of(a->import, type) != NULL)) &&
            !is_staff(a, type))
            mr_items_add(a->run, &a->types, type);
    }
}

static void review_user(struct absence *a, struct mr_item *user)
{
    bool is_named = mr_mention_of(a->import, user) != NULL;
    bool is_absent = !is_named && a->has_people && is_covered(a, user) &&
                     !mr_is_switched_off(user) &&
                     /* A listing leaves out the inactive, unless it is asked for all. */
                     (!mr_is_listing(a->import) || mr_preview_is_active(&a->before, user));
    bool is_spared = !is_named && (user == a->run->caller || is_staff(a, user) ||
                                   mr_entry_first(&user->entry, "mail") == NULL);

    if (is_absent && is_spared)
        mr_strings_add(&a->run->arena, &a->kept, user->name);
    else if (is_absent)
        switch_off(a, user, &a->people);
    if (is_named || is_spared)
        for (const struct mr_link *up = mr_preview_node(&a->before, user)->up; up; up = up->next)
            a->is_needed[up->node->index] = true;
    /* The status tells of a run that was interrupted, too. */
    if (is_covered(a, user) && user != a->run->caller &&
        (is_named || (!is_spared && (is_absent || mr_has(user, "mrStatus", MR_STATUS_ABSENT)))))
        end_holdings(a, user);
}

static void review_company(struct absence *a, struct mr_item *company)
{
    if (mr_mention_of(a->import, company) != NULL)
        end_holdings(a, company);
    else if (a->has_companies && !mr_is_switched_off(company) && !a->is_needed[company->index] &&
             !is_staff(a, company))
        switch_off(a, company, &a->companies);
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void tell(struct absence *a, const char *preface, const char *ending,
                 const struct mr_strings *names)
{
    struct mr_run *run = a->run;
    bool in_full = a->import->sync || mr_given(run, MR_OPT_DRY_RUN) || mr_given(run, MR_OPT_JSON);

    if (names->count == 0)
        return;
    qsort(names->items, names->count, sizeof *names->items, by_text);
    if (!a->import->sync || ending == NULL)
        mr_note(run, "%s: %s", preface,
                mr_join_names(run, names, in_full ? SIZE_MAX : NAMES_SHOWN));
    for (size_t i = 0; a->import->sync && ending != NULL && i < names->count; i++)
        mr_strings_add(&run->arena, &run->losses, mr_format(run, "%s %s", ending, names->items[i]));
}

/* Those whom --sync locks out need no --force, unless they are too many. */
static bool check_loss(struct absence *a)
{
    struct mr_run *run = a->run;
    struct mr_preview after;
    size_t active = 0, leavers = 0, losers = 0;

    mr_preview_init(&after, run, true);
    for (size_t i = 0; i < a->before.count; i++) {
        struct mr_item *user = run->items.items[i];

        if (!is_covered(a, user) || !mr_preview_is_active(&a->before, user))
            continue;
        user->is_leaving = !mr_preview_is_active(&after, user) && !is_staff(a, user);
        active++;
        leavers += user->is_leaving;
        losers += user->is_leaving || a->loses[i];
    }
    mr_preview_free(&after);
    if (mr_given(run, MR_OPT_FORCE) != NULL ||
        (2 * leavers <= active &&
         (losers <= ORDINARY_LOSS || 100 * losers <= ORDINARY_PERCENT * active)))
        return true;
    run->problems = run->losses;
    return mr_refuse(run,
                     "--sync would take access or a type from %zu of %zu active people, so nothing "
                     "was written; is the file whole? If it is, add --force",
                     losers, active);
}

bool mr_import_absent(struct mr_import *import)
{
    struct mr_run *run = import->run;
    const bool *has = import->roster.has;
    struct absence a = {.import = import, .run = run};

    a.has_people = has[MR_ROSTER_USER] || has[MR_ROSTER_MAIL] || has[MR_ROSTER_PRINCIPAL_NAME];
    a.has_companies = has[MR_ROSTER_COMPANY] && import->company == NULL;
    if (mr_is_listing(import)) {
        a.has_people = a.has_companies = false;
        for (size_t i = 0; i < import->count; i++)
            a.has_people |= import->mentions[i]->item->kind == MR_USER;
    }
    if (!mr_preview_filters(run))
        return false;
    mr_preview_init(&a.before, run, true);
    a.is_needed = mr_must(mr_arena_array(&run->arena, a.before.count + 1, sizeof(bool)));
    a.loses = mr_must(mr_arena_array(&run->arena, a.before.count + 1, sizeof(bool)));
    find_types(&a);
    for (size_t i = 0; i < a.before.count; i++)
        if (run->items.items[i]->kind == MR_USER)
            review_user(&a, run->items.items[i]);
    for (size_t i = 0; i < a.before.count; i++)
        if (run->items.items[i]->kind == MR_COMPANY && run->items.items[i]->stored.dn != NULL)
            review_company(&a, run->items.items[i]);
    tell(&a, "people absent from the file", "switch off user", &a.people);
    tell(&a, "companies absent from the file", "switch off company", &a.companies);
    tell(&a, "no longer in the file", "end", &a.holdings);
    if (!import->sync && a.people.count + a.companies.count + a.holdings.count > 0)
        mr_note(run, "all that stays as it is; --sync ends it");
    tell(&a, "absent too, but kept even by --sync, as staff or for having no address", NULL,
         &a.kept);

    bool ok = !import->sync || check_loss(&a);

    mr_preview_free(&a.before);
    return ok;
}
