#include "tests/simulation/host.h"

#include <string.h>

#define tell(host, ...) mr_machine_handle(&(host)->machine, &(struct mr_event){.type = __VA_ARGS__})

static const char *const names[ENTRIES] = {"0", "1", "2", "3", "4", "5", "6", "7"};

static void shrink(struct small_position *to, const struct mr_position *from)
{
    to->count = from->count;
    memcpy(to->last, from->last, from->count * sizeof from->last[0]);
}

static struct mr_position *expand(struct mr_position *to, const struct small_position *from)
{
    to->known = true;
    to->generation = 0;
    to->count = from->count;
    memcpy(to->last, from->last, from->count * sizeof from->last[0]);
    return to;
}

static void pin_of(const struct row *row, struct mr_pin *pin)
{
    pin->exists = row->pinned;
    pin->by_witness = row->pinned && row->by_witness;
    pin->witness_count = row->pinned ? row->witness_count : 0;
    memcpy(pin->witnesses, row->witnesses, sizeof row->witnesses);
    expand(&pin->position, &row->pin)->count = row->pinned ? row->pin.count : 0;
}

static void name(struct host *h, struct mr_server *server, int entry, unsigned why, int64_t since)
{
    tell(h, MR_ENTRY_NAMED, server, MR_QUICK_LANE, .change = {names[entry], why, .since = since});
}

static void review_pins(struct host *h, struct mr_server *followed)
{
    struct mr_event event = {MR_PINS_COUNTED, .at = h->world->now};
    struct mr_pin pin;

    for (int i = 0; i < ENTRIES; i++) {
        const struct row *row = &h->draft.rows[i];

        pin_of(row, &pin);
        event.count += row->pinned;
        event.at = row->pinned ? mr_earlier(event.at, row->pinned_since) : event.at;
        if (row->pinned && followed != NULL)
            mr_review_pin(&h->machine, names[i], &pin);
    }
    mr_machine_handle(&h->machine, &event);
}

void start_host(struct host *h)
{
    struct mr_machine *m = &h->machine;

    mr_machine_free(m);
    memset(m, 0, sizeof *m);
    memset(h->servers, 0, sizeof h->servers);
    memset(h->flights, 0, sizeof h->flights);
    memset(h->feeds, 0, sizeof h->feeds);
    memset(h->connected, -1, sizeof h->connected);
    m->timing = (struct mr_timing){HEARTBEAT, POLL, RECONCILE};
    m->servers = h->servers;
    m->count = SERVERS;
    m->random = (uint64_t)roll(h->world, INT32_MAX);
    m->now = h->calm_since = h->world->now;
    m->has_cache = h->cache.exists;
    m->source = h->cache.exists ? &h->servers[h->cache.source] : NULL;
    expand(&m->floor, &h->cache.floor);
    expand(&m->applied, &h->cache.applied);
    h->draft = h->cache;
    mr_machine_start(m);
    review_pins(h, NULL);
}

static int64_t after_a_while(struct host *h, int server)
{
    return h->world->now + 1 + roll(h->world, h->world->servers[server].delay);
}

void host_hears(void *context, int server, int entry, enum deed deed)
{
    struct host *h = context;
    struct feed *feed = &h->feeds[server];

    if (feed->state != OPEN || feed->connection != h->world->servers[server].connections)
        return;
    feed->pending[entry] |= deed == DELETE   ? MR_WAS_DELETED
                            : deed == CREATE ? MR_WAS_ADDED
                                             : MR_WAS_CHANGED;
    feed->step_at = mr_earlier(feed->step_at, after_a_while(h, server));
}

static void step_feed(struct host *h, int number)
{
    const struct server *real = &h->world->servers[number];
    struct feed *feed = &h->feeds[number];
    struct mr_server *server = &h->servers[number];
    int64_t now = h->world->now;

    if (!real->up || feed->connection != real->connections ||
        (feed->state == OPENING && real->refuses_feed)) {
        tell(h, real->up && feed->connection == real->connections ? MR_FEED_REFUSED : MR_FEED_LOST,
             server);
        *feed = (struct feed){0};
        return;
    }
    if (feed->state == OPENING) {
        tell(h, MR_FEED_STARTED, server, .at = now);
        feed->state = OPEN;
        feed->beat_at = now + HEARTBEAT;
    }
    for (int i = 0; i < ENTRIES; i++) {
        if (feed->pending[i] != 0)
            name(h, server, i, feed->pending[i] | MR_MAY_GIVE, now);
        feed->pending[i] = 0;
    }
    if (now >= feed->beat_at) {
        tell(h, MR_FEED_ANSWERED, server, .at = now);
        feed->beat_at = now + HEARTBEAT;
    }
    feed->step_at = feed->beat_at;
}

