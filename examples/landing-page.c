/* Prints a landing page's links as each user would see them.
 *
 *     cc landing-page.c $(pkg-config --cflags --libs memberroles) -o landing-page
 *     ./landing-page /var/lib/memberroles/cache.db bob alice
 */
#include <memberroles.h>
#include <stdio.h>

static const struct link {
    const char *title;
    const char *rule[3];
} links[] = {
    {"Newsletter", {"entitlement=newsletter"}}, {"Members", {"role=member", "deny_list=suspended"}},
    {"Boardroom", {"entitlement=boardroom"}},   {"Company Admin", {"role=company_admin"}},
    {"Reports", {"role=report_admin"}},         {"Admin", {"role=org_admin"}},
    {"Super Admin", {"role=super_admin"}},
};

/* Returns 1 if the question could not be answered. The link is hidden then too. */
static int print_link(const memberroles *roles, const char *user, const struct link *link)
{
    memberroles_answer *answer = memberroles_ask(roles, user, link->rule);
    memberroles_verdict verdict = memberroles_answer_verdict(answer);
    int failed = verdict == MEMBERROLES_FAILED || verdict == MEMBERROLES_BAD_RULE ||
                 verdict == MEMBERROLES_UNAVAILABLE;

    if (verdict == MEMBERROLES_ADMITTED)
        printf("  %s\n", link->title);
    else if (failed)
        (void)fprintf(stderr, "%s: %s\n", link->title, memberroles_answer_reason(answer));
    memberroles_answer_free(answer);
    return failed;
}

static void print_greeting(const memberroles *roles, const char *user)
{
    memberroles_answer *answer = memberroles_ask(roles, user, NULL);
    const char *level = memberroles_answer_held(answer, MEMBERROLES_LEVEL, 0);
    const char *company = memberroles_answer_held(answer, MEMBERROLES_COMPANY, 0);

    printf("%s%s%s (%s)\n", user, company != NULL ? " of " : "", company != NULL ? company : "",
           level != NULL ? level : "unknown");
    memberroles_answer_free(answer);
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        (void)fputs("usage: landing-page CACHE USER...\n", stderr);
        return 2;
    }

    memberroles *roles = memberroles_open(argv[1]);
    int failed = 0;

    for (int i = 2; i < argc; i++) {
        print_greeting(roles, argv[i]);
        for (size_t j = 0; j < sizeof links / sizeof links[0]; j++)
            failed |= print_link(roles, argv[i], &links[j]);
    }
    memberroles_close(roles);
    return failed;
}
