#include "directory/mapping/locks.h"

#include <string.h>
#include <time.h>

#include "directory/mapping/confines.h"
#include "lib/base/bounds.h"
#include "lib/base/times.h"

/* Active Directory counts tenths of a microsecond from 1601. */
#define TICKS_PER_SECOND INT64_C(10000000)
#define SECONDS_FROM_1601 INT64_C(11644473600)

enum {
    ACCOUNT_DISABLED = 0x2,
    ACCOUNT_LOCKED_OUT = 0x10,
    KERBEROS_NO_TICKETS = 0x40,
    /* Kerberos allows clocks to differ by this many seconds, and so do we. */
    CLOCK_SKEW = 300,
};

/* One mark of one user. */
struct reading {
    struct mr_record *record;
    const struct mr_layout *layout;
    const struct mr_entry *entry;
    const char *mark;
};

static void not_before(const struct reading *r, int64_t time)
{
    mr_record_not_before(r->record, r->mark, time);
}

static void not_after(const struct reading *r, int64_t time)
{
    if (time < r->record->facts.not_after) {
        r->record->facts.not_after = time;
        r->record->facts.not_after_mark = r->mark;
    }
}

static bool read_time(const struct reading *r, int64_t *time)
{
    return mr_record_time(r->record, r->entry, r->mark, time);
}

static bool read_number(const struct reading *r, int64_t least, int64_t most, int64_t *number)
{
    return mr_record_number(r->record, r->entry, r->mark, least, most, number);
}

/* These two are for attributes that can end a lock, which a value with an option never does. */
static bool plain_time(const struct reading *r, const char *name, int64_t *time)
{
    return mr_entry_first(r->entry, name) != NULL &&
           mr_record_time(r->record, r->entry, name, time);
}

static bool plain_number(const struct reading *r, const char *name, int64_t *number)
{
    return mr_entry_first(r->entry, name) != NULL &&
           mr_record_number(r->record, r->entry, name, INT32_MIN, UINT32_MAX, number);
}

/* Flags come signed or unsigned. */
static bool has_flag(const struct reading *r, uint64_t flags)
{
    int64_t value;

    return read_number(r, INT32_MIN, UINT32_MAX, &value) && ((uint64_t)value & flags) != 0;
}

static bool has_other_than(const struct reading *r, const char *word)
{
    struct mr_attribute all = mr_entry_all(r->entry, r->mark);

    for (size_t i = 0; i < all.count; i++)
        if (!mr_ascii_equal_bytes(all.values[i].bytes, all.values[i].length, word))
            return true;
    return false;
}

static bool is_one_of(const struct mr_value *value, const char *const *words)
{
    for (; *words != NULL; words++)
        if (mr_ascii_equal_bytes(value->bytes, value->length, *words))
            return true;
    return false;
}

#define OFF_WORDS \
    "inactive", "disabled", "deleted", "noaccess", "locked", "suspended", "expired", "closed"
#define ON_WORDS "active", "enabled", "nopop"

const char *const *mr_words_of_mark(enum mr_mark_form form)
{
    static const char *const truths[] = {"TRUE", "FALSE", NULL};
    static const char *const statuses[] = {OFF_WORDS, ON_WORDS, NULL};

    return form == MR_STATUS_WORD ? statuses
           : form == MR_LOCKED_UNLESS_FALSE || form == MR_LOCKED_UNLESS_TRUE ||
                   form == MR_INTRUDER_LOCKOUT
               ? truths
               : NULL;
}

/* Mail systems share these attributes and have words of their own, so to take every other word for
 * a lock could refuse a whole site. */
static void read_status_word(const struct reading *r)
{
    static const char *const off[] = {OFF_WORDS, NULL};
    static const char *const on[] = {ON_WORDS, NULL};
    struct mr_attribute all = mr_entry_all(r->entry, r->mark);

    for (size_t i = 0; i < all.count; i++)
        if (is_one_of(&all.values[i], off))
            not_before(r, MR_NEVER);
        else if (!is_one_of(&all.values[i], on))
            mr_record_warn(r->record,
                           "%s \"%.64s\" is not known, and locks nobody; name it in "
                           "inactive_filter, or put %s in ignore_marks",
                           r->mark, all.values[i].bytes, r->mark);
}

static void read_samba_flags(const struct reading *r)
{
    struct mr_attribute all = mr_entry_all(r->entry, r->mark);

    for (size_t i = 0; i < all.count; i++)
        if (strpbrk(all.values[i].bytes, "DL") != NULL)
            not_before(r, MR_NEVER);
}

/* Under a policy that we cannot read, a lock lasts until the server removes it. */
static int64_t lock_end(const struct mr_lock_policy *policy, int64_t start)
{
    return policy == NULL || policy->duration <= 0 ? MR_NEVER
                                                   : mr_time_add(start, policy->duration);
}

