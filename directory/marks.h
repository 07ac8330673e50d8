/* Marks: the attributes by which servers and their clients lock, expire or confine a user.
 * This is the one list of them. docs/locks.md says what each means. */
#ifndef MR_DIRECTORY_MARKS_H
#define MR_DIRECTORY_MARKS_H

#include <stddef.h>
#include <stdint.h>

#include "directory/dialect.h"
#include "directory/ldap/entry.h"

/* How a mark is read. */
enum mr_mark_form {
    MR_LOCKED_UNLESS_FALSE,
    MR_LOCKED_UNLESS_TRUE,
    MR_STATUS_WORD,
    MR_START_TIME,
    MR_END_TIME,
    MR_SHADOW_END,
    MR_KERBEROS_END,
    MR_KERBEROS_FLAGS,
    MR_KERBEROS_LOCKOUT,
    MR_PPOLICY_LOCKOUT,
    MR_389_LOCKOUT,
    MR_WINDOWS_FLAGS,
    MR_WINDOWS_END,
    MR_WINDOWS_LOCKOUT,
    MR_SAMBA_FLAGS,
    MR_SAMBA_END,
    MR_INTRUDER_LOCKOUT,
    MR_HOURS_AS_BITS,
    MR_HOURS_AS_HEX,
    MR_HALF_HOURS_AS_BITS,
    MR_WORKSTATIONS,
    /* These three apply only with idle_limits. */
    MR_PPOLICY_IDLE,
    MR_389_IDLE,
    MR_SHADOW_IDLE,
    /* These are never applied, only reported. */
    MR_UNAPPLIED_ON_USER,
    MR_UNAPPLIED_RULES,
};

struct mr_mark {
    const char *name;
    enum mr_mark_form form;
    unsigned usual_on;    /* a bit for each dialect on which --check misses it if no user has it */
    const char *needs[4]; /* other attributes of the user that go into it */
};

/* At most 64, since ignore_marks is kept as a mask. */
extern const struct mr_mark mr_marks[];
extern const size_t mr_mark_count;

enum {
    MR_MAX_MARKS = 64
};

/* A bit for each mark that may say something of this user. Most users have none of the marks, and
 * this costs far less than looking each one up. */
uint64_t mr_marks_to_read(const struct mr_entry *user);

#endif
