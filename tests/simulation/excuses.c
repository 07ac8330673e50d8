#include "tests/simulation/excuses.h"

#include <stdio.h>

#include "lib/base/bounds.h"
#include "tests/simulation/feeds.h"
#include "tests/simulation/reads.h"

static int64_t longest(enum mr_lane lane)
{
    int64_t most = 0;

    EACH_SERVER(server)
    most = mr_later(most, longest_read(server, lane));
    return most;
}

/* A pushed lock, ban or removal waits only for the read that its lane is busy with. */
static int64_t plain_bound(const struct server *server)
{
    return 4 * longest_read(server, MR_USER_LANE) + 60;
}

/* A revocation that is also a grant lands with the grant, or within a fifth of a heartbeat. */
int64_t event_bound(void)
{
    return HEARTBEAT / 5 + 3 * longest(MR_USER_LANE) + 4 * longest(MR_SLOW_LANE) + 100;
}

/* Groups are checked for ten seconds after a member has gone, a container's event starts full
 * reads, and where deletions are not pushed every DN is listed each poll_interval. */
static int64_t side_effect_bound(void)
{
    return (world.dialect == ACTIVE_DIRECTORY ? POLL : 0) + 10 * SECOND +
           4 * longest(MR_FULL_LANE) + event_bound();
}

/* A server that is ahead is heard within three heartbeats and a read. It may have no feed, so that
 * takes a poll, and another for what is also a grant. */
int64_t position_bound(void)
{
    return 3 * HEARTBEAT + TIMEOUT + 2 * POLL + 4 * longest(MR_FULL_LANE) + event_bound();
}

/* The periodic comparison takes the listed servers in turn. */
int64_t comparison_bound(void)
{
    return (int64_t)host.machine.count * RECONCILE + position_bound();
}

/* Whether the followed server's position shows that it lacks the change that made a word. */
static bool shows_as_ahead(const struct server *server, int object, const struct word *word)
{
    const struct server *followed = history.followed;
    int change = -1;

    for (int i = next_lacking(&word->has, &word[-1].has, 0); i >= 0;
         i = next_lacking(&word->has, &word[-1].has, i + 1))
        change = change < 0 && world.changes[i].object == object ? i : change;
    return world.dialect != POSITIONLESS && change >= 0 && claims(server, change) &&
           (world.cleaned & bit(world.changes[change].origin)) == 0 &&
           (followed == NULL || !claims(followed, change));
}

bool is_overdue(const struct server *server, int object, const struct word *word)
{
    int64_t calm = mr_later(witness_of(server)->fit_since, history.followed_since);
    int64_t waited = now - mr_later(word->from, calm);
    bool followed = server == history.followed;
    /* The first full read must have been taken, and any retry be over. */
    bool steady = followed && mr_later(pushing_since(server), calm) <=
                                  word->from - POLL - 4 * longest(MR_FULL_LANE);

    /* What a move touches waits for the rest of it. */
    if (steady && word->news != PLAIN_EVENT && history.moved_at >= word->from - POLL)
        waited -= POLL;
    if (steady && word->news != NO_SIGN)
        return waited > (word->news == PLAIN_EVENT   ? plain_bound(server)
                         : word->news == MIXED_EVENT ? event_bound()
                                                     : side_effect_bound());
    if (waited <= position_bound())
        return false;
    return waited > comparison_bound() ||
           (word->news != NO_SIGN && (followed || shows_as_ahead(server, object, word)));
}

bool is_confirmable(const struct server *server, const struct word *word)
{
    return word->news <= MIXED_EVENT || (host.never_push && server->size_limit == 0 &&
                                         word->news != NO_SIGN && world.refint_delay == 0);
}

/* Goes through a server's words on the objects that the cache need not have dropped by `since`. */
static bool any_word(const struct facts *f, const struct server *server,
                     bool (*holds)(const struct facts *, int object, const struct word *))
{
    for (uint64_t rest = f->objects; rest != 0 && server != NULL; rest &= rest - 1) {
        const struct words *words = words_of(server, first_of(rest));

        for (const struct word *word = &words->items[words->count - 1];; word--) {
            if (holds(f, first_of(rest), word))
                return true;
            if (word->due_at < f->since)
                break;
        }
    }
    return false;
}

static bool is_unpushed(const struct facts *f, int object, const struct word *word)
{
    (void)object;
    return word->news >= SIDE_EFFECT && word->due_at >= f->since;
}

static bool unpushed_change(const struct facts *f)
{
    if (f->charge != BY_A_FILTER)
        return any_word(f, f->server, is_unpushed);
    /* A list's filter no longer finds a user who has gone. */
    return (last_word(f->server, f->object)->news >= SIDE_EFFECT && f->due->until != MR_NEVER) ||
           (history.followed != NULL &&
            last_word(history.followed, f->object)->news >= SIDE_EFFECT &&
            last_word(history.followed, f->object)->due_at == MR_NEVER);
}