static void read_ppolicy_lockout(const struct reading *r)
{
    int64_t start;

    if (!read_time(r, &start))
        return;
    /* An administrator's lock is dated in the year 0, or on the day from which it is to apply. */
    if (start <= 0)
        not_before(r, MR_NEVER);
    else if (start > time(NULL) + CLOCK_SKEW)
        not_after(r, start);
    else
        not_before(
            r, lock_end(mr_policy_of(r->layout, r->entry, "pwdPolicySubentry", MR_PPOLICY_DEFAULT),
                        start));
}

static bool is_too_many(const struct mr_lock_policy *policy, int64_t failures)
{
    return failures > 0 && (policy == NULL || failures >= policy->max_failures);
}

/* The time stays when a password is reset; only the count of failures goes back to 0. */
static void read_389_lockout(const struct reading *r)
{
    int64_t end;
    int64_t failures;

    if (!read_time(r, &end))
        return;

    /* The server may be set to heed no policy but the global one. */
    const struct mr_lock_policy *own =
        mr_policy_of(r->layout, r->entry, "pwdPolicySubentry", MR_389_DEFAULT);
    const struct mr_lock_policy *global = mr_policy_of(r->layout, r->entry, "", MR_389_DEFAULT);

    if (!plain_number(r, "passwordRetryCount", &failures) || is_too_many(own, failures) ||
        is_too_many(global, failures))
        not_before(r, end <= 0 ? MR_NEVER : end);
}

/* MIT Kerberos and FreeIPA write no lock: they compare the count with the policy at each login. */
static void read_kerberos_lockout(const struct reading *r)
{
    int64_t failures;
    int64_t failed = MR_NEVER;
    int64_t unlocked;

    if (!read_number(r, 0, UINT32_MAX, &failures) || failures == 0)
        return;
    plain_time(r, "krbLastFailedAuth", &failed);
    if (plain_time(r, "krbLastAdminUnlock", &unlocked) && failed <= unlocked)
        return;

    const struct mr_lock_policy *policy =
        mr_policy_of(r->layout, r->entry, "krbPwdPolicyReference", MR_FREEIPA_DEFAULT);

    if (policy != NULL && policy->max_failures > 0 && failures >= policy->max_failures)
        not_before(r, lock_end(policy, failed));
    else if (policy == NULL && (r->layout->dialect == MR_389 ||
                                mr_entry_first(r->entry, "krbPwdPolicyReference") != NULL))
        mr_record_warn(r->record,
                       "it has failed logins, but whether they lock it out is not known; "
                       "let the sync account read its krbPwdPolicy entry");
}

static bool read_ticks(const struct reading *r, int64_t *time)
{
    int64_t ticks;

    if (!read_number(r, 0, INT64_MAX, &ticks) || ticks == 0 || ticks == INT64_MAX)
        return false;
    *time = ticks / TICKS_PER_SECOND - SECONDS_FROM_1601;
    return true;
}

/* lockoutTime stays when the lockout is over, so the server's computed flag decides if it gives
 * one. A locked user is read again each poll_interval, and toward the end only that flag unlocks
 * them. */
static void read_windows_lockout(const struct reading *r)
{
    int64_t start;
    int64_t flags;

    if (!read_ticks(r, &start))
        return;

    int64_t end =
        lock_end(mr_policy_of(r->layout, r->entry, "msDS-ResultantPSO", MR_DOMAIN_DEFAULT), start);

    if (!plain_number(r, "msDS-User-Account-Control-Computed", &flags))
        not_before(r, end);
    else if (((uint64_t)flags & ACCOUNT_LOCKED_OUT) != 0)
        not_before(r, end <= time(NULL) + 2 * r->layout->config->poll_interval ? MR_NEVER : end);
}

static void read_intruder_lockout(const struct reading *r)
{
    int64_t end = MR_NEVER;

    if (!has_other_than(r, "false"))
        return;
    plain_time(r, "loginIntruderResetTime", &end);
    not_before(r, end);
}

/* The servers refuse from the second after the limit. */
static void read_idle_limit(const struct reading *r, const char *pointer,
                            enum mr_default_policy otherwise, const char *last_bind,
                            const char *before_any_bind)
{
    const struct mr_lock_policy *policy = mr_policy_of(r->layout, r->entry, pointer, otherwise);
    int64_t since;

    if (policy == NULL && mr_entry_first(r->entry, pointer) != NULL)
        mr_record_warn(r->record,
                       "its idle limit is not known; let the sync account read the entry that %s "
                       "names",
                       pointer);
    if (policy != NULL && policy->max_idle > 0 &&
        (plain_time(r, last_bind, &since) || plain_time(r, before_any_bind, &since)))
        not_after(r, mr_time_add(mr_time_add(since, policy->max_idle), 1));
}

static void read_shadow_idle(const struct reading *r)
{
    int64_t inactive;
    int64_t changed;
    int64_t lifetime;

    if (read_number(r, INT32_MIN, UINT32_MAX, &inactive) && inactive >= 0 &&
        plain_number(r, "shadowLastChange", &changed) && changed > 0 &&
        plain_number(r, "shadowMax", &lifetime) && lifetime >= 0)
        not_after(r, (changed + lifetime + inactive) * MR_DAY);
}