static int64_t content_of(bool present, bool on, int64_t uuid)
{
    return present ? 2 * uuid + on : 0;
}

static struct mr_reading reading_of(const struct host *h, const struct flight *f, int i)
{
    const struct entry *entry = &f->entries[i];
    struct mr_reading reading = {
        {names[i], f->why[i], .since = h->world->now}, names[i], .present = entry->present};

    if (entry->present) {
        reading.uuid = entry->uuid;
        reading.content = content_of(true, entry->on, entry->uuid);
        reading.version = h->world->log[entry->change].version;
        mr_version_date(&reading.version, h->machine.wall);
        reading.born = h->world->log[entry->uuid - 1].version;
        reading.born.origin =
            entry->change == entry->uuid - 1 ? reading.born.origin : MR_ANY_ORIGIN;
    }
    return reading;
}

static void take(struct row *row, const struct entry *entry)
{
    bool same = row->present == entry->present && (!row->present || row->on == entry->on);

    row->status = same && row->status != 0 ? row->status : entry->status;
    row->present = entry->present;
    row->on = entry->on;
}

static void take_away(struct row *row, const struct entry *entry)
{
    if (row->present && !admits(entry))
        take(row, entry);
}

static bool store_pin(struct host *h, struct row *row, const struct mr_pin *pin)
{
    struct mr_position before;
    bool changed = !row->pinned ||
                   memcmp(row->witnesses, pin->witnesses, sizeof row->witnesses) != 0 ||
                   row->by_witness != pin->by_witness ||
                   !mr_position_equals(expand(&before, &row->pin), &pin->position);

    row->pinned_since = row->pinned ? row->pinned_since : h->world->now;
    row->pinned = true;
    row->witness_count = pin->witness_count;
    memcpy(row->witnesses, pin->witnesses, sizeof row->witnesses);
    row->by_witness = pin->by_witness;
    shrink(&row->pin, &pin->position);
    return changed;
}

static void apply_entry(struct host *h, struct mr_server *server, enum mr_lane lane,
                        const struct flight *f, int i)
{
    static const char *const rulings[] = {"ignore", "narrow", "restrict", "pin", "refuse", "take"};
    struct row *row = &h->draft.rows[i];
    const struct entry *entry = &f->entries[i];
    const struct row was = *row;
    struct mr_reading reading = reading_of(h, f, i);
    struct mr_history history = row->history;
    struct mr_pin pin;

    pin_of(row, &pin);

    enum mr_ruling ruling = mr_rule_on(&h->machine, server, lane, &reading, &history, &pin);

    note(h->world, "  u%d is %s by change %d on server %d: %s", i, admits(entry) ? "on" : "off",
         entry->status, (int)(server - h->servers), rulings[ruling]);
    if (ruling == MR_TAKE) {
        take(row, entry);
        /* With no positions, a pin ends when the servers agree, if for different reasons. */
        row->status = row->pinned && h->world->clock_steps > 0 ? entry->status : row->status;
        row->pinned = false;
    } else if (ruling != MR_IGNORE && ruling != MR_REFUSE) {
        take_away(row, entry);
    }

    bool changed = row->present != was.present || (row->present && row->on != was.on) ||
                   row->pinned != was.pinned;

    if (ruling == MR_REFUSE)
        mr_pin_suspect(&h->machine, &pin, content_of(row->present, row->on, row->history.uuid));
    if (ruling == MR_REFUSE ||
        (ruling == MR_PIN && (was.pinned || (was.present && !admits(entry)))))
        changed |= store_pin(h, row, &pin);
    if (mr_ruling_applied(&h->machine, server, lane, &reading, ruling, changed, &history))
        row->history = history;
}

static bool differs(const struct row *row, const struct entry *entry)
{
    return row->present != entry->present || (row->present && row->on != entry->on);
}

