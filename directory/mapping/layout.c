#include "directory/mapping/layout.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/ldap/search.h"
#include "directory/mapping/password_time.h"
#include "lib/base/bounds.h"

#define ACTIVE_DIRECTORY_OID "1.2.840.113556.1.4.800"

static const char *const user_classes[] = {"person",       "inetOrgPerson", "account", "nsPerson",
                                           "posixAccount", "mrUser",        NULL};
static const char *const group_classes[] = {
    "groupOfNames", "groupOfUniqueNames", "groupOfMembers", "posixGroup", "group", "mrGroup", NULL};
static const char *const steering_classes[] = {
    "pwdPolicy",          "krbPwdPolicy",          "passwordPolicy",
    "accountPolicy",      "msDS-PasswordSettings", "nsRoleDefinition",
    "cosSuperDefinition", "cosTemplate",           NULL};

static const struct {
    const char *name;
    enum mr_kind kind;
} kind_classes[] = {
    {"mrCompany", MR_COMPANY},
    {"mrMembership", MR_MEMBERSHIP},
    {"mrContactType", MR_CONTACT_TYPE},
    {"mrType", MR_TYPE},
    {"mrRole", MR_ROLE},
    {"mrEntitlement", MR_ENTITLEMENT},
    {"mrList", MR_LIST},
    {"groupOfURLs", MR_LIST},
};

/* Only what the product uses is ever asked for, and so no password. */
static const char *const shared_attributes[] = {
    "objectClass", "cn", "mrStatus", "mrStart", "mrEnd", "mrHost", "gidNumber", "objectSid", NULL};
static const char *const user_attributes[] = {
    "uidNumber",         "gecos",      "displayName",    "homeDirectory",
    "unixHomeDirectory", "loginShell", "primaryGroupID", NULL};
static const char *const group_attributes[] = {
    "member",       "uniqueMember", "memberUid",      "description",      "mrGraceDays",
    "mrMaxHolders", "mrLevel",      "mrScope",        "mrAcceptedDomain", "mrFilter",
    "memberURL",    "groupType",    "sAMAccountName", "labeledURI",       NULL};

static bool has_any(const struct mr_attribute *classes, const char *const *names)
{
    for (; *names != NULL; names++)
        if (mr_attribute_has(classes, *names))
            return true;
    return false;
}

static enum mr_kind kind_by_class(const struct mr_entry *entry)
{
    const struct mr_attribute *classes = mr_entry_get(entry, "objectClass");

    for (size_t i = 0; i < MR_COUNT(kind_classes); i++)
        if (mr_attribute_has(classes, kind_classes[i].name))
            return kind_classes[i].kind;
    return MR_ABSENT;
}

bool mr_layout_is_user(const struct mr_layout *layout, const struct mr_entry *entry)
{
    /* A server knows that these derive from person, but an export need not say so. */
    static const char *const derived[] = {
        "user",        "organizationalPerson", "residentialPerson",
        "pilotPerson", "newPilotPerson",       "OpenLDAPperson",
        NULL};
    const struct mr_attribute *classes = mr_entry_get(entry, "objectClass");

    return (has_any(classes, user_classes) || has_any(classes, derived)) &&
           !mr_attribute_has(classes, "computer") &&
           mr_entry_first(entry, layout->login_attribute) != NULL;
}

bool mr_layout_is_group(const struct mr_entry *entry)
{
    return has_any(mr_entry_get(entry, "objectClass"), group_classes) ||
           mr_attribute_has(mr_entry_get(entry, "objectClass"), "nsRoleDefinition") ||
           kind_by_class(entry) != MR_ABSENT;
}

bool mr_is_group_class(const char *name)
{
    struct mr_value value = {name, strlen(name)};
    struct mr_attribute classes = {"objectClass", strlen("objectClass"), &value, 1};

    return mr_layout_is_group(&(struct mr_entry){.attributes = &classes, .count = 1});
}

bool mr_steers_others(const struct mr_entry *entry)
{
    return has_any(mr_entry_get(entry, "objectClass"), steering_classes);
}

