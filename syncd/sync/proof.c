#include "syncd/sync/proof.h"

#include <string.h>

#include "syncd/sync/failover.h"

bool mr_is_trusted(const struct mr_machine *m, const struct mr_server *server, enum mr_lane lane)
{
    return server == m->followed && server->reads[lane].term == server->term;
}

bool mr_was_overtaken(const struct mr_machine *m, const struct mr_read *read, const char *key)
{
    const struct mr_map_entry *touch = mr_map_find(&m->touched, key, strlen(key));

    return m->replaced_serial > read->serial ||
           (touch != NULL && (uint64_t)touch->value > read->serial);
}

struct mr_strings mr_overtakers(const struct mr_machine *m, const struct mr_read *read,
                                struct mr_arena *arena)
{
    struct mr_strings keys = {0};

    for (size_t i = 0; i < m->touched.capacity; i++)
        if (m->touched.slots[i] != NULL && (uint64_t)m->touched.slots[i]->value > read->serial)
            mr_strings_add(arena, &keys, mr_arena_string(arena, m->touched.slots[i]->key));
    return keys;
}

static bool has_returned(const struct mr_reading *reading, const struct mr_history *history)
{
    return history->gone && reading->present && reading->uuid == history->uuid;
}

/* By the dates of two versions of one entry. */
static bool predates(const struct mr_reading *reading, const struct mr_history *history)
{
    int order = mr_version_compare(&reading->version, &history->last);

    if (!history->known || history->gone || !reading->present || reading->version.time == 0 ||
        history->last.time == 0)
        return false;
    if (reading->version.future != history->last.future)
        return reading->version.future;
    return order < 0;
}

struct mr_suspicion mr_suspicion_of(const struct mr_machine *m, const struct mr_server *server)
{
    const struct mr_position *position = &server->position;

    if (m->count < 2 || m->accept_rollback || m->rolled_back)
        return (struct mr_suspicion){0};
    if (!m->switched) {
        bool was_away = mr_position_is_usable(position) &&
                        !mr_position_equals(position, &m->floor) &&
                        (server->feed != MR_FEED_ON || m->taken_at < server->feed_began);

        return (struct mr_suspicion){
            .versions = was_away, .deletions = was_away, .same_server = true};
    }

    bool usable = mr_position_is_usable(position);
    bool is_copy =
        usable &&
        (m->resumed_term == server->term || mr_position_equals(position, &m->floor) ||
         (m->switched_from != NULL && mr_position_equals(position, &m->switched_from->position)));

    return (struct mr_suspicion){.versions = true, .timestamps = !usable, .deletions = !is_copy};
}

bool mr_is_suspect(const struct mr_suspicion *suspicion, const struct mr_reading *reading,
                   const struct mr_history *history)
{
    if (has_returned(reading, history))
        return suspicion->deletions && (!suspicion->same_server ||
                                        mr_version_compare(&reading->version, &history->last) <= 0);
    return (suspicion->timestamps ||
            (suspicion->versions && reading->version.origin != MR_ANY_ORIGIN)) &&
           predates(reading, history);
}

/* Whether the cache has all that this read could show, or the followed server's feed will name it.
 */
static bool is_left_to_followed(const struct mr_machine *m, const struct mr_read *read)
{
    const struct mr_server *followed = m->followed;

    return read->after.count > 0 &&
           (mr_position_covers(&m->applied, &read->after) ||
            (m->trouble_since == MR_NEVER && followed != NULL && followed->feed == MR_FEED_ON &&
             mr_gap_since(followed) == MR_NEVER &&
             mr_position_covers(&followed->position, &read->after)));
}

bool mr_may_have_had(const struct mr_position *position, const struct mr_version *born)
{
    if (born->origin == MR_ANY_ORIGIN)
        return mr_position_newest(position).time >= born->time;
    return mr_position_has(position, born, position);
}

static bool is_news_by_position(const struct mr_machine *m, const struct mr_read *read,
                                const struct mr_reading *reading, const struct mr_history *history)
{
    struct mr_version version = reading->version;

    if (is_left_to_followed(m, read))
        return false;
    if (version.future)
        return true;
    if (!reading->present)
        return history->known ? mr_may_have_had(&read->after, &history->first)
                              : !mr_position_covers(&m->floor, &read->after);
    if (history->known && !history->gone &&
        mr_position_has(&read->after, &history->last, &m->floor))
        return true;
    if (version.origin != MR_ANY_ORIGIN && version.origin == history->last.origin &&
        (version.time == 0 ? version.count < history->last.count : predates(reading, history)))
        return false;
    /* A timestamp stands for any moment of its second. */
    version.time += version.origin == MR_ANY_ORIGIN ? MR_MICROSECONDS : 0;
    return !mr_version_is_known(&reading->version) ||
           !mr_position_has(&m->applied, &version, &read->after);
}

