#include "syncd/sync/word.h"

static bool is_dated(const struct mr_word *a, const struct mr_word *b)
{
    return a->version.time != 0 && b->version.time != 0;
}

/* Negative if the word's version is the older. 0 if they are the same, or cannot be compared:
 * numbers without dates can be only if one server gave both. */
static int order_of(const struct mr_word *word, const struct mr_word *cached)
{
    return is_dated(word, cached) || word->version.origin == cached->version.origin
               ? mr_version_compare(&word->version, &cached->version)
               : 0;
}

static bool is_same_entry(const struct mr_word *word, const struct mr_word *cached)
{
    return (cached->present || cached->gone_at != 0) && word->uuid == cached->uuid &&
           (word->uuid != 0 || word->born.time == cached->born.time);
}

bool mr_lacks_version(const struct mr_evidence *e, const struct mr_version *version)
{
    if (!mr_version_is_known(version))
        return !mr_position_reaches(e->before, e->known);
    if (e->before->count == 0)
        return e->newest < version->time && version->time / MR_MICROSECONDS < e->wall;
    /* Such a position claims every change of its own, though the entries may not have come yet. */
    if (mr_position_is_half_copy(e->before, e->known))
        return true;
    return !mr_position_has(e->before, version, e->known);
}

/* A deletion has no version, so only a server that has everything is sure to have it. */
bool mr_lacks(const struct mr_evidence *e, const struct mr_word *cached)
{
    return mr_lacks_version(e, cached->present ? &cached->version : &(struct mr_version){0});
}

bool mr_is_only_behind(const struct mr_evidence *e)
{
    return e->after->count > 0 && mr_position_reaches(e->applied, e->after) &&
           !mr_position_reaches(e->before, e->applied) &&
           !mr_position_is_future(e->applied, e->wall);
}

bool mr_is_news(const struct mr_evidence *e, const struct mr_word *word,
                const struct mr_word *cached)
{
    if (e->applied->count == 0 || e->after->count == 0)
        return !is_dated(word, cached) || order_of(word, cached) > 0;
    if (!word->present || !mr_version_is_known(&word->version))
        return !mr_position_reaches(e->applied, e->after);
    return !mr_position_has(e->applied, &word->version, e->after);
}

bool mr_is_late(const struct mr_evidence *e, const struct mr_word *word,
                const struct mr_word *cached)
{
    if (!word->present && cached->present && (e->deleted || mr_version_is_known(&cached->placed)))
        return !e->deleted && (mr_lacks_version(e, &cached->placed) || mr_is_only_behind(e));

    /* Only a CSN can show that a change which has just happened is an old one. Any other version
     * may look new though it is not, and then the contents tell. */
    if ((word->version.time == 0 || word->version.origin == MR_ANY_ORIGIN) &&
        (e->pushed || (cached->present && word->present && word->content == cached->former)))
        return !e->pushed && mr_lacks(e, cached) && word->version.time <= cached->version.time;

    /* Two changes in one second have the same timestamp. */
    int most = word->version.origin == MR_ANY_ORIGIN ? 0 : -1;

    return mr_lacks(e, cached) && !mr_is_news(e, word, cached) &&
           !mr_position_is_future(e->applied, e->wall) &&
           (!cached->present || !is_dated(word, cached) || order_of(word, cached) <= most);
}

/* Nothing shows that an entry is missing by a deletion, or that a deleted one was brought back: a
 * server that has drifted looks the same. */
bool mr_is_later(const struct mr_evidence *e, const struct mr_word *word,
                 const struct mr_word *cached)
{
    if (!word->present)
        return false;
    if (!cached->present)
        return !is_same_entry(word, cached) &&
               (!is_dated(word, cached) ||
                word->born.time + MR_MICROSECONDS > cached->version.time);
    if (!is_dated(word, cached) && e->before->count == 0)
        return false;
    return !mr_lacks(e, cached) && !mr_position_is_future(e->before, e->wall) &&
           (!is_dated(word, cached) || order_of(word, cached) > 0);
}

/* An entry comes back unchanged when a filter or an access rule lets it through again. */
bool mr_is_earlier(const struct mr_evidence *e, const struct mr_word *word,
                   const struct mr_word *cached)
{
    if (!word->present && cached->gone_at != 0)
        return word->teller != cached->teller && mr_lacks(e, cached);
    if (!word->present)
        return !e->deleted && e->before->count > 0 && mr_version_is_known(&cached->placed) &&
               mr_lacks_version(e, &cached->placed);
    if (!cached->present)
        return (e->broken || e->before->count == 0) && is_same_entry(word, cached) &&
               order_of(word, cached) <= 0;
    return order_of(word, cached) < 0;
}

void mr_inherit(const struct mr_evidence *e, struct mr_word *word, const struct mr_word *cached)
{
    if (!word->present) {
        word->gone_at = cached->present ? e->wall : cached->gone_at;
        word->uuid = cached->uuid;
        word->version = cached->version;
        word->placed = cached->placed;
        word->born = cached->born;
        return;
    }

    bool same = is_same_entry(word, cached) && mr_version_is_known(&cached->placed);
    /* A full read has not ended yet. */
    const struct mr_position *position = e->after->count > 0 ? e->after : e->before;

    word->former = same ? cached->former : 0;
    word->born = same ? cached->born : mr_position_trace(position, &word->born);
    word->placed =
        same && cached->present ? cached->placed : mr_position_trace(position, &word->version);
}
