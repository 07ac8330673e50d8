#include "lib/unix/accounts.h"

#include <string.h>

#include "lib/base/bounds.h"
#include "lib/cache/queries.h"

/* A name ends up in paths, command lines, sudoers and lists joined by commas or colons. */
bool mr_is_safe_unix_name(const char *name, bool is_user)
{
    size_t length = strlen(name);

    if (length == 0 || length >= MR_MAX_LOGIN || strchr("-.@ ", name[0]) != NULL ||
        name[length - 1] == ' ' || strspn(name, "0123456789") == length)
        return false;
    for (size_t i = 0; i < length; i++) {
        char c = mr_ascii_lower(name[i]);

        if ((unsigned char)c < 0x80 && (c < 'a' || c > 'z') &&
            strchr("0123456789_-.@", c) == NULL && (c != ' ' || is_user) &&
            (c != '$' || i == 0 || i != length - 1))
            return false;
    }
    return true;
}

/* A file that cannot be read might have any name, so nothing is served then. */
static bool load(struct mr_accounts *accounts, struct mr_local_file *file, const char *path)
{
    accounts->cache->failed |= !mr_local_load(file, path, accounts->cache->error);
    return !accounts->cache->failed;
}

bool mr_accounts_read_files(struct mr_accounts *accounts)
{
    return load(accounts, &accounts->passwd, MR_PASSWD) &&
           load(accounts, &accounts->group, MR_GROUP);
}

/* The local group that a user would get into by their gid alone. There is none if the directory has
 * that very group, or if the local files have this very user and so decide the gid themselves. */
static const struct mr_local_entry *foreign_group(struct mr_accounts *accounts,
                                                  const struct mr_account *user)
{
    if (user->gid == MR_USERS_GID || mr_local_by_id(&accounts->passwd, user->id) != NULL ||
        !load(accounts, &accounts->group, MR_GROUP))
        return NULL;

    const struct mr_local_entry *local = mr_local_by_id(&accounts->group, user->gid);

    if (local == NULL)
        return NULL;

    const char *name = mr_query_group_name(accounts->cache, user->gid);

    return name == NULL ? local : mr_local_clash(&accounts->group, name, user->gid);
}

enum mr_bar mr_accounts_bar(struct mr_accounts *accounts, const struct mr_account *account,
                            const struct mr_local_entry **local)
{
    bool is_user = account->kind == MR_USER;
    struct mr_local_file *file = is_user ? &accounts->passwd : &accounts->group;

    *local = NULL;
    if (account->id_is_shared)
        return MR_ID_IS_SHARED;
    /* The daemon has checked only a group's first name. */
    if (account->name_is_taken || (!is_user && !mr_is_safe_unix_name(account->name, false)))
        return MR_NAME_IS_TAKEN;
    if (!load(accounts, file, is_user ? MR_PASSWD : MR_GROUP) ||
        (*local = mr_local_clash(file, account->name, account->id)) != NULL ||
        (account->asked_as != NULL && (*local = mr_local_by_name(file, account->asked_as)) != NULL))
        return MR_CLASHES_LOCALLY;
    if (is_user && (*local = foreign_group(accounts, account)) != NULL)
        return MR_PRIMARY_GROUP_IS_LOCAL;
    return MR_NO_BAR;
}

bool mr_accounts_next_served(struct mr_accounts *accounts, struct mr_account_rows rows,
                             struct mr_account *account)
{
    const struct mr_local_entry *local;

    while (mr_next_account(rows, account))
        if (mr_accounts_bar(accounts, account, &local) == MR_NO_BAR)
            return !accounts->cache->failed;
    return false;
}

/* Stock sudo and polkit rules make these groups root, even on a host that has no such group. */
static bool is_root_group(const char *name)
{
    return mr_ascii_equal(name, "admin") || mr_ascii_equal(name, "sudo") ||
           mr_ascii_equal(name, "wheel");
}

bool mr_accounts_has_private_group(struct mr_accounts *accounts, const struct mr_account *user)
{
    return user->id == user->gid && user->asked_as == NULL && !is_root_group(user->name) &&
           !mr_query_has_group(accounts->cache, user->name, user->gid) &&
           load(accounts, &accounts->group, MR_GROUP) &&
           mr_local_by_name(&accounts->group, user->name) == NULL &&
           mr_local_by_id(&accounts->group, user->gid) == NULL;
}

void mr_accounts_free(struct mr_accounts *accounts)
{
    mr_local_free(&accounts->passwd);
    mr_local_free(&accounts->group);
}
