#include "tests/simulation/world.h"

#include <string.h>

#include "lib/base/times.h"
#include "tests/simulation/feeds.h"
#include "tests/simulation/history.h"

struct world world;

int next_lacking(const struct changes *set, const struct changes *other, int from)
{
    for (int word = from / 64; word < CHANGES / 64; word++) {
        uint64_t rest = set->bits[word] & ~other->bits[word];

        if (word == from / 64)
            rest &= ~(bit(from % 64) - 1);
        if (rest != 0)
            return 64 * word + first_of(rest);
    }
    return -1;
}

static void include(struct changes *set, int change)
{
    set->bits[change / 64] |= bit(change % 64);
}

static int dn_in(const struct database *data, int object)
{
    int dn = dn_of(&data->objects[object].entry);

    if (is_user_dn(dn) && dn % FOLDERS == EAST)
        dn += data->objects[CONTAINER].entry.values[PLACE] - FIRST_FOLDER_DN - EAST;
    return dn;
}

static uint64_t members_in(const struct database *data, uint64_t members)
{
    uint64_t dns = 0;

    if (!world.refint)
        return members;
    for (; members != 0; members &= members - 1) {
        const struct stored *member = &data->objects[first_of(members)];
        int dn = member->entry.values[LIFE] == UNBORN ? world.first_dns[first_of(members)]
                                                      : member->listed_as;

        dns |= dn != NO_DN ? bit(dn) : 0;
    }
    return dns;
}

static void fill_group(const struct entry entries[OBJECTS], struct entry *group)
{
    for (int user = 0; user < world.objects; user++)
        if (filter_finds(entries, FILLING_TEAM, &entries[user]))
            group->members |= bit(dn_of(&entries[user]));
}

/* Of two objects that replication has brought to one DN, the older is hidden. */
void look(const struct server *server, struct entry entries[OBJECTS])
{
    uint64_t taken = 0;

    memset(entries, 0, OBJECTS * sizeof entries[0]);
    for (int object = world.objects - 1; object >= 0; object--) {
        int dn = dn_in(&server->data, object);

        if (dn == NO_DN || (taken & bit(dn)) != 0 ||
            (server->copying && (server->copied & bit(object)) == 0))
            continue;
        taken |= bit(dn);
        entries[object] = server->data.objects[object].entry;
        entries[object].values[PLACE] = (uint8_t)dn;
        entries[object].members = members_in(&server->data, entries[object].members);
    }
    for (int group = 0; has_overlay && group < world.objects; group++)
        if (is_group_dn(dn_of(&entries[group])) && group_at(dn_of(&entries[group])) == ADMINS)
            fill_group(entries, &entries[group]);
}

static void rewrite_members(struct server *server)
{
    server->refint_at = MR_NEVER;
    for (int object = 0; object < world.objects; object++)
        if (server->data.objects[object].entry.values[LIFE] != UNBORN)
            server->data.objects[object].listed_as = dn_in(&server->data, object);
}

/* A rival for the written object's DN comes or goes with an event of its own. */
void show(struct server *server, int written)
{
    struct entry before[OBJECTS];
    uint64_t unnamed = 0;

    memcpy(before, server->shown, sizeof before);
    look(server, server->shown);
    for (int object = 0; object < world.objects; object++) {
        struct entry *entry = &server->shown[object];

        if (server->rights == SEES_NOTHING ||
            (server->rights == SEES_NO_GROUPS && is_group_dn(dn_of(entry))) ||
            (server->rights == SEES_FEW_USERS && is_user_dn(dn_of(entry)) && object % 8 != 0))
            *entry = (struct entry){0};
        if (written >= 0 &&
            (object == written || entry->values[LIFE] != before[object].values[LIFE]) &&
            !push(server, object, &before[object]))
            unnamed |= bit(object);
    }
    note_state(server, written, unnamed);
}

static void set_field(struct entry *entry, const struct change *change)
{
    if (change->field != MEMBER)
        entry->values[change->field] = (uint8_t)change->value;
    else
        entry->members = (entry->members & ~bit(change->member)) | (uint64_t)change->value
                                                                       << change->member;
}

/* The changes are numbered in an order that respects their causes, as CSNs on 389-ds and the
 * counts of attributes on Active Directory do. */
static bool merge(struct stored *stored, int number)
{
    const struct change *change = &world.changes[number];
    uint8_t *rank = &stored->ranks[change->field + (change->field == MEMBER ? change->member : 0)];

    if (stored->entry.values[LIFE] == UNBORN) {
        if (change->field == LIFE)
            *stored = change->after;
        return change->field == LIFE;
    }
    if (*rank > number && change->field != LIFE)
        return false;
    *rank = (uint8_t)(number + 1);
    set_field(&stored->entry, change);
    if (stored->rank <= number) {
        stored->rank = *rank;
        stored->version = change->after.version;
    }
    return true;
}

