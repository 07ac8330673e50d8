/* memberroles watch: gains and losses as they happen. It compares only caches that can be
 * believed, so an outage is reported as one, and what changed meanwhile is reported after it. */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/commands/hook.h"
#include "lib/base/bounds.h"
#include "lib/base/file_status.h"
#include "lib/cache/load.h"
#include "lib/cache/trust.h"
#include "lib/unix/accounts.h"
#include "output/print.h"

enum {
    TICK_MS = 1000, /* for the clock, and for a folder that cannot be watched */
    RETRY_SECONDS = 10
};

/* The daemon's two files take turns, so an inode comes back with other contents. */
struct version {
    struct stat file;
    uint32_t changes;
};

struct snapshot {
    struct mr_view view;
    int64_t *uids;     /* by node index; read at once, since the file may be overwritten */
    int64_t next_turn; /* the first time at which something turns on or off */
    /* Which file it was. The daemon could not use that file again if we kept it open, so an O_PATH
     * descriptor keeps its inode number from passing to another. */
    struct version version;
    int pin;
};

struct watch {
    const struct mr_invocation *arguments;
    struct mr_access_rule access;
    const char *path;
    struct snapshot snapshots[2];
    struct snapshot *last, *fresh; /* last is NULL until a cache has been read */
    struct mr_error error;
    struct mr_error outage;  /* as last reported; empty if there is none */
    struct version rejected; /* the file that could not be judged, */
    int64_t retry_at;        /* and when to read it again all the same */
    bool overwritten;        /* in place, as by cp, and not renamed as by the daemon */
    int signals, notices;
};

static void emit(json_t *event)
{
    json_t *line = json_pack("{so}", "time", mr_json_time(time(NULL)));

    json_object_update_new(line, event);
    mr_print_json_inline(line);
    putchar('\n');
    (void)fflush(stdout);
}

static void report_change(const struct mr_rights_change *change, void *context)
{
    struct watch *w = context;
    const struct snapshot *snapshot = change->gained ? w->fresh : w->last;
    struct mr_error error = {0};

    emit(mr_rights_change_as_json(change));
    if (w->arguments->exec != NULL && change->user != NULL &&
        !mr_hook_run(w->arguments->exec, change,
                     change->holder != NULL ? snapshot->uids[change->holder->index] : 0, &error))
        mr_complain("for %s: %s", change->user, error.text);
}

