#include "admin/commands/move.h"

#include <string.h>

#include "admin/commands/commands.h"
#include "admin/commands/grants.h"
#include "admin/commands/people.h"
#include "admin/plan/read.h"
#include "admin/plan/rename.h"
#include "directory/ldap/normalize.h"
#include "lib/base/dn.h"

static const char *folded(struct mr_run *run, const char *name)
{
    struct mr_text text = {0};

    mr_fold_as_ldap(&text, name, strlen(name));

    const char *copy = mr_format(run, "%s", mr_text_string(&text));

    mr_text_free(&text);
    return copy;
}

bool mr_is_company_value(struct mr_run *run, const char *value, const char *name,
                         const struct mr_item *company)
{
    return strcmp(folded(run, value), folded(run, name)) == 0 ||
           (strchr(value, '=') != NULL && mr_item_at(run, value) == company);
}

static bool names_one_of(struct mr_run *run, const char *value, const struct mr_items *companies)
{
    for (size_t i = 0; i < companies->count; i++)
        for (size_t j = 0; j < companies->items[i]->names.count; j++)
            if (mr_is_company_value(run, value, companies->items[i]->names.items[j],
                                    companies->items[i]))
                return true;
    return false;
}

static void rewrite_attribute(struct mr_run *run, struct mr_item *user,
                              const struct mr_items *leaving, const struct mr_item *company)
{
    const char *attribute = run->layout->config->company_attribute;
    const struct mr_attribute *old = mr_entry_get(&user->entry, attribute);
    struct mr_strings values = {0};

    for (size_t i = 0; i < old->count; i++) {
        const char *value = old->values[i].bytes;

        if (names_one_of(run, value, leaving))
            value = strchr(value, '=') != NULL ? company->dn : company->name;
        mr_strings_add(&run->arena, &values, value);
    }
    mr_plan_values(run,
                   mr_plan(run, MR_MODIFY, user,
                           mr_format(run, "change the %s of %s", attribute, mr_title(run, user))),
                   attribute, &values);
}

/* A contact type applies to whichever company is the user's own. */
static void drop_contact_types(struct mr_run *run, struct mr_item *user)
{
    for (size_t i = 0; i < run->items.count; i++) {
        struct mr_item *type = run->items.items[i];
        size_t before = run->change_count;

        if (type->kind == MR_CONTACT_TYPE)
            mr_take(run, type, user);
        if (run->change_count > before)
            mr_note(run, "%s is no longer %s; `assign` gives it again", user->name, type->name);
    }
}

static struct mr_item *same_name_below(struct mr_run *run, const struct mr_item *user,
                                       const struct mr_item *parent)
{
    return mr_item_rebased(run, user, mr_item_at(run, mr_parent_dn(user->dn)), parent);
}

bool mr_finish_move(struct mr_run *run, struct mr_item *user)
{
    size_t rdn = strcspn(user->key, ",") + 1;

    for (size_t i = 0; i < run->items.count; i++) {
        struct mr_item *old = run->items.items[i];

        if (old->listed_by.count == 0 || old->changed || strncmp(old->key, user->key, rdn) != 0)
            continue;
        if (!mr_read_user(run, old))
            return false;
        /* One that lies where we do not read may well exist. */
        if (!mr_exists(old) && mr_layout_covers(run->layout, &run->layout->users, old->key))
            mr_plan_drop_old_dn(run, old, user);
    }
    return true;
}

bool mr_move(struct mr_run *run, struct mr_item *user, const struct mr_items *leaving,
             struct mr_item *company)
{
    struct mr_item *home = company;
    bool is_beneath = false;

    if (leaving->count > 0 &&
        !mr_check_filters_on(run, user, run->layout->config->company_attribute))
        return false;
    for (size_t i = 0; i < leaving->count; i++)
        is_beneath |= mr_dn_within(user->key, leaving->items[i]->key);
    if (!mr_works_at(user, company))
        drop_contact_types(run, user);
    if (is_beneath && !mr_layout_covers(run->layout, &run->layout->users, company->key) &&
        !mr_plan_home(run, MR_USER, &home))
        return false;
    if (!mr_works_at(user, company) && (!is_beneath || home != company))
        mr_plan_link(run, company, user);
    if (is_beneath) {
        if (!mr_plan_rename(run, user, same_name_below(run, user, home)))
            return false;
        user = user->successor;
    } else if (!mr_finish_move(run, user)) {
        return false;
    }
    if (run->layout->config->company_attribute != NULL)
        rewrite_attribute(run, user, leaving, company);
    for (size_t i = 0; i < leaving->count; i++)
        mr_plan_unlink(run, leaving->items[i], user);
    return true;
}

static bool change_address(struct mr_run *run, struct mr_item *user, const struct mr_item *company)
{
    const char *mail = mr_given(run, MR_OPT_MAIL);

    if (mail == NULL)
        return mr_check_any_accepted(run, company, user) ||
               mr_refuse(run, "%s; give the new address with --mail", run->error.text);
    if (!mr_check_new_address(run, user, mail) || !mr_check_accepted(run, company, mail) ||
        (!mr_has(user, "mail", mail) && !mr_check_filters_on(run, user, "mail")))
        return false;
    mr_plan_value(run,
                  mr_plan(run, MR_MODIFY, user,
                          mr_format(run, "change the address of %s", mr_title(run, user))),
                  "mail", mail);
    return true;
}

