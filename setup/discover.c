#include "setup/discover.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/search.h"
#include "directory/mapping/layout.h"
#include "lib/base/bounds.h"

/* The default comes first, and wins a tie. */
static const char *const key_attributes[] = {"sshPublicKey", "ipaSshPubKey", "nsSshPublicKey",
                                             "sshPublicKeys", "altSecurityIdentities"};

struct census {
    struct mr_layout layout;
    struct mr_arena *arena;
    size_t with_uid, with_keys[MR_COUNT(key_attributes)];
    bool has_roles;
    const char *groups_dn; /* the nearest entry above all groups that would be types */
};

/* Those that servers keep for themselves. */
static bool is_internal(const char *context)
{
    static const char *const names[] = {"",        "cn=changelog",   "cn=accesslog",
                                        "o=ipaca", "o=netscaperoot", "cn=config"};

    for (size_t i = 0; i < MR_COUNT(names); i++)
        if (mr_ascii_equal(context, names[i]))
            return true;
    return false;
}

static bool find_base(struct mr_connection *connection, struct mr_arena *arena, const char **base,
                      struct mr_error *error)
{
    static const char *const wanted[] = {"defaultNamingContext", "namingContexts", NULL};
    struct mr_entry root = {.arena = arena};

    if (!mr_read_entry(connection, "", NULL, wanted, &root, error))
        return mr_fail(error, "%s; name the top of the tree with --base", error->text);
    if ((*base = mr_entry_first(&root, "defaultNamingContext")) != NULL)
        return true;

    const struct mr_attribute *contexts = mr_entry_get(&root, "namingContexts");

    for (size_t i = 0; i < contexts->count; i++) {
        const char *context = contexts->values[i].bytes;

        if (is_internal(context))
            continue;
        if (*base != NULL)
            return mr_fail(error, "the server has both %s and %s; choose one with --base", *base,
                           context);
        *base = context;
    }
    return *base != NULL || mr_fail(error, "the server names no tree; give its top with --base");
}

static bool is_covered(const struct census *c, const struct mr_bases *bases,
                       const struct mr_entry *entry, const char **key)
{
    *key = mr_normalize_dn(entry->arena, entry->dn);
    return *key != NULL && mr_layout_covers(&c->layout, bases, *key);
}

static bool count_user(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct census *c = context;
    const char *key;

    (void)error;
    if (!is_covered(c, &c->layout.users, entry, &key))
        return true;
    c->with_uid += mr_entry_first(entry, "uidNumber") != NULL;
    for (size_t i = 0; i < MR_COUNT(key_attributes); i++) {
        const char *value = mr_entry_first(entry, key_attributes[i]);

        /* Some of these attributes also store certificates and Kerberos names. */
        c->with_keys[i] += value != NULL && strstr(value, " AAAA") != NULL;
    }
    return true;
}

static bool count_group(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct census *c = context;
    const char *key;

    if (!is_covered(c, &c->layout.groups, entry, &key))
        return true;

    enum mr_kind kind = mr_layout_kind(&c->layout, entry, key);

    c->has_roles |= kind == MR_ROLE;
    if (kind != MR_TYPE || mr_dn_parent(key) == NULL)
        return true;
    if (c->groups_dn == NULL &&
        (c->groups_dn = mr_arena_string(c->arena, mr_dn_parent(key))) == NULL)
        return mr_fail_memory(error);
    while (!mr_dn_within(key, c->groups_dn) && mr_dn_parent(c->groups_dn) != NULL)
        c->groups_dn = mr_dn_parent(c->groups_dn);
    return true;
}

static bool visit_all(struct mr_connection *connection, const struct mr_bases *bases,
                      struct mr_search search, struct mr_error *error)
{
    search.scope = LDAP_SCOPE_SUBTREE;
    for (size_t i = 0; i < bases->count; i++) {
        search.base = bases->items[i].dn;
        search.may_be_missing = bases->items[i].optional;
        if (!mr_search(connection, &search, error))
            return false;
    }
    return true;
}

static bool take_census(struct mr_connection *connection, struct census *c, struct mr_error *error)
{
    static const char *const of_groups[] = {"objectClass", NULL};
    const char *of_users[MR_COUNT(key_attributes) + 2] = {"uidNumber"};
    struct mr_search users = {
        .filter = c->layout.user_filter, .attributes = of_users, .visit = count_user, .context = c};
    struct mr_search groups = {.filter = c->layout.group_filter,
                               .attributes = of_groups,
                               .visit = count_group,
                               .context = c};

    for (size_t i = 0; i < MR_COUNT(key_attributes); i++)
        of_users[i + 1] = key_attributes[i];
    if (visit_all(connection, &c->layout.users, users, error) &&
        visit_all(connection, &c->layout.groups, groups, error))
        return true;
    if (connection->result == LDAP_SIZELIMIT_EXCEEDED ||
        connection->result == LDAP_ADMINLIMIT_EXCEEDED) {
        struct mr_text cure = {0};

        mr_explain_limits(&cure, &c->layout);
        mr_error_set(error, "%s; %s", error->text, mr_text_string(&cure));
        mr_text_free(&cure);
    }
    return false;
}

static void conclude(const struct census *c, const struct mr_config *config,
                     struct mr_discovery *found)
{
    size_t most = 0;

    for (size_t i = 1; i < MR_COUNT(key_attributes); i++)
        if (c->with_keys[i] > c->with_keys[most])
            most = i;
    if (most > 0 && strcmp(config->ssh_key_attribute, key_attributes[0]) == 0)
        found->ssh_key_attribute = key_attributes[most];
    if (!c->has_roles && config->kind_bases[MR_ROLE] == NULL && c->groups_dn != NULL &&
        mr_dn_within(c->groups_dn, c->layout.base.key))
        found->role_base = c->groups_dn;
    if (c->layout.dialect == MR_ACTIVE_DIRECTORY && c->with_uid == 0)
        found->ids_from_sid = "yes";
}

bool mr_discover(struct mr_config *config, struct mr_arena *arena, struct mr_discovery *found,
                 struct mr_error *error)
{
    struct mr_connection connection = {0};
    struct census census = {.arena = arena};

    *found = (struct mr_discovery){0};

    bool ok = mr_connect_any(&connection, &config->ldap, error) &&
              (config->ldap.base != NULL || find_base(&connection, arena, &found->base, error));

    if (ok && found->base != NULL)
        config->ldap.base = found->base;
    ok = ok && mr_layout_detect(&census.layout, config, &connection, error) &&
         take_census(&connection, &census, error);
    if (ok)
        conclude(&census, config, found);
    mr_layout_free(&census.layout);
    mr_disconnect(&connection);
    return ok;
}
