/* libnss_memberroles.so.2: glibc's entry points. */
#include <errno.h>
#include <pthread.h>

#include "lib/cache/vfs.h"
#include "nss_memberroles/pack.h"

NSS_DECLARE_MODULE_FUNCTIONS(memberroles)

/* An enumeration is read whole at its first step, so it sees one cache and keeps no descriptor. */
struct enumeration {
    bool read;
    struct mr_nss_entries entries;
    size_t next;
};

/* Taken only between mr_vfs_enter and mr_vfs_leave, so no child inherits it locked. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct enumeration all_users, all_groups;

struct call {
    int cancel_state;
    int saved_errno;
};

/* A thread that was cancelled halfway would block every later fork. */
static struct call enter(void)
{
    struct call call = {.saved_errno = errno};

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &call.cancel_state);
    mr_vfs_enter();
    return call;
}

static enum nss_status leave(struct call call, enum nss_status status, bool fits, int *errnop)
{
    mr_vfs_leave();
    pthread_setcancelstate(call.cancel_state, NULL);
    errno = call.saved_errno;
    if (!fits) {
        *errnop = ERANGE;
        return NSS_STATUS_TRYAGAIN;
    }
    if (status != NSS_STATUS_SUCCESS)
        *errnop = status == NSS_STATUS_TRYAGAIN ? EAGAIN : ENOENT;
    return status;
}

static enum nss_status get_one(struct mr_selection selection, struct mr_nss_reply reply,
                               int *errnop)
{
    struct call call = enter();
    struct mr_nss_entries entries;
    enum nss_status status = mr_nss_find(&selection, &entries);
    bool fits = status != NSS_STATUS_SUCCESS || mr_nss_pack(entries.items, reply);

    mr_nss_entries_free(&entries);
    return leave(call, status, fits, errnop);
}

static enum nss_status get_next(struct enumeration *all, struct mr_nss_reply reply, int *errnop)
{
    struct call call = enter();
    enum nss_status status = NSS_STATUS_SUCCESS;
    bool fits = true;

    pthread_mutex_lock(&lock);
    if (!all->read)
        status = mr_nss_find(&(struct mr_selection){.groups = reply.group != NULL}, &all->entries);
    all->read = status == NSS_STATUS_SUCCESS;
    if (all->read && all->next == all->entries.count)
        status = NSS_STATUS_NOTFOUND;
    if (status == NSS_STATUS_SUCCESS && (fits = mr_nss_pack(&all->entries.items[all->next], reply)))
        all->next++;
    pthread_mutex_unlock(&lock);
    return leave(call, status, fits, errnop);
}

static enum nss_status start_over(struct enumeration *all)
{
    struct call call = enter();
    int unused;

    pthread_mutex_lock(&lock);
    mr_nss_entries_free(&all->entries);
    *all = (struct enumeration){0};
    pthread_mutex_unlock(&lock);
    return leave(call, NSS_STATUS_SUCCESS, true, &unused);
}

enum nss_status _nss_memberroles_getpwnam_r(const char *name, struct passwd *user, char *buffer,
                                            size_t size, int *errnop)
{
    return get_one((struct mr_selection){.by = MR_SELECT_NAME, .name = name},
                   (struct mr_nss_reply){user, NULL, buffer, size}, errnop);
}

enum nss_status _nss_memberroles_getpwuid_r(uid_t uid, struct passwd *user, char *buffer,
                                            size_t size, int *errnop)
{
    return get_one((struct mr_selection){.by = MR_SELECT_ID, .number = uid},
                   (struct mr_nss_reply){user, NULL, buffer, size}, errnop);
}

enum nss_status _nss_memberroles_getgrnam_r(const char *name, struct group *group, char *buffer,
                                            size_t size, int *errnop)
{
    return get_one((struct mr_selection){.groups = true, .by = MR_SELECT_NAME, .name = name},
                   (struct mr_nss_reply){NULL, group, buffer, size}, errnop);
}

enum nss_status _nss_memberroles_getgrgid_r(gid_t gid, struct group *group, char *buffer,
                                            size_t size, int *errnop)
{
    return get_one((struct mr_selection){.groups = true, .by = MR_SELECT_ID, .number = gid},
                   (struct mr_nss_reply){NULL, group, buffer, size}, errnop);
}

enum nss_status _nss_memberroles_setpwent(int stay_open)
{
    (void)stay_open;
    return start_over(&all_users);
}

enum nss_status _nss_memberroles_getpwent_r(struct passwd *user, char *buffer, size_t size,
                                            int *errnop)
{
    return get_next(&all_users, (struct mr_nss_reply){user, NULL, buffer, size}, errnop);
}

enum nss_status _nss_memberroles_endpwent(void)
{
    return start_over(&all_users);
}

enum nss_status _nss_memberroles_setgrent(int stay_open)
{
    (void)stay_open;
    return start_over(&all_groups);
}

enum nss_status _nss_memberroles_getgrent_r(struct group *group, char *buffer, size_t size,
                                            int *errnop)
{
    return get_next(&all_groups, (struct mr_nss_reply){NULL, group, buffer, size}, errnop);
}

enum nss_status _nss_memberroles_endgrent(void)
{
    return start_over(&all_groups);
}

enum nss_status _nss_memberroles_initgroups_dyn(const char *user, gid_t primary, long *count,
                                                long *size, gid_t **gids, long limit, int *errnop)
{
    struct call call = enter();
    struct mr_nss_entries groups;
    enum nss_status status = mr_nss_find_groups_of(user, &groups);

    if (status == NSS_STATUS_SUCCESS &&
        !mr_nss_pack_gids(&groups, primary, count, size, gids, limit))
        status = NSS_STATUS_TRYAGAIN;
    mr_nss_entries_free(&groups);
    return leave(call, status, true, errnop);
}
