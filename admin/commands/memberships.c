#include "admin/commands/memberships.h"

#include <string.h>

#include "admin/commands/grants.h"
#include "admin/commands/groups.h"
#include "admin/import/date.h"
#include "admin/plan/read.h"
#include "lib/base/times.h"
#include "lib/policy/state.h"

bool mr_is_pending(const struct mr_item *item)
{
    return item->kind == MR_MEMBERSHIP && mr_has(item, "mrStatus", "pending") &&
           mr_entry_first(&item->entry, "mrApplicant") != NULL;
}

/* 0 if it has none. */
static int64_t number_of(const struct mr_item *item, const char *attribute)
{
    const char *text = mr_entry_first(&item->entry, attribute);
    int64_t number;

    return text != NULL && mr_parse_integer(text, strlen(text), &number) && number > 0 &&
                   number <= INT32_MAX
               ? number
               : 0;
}

int64_t mr_least_of(const struct mr_items *types, const char *attribute)
{
    int64_t least = 0;

    for (size_t i = 0; i < types->count; i++) {
        int64_t number = number_of(types->items[i], attribute);

        if (number > 0 && (least == 0 || number < least))
            least = number;
    }
    return least;
}

struct mr_items mr_membership_types(struct mr_run *run, const struct mr_item *membership)
{
    const struct mr_attribute *applied = mr_entry_get(&membership->entry, "mrConfers");
    struct mr_items types = {0};

    for (size_t i = 0; i < membership->listed_by.count; i++)
        if (membership->listed_by.items[i]->kind == MR_TYPE)
            mr_items_add(run, &types, membership->listed_by.items[i]);
    if (mr_entry_first(&membership->entry, "member") != NULL)
        return types;
    for (size_t i = 0; i < applied->count; i++) {
        struct mr_item *type = mr_item_at(run, applied->values[i].bytes);

        if ((MR_KIND(type->kind) & MR_TYPES) != 0 && !mr_items_have(&types, type))
            mr_items_add(run, &types, type);
    }
    return types;
}

static bool has_decision(const struct mr_item *membership, const char *word)
{
    const struct mr_attribute *decisions = mr_entry_get(&membership->entry, "mrDecision");

    for (size_t i = 0; i < decisions->count; i++)
        if (mr_ascii_equal_bytes(decisions->values[i].bytes,
                                 strcspn(decisions->values[i].bytes, " "), word))
            return true;
    return false;
}

static bool among(const struct mr_strings *words, const char *word)
{
    for (size_t i = 0; i < words->count; i++)
        if (mr_ascii_equal(words->items[i], word))
            return true;
    return false;
}

static bool is_for_contact(const struct mr_items *types)
{
    return types->count > 0 && types->items[0]->kind == MR_CONTACT_TYPE;
}

bool mr_is_newcomer(const struct mr_item *holder)
{
    return mr_has(holder, "mrStatus", "pending") || mr_has(holder, "mrStatus", "rejected");
}

bool mr_has_pending_application(const struct mr_item *holder)
{
    for (size_t i = 0; i < holder->recorded_in.count; i++)
        if (mr_is_pending(holder->recorded_in.items[i]))
            return true;
    return false;
}

struct mr_strings mr_gates_left(struct mr_run *run, const struct mr_item *membership)
{
    struct mr_items types = mr_membership_types(run, membership);
    struct mr_strings left = {0};

    if (mr_is_pending(membership) && !has_decision(membership, "approval") &&
        (has_decision(membership, "newcomer") || is_for_contact(&types)))
        mr_strings_add(&run->arena, &left, "approval");
    for (size_t i = 0; mr_is_pending(membership) && i < types.count; i++) {
        const struct mr_attribute *gates = mr_entry_get(&types.items[i]->entry, "mrGate");

        for (size_t j = 0; j < gates->count; j++)
            if (!has_decision(membership, gates->values[j].bytes) &&
                !among(&left, gates->values[j].bytes))
                mr_strings_add(&run->arena, &left, gates->values[j].bytes);
    }
    return left;
}

void mr_record_decision(struct mr_run *run, struct mr_ldap_change *change, const char *word)
{
    const char *decision =
        mr_format(run, "%s %s %s", word, mr_ldap_time(run, run->now), run->caller_name);

    if (!mr_has(change->item, "mrDecision", decision))
        mr_plan_put(run, change, "mrDecision", decision);
}