enum mr_kind mr_layout_kind(const struct mr_layout *layout, const struct mr_entry *entry,
                            const char *key)
{
    enum mr_kind by_class = kind_by_class(entry);

    if (by_class != MR_ABSENT)
        return by_class;
    for (key = mr_dn_parent(key); key != NULL; key = mr_dn_parent(key))
        for (enum mr_kind kind = MR_COMPANY; kind < MR_KINDS; kind++)
            for (size_t i = 0; i < layout->kinds[kind].count; i++)
                if (strcmp(layout->kinds[kind].items[i].key, key) == 0)
                    return kind;
    return MR_TYPE;
}

bool mr_layout_covers(const struct mr_layout *layout, const struct mr_bases *bases, const char *key)
{
    for (; key != NULL; key = mr_dn_parent(key)) {
        for (size_t i = 0; i < bases->count; i++)
            if (strcmp(key, bases->items[i].key) == 0)
                return true;
        for (size_t i = 0; i < layout->skipped.count; i++)
            if (strcmp(key, layout->skipped.items[i]) == 0)
                return false;
    }
    return false;
}

static struct mr_base make_base(struct mr_layout *layout, const char *dn, bool optional)
{
    return (struct mr_base){dn, dn == NULL ? NULL : mr_normalize_dn(&layout->arena, dn), optional};
}

static void add_base(struct mr_layout *layout, struct mr_bases *bases, struct mr_base base)
{
    if (base.key == NULL || mr_layout_covers(layout, bases, base.key))
        return;

    struct mr_base *items = mr_arena_grow(&layout->arena, bases->items, bases->count, sizeof base);

    if (items != NULL) {
        items[bases->count++] = base;
        bases->items = items;
    }
}

static void add_bases(struct mr_layout *layout, struct mr_bases *bases,
                      const struct mr_strings *configured)
{
    for (size_t i = 0; i < configured->count; i++)
        add_base(layout, bases, make_base(layout, configured->items[i], false));
    for (size_t i = 0; configured->count == 0 && i < layout->tops.count; i++)
        add_base(layout, bases, layout->tops.items[i]);
}

static void set_bases(struct mr_layout *layout)
{
    /* FreeIPA's second copy of everyone, its staged and deleted users, and its internal groups. */
    static const char *const freeipa[] = {"cn=compat",
                                          "cn=provisioning",
                                          "cn=pbac",
                                          "cn=etc",
                                          "cn=hostgroups,cn=accounts",
                                          "cn=hbacservicegroups,cn=hbac",
                                          "cn=sudocmdgroups,cn=sudo"};
    static const char *const units[MR_KINDS] = {[MR_COMPANY] = "companies",
                                                [MR_LIST] = "lists",
                                                [MR_ROLE] = "roles",
                                                [MR_ENTITLEMENT] = "entitlements"};
    const struct mr_config *config = layout->config;
    struct mr_arena *arena = &layout->arena;
    const struct mr_bases *tops = &layout->tops;

    for (size_t i = 0; layout->dialect == MR_389 && i < MR_COUNT(freeipa); i++)
        for (size_t j = 0; j < tops->count; j++)
            mr_strings_add(arena, &layout->skipped,
                           mr_arena_printf(arena, "%s,%s", freeipa[i], tops->items[j].key));
    add_bases(layout, &layout->users, &config->user_bases);
    add_bases(layout, &layout->groups, &config->group_bases);
    for (enum mr_kind kind = MR_COMPANY; kind < MR_KINDS; kind++) {
        struct mr_bases *places = &layout->kinds[kind];

        add_base(layout, places, make_base(layout, config->kind_bases[kind], false));
        for (size_t i = 0;
             config->kind_bases[kind] == NULL && units[kind] != NULL && i < tops->count; i++)
            add_base(layout, places,
                     make_base(layout,
                               mr_arena_printf(arena, "ou=%s,%s", units[kind], tops->items[i].dn),
                               true));
        for (size_t i = 0; i < places->count; i++)
            add_base(layout, &layout->groups, places->items[i]);
    }
}

