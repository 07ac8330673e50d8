#include "admin/plan/rename.h"

#include <string.h>

#include "admin/plan/read.h"
#include "admin/plan/values.h"
#include "directory/mapping/mapping.h"
#include "directory/mapping/members.h"
#include "lib/base/dn.h"

const char *mr_parent_dn(const char *dn)
{
    while (*dn != '\0' && *dn != ',')
        dn += dn[0] == '\\' && dn[1] != '\0' ? 2 : 1;
    return dn + (*dn == ',');
}

struct mr_item *mr_item_rebased(struct mr_run *run, const struct mr_item *item,
                                const struct mr_item *from, const struct mr_item *to)
{
    const char *rest = item->dn;

    for (const char *key = item->key; strcmp(key, from->key) != 0; key = mr_dn_parent(key))
        rest = mr_parent_dn(rest);
    return mr_item_at(run, mr_format(run, "%.*s%s", (int)(rest - item->dn), item->dn, to->dn));
}

static bool warn_of_filter(struct mr_run *run, const struct mr_item *list, const char *why)
{
    if (mr_given(run, MR_OPT_FORCE) == NULL)
        return mr_refuse(run,
                         "the filter of %s %s, so someone may drop out of it, and out of a ban; "
                         "make it find them afterwards too, and then add --force",
                         mr_title(run, list), why);
    mr_note(run, "the filter of %s %s", mr_title(run, list), why);
    return true;
}

static struct mr_record record_of(struct mr_run *run, const struct mr_item *list)
{
    struct mr_record record;

    if (!mr_record_make(&record, run->layout, &list->stored, false))
        mr_must(NULL);
    return record;
}

bool mr_check_filters(struct mr_run *run, const char *text)
{
    for (size_t i = 0; i < run->filtered_lists.count; i++) {
        const struct mr_item *list = run->filtered_lists.items[i];
        const struct mr_record record = record_of(run, list);

        for (size_t j = 0; j < record.query_count; j++)
            if (strstr(mr_lower(run, record.queries[j].filter), mr_lower(run, text)) != NULL &&
                !warn_of_filter(run, list, mr_format(run, "has the text \"%s\"", text)))
                return false;
    }
    return true;
}

static bool tests_attribute(struct mr_run *run, const char *filter, const char *attribute)
{
    const char *start = mr_format(run, "(%s", attribute);

    while ((filter = strcasestr(filter, start)) != NULL)
        if (strchr("=<>~:;", *(filter += strlen(start))) != NULL)
            return true;
    return false;
}

bool mr_check_filters_on(struct mr_run *run, const struct mr_item *user, const char *attribute)
{
    for (size_t i = 0; attribute != NULL && i < run->filtered_lists.count; i++) {
        const struct mr_item *list = run->filtered_lists.items[i];
        const struct mr_record record = record_of(run, list);
        bool found = false;

        for (const struct mr_query *q = record.queries;
             !found && q < record.queries + record.query_count; q++)
            if (tests_attribute(run, q->filter, attribute) && mr_query_covers(q, user->key) &&
                !mr_read_any(run, user->dn, LDAP_SCOPE_BASE, q->filter, &found))
                return false;
        if (found &&
            !warn_of_filter(run, list, mr_format(run, "finds %s by %s", user->name, attribute)))
            return false;
    }
    return true;
}

static bool check_filter_bases(struct mr_run *run, const struct mr_item *user,
                               const struct mr_item *successor)
{
    for (size_t i = 0; i < run->filtered_lists.count; i++) {
        const struct mr_item *list = run->filtered_lists.items[i];
        const struct mr_record record = record_of(run, list);

        for (size_t j = 0; j < record.query_count; j++)
            if (mr_query_covers(&record.queries[j], user->key) &&
                !mr_query_covers(&record.queries[j], successor->key) &&
                !warn_of_filter(run, list, mr_format(run, "does not look at %s", successor->dn)))
                return false;
    }
    return true;
}

static struct mr_ldap_change *plan_edit(struct mr_run *run, struct mr_item *group, const char *verb,
                                        const struct mr_item *named)
{
    return mr_plan(run, MR_MODIFY, group,
                   mr_format(run, "let %s %s %s", mr_title(run, group), verb, named->dn));
}

/* Not mr_plan_member, to which a memberUid would be enough. */
static void share_member(struct mr_run *run, struct mr_item *group, const struct mr_item *item,
                         struct mr_item *other)
{
    if (mr_items_have(&other->listed_by, group))
        return;
    mr_plan_put(run, plan_edit(run, group, "list", other),
                mr_names(run, group, "uniqueMember", item) ? "uniqueMember" : "member", other->dn);
    mr_items_add(run, &other->listed_by, group);
}

