#include "tests/simulation/faults.h"

#include <string.h>

#include "lib/base/bounds.h"
#include "tests/simulation/history.h"
#include "tests/simulation/host.h"
#include "tests/simulation/judge.h"
#include "tests/simulation/tally.h"

enum {
    MOST_MENDINGS = 16
};

typedef void fault(struct server *server);

static struct mending {
    fault *mend;
    struct server *server;
    int64_t at;
} mendings[MOST_MENDINGS];

static int64_t next_at, spacing;
static unsigned possible; /* a mask of `faults`, so that runs differ in kind */

static void mend_later(fault *mend, struct server *server)
{
    static const int delays[] = {300, 5 * SECOND, 40 * SECOND, 200 * SECOND, 900 * SECOND};

    for (struct mending *mending = mendings; mending < mendings + MOST_MENDINGS; mending++) {
        if (mending->mend == NULL) {
            *mending = (struct mending){mend, server, now + 1 + roll(delays[roll(5)])};
            return;
        }
    }
}

static void disconnect(struct server *server)
{
    server->connections++;
    note_upset(server);
}

static void bring_up(struct server *server)
{
    if (server->retired || server->reach == UP)
        return;
    tell("s%d answers again", server->number);
    server->reach = UP;
    disconnect(server);
}

static void stop(struct server *server)
{
    tell("s%d stops", server->number);
    server->reach = STOPPED;
    disconnect(server);
    mend_later(bring_up, server);
}

static void cut_off(struct server *server)
{
    if (server->reach != UP)
        return;
    tell("s%d is cut off from the host", server->number);
    server->reach = CUT_OFF;
    disconnect(server);
    mend_later(bring_up, server);
}

static void rejoin(struct server *server)
{
    tell("s%d replicates again", server->number);
    server->split = false;
}

static void split(struct server *server)
{
    tell("s%d stops replicating", server->number);
    server->split = true;
    mend_later(rejoin, server);
}

static void push_again(struct server *server)
{
    if (server->pushing == PUSHES)
        return;
    tell("s%d will push again", server->number);
    server->pushing = PUSHES;
    note_upset(server);
}

static void refuse_feeds(struct server *server)
{
    tell("s%d will not push", server->number);
    server->pushing = world.dialect == DS_389 && one_in(2) ? HANGS_FEEDS : REFUSES_FEEDS;
    disconnect(server);
    mend_later(push_again, server);
}

static void lift_limit(struct server *server)
{
    if (server->size_limit == 0)
        return;
    tell("s%d has no size limit", server->number);
    server->size_limit = 0;
    note_upset(server);
}

static void limit_size(struct server *server)
{
    server->size_limit = 2 + roll(GROUPS - 2);
    tell("s%d has a size limit of %d", server->number, server->size_limit);
    note_upset(server);
    mend_later(lift_limit, server);
}

static void set_rights(struct server *server, enum rights rights)
{
    if (server->rights == rights)
        return;
    tell("s%d shows the host %s", server->number,
         rights == SEES_ALL       ? "everything"
         : rights == SEES_NOTHING ? "nothing"
                                  : "only some entries");
    server->rights = rights;
    note_upset(server);
    show(server, UNANNOUNCED);
}

static void give_rights(struct server *server)
{
    set_rights(server, SEES_ALL);
}

static void take_rights(struct server *server)
{
    set_rights(server, one_in(2) ? SEES_NOTHING : one_in(2) ? SEES_NO_GROUPS : SEES_FEW_USERS);
    mend_later(give_rights, server);
}

static void stop_drifting(struct server *server)
{
    server->drift = FAITHFUL;
}

static void drift(struct server *server)
{
    server->drift = (enum drift)(one_in(2) ? OMITS_LOCKS : MISSES_DELETIONS + roll(2));
    mend_later(stop_drifting, server);
}

static void back_up(struct server *server)
{
    if (!server->copying)
        server->backup = server->data;
}

/* A controller that gets another database becomes another origin. */
static void load(struct server *server, const struct database *data, bool is_own)
{
    server->data = *data;
    history.has_lost_words = true;
    server->refint_at = world.refint ? now + 1 : MR_NEVER;
    if (world.dialect == ACTIVE_DIRECTORY) {
        server->origin = world.origins++;
        server->data.usn = is_own ? data->usn : 0;
        for (int object = 0; object < world.objects; object++) {
            struct stored *stored = &server->data.objects[object];

            if (!is_own)
                stored->born.count = stored->version.count = ++server->data.usn;
            stored->born.origin = stored->version.origin = (uint64_t)server->origin + 1;
        }
        server->data.last[server->origin] =
            (struct mr_version){(uint64_t)server->origin + 1, .count = server->data.usn};
    }
    disconnect(server);
    show(server, UNANNOUNCED);
}