static void replace(struct host *h, struct mr_server *server, const struct flight *f,
                    struct mr_full_outcome *outcome)
{
    struct mr_machine *m = &h->machine;
    const struct mr_read *read = &server->reads[MR_FULL_LANE];
    struct cache new = h->draft;

    outcome->taken = true;
    outcome->replaced = !m->has_cache || m->rolled_back;
    for (int i = 0; i < ENTRIES; i++) {
        struct row *row = &new.rows[i];
        struct mr_reading reading = reading_of(h, f, i);
        bool suspect = mr_is_suspect(&f->suspicion, &reading, &f->old[i].history);

        if (suspect) {
            struct mr_pin pin;

            pin_of(row, &pin);
            if (!mr_pin_awaits_others(m, &pin, m->followed))
                mr_pin_suspect(m, &pin, content_of(row->present, row->on, row->history.uuid));
            outcome->replaced = true;
            store_pin(h, row, &pin);
        }
        if (row->pinned || mr_was_overtaken(m, read, names[i])) {
            name(h, server, i, MR_MAY_GIVE, m->now);
            continue;
        }
        outcome->replaced |= differs(&f->old[i], &f->entries[i]);
        take(row, &f->entries[i]);
        mr_advance_history(&row->history, &reading);
    }
    if (outcome->replaced)
        h->draft = new;
    review_pins(h, NULL);
}

static void apply_all(struct host *h, struct mr_server *server, const struct flight *f)
{
    struct mr_full_outcome outcome = {.whole = !f->limited, .swept = true, .entries = 5000};
    bool trusted = mr_is_trusted(&h->machine, server, MR_FULL_LANE);

    for (int i = 0; i < ENTRIES; i++) {
        struct mr_reading reading = reading_of(h, f, i);

        outcome.swept &= f->seen[i];
        if (f->seen[i] && !reading.version.future && reading.version.time > outcome.newest.time)
            outcome.newest = reading.version;
    }
    note(h->world, "  a %s read of server %d ends",
         outcome.whole   ? "whole"
         : outcome.swept ? "thorough"
                         : "partial",
         (int)(server - h->servers));
    if (trusted && outcome.whole)
        replace(h, server, f, &outcome);
    for (int i = 0; i < ENTRIES && !outcome.taken; i++)
        if (f->seen[i] && f->old[i].present && differs(&f->old[i], &f->entries[i]))
            name(h, server, i, 0, server->reads[MR_FULL_LANE].began);
    tell(h, MR_READ_APPLIED, server, MR_FULL_LANE, .outcome = outcome);
}

static void land(struct host *h, int number, enum mr_lane lane)
{
    struct flight *f = &h->flights[number][lane];
    struct mr_server *server = &h->servers[number];
    struct mr_position before;
    struct mr_position after;

    position_of(&h->world->servers[number], &after);
    f->running = false;
    tell(h, MR_READ_ENDED, server, lane,
         .before = f->new_connection ? expand(&before, &f->before) : NULL, .after = &after);
    if (!server->reads[lane].running)
        return;
    if (lane == MR_FULL_LANE) {
        apply_all(h, server, f);
        return;
    }
    for (int i = 0; i < ENTRIES; i++)
        if (f->seen[i])
            apply_entry(h, server, lane, f, i);
    tell(h, MR_READ_APPLIED, server, .lane = lane);
}

static void step_flight(struct host *h, int number, enum mr_lane lane)
{
    const struct server *server = &h->world->servers[number];
    struct flight *f = &h->flights[number][lane];
    struct mr_position position;

    if (f->step == 0 && server->up) {
        f->new_connection =
            lane == MR_FULL_LANE || h->connected[number][lane] != server->connections;
        f->connection = h->connected[number][lane] = server->connections;
        position_of(server, &position);
        shrink(&f->before, &position);
        f->limited = lane == MR_FULL_LANE && server->size_limit;
    }
    if (!server->up || f->connection != server->connections) {
        f->running = false;
        tell(h, MR_READ_FAILED, &h->servers[number], .lane = lane);
    } else if (f->step < 2) {
        /* Half of the entries at each step. */
        for (int i = f->step * SIZE_LIMIT; i < (f->step + 1) * SIZE_LIMIT; i++) {
            f->seen[i] =
                lane == MR_FULL_LANE ? i < SIZE_LIMIT || !f->limited || f->thorough : f->wanted[i];
            f->entries[i] = server->data.entries[i];
        }
        f->step++;
        /* Building a cache takes time too, in which other reads come and go. */
        f->step_at = after_a_while(h, number) +
                     (lane == MR_FULL_LANE && f->step == 2 ? roll(h->world, 2000) : 0);
    } else {
        land(h, number, lane);
    }
}

