#include "syncd/sync/state.h"

#include <string.h>

#include "directory/ldap/normalize.h"
#include "store/restrict.h"

enum {
    FIRST_DELAY = 200,
    LONGEST_DELAY = 30000,
    SETTLE_TIME = 100, /* for a server's overlays to finish, before a full read looks */
    FIRST_SETTLING = 500,
};

int64_t mr_id_of(const char *uri)
{
    char plain[1024] = "";
    size_t length = strnlen(uri, sizeof plain - 1);

    for (size_t i = 0; i < length; i++)
        plain[i] = mr_ascii_lower(uri[i]);
    length -= length > 0 && plain[length - 1] == '/';
    if (length > 4 && strncmp(plain + length - 4, plain[4] == 's' ? ":636" : ":389", 4) == 0)
        length -= 4;
    return mr_hash(plain, length) | 1;
}

struct mr_server *mr_server_by_id(const struct mr_machine *machine, int64_t id)
{
    MR_EACH_SERVER (machine, server)
        if (mr_id_of(server->uri) == id)
            return server;
    return NULL;
}

bool mr_is_copying(const struct mr_machine *machine, const struct mr_server *server)
{
    const struct mr_position *position = &server->position;
    bool to_be_had = machine->applied.count > 0;
    bool is_alone = true; /* two copies that are under way do not stop at the same change */

    MR_EACH_SERVER (machine, other) {
        to_be_had |= other->position.count > 0;
        is_alone &= other == server || !mr_position_equals(position, &other->position);
    }
    return server->link == MR_HEARD && position->known &&
           (position->count == 0 ? to_be_had
                                 : is_alone && mr_position_is_half_copy(position, &server->had));
}

bool mr_is_healthy(const struct mr_machine *machine, const struct mr_server *server)
{
    return server->link == MR_HEARD && !mr_is_copying(machine, server);
}

bool mr_is_due(struct mr_machine *machine, int64_t at)
{
    if (at > machine->now)
        machine->wake_at = mr_earlier(machine->wake_at, at);
    return at <= machine->now;
}

int64_t mr_jitter(struct mr_machine *machine, int64_t delay)
{
    machine->random = machine->random * UINT64_C(6364136223846793005) + 1;
    return delay - (int64_t)((machine->random >> 33) % (uint64_t)(delay / 2 + 1));
}

int64_t mr_back_off(struct mr_machine *machine, int64_t *delay)
{
    *delay = mr_earlier(mr_later(2 * *delay, FIRST_DELAY),
                        mr_earlier(LONGEST_DELAY, machine->timing.poll));
    return machine->once ? MR_NEVER : machine->now + mr_jitter(machine, *delay);
}

void mr_open_gap(struct mr_machine *machine, struct mr_server *server)
{
    server->gap_since = mr_earlier(server->gap_since, machine->now);
    server->read_at = mr_earlier(server->read_at, machine->now + SETTLE_TIME);
    server->resuming = false;
}

void mr_rejoin(struct mr_machine *machine, struct mr_server *server)
{
    mr_open_gap(machine, server);
    server->read_at = machine->now;
    server->broken = true;
    server->resuming = server->feed == MR_FEED_ON && !server->blind && machine->quiet &&
                       machine->entries >= machine->large;
    if (server->resuming && server->link == MR_HEARD)
        server->ask_at = machine->now;
}

void mr_suspect_anything(struct mr_machine *machine, struct mr_server *server)
{
    machine->context++;
    machine->quiet = false;
    server->settling = FIRST_SETTLING;
    if (!machine->once)
        mr_open_gap(machine, server);
}

void mr_owe_entry(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane,
                  const struct mr_change *change)
{
    machine->staged.moving |= server == machine->followed && (change->why & MR_IS_ON) != 0;
    if (!mr_queue_add(&server->waiting[lane], change))
        mr_open_gap(machine, server);
}

void mr_spoil_read(struct mr_machine *machine, struct mr_server *server, enum mr_lane lane)
{
    struct mr_read *read = &server->reads[lane];

    if (!read->running)
        return;
    read->spoilt = true;
    /* Nothing else would ask again for a server that is not heard. */
    if (lane == MR_USER_LANE && server->link != MR_HEARD)
        server->ask_at = mr_earlier(server->ask_at, machine->now);
    if (lane == MR_FULL_LANE) {
        server->gap_since = mr_earlier(server->gap_since, server->closing_since);
        server->closing_since = MR_NEVER;
        server->read_at = mr_earlier(server->read_at, mr_back_off(machine, &server->read_delay));
    } else if (!mr_queue_move(&read->changes, &server->waiting[lane], SIZE_MAX, 0)) {
        mr_open_gap(machine, server);
    }
}

int64_t mr_gap_since(const struct mr_server *server)
{
    return mr_earlier(mr_earlier(server->gap_since, server->names_since), server->closing_since);
}

int64_t mr_owed_since(const struct mr_server *server)
{
    int64_t since = mr_gap_since(server);

    for (enum mr_lane lane = MR_USER_LANE; lane < MR_FULL_LANE; lane++) {
        since = mr_earlier(since, mr_queue_since(&server->waiting[lane]));
        since = mr_earlier(since, mr_queue_since(&server->reads[lane].changes));
    }
    return since;
}

int64_t mr_lag(const struct mr_server *server)
{
    return server->behind_since == MR_NEVER
               ? 0
               : mr_later(0, server->position_at - server->behind_since);
}

bool mr_note_changes(struct mr_machine *machine, int64_t before)
{
    const struct mr_store *store = mr_draft_of(machine);
    bool changed = mr_store_changes(store) != before;

    machine->dirty |= changed || store->sql.failed;
    return changed;
}

void mr_restrict(struct mr_machine *machine, const struct mr_record *record, bool wholly)
{
    struct mr_store *store = mr_draft_of(machine);
    int64_t before = mr_store_changes(store);

    mr_store_restrict(store, record, wholly, machine->wall);
    mr_note_changes(machine, before);
}

const char *mr_key_of(struct mr_arena *arena, const char *dn)
{
    const char *key = mr_normalize_dn_value(arena, dn, strlen(dn));

    return key != NULL ? key : "";
}

void mr_warn(struct mr_machine *machine, const char *format, ...)
{
    char sentence[2048];
    va_list arguments;

    va_start(arguments, format);
    mr_escape_format(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    machine->host->warn(machine, sentence);
}
