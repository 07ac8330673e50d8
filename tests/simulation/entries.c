#include "tests/simulation/entries.h"

#include <stdio.h>
#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/times.h"
#include "lib/policy/hours.h"
#include "tests/simulation/story.h"

/* So far off that no wrong clock reaches them. */
#define PAST (START_OF_TIME - 100 * MR_DAY)
#define FUTURE (START_OF_TIME + 100 * MR_DAY)

static const struct {
    const char *name, *other_name;
    enum mr_kind kind;
} groups[GROUPS] = {
    {"staff", "staff2", MR_ROLE},      {"admins", "admins2", MR_ROLE},
    {"banned", "banned2", MR_LIST},    {"suspects", "suspects2", MR_LIST},
    {"tennis", "tennis2", MR_LIST},    {"acme", "acme2", MR_COMPANY},
    {"zenith", "zenith2", MR_COMPANY}, {"dues", "dues2", MR_MEMBERSHIP},
    {"crew", "crew2", MR_TYPE},        {"vault", "vault2", MR_ENTITLEMENT},
};

static const char *const filters[] = {NULL, "(team=1)", "(team=2)", "(team=3)",
                                      "(memberOf=cn=crew,ou=groups,dc=x)"};

bool has_overlay, hides_uuids;
static char dns[DNS][48];
static char hours[2][MR_HALF_HOURS + 1];

void name_entries(void)
{
    static const char *const folders[] = {"ou=fixed," USER_BASE, "ou=east," USER_BASE,
                                          "ou=west," USER_BASE, "ou=away,ou=past,dc=x"};

    for (int dn = 0; dn < DNS; dn++) {
        if (is_user_dn(dn))
            (void)snprintf(dns[dn], sizeof dns[dn], "cn=p%d,%s", dn / FOLDERS,
                           dn % FOLDERS == OUTSIDE ? "ou=past,dc=x" : folders[dn % FOLDERS]);
        else if (is_group_dn(dn))
            (void)snprintf(dns[dn], sizeof dns[dn], "cn=%s,ou=%s,dc=x", groups[group_at(dn)].name,
                           dn % 2 == 0 ? "groups" : "moved");
        else
            (void)snprintf(dns[dn], sizeof dns[dn], "%s", folders[dn - FIRST_FOLDER_DN]);
    }
    memset(hours[0], '0', MR_HALF_HOURS);
    memset(hours[1], '1', MR_HALF_HOURS);
}

const char *dn_text(int dn)
{
    return dn == NO_DN ? "nothing" : dns[dn];
}

int dn_number(const char *text)
{
    for (int dn = 0; dn < DNS; dn++)
        if (strcmp(dns[dn], text) == 0)
            return dn;
    return NO_DN;
}

const char *login_text(int login)
{
    static const char *const logins[LOGINS] = {"ann", "ben", "cat", "dan", "eve", "fay"};

    return logins[login];
}

bool same_entry(const struct entry *a, const struct entry *b)
{
    return a->members == b->members && memcmp(a->values, b->values, sizeof a->values) == 0;
}

int object_at(const struct entry entries[OBJECTS], int dn)
{
    for (int object = OBJECTS - 1; object >= 0 && dn != NO_DN; object--)
        if (dn_of(&entries[object]) == dn)
            return object;
    return -1;
}

bool filter_finds(const struct entry entries[OBJECTS], int team, const struct entry *user)
{
    int dn = dn_of(user);

    if (team == 0 || !is_user_dn(dn) || !is_mirrored(dn))
        return false;
    if (team != IN_CREW)
        return user->values[TEAM] == team;

    int crew = object_at(entries, group_dn(CREW));

    return crew >= 0 && (entries[crew].members & bit(dn)) != 0;
}

int team_of_filter(const char *filter)
{
    for (int team = 1; team < (int)MR_COUNT(filters); team++)
        if (strcmp(filters[team], filter) == 0)
            return team;
    return 0;
}

static void apply_mark(struct mr_facts *facts, enum mark mark)
{
    facts->end = mark == ENDED || mark == IN_GRACE ? PAST : mark == ENDS_LATER ? FUTURE : MR_NEVER;
    facts->grace_days = mark == IN_GRACE ? 200 : 0;
    facts->start = mark == NOT_BEGUN ? FUTURE : mark == BEGUN ? PAST : MR_ALWAYS;
    facts->hosts = mark == OTHER_HOST ? "there" : mark == THIS_HOST ? "here" : NULL;
    facts->fault = mark == UNREADABLE ? "a value cannot be read" : NULL;
    facts->domains = mark == DOMAIN ? "a.org" : mark == OTHER_DOMAIN ? "b.org" : NULL;
    facts->hours = mark == OTHER_HOURS || mark == ALL_HOURS ? hours[mark == ALL_HOURS] : NULL;
    facts->only_bans = mark == ONLY_BANS ? "it is a distribution group" : NULL;
    facts->scoped = mark == SCOPED || mark == SCOPED_ELSEWHERE;
    facts->max_holders = mark == LIMITED ? 2 : -1;
    if (mark == LOCKED_OUT) {
        facts->not_before = FUTURE;
        facts->not_before_mark = "pwdAccountLockedTime";
    } else if (mark == EXPIRED) {
        facts->not_after = PAST;
        facts->not_after_mark = "shadowExpire";
    }
}

