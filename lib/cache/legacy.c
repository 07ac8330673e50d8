#include "lib/cache/legacy.h"

#include <string.h>

#include "lib/base/dn.h"
#include "lib/base/text.h"
#include "lib/base/times.h"
#include "lib/policy/hours.h"
#include "lib/policy/member_ends.h"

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

/* A group's members by their keys, and by their DNs as spelt, in lower case. Values are ids. */
struct members {
    struct mr_map by_key, by_spelling;
};

static void read_members(struct mr_cache *cache, int64_t group, struct members *members)
{
    sqlite3_stmt *statement = mr_cache_query_id(
        cache,
        "SELECT id,coalesce(dn_key,lower(dn)),lower(dn) FROM edge CROSS JOIN node ON id=member"
        " WHERE grp=?1",
        group);

    while (mr_cache_row(cache, statement)) {
        for (int i = 1; i <= 2; i++) {
            const char *text = mr_cache_text(cache, statement, i);
            struct mr_map_entry *entry =
                mr_map_add(i == 1 ? &members->by_key : &members->by_spelling, text ? text : "",
                           text ? strlen(text) : 0);

            if (entry == NULL)
                mr_cache_out_of_memory(cache);
            else
                entry->value = sqlite3_column_int64(statement, 0);
        }
    }
}

/* Returns whether there is such a member. The entry may be NULL. */
static bool end_member(struct mr_graph *graph, struct mr_node *group,
                       const struct mr_map_entry *member, int64_t end)
{
    return member != NULL && mr_add_member_end(graph, group, member->value, end);
}

/* Ends the member who has the line's key, and the one whose DN is spelt as the line's. */
static bool end_named(struct mr_graph *graph, struct mr_node *group, const struct members *members,
                      struct mr_legacy_end end)
{
    char *dn = mr_arena_copy(&graph->arena, end.dn, end.length);

    for (size_t i = 0; dn != NULL && i < end.length; i++)
        dn[i] = mr_ascii_lower(dn[i]);
    if (dn == NULL)
        return false;

    const struct mr_map_entry *spelt = mr_map_find(&members->by_spelling, dn, end.length);
    const char *number = strstr(dn, "#'"); /* uniqueMember may have one after the DN */

    if (spelt == NULL && number != NULL)
        spelt = mr_map_find(&members->by_spelling, dn, end.length = (size_t)(number - dn));

    const char *key = mr_dn_key(&graph->arena, dn, end.length, mr_fold_with_libc);
    bool by_key =
        key != NULL &&
        end_member(graph, group, mr_map_find(&members->by_key, key, strlen(key)), end.time);

    return end_member(graph, group, spelt, end.time) || by_key;
}

/* A reader cannot make the key of every DN, as the daemon can. A time that is not known to be one
 * member's ends them all. */
void mr_legacy_load_ends(struct mr_cache *cache, struct mr_graph *graph, struct mr_node *group,
                         const char *lines)
{
    struct members members = {0};
    int64_t for_all = MR_NEVER;

    if (lines == NULL)
        return;
    read_members(cache, group->id, &members);
    for (struct mr_legacy_end end; mr_legacy_next_end(&lines, &end);)
        if (!end_named(graph, group, &members, end) && end.time < for_all)
            for_all = end.time;
    for (size_t i = 0; for_all != MR_NEVER && i < members.by_key.capacity; i++)
        end_member(graph, group, members.by_key.slots[i], for_all);
    if (graph->arena.failed)
        mr_cache_out_of_memory(cache);
    mr_map_free(&members.by_key);
    mr_map_free(&members.by_spelling);
}
