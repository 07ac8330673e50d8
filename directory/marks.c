#include "directory/marks.h"

#include <pthread.h>
#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/text.h"

#define EVERYWHERE (~0U)
#define OPENLDAP (1U << MR_OPENLDAP)
#define DS_389 (1U << MR_389)
#define WINDOWS (1U << MR_ACTIVE_DIRECTORY)

const struct mr_mark mr_marks[] = {
    {"shadowExpire", MR_SHADOW_END, EVERYWHERE, {0}},
    {"shadowInactive", MR_SHADOW_IDLE, 0, {"shadowLastChange", "shadowMax"}},

    {"pwdAccountLockedTime", MR_PPOLICY_LOCKOUT, OPENLDAP, {"pwdPolicySubentry"}},
    {"pwdStartTime", MR_START_TIME, OPENLDAP, {0}},
    {"pwdEndTime", MR_END_TIME, OPENLDAP, {0}},
    {"pwdAccountTmpLockoutEnd", MR_START_TIME, 0, {0}},
    {"pwdMaxIdle", MR_PPOLICY_IDLE, 0, {"pwdPolicySubentry", "pwdLastSuccess", "pwdChangedTime"}},
    {"entryExpireTimestamp", MR_END_TIME, 0, {0}},

    {"nsAccountLock", MR_LOCKED_UNLESS_FALSE, DS_389, {0}},
    {"accountUnlockTime", MR_389_LOCKOUT, DS_389, {"passwordRetryCount", "pwdPolicySubentry"}},
    {"accountInactivityLimit",
     MR_389_IDLE,
     0,
     {"lastLoginTime", "acctPolicySubentry", "createTimestamp"}},

    {"krbPrincipalExpiration", MR_KERBEROS_END, DS_389, {0}},
    {"krbTicketFlags", MR_KERBEROS_FLAGS, 0, {0}},
    {"krbLoginFailedCount",
     MR_KERBEROS_LOCKOUT,
     DS_389,
     {"krbLastFailedAuth", "krbLastAdminUnlock", "krbPwdPolicyReference"}},
    {"ipaHBACRule", MR_UNAPPLIED_RULES, 0, {0}},

    {"userAccountControl", MR_WINDOWS_FLAGS, WINDOWS, {0}},
    {"accountExpires", MR_WINDOWS_END, WINDOWS, {0}},
    {"lockoutTime",
     MR_WINDOWS_LOCKOUT,
     WINDOWS,
     {"msDS-User-Account-Control-Computed", "msDS-ResultantPSO"}},
    {"logonHours", MR_HOURS_AS_BITS, WINDOWS, {0}},
    {"userWorkstations", MR_WORKSTATIONS, WINDOWS, {0}},
    {"msDS-Entry-Time-To-Die", MR_END_TIME, 0, {0}},
    {"msDS-UserAccountDisabled", MR_LOCKED_UNLESS_FALSE, 0, {0}},
    {"msDS-AssignedAuthNPolicy", MR_UNAPPLIED_ON_USER, 0, {0}},
    {"msDS-AssignedAuthNPolicySilo", MR_UNAPPLIED_ON_USER, 0, {0}},

    {"sambaAcctFlags", MR_SAMBA_FLAGS, 0, {0}},
    {"sambaKickoffTime", MR_SAMBA_END, 0, {0}},
    {"sambaLogonHours", MR_HOURS_AS_HEX, 0, {0}},
    {"sambaUserWorkstations", MR_WORKSTATIONS, 0, {0}},

    {"loginDisabled", MR_LOCKED_UNLESS_FALSE, 0, {0}},
    {"loginExpirationTime", MR_END_TIME, 0, {0}},
    {"loginAllowedTimeMap", MR_HALF_HOURS_AS_BITS, 0, {0}},
    {"lockedByIntruder", MR_INTRUDER_LOCKOUT, 0, {"loginIntruderResetTime"}},

    {"accountStatus", MR_STATUS_WORD, 0, {0}},
    {"inetUserStatus", MR_STATUS_WORD, 0, {0}},
    {"ak-active", MR_LOCKED_UNLESS_TRUE, 0, {0}},
    {"ds-pwp-account-disabled", MR_LOCKED_UNLESS_FALSE, 0, {0}},
    {"ds-pwp-account-expiration-time", MR_END_TIME, 0, {0}},

    {"host", MR_UNAPPLIED_ON_USER, 0, {0}},
    {"authorizedService", MR_UNAPPLIED_ON_USER, 0, {0}},
    {"rhost", MR_UNAPPLIED_ON_USER, 0, {0}},
};

const size_t mr_mark_count = MR_COUNT(mr_marks);

_Static_assert(MR_COUNT(mr_marks) <= MR_MAX_MARKS, "ignore_marks needs a bit for each");

/* The marks that are read whatever a user has, and those to read for a name with a given sketch. */
static uint64_t always, by_sketch[UINT8_MAX + 1];

static uint8_t sketch_of(const char *name, size_t length)
{
    return length == 0 ? 0
                       : (uint8_t)(37 * length + 11 * (size_t)mr_ascii_lower(name[0]) +
                                   (size_t)mr_ascii_lower(name[length - 1]));
}

static void sketch_marks(void)
{
    for (size_t i = 0; i < MR_COUNT(mr_marks); i++) {
        enum mr_mark_form form = mr_marks[i].form;

        by_sketch[sketch_of(mr_marks[i].name, strlen(mr_marks[i].name))] |= UINT64_C(1) << i;
        /* The first is a fault where it is absent, and the others are attributes of a policy. */
        if (form == MR_WINDOWS_FLAGS || form == MR_PPOLICY_IDLE || form == MR_389_IDLE)
            always |= UINT64_C(1) << i;
    }
}

uint64_t mr_marks_to_read(const struct mr_entry *user)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, sketch_marks);

    /* A tagged attribute is kept under another name. */
    uint64_t marks = user->has_tags ? UINT64_MAX : always;

    for (size_t i = 0; i < user->count; i++)
        marks |= by_sketch[sketch_of(user->attributes[i].name, user->attributes[i].name_length)];
    return marks;
}
