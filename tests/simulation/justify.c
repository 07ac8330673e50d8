#include "tests/simulation/justify.h"

#include <string.h>

#include "tests/simulation/excuses.h"
#include "tests/simulation/host.h"
#include "tests/simulation/verdicts.h"

enum {
    MOST_CHOICES = 64,
    MOST_TRIES = 20000, /* before an admission is called wrong */
    FEW_TRIES = 200,    /* where only the count of an excuse depends on it */
};

struct choices {
    struct entry items[MOST_CHOICES];
    int count;
    int likeliest; /* what the followed server shows, if that is among them */
};

static struct choices choices[OBJECTS];

static void offer(struct choices *to, const struct entry *entry)
{
    for (int i = 0; i < to->count; i++)
        if (same_entry(&to->items[i], entry))
            return;
    if (to->count < MOST_CHOICES)
        to->items[to->count++] = *entry;
}

/* Whether the word sets the same field anew: after that change, or too lately to have been compared
 * with it. */
static bool overrides(const struct facts *f, int number)
{
    const struct change *change = &world.changes[number];

    for (int i = next_lacking(&f->word->has, &f->due->has, 0); i >= 0;
         i = next_lacking(&f->word->has, &f->due->has, i + 1)) {
        const struct change *other = &world.changes[i];

        if (other->object == change->object && other->field == change->field &&
            other->member == change->member &&
            (contains(&other->past, number) ||
             mr_later(f->word->from, witness_of(f->server)->fit_since) >= now - comparison_bound()))
            return true;
    }
    return false;
}

static void copy_field(struct entry *to, const struct entry *from, const struct change *change)
{
    uint64_t dns = world.refint ? history.dns_of[change->member] : bit(change->member);

    if (change->field == LIFE && change->value == DELETED)
        *to = *from;
    else if (dn_of(to) == NO_DN || dn_of(from) == NO_DN)
        return;
    else if (change->field == MEMBER)
        to->members = (to->members & ~dns) | (from->members & dns);
    else
        to->values[change->field] = from->values[change->field];
}

/* Whether the word has a move or a deletion, of any object, that the due word lacks. */
static bool has_more_moves(const struct facts *f)
{
    for (int i = next_lacking(&f->word->has, &f->due->has, 0); i >= 0;
         i = next_lacking(&f->word->has, &f->due->has, i + 1))
        if (world.changes[i].field <= PLACE || (has_overlay && world.changes[i].field == TEAM))
            return true;
    return false;
}

/* Another server's word counts only for what is new in it. */
static void offer_news(const struct facts *f)
{
    struct entry entry = f->word->entry;

    if (!has_more(f->word, f->due, f->object)) {
        /* refint may have finished sooner on one server. */
        bool is_level = world.refint_delay > 0 && !has_more(f->due, f->word, f->object);

        if (!(is_level || has_more_moves(f)) ||
            (dn_of(&entry) == NO_DN && has_more(f->due, f->word, f->object)))
            return;
        if (dn_of(&entry) != NO_DN && dn_of(&f->due->entry) != NO_DN) {
            entry = f->due->entry;
            entry.values[PLACE] = f->word->entry.values[PLACE];
            entry.members = world.refint || has_overlay ? f->word->entry.members : entry.members;
        }
    }
    for (int i = next_lacking(&f->due->has, &f->word->has, 0); i >= 0;
         i = next_lacking(&f->due->has, &f->word->has, i + 1))
        if (world.changes[i].object == f->object && !overrides(f, i))
            copy_field(&entry, &f->due->entry, &world.changes[i]);
    offer(&choices[f->object], &entry);
}

static void offer_words(struct facts *f, unsigned excuses)
{
    const struct words *words = words_of(f->teller, f->object);
    bool own = f->teller == f->server;
    /* What a server that has left said may stay until another is compared with it. */
    bool counts = mr_later(witness_of(f->teller)->unlisted_since,
                           witness_of(f->server)->fit_since) >= now - comparison_bound();

    for (f->word = &words->items[words->due]; f->word < words->items + words->count; f->word++) {
        if (own && !has_more(f->due, f->word, f->object))
            offer(&choices[f->object], &f->word->entry);
        else if (!own && f->word->listed && counts)
            offer_news(f);
        if (excuses != 0 && excuses_for(f, excuses) != 0)
            offer(&choices[f->object], &f->word->entry);
    }
}

/* Once a server has gone back on its word, others' news counts against what it shows now. */
static void offer_all_words(struct facts f, unsigned excuses)
{
    const struct words *own = words_of(f.server, f.object);

    for (const struct word *word = f.due; word < own->items + own->count; word++) {
        struct facts withdrawal = f;

        withdrawal.teller = f.server;
        withdrawal.word = word;
        if (word != f.due && excuses_for(&withdrawal, excuses) == 0)
            continue;
        withdrawal.due = word;
        for (withdrawal.teller = world.servers; withdrawal.teller < world.servers + world.count;
             withdrawal.teller++)
            offer_words(&withdrawal, excuses);
    }
}

/* Without a user, their name is not shared. With a group, a rule that names it is no error. */
static void offer_sound_names(int object, struct entry entry)
{
    int dn = first_of(history.dns_of[object] | bit(DNS));

    if (is_user_dn(dn)) {
        offer(&choices[object], &(struct entry){0});
    } else if (is_group_dn(dn) && (group_at(dn) == BANNED || group_at(dn) == TENNIS)) {
        if (dn_of(&entry) == NO_DN)
            entry = (struct entry){.values = {[LIFE] = ALIVE, [PLACE] = (uint8_t)dn, [OFF] = 1}};
        entry.values[OFF] |= group_at(dn) == TENNIS;
        entry.values[NAME] = 0;
        entry.values[MARK] = entry.values[MARK] == UNREADABLE ? UNMARKED : entry.values[MARK];
        offer(&choices[object], &entry);
    }
}

