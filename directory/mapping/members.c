#include "directory/mapping/members.h"

#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "directory/ldap/filter.h"
#include "directory/ldap/normalize.h"
#include "lib/base/bounds.h"
#include "lib/base/dn.h"
#include "lib/base/times.h"

enum {
    SID_HEADER = 8,
    SID_PART = 4,
    MAX_SID = 68,
    MAX_QUERIES = 64
};

size_t mr_member_dn_length(const char *attribute, const char *value, size_t length)
{
    const char *mark = strcmp(attribute, "uniqueMember") == 0 ? memrchr(value, '#', length) : NULL;

    if (mark == NULL || mark == value || mark[-1] == '\\' || mark[1] != '\'' ||
        strcmp(mark + 2 + strspn(mark + 2, "01"), "'B") != 0)
        return length;
    return (size_t)(mark - value);
}

/* Every domain's built-in groups list Windows's own identities, such as Authenticated Users. They
 * are no entries that we could ever mirror, so they are not worth a warning each. */
static bool is_built_in_identity(const char *group, const char *member)
{
    return strstr(group, ",cn=builtin,dc=") != NULL && strncmp(member, "cn=s-1-", 7) == 0 &&
           strncmp(member, "cn=s-1-5-21-", 12) != 0 &&
           strstr(member, ",cn=foreignsecurityprincipals,dc=") != NULL;
}

/* A member with a tag must gain nothing, and must not escape a ban. */
static struct mr_attribute listed_in(struct mr_record *record, const struct mr_entry *entry,
                                     const char *name)
{
    if (mr_entry_tagged(entry, name)->count > 0) {
        mr_record_only_bans(record, "a member has an attribute option");
        mr_record_warn(record,
                       "%s has a value with an option, so the group grants nothing; remove the "
                       "option",
                       name);
    }
    return mr_entry_all(entry, name);
}

/* Windows writes a member who is listed for a time as "<TTL=600>,DN", and documents it as
 * "<TTL=600,DN>". Returns the DN. The end is rounded down to a minute, so that each read gives the
 * same one. */
static struct mr_value take_time_to_live(struct mr_record *record, struct mr_value value,
                                         int64_t *end)
{
    static const char prefix[] = "<TTL=";
    int64_t seconds;

    if (strncmp(value.bytes, prefix, strlen(prefix)) != 0)
        return value;

    const char *digits = value.bytes + strlen(prefix);
    const char *after = digits + strspn(digits, "0123456789");
    const char *dn = after + strspn(after, ">,");
    size_t length = strlen(dn);

    length -= *after == ',' && length > 0 && dn[length - 1] == '>';
    dn = mr_arena_copy(record->arena, dn, length);
    if (dn == NULL)
        return value;
    if (!mr_parse_integer(digits, (size_t)(after - digits), &seconds) || seconds > INT32_MAX ||
        !mr_is_printable(dn, length))
        mr_record_fault(record, "the member \"%.200s\" cannot be read", value.bytes);
    else
        *end = (time(NULL) + seconds) / 60 * 60;
    return (struct mr_value){dn, length};
}

static void read_dns(struct mr_record *record, const struct mr_entry *entry, const char *name)
{
    struct mr_attribute attribute = listed_in(record, entry, name);

    for (size_t i = 0; i < attribute.count; i++) {
        int64_t end = MR_NEVER;
        const struct mr_value value = take_time_to_live(record, attribute.values[i], &end);
        size_t length = mr_member_dn_length(name, value.bytes, value.length);
        /* groupOfNames must have a member, so an empty group has an empty one. */
        const char *key =
            length > 0 ? mr_normalize_dn_value(record->arena, value.bytes, length) : NULL;

        if (key == NULL || is_built_in_identity(record->key, key))
            continue;
        mr_strings_add(record->arena, &record->members, key);
        if (end != MR_NEVER)
            mr_record_member_end(record, key, end);
    }
    mr_record_settle_ends(record);
}

static void join_by_gid(struct mr_record *record, const struct mr_entry *entry)
{
    const char *text = mr_entry_first(entry, "gidNumber");
    char digits[24];
    int64_t gid;

    if (text != NULL && mr_parse_integer(text, strlen(text), &gid)) {
        (void)snprintf(digits, sizeof digits, "%" PRId64, gid);
        mr_record_join_key(record, MR_BY_PRIMARY_GID, digits);
    }
}

