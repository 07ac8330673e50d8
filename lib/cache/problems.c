#include "lib/cache/problems.h"

#include <string.h>

#include "lib/base/bounds.h"
#include "lib/cache/format.h"
#include "lib/cache/load.h"
#include "lib/policy/rights.h"

_Static_assert(MR_SCOPE_KINDS == (MR_KIND(2) | MR_KIND(6)), "bad_scope lists these kinds");

_Static_assert(MR_KNOWN_NEEDS == 15, "the SQL spells this out");

/* What some node has. The bits below these are for the kinds. */
enum {
    FAULTS = MR_KIND(MR_KINDS),
    OVERFULL = FAULTS << 1,
    WARNINGS = FAULTS << 2,
    UNKNOWN_NEEDS = FAULTS << 3,
};

/* Each query gives a DN and a sentence. Numbers stand for enum mr_kind. */
static const struct check {
    const char *code;
    bool is_error;
    unsigned only_with; /* what must be there for it to find anything, or 0 */
    const char *sql;
} checks[] = {
    {"unreadable", true, FAULTS,
     "SELECT dn,fault||'; the entry is off until that is corrected' FROM node"
     " WHERE fault NOTNULL" MR_SCANS("node")},
    {"unreadable", true, UNKNOWN_NEEDS,
     "SELECT dn,'" MR_UNKNOWN_NEED "' FROM node WHERE needs&~15" MR_SCANS("node")},
    {"too_many_holders", true, OVERFULL,
     "SELECT dn,'mrMaxHolders is '||max_holders||', and it has more members than that, or one that"
     " is not a user; nobody holds it until that is corrected' FROM node"
     " WHERE overfull" MR_SCANS("node")},
    {"duplicate_name", true, 0,
     "SELECT dn,'another entry of its kind is named \"'||a.name||'\"; rename one' FROM"
     " (SELECT name FROM name GROUP BY name HAVING count(*)>1) AS shared"
     " CROSS JOIN name AS a ON a.name=shared.name CROSS JOIN node ON id=a.node"
     " WHERE a.kind<>3 AND EXISTS (SELECT 1 FROM name AS b WHERE b.name=a.name AND b.node<>a.node"
     " AND (b.kind=a.kind OR (b.kind IN (4,5) AND a.kind IN (4,5))))" MR_SCANS("name")},
    {"bad_scope", true, 0,
     "SELECT n.dn,'mrScope names '||t.dn||', which is no list or company, so no target is within"
     " it' FROM scope CROSS JOIN node AS n ON n.id=scope.node CROSS JOIN node AS t ON t.id=target"
     " WHERE t.kind NOT IN (2,6)" MR_SCANS("scope")},
    {"ignored_value", false, WARNINGS,
     "SELECT dn,warning FROM node WHERE warning NOTNULL" MR_SCANS("node")},
    {"dangling_member", false, MR_KIND(MR_ABSENT),
     "SELECT g.dn,'its member '||m.dn||' is no user or group that is mirrored' FROM node AS m"
     " CROSS JOIN edge ON member=+m.id CROSS JOIN node AS g ON g.id=grp WHERE m.kind=0" MR_SCANS(
         "m")},
    {"unapplied_mark", false, 0,
     "SELECT substr(key,11),value FROM meta WHERE key GLOB 'unapplied *'" MR_SCANS("meta")},
    {"referral", false, 0,
     "SELECT substr(key,10),'part of the directory is on another server, and referrals are not"
     " followed' FROM meta WHERE key GLOB 'referral *'" MR_SCANS("meta")},
};

#define ODDITIES(needs)                                                                      \
    "SELECT DISTINCT kind,fault NOTNULL,overfull,warning NOTNULL," needs "&~15<>0 FROM node" \
    " WHERE kind IS NOT 1 OR coalesce(fault,warning," needs ")NOTNULL" MR_SCANS("node")