static void offer_no_team(int object, struct entry entry)
{
    entry.values[TEAM] = 0;
    offer(&choices[object], &entry);
}

static void offer_any_matches(int list)
{
    for (int i = choices[list].count; i-- > 0;) {
        struct entry entry = choices[list].items[i];

        offer_no_team(list, entry);
        entry.members |= USER_DNS;
        offer_no_team(list, entry);
    }
}

static void gather_choices(const struct server *server, unsigned excuses)
{
    for (int object = 0; object < world.objects; object++) {
        const struct words *words = words_of(server, object);
        struct facts f = {OUTDATED, server, .object = object, .due = &words->items[words->due]};

        choices[object].count = 0;
        offer(&choices[object], &f.due->entry);
        offer_all_words(f, excuses);
        f.charge = BY_A_NAME;
        if (object != CONTAINER && excuses_for(&f, excuses) != 0)
            for (const struct word *word = f.due; word <= last_word(server, object); word++)
                offer_sound_names(object, word->entry);
        f.charge = BY_A_FILTER;
        if (is_user_dn(dn_of(&f.due->entry)) && excuses_for(&f, excuses) != 0)
            offer_no_team(object, f.due->entry);
        f.charge = BY_A_LIST;
        if (is_group_dn(dn_of(&f.due->entry)) && excuses_for(&f, excuses) != 0)
            offer_any_matches(object);
    }
}

/* Keeps only the choices that differ in whether they list one of the objects. */
static void narrow(struct choices *to, int object, uint64_t objects)
{
    uint64_t dns = 0;

    for (uint64_t rest = objects; rest != 0; rest &= rest - 1)
        dns |= history.dns_of[first_of(rest)];
    to->count = to->likeliest = 0;
    for (int i = 0; i < ((objects & bit(object)) != 0 ? choices[object].count : 1); i++) {
        struct entry entry = choices[object].items[i];

        entry.members &= dns;
        offer(to, &entry);
    }

    struct entry shown =
        history.followed != NULL ? last_word(history.followed, object)->entry : (struct entry){0};

    shown.members &= dns;
    for (int i = 0; i < to->count; i++)
        to->likeliest = same_entry(&to->items[i], &shown) ? i : to->likeliest;
}

/* Tries every choice for the objects, or if they are too many a sample. Returns those of `wanted`
 * that none admits. */
static uint64_t search(uint64_t objects, uint64_t wanted, int64_t tries)
{
    static struct choices few[OBJECTS];
    struct entry entries[OBJECTS] = {0};
    uint64_t random = 1;
    int64_t ways = 1;

    for (int object = 0; object < world.objects; object++) {
        narrow(&few[object], object, objects);
        ways *= ways <= tries ? few[object].count : 1;
    }
    for (int64_t try = 0; try < mr_earlier(ways, tries) && wanted != 0; try++) {
        uint64_t number = (uint64_t)(ways - 1 - try);

        for (uint64_t rest = objects; rest != 0; rest &= rest - 1) {
            const struct choices *own = &few[first_of(rest)];

            random = random * UINT64_C(6364136223846793005) + 1;
            entries[first_of(rest)] =
                own->items[(ways > tries ? random >> 33 : number) % (uint64_t)own->count];
            if (ways > tries && (int64_t)(random >> 61) >= try % 8)
                entries[first_of(rest)] = own->items[own->likeliest];
            number /= (uint64_t)own->count;
        }
        wanted &= ~admitted_by_entries(entries);
    }
    return wanted;
}

static uint64_t search_with(const struct server *server, uint64_t wanted, unsigned excuses,
                            int64_t tries)
{
    uint64_t left = 0;

    gather_choices(server, excuses);
    for (int login = 0; login < LOGINS; login++) {
        uint64_t objects = 0;

        for (uint64_t rest = wanted & verdicts_on(login); rest != 0; rest &= rest - 1)
            objects |= objects_behind(first_of(rest), now);
        if (objects != 0)
            left |= search(objects, wanted & verdicts_on(login), tries);
    }
    return left;
}

/* Most admissions are explained by the due words, or by all that the server shows now. */
static uint64_t admitted_plainly(const struct server *server, uint64_t wanted)
{
    struct entry entries[OBJECTS] = {0};
    bool went_back = false;

    for (int object = 0; object < world.objects; object++) {
        const struct words *words = words_of(server, object);

        entries[object] = words->items[words->due].entry;
        went_back |= has_more(&words->items[words->due], last_word(server, object), object);
    }

    uint64_t admitted = went_back ? 0 : witness_of(server)->admitted;

    return (wanted & ~admitted) == 0 ? admitted : admitted | admitted_by_entries(entries);
}

uint64_t unjustified(const struct server *server, uint64_t admitted, unsigned *excuse)
{
    uint64_t wanted = admitted & ~admitted_plainly(server, admitted);

    unsigned last = *excuse;

    *excuse = 0;
    if (wanted == 0 || (wanted = search_with(server, wanted, 0, FEW_TRIES)) == 0)
        return 0;
    if (last != 0 && search_with(server, wanted, last | (last - 1), FEW_TRIES) == 0) {
        *excuse = last;
        return 0;
    }

    uint64_t left = search_with(server, wanted, ALL_EXCUSES, MOST_TRIES);

    /* The excuse is the last that must be added. */
    for (unsigned one = 1; left == 0 && wanted != 0 && one != 0; one <<= 1) {
        if (!is_about_words(one))
            continue;
        *excuse = one;
        wanted = search_with(server, wanted, one | (one - 1), FEW_TRIES);
    }
    *excuse = wanted == 0 ? *excuse : 0;
    return left;
}