static bool take_snapshot(struct watch *w, struct snapshot *s)
{
    struct mr_population *p = &s->view.population;

    s->pin = open(w->path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (!mr_view_open(&s->view, w->path, &w->access, &w->arguments->setting, &w->error))
        return false;
    s->version = (struct version){p->cache.status, mr_trust_changes(p->cache.fd)};
    s->next_turn = mr_next_turn(&p->graph, p->occasion.now);
    s->uids = mr_arena_array(&p->graph.arena, p->graph.count, sizeof *s->uids);
    if (s->uids == NULL)
        return mr_fail_memory(&w->error);

    /* A uid that is shared, or that clashes with a local account, may be someone else's. */
    struct mr_accounts accounts = {.cache = &p->cache};
    struct mr_account account;
    struct mr_account_rows rows =
        mr_select_accounts(&p->cache, &(struct mr_selection){.by = MR_SELECT_ALL});

    while (mr_accounts_next_served(&accounts, rows, &account)) {
        const struct mr_node *user = mr_load_node(&p->cache, &p->graph, account.node);

        if (user != NULL)
            s->uids[user->index] = account.id;
    }
    mr_accounts_free(&accounts);

    bool ok = !p->cache.failed;

    mr_cache_close(&p->cache);
    return ok;
}

static void drop_snapshot(struct snapshot *s)
{
    if (s == NULL)
        return;
    mr_view_close(&s->view);
    if (s->pin >= 0)
        close(s->pin);
}

static void announce_ready(struct watch *w)
{
    if (w->last == NULL || w->outage.text[0] != '\0')
        emit(json_pack("{ss}", "event", "ready"));
    w->outage.text[0] = '\0';
}

static bool refresh(struct watch *w)
{
    w->fresh = &w->snapshots[w->last == w->snapshots];
    w->overwritten = false;

    bool ok = take_snapshot(w, w->fresh);

    if (ok)
        announce_ready(w);
    if (ok && w->last != NULL)
        ok = mr_compare_views(&w->last->view, &w->fresh->view, report_change, w) ||
             mr_fail_memory(&w->error);

    drop_snapshot(ok ? w->last : w->fresh);
    if (ok)
        w->last = w->fresh;
    return ok;
}

static bool is_same_version(const struct version *a, const struct version *b)
{
    return mr_is_same_file(&a->file, &b->file) && a->changes == b->changes;
}

static bool is_current(const struct watch *w, const struct version *found, int64_t now)
{
    const struct snapshot *last = w->last;
    struct stat pinned;

    return last != NULL && !w->overwritten && w->outage.text[0] == '\0' &&
           is_same_version(found, &last->version) && fstat(last->pin, &pinned) == 0 &&
           mr_is_same_file(&pinned, &found->file) && now >= last->view.population.occasion.now &&
           now < last->next_turn;
}

static bool look(struct watch *w)
{
    struct version found;
    int fd = mr_trust_open(w->path, &found.file, &w->error);
    int64_t now = time(NULL);

    if (fd < 0)
        return false;
    found.changes = mr_trust_changes(fd);
    close(fd);
    if (!mr_trust_age(w->path, found.file.st_mtime, now, mr_access_rule_max_age(&w->access),
                      &w->error))
        return false;
    if (is_current(w, &found, now) ||
        (!w->overwritten && now < w->retry_at && is_same_version(&found, &w->rejected)))
        return true;

    bool ok = refresh(w);

    w->rejected = found;
    w->retry_at = ok ? MR_ALWAYS : now + RETRY_SECONDS;
    return ok;
}

static void report_outage(struct watch *w)
{
    if (strcmp(w->outage.text, w->error.text) != 0)
        emit(json_pack("{ss so}", "event", "unavailable", "error", mr_json_text(w->error.text)));
    w->outage = w->error;
}

static void read_notices(struct watch *w)
{
    _Alignas(struct inotify_event) char block[4096];
    const char *slash = strrchr(w->path, '/');
    ssize_t got;

    while ((got = read(w->notices, block, sizeof block)) > 0) {
        for (const char *at = block; at < block + got;) {
            const struct inotify_event *event = (const void *)at;

            w->overwritten |= (event->mask & IN_CLOSE_WRITE) != 0 && event->len > 0 &&
                              strcmp(event->name, slash != NULL ? slash + 1 : w->path) == 0;
            at += sizeof *event + event->len;
        }
    }
}

/* The folder may come and go, so the watch on it is set again each time. */
static void watch_folder(const struct watch *w)
{
    char copy[PATH_MAX];

    (void)snprintf(copy, sizeof copy, "%s", w->path);
    inotify_add_watch(w->notices, dirname(copy), IN_MOVED_TO | IN_CLOSE_WRITE | IN_DELETE);
}

/* A signal is taken only between comparisons, so that no loss goes unreported. */
static bool follow(struct watch *w)
{
    sigset_t endings;

    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigprocmask(SIG_BLOCK, &endings, NULL);
    w->signals = signalfd(-1, &endings, SFD_CLOEXEC);
    if (w->signals < 0)
        return mr_fail_errno(&w->error, "cannot wait for signals");
    w->notices = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);

    struct pollfd waits[] = {{w->signals, POLLIN, 0}, {w->notices, POLLIN, 0}};

    while (waits[0].revents == 0 && !ferror(stdout)) {
        watch_folder(w);
        read_notices(w);
        if (!look(w))
            report_outage(w);
        poll(waits, 2, TICK_MS);
    }
    close(w->signals);
    if (w->notices >= 0)
        close(w->notices);
    return true;
}

int mr_command_watch(const struct mr_invocation *arguments)
{
    struct watch w = {.arguments = arguments};
    bool ok = mr_access_rule_load(&w.access, &arguments->setting, arguments->operands,
                                  arguments->count, &w.error) &&
              mr_access_rule_cache(&w.access, &arguments->setting, &w.path, &w.error) &&
              (arguments->exec == NULL || mr_hook_check(arguments->exec, &w.error));

    if (w.path == NULL)
        w.path = MR_DEFAULT_CACHE;
    ok = ok && follow(&w);
    drop_snapshot(w.last);
    mr_access_rule_free(&w.access);
    return ok ? MR_EXIT_YES : mr_complain("%s", w.error.text);
}
