#include "tests/simulation/judge.h"

#include <string.h>

#include "store/lookup.h"
#include "syncd/sync/pins.h"
#include "tests/simulation/excuses.h"
#include "tests/simulation/feeds.h"
#include "tests/simulation/justify.h"
#include "tests/simulation/reads.h"
#include "tests/simulation/tally.h"
#include "tests/simulation/verdicts.h"

/* In a heartbeat in which nothing happens. */
enum {
    MOST_BATCHES = 120,
    MOST_FULL_READS = 24,
};

static struct {
    uint64_t admitted;
    int64_t counts[MR_KINDS];
    int64_t refused_since[VERDICTS];
    int64_t busy_since[VERDICTS]; /* the reads that made the cache refuse began no earlier */
    uint64_t excused;             /* lasting refusals, so that each is counted once */
    int64_t excused_at[VERDICTS];
    unsigned last_excuse[SERVERS];
    int64_t checked_at, troubled_at;
    unsigned troubles;
    bool has_groups;
    int64_t read_at; /* when the last full read began */
    int early_reads;
    int64_t counted_at, batches, full_reads; /* the host's counts then */
} cache;

void begin_judging(void)
{
    memset(&cache, 0, sizeof cache);
    begin_history();
}

static bool has_same_rows(const struct server *server)
{
    struct mr_arena arena = {0};
    bool same = true;

    for (int dn = 0; dn < FIRST_FOLDER_DN; dn++) {
        int object = is_mirrored(dn) ? object_at(server->shown, dn) : -1;
        struct mr_record record = {.facts.kind = MR_ABSENT};

        if (object >= 0)
            record = record_of(&arena, object, &server->shown[object]);
        if (record.query_count > 0)
            record.matches = matches_of(&arena, server->shown, server->shown[object].values[TEAM]);
        for (int list = 0; list < world.objects && record.facts.kind == MR_USER; list++)
            if (is_group_dn(dn_of(&server->shown[list])) &&
                filter_finds(server->shown, server->shown[list].values[TEAM],
                             &server->shown[object]))
                mr_strings_add(&arena, &record.matches, dn_text(dn_of(&server->shown[list])));
        if (mr_store_digest(&host.published, dn_text(dn)) ==
            (object >= 0 ? mr_record_digest(&record) : 0))
            continue;
        tell("  the cache differs from s%d on %s", server->number, dn_text(dn));
        same = false;
    }
    mr_arena_free(&arena);
    return same;
}

static void tell_pins(void)
{
    struct mr_arena arena = {0};
    struct mr_pins pins = mr_pins_get(&host.published, &arena);

    for (const struct mr_pin *pin = pins.items; pin < pins.items + pins.count; pin++) {
        for (const struct mr_word *word = pin->words; word < pin->words + pin->count; word++) {
            const struct mr_server *teller = mr_server_by_id(&host.machine, word->teller);

            tell("  row %s is pinned by %s: content %03x%s%s", pin->dn,
                 teller != NULL ? teller->uri : "nobody", (unsigned)word->content & 0xFFF,
                 word->followed ? ", followed" : "", word->firm ? ", firm" : "");
        }
    }
    mr_arena_free(&arena);
}

static void tell_rows(void)
{
    sqlite3_stmt *rows =
        mr_cache_query(&host.cache->reader,
                       "SELECT printf('%s%s%s%s <- %s',coalesce(dn_key,dn),iif(kind=0,' "
                       "ABSENT',''),iif(off NOTNULL,' OFF',''),"
                       "iif(fault NOTNULL,' FAULT',''),(SELECT "
                       "group_concat(coalesce(m.dn_key,m.dn)||'/'||source,' ')"
                       " FROM edge JOIN node AS m ON m.id=member WHERE grp=n.id))FROM node AS n");

    while (mr_cache_row(&host.cache->reader, rows))
        tell("  row %s", mr_cache_text(&host.cache->reader, rows, 0));
    tell_pins();
}

void accuse(uint64_t verdicts, const char *promise)
{
    for (; verdicts != 0; verdicts &= verdicts - 1)
        tell("  wrongly judged: %s", verdict_text(first_of(verdicts)));
    EACH_SERVER(server)
    if (telling && server->listed && host.cache != NULL)
        has_same_rows(server);
    if (telling && host.cache != NULL)
        tell_rows();
    break_promise(promise);
}

