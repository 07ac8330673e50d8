/* Publishing a change: what it costs, and that no reader can tell how it was done. */
#include "store/publish.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "lib/cache/checksum.h"
#include "lib/cache/queries.h"
#include "lib/cache/trust.h"
#include "store/store.h"
#include "tests/lib/unit.h"

enum {
    USERS = 8000,
    FEW_PAGES = 64 * MR_PAGE_SIZE
};

static char folder[PATH_MAX - 32], path[PATH_MAX];
static struct mr_publisher publisher;
static struct mr_error error;

#define assert_ok(call)                 \
    do {                                \
        if (!(call))                    \
            fail_msg("%s", error.text); \
    } while (0)

static void put_user(struct mr_store *store, int number, const char *description)
{
    char name[16], dn[48];
    struct mr_record record = {.facts = mr_plain_facts(MR_USER), .key = dn, .uid = -1};

    (void)snprintf(name, sizeof name, "u%d", number);
    (void)snprintf(dn, sizeof dn, "uid=%s,dc=example", name);
    record.facts.name = name;
    record.facts.dn = dn;
    record.names = (struct mr_strings){&record.facts.name, 1};
    record.description = description;
    mr_store_put(store, &record);
}

static bool finish(struct mr_store *store)
{
    bool ok = mr_store_finish(store, &error);

    mr_store_close(store);
    return ok && mr_draft_publish(&publisher, time(NULL), &error) &&
           mr_draft_begin(&publisher, true, &error);
}

/* A version is written to the first user and the last, whose rows lie on different pages. */
static bool publish_version(int version)
{
    struct mr_store store;
    char text[16];

    (void)snprintf(text, sizeof text, "%d", version);
    mr_store_open(&store, publisher.draft_path);
    put_user(&store, 1, text);
    put_user(&store, USERS, text);
    return finish(&store);
}

static int number_of(struct mr_cache *cache, int user)
{
    const char *text = mr_query_description(cache, user);

    return text == NULL ? -1 : (int)strtol(text, NULL, 10);
}

/* -1 if the cache is torn or damaged. */
static int version_in(struct mr_cache *cache)
{
    int version = number_of(cache, 1);

    return version == number_of(cache, USERS) && mr_trust_pages(cache->path, cache->fd, &error)
               ? version
               : -1;
}

static int version_at(const char *file)
{
    struct mr_cache cache;
    int version = mr_cache_open(&cache, file, 60, &error) ? version_in(&cache) : -1;

    mr_cache_close(&cache);
    return version;
}

static int64_t bytes_moved(void)
{
    char text[512] = "";
    int fd = open("/proc/self/io", O_RDONLY | O_CLOEXEC);

    assert_true(read(fd, text, sizeof text - 1) > 0);
    close(fd);
    return strtoll(strstr(text, "rchar:") + 6, NULL, 10) +
           strtoll(strstr(text, "wchar:") + 6, NULL, 10);
}

static int64_t cost_of_version(int version)
{
    int64_t before = bytes_moved();

    assert_ok(publish_version(version));

    int64_t cost = bytes_moved() - before;

    assert_int_equal(version_at(path), version);
    return cost;
}

static int set_up(void **state)
{
    struct mr_store store;

    (void)state;
    (void)snprintf(folder, sizeof folder, "%s/publish.XXXXXX",
                   getenv("TMPDIR") != NULL ? getenv("TMPDIR") : "/tmp");
    assert_non_null(mkdtemp(folder));
    (void)snprintf(path, sizeof path, "%s/cache.db", folder);
    assert_ok(mr_publisher_open(&publisher, path, &error) &&
              mr_draft_begin(&publisher, false, &error));
    mr_store_create(&store, publisher.draft_path, NULL);
    mr_store_set_policy(&store, &(struct mr_policy){0});
    for (int i = 1; i <= USERS; i++)
        put_user(&store, i, "0");
    assert_ok(finish(&store));
    assert_true(publisher.published.st_size > 3 * FEW_PAGES);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    mr_publisher_close(&publisher);
    return unlink(path) | rmdir(folder);
}

