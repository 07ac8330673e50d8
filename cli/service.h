/* --service: the stack that a command is asked about. */
#ifndef MR_CLI_SERVICE_H
#define MR_CLI_SERVICE_H

#include "cli/commands.h"
#include "cli/pam_stack.h"
#include "lib/text.h"

struct mr_service {
    struct mr_pam_stack stack;
    /* From over=, for su: lines with ruser judge the user over this one, and the others judge
     * this one. NULL if none is named. */
    const char *target;
};

/* The words are those that came with --service. False unless the stack has a line of ours. Either
 * way, call mr_pam_stack_free. */
bool mr_service_load(struct mr_service *service, const struct mr_arguments *arguments,
                     const char *const *words, size_t count, struct mr_error *error);

/* Whether some line of ours says ruser. */
bool mr_stack_has_ruser(const struct mr_pam_stack *stack);
/* "required role=board [company=A B]", escaped. */
void mr_describe_line(struct mr_text *out, const struct mr_pam_line *line);
/* A line for each thing that a reader of the answer must know: that other modules are not asked,
 * and the stack's findings. Each starts with a newline. */
void mr_describe_limits(struct mr_text *out, const struct mr_pam_stack *stack);

#endif
