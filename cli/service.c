#include "cli/service.h"

#include <string.h>

#include "cli/pam_holes.h"

bool mr_stack_has_ruser(const struct mr_pam_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++)
        if (stack->steps[i].options.ruser)
            return true;
    return false;
}

static bool read_target(struct mr_service *service, const char *const *words, size_t count,
                        struct mr_error *error)
{
    struct mr_pam_stack *stack = &service->stack;
    struct mr_rule rule;

    if (count > 1 || (count == 1 && strncmp(words[0], "over=", 5) != 0))
        return mr_fail(error, "with --service the PAM file gives the words; only over= may follow");
    if (count == 0)
        return !mr_stack_has_ruser(stack) ||
               mr_fail(error, "%s judges one user acting as another; name the other with over=",
                       stack->service);
    if (!mr_stack_has_ruser(stack))
        return mr_fail(error, "over= has no effect, since no line for %s says ruser",
                       stack->service);

    bool ok = mr_rule_parse(&rule, count, words, stack->service, error) &&
              ((service->target = mr_arena_string(&stack->arena, rule.target.text)) != NULL ||
               mr_fail_memory(error));

    mr_rule_free(&rule);
    return ok;
}

bool mr_service_load(struct mr_service *service, const struct mr_arguments *arguments,
                     const char *const *words, size_t count, struct mr_error *error)
{
    struct mr_pam_stack *stack = &service->stack;

    service->target = NULL;
    if (!mr_pam_stack_load(stack, arguments->pam_dir, arguments->service, error))
        return false;
    if (stack->ours == 0 && stack->findings.count > 0)
        return mr_fail(error, "libpam finds no account line of " MR_PAM_MODULE " for %s; %s: %s",
                       stack->service, stack->findings.items[0].where,
                       stack->findings.items[0].text);
    if (stack->ours == 0)
        return mr_fail(error, MR_PAM_MODULE " does not guard %s: it is on no account line of %s",
                       stack->service, stack->path);
    return read_target(service, words, count, error) && mr_pam_find_holes(stack, error);
}

static void add_word(struct mr_text *out, const char *word)
{
    mr_text_format(out, word[0] == '\0' || strpbrk(word, " \t") != NULL ? "[%s]" : "%s", word);
}

void mr_describe_line(struct mr_text *out, const struct mr_pam_line *line)
{
    add_word(out, line->control);
    for (size_t i = 0; i < line->words.count; i++) {
        mr_text_add(out, " ");
        add_word(out, line->words.items[i]);
    }
}

void mr_describe_limits(struct mr_text *out, const struct mr_pam_stack *stack)
{
    mr_text_add(out, "\nonly the lines of " MR_PAM_MODULE " are judged; other modules may refuse");
    if (stack->falls_back) {
        mr_text_add(out, "\n");
        mr_text_format(out, "%s has no account line of its own, so %s applies", stack->service,
                       stack->path);
    }
    for (size_t i = 0; i < stack->findings.count; i++) {
        mr_text_add(out, "\n");
        mr_text_format(out, "%s: %s", stack->findings.items[i].where,
                       stack->findings.items[i].text);
    }
}