/* A user's primary group is the group in the same domain whose SID ends in primaryGroupID. */
static void join_by_sid(struct mr_record *record, const struct mr_entry *entry, bool is_user)
{
    const struct mr_attribute *attribute = mr_entry_get(entry, "objectSid");
    int64_t rid = 0;

    if (attribute->count != 1 || attribute->values->length < SID_HEADER + SID_PART ||
        attribute->values->length > MAX_SID ||
        (is_user && (!mr_record_untagged(record, entry, "primaryGroupID") ||
                     !mr_record_number(record, entry, "primaryGroupID", 0, UINT32_MAX, &rid))))
        return;

    const unsigned char *sid = (const unsigned char *)attribute->values->bytes;
    size_t domain = attribute->values->length - SID_PART;
    char text[2 * MAX_SID + 1];

    for (size_t i = 0; i < domain + SID_PART; i++)
        (void)snprintf(text + 2 * i, 3, "%02x",
                       is_user && i >= domain ? (unsigned)((uint64_t)rid >> 8 * (i - domain)) & 0xFF
                                              : sid[i]);
    mr_record_join_key(record, MR_BY_PRIMARY_GROUP, text);
}

static void join_by_company(struct mr_record *record, const char *name, size_t length)
{
    struct mr_text folded = {0};

    if (length > MR_MAX_NAME || strlen(name) != length)
        return;
    mr_fold_as_ldap(&folded, name, length);
    mr_record_join_key(record, MR_BY_COMPANY_ATTRIBUTE, mr_text_string(&folded));
    record->arena->failed |= folded.failed;
    mr_text_free(&folded);
}

static bool add_query(struct mr_record *record, const char *base, int scope, const char *text)
{
    struct mr_query query = {mr_arena_string(record->arena, base),
                             mr_normalize_dn(record->arena, base), scope,
                             mr_filter_check(record->arena, text)};

    if (query.base_key == NULL || query.filter == NULL)
        return false;

    struct mr_query *queries =
        mr_arena_grow(record->arena, record->queries, record->query_count, sizeof query);

    if (queries != NULL) {
        queries[record->query_count++] = query;
        record->queries = queries;
    }
    return true;
}

/* Without a base of its own, a search covers each configured one. */
static bool add_under(struct mr_record *record, const struct mr_layout *layout, const char *base,
                      int scope, const char *text)
{
    bool ok = true;

    if (base != NULL && base[0] != '\0')
        return add_query(record, base, scope, text);
    for (size_t i = 0; ok && i < layout->tops.count; i++)
        ok = add_query(record, layout->tops.items[i].dn, scope, text);
    return ok;
}

/* An overlay then fills the group with those people, and not with the entries that it finds. */
static bool asks_for_other_people(const LDAPURLDesc *url)
{
    static const char *const names[] = {"member", "uniqueMember", "memberUid",    "manager",
                                        "owner",  "secretary",    "roleOccupant", "seeAlso"};

    for (size_t i = 0; url->lud_attrs != NULL && url->lud_attrs[i] != NULL; i++)
        for (size_t j = 0; j < MR_COUNT(names); j++)
            if (mr_ascii_equal(url->lud_attrs[i], names[j]))
                return true;
    return false;
}

/* Returns what is wrong with it, or NULL. */
static const char *add_url(struct mr_record *record, const struct mr_layout *layout,
                           const char *text, bool finds_members)
{
    LDAPURLDesc *url = NULL;
    const char *problem = NULL;

    if (ldap_url_parse(text, &url) != LDAP_URL_SUCCESS)
        return "is not an LDAP URL";
    if (url->lud_host != NULL && url->lud_host[0] != '\0')
        problem = "names a server, and is not followed; start it with ldap:///";
    else if (url->lud_crit_exts > 0)
        problem = "has a critical extension";
    else if (finds_members && asks_for_other_people(url))
        problem = "asks for an attribute that names other people than those whom it finds";
    else if (!add_under(record, layout, url->lud_dn,
                        url->lud_scope == LDAP_SCOPE_DEFAULT ? LDAP_SCOPE_BASE : url->lud_scope,
                        url->lud_filter != NULL ? url->lud_filter : "(objectClass=*)"))
        problem = "has a bad DN or filter";
    ldap_free_urldesc(url);
    return problem;
}