static bool has_origins_to_spare(void)
{
    return world.origins < ORIGINS - SERVERS;
}

static void restore_one(struct server *server)
{
    if (!has_origins_to_spare() || server->retired)
        return;
    tell("s%d is restored", server->number);
    count(RESTORES);
    server->copying = false;
    load(server, &server->backup, true);
}

static void restore(struct server *server)
{
    bool all = one_in(4);

    EACH_SERVER(each)
    if (each == server || all)
        restore_one(each);
}

/* Only OpenLDAP answers meanwhile. */
static void copy_again(struct server *server)
{
    const struct server *peer = &world.servers[roll(world.count)];

    if (peer == server || peer->copying || peer->retired || host.cache == NULL ||
        !has_origins_to_spare())
        return;
    tell("s%d is wiped, and copies s%d", server->number, peer->number);
    count(COPIES);
    server->copying = world.dialect == OPENLDAP;
    server->copied = 0;
    server->next_at = now + 1 + roll(20 * SECOND);
    load(server, &peer->data, false);
    if (!server->copying)
        stop(server);
}

static int count_listed(void)
{
    int listed = 0;

    EACH_SERVER(server)
    listed += server->listed;
    return listed;
}

static void change_uri(struct server *server)
{
    struct server *other = &world.servers[roll(world.count)];

    if (!other->retired && (one_in(2) || count_listed() == 1))
        other->listed = true;
    server->listed = !server->retired && (count_listed() == 1 || !server->listed || one_in(4));
    for (other = world.servers; count_listed() == 0; other++)
        other->listed = !other->retired;
    host.first = roll(world.count);
    count(CHANGES_OF_URI);
    history.has_lost_words = true;
    start_daemon(0);
}

/* CLEANALLRUV waits until the others have all that the retired server wrote. */
static void retire(struct server *server)
{
    int others = 0;

    EACH_SERVER(peer)
    others += peer != server && !peer->retired;
    if (others == 0 || server->copying)
        return;
    tell("s%d is retired", server->number);
    server->retired = true;
    stop(server);
    mend_later(change_uri, server);
    if (world.dialect != DS_389)
        return;
    EACH_SERVER(peer)
    if (peer != server && !peer->copying)
        pull(peer, server, CHANGES);
    world.cleaned |= bit(server->origin);
    note_upset(NULL);
}

static void set_clock(struct server *server)
{
    static const int errors[] = {0, 0, -60, -2, 2, 60, -3600, 3600};

    server->clock = (int64_t)errors[roll(MR_COUNT(errors))] * SECOND;
    tell("s%d's clock is wrong by %d s", server->number, (int)(server->clock / SECOND));
    count(WRONG_CLOCKS);
}

static void set_host_clock(struct server *server)
{
    (void)server;
    host.clock = host.clock != 0 ? 0 : one_in(2) ? -3600 : 3600;
    tell("the host's clock is wrong by %d s", (int)host.clock);
    count(WRONG_CLOCKS);
    note_upset(NULL);
}

static void write_locally(struct server *server)
{
    if (world.dialect == ACTIVE_DIRECTORY)
        server->data.last[server->origin].count = ++server->data.usn;
}

static void start_again(struct server *server)
{
    (void)server;
    if (!host.running)
        start_daemon(0);
}

static void kill(struct server *server)
{
    tell("the daemon is killed");
    kill_daemon();
    if (one_in(3))
        mend_later(start_again, server);
    else
        start_daemon(0);
}

/* It would tell the daemon to take a half copy for the directory. */
static unsigned rollback(void)
{
    EACH_SERVER(server)
    if (server->copying)
        return 0;
    return ACCEPT_ROLLBACK;
}

static void run_once(struct server *server)
{
    start_daemon(ONCE | (one_in(4) ? rollback() : 0));
    mend_later(start_again, server);
}

static void accept_rollback(struct server *server)
{
    (void)server;
    start_daemon(rollback());
}

