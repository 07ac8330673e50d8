#include "admin/commands/import_terms.h"

#include <string.h>

#include "admin/commands/grants.h"
#include "admin/commands/memberships.h"
#include "admin/plan/plan.h"
#include "admin/plan/read.h"
#include "lib/base/times.h"

static bool read_date(const struct mr_import *import, const char *const *cells,
                      enum mr_roster_column column, int64_t *time)
{
    static const char *const problems[] = {
        [MR_DATE_BAD] = "is not a date such as 2027-01-31",
        [MR_DATE_AMBIGUOUS] = "can be read in two ways; add --date-order dmy or --date-order mdy",
        [MR_DATE_SHORT_YEAR] = "has a year of two digits; save the dates with four",
    };
    const char *text = cells[column];

    if (text == NULL)
        return true;

    enum mr_date_result result = (column == MR_ROSTER_LAST_DAY ? mr_parse_day : mr_parse_date)(
        text, strlen(text), import->order, time);

    return result == MR_DATE_OK || mr_refuse(import->run, "\"%s\" %s", text, problems[result]);
}

bool mr_import_read_term(const struct mr_import *import, const char *const *cells,
                         struct mr_term *term, bool *is_endless)
{
    const int64_t year_10000 = INT64_C(253402300800);
    enum mr_roster_column end = cells[MR_ROSTER_LAST_DAY] ? MR_ROSTER_LAST_DAY : MR_ROSTER_UNTIL;
    struct mr_run *run = import->run;

    *term = (struct mr_term){MR_ALWAYS, MR_NEVER};
    *is_endless = cells[end] != NULL && mr_ascii_equal(cells[end], "never");
    if (cells[MR_ROSTER_LAST_DAY] != NULL && cells[MR_ROSTER_UNTIL] != NULL)
        return mr_refuse(run, "the row has both until and a last day; keep one");
    if (!read_date(import, cells, MR_ROSTER_FROM, &term->start) ||
        (!*is_endless && !read_date(import, cells, end, &term->end)))
        return false;
    /* Databases write 9999-12-31 for never, and LDAP has no day after it. */
    if (end == MR_ROSTER_LAST_DAY && term->end < year_10000 - MR_DAY)
        term->end += MR_DAY;
    if (term->end <= term->start)
        return mr_refuse(run, "%s is not after %s", cells[end], cells[MR_ROSTER_FROM]);
    return (cells[MR_ROSTER_FROM] == NULL && cells[end] == NULL) ||
           cells[MR_ROSTER_MEMBERSHIP] != NULL || cells[MR_ROSTER_TYPE] != NULL ||
           mr_refuse(run, "the row has a date, but no membership or type that it is for");
}

/* 0 if it has none. */
static int64_t count_of(const struct mr_item *item, const char *attribute)
{
    const char *text = mr_entry_first(&item->entry, attribute);
    int64_t count;

    return text != NULL && mr_parse_integer(text, strlen(text), &count) && count > 0 &&
                   count <= INT32_MAX
               ? count
               : 0;
}

/* An empty cell must not become a term without end where the type has a usual one. */
bool mr_import_usual_end(struct mr_run *run, const struct mr_item *type, struct mr_term *term)
{
    int64_t months = count_of(type, "mrTermMonths");

    if (term->end != MR_NEVER || months == 0)
        return true;
    if (term->start == MR_ALWAYS)
        return mr_refuse(run, "%s has a term, so give from or until", mr_title(run, type));
    term->end = mr_add_months(term->start, months);
    return true;
}

static struct mr_term dates_of(const struct mr_item *item)
{
    struct mr_term term = {MR_ALWAYS, MR_NEVER};

    mr_item_time(item, "mrStart", &term.start);
    mr_item_time(item, "mrEnd", &term.end);
    return term;
}

static int64_t end_of_grace(const struct mr_item *item)
{
    return mr_time_add(dates_of(item).end, count_of(item, "mrGraceDays") * MR_DAY);
}

