#include "directory/mapping/policies.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/search.h"
#include "directory/mapping/modules.h"
#include "lib/base/bounds.h"

#define TICKS_PER_SECOND INT64_C(10000000)
#define CONFIG_389 "cn=config"
#define IDLE_CONFIG_389 "cn=config,cn=account policy plugin,cn=plugins,cn=config"

static const char *const wanted[] = {"objectClass",
                                     "pwdLockout",
                                     "pwdLockoutDuration",
                                     "pwdMaxIdle",
                                     "lockoutDuration",
                                     "msDS-LockoutDuration",
                                     "passwordMaxFailure",
                                     "accountInactivityLimit",
                                     "krbPwdMaxFailure",
                                     "krbPwdLockoutDuration",
                                     NULL};

static bool read_number(const struct mr_entry *entry, const char *name, int64_t *number)
{
    const char *text = mr_entry_first(entry, name);
    int64_t parsed;

    if (text == NULL || !mr_parse_integer(text, strlen(text), &parsed))
        return false;
    *number = parsed;
    return true;
}

static bool is_a(const struct mr_entry *entry, const char *class)
{
    return mr_attribute_has(mr_entry_get(entry, "objectClass"), class);
}

/* False if the entry is no policy. */
static bool read_policy(struct mr_layout *layout, const struct mr_entry *entry,
                        struct mr_lock_policy *policy)
{
    bool found = is_a(entry, "pwdPolicy") || is_a(entry, "krbPwdPolicy");
    int64_t ticks;

    if (read_number(entry, "msDS-LockoutDuration", &ticks) ||
        (is_a(entry, "domainDNS") && read_number(entry, "lockoutDuration", &ticks))) {
        policy->duration = -(ticks / TICKS_PER_SECOND);
        found = true;
    }
    found |= read_number(entry, "pwdLockoutDuration", &policy->duration);
    found |= read_number(entry, "krbPwdLockoutDuration", &policy->duration);
    found |= read_number(entry, "krbPwdMaxFailure", &policy->max_failures);
    found |= read_number(entry, "passwordMaxFailure", &policy->max_failures);
    if (read_number(entry, "accountInactivityLimit", &policy->max_idle)) {
        layout->has_389_idle_limit |= policy->max_idle > 0;
        found = true;
    }
    /* OpenLDAP heeds it only where lockouts are on. */
    if (mr_attribute_has(mr_entry_get(entry, "pwdLockout"), "TRUE") &&
        read_number(entry, "pwdMaxIdle", &policy->max_idle))
        layout->has_ppolicy_idle_limit |= policy->max_idle > 0;
    return found;
}

static enum mr_default_policy default_of(const struct mr_layout *layout,
                                         const struct mr_entry *entry, const char *key)
{
    const char *dn = layout->config->default_password_policy;
    const char *configured = dn == NULL ? NULL : mr_normalize_dn(entry->arena, dn);

    if (configured != NULL && strcmp(key, configured) == 0)
        return MR_PPOLICY_DEFAULT;
    if (is_a(entry, "domainDNS"))
        return MR_DOMAIN_DEFAULT;
    if (strcmp(key, CONFIG_389) == 0)
        return MR_389_DEFAULT;
    if (strcmp(key, IDLE_CONFIG_389) == 0)
        return MR_389_IDLE_DEFAULT;
    if (layout->dialect == MR_389 &&
        mr_ascii_equal_bytes(key, strcspn(key, ","), "cn=global_policy"))
        return MR_FREEIPA_DEFAULT;
    return MR_NO_DEFAULT;
}

static bool file(struct mr_layout *layout, const void *key, size_t length, int64_t index)
{
    struct mr_map_entry *slot = mr_map_add(&layout->lockouts, key, length);

    if (slot != NULL)
        slot->value = index;
    return slot != NULL;
}

bool mr_note_lockout(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct mr_layout *layout = context;
    struct mr_lock_policy policy = {0};

    layout->has_host_rules |= is_a(entry, "ipaHBACRule") ||
                              (is_a(entry, "nsContainer") &&
                               mr_ascii_equal_bytes(entry->dn, strcspn(entry->dn, ","), "cn=hbac"));

    bool is_policy = read_policy(layout, entry, &policy);

    if (!is_policy && !mr_steers_others(entry))
        return true;

    const char *key = mr_normalize_dn_value(entry->arena, entry->dn, strlen(entry->dn));
    struct mr_lock_policy *policies = mr_arena_grow(&layout->lockouts.arena, layout->policies,
                                                    layout->policy_count, sizeof policy);

    if (key == NULL || policies == NULL)
        return mr_fail_memory(error);
    layout->policies = policies;
    /* Of a role or template, it is enough to know its name when it is deleted. */
    if (!is_policy)
        return file(layout, key, strlen(key), -1) || mr_fail_memory(error);

    int64_t index = (int64_t)layout->policy_count++;
    /* A default is filed under one byte, which no DN is. */
    char as_default = (char)default_of(layout, entry, key);

    policies[index] = policy;
    return (file(layout, key, strlen(key), index) &&
            (as_default == MR_NO_DEFAULT || file(layout, &as_default, 1, index))) ||
           mr_fail_memory(error);
}

const struct mr_lock_policy *mr_policy_of(const struct mr_layout *layout,
                                          const struct mr_entry *user, const char *attribute,
                                          enum mr_default_policy otherwise)
{
    const char *dn = mr_entry_first(user, attribute);
    const char *key = dn == NULL ? NULL : mr_normalize_dn(user->arena, dn);
    const struct mr_map_entry *slot = NULL;

