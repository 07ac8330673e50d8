/* What the public header promises without a cache. */
#include "tests/lib/unit.h"

#include "include/memberroles.h"

static memberroles_verdict verdict_of(const char *user, const char *word)
{
    memberroles *roles = memberroles_open("/nonexistent/cache.db");
    memberroles_answer *answer = memberroles_ask(roles, user, (const char *[]){word, NULL});

    memberroles_close(roles);

    memberroles_verdict verdict = memberroles_answer_verdict(answer);

    assert_contains(memberroles_answer_reason(answer), "error: ");
    assert_null(memberroles_answer_held(answer, MEMBERROLES_LEVEL, 0));
    memberroles_answer_free(answer);
    return verdict;
}

TEST(null_handles_and_answers_refuse)
{
    assert_null(memberroles_ask(NULL, "bob", NULL));
    assert_int_equal(memberroles_answer_verdict(NULL), MEMBERROLES_FAILED);
    assert_non_null(memberroles_answer_reason(NULL));
    assert_null(memberroles_answer_held(NULL, MEMBERROLES_ROLE, 0));
    memberroles_answer_free(NULL);
    memberroles_close(NULL);
}

TEST(words_that_steer_a_stack_are_errors)
{
    static const char *const words[] = {
        "minimum_uid=1000",       "ruser", "dry_run", "role=%s", "ignore_unknown_user",
        "ignore_authinfo_unavail"};

    assert_int_equal(verdict_of(NULL, "role=a"), MEMBERROLES_UNAVAILABLE);
    for (size_t i = 0; i < MR_COUNT(words); i++)
        assert_int_equal(verdict_of("root", words[i]), MEMBERROLES_BAD_RULE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(null_handles_and_answers_refuse),
        cmocka_unit_test(words_that_steer_a_stack_are_errors),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
