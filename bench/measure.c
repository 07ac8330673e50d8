/* Times operations, and prints "MICROSECONDS RESULT" for each.
 *
 *   measure pam SERVICE USER...      pam_start to pam_end; the result is PAM's code
 *   measure getpwnam - USER...       the result is the uid
 *   measure initgroups - USER...     the result is the number of groups
 *   measure until SERVICE USER 0|1   asks until PAM admits (0) or refuses (1), and prints
 *                                    the monotonic clock in place of a duration */
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/lib/account.h"

static double microseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static long perform(const char *operation, const char *service, const char *user)
{
    static gid_t groups[4096];
    int count = sizeof groups / sizeof groups[0];

    if (strcmp(operation, "pam") == 0)
        return check_account(NULL, service, user);
    if (strcmp(operation, "initgroups") == 0)
        return getgrouplist(user, 100, groups, &count);

    const struct passwd *account = getpwnam(user);

    return account == NULL ? -1 : (long)account->pw_uid;
}

int main(int argc, char **argv)
{
    if (argc < 4)
        return 2;
    if (argc == 5 && strcmp(argv[1], "until") == 0) {
        int code;

        alarm(300);
        while (((code = check_account(NULL, argv[2], argv[3])) != 0) != (argv[4][0] == '1'))
            usleep(500);
        printf("%.1f %d\n", microseconds(), code);
        return 0;
    }
    for (int i = 3; i < argc; i++) {
        double began = microseconds();
        long result = perform(argv[1], argv[2], argv[i]);

        printf("%.1f %ld\n", microseconds() - began, result);
    }
    return 0;
}
