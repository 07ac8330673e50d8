#include "tests/simulation/searches.h"

#include <string.h>

#include "lib/cache/problems.h"
#include "store/lookup.h"
#include "store/restrict.h"

static struct mr_strings lists_with(struct read *read, const struct mr_filtered_lists *lists,
                                    const struct entry *user)
{
    struct mr_strings keys = {0};

    for (size_t i = 0; i < lists->count; i++) {
        bool found = false;

        for (size_t j = 0; j < lists->items[i].query_count; j++)
            found |= filter_finds(read->server->shown,
                                  team_of_filter(lists->items[i].queries[j].filter), user);
        if (found)
            mr_strings_add(&read->arena, &keys, lists->items[i].key);
    }
    return keys;
}

/* The server is asked only about the lists that have filters in the batch. */
static bool lists_differ(struct read *read, const struct mr_filtered_lists *lists,
                         const struct mr_strings *expected, const struct entry *user)
{
    struct mr_strings found = lists_with(read, lists, user);

    for (size_t i = 0; i < lists->count; i++)
        if (mr_strings_have(&found, lists->items[i].key) !=
            mr_strings_have(expected, lists->items[i].key))
            return true;
    return false;
}

static bool still_lists(const struct entry *group, const struct mr_strings *listed)
{
    for (size_t i = 0; i < listed->count; i++) {
        int dn = dn_number(listed->items[i]);

        if (dn == NO_DN || ((group->members & bit(dn)) == 0 && scope_of(group) != dn))
            return false;
    }
    return true;
}

static void read_entry(struct read *read, struct mr_wanted *item)
{
    const struct server *server = read->server;
    int dn = dn_number(item->key);
    int object = is_mirrored(dn) ? object_at(server->shown, dn) : -1;

    item->record =
        (struct mr_record){&read->arena, mr_plain_facts(MR_ABSENT), item->key, .uid = -1};
    item->unchanged =
        object >= 0 && item->listed.count > 0 && still_lists(&server->shown[object], &item->listed);
    if (item->unchanged || !(is_user_dn(dn) ? item->as_user : item->as_group))
        return;
    if (is_mirrored(dn))
        hear(&read->hearing, server, dn, (item->change.why & MR_AS_SAMPLE) != 0);
    if (object < 0)
        return;
    item->record = record_of(&read->arena, object, &server->shown[object]);
    item->version = server->data.objects[object].version;
    item->born = birth_of(&server->data.objects[object]);
    if (item->record.facts.kind != MR_USER)
        return;
    item->record.matches = item->lists;
    item->lists_changed = !item->each_list && lists_differ(read, &read->batch.lists, &item->lists,
                                                           &server->shown[object]);
    item->refills = lists_differ(read, &read->batch.filled, &item->groups, &server->shown[object]);
}

static bool has_entries_beneath(const struct server *server, int folder_dn)
{
    for (int object = 0; object < world.objects; object++) {
        int dn = dn_of(&server->shown[object]);

        if (is_user_dn(dn) && dn % FOLDERS == folder_dn - FIRST_FOLDER_DN)
            return dn_of(&server->shown[CONTAINER]) == folder_dn;
    }
    return false;
}

static void read_further(struct read *read, struct mr_wanted *item)
{
    const struct entry *shown = read->server->shown;
    struct mr_record *record = &item->record;
    int dn = dn_number(item->key);
    int object = object_at(shown, dn);

    if (record->facts.kind == MR_USER && item->each_list)
        record->matches =
            lists_with(read, &read->batch.lists, object >= 0 ? &shown[object] : &(struct entry){0});
    else if (record->query_count > 0 && item->each_list)
        record->matches = matches_of(&read->arena, shown, team_of_filter(record->queries->filter));
    else if (record->facts.kind == MR_ABSENT && item->as_container && !item->unchanged)
        item->affects_others = has_entries_beneath(read->server, dn) ||
                               (read->batch.groups_matter && object >= 0 && is_group_dn(dn));
}

/* A server answers the searches of one pipeline in any order. */
bool search_item(struct read *read)
{
    size_t count = read->batch.count;

    if (read->found == (int)count)
        return true;
    if (read->found == 0)
        read->done = (uint64_t)roll((int64_t)count);

    struct mr_wanted *item = &read->batch.items[(read->done + (size_t)read->found++) % count];

    (read->stage == READ_FIRST ? read_entry : read_further)(read, item);
    return read->found == (int)count;
}