bool mr_mentions_member_of(const char *filter)
{
    return filter != NULL && strcasestr(filter, "memberOf") != NULL;
}

bool mr_config_asks_member_of(const struct mr_config *config)
{
    return mr_mentions_member_of(config->user_filter) ||
           mr_mentions_member_of(config->group_filter) ||
           mr_mentions_member_of(config->inactive_filter);
}

static void add_classes(struct mr_text *filter, const char *const *names)
{
    for (; *names != NULL; names++)
        mr_text_printf(filter, "(objectClass=%s)", *names);
}

static void set_filters(struct mr_layout *layout)
{
    const struct mr_config *config = layout->config;
    struct mr_text filter = {0};

    mr_text_printf(&filter, "(&(%s=*)", layout->login_attribute);
    if (layout->dialect == MR_ACTIVE_DIRECTORY) {
        mr_text_add(&filter, "(objectClass=user)(!(objectClass=computer))");
    } else if (config->user_filter == NULL) {
        mr_text_add(&filter, "(|");
        add_classes(&filter, user_classes);
        mr_text_add(&filter, ")");
    }
    /* Of two entries that suppliers have added under one name, the loser becomes a subentry. A
     * search of the tree hides it, but a read by its DN would not. */
    if (layout->dialect == MR_389)
        mr_text_add(&filter, "(!(objectClass=ldapSubEntry))");
    layout->user_filter = mr_arena_printf(&layout->arena, "%s%s)", mr_text_string(&filter),
                                          config->user_filter != NULL ? config->user_filter : "");
    mr_text_clear(&filter);
    add_classes(&filter, group_classes);
    for (size_t i = 0; i < MR_COUNT(kind_classes); i++)
        mr_text_printf(&filter, "(objectClass=%s)", kind_classes[i].name);
    /* It shows a role only if the filter asks for subentries. */
    if (layout->dialect == MR_389)
        mr_text_add(&filter, "(&(objectClass=ldapSubEntry)(objectClass=nsRoleDefinition))");
    layout->group_filter = config->group_filter != NULL
                               ? config->group_filter
                               : mr_arena_printf(&layout->arena, "(|%s)", mr_text_string(&filter));
    layout->both_filter =
        mr_arena_printf(&layout->arena, "(&%s%s)", layout->group_filter, layout->user_filter);
    if (!mr_config_asks_member_of(config))
        mr_text_clear(&filter);
    add_classes(&filter, steering_classes);
    layout->steering_filter =
        mr_arena_printf(&layout->arena, "(|%s(objectClass=ldapSubEntry))", mr_text_string(&filter));
    layout->arena.failed |= filter.failed;
    mr_text_free(&filter);
}

/* Some servers send an attribute once for each time that it is asked for. */
static void ask_for(struct mr_layout *layout, struct mr_strings *list, const char *name)
{
    for (size_t i = 0; name != NULL && i < list->count; i++)
        if (mr_ascii_equal(list->items[i], name))
            return;
    mr_strings_add(&layout->arena, list, name);
}

static void ask_for_marks(struct mr_layout *layout)
{
    for (size_t i = 0; i < mr_mark_count; i++) {
        const struct mr_mark *mark = &mr_marks[i];
        /* The last of these two marks' attributes is on every user, and of use only if they apply.
         */
        bool spare_last = (mark->form == MR_389_IDLE || mark->form == MR_PPOLICY_IDLE) &&
                          !mr_config_applies_mark(layout->config, i);

        if (mr_config_ignores_mark(layout->config, i) || mark->form == MR_UNAPPLIED_RULES)
            continue;
        ask_for(layout, &layout->user_attributes, mark->name);
        for (const char *const *name = mark->needs; name[0] != NULL; name++)
            if (!spare_last || name[1] != NULL)
                ask_for(layout, &layout->user_attributes, *name);
    }
}

static void ask_for_each(struct mr_layout *layout, struct mr_strings *list,
                         const char *const *names)
{
    for (; *names != NULL; names++)
        ask_for(layout, list, *names);
}

