#include "admin/plan/plan.h"

#include <string.h>

#include "admin/plan/read.h"

static struct mr_entry copy_of(struct mr_run *run, const struct mr_entry *entry, const char *dn)
{
    struct mr_entry copy = {.arena = &run->arena, .dn = dn};

    for (size_t i = 0; i < entry->count; i++) {
        const struct mr_attribute *a = &entry->attributes[i];

        for (size_t j = 0; j < a->count; j++)
            mr_entry_add(&copy, a->name, a->name_length, a->values[j].bytes, a->values[j].length);
    }
    return copy;
}

static void append(struct mr_run *run, struct mr_ldap_change *change)
{
    struct mr_item *item = change->item;

    run->changes = mr_must(mr_arena_grow(&run->arena, run->changes, run->change_count,
                                         sizeof(struct mr_ldap_change *)));
    run->changes[run->change_count++] = change;
    if (!item->changed)
        item->entry = copy_of(run, &item->stored, item->stored.dn);
    item->changed = true;
}

void mr_plan_successor(struct mr_run *run, struct mr_item *item, struct mr_item *successor)
{
    successor->entry = copy_of(run, &item->entry, successor->dn);
    successor->kind = item->kind;
    successor->name = item->name;
    successor->names = item->names;
    successor->asked = successor->changed = item->changed = true;
    item->entry = (struct mr_entry){.arena = &run->arena};
    item->successor = successor;
}

struct mr_ldap_change *mr_plan(struct mr_run *run, enum mr_action action, struct mr_item *item,
                               const char *summary)
{
    struct mr_ldap_change *change = mr_must(mr_arena_array(&run->arena, 1, sizeof *change));

    *change = (struct mr_ldap_change){.action = action, .item = item, .summary = summary};
    if (action != MR_MODIFY)
        append(run, change);
    if (action == MR_ADD || action == MR_DELETE)
        item->entry = (struct mr_entry){&run->arena, .dn = action == MR_ADD ? item->dn : NULL};
    return change;
}

/* Drops one value from our copy, or all of them for NULL. */
static void drop(struct mr_entry *entry, const char *name, const char *value)
{
    for (size_t i = 0; i < entry->count; i++) {
        struct mr_attribute *a = &entry->attributes[i];

        for (size_t j = mr_ascii_equal(a->name, name) ? a->count : 0; j-- > 0;)
            if (value == NULL || strcmp(a->values[j].bytes, value) == 0)
                a->values[j] = a->values[--a->count];
    }
}

void mr_plan_step(struct mr_run *run, struct mr_ldap_change *change, int operation,
                  const char *attribute, const char *value)
{
    struct mr_entry *entry = &change->item->entry;

    if (change->action == MR_MODIFY && change->count == 0)
        append(run, change);
    change->steps =
        mr_must(mr_arena_grow(&run->arena, change->steps, change->count, sizeof *change->steps));
    /* The plan is reported after the configuration, which may own these, is gone. */
    change->steps[change->count++] =
        (struct mr_step){operation, mr_must(mr_arena_string(&run->arena, attribute)),
                         value != NULL ? mr_must(mr_arena_string(&run->arena, value)) : NULL};
    if (operation != LDAP_MOD_ADD)
        drop(entry, attribute, operation == LDAP_MOD_DELETE ? value : NULL);
    if (operation != LDAP_MOD_DELETE)
        mr_entry_add(entry, attribute, strlen(attribute), value, strlen(value));
}

/* An entry of a stock class needs one of ours before it can take our attributes. */
static void allow_ours(struct mr_run *run, struct mr_ldap_change *change)
{
    const struct mr_attribute *classes = mr_entry_get(&change->item->entry, "objectClass");

    for (size_t i = 0; i < classes->count; i++)
        if (mr_ascii_equal_bytes(classes->values[i].bytes, 2, "mr") ||
            mr_ascii_equal(classes->values[i].bytes, "extensibleObject"))
            return;
    mr_plan_step(run, change, LDAP_MOD_ADD, "objectClass",
                 change->item->kind == MR_USER ? "mrUser" : "mrSettings");
}

void mr_plan_put(struct mr_run *run, struct mr_ldap_change *change, const char *attribute,
                 const char *value)
{
    if (value == NULL)
        return;
    if (change->action == MR_MODIFY && strncmp(attribute, "mr", 2) == 0)
        allow_ours(run, change);
    mr_plan_step(run, change, LDAP_MOD_ADD, attribute, value);
}

static bool among(const struct mr_strings *strings, const char *string)
{
    for (size_t i = 0; i < strings->count; i++)
        if (strcmp(strings->items[i], string) == 0)
            return true;
    return false;
}