static void read_mark(const struct reading *r, enum mr_mark_form form)
{
    int64_t value;

    switch (form) {
    case MR_LOCKED_UNLESS_FALSE:
    case MR_LOCKED_UNLESS_TRUE:
        if (has_other_than(r, form == MR_LOCKED_UNLESS_TRUE ? "true" : "false"))
            not_before(r, MR_NEVER);
        break;
    case MR_STATUS_WORD:
        read_status_word(r);
        break;
    case MR_START_TIME:
        if (read_time(r, &value))
            not_before(r, value);
        break;
    case MR_END_TIME:
        if (read_time(r, &value))
            not_after(r, value);
        break;
    case MR_SHADOW_END:
        if (read_number(r, INT64_MIN, INT64_MAX / MR_DAY, &value) && value > 0)
            not_after(r, value * MR_DAY);
        break;
    case MR_KERBEROS_END:
        if (read_time(r, &value) && value != 0)
            not_after(r, value);
        break;
    case MR_KERBEROS_FLAGS:
        if (has_flag(r, KERBEROS_NO_TICKETS))
            not_before(r, MR_NEVER);
        break;
    case MR_KERBEROS_LOCKOUT:
        read_kerberos_lockout(r);
        break;
    case MR_PPOLICY_LOCKOUT:
        read_ppolicy_lockout(r);
        break;
    case MR_389_LOCKOUT:
        read_389_lockout(r);
        break;
    case MR_WINDOWS_FLAGS:
        if (has_flag(r, ACCOUNT_DISABLED | ACCOUNT_LOCKED_OUT))
            not_before(r, MR_NEVER);
        /* Every user has it, so we are not allowed to see whether this one is disabled. */
        if (r->layout->dialect == MR_ACTIVE_DIRECTORY && mr_entry_first(r->entry, r->mark) == NULL)
            mr_record_fault(r->record, "%s is hidden; let the sync account read it", r->mark);
        break;
    case MR_WINDOWS_END:
        if (read_ticks(r, &value))
            not_after(r, value);
        break;
    case MR_WINDOWS_LOCKOUT:
        read_windows_lockout(r);
        break;
    case MR_SAMBA_FLAGS:
        read_samba_flags(r);
        break;
    case MR_SAMBA_END:
        if (read_number(r, INT64_MIN, INT64_MAX, &value) && value > 0 && value != INT32_MAX)
            not_after(r, value);
        break;
    case MR_INTRUDER_LOCKOUT:
        read_intruder_lockout(r);
        break;
    case MR_HOURS_AS_BITS:
    case MR_HOURS_AS_HEX:
    case MR_HALF_HOURS_AS_BITS:
        mr_read_hours(r->record, r->entry, r->mark, form);
        break;
    case MR_WORKSTATIONS:
        mr_read_workstations(r->record, r->entry, r->mark);
        break;
    case MR_PPOLICY_IDLE:
        /* On 389-ds the same attribute names a policy of another sort. */
        if (r->layout->dialect != MR_389)
            read_idle_limit(r, "pwdPolicySubentry", MR_PPOLICY_DEFAULT, "pwdLastSuccess",
                            "pwdChangedTime");
        break;
    case MR_389_IDLE:
        read_idle_limit(r, "acctPolicySubentry", MR_389_IDLE_DEFAULT, "lastLoginTime",
                        "createTimestamp");
        break;
    case MR_SHADOW_IDLE:
        read_shadow_idle(r);
        break;
    case MR_UNAPPLIED_ON_USER:
    case MR_UNAPPLIED_RULES:
        break;
    }
}

void mr_read_locks(struct mr_record *record, const struct mr_layout *layout,
                   const struct mr_entry *entry)
{
    uint64_t marks = mr_marks_to_read(entry);

    for (size_t i = 0; i < mr_mark_count; i++)
        if ((marks >> i & 1) != 0 && mr_config_applies_mark(layout->config, i))
            read_mark(&(struct reading){record, layout, entry, mr_marks[i].name}, mr_marks[i].form);
}

static bool depends_on(const struct mr_mark *mark, const char *name)
{
    for (const char *const *needed = mark->needs; *needed != NULL; needed++)
        if (mr_ascii_equal(*needed, name))
            return true;
    return false;
}

bool mr_serves_a_mark(const char *name)
{
    for (size_t i = 0; i < mr_mark_count; i++)
        if (depends_on(&mr_marks[i], name))
            return true;
    return false;
}

/* An idle limit that any policy has may be this user's. */
static bool has_mark(const struct mr_layout *layout, const struct mr_entry *user,
                     const struct mr_mark *mark)
{
    return mark->form == MR_PPOLICY_IDLE ? layout->has_ppolicy_idle_limit
           : mark->form == MR_389_IDLE   ? layout->has_389_idle_limit
                                         : mr_entry_all(user, mark->name).count > 0;
}

bool mr_serves_own_mark(const struct mr_layout *layout, const struct mr_entry *user,
                        const char *name)
{
    for (size_t i = 0; i < mr_mark_count; i++)
        if (depends_on(&mr_marks[i], name) && mr_config_applies_mark(layout->config, i) &&
            has_mark(layout, user, &mr_marks[i]))
            return true;
    return false;
}