struct mr_item *mr_applicant_of(struct mr_run *run, const struct mr_item *membership)
{
    return mr_item_at(run, mr_entry_first(&membership->entry, "mrApplicant"));
}

static void let_in(struct mr_run *run, const struct mr_item *application)
{
    struct mr_item *holder = mr_applicant_of(run, application);

    if (has_decision(application, "newcomer") && mr_is_newcomer(holder))
        mr_plan_status(run, holder, NULL);
}

/* A contact type lists the person, and the application stays only as a record: the end of a
 * membership that listed them would make them inactive. */
static bool appoint(struct mr_run *run, struct mr_item *application)
{
    struct mr_items types = mr_membership_types(run, application);
    struct mr_item *user = mr_applicant_of(run, application);

    if (!mr_read_user(run, user))
        return false;
    if (!mr_exists(user) || !is_for_contact(&types))
        return mr_refuse(run, "the applicant or the type of %s is gone",
                         mr_title(run, application));
    if (!mr_give(run, types.items[0], user, mr_term_of(application), &(struct mr_strings){0}))
        return false;
    let_in(run, application);

    struct mr_ldap_change *change = mr_plan_decision(run, application, "close");

    if (!has_decision(application, "approval"))
        mr_record_decision(run, change, "approval");
    mr_plan_value(run, change, "mrStatus", "granted");
    return true;
}

struct mr_items mr_accompanying(struct mr_run *run, const struct mr_item *membership)
{
    struct mr_items found = {0};

    for (size_t i = 0; i < membership->recorded_in.count; i++) {
        struct mr_item *item = membership->recorded_in.items[i];
        struct mr_items types = mr_membership_types(run, item);

        if (mr_is_pending(item) && is_for_contact(&types))
            mr_items_add(run, &found, item);
    }
    return found;
}

/* The types list it first. That gives nothing until the one step that lists the holder and switches
 * it on. For a newcomer those are two steps, and they are switched on in between, while the
 * membership is still off: so an interruption admits nobody, and leaves it pending. */
static bool settle(struct mr_run *run, struct mr_item *membership, struct mr_term term)
{
    struct mr_items types = mr_membership_types(run, membership);
    int64_t grace = mr_least_of(&types, "mrTermGraceDays");

    for (size_t i = 0; i < types.count; i++)
        mr_plan_link(run, types.items[i], membership);

    struct mr_ldap_change *change =
        mr_plan(run, MR_MODIFY, membership,
                mr_format(run, "settle %s%s%s%s%s", mr_title(run, membership),
                          term.start != MR_ALWAYS ? ", from " : "",
                          term.start != MR_ALWAYS ? mr_format_time(term.start).text : "",
                          term.end != MR_NEVER ? ", until " : "",
                          term.end != MR_NEVER ? mr_format_time(term.end).text : ""));

    mr_plan_value(run, change, "mrStart", mr_ldap_time(run, term.start));
    mr_plan_value(run, change, "mrEnd", mr_ldap_time(run, term.end));
    if (grace > 0 && term.end != MR_NEVER)
        mr_plan_value(run, change, "mrGraceDays", mr_format(run, "%d", (int)grace));
    mr_plan_member(run, change, mr_applicant_of(run, membership));

    const struct mr_items contacts = mr_accompanying(run, membership);
    size_t count = run->change_count;

    let_in(run, membership);
    for (size_t i = 0; i < contacts.count; i++)
        if (!appoint(run, contacts.items[i]))
            return false;
    if (run->change_count > count)
        change = mr_plan_decision(run, membership, "activate");
    mr_plan_value(run, change, "mrStatus", "active");
    return true;
}

/* A renewal follows on from the old term, if that or its grace is still running. */
static int64_t default_start(struct mr_run *run, const struct mr_item *membership)
{
    const char *dn = mr_entry_first(&membership->entry, "mrRenews");
    const struct mr_item *old = dn != NULL ? mr_item_at(run, dn) : NULL;
    struct mr_facts facts = {.end = old != NULL ? mr_term_of(old).end : MR_NEVER,
                             .grace_days = old != NULL ? number_of(old, "mrGraceDays") : 0};

    return facts.end != MR_NEVER && run->now < mr_end_of_grace(&facts) ? facts.end : run->now;
}