/* A gap of one day is nearly always a last day that was read as until. */
static bool check_gap(struct mr_run *run, const struct mr_item *holder, int64_t end, int64_t start)
{
    if (start <= run->now || start <= end || start > mr_time_add(end, MR_DAY) ||
        mr_given(run, MR_OPT_FORCE) != NULL)
        return true;
    return mr_refuse(run,
                     "%s would have a gap of one day: a term ends as %s begins, and the next "
                     "starts on %s. If that date is the last day, import the file that has it "
                     "with --column until=last-day; if the gap is meant, add --force",
                     mr_title(run, holder), mr_format_time(end).text, mr_format_time(start).text);
}

bool mr_import_give(struct mr_run *run, struct mr_item *type, struct mr_item *holder,
                    struct mr_term term)
{
    /* A holder has one assignment for a type, so next year's term has to extend this year's. */
    for (size_t i = 0; term.start > run->now && i < holder->listed_by.count; i++) {
        const struct mr_item *held = holder->listed_by.items[i];
        struct mr_term old = dates_of(held);

        if (!mr_has(held, "objectClass", "mrAssignment") || !mr_is_listed(type, held) ||
            mr_entry_first(&held->entry, "mrScope") != NULL || old.start > run->now ||
            old.end <= run->now)
            continue;
        if (!check_gap(run, holder, old.end, term.start))
            return false;
        if (old.end >= term.start)
            term.start = old.start;
        else
            mr_note(run, "%s loses %s until the new term starts, on %s", mr_title(run, holder),
                    mr_title(run, type), mr_format_time(term.start).text);
    }
    return mr_give(run, type, holder, term, &(struct mr_strings){0});
}

static bool is_membership_of(const struct mr_item *item, const struct mr_item *type)
{
    return item->kind == MR_MEMBERSHIP && mr_is_listed(type, item);
}

bool mr_is_unstated(const struct mr_mention *holder, const struct mr_item *membership,
                    const struct mr_item *type)
{
    for (const struct mr_stated_term *stated = holder->terms; stated; stated = stated->next)
        if (stated->membership == membership)
            return false;
    return is_membership_of(membership, type);
}

/* Its dates cannot change for one holder or type alone. */
static bool is_shared(struct mr_run *run, const struct mr_item *membership)
{
    return mr_entry_get(&membership->entry, "member")->count != 1 ||
           mr_membership_types(run, membership).count != 1;
}

bool mr_import_outlasts(const struct mr_run *run, const struct mr_item *membership, int64_t end)
{
    return !mr_is_switched_off(membership) &&
           (end > run->now ? dates_of(membership).end : end_of_grace(membership)) > end;
}

bool mr_import_end_term(struct mr_run *run, struct mr_item *membership, int64_t end)
{
    struct mr_term term = dates_of(membership);

    if (is_shared(run, membership)) {
        mr_note(run, "%s is not ended, since it has other holders or types",
                mr_title(run, membership));
        return false;
    }
    if (term.start >= end) {
        mr_plan_status(run, membership, "inactive");
        return true;
    }

    struct mr_ldap_change *change = mr_plan(
        run, MR_MODIFY, membership,
        mr_format(run, "end %s on %s", mr_title(run, membership), mr_format_time(end).text));

    if (term.end > end)
        mr_plan_value(run, change, "mrEnd", mr_ldap_time(run, end));
    if (end <= run->now)
        mr_plan_value(run, change, "mrGraceDays", NULL);
    return true;
}

/* An empty from fits any start; and an empty end any end, unless the row says "never". */
static struct mr_item *find_same(const struct mr_mention *holder,
                                 const struct mr_stated_term *stated)
{
    const struct mr_items *groups = &holder->item->listed_by;
    const char *const *cells = stated->row->cells;
    bool any_end = stated->term.end == MR_NEVER && cells[MR_ROSTER_UNTIL] == NULL &&
                   cells[MR_ROSTER_LAST_DAY] == NULL;

    for (size_t i = 0; i < groups->count; i++) {
        struct mr_term term = dates_of(groups->items[i]);

        if (is_membership_of(groups->items[i], stated->type) &&
            (stated->term.start == MR_ALWAYS || stated->term.start == term.start) &&
            (any_end || stated->term.end == term.end))
            return groups->items[i];
    }
    return NULL;
}

