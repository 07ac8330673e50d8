#include "lib/cache/legacy.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/policy/hours.h"

static const char *after(const char *prefix, const char *text)
{
    return text != NULL && strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix)
                                                                      : NULL;
}

const char *mr_legacy_decode(struct mr_facts *facts, bool has_scopes)
{
    const char *hours = after(MR_LEGACY_HOURS, facts->off);
    const char *lines = NULL;

    if (mr_are_hours(hours)) {
        facts->hours = facts->hours != NULL ? facts->hours : hours;
        facts->off = NULL;
    }
    if (facts->kind == MR_USER)
        return NULL;
    if (facts->scoped && !has_scopes) {
        const char *why = facts->not_before_mark != NULL ? facts->not_before_mark : "";

        facts->only_bans = facts->only_bans != NULL ? facts->only_bans : why;
        facts->not_before_mark = NULL;
        facts->scoped = false;
    }
    if (facts->kind != MR_COMPANY) {
        lines = facts->domains;
        facts->domains = NULL;
    }
    return lines;
}

bool mr_legacy_next_end(const char **lines, struct mr_legacy_end *end)
{
    size_t length;
    const char *line = mr_next_line(lines, &length);
    const char *digits = after(MR_LEGACY_END, line);
    const char *space = digits ? memchr(digits, ' ', (size_t)(line + length - digits)) : NULL;

    *end = (struct mr_legacy_end){.dn = ""};
    if (space != NULL && mr_parse_integer(digits, (size_t)(space - digits), &end->time)) {
        end->dn = space + 1;
        end->length = (size_t)(line + length - end->dn);
    }
    return line != NULL;
}