/* Returns whether there was an excuse. */
static bool excuse(enum charge charge, int verdict, int64_t since, bool is_new)
{
    struct facts facts = {charge,
                          charge == SHUT_OUT ? history.followed : followed_server(),
                          since,
                          objects_behind(verdict, since),
                          groups_named_in(verdict),
                          .was_excused = charge == KEPT_OUT && (cache.excused & bit(verdict)) != 0,
                          .says_ok = charge == KEPT_OUT &&
                                     cache.troubled_at < now - POLL - 2 * event_bound()};
    unsigned found = excuses_for(&facts, ALL_EXCUSES);

    if (found != 0 && is_new)
        use_excuse(found);
    return found != 0;
}

static bool some_server(int verdict, bool admitted, int64_t since)
{
    EACH_SERVER(server)
    {
        const struct witness *witness = witness_of(server);

        if (witness->unlisted_since >= since &&
            (((witness->admitted & bit(verdict)) != 0) == admitted ||
             (admitted ? witness->refused_since : witness->admitted_since)[verdict] >= since))
            return true;
    }
    return false;
}

static void judge_grants(uint64_t granted)
{
    bool is_new = true;

    for (; granted != 0; granted &= granted - 1) {
        int verdict = first_of(granted);
        int64_t since = cache.busy_since[verdict];

        if (some_server(verdict, true, mr_later(since, mr_earlier(history.idle_at, now - POLL))))
            continue;
        if (!excuse(NEVER_ADMITTED, verdict, history.idle_at, is_new))
            accuse(bit(verdict), "nobody is admitted whom no state of a listed server admitted");
        is_new = false;
    }
}

/* Whether the objects have had one change at most since then, and no server a fault. */
static bool is_lone_change(uint64_t objects, int64_t since)
{
    int changes = 0;

    for (int i = 0; i < world.change_count; i++) {
        const struct change *change = &world.changes[i];
        bool recent = change->made_at >= since;

        EACH_SERVER(server)
        recent |= server->listed && witness_of(server)->got_at[i] >= since;
        changes += recent && (((objects | bit(CONTAINER)) & bit(change->object)) != 0);
    }
    return changes <= 1 && history.upset_at < since;
}

static void judge_revocations(uint64_t revoked)
{
    int64_t since = mr_earlier(history.idle_at, now - position_bound());
    bool is_new = true;

    for (; revoked != 0; revoked &= revoked - 1) {
        int verdict = first_of(revoked);

        cache.refused_since[verdict] = now;
        cache.busy_since[verdict] = history.idle_at;
        if (some_server(verdict, false, since) ||
            !is_lone_change(objects_behind(verdict, since), since))
            continue;
        if (!excuse(SHUT_OUT, verdict, since, is_new))
            accuse(bit(verdict), "an ordinary edit shuts nobody out, even briefly");
        is_new = false;
    }
}

/* Whether another server that binds the cache has every change behind this one's due words. Of two
 * that are level, the one that is judged is the followed one, or else the first. */
static bool is_covered(const struct server *server)
{
    EACH_SERVER(other)
    {
        bool covers = other != server && other->listed && witness_of(other)->binds;
        bool ahead = other == history.followed || (server != history.followed && other < server);

        for (int object = 0; object < world.objects && covers; object++) {
            covers = !has_more(due_word(server, object), due_word(other, object), object);
            ahead |= has_more(due_word(other, object), due_word(server, object), object);
        }
        if (covers && ahead)
            return true;
    }
    return false;
}

static void judge_admissions(void)
{
    history.changed = false;
    EACH_SERVER(server)
    {
        unsigned needed = cache.last_excuse[server->number];
        uint64_t wrong = witness_of(server)->binds && !is_covered(server)
                             ? unjustified(server, cache.admitted, &needed)
                             : 0;

        if (wrong != 0 &&
            (needed = excuses_for(&(struct facts){UNBOUND, server, .since = now - position_bound()},
                                  ALL_EXCUSES)) != 0) {
            witness_of(server)->binds = false;
        } else if (wrong != 0) {
            tell("  against the words of s%d:", server->number);
            accuse(wrong, "a revocation lands within its bound, and is not undone");
        }
        if (needed != 0 && needed != cache.last_excuse[server->number])
            use_excuse(needed);
        cache.last_excuse[server->number] = needed;
    }
}

static void judge_counts(void)
{
    const struct server *followed = followed_server();
    bool had_groups = cache.has_groups;

    cache.has_groups = false;
    for (enum mr_kind kind = MR_COMPANY; kind < MR_KINDS; kind++)
        cache.has_groups |= cache.counts[kind] > 0;
    if (world.crowded && had_groups && !cache.has_groups && followed != NULL &&
        followed->rights != SEES_ALL)
        break_promise("a loss of read rights does not empty the cache");
}