static void read_queries(struct mr_record *record, const struct mr_layout *layout,
                         const struct mr_entry *entry, const char *name)
{
    const struct mr_attribute *attribute = mr_entry_get(entry, name);

    if (!mr_record_untagged(record, entry, name)) {
        record->unsure = true;
        record->query_count = 0;
    }
    for (size_t i = 0; i < attribute->count && !record->unsure; i++) {
        const struct mr_value *value = &attribute->values[i];
        const char *problem = NULL;

        if (record->facts.kind != MR_LIST)
            problem = "is for lists only";
        else if (i >= MAX_QUERIES || value->length > MR_MAX_VALUE)
            problem = "is too long, or one of too many";
        else if (strlen(value->bytes) != value->length)
            problem = "contains a NUL";
        else if (strcmp(name, "memberURL") == 0)
            problem = add_url(record, layout, value->bytes, true);
        else if (!add_under(record, layout, NULL, LDAP_SCOPE_SUBTREE, value->bytes))
            problem = "is not an LDAP filter";
        if (problem != NULL) {
            mr_record_fault(record, "%s \"%.200s\" %s", name, value->bytes, problem);
            record->unsure = true;
            record->query_count = 0;
        }
    }
}

/* A 389-ds role lists nobody, and on some servers no group does. Users then name their groups. */
static void read_back_links(struct mr_record *record, const struct mr_layout *layout,
                            const struct mr_entry *entry, bool lists_anyone)
{
    bool is_role = mr_attribute_has(mr_entry_get(entry, "objectClass"), "nsRoleDefinition");

    /* OpenLDAP's own schema gives this class at least one member. */
    bool hides_members = layout->is_live && layout->dialect == MR_OPENLDAP && !lists_anyone &&
                         mr_attribute_has(mr_entry_get(entry, "objectClass"), "groupOfNames") &&
                         mr_entry_all(entry, "member").count == 0;

    if (record->unsure || !(is_role || hides_members || (layout->only_member_of && !lists_anyone)))
        return;
    record->may_hide_members = hides_members && !layout->only_member_of;

    const char *dn = mr_filter_escape(record->arena, entry->dn);
    const char *filter =
        dn == NULL ? NULL
                   : mr_arena_printf(record->arena, "(%s=%s)", is_role ? "nsRole" : "memberOf", dn);

    if (filter != NULL && !add_under(record, layout, NULL, LDAP_SCOPE_SUBTREE, filter)) {
        mr_record_fault(record, "its DN cannot be searched for");
        record->unsure = true;
        record->query_count = 0;
    }
}

/* Whether dynlist heeds a labeledURI is in the server's configuration, which we cannot read. */
static void read_overlay_urls(struct mr_record *record, const struct mr_layout *layout,
                              const struct mr_entry *entry)
{
    struct mr_attribute urls = mr_entry_all(entry, "labeledURI");
    struct mr_record scratch = {.arena = record->arena};

    for (size_t i = 0; i < urls.count && i < MAX_QUERIES; i++)
        add_url(&scratch, layout, urls.values[i].bytes, false);
    record->filled_by =
        (struct mr_filtered_list){record->key, scratch.queries, scratch.query_count};
}

void mr_read_members(struct mr_record *record, const struct mr_layout *layout,
                     const struct mr_entry *entry)
{
    struct mr_attribute uids = listed_in(record, entry, "memberUid");

    read_dns(record, entry, "member");
    read_dns(record, entry, "uniqueMember");
    for (size_t i = 0; i < uids.count; i++)
        if (uids.values[i].length <= MR_MAX_LOGIN &&
            strlen(uids.values[i].bytes) == uids.values[i].length)
            mr_record_join_key(record, MR_BY_MEMBER_UID, uids.values[i].bytes);
    if (mr_attribute_has(mr_entry_get(entry, "objectClass"), "posixGroup"))
        join_by_gid(record, entry);
    join_by_sid(record, entry, false);
    read_queries(record, layout, entry, "mrFilter");
    read_queries(record, layout, entry, "memberURL");
    read_back_links(record, layout, entry,
                    uids.count + record->members.count + record->query_count > 0);
    read_overlay_urls(record, layout, entry);
    if (record->facts.kind != MR_COMPANY)
        return;
    mr_record_join_key(record, MR_BY_CONTAINMENT, record->key);
    if (layout->config->company_attribute != NULL) {
        mr_record_join_key(record, MR_BY_COMPANY_ATTRIBUTE, record->key);
        for (size_t i = 0; i < record->names.count; i++)
            join_by_company(record, record->names.items[i], strlen(record->names.items[i]));
    }
}

