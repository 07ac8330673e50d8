#include "tests/simulation/writes.h"

#include "lib/base/bounds.h"
#include "tests/simulation/host.h"

/* A few writes that follow each other closely, on one server and mostly about one user. */
struct burst {
    struct server *server;
    struct entry entries[OBJECTS]; /* as that server has them */
    int user;
    int left;
    int64_t gap;
    void (*undo)(void); /* the grant that ends a dangerous order */
};

static struct burst burst;
static int64_t next_at, spacing;
static unsigned banned_deeds; /* so that runs differ in kind */

static int pick(bool users)
{
    for (int tries = 0; tries < 100; tries++) {
        int object = 1 + roll(world.objects - 1);
        int dn = dn_of(&burst.entries[object]);

        if (users ? is_user_dn(dn) : is_group_dn(dn))
            return object;
    }
    return -1;
}

static int find_group(enum group group)
{
    int object = object_at(burst.entries, group_dn(group));

    return object >= 0 ? object : object_at(burst.entries, group_dn(group) + 1);
}

static int value_of(int object, enum field field)
{
    return object >= 0 ? burst.entries[object].values[field] : 0;
}

static void set(int object, enum field field, int value)
{
    if (object >= 0 && dn_of(&burst.entries[object]) != NO_DN &&
        (field == PLACE || value_of(object, field) != value))
        make_change(burst.server, object, field, value);
}

static bool is_in(int group, int member)
{
    int dn = dn_of(&burst.entries[member]);

    return group >= 0 && dn != NO_DN && (burst.entries[group].members & bit(dn)) != 0;
}

static void set_member(int group, int member, bool listed)
{
    if (group >= 0 && member >= 0 && group != member && is_in(group, member) != listed)
        change_member(burst.server, group, member, listed);
}

static void toggle_lock(void)
{
    set(burst.user, OFF, !value_of(burst.user, OFF));
}

static void toggle_member(void)
{
    static const enum group likely[] = {STAFF, STAFF, BANNED, BANNED, SUSPECTS, ADMINS, CREW};
    int group = one_in(3) ? pick(false) : find_group(likely[roll(MR_COUNT(likely))]);

    set_member(group, burst.user, !is_in(group, burst.user));
}

static void toggle_nesting(void)
{
    static const enum group pairs[][2] = {{STAFF, ADMINS},  {STAFF, CREW},  {BANNED, SUSPECTS},
                                          {DUES, ACME},     {DUES, ZENITH}, {CREW, DUES},
                                          {BANNED, ZENITH}, {CREW, TENNIS}, {VAULT, STAFF}};
    const enum group *pair = pairs[roll(MR_COUNT(pairs))];
    int member = find_group(pair[1]);

    if (member >= 0)
        set_member(find_group(pair[0]), member, !is_in(find_group(pair[0]), member));
}

static void switch_group(void)
{
    int group = one_in(2) ? find_group(ACME + roll(3)) : pick(false);

    set(group, OFF, !value_of(group, OFF) && !one_in(4));
}

static void edit_user(void)
{
    static const struct {
        enum field field;
        int values;
    } edits[] = {{PHONE, 200}, {ACCOUNT, 4}, {SECRETS, 3}, {COMPANY, 3}, {TEAM, TEAMS + 1}};
    int edit = roll(MR_COUNT(edits));

    set(burst.user, edits[edit].field, one_in(3) ? 0 : roll(edits[edit].values));
}

static void mark_user(void)
{
    set(burst.user, MARK, value_of(burst.user, MARK) != 0 && one_in(2) ? 0 : roll(USER_MARKS));
}

static void mark_group(void)
{
    int group = pick(false);
    int mark = roll(SHARED_MARKS + MARKS - USER_MARKS);

    if (group < 0)
        return;

    enum group which = group_at(dn_of(&burst.entries[group]));

    mark += mark >= SHARED_MARKS ? USER_MARKS - SHARED_MARKS : 0;
    if ((mark == DOMAIN && which != ACME && which != ZENITH) ||
        ((mark == SCOPED || mark == SCOPED_ELSEWHERE) && which > ADMINS && which < CREW))
        mark = UNMARKED;
    set(group, MARK, value_of(group, MARK) != 0 && one_in(2) ? UNMARKED : mark);
}

static void edit_group(void)
{
    static const enum group levelled[] = {STAFF, ADMINS, CREW, VAULT};
    int group = pick(false);

    if (one_in(2))
        set(group, UIDS, value_of(group, UIDS) ^ 1 << value_of(burst.user, NAME));
    else if (one_in(3))
        set(group, NAME, !value_of(group, NAME) && one_in(2));
    else
        set(find_group(levelled[roll(4)]), LEVEL, one_in(3) ? MR_NO_LEVEL : MR_MEMBER + roll(3));
}

static void change_filter(void)
{
    set(find_group(BANNED + roll(3)), TEAM, roll(TEAMS + 1 + world.asks_member_of));
}

static bool is_free(int place)
{
    int folder = value_of(CONTAINER, PLACE) - FIRST_FOLDER_DN;

    return object_at(burst.entries, place + (place % FOLDERS == EAST ? folder - EAST : 0)) < 0;
}

static void move_user(void)
{
    static const int folders[] = {FIXED, FIXED, FIXED, EAST, EAST, OUTSIDE};
    int rdn = one_in(2) ? roll(RDNS) : value_of(burst.user, PLACE) / FOLDERS;
    int place = rdn * FOLDERS + folders[roll(MR_COUNT(folders))];

    if (is_free(place))
        set(burst.user, PLACE, place);
}

static void rename_login(void)
{
    set(burst.user, NAME, roll(LOGINS));
}