/* Room that the arena adds is zeroed, and so ends the list. */
void mr_end_list(struct mr_arena *arena, struct mr_strings *list)
{
    list->items = mr_arena_grow(arena, list->items, list->count, sizeof *list->items);
}

/* For each attribute of each entry, slapd goes down the list until it finds it, and is slow over
 * every name that its schema lacks. So the marks, of which it lacks most, come last. The read of
 * every user leaves them out where that is safe. */
static void set_attributes(struct mr_layout *layout)
{
    static const char *const password_times[] = {MR_PASSWORD_TIME_ATTRIBUTES, NULL};
    const struct mr_config *config = layout->config;
    struct mr_strings *users = &layout->user_attributes;
    struct mr_strings *groups = &layout->group_attributes;

    ask_for(layout, users, layout->uuid_attribute);
    ask_for(layout, users, layout->login_attribute);
    ask_for_each(layout, users, shared_attributes);
    ask_for_each(layout, users, user_attributes);
    ask_for(layout, users, config->ssh_key_attribute);
    ask_for(layout, users, config->company_attribute);
    if (config->enforce_domains)
        ask_for(layout, users, "mail");
    if (config->offline > 0)
        ask_for_each(layout, users, password_times);
    ask_for_marks(layout);
    mr_end_list(&layout->arena, users);
    ask_for(layout, groups, layout->uuid_attribute);
    ask_for_each(layout, groups, shared_attributes);
    ask_for_each(layout, groups, group_attributes);
    mr_end_list(&layout->arena, groups);
}

bool mr_layout_init(struct mr_layout *layout, const struct mr_config *config, const char *base,
                    enum mr_dialect dialect, struct mr_error *error)
{
    bool active_directory = dialect == MR_ACTIVE_DIRECTORY;

    *layout = (struct mr_layout){.config = config, .dialect = dialect, .naming_context = base};
    layout->base = make_base(layout, base, false);
    if (layout->base.key == NULL)
        return mr_fail(error, "the base \"%s\" is not a DN", base);
    add_base(layout, &layout->tops, layout->base);
    for (size_t i = 1; i < config->bases.count; i++)
        add_base(layout, &layout->tops, make_base(layout, config->bases.items[i], false));
    layout->login_attribute = config->login_attribute != NULL ? config->login_attribute
                              : active_directory              ? "sAMAccountName"
                                                              : "uid";
    layout->uuid_attribute = active_directory    ? "objectGUID"
                             : dialect == MR_389 ? "nsUniqueId"
                                                 : "entryUUID";
    set_bases(layout);
    set_filters(layout);
    set_attributes(layout);
    return !layout->arena.failed || mr_fail_memory(error);
}

enum mr_dialect mr_dialect_of(const struct mr_entry *root)
{
    const char *version = mr_entry_first(root, "vendorVersion");

    if (mr_attribute_has(mr_entry_get(root, "supportedCapabilities"), ACTIVE_DIRECTORY_OID))
        return MR_ACTIVE_DIRECTORY;
    if (version != NULL && strstr(version, "-Directory/") != NULL)
        return MR_389;
    if (mr_attribute_has(mr_entry_get(root, "objectClass"), "OpenLDAProotDSE"))
        return MR_OPENLDAP;
    return MR_OTHER_LDAP;
}

static const char *suffix_of(struct mr_layout *layout, const struct mr_entry *root,
                             const struct mr_base *base)
{
    const struct mr_attribute *contexts = mr_entry_get(root, "namingContexts");
    const char *suffix = base->dn;
    size_t longest = 0;

    for (size_t i = 0; i < contexts->count; i++) {
        const char *key = mr_normalize_dn(&layout->arena, contexts->values[i].bytes);

        if (key != NULL && mr_dn_within(base->key, key) && strlen(key) > longest) {
            suffix = contexts->values[i].bytes;
            longest = strlen(key);
        }
    }
    return suffix;
}

