#include "admin/commands/import_rows.h"

#include <string.h>

#include "admin/commands/groups.h"
#include "admin/commands/import_terms.h"
#include "admin/commands/people.h"
#include "admin/import/names.h"
#include "admin/plan/preview.h"
#include "admin/plan/progress.h"
#include "admin/plan/read.h"
#include "directory/input/textfile.h"
#include "lib/base/times.h"

static bool plan_domains(struct mr_run *run, struct mr_ldap_change *change, const char *domains)
{
    struct mr_item *company = change->item;
    char *rest = mr_lower(run, domains);

    for (char *domain; (domain = strsep(&rest, ";,| \n")) != NULL;) {
        domain += *domain == '@';
        if (*domain == '\0' || mr_has(company, "mrAcceptedDomain", domain))
            continue;
        if (!mr_check_domain(run, domain))
            return false;
        /* A first domain would open the company to signups, which no roster asks for. */
        if (mr_entry_first(&company->entry, "mrAcceptedDomain") == NULL &&
            mr_entry_first(&company->entry, "mrSignup") == NULL)
            mr_plan_put(run, change, "mrSignup", "moderated");
        mr_plan_put(run, change, "mrAcceptedDomain", domain);
    }
    return true;
}

/* *company is NULL if the row has none, or names one that is not there. */
static bool find_company(const struct mr_import *import, const struct mr_roster_row *row,
                         struct mr_item **company)
{
    const char *name = row->cells[MR_ROSTER_COMPANY];

    *company = import->company;
    if (name != NULL && !mr_look_up(import->run, MR_KIND(MR_COMPANY), name, company))
        return false;
    return import->company == NULL || *company == import->company ||
           mr_refuse(import->run, "the row is of \"%s\", but --company is %s", name,
                     import->company->name);
}

/* Companies come before all people, whose addresses must suit the domains of every row. */
static bool plan_company(struct mr_import *import, struct mr_roster_row *row)
{
    struct mr_run *run = import->run;
    const char *name = row->cells[MR_ROSTER_COMPANY];
    const char *domains = row->cells[MR_ROSTER_DOMAINS];
    struct mr_ldap_change *change = NULL;
    struct mr_item *company;

    if (row->never_joined)
        return true;
    if (!find_company(import, row, &company))
        return false;
    if (company == NULL && name == NULL)
        return domains == NULL || mr_refuse(run, "the row has a domain, but no company");
    if (company == NULL && !mr_group_create(run, MR_COMPANY, name, &change))
        return false;
    mr_add_mention(import, company != NULL ? company : change->item, row);
    if (domains != NULL && change == NULL)
        change = mr_plan(run, MR_MODIFY, company,
                         mr_format(run, "add domains to %s", mr_title(run, company)));
    return domains == NULL || plan_domains(run, change, domains);
}

/* The next import finds the person by their address, and so keeps to the name. */
static bool derive_login(struct mr_import *import, const struct mr_roster_row *row,
                         struct mr_person *person)
{
    /* Accounts and privileged groups that some host has, even if this one has not. */
    static const char reserved[] =
        "root\ndaemon\nbin\nsys\nadm\nnobody\nsshd\nwwwdata\npostgres\n"
        "admin\nadministrator\nsudo\nwheel\nstaff\ndocker\nmail\nbackup\noperator";
    struct mr_run *run = import->run;

    for (size_t attempt = 0;; attempt++) {
        const char *login =
            mr_login_candidate(&run->arena, person->mail, person->full_name, attempt);
        struct mr_item *other;

        if (login == NULL)
            return mr_fail_memory(&run->error);
        if (!mr_is_spelling_of(login, reserved) && mr_check_login(run, login) &&
            mr_map_find(&import->logins, login, strlen(login)) == NULL &&
            mr_look_up(run, MR_KIND(MR_USER), login, &other) && other == NULL) {
            if (strcmp(login, mr_login_from(run, person->mail)) != 0)
                mr_note(run, "%s:%zu: %s gets the login name %s", run->operand, row->line,
                        person->mail, login);
            person->login = login;
            return true;
        }
    }
}

static bool plan_user(struct mr_import *import, const struct mr_roster_row *row,
                      struct mr_item *company, struct mr_item **user)
{
    struct mr_run *run = import->run;
    const char *const *cells = row->cells;
    struct mr_person person = {.login = cells[MR_ROSTER_USER],
                               .mail = cells[MR_ROSTER_MAIL],
                               .full_name = cells[MR_ROSTER_FULL_NAME],
                               .given_name = cells[MR_ROSTER_GIVEN_NAME],
                               .surname = cells[MR_ROSTER_SURNAME],
                               .company = company,
                               .has_more = true};