struct mr_facts facts_of(const struct entry *entry)
{
    const uint8_t *values = entry->values;
    int dn = dn_of(entry);
    struct mr_facts facts = mr_plain_facts(is_user_dn(dn) ? MR_USER : groups[group_at(dn)].kind);

    facts.dn = dn_text(dn);
    facts.name = is_user_dn(dn)      ? login_text(values[NAME])
                 : values[NAME] == 0 ? groups[group_at(dn)].name
                                     : groups[group_at(dn)].other_name;
    facts.off = values[OFF] != 0 ? "mrStatus is inactive" : NULL;
    facts.level = (enum mr_level)values[LEVEL];
    facts.gid = is_user_dn(dn) ? 100 + (values[ACCOUNT] == 3) : -1;
    apply_mark(&facts, (enum mark)values[MARK]);
    return facts;
}

int scope_of(const struct entry *entry)
{
    return entry->values[MARK] == SCOPED             ? group_dn(TENNIS)
           : entry->values[MARK] == SCOPED_ELSEWHERE ? group_dn(ZENITH)
                                                     : NO_DN;
}

bool listing_has_ended(const struct entry *group, int member_dn)
{
    return group->values[MARK] == TIMED_MEMBERS && is_user_dn(member_dn) &&
           member_dn / FOLDERS % 2 == 0;
}

static void describe_user(struct mr_record *record, const uint8_t *values)
{
    record->uid = values[ACCOUNT] == 2 ? 3000 : 2000;
    record->shell = values[ACCOUNT] == 1 ? "/bin/zsh" : "/bin/sh";
    record->ssh_keys = values[SECRETS] == 1 ? "new" : "old\nnew";
    record->password_changed = values[SECRETS] == 2 ? START_OF_TIME : 0;
    mr_record_join_key(record, MR_BY_MEMBER_UID, record->facts.name);
    if (values[COMPANY] != 0)
        mr_record_join_key(record, MR_BY_COMPANY_ATTRIBUTE,
                           groups[ACME + values[COMPANY] - 1].name);
}

static struct mr_query *query_for(struct mr_arena *arena, int team)
{
    struct mr_query *query = mr_arena_array(arena, 1, sizeof *query);

    *query = (struct mr_query){USER_BASE, USER_BASE, LDAP_SCOPE_SUBTREE, filters[team]};
    return query;
}

static void describe_group(struct mr_record *record, const struct entry *entry)
{
    for (uint64_t rest = entry->members; rest != 0; rest &= rest - 1) {
        mr_strings_add(record->arena, &record->members, dn_text(first_of(rest)));
        if (listing_has_ended(entry, first_of(rest)))
            mr_record_member_end(record, dn_text(first_of(rest)), PAST);
    }
    mr_record_settle_ends(record);
    for (uint64_t rest = entry->values[UIDS]; rest != 0; rest &= rest - 1)
        mr_record_join_key(record, MR_BY_MEMBER_UID, login_text(first_of(rest)));
    if (record->facts.kind == MR_COMPANY)
        mr_record_join_key(record, MR_BY_COMPANY_ATTRIBUTE, record->facts.name);
    if (record->facts.scoped)
        mr_strings_add(record->arena, &record->scopes, dn_text(scope_of(entry)));
    if (has_overlay && group_at(dn_of(entry)) == ADMINS)
        record->filled_by =
            (struct mr_filtered_list){record->key, query_for(record->arena, FILLING_TEAM), 1};
    record->query_count = entry->values[TEAM] != 0;
    if (record->query_count > 0)
        record->queries = query_for(record->arena, entry->values[TEAM]);
}

struct mr_record record_of(struct mr_arena *arena, int object, const struct entry *entry)
{
    struct mr_record record = {arena, facts_of(entry), dn_text(dn_of(entry)), .uid = -1};
    const char uuid[] = {'u', (char)('A' + object), 'i', 'd'};

    if (!hides_uuids)
        record.uuid = (struct mr_value){mr_arena_copy(arena, uuid, sizeof uuid), sizeof uuid};
    mr_strings_add(arena, &record.names, record.facts.name);
    if (record.facts.kind == MR_USER)
        describe_user(&record, entry->values);
    else
        describe_group(&record, entry);
    return record;
}

struct mr_strings matches_of(struct mr_arena *arena, const struct entry entries[OBJECTS], int team)
{
    struct mr_strings keys = {0};

    for (int object = 0; object < OBJECTS; object++)
        if (filter_finds(entries, team, &entries[object]))
            mr_strings_add(arena, &keys, dn_text(dn_of(&entries[object])));
    return keys;
}