static bool is_news_by_date(const struct mr_machine *m, const struct mr_server *server,
                            const struct mr_reading *reading, const struct mr_history *history)
{
    bool pushed = (reading->change.why & MR_WAS_PUSHED) != 0;

    /* Where others have a position, a server with none is still taking its first copy. */
    if (!reading->present)
        return (server->position.count > 0 || m->floor.count == 0) && history->first.time != 0 &&
               server->newest.time >= history->first.time;
    if (!history->known || reading->version.time == 0)
        return pushed || reading->version.time > mr_position_newest(&m->floor).time;
    return (reading->version.future || !predates(reading, history)) &&
           (pushed || mr_version_compare(&reading->version, &history->last) != 0);
}

static size_t witness_of(const struct mr_pin *pin, const struct mr_server *server)
{
    size_t i = 0;

    while (i < pin->witness_count && pin->witnesses[i].server != server)
        i++;
    return i;
}

/* One too many takes the place of the last, and counts as not listed. */
static void add_witness(struct mr_pin *pin, const struct mr_server *server, int64_t content)
{
    size_t i = witness_of(pin, server);

    if (i == MR_MAX_WITNESSES)
        pin->witnesses[i - 1] = (struct mr_witness){NULL, content};
    else
        pin->witnesses[i] = (struct mr_witness){server, content};
    pin->witness_count += i == pin->witness_count && i < MR_MAX_WITNESSES;
}

void mr_pin_by_witness(struct mr_pin *pin, const struct mr_server *server, int64_t content)
{
    add_witness(pin, server, content);
    pin->by_witness = true;
}

void mr_pin_suspect(const struct mr_machine *m, struct mr_pin *pin, int64_t content)
{
    if (m->switched)
        mr_pin_by_witness(pin, m->switched_from, content);
    for (const struct mr_server *server = m->servers;
         !m->switched && server < m->servers + m->count; server++)
        if (server != m->followed)
            mr_pin_by_witness(pin, server, content);
}

static bool needs_witnesses(const struct mr_machine *m, const struct mr_pin *pin)
{
    return pin->by_witness ||
           (m->followed != NULL && !mr_position_is_usable(&m->followed->position));
}

/* A server that is not followed may differ from the cache because it lags, and then it must lock
 * nobody out; or because it has a change of its own, which must not be missed. */
static enum mr_ruling rule_on_other(const struct mr_machine *m, const struct mr_server *server,
                                    const struct mr_read *read, const struct mr_reading *reading,
                                    const struct mr_history *history, struct mr_pin *pin)
{
    bool has_positions = read->after.count > 0 && m->floor.count > 0;
    bool provable = has_positions && !mr_position_is_future(&read->after) &&
                    (m->followed == NULL || mr_position_is_usable(&m->followed->position));

    if (needs_witnesses(m, pin) && witness_of(pin, server) < pin->witness_count) {
        /* The pin's position says nothing of what the witness has taken since. */
        pin->by_witness |= pin->witnesses[witness_of(pin, server)].content != reading->content;
        add_witness(pin, server, reading->content);
        return MR_PIN;
    }
    if (has_returned(reading, history))
        return MR_IGNORE;

    bool by_date = !has_positions || (!reading->present && mr_position_is_future(&read->after));

    if ((reading->present || (reading->change.why & MR_WAS_DELETED) == 0 ||
         is_left_to_followed(m, read)) &&
        !(by_date ? is_news_by_date(m, server, reading, history)
                  : is_news_by_position(m, read, reading, history)))
        return MR_IGNORE;
    if (provable) {
        mr_position_merge(&pin->position, &read->after);
        /* The entry may have been read before a restore, and the position after it. */
        mr_position_merge(&pin->position, &read->undone);
    }
    add_witness(pin, server, reading->content);
    pin->by_witness |= !provable;
    return MR_PIN;
}

static bool proves_position(const struct mr_machine *m, const struct mr_position *position,
                            const struct mr_pin *pin)
{
    struct mr_position needed;

    mr_position_copy(&needed, &pin->position);
    if (witness_of(pin, NULL) == pin->witness_count)
        mr_drop_lost_changes(m, &needed);
    return mr_position_covers(position, &needed);
}

void mr_review_pin(struct mr_machine *m, const char *dn, const struct mr_pin *pin)
{
    const struct mr_change change = {dn, MR_MAY_GIVE | MR_WAS_TRACED, .since = m->now};
    bool by_witness = needs_witnesses(m, pin);

    for (size_t i = 0; by_witness && i < pin->witness_count; i++) {
        const struct mr_server *server = pin->witnesses[i].server;

        if (server != NULL && server != m->followed && server->link == MR_HEARD)
            mr_owe_entry(m, &m->servers[server - m->servers], MR_QUICK_LANE, &change);
    }
    if (by_witness || proves_position(m, &m->followed->position, pin))
        mr_owe_entry(m, m->followed, MR_QUICK_LANE, &change);
}

