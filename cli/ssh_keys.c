/* memberroles ssh-keys: for sshd's AuthorizedKeysCommand. */
#include "cli/commands.h"
#include "cli/output.h"
#include "lib/cache.h"

static void read_keys(struct mr_cache *cache, const struct mr_answer *answer, void *context)
{
    if (answer->user.node == NULL)
        return;

    sqlite3_stmt *statement =
        mr_cache_query_id(cache, "SELECT ssh_keys FROM node WHERE id=?1", answer->user.node->id);
    const char *keys = mr_cache_row(cache, statement) ? mr_cache_text(cache, statement, 0) : NULL;

    if (keys != NULL)
        mr_text_add(context, keys);
}

int mr_command_ssh_keys(const struct mr_arguments *arguments)
{
    struct mr_question question = mr_question_of(arguments);
    struct mr_answer answer;
    struct mr_text keys = {0};

    question.read_more = read_keys;
    question.context = &keys;
    mr_ask(&question, &answer);

    int status = mr_exit_status_of(answer.verdict.outcome);

    if (answer.verdict.outcome != MR_ADMITTED) {
        mr_text_clear(&keys);
        mr_print_reason(stderr, mr_answer_reason(&answer));
    }
    if (arguments->json)
        mr_print_json(mr_json_lines(mr_text_string(&keys)));
    else if (keys.length > 0)
        puts(keys.bytes);
    mr_text_free(&keys);
    mr_answer_free(&answer);
    return status;
}