/* A term with the same start is the same term, whose end has changed. */
static struct mr_item *correct(struct mr_run *run, const struct mr_mention *holder,
                               const struct mr_stated_term *stated)
{
    const struct mr_items *groups = &holder->item->listed_by;
    int64_t grace = count_of(stated->type, "mrTermGraceDays");
    int64_t end = stated->term.end;

    for (size_t i = 0; i < groups->count; i++) {
        struct mr_item *old = groups->items[i];

        if (!mr_is_unstated(holder, old, stated->type) || is_shared(run, old) ||
            dates_of(old).start != stated->term.start)
            continue;

        struct mr_ldap_change *change =
            mr_plan(run, MR_MODIFY, old,
                    mr_format(run, "change the end of %s to %s", mr_title(run, old),
                              end == MR_NEVER ? "never" : mr_format_time(end).text));

        mr_plan_value(run, change, "mrEnd", mr_ldap_time(run, end));
        if (grace > 0 && end != MR_NEVER && mr_entry_first(&old->entry, "mrGraceDays") == NULL)
            mr_plan_value(run, change, "mrGraceDays", mr_format(run, "%d", (int)grace));
        return old;
    }
    return NULL;
}

/* A second term beside one that an administrator has switched off would undo that. */
static bool spares_switched_off(struct mr_run *run, const struct mr_item *holder,
                                const struct mr_stated_term *stated)
{
    for (size_t i = 0; mr_given(run, MR_OPT_FORCE) == NULL && i < holder->listed_by.count; i++) {
        const struct mr_item *old = holder->listed_by.items[i];
        struct mr_term was = dates_of(old);

        if (is_membership_of(old, stated->type) && mr_is_switched_off(old) && was.end > run->now &&
            stated->term.end > run->now && stated->term.start < was.end &&
            was.start < stated->term.end)
            return mr_refuse(run,
                             "the term overlaps %s, which is switched off; add --force to give it",
                             mr_title(run, old));
    }
    return true;
}

static bool plan_term(struct mr_run *run, const struct mr_mention *holder,
                      struct mr_stated_term *stated)
{
    if ((stated->membership = find_same(holder, stated)) != NULL)
        return true;
    if (stated->is_doubtful && stated->term.end > run->now && mr_given(run, MR_OPT_FORCE) == NULL)
        return mr_refuse(run,
                         "the row is inactive, but would give %s a term; state that on a row of "
                         "its own, or add --force",
                         mr_title(run, holder->item));
    if ((stated->membership = correct(run, holder, stated)) != NULL)
        return true;
    if (!spares_switched_off(run, holder->item, stated) ||
        !mr_membership_import(run, stated->type, holder->item, stated->term))
        return false;
    stated->membership = find_same(holder, stated);
    return true;
}

/* Whether some membership of the holder is on at that time. */
static bool is_covered(const struct mr_item *holder, const struct mr_item *type, int64_t time)
{
    for (size_t i = 0; i < holder->listed_by.count; i++) {
        const struct mr_item *held = holder->listed_by.items[i];

        if (held->kind == MR_MEMBERSHIP && (type == NULL || mr_is_listed(type, held)) &&
            !mr_is_switched_off(held) && dates_of(held).start <= time && time < end_of_grace(held))
            return true;
    }
    return false;
}

