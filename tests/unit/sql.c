/* The arguments of the writer's statements. */
#include "store/sql.h"

#include "tests/lib/unit.h"

static void open_table(struct mr_sql *sql)
{
    mr_sql_open(sql, ":memory:");
    mr_sql_exec(sql, "CREATE TABLE t(a,b,c,d,e)");
    assert_false(sql->failed);
}

TEST(four_arguments_all_arrive)
{
    struct mr_sql sql;

    open_table(&sql);

    sqlite3_stmt *statement = mr_sql_query(&sql, "SELECT ?||?||?||?", "tttt", "a", "b", "c", "d");

    assert_true(mr_sql_row(&sql, statement));
    assert_string_equal(mr_sql_text(&sql, statement, 0), "abcd");
    mr_sql_close(&sql);
}

TEST(a_fifth_argument_fails_a_query_and_an_insert)
{
    struct mr_sql sql;

    open_table(&sql);
    assert_null(mr_sql_query(&sql, "SELECT ?,?,?,?,?", "ttttt", "a", "b", "c", "d", "e"));
    assert_true(sql.failed);
    mr_sql_close(&sql);
    open_table(&sql);
    mr_sql_insert(&sql, "INSERT INTO t VALUES(?,?,?,?,?)", "ttttt", "a", "b", "c", "d", "e");
    assert_contains(sql.error.text, "over 4 arguments");
    assert_int_equal(sqlite3_total_changes(sql.db), 0);
    mr_sql_close(&sql);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_arguments_all_arrive),
        cmocka_unit_test(a_fifth_argument_fails_a_query_and_an_insert),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