/* One pass over the nodes tells which checks could find anything, and spares the others theirs. */
static unsigned what_is_there(struct mr_cache *cache)
{
    sqlite3_stmt *statement = mr_cache_query(cache, MR_WITH_NEEDS(cache, ODDITIES));
    unsigned there = MR_KIND(MR_USER);

    while (mr_cache_row(cache, statement)) {
        int64_t kind = sqlite3_column_int64(statement, 0);

        there |= kind >= 0 && kind < MR_KINDS ? MR_KIND(kind) : 0;
        for (int i = 0; i < 4; i++)
            there |= sqlite3_column_int(statement, i + 1) != 0 ? (unsigned)FAULTS << i : 0;
    }
    return there;
}

static void visit_rows(struct mr_cache *cache, sqlite3_stmt *statement, const struct check *check,
                       mr_problem_visitor *visit, void *context)
{
    while (mr_cache_row(cache, statement)) {
        struct mr_problem problem = {check->code, check->is_error,
                                     mr_cache_text(cache, statement, 0),
                                     mr_cache_text(cache, statement, 1)};

        if (problem.dn != NULL && problem.text != NULL)
            visit(&problem, context);
    }
}

/* The evaluator says which edges do not count; the query only finds them. */
static void visit_ignored_edges(struct mr_cache *cache, const struct mr_policy *policy,
                                unsigned there, mr_problem_visitor *visit, void *context)
{
    static const struct check check = {
        "ignored_edge", false, 0,
        "SELECT g.dn,'its member '||m.dn||' does not count: '||iif(m.kind=8,'an entitlement leads"
        " only to other entitlements','roles_only_through_types is set') FROM node AS m"
        " CROSS JOIN edge ON member=+m.id CROSS JOIN node AS g ON g.id=grp"
        " WHERE m.kind>0 AND (?1>>(m.kind-1)*7)&127 AND (?1>>(m.kind-1)*7+g.kind-2)&1" MR_SCANS(
            "m")};
    uint64_t pairs = 0; /* for each kind of member, a bit for each of the seven kinds of group */

    for (enum mr_kind from = MR_USER; from < MR_KINDS; from++)
        for (enum mr_kind to = MR_COMPANY; to < MR_KINDS; to++)
            if ((there & MR_KIND(from)) != 0 &&
                mr_obstacle_of_kinds(policy, from, to) != MR_NO_OBSTACLE)
                pairs |= UINT64_C(1) << ((from - MR_USER) * 7 + to - MR_COMPANY);
    if (pairs != 0)
        visit_rows(cache, mr_cache_query_id(cache, check.sql, (int64_t)pairs), &check, visit,
                   context);
}

bool mr_directory_problems(struct mr_cache *cache, mr_problem_visitor *visit, void *context)
{
    struct mr_graph graph = {0};

    mr_cache_row(cache, mr_cache_query(cache, "PRAGMA temp_store=MEMORY"));

    unsigned there = what_is_there(cache);

    for (size_t i = 0; i < MR_COUNT(checks); i++)
        if ((checks[i].only_with & ~there) == 0)
            visit_rows(cache, mr_cache_query(cache, checks[i].sql), &checks[i], visit, context);
    if (mr_load_basics(cache, &graph, false))
        visit_ignored_edges(cache, &graph.policy, there, visit, context);
    mr_graph_free(&graph);
    return !cache->failed;
}

bool mr_count_kinds(struct mr_cache *cache, int64_t counts[MR_KINDS])
{
    sqlite3_stmt *statement = mr_cache_query(
        cache, "SELECT kind FROM node WHERE coalesce(dn_key,'')NOT GLOB '!*'" MR_SCANS("node"));

    memset(counts, 0, MR_KINDS * sizeof counts[0]);
    while (mr_cache_row(cache, statement)) {
        int64_t kind = sqlite3_column_int64(statement, 0);

        if (kind >= 0 && kind < MR_KINDS)
            counts[kind]++;
    }
    return !cache->failed;
}
