#include "directory/mapping/mapping.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "directory/mapping/locks.h"
#include "directory/mapping/members.h"
#include "directory/mapping/password_time.h"
#include "directory/mapping/posix.h"
#include "directory/mapping/schema.h"
#include "directory/mapping/strange_names.h"
#include "directory/mapping/withheld.h"
#include "lib/base/bounds.h"
#include "lib/base/times.h"
#include "lib/cache/format.h"
#include "lib/policy/rule.h"
#include "lib/policy/state.h"

static bool is_name(const struct mr_value *value, bool is_user)
{
    return value->length > 0 && value->length <= MR_MAX_NAME &&
           mr_is_printable(value->bytes, value->length) &&
           (!is_user || mr_is_login_name(value->bytes));
}

static void add_name(struct mr_record *record, const struct mr_config *config, const char *value)
{
    char *name = mr_arena_string(record->arena, value);

    for (char *c = name; config->lower_case_names && c != NULL && *c != '\0'; c++)
        *c = mr_ascii_lower(*c);
    mr_strings_add(record->arena, &record->names, name);
}

/* Every value is a name. The one that is shown is that of the RDN, or else the least, so that it
 * does not depend on the order in which a server sends them. */
static void read_names(struct mr_record *record, const struct mr_config *config,
                       const struct mr_entry *entry, const char *name)
{
    const struct mr_attribute *attribute = mr_entry_get(entry, name);
    struct mr_strings *names = &record->names;

    if (attribute->count == 0 || attribute->count > MR_MAX_VALUES)
        mr_record_fault(record, "%s has %zu values", name, attribute->count);
    for (size_t i = 0; i < attribute->count && i < MR_MAX_VALUES; i++) {
        if (is_name(&attribute->values[i], record->facts.kind == MR_USER))
            add_name(record, config, attribute->values[i].bytes);
        else
            mr_record_fault(record,
                            "%s \"%.64s\" is too long, or has a control character or a stray space",
                            name, attribute->values[i].bytes);
    }
    for (size_t i = 1; i < names->count && !mr_record_is_named_by_rdn(record, names->items[0]);
         i++) {
        const char *other = names->items[i];

        if (mr_record_is_named_by_rdn(record, other) || strcmp(other, names->items[0]) < 0) {
            names->items[i] = names->items[0];
            names->items[0] = other;
        }
    }
    record->facts.name = names->count > 0 ? names->items[0] : "";
}

/* A cn is unique only within its container, but this name is so in the whole domain. The server
 * makes one up, starting with $, for a group that was given none. */
static void read_windows_name(struct mr_record *record, const struct mr_config *config,
                              const struct mr_entry *entry)
{
    const struct mr_attribute *name = mr_entry_get(entry, "sAMAccountName");

    if (record->names.count > 0 && name->count == 1 && is_name(name->values, false) &&
        name->values->bytes[0] != '$' &&
        !mr_attribute_has(mr_entry_get(entry, "cn"), name->values->bytes))
        add_name(record, config, name->values->bytes);
}

static void read_status(struct mr_record *record, const struct mr_entry *entry)
{
    struct mr_attribute status = mr_entry_all(entry, "mrStatus");

    for (size_t i = 0; i < status.count && record->facts.off == NULL; i++)
        if (!mr_ascii_equal_bytes(status.values[i].bytes, status.values[i].length, "active"))
            record->facts.off =
                mr_arena_printf(record->arena, "mrStatus is %.64s", status.values[i].bytes);
}

/* The values of an attribute that confines an entry, and less with each further value. Tagged ones
 * count only if there are no others. */
static const struct mr_attribute *confinement(const struct mr_entry *entry, const char *name)
{
    const struct mr_attribute *plain = mr_entry_get(entry, name);

    return plain->count > 0 ? plain : mr_entry_tagged(entry, name);
}

/* Host patterns or domains in lower case, joined by newlines; with mail, the domains of addresses.
 * NULL after any fault, which turns the entry off anyway: a part of the list would make it look
 * plainly off, and that lifts a ban. */
static const char *host_names(struct mr_record *record, const struct mr_entry *entry,
                              const char *name, bool mail)
{
    const struct mr_attribute *attribute =
        mail ? mr_entry_get(entry, name) : confinement(entry, name);
    struct mr_text joined = {0};

    /* To leave such a host out could lift a ban there. */
    if (record->facts.kind != MR_USER && strcmp(name, "mrHost") == 0 &&
        mr_entry_first(entry, name) != NULL)
        mr_record_untagged(record, entry, name);
    if (attribute->count > MR_MAX_VALUES)
        mr_record_fault(record, "%s has more than %d values", name, MR_MAX_VALUES);
    for (size_t i = 0; i < attribute->count && i < MR_MAX_VALUES; i++) {
        const struct mr_value *value = &attribute->values[i];
        const char *at = strrchr(value->bytes, '@');

        if (value->length == 0 || value->length >= MR_HOST_SIZE ||
            !mr_is_printable(value->bytes, value->length)) {
            mr_record_fault(record, "%s \"%.64s\" is empty, too long, or has a control character",
                            name, value->bytes);
        } else if (!mail || at != NULL) {
            mr_text_add(&joined, joined.length > 0 ? "\n" : "");
            mr_text_add(&joined, mail ? at + 1 : value->bytes);
        }
    }
    for (size_t i = 0; i < joined.length; i++)
        joined.bytes[i] = mr_ascii_lower(joined.bytes[i]);

    const char *copy = record->facts.fault != NULL || joined.length == 0
                           ? NULL
                           : mr_arena_copy(record->arena, joined.bytes, joined.length);

    record->arena->failed |= joined.failed;
    mr_text_free(&joined);
    return copy;
}

