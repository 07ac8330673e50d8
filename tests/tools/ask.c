/* Usage: ask MODULE CACHE FOLDER. For each line "USER WORD..." of standard input, prints what the
 * module and the library answer, and the roles and entitlements that the library lists. */
#include <stdio.h>
#include <string.h>

#include "include/memberroles.h"
#include "tests/lib/account.h"

enum {
    MAX_WORDS = 16
};

static const char *module_outcome(int code)
{
    return code == PAM_SUCCESS            ? "admitted"
           : code == PAM_PERM_DENIED      ? "denied"
           : code == PAM_ACCT_EXPIRED     ? "inactive"
           : code == PAM_USER_UNKNOWN     ? "unknown_user"
           : code == PAM_SERVICE_ERR      ? "bad_rule"
           : code == PAM_AUTHINFO_UNAVAIL ? "unavailable"
                                          : "failed";
}

static void print_held(const memberroles_answer *answer, memberroles_kind kind)
{
    const char *name;

    for (size_t i = 0; (name = memberroles_answer_held(answer, kind, i)) != NULL; i++)
        printf(" %s", name);
}

int main(int argc, char **argv)
{
    static const char *const outcomes[] = {"failed",       "admitted", "denied",     "inactive",
                                           "unknown_user", "bad_rule", "unavailable"};
    char line[4096];
    char path[4096];

    if (argc != 4)
        return 2;

    memberroles *roles = memberroles_open(argv[2]);

    (void)snprintf(path, sizeof path, "%s/ask", argv[3]);
    while (fgets(line, sizeof line, stdin) != NULL) {
        const char *user = strtok(line, " \n");
        const char *words[MAX_WORDS + 1] = {0};
        FILE *file = fopen(path, "w");

        if (file == NULL)
            return 2;
        (void)fprintf(file, "account required %s cache=%s", argv[1], argv[2]);
        for (size_t i = 0; i < MAX_WORDS && (words[i] = strtok(NULL, " \n")) != NULL; i++)
            (void)fprintf(file, " %s", words[i]);
        (void)fputc('\n', file);
        (void)fclose(file);

        memberroles_answer *answer = memberroles_ask(roles, user, words);

        printf("%s %s", module_outcome(check_account(argv[3], "ask", user)),
               outcomes[memberroles_answer_verdict(answer)]);
        print_held(answer, MEMBERROLES_ROLE);
        print_held(answer, MEMBERROLES_ENTITLEMENT);
        printf("\n");
        (void)fflush(stdout);
        memberroles_answer_free(answer);
    }
    memberroles_close(roles);
    return 0;
}
