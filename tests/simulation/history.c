#include "tests/simulation/history.h"

#include <stdlib.h>
#include <string.h>

#include "tests/simulation/excuses.h"
#include "tests/simulation/feeds.h"
#include "tests/simulation/reads.h"
#include "tests/simulation/tally.h"
#include "tests/simulation/verdicts.h"

struct history history;

bool has_more(const struct word *word, const struct word *other, int object)
{
    for (int i = 0; i < CHANGES / 64; i++)
        if ((word->has.bits[i] & ~other->has.bits[i] & world.changes_to[object].bits[i]) != 0)
            return true;
    return false;
}

static bool is_plain(const struct entry *before, const struct entry *after)
{
    struct entry rest = *after;
    int dn = dn_of(before);

    if (dn == NO_DN || dn_of(after) == NO_DN)
        return is_user_dn(dn);
    if (is_group_dn(dn) && group_at(dn) == CREW && world.asks_member_of)
        return false;
    rest.values[OFF] = before->values[OFF];
    if (is_group_dn(dn) && (group_at(dn) < ACME || group_at(dn) > DUES) &&
        before->values[MARK] != LIMITED)
        rest.members = before->members;
    return same_entry(before, &rest);
}

static enum news news_of(const struct entry *before, const struct entry *after, int object,
                         int written)
{
    if (written == UNANNOUNCED)
        return NO_SIGN;
    if (same_entry(before, after))
        return PLAIN_EVENT;
    /* Nothing ties a DN outside the bases to the entry that has come from there. */
    for (uint64_t left = before->members & ~after->members; left != 0 && object != written;
         left &= left - 1)
        if (!is_mirrored(first_of(left)) && (after->members & ~before->members) != 0)
            return NO_SIGN;
    if ((object != written && before->values[LIFE] == after->values[LIFE]) || object == CONTAINER)
        return SIDE_EFFECT;
    return is_plain(before, after) ? PLAIN_EVENT : MIXED_EVENT;
}

static bool is_stale(const struct server *server, int object)
{
    const struct changes *all = &world.changes_to[object];

    for (int i = next_lacking(all, &server->data.has, 0); i >= 0;
         i = next_lacking(all, &server->data.has, i + 1))
        if (claims(server, i) || contains(&witness_of(server)->ever_had, i) ||
            contains(&server->data.dropped, i))
            return true;
    return false;
}

/* A revocation that is overwritten before it can be read is no plainer than what replaces it. */
static void overwrite(const struct server *server, int object, const struct entry *entry)
{
    for (uint64_t rest = witness_of(server)->pending; rest != 0; rest &= rest - 1) {
        struct words *words = words_of(server, first_of(rest));

        if (first_of(rest) == object ? entry->values[OFF] != 0 && is_user_dn(dn_of(entry))
                                     : dn_of(entry) == NO_DN || (history.dns_of[first_of(rest)] &
                                                                 bit(dn_of(entry))) == 0)
            continue;
        for (int i = words->due + 1; i < words->count; i++)
            words->items[i].news =
                words->items[i].news == PLAIN_EVENT ? MIXED_EVENT : words->items[i].news;
    }
}

static void note_word(const struct server *server, int object, int written, bool unnamed)
{
    struct words *words = words_of(server, object);
    struct word *last = last_word(server, object);
    struct word word = {
        server->shown[object], server->data.has,  server->data.objects[object].version,
        .from = now,           .until = MR_NEVER, .due_at = MR_NEVER};

    word.entry.values[PHONE] = 0;
    if (same_entry(&word.entry, &last->entry) && !has_more(&word, last, object) &&
        !has_more(last, &word, object)) {
        last->has = word.has;
        last->stale |= server->drift != FAITHFUL && is_stale(server, object);
        return;
    }
    if (words->count == MOST_WORDS)
        abort();
    word.news = unnamed ? SIDE_EFFECT : news_of(&last->entry, &word.entry, object, written);
    history.unpushed_at = word.news >= SIDE_EFFECT ? now : history.unpushed_at;
    word.listed = server->listed;
    word.stale = is_stale(server, object);
    if (dn_of(&word.entry) != NO_DN && dn_of(&last->entry) != NO_DN &&
        dn_of(&word.entry) != dn_of(&last->entry))
        history.moved_at = now;
    if (word.news != PLAIN_EVENT || (last->due_at == MR_NEVER && last->news != PLAIN_EVENT))
        overwrite(server, object, &word.entry);
    last->until = now;
    words->items[words->count++] = word;
    witness_of(server)->pending |= bit(object);
    if (dn_of(&word.entry) != NO_DN)
        history.dns_of[object] |= bit(dn_of(&word.entry));
}

