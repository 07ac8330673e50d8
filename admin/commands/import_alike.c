#include "admin/commands/import_alike.h"

#include <string.h>

#include "admin/commands/people.h"
#include "admin/import/names.h"
#include "admin/plan/read.h"

struct company {
    const struct mr_item *item;
    const char *name_key, *company_key;
};

static const char *must(const char *key)
{
    if (key == NULL)
        mr_give_up("out of memory");
    return key;
}

/* run->error has what is alike. */
static void object(struct mr_run *run, struct mr_roster_row *row, bool is_sure, const char *cure)
{
    if (is_sure && mr_given(run, MR_OPT_FORCE) == NULL) {
        mr_error_set(&run->error, "%s; %s", run->error.text, cure);
        mr_import_blame(run, row);
    } else {
        mr_note(run, "%s:%zu: %s", run->operand, row->line, run->error.text);
    }
}

static bool share_domain(const struct mr_item *a, const struct mr_item *b)
{
    const struct mr_attribute *domains = mr_entry_get(&a->entry, "mrAcceptedDomain");

    for (size_t i = 0; i < domains->count; i++)
        if (mr_has(b, "mrAcceptedDomain", domains->values[i].bytes))
            return true;
    return false;
}

static void compare_company(struct mr_import *import, const struct company *added,
                            const struct company *others, size_t count)
{
    struct mr_run *run = import->run;
    const struct company *alike = NULL;
    bool is_sure = false;

    for (const struct company *other = others; !is_sure && other < others + count; other++) {
        is_sure = strcmp(added->name_key, other->name_key) == 0;
        if (is_sure || (alike == NULL && ((*added->company_key != '\0' &&
                                           strcmp(added->company_key, other->company_key) == 0) ||
                                          mr_differ_by_a_slip(added->name_key, other->name_key) ||
                                          share_domain(added->item, other->item))))
            alike = other;
    }
    if (alike == NULL)
        return;
    mr_error_set(&run->error, "the new company \"%s\" looks like \"%s\"", added->item->name,
                 alike->item->name);
    object(run, mr_mention_of(import, added->item)->row, is_sure,
           "correct the spelling, or if they are two, `company add` it first");
}

/* Each new company is compared with all that are stored, and the new ones before it. */
static struct mr_items compare_companies(struct mr_import *import)
{
    struct mr_run *run = import->run;
    struct company *all = mr_must(mr_arena_array(&run->arena, run->items.count + 1, sizeof *all));
    struct mr_items companies = {0};

    for (int added = 0; added <= 1; added++) {
        for (size_t i = 0; i < run->items.count; i++) {
            struct mr_item *item = run->items.items[i];

            if (item->kind != MR_COMPANY || (item->stored.dn == NULL) != added)
                continue;
            all[companies.count] =
                (struct company){item, must(mr_name_key(&run->arena, item->name)),
                                 must(mr_company_key(&run->arena, item->name))};
            if (added)
                compare_company(import, &all[companies.count], all, companies.count);
            mr_items_add(run, &companies, item);
        }
    }
    return companies;
}

static bool have_same_companies(const struct mr_items *companies, const struct mr_item *a,
                                const struct mr_item *b)
{
    for (size_t i = 0; i < companies->count; i++)
        if (mr_works_at(a, companies->items[i]) != mr_works_at(b, companies->items[i]))
            return false;
    return true;
}

/* A timed ban is a list that has the user through an assignment. */
static bool may_be_banned(const struct mr_item *item)
{
    bool may = mr_has(item, "mrStatus", "inactive");

    for (size_t i = 0; !may && i < item->listed_by.count; i++) {
        const struct mr_item *group = item->listed_by.items[i];

        may = group->kind == MR_LIST;
        for (size_t j = 0;
             mr_has(group, "objectClass", "mrAssignment") && j < group->listed_by.count; j++)
            may |= group->listed_by.items[j]->kind == MR_LIST;
    }
    return may;
}

static void compare_person(struct mr_import *import, const struct mr_items *companies,
                           const struct mr_mention *added, const struct mr_item *other)
{
    struct mr_run *run = import->run;
    const char *address = mr_entry_first(&added->item->entry, "mail");
    const char *old_address = mr_entry_first(&other->entry, "mail");
    bool is_sure = mr_mention_of(import, other) == NULL &&
                   (may_be_banned(other) || (added->row->cells[MR_ROSTER_USER] == NULL &&
                                             have_same_companies(companies, added->item, other)));

    mr_error_set(&run->error, "%s <%s> looks like user %s <%s>",
                 mr_entry_first(&added->item->entry, "cn"), address, other->name,
                 old_address != NULL ? old_address : "no address");
    object(run, added->row, is_sure,
           mr_format(run,
                     "if the address has changed, run `user edit %s --mail %s`; if they are two, "
                     "`user add` the new one first",
                     other->name, address));
}

/* The place in a map of this user's name; NULL if they have none but their login name. */
static struct mr_map_entry *name_slot(struct mr_run *run, struct mr_map *names,
                                      const struct mr_item *user)
{
    const char *name = mr_entry_first(&user->entry, "cn");

    if (user->kind != MR_USER || name == NULL || strcmp(name, user->name) == 0)
        return NULL;

    const char *key = must(mr_name_key(&run->arena, name));

    return mr_must(mr_map_add(names, key, strlen(key)));
}

void mr_import_compare(struct mr_import *import)
{
    struct mr_run *run = import->run;
    const struct mr_items companies = compare_companies(import);
    struct mr_map names = {0}; /* to 1 + the index of a user; one who is absent, if there is one */

    for (size_t i = 0; i < run->items.count; i++) {
        const struct mr_item *user = run->items.items[i];
        struct mr_map_entry *slot = user->stored.dn != NULL ? name_slot(run, &names, user) : NULL;

        if (slot != NULL && (slot->value == 0 || mr_mention_of(import, user) == NULL))
            slot->value = (int64_t)i + 1;
    }
    for (size_t i = 0; i < import->count; i++) {
        const struct mr_item *user = import->mentions[i]->item;
        struct mr_map_entry *slot = user->stored.dn == NULL ? name_slot(run, &names, user) : NULL;

        if (slot != NULL && slot->value != 0)
            compare_person(import, &companies, import->mentions[i],
                           run->items.items[slot->value - 1]);
        else if (slot != NULL)
            slot->value = (int64_t)user->index + 1;
    }
    mr_map_free(&names);
}
