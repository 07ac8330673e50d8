#include "directory/mapping/posix.h"

#include <endian.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/bounds.h"
#include "lib/unix/accounts.h"
#include "lib/unix/ssh_key.h"

#define NOT_SERVED ", so NSS does not serve this entry"

enum {
    NO_ID = -1,
    BAD_ID = -2,
    /* To the kernel and to 16-bit interfaces, these two mean "nobody" and "no change". */
    OVERFLOW_ID = 65534,
    INVALID_ID = 65535,
    DOMAIN_SID_SIZE = 28
};

/* The last part of a SID of the form S-1-5-21-x-y-z-RID. Built-in groups have another form. */
static int64_t rid_of(const struct mr_entry *entry)
{
    static const char start[] = {1, 5, 0, 0, 0, 0, 0, 5, 21, 0, 0, 0};
    const struct mr_attribute *sid = mr_entry_get(entry, "objectSid");
    uint32_t rid;

    if (sid->count != 1 || sid->values->length != DOMAIN_SID_SIZE ||
        memcmp(sid->values->bytes, start, sizeof start) != 0)
        return NO_ID;
    memcpy(&rid, sid->values->bytes + DOMAIN_SID_SIZE - sizeof rid, sizeof rid);
    return le32toh(rid);
}

static int64_t primary_rid_of(const struct mr_entry *entry)
{
    const char *text = mr_entry_first(entry, "primaryGroupID");
    int64_t rid;

    return text != NULL && mr_parse_integer(text, strlen(text), &rid) && rid >= 0 &&
                   rid <= UINT32_MAX
               ? rid
               : NO_ID;
}

/* The attribute's value or, where it has none, one made from the RID. */
static int64_t read_id(struct mr_record *record, const struct mr_config *config,
                       const struct mr_entry *entry, const char *name, int64_t rid)
{
    const struct mr_attribute *attribute = mr_entry_get(entry, name);
    const struct mr_value *value = attribute->values;
    bool is_primary = record->facts.kind == MR_USER && strcmp(name, "gidNumber") == 0;
    int64_t id = config->sid_id_base + rid;

    if (attribute->count == 0 && (!config->ids_from_sid || rid == NO_ID))
        return NO_ID;
    if (attribute->count > 1)
        mr_record_warn(record, "%s has %zu values" NOT_SERVED, name, attribute->count);
    else if (attribute->count == 1 && !mr_parse_integer(value->bytes, value->length, &id))
        mr_record_warn(record, "%s \"%.64s\" is not a whole number" NOT_SERVED, name, value->bytes);
    else if (id > INT32_MAX || (id < config->min_id && !(is_primary && id == MR_USERS_GID)))
        mr_record_warn(record,
                       "%s %" PRId64 " is not between min_id (%" PRId64 ") and %d" NOT_SERVED, name,
                       id, config->min_id, INT32_MAX);
    else if (id == OVERFLOW_ID || id == INVALID_ID)
        mr_record_warn(record, "%s %" PRId64 " is reserved" NOT_SERVED, name, id);
    else
        return id;
    return BAD_ID;
}

static bool check_name(struct mr_record *record)
{
    bool is_user = record->facts.kind == MR_USER;

    if (mr_is_safe_unix_name(record->facts.name, is_user))
        return true;
    mr_record_warn(record,
                   "\"%.64s\" is not safe as a Unix name" NOT_SERVED
                   "; use letters, digits%s and _-.@, start with none of -.@, and not only digits",
                   record->facts.name, is_user ? "" : ", spaces");
    return false;
}

static bool is_path(const char *bytes, size_t length)
{
    return bytes[0] == '/' && length < PATH_MAX && mr_is_printable(bytes, length) &&
           memchr(bytes, ':', length) == NULL;
}

/* Fills in %u, %U and %%, which are all that the configuration allows. NULL, with a warning, if
 * that gives no path. */
static const char *configured_path(struct mr_record *record, const char *pattern, int64_t uid)
{
    struct mr_text text = {0};
    const char *path = NULL;

    for (const char *c = pattern; *c != '\0'; c++) {
        if (*c != '%' || *++c == '%')
            mr_text_add_bytes(&text, c, 1);
        else if (*c == 'u')
            mr_text_add(&text, record->facts.name);
        else
            mr_text_format(&text, "%" PRId64, uid);
    }
    if (is_path(mr_text_string(&text), text.length))
        path = mr_arena_string(record->arena, text.bytes);
    else
        mr_record_warn(record, "\"%.200s\" under [accounts] gives no usable path" NOT_SERVED,
                       pattern);
    record->arena->failed |= text.failed;
    mr_text_free(&text);
    return path;
}

static const char *read_home(struct mr_record *record, const struct mr_layout *layout,
                             const struct mr_entry *entry, int64_t uid)
{
    const struct mr_config *config = layout->config;
    const struct mr_attribute *home = mr_entry_get(entry, "unixHomeDirectory");

    if (config->override_home != NULL)
        return configured_path(record, config->override_home, uid);
    if (home->count == 0)
        home = mr_entry_get(entry, "homeDirectory");
    if (home->count == 1 && is_path(home->values->bytes, home->values->length))
        return home->values->bytes;
    /* Active Directory keeps the Windows share in homeDirectory. */
    if (home->count > 0 && strchr(home->values->bytes, '\\') == NULL)
        mr_record_warn(record, "%s \"%.64s\" is not one absolute path, so default_home is used",
                       home->name, home->values->bytes);
    return configured_path(record, config->default_home, uid);
}