static void note_verdicts(const struct server *server)
{
    struct witness *witness = witness_of(server);
    uint64_t admitted = admitted_by_entries(server->shown);

    for (uint64_t rest = admitted ^ witness->admitted; rest != 0; rest &= rest - 1) {
        int verdict = first_of(rest);

        ((admitted & bit(verdict)) != 0 ? witness->admitted_since
                                        : witness->refused_since)[verdict] = now;
    }
    witness->admitted = admitted;
}

int count_users(const struct server *server)
{
    int users = 0;

    for (int object = 0; object < world.objects; object++)
        users +=
            is_user_dn(dn_of(&server->shown[object])) && is_mirrored(dn_of(&server->shown[object]));
    return users;
}

bool has_shrunk(const struct server *server)
{
    int users = count_users(server);

    return users == 0 || (world.crowded && 2 * users < history.cached_users);
}

static void set_since(int64_t *since, int64_t *opposite, bool holds)
{
    *since = holds ? mr_earlier(*since, now) : MR_NEVER;
    *opposite = holds ? MR_NEVER : mr_earlier(*opposite, now);
}

static void review(const struct server *server)
{
    struct witness *witness = witness_of(server);
    bool answers = server->reach == UP && !server->copying && !shows_no_changes(server);

    set_since(&witness->answering_since, &witness->silent_since, answers);
    set_since(&witness->listed_since, &witness->unlisted_since, server->listed);
    set_since(&witness->fit_since, &(int64_t){0},
              answers && server->listed && server->rights == SEES_ALL && !has_shrunk(server) &&
                  host.running && !host.machine.once && !host.disk_full);
}

/* A server that is taking a copy says nothing. */
void note_state(const struct server *server, int written, uint64_t unnamed)
{
    struct witness *witness = witness_of(server);

    review(server);
    history.stirred_at = now;
    if (server->copying)
        return;
    for (int object = 0; object < world.objects; object++)
        note_word(server, object, written, (unnamed & bit(object)) != 0);
    for (int i = next_lacking(&server->data.has, &witness->ever_had, 0); i >= 0;
         i = next_lacking(&server->data.has, &witness->ever_had, i + 1))
        witness->got_at[i] = now;
    for (int i = 0; i < CHANGES / 64; i++)
        witness->ever_had.bits[i] |= server->data.has.bits[i];
    note_verdicts(server);
}

void note_upset(const struct server *server)
{
    history.upset_at = now;
    EACH_SERVER(each)
    {
        if (server == NULL || server == each)
            witness_of(each)->fit_since = MR_NEVER;
        review(each);
    }
}

void note_publication(int64_t users)
{
    history.cached_users = users;
    EACH_SERVER(server)
    review(server);
}

void note_start(unsigned options)
{
    history.started_at = now;
    history.followed = NULL;
    if ((options & ACCEPT_ROLLBACK) != 0)
        history.rolled_back_at = now;
    EACH_SERVER(server)
    for (int object = 0; object < OBJECTS; object++)
        last_word(server, object)->listed |= server->listed;
    note_upset(NULL);
}

void note_first_cache(void)
{
    const struct server *followed = followed_server();

    if (followed == NULL || view_of(followed)->feed != MR_FEED_ON ||
        mr_gap_since(view_of(followed)) != MR_NEVER)
        history.mixed_at = now;
}

void note_lost_draft(void)
{
    EACH_SERVER(server)
    for (int object = 0; object < OBJECTS; object++)
        words_of(server, object)->heard = 0;
    if (host.running)
        count(LOST_DRAFTS);
    note_upset(NULL);
}