void mr_read_user_join_keys(struct mr_record *record, const struct mr_layout *layout,
                            const struct mr_entry *entry)
{
    for (size_t i = 0; i < record->names.count; i++)
        mr_record_join_key(record, MR_BY_MEMBER_UID, record->names.items[i]);
    join_by_gid(record, entry);
    join_by_sid(record, entry, true);
    /* A domain component is never a company; leaving those out keeps the cache small. */
    for (const char *above = mr_dn_parent(record->key); above != NULL; above = mr_dn_parent(above))
        if (strncmp(above, "dc=", 3) != 0)
            mr_record_join_key(record, MR_BY_CONTAINMENT, above);
    if (layout->config->company_attribute == NULL)
        return;

    /* Its value is a company's name or its DN. */
    const struct mr_attribute *companies = mr_entry_get(entry, layout->config->company_attribute);

    /* Beside a plain value, a tagged one is a translation. */
    if (companies->count == 0)
        mr_record_untagged(record, entry, layout->config->company_attribute);
    if (companies->count > MR_MAX_VALUES)
        mr_record_fault(record, "%s has more than %d values", companies->name, MR_MAX_VALUES);
    for (size_t i = 0; i < companies->count && i < MR_MAX_VALUES; i++) {
        join_by_company(record, companies->values[i].bytes, companies->values[i].length);
        if (companies->values[i].length <= MR_MAX_DN)
            mr_record_join_key(record, MR_BY_COMPANY_ATTRIBUTE,
                               mr_normalize_dn(record->arena, companies->values[i].bytes));
    }
}

static void add_equality(struct mr_arena *arena, struct mr_strings *filters, const char *attribute,
                         const char *value)
{
    const char *escaped = value != NULL ? mr_filter_escape(arena, value) : NULL;

    if (escaped != NULL)
        mr_strings_add(arena, filters, mr_arena_printf(arena, "(%s=%s)", attribute, escaped));
}

struct mr_strings mr_joined_user_filters(const struct mr_layout *layout,
                                         const struct mr_entry *group, enum mr_kind kind)
{
    const struct mr_attribute *uids = mr_entry_get(group, "memberUid");
    const struct mr_attribute *sid = mr_entry_get(group, "objectSid");
    const struct mr_attribute *names = mr_entry_get(group, "cn");
    const char *company_attribute = layout->config->company_attribute;
    struct mr_arena *arena = group->arena;
    struct mr_strings filters = {0};
    uint32_t rid;

    for (size_t i = 0; i < uids->count; i++)
        add_equality(arena, &filters, layout->login_attribute, uids->values[i].bytes);
    if (mr_attribute_has(mr_entry_get(group, "objectClass"), "posixGroup"))
        add_equality(arena, &filters, "gidNumber", mr_entry_first(group, "gidNumber"));
    if (sid->count == 1 && sid->values->length >= SID_HEADER + SID_PART) {
        memcpy(&rid, sid->values->bytes + sid->values->length - SID_PART, sizeof rid);
        add_equality(arena, &filters, "primaryGroupID",
                     mr_arena_printf(arena, "%" PRIu32, le32toh(rid)));
    }
    if (kind == MR_COMPANY && company_attribute != NULL) {
        add_equality(arena, &filters, company_attribute, group->dn);
        for (size_t i = 0; i < names->count; i++)
            add_equality(arena, &filters, company_attribute, names->values[i].bytes);
    }
    return filters;
}

bool mr_share_join_key(const struct mr_strings *user, const struct mr_strings *group)
{
    for (size_t i = 0; i < user->count; i++)
        for (size_t j = 0; j < group->count; j++)
            if (strcmp(user->items[i], group->items[j]) == 0)
                return true;
    return false;
}

bool mr_query_covers(const struct mr_query *query, const char *key)
{
    const char *parent = mr_dn_parent(key);

    switch (query->scope) {
    case LDAP_SCOPE_BASE:
        return strcmp(key, query->base_key) == 0;
    case LDAP_SCOPE_ONELEVEL:
        return parent != NULL && strcmp(parent, query->base_key) == 0;
    case LDAP_SCOPE_SUBTREE:
        return mr_dn_within(key, query->base_key);
    default:
        return mr_dn_within(parent, query->base_key);
    }
}