/* Compares a term that is new or changed with the holder's others. */
static bool check_neighbours(struct mr_run *run, const struct mr_item *holder,
                             const struct mr_stated_term *stated)
{
    const struct mr_item *own = stated->membership;
    struct mr_term term = dates_of(own);

    for (size_t i = 0; i < holder->listed_by.count; i++) {
        const struct mr_item *other = holder->listed_by.items[i];
        const struct mr_item *type = mr_is_listed(stated->type, other) ? stated->type : NULL;
        struct mr_term theirs = dates_of(other);

        if (other == own || other->kind != MR_MEMBERSHIP || mr_is_switched_off(other))
            continue;
        if ((!is_covered(holder, type, end_of_grace(other)) &&
             !check_gap(run, holder, end_of_grace(other), term.start)) ||
            (!is_covered(holder, type, end_of_grace(own)) &&
             !check_gap(run, holder, end_of_grace(own), theirs.start)))
            return false;
        if (type != NULL && own->stored.dn == NULL && term.start < theirs.end &&
            theirs.start < term.end && theirs.end > run->now)
            mr_note(run, "%s:%zu: the term overlaps %s, and may be a duplicate", run->operand,
                    stated->row->line, mr_title(run, other));
    }
    return true;
}

/* Says so once, at the first term that stops one day short of a month's end. */
static void note_last_day(struct mr_import *import, const struct mr_stated_term *stated)
{
    struct mr_run *run = import->run;
    int64_t end = stated->term.end;

    if (import->doubts_until || stated->row->cells[MR_ROSTER_UNTIL] == NULL || end <= run->now ||
        end == MR_NEVER ||
        strcmp(mr_format_iso_time(end + MR_DAY).text + strlen("2027-01-"), "01T00:00:00Z") != 0)
        return;
    import->doubts_until = true;
    mr_note(run,
            "%s:%zu: the term ends as %s begins; if that is its last day, import the file with "
            "--column until=last-day",
            run->operand, stated->row->line, mr_format_time(end).text);
}

/* A lapsed row gives no term that would be on. If it is the holder's own, it ends any that is. */
static bool is_void(const struct mr_run *run, const struct mr_stated_term *stated)
{
    int64_t grace = count_of(stated->type, "mrTermGraceDays") * MR_DAY;

    return stated->lapsed && mr_time_add(stated->term.end, grace) > run->now;
}

static void end_lapsed(struct mr_run *run, const struct mr_mention *holder,
                       const struct mr_item *type)
{
    const struct mr_items *groups = &holder->item->listed_by;

    for (size_t i = 0; i < groups->count; i++)
        if (mr_is_unstated(holder, groups->items[i], type) &&
            mr_import_outlasts(run, groups->items[i], run->now))
            mr_import_end_term(run, groups->items[i], run->now);
}

void mr_import_terms(struct mr_import *import, const struct mr_mention *holder)
{
    struct mr_run *run = import->run;
    struct mr_stated_term *stated;

    /* Those that are there as stated come first, so that no other row takes one to correct. */
    for (stated = holder->terms; stated != NULL; stated = stated->next)
        stated->membership = is_void(run, stated) ? NULL : find_same(holder, stated);
    for (int doubtful = 0; doubtful <= 1; doubtful++)
        for (stated = holder->terms; stated != NULL; stated = stated->next)
            if (stated->is_doubtful == doubtful && stated->membership == NULL &&
                !is_void(run, stated) && !plan_term(run, holder, stated))
                mr_import_blame(run, stated->row);
    for (stated = holder->terms; stated != NULL; stated = stated->next) {
        const struct mr_item *membership = stated->membership;

        if (stated->lapsed && holder->lapsed)
            end_lapsed(run, holder, stated->type);
        if (membership == NULL || stated->lapsed)
            continue;
        if (mr_is_switched_off(membership))
            mr_note(run, "%s stays switched off", mr_title(run, membership));
        else if (membership->changed && !check_neighbours(run, holder->item, stated))
            mr_import_blame(run, stated->row);
        if (stated->row->status == MR_ROW_ACTIVE && end_of_grace(membership) <= run->now)
            mr_note(run, "%s:%zu: the row is active, but its term ended on %s", run->operand,
                    stated->row->line, mr_format_time(dates_of(membership).end).text);
        note_last_day(import, stated);
    }
}