static void move_group(void)
{
    int group = pick(false);

    if (group >= 0 && object_at(burst.entries, value_of(group, PLACE) ^ 1) < 0)
        set(group, PLACE, value_of(group, PLACE) ^ 1);
}

static void move_container(void)
{
    int place = FIRST_FOLDER_DN + (one_in(5) ? OUTSIDE : EAST + roll(2));

    if (place != value_of(CONTAINER, PLACE))
        set(CONTAINER, PLACE, place);
}

static void delete_user(void)
{
    int users = 0;

    for (int object = 0; object < world.objects; object++)
        users +=
            is_user_dn(dn_of(&burst.entries[object])) && is_mirrored(dn_of(&burst.entries[object]));
    if (users > 3)
        set(burst.user, LIFE, DELETED);
}

/* It takes the name, and often the DN, of someone who has gone. */
static void add_user(void)
{
    const struct entry *model = &burst.server->data.objects[1 + GROUPS + roll(LOGINS)].entry;
    struct entry user = {0};

    for (int object = 1; object < world.objects; object++) {
        const struct entry *entry = &burst.server->data.objects[object].entry;

        if (entry->values[LIFE] == DELETED && is_user_dn(entry->values[PLACE]) && !one_in(3))
            model = entry;
    }
    user.values[NAME] = model->values[NAME];
    user.values[PLACE] = is_free(model->values[PLACE]) ? model->values[PLACE]
                                                       : (uint8_t)(roll(RDNS) * FOLDERS + FIXED);
    user.values[COMPANY] = (uint8_t)roll(3);
    user.values[TEAM] = (uint8_t)roll(TEAMS + 1);
    user.values[OFF] = one_in(4);
    if (is_free(user.values[PLACE]) && create_object(burst.server, &user))
        burst.user = world.objects - 1;
}

static void replace_user(void)
{
    delete_user();
    burst.undo = add_user;
}

static void delete_or_add_group(void)
{
    for (enum group group = STAFF; group < GROUPS; group++) {
        struct entry entry = burst.server->data.objects[1 + group].entry;

        if (find_group(group) >= 0)
            continue;
        entry.values[PLACE] = (uint8_t)group_dn(group);
        create_object(burst.server, &entry);
        return;
    }
    set(pick(false), LIFE, DELETED);
}

static void unlock(void)
{
    set(burst.user, OFF, false);
}

static void unban(void)
{
    set_member(find_group(BANNED), burst.user, false);
}

static void join_staff(void)
{
    set_member(find_group(STAFF), burst.user, true);
}

/* Shuts a user out in a second way, and then opens the first. */
static void swap_obstacles(void)
{
    int company = find_group(ACME + value_of(burst.user, COMPANY) / 2);

    for (int tries = 0; tries < 4 && !value_of(burst.user, OFF); tries++)
        burst.user = pick(true);
    if (burst.user < 0)
        return;
    burst.undo = value_of(burst.user, OFF)               ? unlock
                 : is_in(find_group(BANNED), burst.user) ? unban
                                                         : join_staff;
    switch (roll(6)) {
    case 0:
        set(company, OFF, true);
        break;
    case 1:
        set(find_group(SUSPECTS), TEAM, value_of(burst.user, TEAM));
        break;
    case 2:
        set(burst.user, burst.undo == unlock ? TEAM : OFF, burst.undo == unlock ? 2 : 1);
        break;
    case 3:
        set_member(find_group(STAFF), burst.user, false);
        break;
    default:
        set_member(find_group(burst.undo == unban || one_in(2) ? SUSPECTS : BANNED), burst.user,
                   true);
    }
}

static const struct {
    void (*deed)(void);
    int weight;
} deeds[] = {
    {toggle_lock, 10}, {toggle_member, 10},      {swap_obstacles, 8}, {edit_user, 10},
    {switch_group, 3}, {toggle_nesting, 2},      {mark_user, 4},      {mark_group, 4},
    {edit_group, 3},   {change_filter, 3},       {move_user, 4},      {rename_login, 1},
    {move_group, 1},   {move_container, 1},      {delete_user, 2},    {add_user, 2},
    {replace_user, 1}, {delete_or_add_group, 1},
};

static void write_something(void)
{
    void (*deed)(void) = burst.undo;

    while (deed == NULL) {
        int number = roll(MR_COUNT(deeds));

        if ((banned_deeds & 1U << number) == 0 && roll(10) < deeds[number].weight)
            deed = deeds[number].deed;
    }
    look(burst.server, burst.entries);
    if (burst.undo == NULL && (burst.user < 0 || one_in(4)))
        burst.user = pick(true);
    burst.undo = NULL;
    if (burst.user >= 0)
        deed();
}

void plan_writes(void)
{
    burst = (struct burst){.user = -1};
    spacing = 5 * SECOND << roll(4);
    next_at = roll(spacing);
    banned_deeds = one_in(3) ? 0 : (unsigned)roll(1 << MR_COUNT(deeds)) & ~1U;
}

int64_t run_writes(void)
{
    static const int gaps[] = {2, 20, 200, 200, 2 * SECOND};

    if (now < next_at)
        return next_at;
    if (burst.left == 0 && burst.undo == NULL) {
        burst.server = one_in(3) && followed_server() != NULL ? followed_server()
                                                              : &world.servers[roll(world.count)];
        burst.left = one_in(2) ? 1 : one_in(8) ? 5 + roll(15) : 2 + roll(3);
        burst.gap = gaps[roll(MR_COUNT(gaps))];
        burst.user = one_in(2) ? -1 : burst.user;
    }
    burst.left -= burst.left > 0;
    if (burst.server->reach != STOPPED && !burst.server->copying)
        write_something();
    else
        burst.undo = NULL;
    next_at = now + 1 + roll(burst.left > 0 || burst.undo != NULL ? burst.gap : 2 * spacing);
    return next_at;
}