    if (person.full_name == NULL)
        person.full_name = person.surname != NULL ? person.surname : person.given_name;
    if (person.mail == NULL)
        return mr_refuse(run, "a person needs a mail address");
    if (!mr_check_address(run, person.mail) || !mr_look_up_mail(run, person.mail, user))
        return false;
    if (person.login != NULL)
        person.login = mr_lower(run, person.login);
    else if (*user != NULL)
        person.login = (*user)->name;
    else if (!derive_login(import, row, &person))
        return false;
    if (!mr_person_begin(run, &person, user))
        return false;

    const char *known_as = mr_entry_first(&(*user)->entry, "cn");

    if (cells[MR_ROSTER_FULL_NAME] != NULL && known_as != NULL &&
        !mr_has(*user, "cn", person.full_name) && !mr_is_called(*user, known_as))
        mr_note(run, "%s:%zu: \"%s\" has the address of %s, whose name stays \"%s\"", run->operand,
                row->line, person.full_name, (*user)->name, known_as);
    return true;
}

static bool names_person(const char *const *cells)
{
    return cells[MR_ROSTER_USER] != NULL || cells[MR_ROSTER_MAIL] != NULL ||
           cells[MR_ROSTER_FULL_NAME] != NULL || cells[MR_ROSTER_GIVEN_NAME] != NULL ||
           cells[MR_ROSTER_SURNAME] != NULL;
}

/* Finds whom a row is about, and creates nobody. */
static bool look_up_subject(struct mr_import *import, const struct mr_roster_row *row,
                            struct mr_item **item)
{
    const char *const *cells = row->cells;

    *item = NULL;
    if (cells[MR_ROSTER_DN] != NULL) {
        struct mr_item *at = mr_item_at(import->run, cells[MR_ROSTER_DN]);

        *item = mr_exists(at) ? at : NULL;
        return true;
    }
    if (cells[MR_ROSTER_USER] != NULL)
        return mr_look_up(import->run, MR_KIND(MR_USER), cells[MR_ROSTER_USER], item);
    if (cells[MR_ROSTER_MAIL] != NULL)
        return mr_look_up_mail(import->run, cells[MR_ROSTER_MAIL], item);
    return names_person(cells) || find_company(import, row, item);
}

static bool take_status(struct mr_run *run, struct mr_mention *subject, enum mr_row_status status)
{
    subject->on |= status <= MR_ROW_ACTIVE;
    subject->is_current |= status == MR_ROW_ACTIVE;
    subject->lapsed |= status == MR_ROW_LAPSED;
    subject->off |= status == MR_ROW_INACTIVE;
    return !(subject->on && subject->off) ||
           mr_refuse(run, "an earlier row gives %s another status", subject->item->name);
}

static bool plan_type(struct mr_import *import, struct mr_roster_row *row, struct mr_item *type,
                      struct mr_mention *holder, struct mr_term term)
{
    mr_add_mention(import, type, row)->on = true;
    if (row->status == MR_ROW_LAPSED)
        return true;
    mr_items_add(import->run, &holder->types, type);
    return mr_import_give(import->run, type, holder->item, term);
}

static bool plan_types(struct mr_import *import, struct mr_roster_row *row,
                       struct mr_mention *holder, struct mr_term term)
{
    struct mr_run *run = import->run;
    char *rest = mr_format(run, "%s", row->cells[MR_ROSTER_TYPE]);
    struct mr_item *type;

    /* The whole cell comes first, for a type with a separator in its name. */
    if (!mr_look_up(run, MR_TYPES, rest, &type))
        return false;
    if (type != NULL)
        return plan_type(import, row, type, holder, term);
    for (char *name; (name = strsep(&rest, ";,|\n")) != NULL;)
        if (*(name = mr_trim(name)) != '\0' &&
            (!mr_find(run, MR_TYPES, name, &type) || !plan_type(import, row, type, holder, term)))
            return false;
    return true;
}

/* Memberships are planned once all of a holder's rows are known. */
static bool state_term(struct mr_import *import, struct mr_roster_row *row,
                       struct mr_mention *holder, struct mr_term term, bool is_endless)
{
    struct mr_run *run = import->run;
    struct mr_stated_term *stated = mr_must(mr_arena_array(&run->arena, 1, sizeof *stated));
    struct mr_stated_term **last = &holder->terms;