static bool was_missed(const struct facts *f, int object, const struct word *word)
{
    (void)object;
    return !word->read && word->until != MR_NEVER && word->until >= f->since;
}

static bool no_pause(const struct facts *f)
{
    return now - history.idle_at >= HEARTBEAT / 20 && any_word(f, f->server, was_missed);
}

static bool whole_cache_without_feed(const struct facts *f)
{
    return history.mixed_at >= f->since;
}

/* A controller numbers even the changes that it is sent, so another may seem to lack them. */
static bool lacks_count(const struct server *server, const struct word *word)
{
    return world.dialect == ACTIVE_DIRECTORY && word->version.origin != 0 &&
           server->data.last[word->version.origin - 1].count < word->version.count;
}

/* Whether positions can show that a word is merely an earlier one than the followed server's. They
 * cannot once a server or a clock has been wrong, nor for a move, nor for what memberOf decides. */
static bool is_plainly_late(const struct facts *f, int object, const struct word *word,
                            const struct word *own)
{
    bool is_newcomer =
        dn_of(&own->entry) != NO_DN && history.dns_of[object] == bit(dn_of(&own->entry));

    if (f->was_excused || history.has_misled || world.dialect == POSITIONLESS ||
        (dn_of(&word->entry) != dn_of(&own->entry) && !is_newcomer) ||
        (world.asks_member_of && object == 1 + CREW))
        return false;
    /* What memberOf decides has no version. */
    if (world.asks_member_of && next_lacking(&word->has, &f->server->data.has, 0) >= 0)
        return false;
    /* Only a CSN shows that a pushed change is an old one. */
    if (world.dialect != OPENLDAP && word->from > own->from)
        return false;
    /* A timestamp does not say which server made the change. */
    if (world.dialect == DS_389 && next_lacking(&word->has, &f->server->data.has, 0) >= 0)
        return false;
    return !lacks_count(f->server, word) && has_more(own, word, object) &&
           !has_more(word, own, object);
}

static bool is_rival(const struct facts *f, int object, const struct word *word)
{
    const struct words *words = words_of(f->server, object);

    for (const struct word *own = &words->items[words->count - 1]; word->listed; own--) {
        if (!same_entry(&word->entry, &own->entry) && !is_plainly_late(f, object, word, own))
            return true;
        if (own->due_at < f->since)
            break;
    }
    return false;
}

static bool servers_disagree(const struct facts *f)
{
    EACH_SERVER(other)
    if (other != f->server && f->server != NULL && witness_of(other)->unlisted_since >= f->since &&
        any_word(f, other, is_rival))
        return true;
    return false;
}

static bool less_access_wins(const struct facts *f)
{
    return !f->says_ok && servers_disagree(f);
}

static bool awaits_a_witness(const struct facts *f)
{
    EACH_SERVER(other)
    if (history.has_lost_words && !f->says_ok && other->listed && other != f->server &&
        witness_of(other)->fit_since >= f->since)
        return true;
    return false;
}

static bool goes_back(const struct facts *f)
{
    return f->teller == f->server && f->word > f->due && has_more(f->due, f->word, f->object);
}

static bool is_anywhere(const struct facts *f)
{
    EACH_SERVER(server)
    if (server->listed && !has_more(f->due, last_word(server, f->object), f->object))
        return true;
    return false;
}

static bool erased_everywhere(const struct facts *f)
{
    return goes_back(f) && !is_anywhere(f);
}

static bool teller_withdrew(const struct facts *f)
{
    return goes_back(f) && is_anywhere(f);
}

static bool teller_left(const struct facts *f)
{
    return !f->server->listed;
}

static bool rollback_accepted(const struct facts *f)
{
    return history.rolled_back_at != MR_LONG_AGO &&
           mr_later(history.rolled_back_at, witness_of(f->server)->fit_since) >=
               now - comparison_bound();
}

static bool is_uncompared(const struct facts *f)
{
    return f->teller != f->server && f->word->listed &&
           mr_later(f->word->from, witness_of(f->server)->fit_since) >= now - comparison_bound();
}

static bool stale_entry_written_to(const struct facts *f)
{
    return is_uncompared(f) && f->word->stale &&
           (has_more(f->word, f->due, f->object) ||
            (f->teller == history.followed && f->word->from > history.followed_since &&
             mr_version_compare(&f->word->version, &f->due->version) >= 0));
}

static bool level_by_contents(const struct facts *f)
{
    bool was_followed = f->server == history.followed || f->due->from < history.followed_since;

    if ((world.dialect != ACTIVE_DIRECTORY && was_followed) || !is_uncompared(f))
        return false;
    for (const struct word *word = words_of(f->teller, f->object)->items; word < f->word; word++)
        if (same_entry(&word->entry, &f->due->entry))
            return true;
    return false;
}

