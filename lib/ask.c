#include "lib/ask.h"

#include <inttypes.h>
#include <pthread.h>
#include <time.h>

#include "lib/base/times.h"
#include "lib/cache/load.h"
#include "lib/cache/vfs.h"
#include "lib/policy/explain.h"
#include "lib/rule_options.h"
#include "lib/unix/host_files.h"

static bool is_exempt(struct mr_answer *answer)
{
    int64_t uid;

    if (!mr_options_exempt(&answer->rule.options, NULL, answer->user.text, &uid))
        return false;
    mr_text_format(&answer->reason,
                   "not judged: %s is a local account with uid %" PRId64 ", below minimum_uid",
                   answer->user.text, uid);
    return true;
}

/* Asked last, so that it can never excuse someone whom the directory is seen to have. */
static bool is_exempt_as_dynamic(struct mr_answer *answer, enum mr_outcome outcome)
{
    int64_t uid;

    if ((outcome != MR_UNKNOWN_USER && outcome != MR_UNAVAILABLE && outcome != MR_BAD_RULE) ||
        !mr_options_exempt_dynamic(&answer->rule.options, answer->user.text, &uid))
        return false;
    answer->judged = false;
    mr_text_format(&answer->reason,
                   "not judged: %s is a dynamic user of systemd with uid %" PRId64
                   ", below minimum_uid",
                   answer->user.text, uid);
    return true;
}

static bool has_no_stack_words(const struct mr_options *options, struct mr_error *error)
{
    if (options->minimum_uid > 0 || options->ruser || options->caller || options->dry_run ||
        options->ignore_unknown_user || options->ignore_authinfo_unavail)
        return mr_fail(error,
                       "minimum_uid, ruser, caller, dry_run and ignore_... are for PAM files only");
    return true;
}

static bool set_target(const struct mr_question *question, struct mr_rule *rule,
                       struct mr_error *error)
{
    return (question->over == NULL || mr_rule_set_over(rule, question->over, error)) &&
           mr_options_set_target(rule, question->ruser != NULL ? question->user : NULL, error);
}

static bool read_facts(const struct mr_question *question, struct mr_answer *answer,
                       struct mr_error *error)
{
    struct mr_rule *rule = &answer->rule;
    struct mr_graph *graph = &answer->graph;
    const char *path = question->cache != NULL       ? question->cache
                       : rule->options.cache != NULL ? rule->options.cache
                                                     : question->default_cache;
    bool everything = question->everything || rule->options.export;
    struct mr_cache cache;

    mr_vfs_enter();

    bool ok = mr_cache_open(&cache, path, MR_NEVER, error) &&
              mr_options_accept_age(&rule->options, &cache, error) &&
              mr_load_basics(&cache, graph, everything) &&
              (answer->user.text == NULL || mr_load_name(&cache, graph, &answer->user)) &&
              mr_options_load_rule(&cache, graph, rule) &&
              (everything || mr_load_granted(&cache, graph, rule, &graph->granted_to_levels));

    if (ok && question->read_more != NULL) {
        question->read_more(&cache, answer, question->context);
        ok = !cache.failed;
    }
    mr_cache_close(&cache);
    mr_vfs_leave();
    return ok;
}

static enum mr_outcome decide(const struct mr_question *question, struct mr_answer *answer,
                              struct mr_error *error)
{
    struct mr_rule *rule = &answer->rule;
    struct mr_occasion occasion = {.now = question->at != NULL ? *question->at : time(NULL)};
    bool parsed =
        mr_rule_parse(rule, question->word_count, question->words, question->service, error);

    answer->user.kinds = MR_KIND(MR_USER);
    answer->user.text = mr_options_judge_caller(&rule->options) && question->ruser != NULL
                            ? question->ruser
                            : question->user;
    if (question->outside_pam && !has_no_stack_words(&rule->options, error))
        return MR_BAD_RULE;
    /* First, so that no mistake in the rule or the cache can lock root out. */
    if (is_exempt(answer))
        return MR_EXEMPT;
    if (!parsed || !set_target(question, rule, error))
        return MR_BAD_RULE;
    if (!read_facts(question, answer, error))
        return MR_UNAVAILABLE;
    if ((answer->graph.names_hosts || question->host != NULL) &&
        !mr_local_host(&occasion, question->host, error))
        return MR_FAILED;
    if (!mr_rights_init(&answer->rights, &answer->graph, &occasion)) {
        mr_fail_memory(error);
        return MR_FAILED;
    }
    if (!mr_evaluate_begin(&answer->rights, rule, error))
        return MR_BAD_RULE;
    answer->verdict = mr_evaluate(&answer->rights, rule, &answer->user);
    answer->judged = true;
    return answer->verdict.outcome;
}

void mr_ask(const struct mr_question *question, struct mr_answer *answer)
{
    struct mr_error error = {0};
    int cancel_state;

    /* A thread that was cancelled halfway would block every later fork. */
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    *answer = (struct mr_answer){0};

    enum mr_outcome outcome = decide(question, answer, &error);

    if (is_exempt_as_dynamic(answer, outcome))
        outcome = MR_EXEMPT;
    if (answer->judged)
        mr_explain(&answer->reason, &answer->rights, &answer->rule, &answer->user,
                   &answer->verdict);
    else if (outcome != MR_EXEMPT)
        mr_text_format(&answer->reason, "error: %s", error.text);
    answer->verdict.outcome = error.exhausted && outcome != MR_EXEMPT ? MR_FAILED : outcome;
    pthread_setcancelstate(cancel_state, NULL);
}

const char *mr_answer_reason(const struct mr_answer *answer)
{
    return answer->reason.failed ? "out of memory for the reason" : mr_text_string(&answer->reason);
}

bool mr_answer_is_ignored(const struct mr_answer *answer)
{
    return mr_options_ignore(&answer->rule.options, &answer->verdict, answer->user.text);
}

void mr_answer_free(struct mr_answer *answer)
{
    mr_rights_free(&answer->rights);
    mr_graph_free(&answer->graph);
    mr_rule_free(&answer->rule);
    mr_text_free(&answer->reason);
}