/* That nothing has a DN is news of each object that had it and now has none. */
void hear(struct hearing *hearing, const struct server *server, int dn, bool as_sample)
{
    for (int object = 0; object < world.objects && !server->copying; object++) {
        const struct words *words = words_of(server, object);
        int shown = dn_of(&server->shown[object]);

        if (shown == dn || (history.dns_of[object] == bit(dn) && shown == NO_DN && !as_sample)) {
            last_word(server, object)->read = true;
            if (server->rights == SEES_ALL && (shown == dn || !has_shrunk(server)))
                hearing->words[object] = (short)words->count;
        }
    }
}

void note_hearing(const struct server *server, const struct hearing *hearing)
{
    for (int object = 0; object < world.objects; object++)
        if (hearing->words[object] > words_of(server, object)->heard)
            words_of(server, object)->heard = hearing->words[object] - 1;
}

static void fall_due(const struct server *server, int object, int number, const char *why)
{
    struct words *words = words_of(server, object);

    if (number <= words->due)
        return;
    if (telling && server->listed &&
        !same_entry(&words->items[number].entry, &words->items[words->due].entry))
        tell("    s%d's word %d on object %d is due: %s", server->number, number, object, why);
    while (words->due < number)
        words->items[++words->due].due_at = now;
    if (words->due == words->count - 1)
        witness_of(server)->pending &= ~bit(object);
    history.changed = true;
}

static bool is_idle(void)
{
    const struct mr_machine *m = &host.machine;

    if (!host.running || m->dirty || m->store_fails || m->staged.count > 0 || is_reading())
        return false;
    MR_EACH_SERVER (m, server)
        if (mr_owed_since(server) != MR_NEVER)
            return false;
    return true;
}

static void pass_time_on(const struct server *server, bool idle)
{
    struct witness *witness = witness_of(server);

    EACH_SERVER(other)
    if (next_lacking(&witness_of(other)->ever_had, &server->data.has, 0) >= 0)
        witness->behind_at = now;
    witness->limited_at = server->size_limit != 0 ? now : witness->limited_at;
    witness->hid_at = server->rights != SEES_ALL || has_shrunk(server) ? now : witness->hid_at;
    if (!witness->binds && witness->fit_since <= now - comparison_bound()) {
        witness->binds = true;
        history.changed = true;
    }
    for (uint64_t rest = witness->pending; rest != 0; rest &= rest - 1) {
        int object = first_of(rest);
        const struct words *words = words_of(server, object);

        if (idle && (!host.machine.several || words->items[words->heard].news <= MIXED_EVENT))
            fall_due(server, object, words->heard, "it was read");
        while (words->due + 1 < words->count && witness->fit_since != MR_NEVER &&
               is_overdue(server, object, &words->items[words->due + 1]))
            fall_due(server, object, words->due + 1, "its time is up");
    }
}

void pass_time(void)
{
    bool idle = is_idle();

    if (history.followed != followed_server()) {
        if (history.followed != NULL)
            count(SWITCHES);
        history.followed = followed_server();
        history.followed_since = now;
        tell("  the daemon follows s%d", history.followed != NULL ? history.followed->number : -1);
    }
    history.pinned_at = host.machine.pins > 0 ? now : history.pinned_at;
    history.idle_at = idle ? now : history.idle_at;
    EACH_SERVER(server)
    pass_time_on(server, idle);
}

void pass_confirmation(int64_t confirmed)
{
    const struct server *server = followed_server();

    if (server == NULL || server != history.followed || confirmed < history.followed_since ||
        server->rights != SEES_ALL || confirmed < witness_of(server)->answering_since)
        return;
    for (uint64_t rest = witness_of(server)->pending; rest != 0; rest &= rest - 1) {
        int object = first_of(rest);
        const struct words *words = words_of(server, object);

        /* Where the directory counts as large, an equal position may put off the first read. */
        for (int i = words->due + 1;
             i < words->count && words->items[i].from < confirmed &&
             (host.large > OBJECTS || words->items[i].from > pushing_since(server)) &&
             is_confirmable(server, &words->items[i]);
             i++)
            fall_due(server, object, i, "the cache is confirmed past it");
    }
}

