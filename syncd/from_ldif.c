#include "syncd/from_ldif.h"

#include <string.h>

#include "directory/input/textfile.h"
#include "directory/ldap/ldif.h"
#include "directory/ldap/normalize.h"
#include "directory/mapping/locks.h"
#include "directory/mapping/mapping.h"
#include "directory/mapping/survey.h"
#include "syncd/daemon/process.h"
#include "syncd/rebuild.h"

struct source {
    const char *path;
    struct mr_text text;
    struct mr_arena arena;
    const char *top; /* the key that all entries so far lie within; NULL if there is none */
    size_t entries, users;
    bool accept_shrink;
    enum mr_dialect dialect;
    struct mr_layout layout;
    struct mr_survey survey;
    struct mr_store *store;
};

static bool survey(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct source *source = context;
    const char *key = mr_normalize_dn(entry->arena, entry->dn);

    if (entry->dn[0] == '\0')
        return true;
    if (key == NULL)
        return entry->arena->failed
                   ? mr_fail_memory(error)
                   : mr_fail(error, "%s: \"%.300s\" is not a DN", source->path, entry->dn);
    if (source->entries++ == 0)
        source->top = mr_arena_string(&source->arena, key);
    while (source->top != NULL && !mr_dn_within(key, source->top))
        source->top = mr_dn_parent(source->top);
    if (mr_entry_first(entry, "sAMAccountName") != NULL &&
        mr_entry_first(entry, "userAccountControl") != NULL)
        source->dialect = MR_ACTIVE_DIRECTORY;
    else if (mr_entry_first(entry, "nsUniqueId") != NULL ||
             mr_entry_first(entry, "ipaUniqueID") != NULL)
        source->dialect = MR_389;
    return true;
}

/* Only the server's schema says whether a site's own class derives from one that we know. */
static void warn_if_dropped(const struct source *source, const struct mr_entry *entry,
                            const char *key)
{
    const struct mr_layout *layout = &source->layout;
    const struct mr_attribute *classes = mr_entry_get(entry, "objectClass");
    bool like_user = mr_entry_first(entry, layout->login_attribute) != NULL &&
                     mr_layout_covers(layout, &layout->users, key) &&
                     !mr_attribute_has(classes, "computer") && !mr_attribute_has(classes, "alias");
    bool like_group =
        mr_entry_first(entry, "member") != NULL || mr_entry_first(entry, "uniqueMember") != NULL;

    if (!mr_layout_is_group(entry) &&
        (like_user || (like_group && mr_layout_covers(layout, &layout->groups, key))))
        mr_log(LOG_WARNING,
               "%.300s is left out, since none of its classes is known; if it is a %s, add "
               "objectClass: %s to it in %s",
               entry->dn, like_user ? "user" : "group", like_user ? "person" : "groupOfNames",
               source->path);
}

static bool take_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct source *source = context;
    const struct mr_layout *layout = &source->layout;
    const struct mr_attribute *classes = mr_entry_get(entry, "objectClass");
    const char *key = mr_normalize_dn(entry->arena, entry->dn);

    /* The root DSE, whose DN is empty. */
    if (key == NULL || entry->dn[0] == '\0')
        return !entry->arena->failed || mr_fail_memory(error);

    bool is_user =
        mr_layout_is_user(layout, entry) && mr_layout_covers(layout, &layout->users, key);
    bool is_group = mr_layout_is_group(entry) && mr_layout_covers(layout, &layout->groups, key);
    struct mr_record record;

    /* A database dump contains deleted entries that no search would return. */
    if (mr_attribute_has(classes, "nsTombstone") ||
        mr_attribute_has(mr_entry_get(entry, "isDeleted"), "TRUE"))
        return !entry->arena->failed || mr_fail_memory(error);
    if (!is_user && !is_group) {
        warn_if_dropped(source, entry, key);
        return !entry->arena->failed || mr_fail_memory(error);
    }
    if (is_user)
        mr_survey_user(&source->survey, entry);
    if (!mr_record_make(&record, layout, entry, is_user))
        return mr_fail_memory(error);
    /* Taking the first of two versions could take the one that is still active. */
    if (mr_store_find(source->store, record.key).kind != MR_ABSENT)
        return mr_fail(error, "%s has the entry %.300s twice", source->path, entry->dn);
    if (record.query_count > 0) {
        mr_record_fault(&record, "its filter needs a server, and this cache was built from LDIF");
        record.unsure = true;
    }
    source->users += is_user;
    mr_store_put(source->store, &record);
    if (is_user && is_group && mr_record_make(&record, layout, entry, false))
        mr_store_put(source->store, &record);
    return !entry->arena->failed || mr_fail_memory(error);
}

static bool fill(struct mr_store *store, void *context, struct mr_error *error)
{
    struct source *source = context;

    source->store = store;
    mr_store_set_meta(store, "server", source->path);
    return mr_read_ldif(source->text.bytes, source->path, take_entry, source, error) &&
           mr_store_notices(store, &source->survey, &source->layout, error) &&
           (source->users > 0 || source->accept_shrink ||
            mr_fail(error,
                    "%s has no users; export the whole directory, with objectClass, and check base "
                    "in the configuration",
                    source->path));
}

static bool read_export(struct source *source, const struct mr_config *config,
                        struct mr_error *error)
{
    const char *path = source->path;

    if (config->user_filter != NULL || config->group_filter != NULL)
        return mr_fail(error, "user_filter and group_filter need a server; export only the entries "
                              "that match, and use a configuration without them");
    if (config->inactive_filter != NULL)
        return mr_fail(error,
                       "inactive_filter needs a server; leave the users who match it out of the "
                       "export, and use a configuration without it");
    if (!mr_read_file(path, UINT32_MAX, &source->text, NULL, error) ||
        !mr_decode_text(&source->text, path, NULL, error) ||
        !mr_read_ldif(source->text.bytes, path, survey, source, error))
        return false;
    if (source->entries == 0)
        return mr_fail(error, "%s has no entries", path);
    if (config->ldap.base == NULL && source->top == NULL)
        return mr_fail(error, "the entries of %s share no suffix; set base in the configuration",
                       path);
    return mr_layout_init(&source->layout, config,
                          config->ldap.base != NULL ? config->ldap.base : source->top,
                          source->dialect, error) &&
           mr_read_ldif(source->text.bytes, path, mr_note_lockout, &source->layout, error);
}

bool mr_build_from_ldif(struct mr_publisher *publisher, const struct mr_config *config,
                        const char *path, bool accept_shrink, struct mr_error *error)
{
    struct source source = {.path = path, .accept_shrink = accept_shrink};
    bool ok = read_export(&source, config, error) &&
              mr_rebuild(publisher,
                         &(struct mr_rebuilding){fill, &source, &config->policy,
                                                 .accept_shrink = accept_shrink},
                         error);

    mr_layout_free(&source.layout);
    mr_arena_free(&source.arena);
    mr_text_free(&source.text);
    return ok;
}