static struct mr_strings values_of(struct mr_run *run, const struct mr_item *item, const char *name)
{
    const struct mr_attribute *attribute = mr_entry_get(&item->entry, name);
    struct mr_strings values = {0};

    for (size_t i = 0; i < attribute->count; i++)
        mr_strings_add(&run->arena, &values, attribute->values[i].bytes);
    return values;
}

void mr_plan_values(struct mr_run *run, struct mr_ldap_change *change, const char *attribute,
                    const struct mr_strings *values)
{
    struct mr_strings old = values_of(run, change->item, attribute);

    for (size_t i = 0; i < old.count; i++)
        if (!among(values, old.items[i]))
            mr_plan_step(run, change, LDAP_MOD_DELETE, attribute, old.items[i]);
    for (size_t i = 0; i < values->count; i++)
        if (!mr_has(change->item, attribute, values->items[i]))
            mr_plan_put(run, change, attribute, values->items[i]);
}

void mr_plan_value(struct mr_run *run, struct mr_ldap_change *change, const char *attribute,
                   const char *value)
{
    mr_plan_values(run, change, attribute, &(struct mr_strings){&value, value != NULL});
}

void mr_plan_term(struct mr_run *run, struct mr_ldap_change *change, struct mr_term term)
{
    const struct mr_term old = mr_term_of(change->item);

    if (term.start != old.start)
        mr_plan_value(run, change, "mrStart", mr_ldap_time(run, term.start));
    if (term.end != old.end)
        mr_plan_value(run, change, "mrEnd", mr_ldap_time(run, term.end));
}

void mr_plan_status(struct mr_run *run, struct mr_item *item, const char *status)
{
    const char *summary =
        mr_format(run, "%s %s", status == NULL ? "activate" : "deactivate", mr_title(run, item));

    if (!mr_has(item, "mrStatus", status != NULL ? status : "active"))
        mr_plan_value(run, mr_plan(run, MR_MODIFY, item, summary), "mrStatus", status);
}

void mr_plan_first(struct mr_run *run, size_t index)
{
    for (size_t front = 0; index < run->change_count; front++, index++) {
        struct mr_ldap_change *change = run->changes[index];

        memmove(run->changes + front + 1, run->changes + front,
                (index - front) * sizeof(struct mr_ldap_change *));
        run->changes[front] = change;
    }
}

bool mr_plan_unit(struct mr_run *run, const char *unit, struct mr_item **container)
{
    *container = mr_item_below(run, "ou", unit, run->layout->base.dn);
    if (!mr_read_item(run, *container))
        return false;
    if (mr_exists(*container))
        return true;

    struct mr_ldap_change *change =
        mr_plan(run, MR_ADD, *container, mr_format(run, "add %s", (*container)->dn));

    change->may_lose_race = true;
    mr_plan_put(run, change, "objectClass", "organizationalUnit");
    mr_plan_put(run, change, "ou", unit);
    return true;
}

bool mr_plan_home(struct mr_run *run, enum mr_kind kind, struct mr_item **container)
{
    const struct mr_layout *layout = run->layout;
    const struct mr_bases *bases = kind == MR_USER ? &layout->users : &layout->groups;
    const char *unit = kind == MR_USER           ? "people"
                       : kind == MR_CONTACT_TYPE ? "types"
                       : kind == MR_ABSENT       ? "assignments"
                                                 : mr_kind_plural(kind);
    const char *configured = layout->config->kind_bases[kind];

    /* An entry where hosts do not look would have no effect. */
    if (configured == NULL &&
        !mr_layout_covers(layout, bases, mr_item_below(run, "ou", unit, layout->base.dn)->key))
        configured = bases->items[0].dn;
    if (configured == NULL)
        return mr_plan_unit(run, unit, container);
    *container = mr_item_at(run, configured);
    return true;
}

struct mr_ldap_change *mr_plan_entry(struct mr_run *run, struct mr_item *item, enum mr_kind kind,
                                     const char *name)
{
    static const char *const classes[MR_KINDS] = {
        NULL,     "inetOrgPerson", "mrCompany",     "mrMembership", "mrType", "mrContactType",
        "mrList", "mrRole",        "mrEntitlement",
    };

    item->kind = kind;
    item->name = name;
    mr_plan_forget(run, item);

    struct mr_ldap_change *change =
        mr_plan(run, MR_ADD, item, mr_format(run, "add %s", mr_title(run, item)));

    item->asked = true;
    mr_plan_put(run, change, "objectClass", classes[kind]);
    mr_plan_put(run, change, kind == MR_USER ? run->layout->login_attribute : "cn", name);
    return change;
}