void mr_plan_share_references(struct mr_run *run, struct mr_item *item, struct mr_item *other)
{
    for (size_t i = 0; i < item->listed_by.count; i++)
        if (item->listed_by.items[i] != other)
            share_member(run, item->listed_by.items[i], item, other);
    for (size_t i = 0; item->kind != MR_USER && i < run->items.count; i++) {
        struct mr_item *group = run->items.items[i];

        if (mr_names(run, group, "mrScope", item) && !mr_names(run, group, "mrScope", other))
            mr_plan_put(run, plan_edit(run, group, "apply over", other), "mrScope", other->dn);
    }
    /* It has one value, and hosts do not read it. */
    for (size_t i = 0; i < item->recorded_in.count; i++) {
        struct mr_item *record = item->recorded_in.items[i];

        if (mr_names(run, record, "mrApplicant", item))
            mr_plan_value(run, plan_edit(run, record, "be of", other), "mrApplicant", other->dn);
    }
}

static void drop_scope(struct mr_run *run, struct mr_item *group, const struct mr_item *old)
{
    const struct mr_attribute *scopes = mr_entry_get(&group->entry, "mrScope");

    for (size_t i = 0; i < scopes->count; i++) {
        if (mr_item_at(run, scopes->values[i].bytes) == old) {
            mr_plan_step(run, plan_edit(run, group, "forget", old), LDAP_MOD_DELETE, "mrScope",
                         scopes->values[i].bytes);
            return;
        }
    }
}

static void drop_member(struct mr_run *run, struct mr_item *group, struct mr_item *old)
{
    struct mr_ldap_change *change = plan_edit(run, group, "forget", old);

    mr_plan_drop_member(run, change, old);
    change->may_be_done = true;
}

void mr_plan_drop_old_dn(struct mr_run *run, struct mr_item *old, struct mr_item *successor)
{
    for (size_t i = old->listed_by.count; i-- > 0;)
        if (mr_items_have(&successor->listed_by, old->listed_by.items[i]))
            drop_member(run, old->listed_by.items[i], old);
    for (size_t i = 0; successor->kind != MR_USER && i < run->items.count; i++)
        if (mr_names(run, run->items.items[i], "mrScope", successor))
            drop_scope(run, run->items.items[i], old);
}

static bool hand_on_id(struct mr_run *run, const struct mr_item *item,
                       const struct mr_item *successor)
{
    const char *number =
        mr_entry_first(&item->entry, item->kind == MR_USER ? "uidNumber" : "gidNumber");

    if (number == NULL)
        return true;

    struct mr_item *reservation =
        mr_item_below(run, "cn", number, mr_format(run, "ou=ids,%s", run->layout->base.dn));

    if (!mr_read_item(run, reservation))
        return false;
    if (mr_names(run, reservation, "mrReservedFor", item))
        mr_plan_value(run, plan_edit(run, reservation, "be for", successor), "mrReservedFor",
                      successor->dn);
    return true;
}

static bool prepare(struct mr_run *run, struct mr_item *item, struct mr_item *successor)
{
    if (item->kind == MR_USER && !check_filter_bases(run, item, successor))
        return false;
    /* What a namesake has left behind must not pass to it. */
    for (size_t i = successor->listed_by.count; i-- > 0;)
        if (!mr_items_have(&item->listed_by, successor->listed_by.items[i]))
            drop_member(run, successor->listed_by.items[i], successor);
    mr_plan_share_references(run, item, successor);
    return hand_on_id(run, item, successor);
}

bool mr_plan_rename(struct mr_run *run, struct mr_item *item, struct mr_item *successor)
{
    struct mr_items moving = {0};

    if (!mr_read_item(run, successor))
        return false;
    if (mr_exists(successor))
        return mr_refuse(run, "%s is there already", successor->dn);
    for (size_t i = 0; i < run->items.count; i++)
        if (run->items.items[i]->kind != MR_ABSENT && mr_exists(run->items.items[i]) &&
            mr_dn_within(run->items.items[i]->key, item->key))
            mr_items_add(run, &moving, run->items.items[i]);
    for (size_t i = 0; i < moving.count; i++)
        if (!prepare(run, moving.items[i], mr_item_rebased(run, moving.items[i], item, successor)))
            return false;
    mr_plan(run, MR_RENAME, item,
            mr_format(run, "move %s to %s", mr_title(run, item), successor->dn))
        ->new_dn = successor->dn;
    for (size_t i = 0; i < moving.count; i++)
        mr_plan_successor(run, moving.items[i],
                          mr_item_rebased(run, moving.items[i], item, successor));
    for (size_t i = 0; i < moving.count; i++)
        mr_plan_drop_old_dn(run, moving.items[i], moving.items[i]->successor);
    return true;
}
