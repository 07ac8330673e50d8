#include "admin/old_rules.h"

#include <string.h>

#include "directory/ldap/search.h"
#include "output/print.h"

/* A filter on an attribute that the rules hide is neither true nor false. */
#define VISIBLE(attribute) "(|(" attribute "=*)(!(" attribute "=*)))"
#define SECRETS "(|" VISIBLE("userPKCS12") VISIBLE("pwdHistory") ")"

static bool base_matches(struct mr_run *run, const char *filter, LDAPControl **controls)
{
    struct mr_error ignored = {0};
    LDAPMessage *answer = NULL;

    mr_step_begin(run->connection);

    int result =
        ldap_search_ext_s(run->connection->ld, run->layout->base.dn, LDAP_SCOPE_BASE, filter,
                          mr_attribute_list(NULL), 0, controls, NULL, NULL, 1, &answer);
    bool found = mr_step_end(run->connection, result, "try the access rules", &ignored) &&
                 ldap_count_entries(run->connection->ld, answer) > 0;

    ldap_msgfree(answer);
    return found;
}

/* Nobody may read the rules themselves, so they are known by what they hide. Both versions hide
 * these secrets, and only today's hide mrRenews on the base. */
static bool are_old(struct mr_run *run, LDAPControl **controls)
{
    return base_matches(run, VISIBLE("mrRenews"), controls) &&
           !base_matches(run, SECRETS, controls);
}

void mr_warn_of_old_rules(struct mr_run *run)
{
    /* No rule applies to the root account, but it may ask in the name of anyone else. */
    char *nobody = mr_format(run, "dn:cn=nobody,%s", run->layout->base.dn);
    char oid[] = LDAP_CONTROL_PROXY_AUTHZ;
    LDAPControl proxy = {oid, {strlen(nobody), nobody}, true};

    if (run->layout->dialect == MR_OPENLDAP &&
        (are_old(run, NULL) ||
         (run->caller == NULL && are_old(run, (LDAPControl *[]){&proxy, NULL}))))
        mr_complain("warning: the server seems to have the old access rules, whose clock stands "
                    "still, so administrators keep their rights after their term ends; install "
                    "the current ones, as upgrading.md says");
}