/* Whether the server whose word is due has lately lacked some change that the teller has. */
static bool has_yet_to_catch_up(const struct facts *f)
{
    return (world.dialect == DS_389 || world.dialect == POSITIONLESS) && f->teller != f->server &&
           f->word->listed && witness_of(f->server)->behind_at >= now - comparison_bound();
}

static bool deletion_passes_for_lag(const struct facts *f)
{
    return dn_of(&f->due->entry) == NO_DN &&
           (has_yet_to_catch_up(f) || (f->teller != f->server && lacks_count(f->server, f->word)));
}

static bool older_timestamp(const struct facts *f)
{
    return f->due->version.time <= f->word->version.time && has_yet_to_catch_up(f);
}

static bool differs_as_list(const struct facts *f, int object, const struct word *word)
{
    const struct entry *due = &due_word(f->teller, object)->entry;

    return word->entry.values[TEAM] != due->values[TEAM] || dn_of(&word->entry) != dn_of(due) ||
           (object != f->object && word->entry.members != due->members);
}

/* For a list that has a filter, or whose filter asks who is in a group. */
static bool filter_in_dispute(const struct facts *f)
{
    struct facts lately = {.since = now - comparison_bound(),
                           .objects = bit(f->object),
                           .object = f->object,
                           .teller = f->server};

    if (f->due->entry.values[TEAM] == IN_CREW && history.moved_at >= now - side_effect_bound())
        return true;
    if (!host.machine.several || f->due->entry.values[TEAM] == 0)
        return false;
    for (int object = 0; object < world.objects && f->due->entry.values[TEAM] == IN_CREW; object++)
        if ((history.dns_of[object] & (UINT64_C(3) << group_dn(CREW))) != 0)
            lately.objects |= bit(object);
    EACH_SERVER(server)
    if (server->listed && any_word(&lately, server, differs_as_list) &&
        (f->server != history.followed || history.pinned_at >= now - position_bound()))
        return true;
    return false;
}

static bool lacks_an_entry(const struct facts *f)
{
    for (int object = 0; f->server != NULL && object < world.objects; object++)
        if (witness_of(f->server)->limited_at >= now - position_bound() &&
            is_mirrored(dn_of(&f->server->shown[object])) &&
            last_word(f->server, object)->from < pushing_since(f->server) &&
            mr_store_find(&host.published, dn_text(dn_of(&f->server->shown[object]))).kind ==
                MR_ABSENT)
            return true;
    return false;
}

static bool is_unusable(const struct facts *f, int object, const struct word *word)
{
    const uint8_t *values = word->entry.values;

    return (history.dns_of[object] & USER_DNS) == 0 &&
           (f->named & bit(group_at(first_of(history.dns_of[object])))) != 0 &&
           (dn_of(&word->entry) == NO_DN || values[NAME] != 0 || values[MARK] == LIMITED ||
            values[MARK] == UNREADABLE);
}

static bool counted_but_left_out(const struct facts *f)
{
    return world.dialect == ACTIVE_DIRECTORY && f->teller != f->server && f->word->listed &&
           f->word->stale && dn_of(&f->due->entry) != NO_DN;
}

static bool fault_of_a_name(const struct facts *f)
{
    if (f->charge == BY_A_NAME)
        return host.machine.several || f->due->due_at >= now - position_bound() ||
               f->due->until != MR_NEVER;

    int users = 0;
    bool changed = host.machine.several;

    for (uint64_t rest = f->objects; rest != 0 && f->server != NULL; rest &= rest - 1) {
        if ((history.dns_of[first_of(rest)] & USER_DNS) == 0)
            continue;
        users++;
        changed |= last_word(f->server, first_of(rest))->from >= f->since - HEARTBEAT;
    }
    return (users > 1 && changed) || any_word(f, f->server, is_unusable);
}

static bool entries_hidden(const struct facts *f)
{
    return (f->server != NULL && witness_of(f->server)->hid_at >= now - position_bound()) ||
           (!world.crowded && history.followed != NULL &&
            witness_of(history.followed)->hid_at >= now - position_bound());
}

static bool has_moved(const struct facts *f, int object, const struct word *word)
{
    return word->due_at >= f->since &&
           history.dns_of[object] != bit(first_of(history.dns_of[object]));
}

static bool untraced_move(const struct facts *f)
{
    return (hides_uuids && any_word(f, f->server, has_moved)) ||
           (f->server != NULL && last_word(f->server, CONTAINER)->due_at >= f->since);
}

static bool waited_too_long(const struct facts *f)
{
    (void)f;
    return now - history.idle_at >= HEARTBEAT / 20;
}

#define ON(charge) (1U << (charge))