static void read_level(struct mr_record *record, const struct mr_entry *entry)
{
    struct mr_attribute levels = mr_entry_all(entry, "mrLevel");
    const struct mr_value *value = levels.values;
    enum mr_kind kind = record->facts.kind;

    if (levels.count == 0)
        return;
    if (kind == MR_COMPANY || kind == MR_MEMBERSHIP || kind == MR_LIST) {
        mr_record_warn(record, "mrLevel has no meaning on a %s", mr_kind_name(kind));
        return;
    }
    if (mr_record_untagged(record, entry, "mrLevel") &&
        mr_record_single(record, entry, "mrLevel") != NULL)
        record->facts.level = mr_parse_level(value->bytes, value->length);
    if (record->facts.level != MR_NO_LEVEL)
        return;
    mr_record_fault(record,
                    "mrLevel \"%.64s\" is not public, registered, member, staff or administrator",
                    value->bytes);
    /* The entry is off now, and only bans look through it. They must assume the most. */
    if (kind == MR_ENTITLEMENT)
        record->unsure = true;
    else
        record->facts.level = MR_ADMINISTRATOR;
}

/* Windows gives no rights through a distribution group, so its members are often left to anyone. */
static void read_group_type(struct mr_record *record, const struct mr_layout *layout,
                            const struct mr_entry *entry)
{
    const uint64_t security = UINT64_C(0x80000000);
    int64_t type;

    if (layout->config->distribution_groups_grant)
        return;
    if (mr_record_number(record, entry, "groupType", INT32_MIN, UINT32_MAX, &type)) {
        if (((uint64_t)type & security) == 0)
            mr_record_only_bans(record, "it is a distribution group");
    } else if (layout->dialect == MR_ACTIVE_DIRECTORY && layout->is_live &&
               mr_attribute_has(mr_entry_get(entry, "objectClass"), "group")) {
        mr_record_fault(record, "groupType is hidden; let the sync account read it");
    }
}

static void read_group(struct mr_record *record, const struct mr_layout *layout,
                       const struct mr_entry *entry)
{
    const struct mr_attribute *scopes = confinement(entry, "mrScope");
    const char *description = mr_entry_first(entry, "description");
    struct mr_facts *facts = &record->facts;

    read_names(record, layout->config, entry, "cn");
    read_windows_name(record, layout->config, entry);
    read_level(record, entry);
    /* With grace days that cannot be read, the end is unknown, and the fault stands alone. */
    if (!mr_record_untagged(record, entry, "mrGraceDays") ||
        (!mr_record_number(record, entry, "mrGraceDays", 0, MR_MAX_GRACE_DAYS,
                           &facts->grace_days) &&
         mr_entry_first(entry, "mrGraceDays") != NULL))
        facts->end = MR_NEVER;
    mr_record_number(record, entry, "mrMaxHolders", 0, INT32_MAX, &facts->max_holders);
    facts->scoped = scopes->count > 0;
    for (size_t i = 0; i < scopes->count; i++)
        mr_strings_add(record->arena, &record->scopes,
                       mr_normalize_dn_value(record->arena, scopes->values[i].bytes,
                                             scopes->values[i].length));
    if (layout->config->enforce_domains && facts->kind == MR_COMPANY)
        facts->domains = host_names(record, entry, "mrAcceptedDomain", false);
    if (description != NULL && strlen(description) <= MR_MAX_NAME)
        record->description = description;
    mr_read_members(record, layout, entry);
    read_group_type(record, layout, entry);
}

static void read_user(struct mr_record *record, const struct mr_layout *layout,
                      const struct mr_entry *entry)
{
    read_names(record, layout->config, entry, layout->login_attribute);
    mr_read_locks(record, layout, entry);
    if (layout->config->enforce_domains)
        record->facts.domains = host_names(record, entry, "mail", true);
    mr_read_user_join_keys(record, layout, entry);
    /* Every local user can read the cache, so it has this only where it is needed. */
    if (layout->config->offline > 0)
        record->password_changed = mr_password_time(entry);
}

bool mr_record_make(struct mr_record *record, const struct mr_layout *layout,
                    const struct mr_entry *as_sent, bool is_user)
{
    struct mr_entry ours = mr_with_our_names(layout, as_sent);
    const struct mr_entry *entry = &ours;
    const struct mr_attribute *uuid = mr_entry_get(entry, layout->uuid_attribute);
    size_t dn_length = strlen(entry->dn);
    const char *key = mr_normalize_dn_value(entry->arena, entry->dn, dn_length);

    if (key == NULL)
        return false;
    *record = (struct mr_record){
        .arena = entry->arena,
        .facts = mr_plain_facts(is_user ? MR_USER : mr_layout_kind(layout, entry, key)),
        .key = key,
        .uid = -1,
    };
    record->facts.dn = entry->dn;
    if (is_user)
        ours = mr_place_strange_names(record, layout, &ours);
    if (uuid->count > 0 && uuid->values[0].length <= MR_MAX_NAME)
        record->uuid = uuid->values[0];
    if (dn_length > MR_MAX_DN)
        mr_record_fault(record, "its DN is longer than %d bytes", MR_MAX_DN);
    read_status(record, entry);
    mr_record_time(record, entry, "mrStart", &record->facts.start);
    mr_record_time(record, entry, "mrEnd", &record->facts.end);
    record->facts.hosts = host_names(record, entry, "mrHost", false);
    if (is_user)
        read_user(record, layout, entry);
    else
        read_group(record, layout, entry);
    mr_read_posix(record, layout, entry);
    mr_refuse_withheld(record, entry);
    return !entry->arena->failed;
}