bool mr_is_listed(const struct mr_item *group, const struct mr_item *member)
{
    if (!mr_exists(group))
        return false;

    const struct mr_attribute *uids = mr_entry_get(&group->entry, "memberUid");

    for (size_t i = 0; member->kind == MR_USER && i < uids->count; i++)
        if (mr_is_called(member, uids->values[i].bytes))
            return true;
    return mr_items_have(&member->listed_by, group);
}

void mr_plan_member(struct mr_run *run, struct mr_ldap_change *change, struct mr_item *member)
{
    struct mr_item *group = change->item;

    if (mr_is_listed(group, member))
        return;
    if (mr_has(group, "objectClass", "groupOfUniqueNames")) {
        mr_plan_put(run, change, "uniqueMember", member->dn);
    } else if (member->kind == MR_USER && mr_has(group, "objectClass", "posixGroup") &&
               mr_entry_first(&group->entry, "member") == NULL) {
        mr_plan_put(run, change, "memberUid", member->name);
        return;
    } else {
        mr_plan_put(run, change, "member", member->dn);
    }
    mr_items_add(run, &member->listed_by, group);
}

void mr_plan_link(struct mr_run *run, struct mr_item *group, struct mr_item *member)
{
    const char *summary =
        mr_format(run, "put %s in %s", mr_title(run, member), mr_title(run, group));

    mr_plan_member(run, mr_plan(run, MR_MODIFY, group, summary), member);
}

static void drop_references(struct mr_run *run, struct mr_ldap_change *change,
                            const char *attribute, const struct mr_item *item,
                            const char *class_that_needs_one)
{
    struct mr_strings values = values_of(run, change->item, attribute);

    for (size_t i = 0; i < values.count; i++) {
        if (strcmp(attribute, "memberUid") == 0
                ? !mr_is_called(item, values.items[i])
                : mr_item_named_by(run, attribute, values.items[i]) != item)
            continue;
        if (values.count == 1 && mr_has(change->item, "objectClass", class_that_needs_one))
            mr_plan_put(run, change, attribute, "");
        mr_plan_step(run, change, LDAP_MOD_DELETE, attribute, values.items[i]);
    }
}

void mr_plan_drop_member(struct mr_run *run, struct mr_ldap_change *change, struct mr_item *member)
{
    const struct mr_item *group = change->item;
    struct mr_items *groups = &member->listed_by;

    drop_references(run, change, "member", member, "groupOfNames");
    drop_references(run, change, "uniqueMember", member, "groupOfUniqueNames");
    /* A user who has only moved keeps their name. */
    if (member->kind == MR_USER && member->successor == NULL)
        drop_references(run, change, "memberUid", member, "");
    for (size_t i = groups->count; i-- > 0;)
        if (groups->items[i] == group)
            groups->items[i] = groups->items[--groups->count];
}

void mr_plan_unlink(struct mr_run *run, struct mr_item *group, struct mr_item *member)
{
    const char *summary =
        mr_format(run, "take %s out of %s", mr_title(run, member), mr_title(run, group));

    mr_plan_drop_member(run, mr_plan(run, MR_MODIFY, group, summary), member);
}

static void drop_record(struct mr_run *run, struct mr_item *membership, const char *attribute,
                        const struct mr_item *item)
{
    struct mr_ldap_change *change =
        mr_plan(run, MR_MODIFY, membership,
                mr_format(run, "drop %s from %s", mr_title(run, item), mr_title(run, membership)));

    drop_references(run, change, attribute, item, "");
    if (item->kind != MR_MEMBERSHIP && mr_has(membership, "mrStatus", "pending"))
        mr_plan_value(run, change, "mrStatus", "withdrawn");
}

void mr_plan_forget(struct mr_run *run, struct mr_item *item)
{
    while (item->listed_by.count > 0)
        mr_plan_unlink(run, item->listed_by.items[0], item);
    for (size_t i = 0; item->kind == MR_USER && i < run->posix_groups.count; i++)
        if (mr_is_listed(run->posix_groups.items[i], item))
            mr_plan_unlink(run, run->posix_groups.items[i], item);
    for (size_t i = 0; i < item->recorded_in.count; i++) {
        struct mr_item *record = item->recorded_in.items[i];

        for (const char *const *name = mr_record_attributes; *name != NULL; name++)
            if (record->kind == MR_MEMBERSHIP && mr_names(run, record, *name, item))
                drop_record(run, record, *name, item);
    }
}