static bool replace(struct stored *stored, const struct change *change)
{
    int listed_as = stored->listed_as;

    if (change->field == LIFE && change->value == DELETED)
        stored->entry.values[LIFE] = DELETED;
    else if (mr_version_compare(&change->after.version, &stored->version) > 0)
        *stored = change->after;
    else
        return false;
    stored->listed_as = listed_as;
    return true;
}

static void count_change(struct server *server, struct stored *stored, bool is_new)
{
    stored->version =
        (struct mr_version){(uint64_t)server->origin + 1, .count = ++server->data.usn};
    server->data.last[server->origin] = stored->version;
    if (is_new)
        stored->born = stored->version;
}

static void finish_write(struct server *server, int object, bool is_new)
{
    if (world.dialect == ACTIVE_DIRECTORY)
        count_change(server, &server->data.objects[object], is_new);
    if (is_new)
        server->data.objects[object].listed_as = dn_in(&server->data, object);
    if (world.refint_delay == 0)
        rewrite_members(server);
    else if (server->refint_at == MR_NEVER)
        server->refint_at = now + 1 + roll(world.refint_delay);
    show(server, object);
}

static bool drops(const struct server *server, const struct change *change)
{
    if (change->field == LIFE)
        return server->drift == (change->value == DELETED ? MISSES_DELETIONS : MISSES_ADDS);
    if (change->field == OFF && server->drift == OMITS_LOCKS)
        return true;
    return world.dialect != OPENLDAP &&
           server->data.objects[change->object].entry.values[LIFE] == UNBORN;
}

static void receive(struct server *server, int number)
{
    const struct change *change = &world.changes[number];
    struct stored *stored = &server->data.objects[change->object];
    const struct stored before = *stored;
    bool dropped = drops(server, change);
    bool applied = false;

    tell("s%d %s change %d", server->number, dropped ? "drops" : "gets", number);
    include(dropped ? &server->data.dropped : &server->data.has, number);
    if (world.dialect != ACTIVE_DIRECTORY)
        server->data.last[change->origin] = change->csn;
    if (before.entry.values[LIFE] != DELETED && (!dropped || change->field == OFF) &&
        (world.dialect == OPENLDAP || before.entry.values[LIFE] == ALIVE || !dropped))
        applied = world.dialect == OPENLDAP ? replace(stored, change) : merge(stored, number);
    if (dropped)
        stored->entry.values[OFF] = before.entry.values[OFF];
    if (applied)
        finish_write(server, change->object, before.entry.values[LIFE] == UNBORN);
    else
        show(server, NO_OBJECT);
}

struct mr_version birth_of(const struct stored *stored)
{
    return world.dialect != ACTIVE_DIRECTORY &&
                   stored->born.time / MR_MICROSECONDS == stored->version.time / MR_MICROSECONDS
               ? stored->version
               : stored->born;
}

bool claims(const struct server *server, int change)
{
    const struct change *made = &world.changes[change];

    return mr_version_compare(&server->data.last[made->origin], &made->csn) >= 0;
}

/* A controller takes over its peer's vector only once it has all of the peer's changes. */
bool pull(struct server *server, const struct server *peer, int most)
{
    int taken = 0;

    for (int i = 0; i < world.change_count; i++) {
        if ((!contains(&peer->data.has, i) && !contains(&peer->data.dropped, i)) ||
            contains(&server->data.has, i) || contains(&server->data.dropped, i) ||
            claims(server, i))
            continue;
        if (taken++ == most)
            return true;
        receive(server, i);
    }
    for (int i = 0; i < world.origins && world.dialect == ACTIVE_DIRECTORY && taken > 0; i++)
        if (peer->data.last[i].count > server->data.last[i].count)
            server->data.last[i] = peer->data.last[i];
    return taken > 0;
}

static struct mr_version next_csn(struct server *server)
{
    int64_t time = START_OF_TIME * MR_MICROSECONDS + 1000 * (now + server->clock) + server->origin;
    struct mr_version csn = {(uint64_t)server->origin + 1, .time = time};

    if (world.dialect == ACTIVE_DIRECTORY)
        return (struct mr_version){csn.origin, .count = server->data.usn + 1};
    if (world.dialect == DS_389)
        csn.time -= time % MR_MICROSECONDS;
    /* 389-ds moves its clock on to the latest change that it has seen. */
    for (int i = 0; i < world.origins; i++) {
        const struct mr_version *last = &server->data.last[i];

        if ((i == server->origin || world.dialect == DS_389) && mr_version_compare(&csn, last) <= 0)
            csn = (struct mr_version){csn.origin, last->time, .count = last->count + 1};
    }
    return csn;
}