TEST(a_change_costs_its_own_pages)
{
    for (int version = 1; version <= 5; version++) {
        assert_in_range(cost_of_version(version), 1, FEW_PAGES);
        assert_true(mr_confirm(&publisher, time(NULL) - version));
    }
}

TEST(both_files_get_every_change_as_they_grow)
{
    char large[3 * MR_PAGE_SIZE] = "";
    struct mr_store store;
    struct mr_cache cache;

    memset(large, '7', sizeof large - 1);
    for (int round = 1; round <= 4; round++) {
        mr_store_open(&store, publisher.draft_path);
        put_user(&store, USERS + round, large);
        /* Pages that are added and freed again are never written by SQLite. */
        put_user(&store, 2, large);
        put_user(&store, 2, "0");
        assert_ok(finish(&store) && mr_cache_open(&cache, path, 60, &error));
        assert_int_equal(version_in(&cache), 0);
        for (int earlier = 1; earlier <= round; earlier++)
            assert_string_equal(mr_query_description(&cache, USERS + earlier), large);
        mr_cache_close(&cache);
    }
}

TEST(a_draft_that_is_begun_again_forgets_its_changes)
{
    struct mr_store store;
    struct mr_cache cache;

    mr_store_open(&store, publisher.draft_path);
    put_user(&store, 1500, "9");
    assert_ok(mr_store_finish(&store, &error));
    mr_store_close(&store);
    assert_ok(mr_draft_begin(&publisher, true, &error));
    assert_in_range(cost_of_version(1), 1, FEW_PAGES);
    assert_ok(mr_cache_open(&cache, path, 60, &error));
    assert_int_equal(number_of(&cache, 1500), 0);
    mr_cache_close(&cache);
}

TEST(a_file_that_is_open_mapped_or_linked_never_changes)
{
    char link_path[PATH_MAX + 8];
    struct mr_cache opened;

    assert_ok(publish_version(1) && mr_cache_open(&opened, path, 60, &error));
    assert_ok(publish_version(2));
    (void)snprintf(link_path, sizeof link_path, "%s.backup", path);
    assert_int_equal(link(path, link_path), 0);
    assert_true(mr_confirm(&publisher, time(NULL)));
    assert_ok(publish_version(3));

    int fd = open(path, O_RDONLY | O_CLOEXEC);
    unsigned char *mapped = mmap(NULL, MR_PAGE_SIZE, PROT_READ, MAP_SHARED, fd, 0);
    unsigned char header[MR_PAGE_SIZE];
    struct statfs system;

    /* There a lease sees only descriptors. No reader of ours maps the file. */
    assert_int_equal(fstatfs(fd, &system), 0);
    if (system.f_type != OVERLAYFS_SUPER_MAGIC)
        close(fd);
    memcpy(header, mapped, sizeof header);
    assert_ok(publish_version(4));
    assert_in_range(cost_of_version(5), 1, FEW_PAGES);
    assert_int_equal(version_in(&opened), 1);
    assert_int_equal(version_at(link_path), 2);
    assert_memory_equal(mapped, header, sizeof header);
    munmap(mapped, MR_PAGE_SIZE);
    if (system.f_type == OVERLAYFS_SUPER_MAGIC)
        close(fd);
    mr_cache_close(&opened);
    unlink(link_path);
}