static void make_room(struct server *server)
{
    (void)server;
    if (!host.disk_full)
        return;
    tell("the disk has room");
    host.disk_full = false;
    note_upset(NULL);
}

static void fill_disk(struct server *server)
{
    tell("the disk fills");
    host.disk_full = true;
    note_upset(NULL);
    mend_later(make_room, server);
}

static const struct {
    fault *cause;
    int weight;
    bool misleads;
} faults[] = {
    {stop, 10, false},        {cut_off, 6, false},       {split, 10, false},
    {refuse_feeds, 3, false}, {limit_size, 3, false},    {take_rights, 2, true},
    {drift, 6, true},         {restore, 4, true},        {copy_again, 3, true},
    {change_uri, 3, false},   {retire, 1, false},        {set_clock, 4, true},
    {kill, 6, false},         {run_once, 2, false},      {accept_rollback, 1, false},
    {fill_disk, 3, false},    {set_host_clock, 1, true},
};

void plan_faults(void)
{
    int all = 1 << MR_COUNT(faults);

    memset(mendings, 0, sizeof mendings);
    possible = (unsigned)roll(all);
    possible &= one_in(4) ? ~0U : (unsigned)roll(all);
    spacing = 10 * SECOND << roll(4);
    next_at = one_in(10) || possible == 0 ? MR_NEVER : roll(spacing);
    EACH_SERVER(server)
    server->listed = server->number == host.first || !one_in(6);
}

static void cause_fault(void)
{
    struct server *server = one_in(3) && followed_server() != NULL
                                ? followed_server()
                                : &world.servers[roll(world.count)];
    int number;

    do
        number = roll(MR_COUNT(faults));
    while ((possible & 1U << number) == 0 || roll(10) >= faults[number].weight);
    if (one_in(4))
        back_up(&world.servers[roll(world.count)]);
    write_locally(&world.servers[roll(world.count)]);
    history.has_misled |= faults[number].misleads;
    if (!server->retired)
        faults[number].cause(server);
    next_at = now + 1 + roll(one_in(4) ? 300 : 2 * spacing);
}

int64_t run_faults(void)
{
    int64_t next = MR_NEVER;

    if (now >= next_at)
        cause_fault();
    for (struct mending *mending = mendings; mending < mendings + MOST_MENDINGS; mending++) {
        fault *mend = mending->mend;

        if (mend != NULL && now >= mending->at) {
            mending->mend = NULL;
            mend(mending->server);
        }
        next = mending->mend != NULL ? mr_earlier(next, mending->at) : next;
    }
    return mr_earlier(next, next_at);
}

static bool agree(const struct server *a, const struct server *b)
{
    for (int object = 0; object < world.objects; object++) {
        const struct stored *x = &a->data.objects[object];
        const struct stored *y = &b->data.objects[object];

        if (x->entry.values[LIFE] != y->entry.values[LIFE] ||
            (x->entry.values[LIFE] == ALIVE && !same_entry(&x->entry, &y->entry)))
            return false;
    }
    return true;
}

static void mend_server(struct server *server)
{
    server->split = false;
    server->drift = FAITHFUL;
    bring_up(server);
    push_again(server);
    lift_limit(server);
    give_rights(server);
    if (server->copying) {
        server->copying = false;
        show(server, UNANNOUNCED);
    }
    if (shows_no_changes(server) && !server->retired)
        make_change(server, 1 + STAFF, PHONE, 1);
}

/* Where replication leaves differences, the administrator copies one server to the others. */
static void converge(void)
{
    struct server *model = &world.servers[roll(world.count)];

    while (model->retired)
        model = &world.servers[roll(world.count)];
    for (int round = 0; round < SERVERS; round++)
        EACH_SERVER(server)
    EACH_SERVER(peer)
    if (peer != server && !server->retired && !peer->retired)
        pull(server, peer, CHANGES);
    EACH_SERVER(server)
    {
        if (!server->retired && !agree(server, model)) {
            tell("s%d differs, and is loaded from s%d", server->number, model->number);
            load(server, &model->data, false);
        }
    }
}

void end_faults(void)
{
    tell("the faults end");
    make_room(NULL);
    EACH_SERVER(server)
    mend_server(server);
    converge();
    EACH_SERVER(server)
    if (server->retired && server->listed)
        change_uri(server);
    if (!host.running || host.machine.once)
        start_daemon(0);
}