static void start_flight(struct host *h, const struct mr_sync_action *action)
{
    int number = (int)(action->server - h->servers);
    struct flight *f = &h->flights[number][action->lane];
    const struct mr_queue *changes = &h->servers[number].reads[action->lane].changes;

    f->running = true;
    f->thorough = action->thorough;
    f->step = 0;
    f->step_at = after_a_while(h, number);
    memset(f->wanted, 0, sizeof f->wanted);
    memset(f->why, 0, sizeof f->why);
    for (size_t i = changes->first; i < changes->end; i++) {
        f->wanted[changes->items[i].dn[0] - '0'] = true;
        f->why[changes->items[i].dn[0] - '0'] = changes->items[i].why;
    }
    if (action->lane != MR_FULL_LANE)
        return;
    f->suspicion = mr_suspicion_of(&h->machine, action->server);
    memcpy(f->old, h->cache.rows, sizeof f->old);
}

static void publish(struct host *h, int64_t confirmed)
{
    struct mr_machine *m = &h->machine;

    if (h->world->disk_full) {
        h->draft = h->cache;
        tell(h, h->cache.exists ? MR_STORE_FAILED : MR_CACHE_LOST);
        review_pins(h, NULL);
        return;
    }
    h->draft.exists = true;
    h->draft.source = m->source != NULL ? (int)(m->source - h->servers) : h->cache.source;
    shrink(&h->draft.floor, &m->floor);
    shrink(&h->draft.applied, &m->applied);
    review_pins(h, NULL);
    h->publishing(h);
    h->cache = h->draft;
    h->confirmed = mr_later(h->confirmed, confirmed);
    tell(h, MR_PUBLISHED);
}

static void act(struct host *h, const struct mr_sync_action *action)
{
    int number = action->server != NULL ? (int)(action->server - h->servers) : 0;

    switch (action->type) {
    case MR_START_FEED:
        h->feeds[number] = (struct feed){OPENING, h->world->servers[number].connections,
                                         .step_at = after_a_while(h, number)};
        break;
    case MR_STOP_FEED:
        h->feeds[number] = (struct feed){0};
        break;
    case MR_READ_ENTRIES:
    case MR_READ_ALL:
    case MR_LIST_NAMES:
        start_flight(h, action);
        break;
    case MR_PUBLISH:
        publish(h, action->confirmed);
        break;
    case MR_CONFIRM:
        h->confirmed = action->confirmed;
        break;
    case MR_REVIEW_PINS:
        review_pins(h, action->server);
        break;
    }
}

int64_t run_host(struct host *h)
{
    struct mr_machine *m = &h->machine;
    const struct mr_server *followed = m->followed;
    struct mr_sync_action action;

    m->now = h->world->now;
    m->wall = START_OF_TIME + m->now / 1000;
    for (int i = 0; i < SERVERS; i++) {
        if (h->feeds[i].state != NO_FEED && h->feeds[i].step_at <= m->now)
            step_feed(h, i);
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_LANES; lane++)
            if (h->flights[i][lane].running && h->flights[i][lane].step_at <= m->now)
                step_flight(h, i, lane);
    }
    while (mr_machine_next(m, &action))
        act(h, &action);
    if (m->followed != followed)
        note(h->world, "  the host follows server %d",
             m->followed != NULL ? (int)(m->followed - h->servers) : -1);

    int64_t next = m->wake_at;

    for (int i = 0; i < SERVERS; i++) {
        next = mr_earlier(next, h->feeds[i].state != NO_FEED ? h->feeds[i].step_at : MR_NEVER);
        for (enum mr_lane lane = MR_QUICK_LANE; lane < MR_LANES; lane++)
            next = mr_earlier(next,
                              h->flights[i][lane].running ? h->flights[i][lane].step_at : MR_NEVER);
    }
    return next;
}