TEST(a_file_that_is_opened_again_through_proc_never_changes)
{
    unsigned char before[MR_PAGE_SIZE], after[MR_PAGE_SIZE];
    char through_proc[32];
    struct stat draft;
    int handle = open(path, O_PATH | O_CLOEXEC);

    assert_ok(publish_version(1));
    (void)snprintf(through_proc, sizeof through_proc, "/proc/self/fd/%d", handle);

    int fd = open(through_proc, O_RDONLY | O_CLOEXEC);

    assert_int_equal(pread(fd, before, sizeof before, 0), sizeof before);
    assert_true(cost_of_version(2) > FEW_PAGES);
    assert_in_range(cost_of_version(3), 1, FEW_PAGES);
    assert_int_equal(pread(fd, after, sizeof after, 0), sizeof after);
    assert_memory_equal(before, after, sizeof before);
    /* It cannot be done twice. */
    assert_int_equal(stat(publisher.draft_path, &draft), 0);
    assert_int_equal(draft.st_mode & ALLPERMS, 0600);
    close(fd);
    close(handle);
}

TEST(a_kept_connection_is_not_used_when_its_inode_comes_back)
{
    struct stat first;

    assert_ok(publish_version(1));
    first = publisher.published;
    while (time(NULL) <= first.st_ctime)
        usleep(50000);
    assert_int_equal(version_at(path), 1);
    assert_ok(publish_version(2) && publish_version(3));
    assert_int_equal(publisher.published.st_ino, first.st_ino);
    assert_int_equal(publisher.published.st_size, first.st_size);
    assert_int_equal(version_at(path), 3);
}

static void damage(const char *file)
{
    int fd = open(file, O_WRONLY | O_CLOEXEC);

    /* The unused middle of the root page of `node`. */
    assert_int_equal(pwrite(fd, "x", 1, 2 * MR_PAGE_SIZE + 1000), 1);
    close(fd);
}

TEST(damage_is_neither_sealed_nor_brought_back)
{
    assert_ok(publish_version(1));
    damage(path);
    assert_int_equal(version_at(path), -1);
    for (int version = 2; version <= 3; version++)
        cost_of_version(version);
    damage(publisher.draft_path);
    assert_false(publish_version(4));
    assert_int_equal(version_at(path), 3);
}

static void publish_for_ever(int version)
{
    bool ok = mr_publisher_open(&publisher, path, &error) && mr_adopt_cache(&publisher) &&
              mr_draft_begin(&publisher, true, &error);

    while (ok)
        ok = publish_version(++version);
    (void)fprintf(stderr, "%s\n", error.text);
    _exit(1);
}

/* Opening the draft without rest breaks leases, and that must not end the publisher. */
TEST(readers_see_whole_files_while_the_publisher_runs_and_is_killed)
{
    int version = 0;

    mr_publisher_close(&publisher);
    for (int round = 0; round < 20; round++) {
        int goal = version + 4;
        int status;
        pid_t child = fork();

        if (child == 0)
            publish_for_ever(version);
        while (version < goal && waitpid(child, &status, WNOHANG) == 0) {
            for (int i = 0; i < 50 * (round % 2); i++)
                close(open(publisher.draft_path, O_RDONLY | O_NONBLOCK | O_CLOEXEC));

            int seen = version_at(path);

            if (seen < version) {
                kill(child, SIGKILL);
                fail_msg("version %d after %d: %s", seen, version, error.text);
            }
            version = seen;
            usleep(300);
        }
        assert_true(version >= goal);
        usleep(100 * (useconds_t)round);
        kill(child, SIGKILL);
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        assert_true(version_at(path) >= version);
        version = version_at(path);
    }
    assert_ok(mr_publisher_open(&publisher, path, &error));
}

static bool is_overfull_after(struct mr_store *store)
{
    struct mr_cache cache;

    assert_ok(finish(store) && mr_cache_open(&cache, path, 60, &error));

    bool overfull =
        mr_cache_row(&cache, mr_cache_query(&cache, "SELECT 1 FROM node WHERE overfull"));

    mr_cache_close(&cache);
    mr_store_open(store, publisher.draft_path);
    return overfull;
}