static struct {
    unsigned charges;
    bool (*applies)(const struct facts *facts);
    const char *sentence;
    long uses;
} excuses[] = {
    {ON(NEVER_ADMITTED) | ON(UNBOUND), whole_cache_without_feed,
     "A full read that replaces the whole cache, on a server with no feed, may mix moments.", 0},
    {ON(NEVER_ADMITTED) | ON(KEPT_OUT) | ON(BY_A_FILTER), unpushed_change,
     "A change that the server does not push may be overtaken by a grant, and waits for the read "
     "that finds it.",
     0},
    {ON(NEVER_ADMITTED), no_pause,
     "A grant that has waited a twentieth of a heartbeat for a pause goes ahead, and then a "
     "version "
     "that was overwritten before it was read may be missed.",
     0},
    {ON(NEVER_ADMITTED), servers_disagree,
     "While servers have diverged, a verdict may combine the newest word on each entry from "
     "different servers.",
     0},
    {ON(SHUT_OUT), servers_disagree,
     "An edit that is read from another server first may shut the user out until the followed one "
     "has it.",
     0},
    {ON(KEPT_OUT), less_access_wins,
     "Where servers disagree on an entry and neither is merely late, less access wins for everyone "
     "whose verdict depends on it, and status is not ok after two heartbeats.",
     0},
    {ON(KEPT_OUT), awaits_a_witness,
     "A word whose server has lost it, or has left uri, stands until each other listed server has "
     "been asked.",
     0},
    {ON(NEVER_ADMITTED) | ON(BY_A_NAME), fault_of_a_name,
     "That a login is shared, or that a rule cannot use the group that it names, is no revocation: "
     "it lands as a grant does.",
     0},
    {ON(SHUT_OUT), waited_too_long,
     "A change that both gives and takes away takes away first, once it has waited behind other "
     "work.",
     0},
    {ON(SHUT_OUT), untraced_move,
     "A move may shut people out for a moment, if it is a container's, or entries have no UUIDs.",
     0},
    {ON(UNBOUND) | ON(NEVER_ADMITTED), lacks_an_entry,
     "While full reads are refused, an entry that came while nothing was pushed stays out of the "
     "cache.",
     0},
    {ON(UNBOUND) | ON(NEVER_ADMITTED), entries_hidden,
     "An entry that an access rule hides looks deleted, unless the guard against shrinking "
     "notices.",
     0},
    {ON(OUTDATED), erased_everywhere,
     "A restore that erases a change on every listed server undoes it.", 0},
    {ON(OUTDATED), teller_withdrew, "A pin may be undone when its teller withdraws it.", 0},
    {ON(UNBOUND), teller_left, "A pin may be undone when its teller leaves uri.", 0},
    {ON(UNBOUND), rollback_accepted,
     "--accept-rollback drops the pins, until their servers are compared again.", 0},
    {ON(OUTDATED), stale_entry_written_to,
     "A stale entry that is written to on a restored or drifted server counts as new, until the "
     "server that has the revocation is compared.",
     0},
    {ON(OUTDATED), level_by_contents,
     "A server that shows the same contents as the cache is taken to be level on that entry, "
     "unless it is followed and versions have dates.",
     0},
    {ON(BY_A_LIST), filter_in_dispute, "A pin keeps who was on a list, and not its filter.", 0},
    {ON(OUTDATED), counted_but_left_out,
     "Where versions have no dates, a server that counts a change and leaves it out seems to have "
     "made a later one.",
     0},
    {ON(OUTDATED), deletion_passes_for_lag,
     "Where versions are only timestamps, a deletion that was not pushed may pass for an entry "
     "that "
     "has not arrived, until that server catches up.",
     0},
    {ON(OUTDATED), older_timestamp,
     "Where versions are only timestamps, a change whose timestamp is older than the cache's may "
     "pass for lag, until that server catches up.",
     0},
};

unsigned excuses_for(const struct facts *facts, unsigned among)
{
    unsigned found = 0;

    for (size_t i = 0; i < MR_COUNT(excuses); i++)
        if ((among & 1U << i) != 0 && (excuses[i].charges & ON(facts->charge)) != 0 &&
            excuses[i].applies(facts))
            found |= 1U << i;
    return found;
}

bool is_about_words(unsigned excuse)
{
    return (size_t)first_of(excuse) < MR_COUNT(excuses) &&
           (excuses[first_of(excuse)].charges &
            (ON(OUTDATED) | ON(BY_A_NAME) | ON(BY_A_FILTER) | ON(BY_A_LIST))) != 0;
}

void use_excuse(unsigned found)
{
    tell("    excused: %s", excuses[first_of(found)].sentence);
    excuses[first_of(found)].uses++;
}

void print_excuses(void)
{
    for (size_t i = 0; i < MR_COUNT(excuses); i++)
        printf("# %9ld excused: %s\n", excuses[i].uses, excuses[i].sentence);
}
