/* memberroles ssh-keys: for sshd's AuthorizedKeysCommand. */
#include <string.h>
#include <syslog.h>

#include "cli/commands/answer.h"
#include "cli/commands/commands.h"
#include "lib/cache/queries.h"
#include "lib/log_line.h"
#include "lib/unix/host_files.h"
#include "output/print.h"

struct owner {
    int64_t uid; /* 0 for none */
    struct mr_text keys;
};

static void read_owner(struct mr_cache *cache, const struct mr_answer *answer, void *context)
{
    struct owner *owner = context;

    if (answer->user.node == NULL)
        return;

    const char *keys = mr_query_ssh_keys(cache, answer->user.node->id);

    owner->uid = mr_query_uid(cache, answer->user.node->id);
    mr_text_add(&owner->keys, keys != NULL ? keys : "");
    if (owner->keys.failed)
        mr_cache_out_of_memory(cache);
}

/* sshd lets these keys into whichever account has the name, so an entry named root must not supply
 * any. A local account is the same person only if it has the directory's uid too. */
static int check_account(const char *name, int64_t uid, struct mr_error *why)
{
    struct mr_local_file passwd = {0};
    int status = MR_EXIT_YES;

    if (!mr_local_load(&passwd, MR_PASSWD, why)) {
        status = MR_EXIT_ERROR;
    } else if (mr_local_by_name(&passwd, name) != NULL &&
               (uid <= 0 || mr_local_clash(&passwd, name, uid) != NULL)) {
        mr_error_set(why,
                     "no keys: %s is an account in " MR_PASSWD
                     ", and the directory does not give that user the same uid",
                     name);
        status = MR_EXIT_NO;
    }
    mr_local_free(&passwd);
    return status;
}

/* Sets why, if a user whom the rule admits gets no keys all the same. */
static int judge(const struct mr_answer *answer, const struct owner *owner, struct mr_error *why)
{
    if (answer->verdict.outcome != MR_ADMITTED) {
        mr_print_reason(stderr, mr_answer_reason(answer));
        return mr_exit_status_of(answer->verdict.outcome);
    }
    /* A rule that admits the public admits an inactive user too, but not as that user. */
    if (answer->rights.status != MR_ACTIVE) {
        mr_error_set(why, "no keys: %s is not an active user", answer->user.text);
        return MR_EXIT_NO;
    }
    return check_account(answer->user.text, owner->uid, why);
}

/* sshd drops our standard error, and without a key it never asks PAM. So this line is the only
 * place where the log says why such a login failed. */
static void log_no_keys(struct mr_question question, struct mr_answer *answer, const char *why)
{
    struct mr_text line = {0};

    if (answer->verdict.outcome == MR_ADMITTED) {
        answer->verdict.outcome = MR_DENIED;
        mr_text_clear(&answer->reason);
        mr_text_add(&answer->reason,
                    why[0] != '\0' ? why : "no keys: the directory has none for this user");
    }
    question.service = "sshd";
    mr_log_line(&line, &question, answer, "", "");
    syslog(LOG_AUTHPRIV | LOG_NOTICE, "memberroles(ssh-keys): %s", mr_text_string(&line));
    mr_text_free(&line);
}

int mr_command_ssh_keys(const struct mr_invocation *arguments)
{
    struct mr_question question = mr_question_of(arguments);
    struct mr_answer answer;
    struct owner owner = {0};
    struct mr_error why = {0};

    /* Without "--", a name such as --cache=FILE is read as an option, and a word moves up. */
    if (strchr(question.user, '=') != NULL)
        return mr_complain("\"%s\" is a word of a rule, not a user; in sshd_config, write "
                           "ssh-keys -- %%u WORDS",
                           question.user);
    question.read_more = read_owner;
    question.context = &owner;
    mr_ask(&question, &answer);

    int status = judge(&answer, &owner, &why);

    if (why.text[0] != '\0')
        mr_complain("%s", why.text);
    if (status != MR_EXIT_YES || answer.verdict.outcome != MR_ADMITTED)
        mr_text_clear(&owner.keys);
    if (owner.keys.length == 0 && answer.verdict.outcome != MR_EXEMPT)
        log_no_keys(question, &answer, why.text);
    if (arguments->json)
        mr_print_json(mr_json_lines(mr_text_string(&owner.keys)));
    else if (owner.keys.length > 0)
        puts(owner.keys.bytes);
    mr_text_free(&owner.keys);
    mr_answer_free(&answer);
    return status;
}