bool mr_user_move(struct mr_run *run)
{
    struct mr_item *user, *company;
    struct mr_items leaving = {0};

    if (!mr_find(run, MR_KIND(MR_USER), run->operand, &user) || !mr_check_finished(run, user) ||
        !mr_find_holder(run, MR_OPTIONS(MR_OPT_COMPANY), &company))
        return false;
    for (size_t i = 0; i < run->items.count; i++) {
        struct mr_item *item = run->items.items[i];

        if (item->kind != MR_COMPANY || item == company || !mr_works_at(user, item))
            continue;
        if (!mr_check_filters(run, item->name))
            return false;
        mr_items_add(run, &leaving, item);
    }
    return change_address(run, user, company) && mr_move(run, user, &leaving, company);
}

/* Adds the name to each memberUid that has another of the user's; or takes the old one away. */
static void edit_member_uids(struct mr_run *run, const char *old, const char *name, bool adding)
{
    for (size_t i = 0; i < run->posix_groups.count; i++) {
        struct mr_item *group = run->posix_groups.items[i];
        const struct mr_attribute *uids = mr_entry_get(&group->entry, "memberUid");
        const char *listed = NULL;

        for (size_t j = 0; j < uids->count; j++)
            if (mr_ascii_equal(uids->values[j].bytes, old))
                listed = uids->values[j].bytes;

        struct mr_ldap_change *change =
            mr_plan(run, MR_MODIFY, group,
                    mr_format(run, "let %s %s the name %s", mr_title(run, group),
                              adding ? "list" : "forget", adding ? name : old));

        if (adding && listed != NULL && !mr_has(group, "memberUid", name))
            mr_plan_put(run, change, "memberUid", name);
        else if (!adding && listed != NULL)
            mr_plan_step(run, change, LDAP_MOD_DELETE, "memberUid", listed);
    }
}

static bool check_new_login(struct mr_run *run, const struct mr_item *user, const char *old,
                            const char *name)
{
    struct mr_item *other;

    if (!mr_check_login(run, name) || !mr_look_up(run, MR_KIND(MR_USER), name, &other))
        return false;
    if (other != NULL && other != user)
        return mr_refuse(run, "the name %s is taken", name);
    for (size_t i = 0; i < run->posix_groups.count; i++) {
        const struct mr_item *group = run->posix_groups.items[i];

        if (mr_has(group, "memberUid", name) && !mr_is_listed(group, user))
            return mr_refuse(run, "%s lists the name %s already; choose another",
                             mr_title(run, group), name);
    }
    return mr_check_filters(run, old) &&
           mr_check_filters_on(run, user, run->layout->login_attribute);
}

/* The entry has both names in between, so the same command finds it again, and so do bans. */
bool mr_user_rename(struct mr_run *run)
{
    const char *attribute = run->layout->login_attribute;
    const char *name = run->operands.items[1];
    struct mr_item *user;

    if (!mr_find(run, MR_KIND(MR_USER), run->operand, &user) || !mr_check_finished(run, user))
        return false;

    const char *old = mr_has(user, attribute, run->operand) ? run->operand : user->name;
    struct mr_item *former = mr_item_below(run, attribute, old, mr_parent_dn(user->dn));
    struct mr_item *renamed = mr_item_below(run, attribute, name, mr_parent_dn(user->dn));
    struct mr_strings names = {0};

    if (mr_ascii_equal(old, name))
        return mr_refuse(run, "hosts take %s and %s for the same name", old, name);
    if (!check_new_login(run, user, old, name))
        return false;
    for (size_t i = 0; i < user->names.count; i++)
        if (!mr_ascii_equal(user->names.items[i], old) &&
            !mr_ascii_equal(user->names.items[i], name))
            mr_strings_add(&run->arena, &names, user->names.items[i]);
    mr_strings_add(&run->arena, &names, name);
    edit_member_uids(run, old, name, true);
    if (user == former) {
        if (!mr_plan_rename(run, user, renamed))
            return false;
        user = renamed;
        mr_entry_add(&user->entry, attribute, strlen(attribute), name, strlen(name));
    } else if (user == renamed) {
        mr_plan_drop_old_dn(run, former, user);
    } else if (!mr_has(user, attribute, name)) {
        mr_plan_put(run, mr_plan(run, MR_MODIFY, user, mr_format(run, "add the name %s", name)),
                    attribute, name);
    }
    edit_member_uids(run, old, name, false);
    mr_plan_values(run, mr_plan(run, MR_MODIFY, user, mr_format(run, "drop the name %s", old)),
                   attribute, &names);
    if (mr_entry_first(&user->entry, "homeDirectory") != NULL)
        mr_note(run, "the home stays %s", mr_entry_first(&user->entry, "homeDirectory"));
    return true;
}
