#include "directory/mapping/survey.h"

#include <string.h>

#include "directory/ldap/search.h"

static bool is_number_below(const struct mr_entry *user, const char *name, int64_t limit)
{
    const char *text = mr_entry_first(user, name);
    int64_t number;

    return text != NULL && mr_parse_integer(text, strlen(text), &number) && number >= 0 &&
           number < limit;
}

static bool has_mark(const struct mr_entry *user, const struct mr_mark *mark)
{
    /* The number of days that tools write for "never". */
    const int64_t never = 99999;

    if (mark->form == MR_SHADOW_IDLE)
        return is_number_below(user, mark->name, never) &&
               is_number_below(user, "shadowMax", never);
    if (mark->form == MR_PPOLICY_IDLE)
        return mr_entry_first(user, "pwdLastSuccess") != NULL;
    /* The limit itself is often in cn=config, where we cannot see it. */
    if (mark->form == MR_389_IDLE)
        return mr_entry_first(user, "lastLoginTime") != NULL ||
               mr_entry_first(user, "acctPolicySubentry") != NULL;
    return mr_entry_all(user, mark->name).count > 0;
}

void mr_survey_user(struct mr_survey *survey, const struct mr_entry *user)
{
    uint64_t marks = mr_marks_to_read(user);

    for (size_t i = 0; i < mr_mark_count; i++)
        survey->users_with[i] += (marks >> i & 1) != 0 && has_mark(user, &mr_marks[i]);
}

/* What to do about a mark, or NULL if all is well. */
static const char *advice_for(const struct mr_layout *layout, enum mr_mark_form form, bool on_users)
{
    const char *idle = layout->config->idle_limits
                           ? NULL
                           : "idle accounts may be refused by others, but not here, since a login "
                             "by key is no bind; set idle_limits = yes under [rules]";

    switch (form) {
    case MR_PPOLICY_IDLE:
        if (layout->has_ppolicy_idle_limit && !on_users)
            return "no user is seen to have pwdLastSuccess, so idle_limits counts from the last "
                   "change of password, and may refuse everyone; set lastbind on, and let the "
                   "sync account read it";
        if (!layout->has_ppolicy_idle_limit || idle != NULL)
            return layout->has_ppolicy_idle_limit ? idle : NULL;
        return layout->config->default_password_policy != NULL
                   ? NULL
                   : "the idle limit is not applied to users who have no pwdPolicySubentry; set "
                     "default_password_policy";
    case MR_389_IDLE:
        if (idle != NULL)
            return on_users || layout->has_389_idle_limit ? idle : NULL;
        if (on_users == layout->has_389_idle_limit)
            return NULL;
        return on_users
                   ? "logins are recorded, but no idle limit can be read; let the sync account "
                     "read accountInactivityLimit, in cn=config too"
                   : "no user is seen to have lastLoginTime or acctPolicySubentry; let the "
                     "sync account read them, and createTimestamp";
    case MR_SHADOW_IDLE:
        return on_users ? idle : NULL;
    case MR_UNAPPLIED_ON_USER:
        return on_users
                   ? "users have this attribute, and it confines nobody here; say the same with "
                     "mrHost, a rule or inactive_filter"
                   : NULL;
    case MR_UNAPPLIED_RULES:
        return layout->has_host_rules ? "FreeIPA's host access rules do not apply here; say the "
                                        "same with a rule, or keep pam_sss in the stack"
                                      : NULL;
    default:
        return NULL;
    }
}

bool mr_survey_unapplied(struct mr_text *out, const struct mr_survey *survey,
                         const struct mr_layout *layout, size_t mark)
{
    const char *advice = advice_for(layout, mr_marks[mark].form, survey->users_with[mark] > 0);

    if (advice == NULL || mr_config_ignores_mark(layout->config, mark))
        return false;
    mr_text_format(out, "%s. To hear no more of it, put %s in ignore_marks", advice,
                   mr_marks[mark].name);
    return true;
}

static bool note_any(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)entry, (void)error;
    *(bool *)context = true;
    return true;
}

bool mr_any_among_users(const struct mr_layout *layout, struct mr_connection *connection,
                        const char *filter)
{
    bool any = false;

    for (size_t i = 0; i < layout->users.count && !any && !connection->lost; i++)
        mr_search(connection,
                  &(struct mr_search){layout->users.items[i].dn, LDAP_SCOPE_SUBTREE, filter,
                                      .at_most = 1, .visit = note_any, .context = &any},
                  &(struct mr_error){0});
    return any;
}

bool mr_check_aliases(const struct mr_layout *layout, struct mr_connection *connection,
                      struct mr_error *error)
{
    return !mr_any_among_users(layout, connection, "(objectClass=alias)") ||
           mr_fail(error, "the directory gave no users, only aliases, and those are not followed; "
                          "set user_base to where the entries themselves are");
}
