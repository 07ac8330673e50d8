/* An access rule: the words of one rule, or the stack of a service. */
#ifndef MR_CLI_AUDIT_ACCESS_RULE_H
#define MR_CLI_AUDIT_ACCESS_RULE_H

#include "cli/audit/setting.h"
#include "cli/pam/stack.h"
#include "lib/base/text.h"

struct mr_access_rule {
    const char *const *words;
    size_t count;
    struct mr_options options; /* those of the words */
    struct mr_pam_stack stack; /* it has no service where there are words */
    /* From over=, for su: lines with ruser judge the user over this one, and the others judge
     * this one. NULL if none is named. */
    const char *target;
    bool is_bypassed; /* the service's program lets some users skip the stack */
};

/* From --service or else the words. False if a word is bad, or the service has no line of ours.
 * Either way, call mr_access_rule_free. */
bool mr_access_rule_load(struct mr_access_rule *access, const struct mr_setting *setting,
                         const char *const *words, size_t count, struct mr_error *error);
void mr_access_rule_free(struct mr_access_rule *access);

/* Sets *path, which starts as NULL, to the cache that is to judge. False if the rule's lines
 * disagree with each other, or with a rule that set *path before. */
bool mr_access_rule_cache(const struct mr_access_rule *access, const struct mr_setting *setting,
                          const char **path, struct mr_error *error);
/* The strictest of its lines. */
int64_t mr_access_rule_max_age(const struct mr_access_rule *access);
/* Whether some line of the stack says ruser. */
bool mr_access_rule_has_ruser(const struct mr_access_rule *access);

/* "required role=board [company=A B]", escaped. */
void mr_describe_line(struct mr_text *out, const struct mr_pam_line *line);
/* A line for each oddity of the stack: a fall back to `other`, and its findings. Each starts with
 * a newline. */
void mr_describe_oddities(struct mr_text *out, const struct mr_pam_stack *stack);

#define MR_ONLY_OUR_LINES "only the lines of " MR_PAM_MODULE " are judged; other modules may refuse"

#endif