static struct mr_version timestamp(const struct server *server)
{
    int64_t seconds = (START_OF_TIME * SECOND + now + server->clock) / SECOND;

    return (struct mr_version){MR_ANY_ORIGIN, .time = seconds * MR_MICROSECONDS};
}

static bool write_change(struct server *server, struct change change)
{
    static const char *const fields[] = {"life",    "place",   "name",  "off",  "mark",
                                         "account", "secrets", "firm",  "team", "level",
                                         "uids",    "phone",   "member"};
    struct stored *stored = &server->data.objects[change.object];
    bool is_new = change.field == LIFE && change.value == ALIVE;
    int number = world.change_count;

    if (number == CHANGES)
        return false;
    change.origin = server->origin;
    change.made_at = now;
    change.csn = next_csn(server);
    change.past = server->data.has;
    tell("s%d writes change %d: object %d (%s) %s=%d %s", server->number, number, change.object,
         dn_text(is_new ? stored->entry.values[PLACE] : dn_in(&server->data, change.object)),
         fields[change.field], change.value,
         change.field == PLACE ? dn_text(change.value)
         : change.field == MEMBER
             ? dn_text(world.refint ? dn_in(&server->data, change.member) : change.member)
             : "");
    set_field(&stored->entry, &change);
    stored->ranks[change.field + change.member] = stored->rank = (uint8_t)(number + 1);
    stored->version = world.dialect == OPENLDAP ? change.csn : timestamp(server);
    if (is_new) {
        stored->born = timestamp(server);
        world.first_dns[change.object] = dn_in(&server->data, change.object);
    }
    change.after = *stored;
    world.changes[world.change_count++] = change;
    include(&world.changes_to[change.object], number);
    include(&server->data.has, number);
    server->data.last[server->origin] = change.csn;
    finish_write(server, change.object, is_new);
    EACH_SERVER(peer)
    if (!peer->copying && peer->next_at > now + peer->lag)
        peer->next_at = now + 1 + roll(peer->lag);
    return true;
}

bool make_change(struct server *server, int object, int field, int value)
{
    return write_change(server, (struct change){object, field, .value = value});
}

bool change_member(struct server *server, int group, int member, bool listed)
{
    int value = world.refint ? member : dn_in(&server->data, member);

    return value != NO_DN &&
           write_change(server, (struct change){group, MEMBER, listed, .member = value});
}

bool create_object(struct server *server, const struct entry *first)
{
    if (world.objects == OBJECTS || world.change_count == CHANGES)
        return false;
    server->data.objects[world.objects].entry = *first;
    return make_change(server, world.objects++, LIFE, ALIVE);
}

static bool replicates(const struct server *server)
{
    return server->reach != STOPPED && !server->split && !server->copying;
}

static void copy_more(struct server *server)
{
    int object = CONTAINER;

    while (object < world.objects && (server->copied & bit(object)) != 0)
        object = server->copied == bit(world.objects) - 1 ? world.objects : roll(world.objects);
    server->next_at = now + 1 + roll(server->lag + 2 * SECOND);
    if (object < world.objects) {
        server->copied |= bit(object);
        show(server, object);
        return;
    }
    tell("s%d has finished its copy", server->number);
    server->copying = false;
    show(server, UNANNOUNCED);
}

static void replicate(struct server *server)
{
    bool more = false;

    EACH_SERVER(peer)
    if (peer != server && replicates(server) && replicates(peer))
        more |= pull(server, peer, one_in(3) ? 1 : CHANGES);
    server->next_at = now + 1 + (more ? roll(server->lag) : 5 * SECOND + roll(10 * SECOND));
}

int64_t run_servers(void)
{
    int64_t next = MR_NEVER;

    EACH_SERVER(server)
    {
        if (now >= server->next_at && server->copying && server->reach != STOPPED && !server->split)
            copy_more(server);
        else if (now >= server->next_at)
            replicate(server);
        if (now >= server->refint_at) {
            rewrite_members(server);
            show(server, NO_OBJECT);
        }
        next = server->next_at < next ? server->next_at : next;
        next = server->refint_at < next ? server->refint_at : next;
    }
    return next;
}

void read_position(const struct server *server, struct mr_position *position)
{
    bool hidden = server->copying || world.dialect == POSITIONLESS;

    position->known = !hidden || world.dialect == OPENLDAP;
    position->generation = hidden ? 0 : server->generation;
    position->count = 0;
    for (int i = 0; i < world.origins && !hidden; i++)
        if (mr_version_is_known(&server->data.last[i]) && (world.cleaned & bit(i)) == 0)
            mr_position_add(position, &server->data.last[i]);
}