/* What one server's words since then say, taken all together. */
static void gather(const struct server *server, int64_t since, struct entry all[OBJECTS],
                   uint64_t *users, int login)
{
    for (int object = 1; object < world.objects; object++) {
        const struct words *words = words_of(server, object);

        for (int i = words->count - 1; i >= 0; i--) {
            const struct entry *entry = &words->items[i].entry;

            if (is_user_dn(dn_of(entry)) && entry->values[NAME] == login)
                *users |= bit(object);
            all[object].members |= entry->members;
            all[object].values[UIDS] |= entry->values[UIDS];
            all[object].values[TEAM] |= entry->values[TEAM];
            all[object].values[COMPANY] |= entry->values[COMPANY];
            all[object].values[LEVEL] |= entry->values[LEVEL];
            all[object].values[MARK] |= entry->values[MARK] == LIMITED;
            if (words->items[i].due_at < since)
                break;
        }
    }
}

static bool may_list(const struct entry *all, int object, int login, int companies, uint64_t dns)
{
    enum group group = group_at(first_of(history.dns_of[object]));

    return (all->members & dns) != 0 || (all->values[UIDS] & bit(login)) != 0 ||
           all->values[TEAM] != 0 || (group == CREW && world.asks_member_of) ||
           (group == VAULT && all->values[LEVEL] != 0) ||
           ((group == ACME || group == ZENITH) && (companies & (group == ACME ? 1 : 2)) != 0);
}

uint64_t objects_behind(int verdict, int64_t since)
{
    struct entry all[OBJECTS] = {0};
    uint64_t objects = 0;
    uint64_t dns = 0;
    int companies = 0;

    EACH_SERVER(server)
    gather(server, since, all, &objects, verdict / RULES);
    for (uint64_t before = ~objects; before != objects;) {
        before = objects;
        for (int object = 1; object < world.objects; object++) {
            uint64_t own = history.dns_of[object];

            if ((own & dns) != 0 ||
                ((own & ~USER_DNS) != 0 &&
                 (may_list(&all[object], object, verdict / RULES, companies, dns) ||
                  (groups_named_in(verdict) & bit(group_at(first_of(own)))) != 0)))
                objects |= bit(object);
            if ((objects & bit(object)) == 0)
                continue;
            before = (own & ~dns) != 0 ? 0 : before;
            dns |= own | (all[object].values[MARK] != 0 ? bit(FIRST_FOLDER_DN) - 1 : 0);
            companies |= all[object].values[COMPANY];
        }
    }
    return objects;
}

void begin_history(void)
{
    memset(history.dns_of, 0, sizeof history.dns_of);
    history.followed = NULL;
    history.cached_users = 0;
    history.has_misled = history.has_lost_words = false;
    history.upset_at = history.stirred_at = history.idle_at = history.followed_since = 0;
    history.pinned_at = history.moved_at = MR_LONG_AGO;
    history.mixed_at = history.rolled_back_at = history.unpushed_at = MR_LONG_AGO;
    EACH_SERVER(server)
    {
        struct witness *witness = witness_of(server);

        look(server, server->shown);
        memset(&witness->admitted, 0, sizeof *witness - offsetof(struct witness, admitted));
        witness->binds = server->listed;
        witness->fit_since = MR_NEVER;
        witness->hid_at = witness->limited_at = MR_LONG_AGO;
        for (int object = 0; object < OBJECTS; object++) {
            struct words *words = words_of(server, object);

            words->count = 1;
            words->due = words->heard = 0;
            words->items[0] = (struct word){server->shown[object], .until = MR_NEVER,
                                            .due_at = MR_LONG_AGO, .read = true};
            if (object < world.objects)
                history.dns_of[object] = bit(dn_of(&server->shown[object]));
        }
        for (int verdict = 0; verdict < VERDICTS; verdict++)
            witness->refused_since[verdict] = MR_LONG_AGO;
        note_verdicts(server);
    }
}