static void tell_verdicts(uint64_t verdicts, const char *what)
{
    for (int login = 0; telling && login < LOGINS; login++)
        if ((verdicts & verdicts_on(login)) != 0)
            tell("  published: %s %s (rules %03x)", what,
                 verdict_text(first_of(verdicts & verdicts_on(login))),
                 (unsigned)((verdicts & verdicts_on(login)) >> RULES * login));
}

void judge_publication(void)
{
    uint64_t before = cache.admitted;

    cache.admitted = admitted_by_cache(&host.cache->reader, cache.counts);
    cache.excused &= ~cache.admitted;
    tell("  published, with %d pins", (int)host.machine.pins);
    tell_verdicts(before & ~cache.admitted, "refuses");
    tell_verdicts(cache.admitted & ~before, "admits");
    if ((before & ~cache.admitted) != 0)
        count(REVOCATIONS);
    if ((cache.admitted & ~before) != 0)
        count(GRANTS);
    if (host.machine.pins > 0)
        count(PINS);
    note_publication(cache.counts[MR_USER]);
    judge_counts();
    judge_grants(cache.admitted & ~before);
    judge_revocations(before & ~cache.admitted);
    history.changed |= (cache.admitted & ~before) != 0;
}

void judge_confirmation(int64_t confirmed)
{
    if (confirmed > now)
        break_promise("the cache is not confirmed into the future");
    pass_confirmation(confirmed);
    if (history.changed)
        judge_admissions();
}

static bool is_healthy(const struct server *server, int64_t since)
{
    return witness_of(server)->fit_since <= since && server->size_limit == 0;
}

static void judge_refusals(const struct server *followed)
{
    const struct witness *witness = witness_of(followed);
    int64_t calm = mr_later(witness->fit_since, history.followed_since);

    for (uint64_t rest = witness->admitted & ~cache.admitted; rest != 0; rest &= rest - 1) {
        int verdict = first_of(rest);
        int64_t began = mr_later(witness->admitted_since[verdict], cache.refused_since[verdict]);
        bool steady = mr_later(pushing_since(followed), calm) <= began - POLL - 4 * event_bound();
        int64_t bound = steady ? 2 * HEARTBEAT + 3 * event_bound() : position_bound();

        /* With one server and no other change, nothing is left to wait for. */
        if (steady && host.machine.count == 1)
            bound = mr_earlier(bound, history.stirred_at - began + 2 * event_bound());
        if (now - mr_later(began, calm) <= bound)
            continue;
        if (excuse(KEPT_OUT, verdict, now - position_bound(),
                   (cache.excused & verdicts_on(verdict / RULES)) == 0))
            cache.excused_at[verdict] = now;
        else if ((cache.excused & bit(verdict)) == 0 ||
                 cache.excused_at[verdict] < now - position_bound())
            accuse(bit(verdict), cache.troubles == 0
                                     ? "status is not ok while someone is kept out"
                                     : "nobody whom the servers admit stays refused");
        cache.excused |= bit(verdict);
    }
}

static void judge_age(const struct server *followed)
{
    int64_t calm = now - 2 * position_bound();
    bool steady = followed != NULL && is_healthy(followed, calm) &&
                  history.followed_since <= calm && pushing_since(followed) <= calm &&
                  history.moved_at < now - position_bound();

    if (steady && host.confirmed < now - 2 * HEARTBEAT - 4 * event_bound())
        break_promise("the cache does not age while the followed server pushes");
    EACH_SERVER(server)
    if (is_healthy(server, calm) && history.upset_at <= now - position_bound() &&
        host.confirmed < calm)
        break_promise("the cache does not age while a healthy server answers");
}

/* Whether another healthy server has had a change since then that this one's position lacks. */
static bool is_behind(const struct server *server, const struct server *other, int64_t since)
{
    for (int i = next_lacking(&other->data.has, &server->data.has, 0); i >= 0;
         i = next_lacking(&other->data.has, &server->data.has, i + 1))
        if (witness_of(other)->got_at[i] <= since && claims(other, i) && !claims(server, i) &&
            (world.cleaned & bit(world.changes[i].origin)) == 0)
            return true;
    return false;
}

static void judge_choice(const struct server *followed)
{
    int64_t since = now - position_bound();

    if ((world.dialect != OPENLDAP && world.dialect != DS_389) || history.upset_at > since ||
        history.followed_since > since)
        return;
    EACH_SERVER(other)
    {
        if (!is_healthy(other, since) || !is_behind(followed, other, since))
            continue;
        if (cache.troubles == 0)
            break_promise("status is not ok while the followed server stays behind");
        if (history.stirred_at < since && host.machine.count == 2 &&
            next_lacking(&followed->data.has, &other->data.has, 0) < 0 &&
            !is_behind(other, followed, now) &&
            next_lacking(&followed->data.dropped, &other->data.has, 0) < 0)
            break_promise("a server that stays behind is left for one that is ahead");
    }
}

