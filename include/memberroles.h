/* libmemberroles: ask the role cache what pam_memberroles asks it, from any program.
 *
 *     memberroles *roles = memberroles_open(NULL);
 *     const char *rule[] = {"role=board,org_admin", NULL};
 *     memberroles_answer *answer = memberroles_ask(roles, "bob", rule);
 *
 *     if (memberroles_answer_verdict(answer) == MEMBERROLES_ADMITTED)
 *         show_the_boardroom_link();
 *     memberroles_answer_free(answer);
 *     memberroles_close(roles);
 *
 * Build with `pkg-config --cflags --libs memberroles`.
 *
 * Any number of threads may use one handle at once, and a child may go on using it after fork.
 * A handle keeps no descriptor, and each question reads the cache as it is at that moment. No
 * function waits on the network or on a lock that another process can take.
 *
 * Every function accepts NULL for a handle or an answer, as left by a failed allocation. The
 * verdict is then MEMBERROLES_FAILED, so the example above needs no other check. */
#ifndef MEMBERROLES_H
#define MEMBERROLES_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct memberroles memberroles;
typedef struct memberroles_answer memberroles_answer;

/* Compare with MEMBERROLES_ADMITTED; everything else refuses, and later releases may add more. */
typedef enum {
    MEMBERROLES_FAILED = 0,       /* memory or descriptors ran out, or the handle was NULL */
    MEMBERROLES_ADMITTED = 1,     /* the user meets the rule */
    MEMBERROLES_DENIED = 2,       /* the user is active, but does not meet the rule */
    MEMBERROLES_INACTIVE = 3,     /* the user's status overrides their roles */
    MEMBERROLES_UNKNOWN_USER = 4, /* the directory has no such user */
    MEMBERROLES_BAD_RULE = 5,     /* a bad word, an ambiguous name, or a missing denied name */
    MEMBERROLES_UNAVAILABLE = 6   /* the cache is missing, damaged, unsafe or too old */
} memberroles_verdict;

typedef enum {
    MEMBERROLES_ROLE = 1,
    MEMBERROLES_TYPE = 2, /* contact types too */
    MEMBERROLES_COMPANY = 3,
    MEMBERROLES_LIST = 4,
    MEMBERROLES_ENTITLEMENT = 5,
    MEMBERROLES_MEMBERSHIP = 6,
    MEMBERROLES_LEVEL = 7 /* there is one: "public", "registered", "member", "staff" or
                             "administrator" */
} memberroles_kind;

/* A handle on the cache at this path, or on the default cache if the path is NULL. The file need
 * not exist yet. NULL only if memory ran out. */
memberroles *memberroles_open(const char *cache_path);
/* Answers stay valid after their handle is closed. */
void memberroles_close(memberroles *handle);

/* Judges a user. words are those of pam_memberroles(8), one to a string and then NULL; no words,
 * or NULL, admit any active user. For someone who is not logged in, pass NULL as the user: they
 * are the public.
 *
 * max_age= and cache= apply. Words that steer a PAM stack (minimum_uid=, ruser, dry_run,
 * ignore_...) and %s are MEMBERROLES_BAD_RULE here. To put a name that someone else chose into a
 * word, write each comma, backslash and percent sign in it as \2C, \5C and \25. */
memberroles_answer *memberroles_ask(const memberroles *handle, const char *user,
                                    const char *const *words);

memberroles_verdict memberroles_answer_verdict(const memberroles_answer *answer);
/* Why, in English, for an administrator: a headline and then a line for each detail. It names
 * roles and companies, so it is not for the person who was refused. Never NULL. */
const char *memberroles_answer_reason(const memberroles_answer *answer);
/* The name of the index-th thing of a kind that the user holds, for the rule's target if it names
 * one; NULL past the last. Names are UTF-8, in byte order. This does not depend on whether the
 * rule was met, but an inactive or unknown user holds only what the public does, and after an error
 * nothing is held. */
const char *memberroles_answer_held(const memberroles_answer *answer, memberroles_kind kind,
                                    size_t index);
/* Frees the answer and its strings. */
void memberroles_answer_free(memberroles_answer *answer);

#ifdef __cplusplus
}
#endif

#endif