TEST(holders_are_counted_again_whenever_the_count_can_change)
{
    const char *members[] = {"uid=u1,dc=example", "uid=u2,dc=example"};
    struct mr_record office = {.facts = mr_plain_facts(MR_ROLE), .key = "cn=office", .uid = -1};
    struct mr_store store;

    office.facts.dn = office.key;
    office.facts.max_holders = 1;
    office.members = (struct mr_strings){members, 1};
    mr_store_open(&store, publisher.draft_path);
    mr_store_put(&store, &office);
    assert_false(is_overfull_after(&store));
    office.members.count = 2;
    mr_store_put(&store, &office);
    assert_true(is_overfull_after(&store));
    office.description = "changed";
    mr_store_put(&store, &office);
    assert_true(is_overfull_after(&store));
    mr_store_remove(&store, members[1]);
    assert_false(is_overfull_after(&store));
    put_user(&store, 2, "0");
    assert_true(is_overfull_after(&store));
    office.members.count = 1;
    mr_store_put(&store, &office);
    assert_false(is_overfull_after(&store));
    mr_store_put(&store, &office);
    assert_int_equal(mr_store_changes(&store), 0);
    mr_store_close(&store);
}

static int edges_after(struct mr_store *store)
{
    assert_ok(mr_store_finish(store, &error));

    sqlite3_stmt *statement = mr_sql_query(&store->sql, "SELECT count(*) FROM edge", "");

    assert_true(mr_sql_row(&store->sql, statement));

    int count = sqlite3_column_int(statement, 0);

    mr_store_close(store);
    mr_store_open(store, publisher.draft_path);
    return count;
}

TEST(a_member_uid_edge_lasts_while_any_of_the_users_names_is_listed)
{
    const char *names[] = {"Wren", "oak"};
    const char *keys[] = {"1wren", "1oak", "2500"};
    struct mr_record user = {.facts = mr_plain_facts(MR_USER), .key = "uid=wren", .uid = -1};
    struct mr_record group = {.facts = mr_plain_facts(MR_TYPE), .key = "cn=devs", .uid = -1};
    /* Which of the keys the group has, and the edges that follow. */
    const struct {
        size_t first, count;
        int edges;
    } steps[] = {{0, 1, 1}, {0, 2, 1}, {1, 1, 1}, {0, 0, 0}, {1, 2, 2}, {2, 1, 1}, {0, 1, 1}};
    struct mr_store store;

    user.facts.dn = user.key;
    user.facts.name = names[0];
    user.names = (struct mr_strings){names, 2};
    user.join_keys = (struct mr_strings){keys, 3};
    group.facts.dn = group.key;
    mr_store_open(&store, publisher.draft_path);
    mr_store_put(&store, &user);
    assert_int_equal(edges_after(&store), 0);
    for (size_t i = 0; i < MR_COUNT(steps); i++) {
        group.join_keys = (struct mr_strings){keys + steps[i].first, steps[i].count};
        mr_store_put(&store, &group);
        assert_int_equal(edges_after(&store), steps[i].edges);
    }
    mr_store_close(&store);
}

#define WITH_CACHE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_CACHE(a_change_costs_its_own_pages),
        WITH_CACHE(both_files_get_every_change_as_they_grow),
        WITH_CACHE(a_draft_that_is_begun_again_forgets_its_changes),
        WITH_CACHE(a_file_that_is_open_mapped_or_linked_never_changes),
        WITH_CACHE(a_file_that_is_opened_again_through_proc_never_changes),
        WITH_CACHE(a_kept_connection_is_not_used_when_its_inode_comes_back),
        WITH_CACHE(damage_is_neither_sealed_nor_brought_back),
        WITH_CACHE(readers_see_whole_files_while_the_publisher_runs_and_is_killed),
        WITH_CACHE(holders_are_counted_again_whenever_the_count_can_change),
        WITH_CACHE(a_member_uid_edge_lasts_while_any_of_the_users_names_is_listed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