static void judge_status(const struct server *followed)
{
    if (followed == NULL || host.cache == NULL ||
        (host.confirmed < now - position_bound() &&
         cache.troubled_at <
             now - (pushing_since(followed) <= cache.troubled_at ? HEARTBEAT : HEARTBEAT + POLL) -
                 2 * event_bound()) ||
        witness_of(followed)->silent_since < now - HEARTBEAT - 2 * TIMEOUT - event_bound())
        break_promise("status is ok only while a server is followed and the cache is fresh");
    EACH_SERVER(server)
    if (server->listed && mr_later(witness_of(server)->silent_since, history.started_at) <
                              now - RECONCILE - 2 * TIMEOUT)
        break_promise("status is ok only if every listed server has been heard");
}

/* One change may set off a few reads of each entry on each server, and then they must end. */
static void judge_costs(void)
{
    if (cache.counted_at < mr_later(history.stirred_at, history.upset_at) + 2 * HEARTBEAT ||
        cache.counted_at < now - HEARTBEAT) {
        cache.counted_at = now;
        cache.batches = host.batches;
        cache.full_reads = host.full_reads;
    }
    if (host.batches - cache.batches > MOST_BATCHES ||
        host.full_reads - cache.full_reads > MOST_FULL_READS)
        break_promise("no read sets off another without end");
}

/* A sample may see a change before its event comes, and that costs two or three. */
void judge_full_read(const struct server *server)
{
    bool calm = (history.upset_at == 0 || history.upset_at < now - 2 * RECONCILE) &&
                history.unpushed_at < now - RECONCILE && pushing_since(server) < cache.read_at;
    bool plain = host.machine.count == 1 && !world.asks_member_of && world.dialect != POSITIONLESS;

    if (calm && plain && is_healthy(server, now) && cache.read_at > now - RECONCILE / 2 + SECOND &&
        ++cache.early_reads > 3)
        break_promise("pushed changes set off no full reads");
    cache.read_at = now;
}

void judge_warning(const char *sentence)
{
    if (history.upset_at == 0 &&
        (strstr(sentence, "went back") != NULL || strstr(sentence, "unproven") != NULL))
        break_promise("with no fault, nothing is said to be restored or unproven");
}

void judge_single_run(void)
{
    const struct server *followed = followed_server();
    bool calm =
        mr_later(history.stirred_at, history.upset_at) <= history.started_at && !host.disk_full;

    count(SINGLE_RUNS);
    EACH_SERVER(server)
    calm &=
        !server->listed || (server->reach == UP && !server->copying && server->rights == SEES_ALL &&
                            server->size_limit == 0 && !has_shrunk(server));
    if (calm && (followed == NULL || host.confirmed < history.started_at))
        break_promise("a single run on healthy servers confirms the cache");
    else if (calm && host.machine.pins == 0 && host.machine.count == 1 && unsettled() != NULL)
        break_promise("a single run leaves the cache equal to the directory");
}

void judge_moment(void)
{
    const struct server *followed = followed_server();

    pass_time();
    judge_costs();
    if (history.changed && host.cache != NULL)
        judge_admissions();
    if (host.running && host.machine.once &&
        now > mr_later(history.stirred_at, history.started_at) + position_bound())
        break_promise("a single run ends");
    if (!host.running || host.machine.once || now < cache.checked_at + SECOND)
        return;
    cache.checked_at = now;
    if (cache.troubles != mr_machine_troubles(&host.machine))
        tell("  troubles: %u", mr_machine_troubles(&host.machine));
    cache.troubles = mr_machine_troubles(&host.machine);
    if (cache.troubles != 0)
        cache.troubled_at = now;
    else
        judge_status(followed);
    if (followed != NULL && is_healthy(followed, now)) {
        judge_refusals(followed);
        judge_choice(followed);
    }
    judge_age(followed);
}

const char *unsettled(void)
{
    const struct server *followed = followed_server();

    if (followed == NULL || host.cache == NULL)
        return "when faults end, a server is followed";
    if (host.machine.pins > 0)
        return "when faults end, no pin stays";
    if (cache.admitted != witness_of(followed)->admitted || !has_same_rows(followed))
        return "when faults end, the cache equals the directory";
    return mr_machine_troubles(&host.machine) != 0 ? "when faults end, status is ok" : NULL;
}