static void find_suffixes(struct mr_layout *layout, const struct mr_entry *root)
{
    struct mr_strings *suffixes = &layout->suffixes;

    for (size_t i = 0; i < layout->tops.count; i++) {
        const char *suffix = suffix_of(layout, root, &layout->tops.items[i]);
        size_t known = 0;

        while (known < suffixes->count && strcmp(suffixes->items[known], suffix) != 0)
            known++;
        if (known == suffixes->count)
            mr_strings_add(&layout->arena, suffixes, mr_arena_string(&layout->arena, suffix));
    }
    if (suffixes->count > 0)
        layout->naming_context = suffixes->items[0];
}

bool mr_layout_detect(struct mr_layout *layout, const struct mr_config *config,
                      struct mr_connection *connection, struct mr_error *error)
{
    static const char *const wanted[] = {"objectClass",
                                         "vendorName",
                                         "vendorVersion",
                                         "namingContexts",
                                         "supportedCapabilities",
                                         "supportedControl",
                                         NULL};
    struct mr_arena arena = {0};
    struct mr_entry root = {.arena = &arena};

    *layout = (struct mr_layout){0};

    /* A server that keeps its root entry to itself is plain LDAP. */
    bool ok = (mr_read_entry(connection, "", NULL, wanted, &root, error) ||
               connection->result == LDAP_INSUFFICIENT_ACCESS ||
               connection->result == LDAP_UNWILLING_TO_PERFORM) &&
              mr_layout_init(layout, config, config->ldap.base, mr_dialect_of(&root), error);

    if (ok) {
        const struct mr_attribute *controls = mr_entry_get(&root, "supportedControl");

        layout->is_live = true;
        layout->hides_what_it_is =
            layout->dialect == MR_OTHER_LDAP && mr_entry_first(&root, "objectClass") == NULL;
        connection->active_directory = layout->dialect == MR_ACTIVE_DIRECTORY;
        /* It lists both controls. It ignores the one for notification, and for the other it keeps a
         * journal on disk for each connection that was ever made. */
        layout->is_apacheds =
            mr_attribute_has(mr_entry_get(&root, "vendorName"), "Apache Software Foundation");
        layout->offers_sync = !layout->is_apacheds && mr_attribute_has(controls, LDAP_CONTROL_SYNC);
        layout->offers_notification =
            !layout->is_apacheds && mr_attribute_has(controls, LDAP_CONTROL_X_SERVER_NOTIFICATION);
        layout->offers_time_to_live = mr_attribute_has(controls, MR_TIME_TO_LIVE_OID);
        find_suffixes(layout, &root);
        ok = !layout->arena.failed || mr_fail_memory(error);
    }
    mr_arena_free(&arena);
    return ok;
}

void mr_layout_free(struct mr_layout *layout)
{
    mr_map_free(&layout->lockouts);
    mr_map_free(&layout->explained);
    mr_map_free(&layout->plain_classes);
    mr_arena_free(&layout->schema_arena);
    mr_arena_free(&layout->strange_arena);
    mr_arena_free(&layout->arena);
    *layout = (struct mr_layout){0};
}

const char *mr_dialect_name(enum mr_dialect dialect)
{
    static const char *const names[] = {"LDAP", "OpenLDAP", "389-ds", "Active Directory"};

    return names[dialect];
}

void mr_explain_limits(struct mr_text *out, const struct mr_layout *layout)
{
    const char *dn = layout->config->ldap.bind_dn;

    if (layout->dialect == MR_OPENLDAP && dn != NULL)
        mr_text_format(out,
                       "add to the server's database: limits dn.exact=\"%s\" size=unlimited "
                       "time=unlimited size.prtotal=unlimited (olcLimits in cn=config), before any "
                       "other limits",
                       dn);
    else if (layout->dialect == MR_OPENLDAP)
        mr_text_add(out, "add to the server's database, with this account's DN or `anonymous`: "
                         "limits WHO size=unlimited time=unlimited size.prtotal=unlimited "
                         "(olcLimits in cn=config), before any other limits");
    else if (layout->dialect == MR_389)
        mr_text_format(out, "set nsSizeLimit, nsLookThroughLimit and nsIdleTimeout to -1 on %s",
                       dn != NULL ? dn : "the account's entry");
    else
        mr_text_add(out, "lift the server's size and time limits for this account");
}
