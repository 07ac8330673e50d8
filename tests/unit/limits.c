/* Hours, members' ends and "only bans" in the store, over random histories. A cache that is changed
 * entry by entry must end as one that is written afresh, in the forms for old readers too. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/times.h"
#include "lib/policy/hours.h"
#include "store/compare.h"
#include "store/lookup.h"
#include "store/store.h"
#include "tests/lib/unit.h"

enum {
    ENTRIES = 7,
    USERS = 3,
    STEPS = 400
};

static const char *const keys[ENTRIES] = {"uid=a", "uid=b", "uid=c", "cn=d",
                                          "cn=e",  "cn=f",  "cn=g"};
static const char *const capitals[ENTRIES] = {"UID=A", "UID=B", "UID=C", "CN=D",
                                              "CN=E",  "CN=F",  "CN=G"};
static struct mr_arena arena;
static struct mr_record records[ENTRIES];
static char hours[MR_HALF_HOURS + 1];
static unsigned seed = 1;

static int roll(int sides)
{
    return rand_r(&seed) % sides;
}

static void list_members(struct mr_record *group)
{
    for (int i = 0; i < ENTRIES; i++) {
        if (roll(2) == 0)
            continue;
        mr_strings_add(&arena, &group->members, keys[i]);
        for (int ends = roll(3); ends > 0; ends--)
            mr_record_member_end(group, keys[i], 100 + roll(3));
    }
    mr_record_settle_ends(group);
}

static struct mr_record random_record(int i)
{
    static const enum mr_kind kinds[] = {MR_COMPANY, MR_MEMBERSHIP, MR_ROLE};
    struct mr_record record = {&arena, mr_plain_facts(i < USERS ? MR_USER : kinds[roll(3)]),
                               keys[i], .uid = -1};

    record.facts.dn = roll(2) == 0 ? keys[i] : capitals[i];
    record.facts.name = keys[i];
    mr_strings_add(&arena, &record.names, keys[i]);
    record.facts.off = roll(3) == 0 ? "it is disabled" : NULL;
    record.facts.end = roll(2) == 0 ? 99 + roll(5) : MR_NEVER;
    if (i < USERS)
        record.facts.hours = roll(2) == 0 ? hours : NULL;
    else
        list_members(&record);
    if (record.facts.kind <= MR_COMPANY && roll(2) == 0)
        record.facts.domains = "example.org";
    if (i >= USERS && roll(3) == 0)
        mr_record_only_bans(&record, "it is a test");
    return record;
}

static void finish(struct mr_store *store)
{
    struct mr_error error = {0};

    if (!mr_store_finish(store, &error))
        fail_msg("%s", error.text);
}

/* The entries keep the ids that they have in the other store, if there is one. */
static void write_afresh(struct mr_store *store, const char *path, struct mr_store *ids)
{
    struct mr_error error = {0};
    struct mr_cache old = {.path = "", .db = ids != NULL ? ids->sql.db : NULL, .error = &error};

    mr_store_create(store, path, ids != NULL ? &old : NULL);
    mr_statements_free(&old.prepared);
    for (int i = 0; i < ENTRIES; i++)
        mr_store_put(store, &records[i]);
    finish(store);
}

static void assert_as_fresh(struct mr_store *changed)
{
    struct mr_differences differences = {0};
    struct mr_store fresh;

    write_afresh(&fresh, ":memory:", changed);
    mr_store_compare(changed, &fresh, &differences);
    assert_false(differences.other);
    assert_int_equal(differences.nodes.count, 0);
    mr_store_close(&fresh);
}

static void assert_reads_back(const char *path)
{
    struct mr_store store;

    mr_store_open(&store, path);
    for (int i = 0; i < ENTRIES; i++) {
        assert_int_equal(mr_store_digest(&store, keys[i]), mr_record_digest(&records[i]));
        mr_store_put(&store, &records[i]);
    }
    finish(&store);
    assert_int_equal(mr_store_changes(&store), 0);
    mr_store_close(&store);
}

TEST(changes_end_as_a_fresh_write_and_read_back_as_they_were_put)
{
    char path[PATH_MAX];
    struct mr_store store;

    (void)snprintf(path, sizeof path, "%s/limits.XXXXXX", P_tmpdir);
    assert_int_equal(close(mkstemp(path)), 0);
    memset(hours, '1', MR_HALF_HOURS);
    hours[0] = '0';
    for (int i = 0; i < ENTRIES; i++)
        records[i] = random_record(i);
    write_afresh(&store, path, NULL);
    mr_store_close(&store);
    for (int step = 0; step < STEPS; step++) {
        int i = roll(ENTRIES);

        records[i] = random_record(i);
        mr_store_open(&store, path);
        if (roll(4) == 0)
            mr_store_remove(&store, keys[i]);
        mr_store_put(&store, &records[i]);
        finish(&store);
        assert_as_fresh(&store);
        mr_store_close(&store);
        assert_reads_back(path);
    }
    unlink(path);
    mr_arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(changes_end_as_a_fresh_write_and_read_back_as_they_were_put),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