static bool lifts(const struct mr_machine *m, const struct mr_server *server,
                  const struct mr_read *read, const struct mr_reading *reading,
                  const struct mr_pin *pin)
{
    bool proven = proves_position(m, &read->before, pin);

    if (proven ? !pin->by_witness : mr_position_is_usable(&read->before))
        return proven;
    for (size_t i = 0; i < pin->witness_count; i++)
        if (pin->witnesses[i].server != server && pin->witnesses[i].content != reading->content)
            return false;
    return true;
}

bool mr_pin_awaits_others(const struct mr_machine *m, const struct mr_pin *pin,
                          const struct mr_server *server)
{
    return pin->exists && (pin->witness_count != 1 || pin->witnesses[0].server != server ||
                           (m->switched && m->switched_from == server));
}

enum mr_ruling mr_rule_on(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                          const struct mr_reading *reading, const struct mr_history *history,
                          struct mr_pin *pin)
{
    const struct mr_read *read = &server->reads[lane];
    const struct mr_suspicion suspicion = mr_suspicion_of(m, server);
    struct mr_change again = reading->change;

    if (reading->partial) {
        again.why |= MR_WITH_GROUPS;
        mr_owe_entry(m, server, MR_SLOW_LANE, &again);
    }
    if (!mr_is_trusted(m, server, lane))
        return rule_on_other(m, server, read, reading, history, pin);
    if (pin->exists && !m->accept_rollback && !lifts(m, server, read, reading, pin))
        return MR_RESTRICT;
    if (!mr_pin_awaits_others(m, pin, server) && mr_is_suspect(&suspicion, reading, history)) {
        /* Once it is pinned, the next read applies whatever it takes away. */
        mr_owe_entry(m, server, lane, &again);
        return MR_REFUSE;
    }
    if (reading->partial)
        return MR_NARROW;
    /* Lanes run side by side, so of two reads the one that ends last may have the older entry. */
    if (mr_was_overtaken(m, read, reading->key)) {
        mr_owe_entry(m, server, lane, &again);
        return MR_NARROW;
    }
    /* The server may have been restored, and have caught up again before it gave its position. */
    if (lane == MR_QUICK_LANE && (again.why & MR_SEEMED_OLD) == 0 &&
        (predates(reading, history) || has_returned(reading, history))) {
        again.why |= MR_SEEMED_OLD;
        mr_owe_entry(m, server, lane, &again);
        return MR_NARROW;
    }
    return (reading->change.why & MR_MAY_GIVE) != 0 ? MR_TAKE : MR_RESTRICT;
}

void mr_advance_history(struct mr_history *history, const struct mr_reading *reading)
{
    if (!reading->present) {
        history->gone = history->known;
        return;
    }
    if (!history->known || history->gone || history->uuid != reading->uuid)
        history->first = reading->born;
    history->known = true;
    history->gone = false;
    history->uuid = reading->uuid;
    history->last = reading->version;
}

bool mr_ruling_applied(struct mr_machine *m, struct mr_server *server, enum mr_lane lane,
                       const struct mr_reading *reading, enum mr_ruling ruling, bool changed,
                       struct mr_history *history)
{
    const struct mr_read *read = &server->reads[lane];
    struct mr_map_entry *touch;

    if (ruling == MR_IGNORE || (!changed && ruling != MR_TAKE))
        return false;
    if ((touch = mr_map_add(&m->touched, reading->key, strlen(reading->key))) != NULL)
        touch->value = (int64_t)(m->touched_serial = ++m->serial);
    else
        m->replaced_serial = ++m->serial;
    if (!changed)
        return false;
    m->dirty = true;
    if (ruling == MR_PIN || ruling == MR_REFUSE) {
        m->pinned_by = server;
        m->pinned_since = m->pins++ == 0 ? m->now : m->pinned_since;
        m->review_at = mr_earlier(m->review_at, m->now + m->timing.heartbeat / 10);
    } else {
        mr_position_merge(&m->floor, &read->after);
        m->source = server;
    }
    /* Another server may still deny what this one has just given. */
    for (struct mr_server *other = m->servers; ruling == MR_TAKE && other < m->servers + m->count;
         other++)
        if (other->role == MR_LISTENED)
            mr_owe_entry(m, other, MR_QUICK_LANE,
                         &(struct mr_change){reading->change.dn, .since = m->now});
    if (ruling == MR_REFUSE ||
        (ruling != MR_TAKE && reading->present && (history->gone || predates(reading, history))))
        return false;
    mr_advance_history(history, reading);
    return history->known;
}
