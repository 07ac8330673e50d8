/* import: a roster into one plan. Every row is checked, and one bad row stops them all. */
#include <string.h>

#include "admin/commands/commands.h"
#include "admin/commands/import_absent.h"
#include "admin/commands/import_alike.h"
#include "admin/commands/import_file.h"
#include "admin/commands/import_rows.h"
#include "admin/commands/import_status.h"
#include "admin/commands/import_terms.h"
#include "admin/plan/read.h"

static bool check_rows(const struct mr_import *import)
{
    struct mr_run *run = import->run;
    const struct mr_roster *roster = &import->roster;
    size_t passed_over = 0;

    for (const struct mr_roster_row *row = roster->rows; row < roster->rows + roster->count;
         row++) {
        passed_over += row->never_joined;
        if (row->problem != NULL)
            mr_strings_add(&run->arena, &run->problems,
                           mr_format(run, "%s:%zu: %s", run->operand, row->line, row->problem));
    }
    if (run->problems.count > 0 || run->connection->lost)
        return mr_refuse(run, "%zu of %zu rows have problems, so nothing was written",
                         run->problems.count, roster->count);
    mr_note(run, "%zu %s read", roster->count, roster->count == 1 ? "row was" : "rows were");
    if (mr_is_listing(import))
        mr_note(run, "a listing gives no types or terms, and changes no names");
    if (passed_over > 0)
        mr_note(run, "rows of applicants and other non-members, which add nobody: %zu",
                passed_over);
    return true;
}

static bool plan_import(struct mr_import *import)
{
    mr_import_rows(import);
    if (!mr_is_listing(import)) {
        for (size_t i = 0; i < import->count; i++)
            mr_import_terms(import, import->mentions[i]);
        mr_import_compare(import);
    }
    if (!check_rows(import))
        return false;
    mr_import_statuses(import);
    return mr_import_absent(import);
}

bool mr_import(struct mr_run *run)
{
    const char *order = mr_given(run, MR_OPT_DATE_ORDER);
    const char *company = mr_given(run, MR_OPT_COMPANY);
    struct mr_import import = {.run = run, .sync = mr_given(run, MR_OPT_SYNC) != NULL};

    if (order != NULL && strcmp(order, "dmy") != 0 && strcmp(order, "mdy") != 0)
        return mr_refuse(run, "--date-order: \"%s\" is neither dmy nor mdy", order);
    if (order != NULL)
        import.order = order[0] == 'd' ? MR_DAY_FIRST : MR_MONTH_FIRST;

    bool ok = (company == NULL || mr_find(run, MR_KIND(MR_COMPANY), company, &import.company)) &&
              mr_import_read(run, &import.roster) && mr_read_users(run, "") && plan_import(&import);

    mr_map_free(&import.places);
    mr_map_free(&import.logins);
    return ok;
}
