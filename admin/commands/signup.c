/* signup: a person joins the company that accepts their address, if that company has got in. */
#include <string.h>

#include "admin/commands/commands.h"
#include "admin/commands/memberships.h"
#include "admin/commands/people.h"
#include "admin/plan/preview.h"
#include "admin/plan/read.h"

static bool has_membership(const struct mr_node *node)
{
    for (const struct mr_link *up = node->up; up != NULL; up = up->next)
        if (up->node->facts.kind == MR_MEMBERSHIP)
            return true;
    return false;
}

static bool company_for(struct mr_run *run, const char *address, struct mr_item **company)
{
    const char *domain = strrchr(address, '@') + 1;

    if (mr_given(run, MR_OPT_COMPANY) != NULL)
        return mr_find(run, MR_KIND(MR_COMPANY), mr_given(run, MR_OPT_COMPANY), company);
    *company = NULL;
    for (size_t i = 0; i < run->items.count; i++) {
        struct mr_item *item = run->items.items[i];

        /* A company that was turned away keeps no domain from another. */
        if (item->kind != MR_COMPANY || !mr_has(item, "mrAcceptedDomain", domain) ||
            (*company != NULL && mr_has(item, "mrStatus", "rejected")))
            continue;
        if (*company != NULL && !mr_has(*company, "mrStatus", "rejected"))
            return mr_refuse(run, "both %s and %s accept %s; choose with --company",
                             (*company)->name, item->name, domain);
        *company = item;
    }
    return *company != NULL || mr_refuse(run, "no company accepts the domain %s", domain);
}

static bool check_gate(struct mr_run *run, struct mr_preview *preview,
                       const struct mr_item *company)
{
    const struct mr_node *node = mr_preview_node(preview, company);
    const char *title = mr_title(run, company);
    const char *why_off = mr_preview_why_off(preview, run, company);
    enum mr_level level = mr_preview_level_of(preview, company);

    if (why_off != NULL)
        return mr_refuse(run, "%s takes no signups while it is off: %s", title, why_off);
    /* With lapsed = registered, it is on all the same. */
    if (mr_has_lapsed(node, &preview->rights.occasion))
        return mr_refuse(run, "%s takes no signups, since it has no current membership", title);
    if (!has_membership(node) && company->recorded_in.count > 0)
        return mr_refuse(run, "%s takes no signups until an application of its own is approved",
                         title);
    return level < MR_STAFF ||
           mr_refuse(run, "%s takes no signups, since its types give the level %s; use `user add`",
                     title, mr_level_name(level));
}

static bool choose_status(struct mr_run *run, struct mr_person *person)
{
    const char *mode = mr_entry_first(&person->company->entry, "mrSignup");

    /* Anyone at all could name a company that has no domains. */
    if (mode == NULL)
        mode = mr_entry_first(&person->company->entry, "mrAcceptedDomain") ? "open" : "moderated";
    if (!mr_ascii_equal(mode, "open") && !mr_ascii_equal(mode, "moderated"))
        return mr_refuse(run, "%s takes no signups: mrSignup is %s", mr_title(run, person->company),
                         mode);
    if (mr_ascii_equal(mode, "moderated") || mr_given(run, MR_OPT_PRIMARY_CONTACT) != NULL)
        person->status = "pending";
    return true;
}

bool mr_signup(struct mr_run *run)
{
    struct mr_person person = {.login = mr_given(run, MR_OPT_USER),
                               .mail = run->operand,
                               .full_name = mr_given(run, MR_OPT_FULL_NAME)};
    struct mr_preview preview;
    struct mr_item *user;

    if (!mr_check_address(run, person.mail) || !company_for(run, person.mail, &person.company))
        return false;
    mr_preview_init(&preview, run, false);

    bool is_open = check_gate(run, &preview, person.company);

    mr_preview_free(&preview);
    if (person.login == NULL)
        person.login = mr_login_from(run, person.mail);
    if (!is_open || !choose_status(run, &person) || !mr_person_add(run, &person, &user))
        return false;
    if (mr_given(run, MR_OPT_PRIMARY_CONTACT) != NULL)
        return mr_apply_as_contact(run, user, NULL);
    if (mr_has(user, "mrStatus", "pending"))
        mr_note(run, "%s waits for a moderator: `approve` or `reject`, with --user", user->name);
    return true;
}
