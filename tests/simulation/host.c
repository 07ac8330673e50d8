#include "tests/simulation/host.h"

#include <inttypes.h>
#include <string.h>

#include "syncd/sync/comparison.h"
#include "tests/simulation/feeds.h"
#include "tests/simulation/judge.h"
#include "tests/simulation/reads.h"

enum {
    MOST_ACTIONS = 500 /* at one moment */
};

struct host host;

struct server *followed_server(void)
{
    return host.running && host.machine.followed != NULL
               ? host.listed[host.machine.followed - host.servers]
               : NULL;
}

struct mr_server *view_of(const struct server *server)
{
    size_t i = 0;

    while (host.listed[i] != server)
        i++;
    return &host.servers[i];
}

static struct mr_store *cache_or_null(void)
{
    return host.cache != NULL ? &host.published : NULL;
}

static void drop_draft(void)
{
    give_back(&host.draft, host.draft_file);
    host.draft_file = NULL;
    host.has_draft = false;
}

/* A full disk may show as the draft is made, or only when it is published. */
static struct mr_store *draft(struct mr_machine *machine)
{
    (void)machine;
    if (!host.has_draft)
        host.draft_file =
            open_to_change(&host.draft, host.disk_full && one_in(3) ? NULL : host.cache);
    host.has_draft = true;
    return &host.draft;
}

static void adopt(struct mr_machine *machine, struct mr_comparison *comparison)
{
    (void)machine;
    tell("  the full read becomes the draft");
    drop_draft();
    host.draft_file = open_to_change(&host.draft, file_of(comparison));
    host.has_draft = true;
}

static void release(struct mr_machine *machine, struct mr_comparison *comparison)
{
    (void)machine;
    release_full_read(comparison);
}

static void warn(struct mr_machine *machine, const char *sentence)
{
    (void)machine;
    tell("  warning: %s", sentence);
    judge_warning(sentence);
}

static void lose_draft(void)
{
    tell("  the draft is lost");
    drop_draft();
    note_lost_draft();
    mr_machine_lose_draft(&host.machine, cache_or_null());
}

static void confirm(int64_t confirmed)
{
    host.confirmed = confirmed > MR_LONG_AGO ? confirmed : host.confirmed;
    judge_confirmation(confirmed);
}

static void publish(const struct mr_sync_action *action)
{
    struct mr_store *store = draft(&host.machine);

    if (host.disk_full || !mr_store_finish(store, &(struct mr_error){0})) {
        if (store->sql.error.text[0] != '\0') {
            tell("  %s", store->sql.error.text);
            break_promise("the store fails only when the disk does");
        }
        lose_draft();
        return;
    }
    if (host.cache == NULL)
        note_first_cache();
    close_store(store, host.draft_file);
    give_back(&host.published, host.cache);
    host.cache = open_to_read(&host.published, host.draft_file);
    drop_draft();
    mr_machine_published(&host.machine, action);
    judge_publication();
    confirm(action->confirmed);
}

static void act(const struct mr_sync_action *action)
{
    struct server *server =
        action->server != NULL ? host.listed[action->server - host.servers] : NULL;

    switch (action->type) {
    case MR_START_FEED:
        start_feed(server);
        break;
    case MR_STOP_FEED:
        stop_feed(server);
        break;
    case MR_PING_FEED:
        ping_feed(server);
        break;
    case MR_READ_ENTRIES:
    case MR_READ_ALL:
    case MR_LIST_NAMES:
        if (action->type == MR_READ_ALL)
            judge_full_read(server);
        start_read(server, action);
        break;
    case MR_PUBLISH:
        publish(action);
        break;
    case MR_CONFIRM:
        confirm(action->confirmed);
        break;
    }
}

static void read_clocks(void)
{
    host.machine.now = now;
    host.machine.wall = START_OF_TIME + now / SECOND + host.clock;
}

int64_t run_daemon(void)
{
    struct mr_sync_action action;

    if (!host.running)
        return MR_NEVER;
    read_clocks();

    bool woken = run_feeds() | run_reads() || now >= host.machine.wake_at;

    for (int count = 0; woken && broken == NULL && mr_machine_next(&host.machine, &action);
         count++) {
        if (count == MOST_ACTIONS)
            break_promise("the daemon does not spin");
        act(&action);
    }
    if (woken && host.machine.wake_at <= now)
        break_promise("the daemon does not spin");
    if (host.machine.once && mr_machine_is_done(&host.machine)) {
        tell("the single run ends");
        judge_single_run();
        kill_daemon();
        return MR_NEVER;
    }
    return mr_earlier(host.machine.wake_at, mr_earlier(next_on_feeds(), next_of_reads()));
}

void kill_daemon(void)
{
    if (!host.running)
        return;
    for (size_t i = 0; i < host.machine.count; i++)
        host.heard_at[host.listed[i]->number] = host.servers[i].heard_at;
    mr_machine_free(&host.machine);
    EACH_SERVER(server)
    stop_feed(server);
    drop_reads();
    drop_draft();
    host.running = false;
    note_lost_draft();
}

void start_daemon(unsigned options)
{
    static const char *const uris[SERVERS] = {"ldap://s0", "ldap://s1", "ldap://s2"};
    static const struct mr_host files = {draft, adopt, release, warn};
    static const struct mr_config config;
    size_t count = 0;

    kill_daemon();
    for (int i = 0; i < world.count; i++) {
        struct server *server = &world.servers[(host.first + i) % world.count];

        if (!server->listed)
            continue;
        tell("the daemon starts with s%d; options %u", server->number, options);
        host.listed[count] = server;
        host.servers[count++] = (struct mr_server){.uri = uris[server->number]};
    }
    host.machine = (struct mr_machine){
        .host = &files,
        .config = &config,
        .timing = {HEARTBEAT, POLL, RECONCILE},
        .servers = host.servers,
        .count = count,
        .several = count > 1,
        .once = (options & ONCE) != 0,
        .never_push = host.never_push,
        .accept_shrink = (options & ACCEPT_SHRINK) != 0,
        .accept_rollback = (options & ACCEPT_ROLLBACK) != 0,
        .large = host.large,
        .random = (uint64_t)roll(INT32_MAX),
    };
    host.running = true;
    read_clocks();
    mr_machine_start(&host.machine, cache_or_null());
    host.machine.wake_at = now;
    note_start(options);
}

void create_host(void)
{
    static const int slownesses[] = {1, 1, 4, 12};

    memset(&host, 0, sizeof host);
    host.first = roll(world.count);
    host.never_push = one_in(16);
    host.large = one_in(4) ? 10 : 5000;
    host.slowness = slownesses[roll(4)];
    host.confirmed = MR_LONG_AGO;
}

void destroy_host(void)
{
    kill_daemon();
    give_back(&host.published, host.cache);
}
