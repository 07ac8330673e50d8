#include "tests/simulation/feeds.h"

#include "store/lookup.h"
#include "store/row.h"
#include "tests/simulation/host.h"

enum {
    MOST_ON_THE_WAY = 256
};

static struct feed {
    enum {
        CLOSED,
        CONNECTING,
        OPEN,
        ENDING
    } state;
    int connection;    /* the server's `connections` when it opened */
    int64_t since;     /* it opened then */
    int64_t asking_at; /* when the request to start, or a ping, reaches the server */
    struct {
        int64_t at;
        struct mr_event event;
    } sent[MOST_ON_THE_WAY];
    unsigned first, end;
} feeds[SERVERS];

static bool is_open(const struct server *server)
{
    const struct feed *feed = &feeds[server->number];

    return feed->state == OPEN && feed->connection == server->connections;
}

int64_t pushing_since(const struct server *server)
{
    return is_open(server) ? feeds[server->number].since : MR_NEVER;
}

static void send_event(struct server *server, int64_t delay, struct mr_event event)
{
    struct feed *feed = &feeds[server->number];
    int64_t at = now + delay + 1 + roll(server->round_trip / 2);

    if (feed->end != feed->first)
        at = mr_later(at, feed->sent[(feed->end - 1) % MOST_ON_THE_WAY].at);
    event.server = view_of(server);
    feed->sent[feed->end % MOST_ON_THE_WAY].at = at;
    feed->sent[feed->end++ % MOST_ON_THE_WAY].event = event;
}

static void end_feed(struct server *server, int64_t delay, enum mr_event_type ending)
{
    feeds[server->number].state = ENDING;
    send_event(server, delay, (struct mr_event){.type = ending});
}

void start_feed(struct server *server)
{
    struct feed *feed = &feeds[server->number];

    if (feed->state != CLOSED)
        break_promise("a server has one feed at a time");
    feed->state = CONNECTING;
    feed->asking_at = now + 1 + roll(2 * server->round_trip);
}

void stop_feed(struct server *server)
{
    struct feed *feed = &feeds[server->number];

    feed->state = CLOSED;
    feed->first = feed->end = 0;
}

void ping_feed(struct server *server)
{
    struct feed *feed = &feeds[server->number];

    if (feed->state == OPEN && feed->asking_at != MR_NEVER)
        break_promise("a feed has one ping at a time");
    feed->asking_at = now + 1 + roll(server->round_trip / 2);
}

bool push(struct server *server, int object, const struct entry *before)
{
    const struct entry *after = &server->shown[object];
    const struct entry *named = dn_of(after) != NO_DN ? after : before;
    struct mr_event event = {MR_ENTRY_NAMED, .change.dn = dn_text(dn_of(named))};
    struct mr_arena arena = {0};

    if (named == before && world.dialect == ACTIVE_DIRECTORY)
        return false;
    if (!is_open(server) || dn_of(named) == NO_DN)
        return true;
    /* A replica that catches up sends a set of UUIDs. */
    if (named == before && world.dialect == OPENLDAP && one_in(8)) {
        send_event(server, 0, (struct mr_event){.type = MR_CHANGE_UNNAMED});
        return false;
    }
    event.change.why = named == before ? MR_WAS_DELETED
                       : dn_of(before) == NO_DN && world.dialect != ACTIVE_DIRECTORY
                           ? MR_WAS_ADDED
                           : MR_WAS_CHANGED;
    if (object != CONTAINER) {
        struct mr_record record = record_of(&arena, object, named);

        /* OpenLDAP's deletions carry no attributes. */
        if (named == after || world.dialect != OPENLDAP)
            event.change.uuid = mr_row_uuid(&record.uuid);
        if (world.dialect == OPENLDAP && event.change.why == MR_WAS_CHANGED &&
            record.facts.kind == MR_USER)
            event.digest = mr_record_digest(&record);
    }
    mr_arena_free(&arena);
    event.change.why |= MR_MAY_GIVE;
    send_event(server, 0, event);
    return !hides_uuids || dn_of(before) == NO_DN || dn_of(before) == dn_of(named);
}

static void open_feed(struct server *server)
{
    struct feed *feed = &feeds[server->number];

    if (server->reach != UP) {
        end_feed(server, server->reach == CUT_OFF ? TIMEOUT : 0, MR_FEED_LOST);
    } else if (server->pushing == HANGS_FEEDS) {
        end_feed(server, TIMEOUT, MR_FEED_HUNG);
    } else if (server->pushing == REFUSES_FEEDS || host.never_push) {
        end_feed(server, 0, MR_FEED_REFUSED);
    } else {
        feed->state = OPEN;
        feed->since = now;
        feed->connection = server->connections;
        send_event(server, 0,
                   (struct mr_event){MR_FEED_STARTED, .blind = world.dialect == ACTIVE_DIRECTORY});
    }
}

/* A server that stops says so. One that is cut off is silent, until a ping times out. */
static void serve(struct server *server)
{
    struct feed *feed = &feeds[server->number];

    if (feed->state == OPEN && !is_open(server) && server->reach == STOPPED)
        end_feed(server, 0, MR_FEED_LOST);
    if (feed->state == CLOSED || now < feed->asking_at)
        return;
    feed->asking_at = MR_NEVER;
    if (feed->state == CONNECTING)
        open_feed(server);
    else if (is_open(server))
        send_event(server, 0, (struct mr_event){.type = MR_FEED_ANSWERED});
    else if (feed->state == OPEN)
        end_feed(server, server->reach == CUT_OFF ? TIMEOUT : 0, MR_FEED_LOST);
}

static void deliver(struct server *server, const struct mr_event *event)
{
    static const char *const names[] = {"starts",
                                        "answers",
                                        "is refused",
                                        "hangs",
                                        "is lost",
                                        "names",
                                        "says that something changed"};

    if (event->type != MR_FEED_ANSWERED || host.machine.staged.count > 0)
        tell("  s%d's feed %s %s", server->number, names[event->type],
             event->type == MR_ENTRY_NAMED ? event->change.dn : "");
    if (event->type == MR_FEED_REFUSED || event->type == MR_FEED_HUNG ||
        event->type == MR_FEED_LOST)
        stop_feed(server);
    mr_machine_handle(&host.machine, event);
}

bool run_feeds(void)
{
    bool any = false;

    EACH_SERVER(server)
    {
        struct feed *feed = &feeds[server->number];

        serve(server);
        while (feed->first != feed->end && feed->sent[feed->first % MOST_ON_THE_WAY].at <= now) {
            deliver(server, &feed->sent[feed->first++ % MOST_ON_THE_WAY].event);
            any = true;
        }
    }
    return any;
}

int64_t next_on_feeds(void)
{
    int64_t next = MR_NEVER;

    for (const struct feed *feed = feeds; feed < feeds + world.count; feed++) {
        if (feed->state != CLOSED)
            next = mr_earlier(next, feed->asking_at);
        if (feed->first != feed->end)
            next = mr_earlier(next, feed->sent[feed->first % MOST_ON_THE_WAY].at);
    }
    return next;
}