void tell_batch(const struct read *read, bool spoilt)
{
    for (size_t i = 0; telling && !read->batch.begun && i < read->batch.count; i++) {
        const struct mr_wanted *item = &read->batch.items[i];

        if ((item->change.why & MR_AS_SAMPLE) == 0)
            tell("  lane %d of s%d has read %s (why %u):%s%s%s%s", read->lane, read->server->number,
                 item->dn, item->change.why,
                 item->unchanged                        ? " unchanged"
                 : item->record.facts.kind == MR_ABSENT ? " absent"
                                                        : " found",
                 item->record.facts.off != NULL ? ", off" : "",
                 item->lists_changed ? ", other lists" : "", spoilt ? ", spoilt" : "");
    }
}

static void crowd(int64_t counts[MR_KINDS], bool users)
{
    for (enum mr_kind kind = MR_USER; kind < MR_KINDS && world.crowded; kind++)
        counts[kind] *= (kind == MR_USER) == users ? 10 : 1;
}

void begin_full_read(struct read *read)
{
    struct mr_comparison *comparison = &read->comparison;

    if (read->old_file != NULL)
        mr_count_kinds(&read->old_file->reader, comparison->old_counts);
    crowd(comparison->old_counts, true);
    crowd(comparison->old_counts, false);
    read_position(read->server, &comparison->before);
    if (!comparison->names_only) {
        read->new_file = open_to_fill(&comparison->new, read->old_file);
        comparison->new.sql.failed = host.disk_full &&one_in(2);
        mr_store_set_policy(&comparison->new, &(struct mr_policy){0});
    }
    mr_comparison_begin(comparison);
}

static void put(struct read *read, int object)
{
    const struct server *server = read->server;
    const struct entry *entry = &server->shown[object];
    struct mr_record record = record_of(&read->arena, object, entry);
    struct mr_version born = birth_of(&server->data.objects[object]);

    if (record.query_count > 0)
        record.matches = matches_of(&read->arena, server->shown, entry->values[TEAM]);
    if (read->comparison.names_only)
        mr_comparison_put_name(&read->comparison, record.key, record.key,
                               record.facts.kind == MR_USER);
    else
        mr_comparison_put(&read->comparison, &record, &server->data.objects[object].version, &born);
    mr_arena_reset(&read->arena);
}

static bool put_missed(struct read *read, bool users)
{
    struct mr_strings missed = mr_comparison_missed(&read->comparison, users);

    for (size_t i = 0; i < missed.count; i += 2) {
        int object = object_at(read->server->shown, dn_number(missed.items[i + 1]));

        if (object >= 0)
            put(read, object);
    }
    return !read->old.sql.failed;
}

/* A search goes through the objects in their order, so one that moves is seen once at most. */
bool search_class(struct read *read)
{
    struct mr_comparison *comparison = &read->comparison;
    const struct server *server = read->server;
    bool users = read->stage == READ_FIRST;
    int object = (int)read->done;

    while (object < world.objects && (!is_mirrored(dn_of(&server->shown[object])) ||
                                      is_user_dn(dn_of(&server->shown[object])) != users))
        object++;
    if (object < world.objects && (server->size_limit == 0 || read->found < server->size_limit)) {
        put(read, object);
        read->done = (uint64_t)object + 1;
        read->found++;
        return false;
    }
    bool complete = mr_comparison_check(comparison, object == world.objects,
                                        &(struct mr_error){.text = "size limit exceeded"}) ||
                    (comparison->thorough && !comparison->names_only && put_missed(read, users));

    crowd(comparison->names_only ? comparison->counts : comparison->new.counts, users);
    mr_comparison_end_class(comparison, users, complete);
    return true;
}

void end_full_read(struct read *read, bool lost)
{
    struct mr_comparison *comparison = &read->comparison;

    comparison->lost = lost;
    if (read->stage == CONNECT)
        return;
    if (lost)
        mr_comparison_check(comparison, false, &(struct mr_error){.text = "connection lost"});
    else
        read_position(read->server, &comparison->after);
    mr_comparison_end(comparison);
    close_store(&comparison->new, read->new_file);
}