bool shows_no_changes(const struct server *server)
{
    struct mr_position position;

    read_position(server, &position);
    return position.known && position.count == 0;
}

/* The first objects are the container, the groups in their order, and then the users. */
static int add_first(struct database *data, int dn)
{
    int64_t time = (START_OF_TIME - MR_DAY + world.objects) * MR_MICROSECONDS;
    struct stored *stored = &data->objects[world.objects];

    stored->entry.values[LIFE] = ALIVE;
    stored->entry.values[PLACE] = (uint8_t)dn;
    stored->listed_as = dn;
    stored->born = stored->version = (struct mr_version){MR_ANY_ORIGIN, .time = time};
    data->last[0] = (struct mr_version){1, .time = time};
    if (world.dialect == OPENLDAP)
        stored->version = data->last[0];
    return world.objects++;
}

static void list_first(struct database *data, enum group group, int member)
{
    data->objects[1 + group].entry.members |=
        bit(world.refint ? member : data->objects[member].listed_as);
}

static void add_first_user(struct database *data, int login)
{
    int user = add_first(data, login * FOLDERS + (login < 2 ? EAST : FIXED));
    uint8_t *values = data->objects[user].entry.values;

    values[NAME] = (uint8_t)login;
    values[OFF] = one_in(4);
    values[COMPANY] = (uint8_t)roll(3);
    values[TEAM] = (uint8_t)roll(TEAMS + 1);
    for (enum group group = STAFF; group < GROUPS; group++)
        if (one_in(group == STAFF || group == CREW ? 3 : 7))
            list_first(data, group, user);
}

static void fill(struct database *data)
{
    add_first(data, FIRST_FOLDER_DN + EAST);
    if (world.count > 1)
        data->last[1] = (struct mr_version){2, .time = data->last[0].time};
    for (enum group group = STAFF; group < GROUPS; group++)
        add_first(data, group_dn(group));
    for (int login = 0; login < LOGINS; login++)
        add_first_user(data, login);
    list_first(data, STAFF, 1 + ADMINS);
    list_first(data, STAFF, 1 + CREW);
    list_first(data, BANNED, 1 + SUSPECTS);
    list_first(data, DUES, 1 + ACME);
    list_first(data, CREW, 1 + DUES);
    data->objects[1 + ADMINS].entry.values[LEVEL] = MR_STAFF;
    data->objects[1 + VAULT].entry.values[LEVEL] = MR_STAFF;
    if (world.asks_member_of || !one_in(3)) {
        data->objects[1 + TENNIS].entry.values[TEAM] = world.asks_member_of ? IN_CREW : 1;
        data->objects[1 + SUSPECTS].entry.values[TEAM] = one_in(2) ? 2 : 0;
    }
}

static void start_server(struct server *server, const struct database *data)
{
    static const int lags[] = {20, 200, 200, 3 * SECOND, 20 * SECOND};
    static const int round_trips[] = {2, 10, 50, 200};

    server->number = server->origin = (int)(server - world.servers);
    server->data = *data;
    server->generation = world.dialect == DS_389;
    server->lag = lags[roll(5)];
    server->round_trip = round_trips[roll(4)];
    server->refint_at = MR_NEVER;
    for (int i = 0; i < world.count && world.dialect == ACTIVE_DIRECTORY; i++)
        server->data.last[i] =
            (struct mr_version){(uint64_t)i + 1, .count = 100 * i + world.objects};
    server->data.usn = 100 * server->number;
    for (int object = 0; object < world.objects && world.dialect == ACTIVE_DIRECTORY; object++)
        count_change(server, &server->data.objects[object], true);
    server->backup = server->data;
}

void create_world(void)
{
    static const enum dialect dialects[] = {OPENLDAP,         OPENLDAP,    OPENLDAP,
                                            DS_389,           DS_389,      ACTIVE_DIRECTORY,
                                            ACTIVE_DIRECTORY, POSITIONLESS};
    struct database data = {0};

    memset(&world, 0, sizeof world);
    world.dialect = dialects[roll(8)];
    world.refint = world.dialect == ACTIVE_DIRECTORY || one_in(2);
    world.refint_delay =
        world.dialect != ACTIVE_DIRECTORY && world.refint && one_in(2) ? SECOND : 0;
    world.asks_member_of = one_in(6);
    world.crowded = one_in(2);
    has_overlay = world.dialect == OPENLDAP && one_in(5);
    hides_uuids = world.dialect == POSITIONLESS && one_in(3);
    world.origins = world.count = one_in(4) ? 1 : 2 + roll(2);
    fill(&data);
    EACH_SERVER(server)
    start_server(server, &data);
}
