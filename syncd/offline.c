#include "syncd/offline.h"

#include <string.h>

#include "directory/key.h"
#include "directory/ldif.h"
#include "directory/marks.h"
#include "directory/textfile.h"
#include "syncd/rebuild.h"

struct export
{
    const char *path;
    struct mr_text text;
    struct mr_arena arena;
    const char *top; /* the key that all entries so far lie within; NULL if there is none */
    size_t entries;
    enum mr_dialect dialect;
    struct mr_layout layout;
    struct mr_store *store;
};

static bool survey(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct export *export = context;
    const char *key = mr_key(entry->arena, entry->dn);

    if (key == NULL)
        return entry->dn[0] == '\0' ||
               mr_fail(error, "%s: \"%.300s\" is not a DN", export->path, entry->dn);
    if (export->entries++ == 0)
        export->top = mr_arena_string(&export->arena, key);
    while (export->top != NULL && !mr_dn_within(key, export->top))
        export->top = mr_dn_parent(export->top);
    if (mr_entry_first(entry, "sAMAccountName") != NULL &&
        mr_entry_first(entry, "userAccountControl") != NULL)
        export->dialect = MR_ACTIVE_DIRECTORY;
    else if (mr_entry_first(entry, "nsUniqueId") != NULL ||
             mr_entry_first(entry, "ipaUniqueID") != NULL)
        export->dialect = MR_389;
    return true;
}

static bool take_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    struct export *export = context;
    const struct mr_layout *layout = &export->layout;
    const struct mr_attribute *classes = mr_entry_get(entry, "objectClass");
    const char *key = mr_key(entry->arena, entry->dn);
    bool is_user =
        mr_layout_is_user(layout, entry) && mr_layout_covers(layout, &layout->users, key);
    struct mr_record record;

    /* A database dump holds deleted entries that no search would return. */
    if (mr_attribute_has(classes, "nsTombstone") ||
        mr_attribute_has(mr_entry_get(entry, "isDeleted"), "TRUE") ||
        !(is_user || (mr_layout_is_group(entry) && mr_layout_covers(layout, &layout->groups, key))))
        return !entry->arena->failed || mr_fail_memory(error);
    if (!mr_record_make(&record, layout, entry, is_user))
        return mr_fail_memory(error);
    /* Taking the first of two versions could take the one that is still active. */
    if (mr_store_find(export->store, record.key).kind != MR_ABSENT)
        return mr_fail(error, "%s has the entry %.300s twice", export->path, entry->dn);
    if (record.query_count > 0) {
        mr_record_fault(&record, "its filter needs a server, and this cache was built from LDIF");
        record.unsure = true;
    }
    mr_store_put(export->store, &record);
    return !entry->arena->failed || mr_fail_memory(error);
}

static bool fill(struct mr_store *store, void *context, struct mr_error *error)
{
    struct export *export = context;

    export->store = store;
    mr_store_set_meta(store, "server", export->path);
    return mr_read_ldif(export->text.bytes, export->path, take_entry, export, error);
}

static bool read_export(struct export *export, const struct mr_config *config,
                        struct mr_error *error)
{
    const char *path = export->path;

    if (config->user_filter != NULL || config->group_filter != NULL)
        return mr_fail(error, "user_filter and group_filter need a server; export only the entries "
                              "that match, and use a configuration without them");
    if (!mr_read_file(path, SIZE_MAX / 4, &export->text, NULL, error) ||
        !mr_decode_text(&export->text, path, NULL, error) ||
        !mr_read_ldif(export->text.bytes, path, survey, export, error))
        return false;
    if (export->entries == 0)
        return mr_fail(error, "%s has no entries", path);
    if (config->base == NULL && export->top == NULL)
        return mr_fail(error, "the entries of %s share no suffix; set base in the configuration",
                       path);
    return mr_layout_init(&export->layout, config,
                          config->base != NULL ? config->base : export->top, export->dialect,
                          error) &&
           mr_read_ldif(export->text.bytes, path, mr_note_lockout, &export->layout, error);
}

bool mr_build_from_ldif(struct mr_publisher *publisher, const struct mr_config *config,
                        const char *path, bool accept_shrink, struct mr_error *error)
{
    struct export export = {.path = path};
    bool ok = read_export(&export, config, error) &&
              mr_rebuild(publisher, &config->policy, accept_shrink, fill, &export, error);

    mr_layout_free(&export.layout);
    mr_arena_free(&export.arena);
    mr_text_free(&export.text);
    return ok;
}
