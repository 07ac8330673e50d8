/* Usage: resident SERVICE USER. Stands for a service that nobody restarts: it keeps the PAM and NSS
 * modules that it first loaded, and prints what they say of the user, over and over. */
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <time.h>

#include "tests/lib/account.h"

enum {
    MAX_GROUPS = 32
};

static void print_ids(const char *user)
{
    const struct passwd *account = getpwnam(user);
    gid_t groups[MAX_GROUPS];
    int count = MAX_GROUPS;

    if (account == NULL || getgrouplist(user, account->pw_gid, groups, &count) < 0)
        return;
    printf(" %u", account->pw_uid);
    for (int i = 0; i < count; i++)
        printf(" %u", groups[i]);
}

int main(int argc, char **argv)
{
    const struct pam_conv conversation = {say_nothing, NULL};
    pam_handle_t *kept = NULL;

    /* While this handle is open, libpam cannot unload the service's modules. */
    if (argc != 3 || pam_start(argv[1], argv[2], &conversation, &kept) != PAM_SUCCESS)
        return 2;
    do {
        printf("%s:", pam_strerror(kept, check_account(NULL, argv[1], argv[2])));
        print_ids(argv[2]);
        printf("\n");
    } while (fflush(stdout) == 0 && nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL) == 0);
    return 1;
}
