#include "tests/simulation/reads.h"

#include <stdlib.h>
#include <string.h>

#include "tests/simulation/searches.h"

enum {
    STEPS = 8 /* that take time, in one read at most */
};

static struct lane {
    struct read *read;
    int steps_left;
    bool connected;
    int connection;
    uint64_t era;
} lanes[SERVERS][MR_LANES];

#define EACH_LANE(name)                              \
    for (int number = 0; number < SERVERS; number++) \
        for (struct lane * (name) = lanes[number]; (name) < lanes[number] + MR_LANES; (name)++)

static int64_t longest_step(const struct server *server, enum mr_lane lane)
{
    return 1 + server->round_trip * (lane >= MR_SLOW_LANE ? host.slowness : 1) / 3;
}

int64_t longest_read(const struct server *server, enum mr_lane lane)
{
    return (STEPS + 1) * longest_step(server, lane);
}

void start_read(struct server *server, const struct mr_sync_action *action)
{
    struct lane *lane = &lanes[server->number][action->lane];
    struct read *read = calloc(1, sizeof *read);

    if (read == NULL)
        abort();
    if (lane->read != NULL)
        break_promise("a lane has one read at a time");
    read->server = server;
    read->lane = action->lane;
    read->at = now + 1 + roll(longest_step(server, read->lane));
    lane->read = read;
    lane->steps_left = STEPS;
    lane->connected &= lane->era == action->server->era;
    lane->era = action->server->era;
    if (read->lane == MR_FULL_LANE) {
        host.full_reads += action->type == MR_READ_ALL;
        tell("  %s of s%d begins", action->type == MR_READ_ALL ? "a full read" : "a listing",
             server->number);
        mr_plan_comparison(&host.machine, action, &read->comparison);
        read->old_file = open_to_read(&read->old, host.cache);
        read->comparison.old = &read->old;
    } else {
        host.batches++;
        read->batch = (struct mr_batch){&read->arena, .position = &read->after};
        mr_plan_batch(&host.machine, action, &read->batch);
    }
}

static void free_read(struct read *read)
{
    if (read->lane == MR_FULL_LANE) {
        give_back(&read->comparison.new, read->new_file);
        give_back(&read->old, read->old_file);
        mr_comparison_free(&read->comparison);
    }
    mr_arena_free(&read->arena);
    free(read);
}

const struct file *file_of(const struct mr_comparison *comparison)
{
    return ((const struct read *)comparison)->new_file;
}

void release_full_read(struct mr_comparison *comparison)
{
    free_read((struct read *)comparison);
}

void drop_reads(void)
{
    EACH_LANE(lane)
    {
        if (lane->read != NULL)
            free_read(lane->read);
        *lane = (struct lane){0};
    }
}

static void connect_lane(struct lane *lane, struct read *read)
{
    const struct server *server = read->server;

    read->connection = server->connections;
    if (read->lane == MR_FULL_LANE) {
        begin_full_read(read);
    } else if (!lane->connected || lane->connection != server->connections) {
        read_position(server, &read->before);
        read->batch.before = &read->before;
    }
    lane->connected = true;
    lane->connection = server->connections;
}

static void fail(struct lane *lane, struct read *read)
{
    if (read->lane == MR_FULL_LANE)
        end_full_read(read, true);
    lane->connected = false;
    read->failed = true;
    read->stage = ANSWER;
    read->at = now + (read->server->reach == CUT_OFF ? TIMEOUT : 1);
}

/* Returns whether that ended the stage. */
static bool search(struct lane *lane, struct read *read)
{
    bool full = read->lane == MR_FULL_LANE;

    if (read->stage == CONNECT)
        connect_lane(lane, read);
    else if (read->stage != READ_POSITION)
        return full ? search_class(read) : search_item(read);
    else if (full)
        end_full_read(read, false);
    else if (read->batch.position != NULL)
        read_position(read->server, read->batch.position);
    return true;
}

static void step(struct lane *lane, struct read *read)
{
    const struct server *server = read->server;

    if (server->reach != UP || (read->stage > CONNECT && read->connection != server->connections)) {
        fail(lane, read);
        return;
    }

    bool ended = search(lane, read);

    if (ended) {
        read->stage++;
        read->done = 0;
        read->found = 0;
    }
    if (ended || (lane->steps_left > ANSWER && one_in(4))) {
        lane->steps_left -= ended ? 0 : 1;
        read->at = now + roll(longest_step(server, read->lane) + 1);
    }
}

static void answer(struct lane *lane, struct read *read)
{
    struct mr_server *view = view_of(read->server);

    if (read->lane == MR_FULL_LANE) {
        tell("  the full lane of s%d answers: whole %d, lost %d, same %d, %zu differences %s",
             read->server->number, read->comparison.whole, read->comparison.lost,
             read->comparison.same, read->comparison.difference_count, read->comparison.error.text);
        lane->read = NULL;
        mr_apply_comparison(&host.machine, view, &read->comparison);
        return;
    }
    if (read->failed) {
        tell("  lane %d of s%d fails", read->lane, read->server->number);
        mr_machine_handle(&host.machine,
                          &(struct mr_event){MR_READ_FAILED, view, .lane = read->lane});
    } else {
        tell_batch(read, view->reads[read->lane].spoilt);
        if (!mr_apply_batch(&host.machine, view, read->lane, &read->batch)) {
            read->at = now + one_in(4);
            return;
        }
        if (!view->reads[read->lane].spoilt)
            note_hearing(read->server, &read->hearing);
    }
    lane->read = NULL;
    free_read(read);
}

bool run_reads(void)
{
    bool any = false;

    EACH_LANE(lane)
    {
        while (lane->read != NULL && lane->read->at <= now) {
            any |= lane->read->stage == ANSWER;
            (lane->read->stage == ANSWER ? answer : step)(lane, lane->read);
        }
    }
    return any;
}

int64_t next_of_reads(void)
{
    int64_t next = MR_NEVER;

    EACH_LANE(lane)
    if (lane->read != NULL)
        next = mr_earlier(next, lane->read->at);
    return next;
}

bool is_reading(void)
{
    return next_of_reads() != MR_NEVER;
}