    if (dn == NULL)
        slot = mr_map_find(&layout->lockouts, &(char){(char)otherwise}, 1);
    else if (key != NULL)
        slot = mr_map_find(&layout->lockouts, key, strlen(key));
    return slot == NULL || slot->value < 0 ? NULL : &layout->policies[slot->value];
}

/* A server may refuse any of these searches. Without a policy, a lock lasts longer or is reported.
 */
static bool search_if_allowed(struct mr_connection *connection, const struct mr_search *search,
                              struct mr_error *error)
{
    return mr_search(connection, search, error) ||
           (!connection->lost && connection->result != LDAP_SUCCESS);
}

static bool fetch_policies(struct mr_layout *layout, struct mr_connection *connection,
                           const char *base, const char *filter, struct mr_error *error)
{
    const struct mr_search search = {
        .base = base,
        .scope = filter == NULL ? LDAP_SCOPE_BASE : LDAP_SCOPE_SUBTREE,
        .filter = filter,
        .attributes = wanted,
        .may_be_missing = true,
        .visit = mr_note_lockout,
        .context = layout,
    };

    return base != NULL ? search_if_allowed(connection, &search, error) : mr_fail_memory(error);
}

static bool fetch_context(struct mr_layout *layout, struct mr_connection *connection,
                          const char *top, struct mr_error *error)
{
    struct mr_arena *arena = &layout->lockouts.arena;

    switch (layout->dialect) {
    case MR_ACTIVE_DIRECTORY:
        return fetch_policies(layout, connection, top, NULL, error) &&
               fetch_policies(
                   layout, connection,
                   mr_arena_printf(arena, "cn=Password Settings Container,cn=System,%s", top),
                   "(objectClass=msDS-PasswordSettings)", error);
    case MR_389:
        /* It shows a subentry only if the filter names that class. */
        return fetch_policies(layout, connection, top,
                              "(|(objectClass=krbPwdPolicy)(objectClass=accountPolicy)"
                              "(&(objectClass=ldapSubEntry)(objectClass=passwordPolicy))"
                              "(objectClass=nsRoleDefinition)(objectClass=cosSuperDefinition)("
                              "objectClass=cosTemplate)"
                              "(objectClass=ipaHBACRule)(&(objectClass=nsContainer)(cn=hbac)))",
                              error);
    default:
        /* A proxy may drop a whole filter for one class that it lacks. */
        if ((layout->modules & MR_PROXIES) != 0)
            return fetch_policies(layout, connection, top, "(objectClass=pwdPolicy)", error) &&
                   fetch_policies(layout, connection, top, "(objectClass=krbPwdPolicy)", error);
        return fetch_policies(layout, connection, top,
                              "(|(objectClass=pwdPolicy)(objectClass=krbPwdPolicy))", error);
    }
}

static bool note_values(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)error;
    *(bool *)context |= entry->count > 0;
    return true;
}

/* Whether the first entry that has one of these attributes also shows it. */
static bool find_shown(struct mr_connection *connection, const struct mr_bases *bases,
                       const char *filter, const char *const *attributes, bool *shown,
                       struct mr_error *error)
{
    bool ok = filter != NULL || mr_fail_memory(error);

    for (size_t i = 0; ok && !*shown && i < bases->count; i++) {
        const struct mr_search search = {
            bases->items[i].dn,     LDAP_SCOPE_SUBTREE,   filter,          attributes, .at_most = 1,
            .may_be_missing = true, .visit = note_values, .context = shown};

        ok = search_if_allowed(connection, &search, error);
    }
    return ok;
}

/* memberOf counts only where nothing else shows membership: beside `member` it is at best a copy,
 * and on some servers it is an attribute that users can write. */
static bool detect_member_of(struct mr_layout *layout, struct mr_connection *connection,
                             struct mr_error *error)
{
    static const char *const of_groups[] = {"member", "uniqueMember", NULL};
    static const char *const of_users[] = {"memberOf", NULL};
    struct mr_arena *arena = &layout->lockouts.arena;
    bool members = false;

    return find_shown(
               connection, &layout->groups,
               mr_arena_printf(arena, "(&%s(|(member=*)(uniqueMember=*)))", layout->group_filter),
               of_groups, &members, error) &&
           (members || find_shown(connection, &layout->users,
                                  mr_arena_printf(arena, "(&%s(memberOf=*))", layout->user_filter),
                                  of_users, &layout->only_member_of, error));
}

bool mr_fetch_lockouts(struct mr_layout *layout, struct mr_connection *connection,
                       struct mr_error *error)
{
    mr_map_free(&layout->lockouts);
    layout->policies = NULL;
    layout->policy_count = 0;
    layout->has_ppolicy_idle_limit = layout->has_389_idle_limit = false;
    layout->has_host_rules = layout->only_member_of = false;
    for (int round = mr_must_read_twice(layout) ? 2 : 1; round > 0; round--)
        for (size_t i = 0; i < layout->suffixes.count; i++)
            if (!fetch_context(layout, connection, layout->suffixes.items[i], error))
                return false;
    if (layout->dialect == MR_389)
        return fetch_policies(layout, connection, CONFIG_389, NULL, error) &&
               fetch_policies(layout, connection, IDLE_CONFIG_389, NULL, error);
    return layout->dialect == MR_ACTIVE_DIRECTORY || detect_member_of(layout, connection, error);
}