static const char *read_shell(struct mr_record *record, const struct mr_config *config,
                              const struct mr_entry *entry, int64_t uid)
{
    const struct mr_attribute *shell = mr_entry_get(entry, "loginShell");

    if (config->override_shell != NULL)
        return configured_path(record, config->override_shell, uid);
    if (shell->count == 0 || (shell->count == 1 && shell->values->length == 0))
        return configured_path(record, config->default_shell, uid);
    if (shell->count == 1 && is_path(shell->values->bytes, shell->values->length))
        return shell->values->bytes;
    /* The default would give a real shell to someone whose entry says "nologin". */
    mr_record_warn(record, "loginShell \"%.64s\" is not one absolute path" NOT_SERVED,
                   shell->values->bytes);
    return NULL;
}

static void read_account(struct mr_record *record, const struct mr_layout *layout,
                         const struct mr_entry *entry)
{
    const struct mr_config *config = layout->config;
    int64_t uid = read_id(record, config, entry, "uidNumber", rid_of(entry));

    if (uid < 0)
        return;

    int64_t gid = read_id(record, config, entry, "gidNumber", primary_rid_of(entry));

    if (gid == NO_ID)
        mr_record_warn(record, "it has a uidNumber but no gidNumber" NOT_SERVED);
    if (gid < 0 || !check_name(record))
        return;

    const char *home = read_home(record, layout, entry, uid);
    const char *shell = read_shell(record, config, entry, uid);

    if (home == NULL || shell == NULL)
        return;
    if (record->names.count > 1 && !mr_record_is_named_by_rdn(record, record->facts.name))
        mr_record_warn(record,
                       "it has several login names and its DN has none of them, so its Unix name "
                       "is the least, \"%.64s\", and the others lead to that; keep only one",
                       record->facts.name);
    record->uid = uid;
    record->facts.gid = gid;
    record->home = home;
    record->shell = shell;
}

static void read_group(struct mr_record *record, const struct mr_config *config,
                       const struct mr_entry *entry)
{
    enum mr_kind kind = record->facts.kind;

    if (kind == MR_MEMBERSHIP || kind == MR_ENTITLEMENT) {
        if (mr_entry_first(entry, "gidNumber") != NULL)
            mr_record_warn(record, "gidNumber has no meaning on %s", mr_kind_plural(kind));
        return;
    }

    int64_t gid = read_id(record, config, entry, "gidNumber", rid_of(entry));

    if (gid >= 0 && check_name(record))
        record->facts.gid = gid;
}

static void read_full_name(struct mr_record *record, const struct mr_entry *entry)
{
    static const char *const names[] = {"gecos", "displayName", "cn"};

    for (size_t i = 0; i < MR_COUNT(names) && record->description == NULL; i++) {
        const char *text = mr_entry_first(entry, names[i]);

        if (text != NULL && text[0] != '\0' && strlen(text) <= MR_MAX_NAME)
            record->description = text;
    }
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Sorted, so that the cache does not depend on the order in which a server sends them. */
static void read_keys(struct mr_record *record, const struct mr_entry *entry, const char *name)
{
    const struct mr_attribute *attribute = mr_entry_get(entry, name);
    /* That attribute also stores certificates and Kerberos names. */
    const char *prefix = mr_ascii_equal(name, "altSecurityIdentities") ? "SSHKey:" : "";
    size_t offered = 0;
    struct mr_strings keys = {0};
    struct mr_text joined = {0};

    if (attribute->count > MR_MAX_VALUES) {
        mr_record_warn(record, "%s has more than %d values, so none is used", name, MR_MAX_VALUES);
        return;
    }
    for (size_t i = 0; i < attribute->count; i++) {
        const struct mr_value *value = &attribute->values[i];

        if (strncasecmp(value->bytes, prefix, strlen(prefix)) != 0)
            continue;
        offered++;
        mr_strings_add(record->arena, &keys,
                       mr_ssh_key(record->arena, value->bytes + strlen(prefix),
                                  value->length - strlen(prefix)));
    }
    /* The value is not quoted: people paste private keys by mistake, and anyone reads the cache. */
    if (keys.count < offered)
        mr_record_warn(record, "%s: left out %zu of %zu, as not one public key on one line", name,
                       offered - keys.count, offered);
    if (keys.count == 0)
        return;
    qsort(keys.items, keys.count, sizeof keys.items[0], compare_lines);
    for (size_t i = 0; i < keys.count; i++) {
        mr_text_add(&joined, i > 0 ? "\n" : "");
        mr_text_add(&joined, keys.items[i]);
    }
    record->ssh_keys = mr_arena_string(record->arena, mr_text_string(&joined));
    record->arena->failed |= joined.failed;
    mr_text_free(&joined);
}

void mr_read_posix(struct mr_record *record, const struct mr_layout *layout,
                   const struct mr_entry *entry)
{
    if (record->facts.kind != MR_USER) {
        read_group(record, layout->config, entry);
        return;
    }
    read_account(record, layout, entry);
    read_full_name(record, entry);
    read_keys(record, entry, layout->config->ssh_key_attribute);
}