    *stated = (struct mr_stated_term){row, .term = term, .lapsed = row->status == MR_ROW_LAPSED};
    stated->is_doubtful = row->status == MR_ROW_INACTIVE && holder->item->kind == MR_COMPANY &&
                          names_person(row->cells);
    if (!mr_find(run, MR_KIND(MR_TYPE), row->cells[MR_ROSTER_MEMBERSHIP], &stated->type) ||
        (!is_endless && !mr_import_usual_end(run, stated->type, &stated->term) && !stated->lapsed))
        return false;
    mr_add_mention(import, stated->type, row);
    holder->is_current |= !stated->lapsed && stated->term.end > run->now;
    while (*last != NULL)
        last = &(*last)->next;
    *last = stated;
    return true;
}

static bool plan_row(struct mr_import *import, struct mr_roster_row *row)
{
    struct mr_run *run = import->run;
    const struct mr_export *export = import->roster.export;
    struct mr_item *company, *item = NULL;
    struct mr_term term;
    bool is_endless;

    if (row->never_joined)
        return look_up_subject(import, row, &item) &&
               (item == NULL || take_status(run, mr_add_mention(import, item, row), row->status));
    if (!mr_import_read_term(import, row->cells, &term, &is_endless) ||
        !find_company(import, row, &company) ||
        (names_person(row->cells) && !plan_user(import, row, company, &item)))
        return false;
    if (item == NULL && (item = company) == NULL)
        return mr_refuse(run, "the row names no user and no company");

    struct mr_mention *subject = mr_add_mention(import, item, row);

    if (!take_status(run, subject, row->status))
        return false;
    if (row->cells[MR_ROSTER_MEMBERSHIP] != NULL) {
        bool is_personal = company == NULL || (export != NULL && export->personal_memberships);

        if (!state_term(import, row, is_personal ? subject : mr_add_mention(import, company, row),
                        term, is_endless))
            return false;
        subject->is_current |= !is_personal && row->status != MR_ROW_LAPSED && term.end > run->now;
        term = (struct mr_term){MR_ALWAYS, MR_NEVER};
    }
    return row->cells[MR_ROSTER_TYPE] == NULL || plan_types(import, row, subject, term);
}

/* A listing shows types, terms and statuses that follow from others. To give them directly would
 * make them outlast their cause, so all that it can do is switch off someone who is on. */
static bool plan_listed(struct mr_import *import, struct mr_preview *stored,
                        struct mr_roster_row *row)
{
    struct mr_run *run = import->run;
    struct mr_item *item;

    if (!look_up_subject(import, row, &item))
        return false;
    if (item == NULL)
        return mr_refuse(run, "the directory has no such entry, and a listing cannot add one, "
                              "since it does not say where rights come from");

    struct mr_mention *subject = mr_add_mention(import, item, row);

    if (row->status <= MR_ROW_ACTIVE || (item->kind != MR_USER && item->kind != MR_COMPANY) ||
        mr_preview_why_off(stored, run, item) != NULL)
        return true;
    subject->off |= row->status == MR_ROW_INACTIVE;
    return row->status == MR_ROW_INACTIVE ||
           mr_refuse(run, "in a listing, the only status that you can give is inactive");
}

void mr_import_rows(struct mr_import *import)
{
    struct mr_run *run = import->run;
    struct mr_roster_row *rows = import->roster.rows;
    size_t count = import->roster.count;
    struct mr_preview stored;

    if (mr_is_listing(import)) {
        mr_preview_init(&stored, run, false);
        for (size_t i = 0; i < count; i++)
            if (rows[i].problem == NULL && !plan_listed(import, &stored, &rows[i]))
                mr_import_blame(run, &rows[i]);
        mr_preview_free(&stored);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const char *login = rows[i].cells[MR_ROSTER_USER];

        if (login != NULL)
            mr_must(mr_map_add(&import->logins, mr_lower(run, login), strlen(login)));
        if (rows[i].problem == NULL && !plan_company(import, &rows[i]))
            mr_import_blame(run, &rows[i]);
    }
    for (size_t i = 0; i < count && !run->connection->lost; i++) {
        mr_progress("checking rows", i + 1, count);
        if (rows[i].problem == NULL && !plan_row(import, &rows[i]))
            mr_import_blame(run, &rows[i]);
    }
}