static bool has_membership(const struct mr_item *holder)
{
    for (size_t i = 0; i < holder->listed_by.count; i++)
        if (holder->listed_by.items[i]->kind == MR_MEMBERSHIP)
            return true;
    return false;
}

bool mr_advance(struct mr_run *run, struct mr_item *membership, bool applying)
{
    struct mr_strings left = mr_gates_left(run, membership);
    struct mr_items types = mr_membership_types(run, membership);
    struct mr_item *holder = mr_applicant_of(run, membership);
    struct mr_term term = mr_term_of(membership);
    int64_t months = mr_least_of(&types, "mrTermMonths");

    for (size_t i = 0; i < left.count; i++)
        mr_note(run, "%s waits for the gate %s", mr_title(run, membership), left.items[i]);
    if (left.count > 0)
        return true;
    if (is_for_contact(&types))
        return appoint(run, membership);
    if (!mr_read_user(run, holder))
        return false;
    if (!mr_exists(holder) || types.count == 0)
        return mr_refuse(run, "the applicant or the type of %s is gone", mr_title(run, membership));
    if (term.start == MR_ALWAYS)
        term.start = default_start(run, membership);
    if (term.end == MR_NEVER && months > 0)
        term.end = mr_add_months(term.start, months);
    if (term.end <= run->now || term.end <= term.start)
        return mr_refuse(run, "the term of %s would be over, on %s; reject it and apply again",
                         mr_title(run, membership), mr_format_time(term.end).text);
    if (!applying || term.start <= run->now || has_membership(holder))
        return settle(run, membership, term);
    mr_note(run,
            "%s stays pending, since a first membership locks its holder out until it starts; "
            "`approve` settles it",
            mr_title(run, membership));
    return true;
}

static bool open_application(struct mr_run *run, const struct mr_items *types,
                             struct mr_item *holder, struct mr_term term,
                             struct mr_ldap_change **change)
{
    const char *stem =
        mr_format(run, "%.*s %.4s", mr_cut_length(holder->name, 50), holder->name,
                  mr_ldap_time(run, term.start != MR_ALWAYS ? term.start : run->now));
    const char *name = stem;
    struct mr_item *namesake;

    for (int number = 2;; name = mr_format(run, "%s-%d", stem, number++)) {
        if (!mr_look_up(run, MR_KIND(MR_MEMBERSHIP), name, &namesake))
            return false;
        if (namesake == NULL)
            break;
    }
    if (!mr_group_create(run, MR_MEMBERSHIP, name, change))
        return false;
    mr_plan_put(run, *change, "mrStatus", "pending");
    mr_plan_put(run, *change, "mrApplicant", holder->dn);
    for (size_t i = 0; i < types->count; i++)
        mr_plan_put(run, *change, "mrConfers", types->items[i]->dn);
    mr_plan_put(run, *change, "mrStart", mr_ldap_time(run, term.start));
    mr_plan_put(run, *change, "mrEnd", mr_ldap_time(run, term.end));
    mr_items_add(run, &holder->recorded_in, (*change)->item);
    return true;
}

bool mr_is_of_type(struct mr_run *run, const struct mr_item *item, const struct mr_item *type)
{
    struct mr_items types = {0};

    if (item->kind == MR_MEMBERSHIP)
        types = mr_membership_types(run, item);
    return mr_items_have(&types, type);
}

struct mr_item *mr_pending_for(struct mr_run *run, const struct mr_item *holder,
                               const struct mr_item *type)
{
    for (size_t i = 0; i < holder->recorded_in.count; i++)
        if (mr_is_pending(holder->recorded_in.items[i]) &&
            mr_is_of_type(run, holder->recorded_in.items[i], type))
            return holder->recorded_in.items[i];
    return NULL;
}

bool mr_term_fits(struct mr_term asked, const struct mr_item *membership)
{
    struct mr_term term = mr_term_of(membership);

    return (asked.start == MR_ALWAYS || asked.start == term.start) &&
           (asked.end == MR_NEVER || asked.end == term.end);
}

bool mr_pass_gates(struct mr_run *run, struct mr_ldap_change *change,
                   const struct mr_strings *gates)
{
    for (size_t i = 0; i < gates->count; i++) {
        struct mr_strings left = mr_gates_left(run, change->item);

        if (among(&left, gates->items[i]))
            mr_record_decision(run, change, mr_lower(run, gates->items[i]));
        else if (!has_decision(change->item, gates->items[i]))
            return mr_refuse(run, "%s has no gate \"%s\"%s%s", mr_title(run, change->item),
                             gates->items[i],
                             left.count > 0 ? "; name one with --gate, such as " : "",
                             left.count > 0 ? left.items[0] : "");
    }
    return true;
}

struct mr_ldap_change *mr_plan_decision(struct mr_run *run, struct mr_item *membership,
                                        const char *verb)
{
    return mr_plan(run, MR_MODIFY, membership,
                   mr_format(run, "%s %s", verb, mr_title(run, membership)));
}

/* A renewal applies on no more hosts than the term before it. */
static void follow(struct mr_run *run, struct mr_ldap_change *change, const struct mr_item *old)
{
    const struct mr_attribute *hosts = mr_entry_get(&old->entry, "mrHost");

    mr_plan_put(run, change, "mrRenews", old->dn);
    for (size_t i = 0; i < hosts->count; i++)
        mr_plan_put(run, change, "mrHost", hosts->values[i].bytes);
}

bool mr_submit(struct mr_run *run, const struct mr_items *types, struct mr_item *holder,
               struct mr_term term, const struct mr_item *renews, struct mr_item **application)
{
    struct mr_item *pending = mr_pending_for(run, holder, types->items[0]);
    struct mr_ldap_change *change;

    if (pending != NULL && !mr_term_fits(term, pending))
        return mr_refuse(run, "%s is pending, with another term; reject it first",
                         mr_title(run, pending));
    if (pending != NULL) {
        change = mr_plan_decision(run, pending, "pass a gate of");
    } else if (open_application(run, types, holder, term, &change)) {
        if (renews != NULL)
            follow(run, change, renews);
        mr_record_decision(run, change, "applied");
        if (mr_is_newcomer(holder))
            mr_record_decision(run, change, "newcomer");
    } else {
        return false;
    }
    *application = change->item;
    return mr_pass_gates(run, change, &run->arguments->values[MR_OPT_GATE]);
}

static bool needs_approval(struct mr_run *run, const struct mr_item *application)
{
    const struct mr_strings left = mr_gates_left(run, application);

    return among(&left, "approval") || among(&run->arguments->values[MR_OPT_GATE], "approval");
}

bool mr_apply_as_contact(struct mr_run *run, struct mr_item *user, struct mr_item *with)
{
    struct mr_ldap_change *change;
    struct mr_item *type;

    if (!mr_find(run, MR_KIND(MR_CONTACT_TYPE), "Primary Contact", &type))
        return false;
    if (mr_is_listed(type, user) || mr_pending_for(run, user, type) != NULL)
        return true;
    if (!open_application(run, &(struct mr_items){&type, 1}, user,
                          (struct mr_term){MR_ALWAYS, MR_NEVER}, &change))
        return false;
    mr_record_decision(run, change, "applied");
    if (mr_is_newcomer(user))
        mr_record_decision(run, change, "newcomer");
    /* Someone must approve of a contact, and must not approve of a second one unawares. */
    if (with == NULL || !needs_approval(run, with) || mr_accompanying(run, with).count > 0) {
        mr_note(run, "%s waits to be %s: `approve` or `reject`, with --user", user->name,
                type->name);
        return true;
    }
    mr_plan_put(run, change, "mrRenews", with->dn);
    mr_items_add(run, &with->recorded_in, change->item);
    return true;
}

bool mr_membership_import(struct mr_run *run, struct mr_item *type, struct mr_item *holder,
                          struct mr_term term)
{
    struct mr_item *pending = mr_pending_for(run, holder, type);
    struct mr_ldap_change *change;

    if (pending != NULL && (!has_decision(pending, "imported") || !mr_term_fits(term, pending)))
        return mr_refuse(run, "%s is pending; approve or reject it first", mr_title(run, pending));
    if (pending == NULL) {
        if (!open_application(run, &(struct mr_items){&type, 1}, holder, term, &change))
            return false;
        mr_record_decision(run, change, "imported");
        pending = change->item;
    }
    return settle(run, pending, term);
}
