#include "directory/mapping/withheld.h"

#include <string.h>

#include "directory/ldap/pipeline.h"
#include "directory/mapping/locks.h"
#include "directory/mapping/modules.h"
#include "directory/mapping/schema.h"
#include "directory/mapping/strange_names.h"

/* Those that say whom a ban reaches come first, so that one of them is the entry's `withheld`. */
static const char *const of_groups[] = {"mrFilter",         "memberURL",    "mrLevel",
                                        "mrGraceDays",      "mrMaxHolders", "mrScope",
                                        "mrAcceptedDomain", "groupType",    NULL};
static const char *const of_all[] = {"mrStatus", "mrStart", "mrEnd", "mrHost", NULL};

enum {
    DECIDING_BANS = 4
};

static const struct mr_strings *attributes_of(const struct mr_withheld *w)
{
    return w->users ? &w->layout->user_attributes : &w->layout->group_attributes;
}

static void add_names(struct mr_withheld *w, const char *const *names)
{
    for (; *names != NULL; names++)
        if (mr_strings_have(attributes_of(w), *names) && !mr_strings_have(&w->names, *names))
            mr_strings_add(&w->arena, &w->names, *names);
}

/* Returns whether there is anything to ask. */
static bool list_names(struct mr_withheld *w)
{
    const struct mr_config *config = w->layout->config;

    if ((w->layout->modules & MR_PROXIES) == 0 || w->names.count > 0)
        return w->names.count > 0;
    add_names(w, w->users ? (const char *[]){config->company_attribute, NULL} : of_groups);
    add_names(w, of_all);
    for (size_t i = 0; w->users && i < mr_mark_count; i++) {
        if (!mr_config_applies_mark(config, i) || mr_marks[i].form == MR_UNAPPLIED_ON_USER)
            continue;
        add_names(w, (const char *[]){mr_marks[i].name, NULL});
        add_names(w, mr_marks[i].needs);
    }
    return true;
}

struct survey {
    struct mr_withheld *withheld;
    const char *name;
};

static bool note_carrier(struct mr_entry *entry, void *context, struct mr_error *error)
{
    const struct survey *survey = context;
    const char *key = mr_arena_printf(entry->arena, "%s %s", survey->name, entry->dn);

    return (key != NULL && mr_map_add(&survey->withheld->carriers, key, strlen(key)) != NULL) ||
           mr_fail_memory(error);
}

bool mr_withheld_survey(struct mr_withheld *w, struct mr_error *error)
{
    const struct mr_bases *bases = w->users ? &w->layout->users : &w->layout->groups;

    w->surveyed = list_names(w);
    for (size_t i = 0; i < w->names.count && !w->connection->lost; i++) {
        struct survey survey = {w, w->names.items[i]};
        const char *filter = mr_arena_printf(&w->arena, "(%s=*)", survey.name);
        bool ok = filter != NULL;

        for (size_t j = 0; ok && j < bases->count; j++)
            ok = mr_search(w->connection,
                           &(struct mr_search){bases->items[j].dn, LDAP_SCOPE_SUBTREE, filter,
                                               .may_be_missing = true, .visit = note_carrier,
                                               .context = &survey},
                           error);
        if (!ok)
            mr_strings_add(&w->arena, &w->unsearched, survey.name);
    }
    return !w->connection->lost && (!w->arena.failed || mr_fail_memory(error));
}

/* The entry as a record would be made of it. */
static struct mr_entry as_understood(const struct mr_withheld *w, const struct mr_entry *entry)
{
    struct mr_entry ours = mr_with_our_names(w->layout, entry);

    return w->users ? mr_place_strange_names(&(struct mr_record){.arena = entry->arena}, w->layout,
                                             &ours)
                    : ours;
}

static bool may_carry(const struct mr_withheld *w, const struct mr_entry *entry, const char *name)
{
    const char *key = mr_arena_printf(entry->arena, "%s %s", name, entry->dn);

    return !w->surveyed || key == NULL || mr_strings_have(&w->unsearched, name) ||
           mr_map_find(&w->carriers, key, strlen(key)) != NULL;
}

/* What a mark depends on takes nothing from a user who lacks that mark. If the mark is withheld
 * too, that alone locks them or turns them off. */
static bool matters(const struct mr_withheld *w, const struct mr_entry *shown, const char *name)
{
    return name == w->layout->config->company_attribute || !mr_serves_a_mark(name) ||
           mr_serves_own_mark(w->layout, shown, name);
}

/* What is asked of one entry. */
struct question {
    struct mr_entry *entry;
    struct mr_strings missing;
    const struct mr_lookup *any[2]; /* whether it has one of those */
};

/* A proxy may be set to pass on no filter with a name that it does not know, so those go apart. */
static void ask_any(const struct mr_withheld *w, struct mr_pipeline *pipeline, struct question *q)
{
    struct mr_entry shown = as_understood(w, q->entry);
    const char *terms[2] = {"", ""};

    for (size_t i = 0; i < w->names.count; i++) {
        const char *name = w->names.items[i];
        const char **own = &terms[mr_strings_have(&w->layout->unlisted, name)];

        if (mr_entry_all(&shown, name).count > 0 || !may_carry(w, q->entry, name) ||
            !matters(w, &shown, name))
            continue;
        mr_strings_add(pipeline->arena, &q->missing, name);
        if (*own != NULL)
            *own = mr_arena_printf(pipeline->arena, "%s(%s=*)", *own, name);
    }
    for (size_t i = 0; i < 2; i++)
        if (terms[i] != NULL && terms[i][0] != '\0')
            q->any[i] = mr_pipeline_add(
                pipeline,
                (struct mr_lookup){q->entry->dn, LDAP_SCOPE_BASE,
                                   .filter = mr_arena_printf(pipeline->arena, "(|%s)", terms[i])});
}

static bool may_match(const struct mr_lookup *lookup)
{
    return lookup != NULL && (lookup->found > 0 || lookup->refused);
}

static const char *const *words_of(const char *name)
{
    for (size_t i = 0; i < mr_mark_count; i++)
        if (strcmp(mr_marks[i].name, name) == 0)
            return mr_words_of_mark(mr_marks[i].form);
    return NULL;
}

/* A word that matches may be a subtype's, so it counts as a tagged value. */
static bool find_value(const struct mr_withheld *w, struct mr_entry *entry, const char *name,
                       struct mr_error *error)
{
    const char *const *words = words_of(name);
    struct mr_pipeline pipeline = {.arena = entry->arena, .within_search = true};
    bool found = false;
    bool refused = false;

    for (size_t i = 0; words != NULL && words[i] != NULL; i++)
        mr_pipeline_add(
            &pipeline,
            (struct mr_lookup){entry->dn, LDAP_SCOPE_BASE,
                               .filter = mr_arena_printf(entry->arena, "(%s=%s)", name, words[i])});

    const struct mr_pipeline asked = pipeline;

    if (!mr_pipeline_run(&pipeline, w->connection, error))
        return false;
    for (size_t i = 0; words != NULL && words[i] != NULL; i++) {
        struct mr_value word = {words[i], strlen(words[i])};

        refused |= asked.lookups[i]->refused;
        found |= asked.lookups[i]->found > 0;
        if (asked.lookups[i]->found > 0)
            mr_entry_add_tagged(entry, name, &(struct mr_attribute){.values = &word, .count = 1});
    }
    if ((refused || !found) && entry->withheld == NULL)
        entry->withheld = name;
    return true;
}

static bool trace(const struct mr_withheld *w, const struct mr_entry *entry, struct mr_error *error)
{
    return !w->users || mr_trace_strange_names(w->layout, w->connection, entry, error);
}

/* The entry comes again with each filter that matches, since it may only have changed meanwhile. */
static bool ask_each(struct mr_withheld *w, const struct question *q, struct mr_error *error)
{
    struct mr_entry *entry = q->entry;
    struct mr_pipeline pipeline = {.arena = entry->arena, .within_search = true};

    for (size_t i = 0; i < q->missing.count; i++)
        mr_pipeline_add(&pipeline, (struct mr_lookup){
                                       entry->dn, LDAP_SCOPE_BASE,
                                       mr_arena_printf(entry->arena, "(%s=*)", q->missing.items[i]),
                                       .attributes = attributes_of(w)->items});

    const struct mr_pipeline asked = pipeline;

    if (!mr_pipeline_run(&pipeline, w->connection, error))
        return false;
    for (size_t i = 0; i < asked.count; i++) {
        const struct mr_lookup *lookup = asked.lookups[i];

        if (lookup->found > 0 && !lookup->refused &&
            mr_entry_all(lookup->entries, q->missing.items[i]).count > 0)
            *entry = lookup->entries[0];
    }
    if (!trace(w, entry, error))
        return false;
    for (size_t i = 0; i < asked.count; i++) {
        const struct mr_entry shown = as_understood(w, entry);
        const char *name = q->missing.items[i];

        if (!may_match(asked.lookups[i]) || mr_entry_all(&shown, name).count > 0)
            continue;
        if (asked.lookups[i]->refused && w->surveyed && mr_strings_have(&w->unsearched, name))
            w->unanswered = name;
        else if (!find_value(w, entry, name, error))
            return false;
    }
    return true;
}

bool mr_complete_entries(struct mr_withheld *w, struct mr_entry *const *entries, size_t count,
                         struct mr_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!trace(w, entries[i], error))
            return false;
    if (count == 0 || !list_names(w))
        return true;

    struct mr_pipeline pipeline = {.arena = entries[0]->arena, .within_search = true};
    struct question *questions = mr_arena_array(pipeline.arena, count, sizeof *questions);

    if (questions == NULL || w->arena.failed)
        return mr_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        questions[i].entry = entries[i];
        ask_any(w, &pipeline, &questions[i]);
    }

    bool ok = mr_pipeline_run(&pipeline, w->connection, error);

    for (const struct question *q = questions; ok && q < questions + count; q++)
        if (may_match(q->any[0]) || may_match(q->any[1]))
            ok = ask_each(w, q, error);
    return ok;
}

void mr_withheld_free(struct mr_withheld *w)
{
    mr_map_free(&w->carriers);
    mr_arena_free(&w->arena);
}

void mr_refuse_withheld(struct mr_record *record, const struct mr_entry *entry)
{
    if (entry->withheld == NULL)
        return;
    mr_record_fault(record,
                    "it has %s, which the server does not send; give the proxy the definition that "
                    "the server behind it has, and let the sync account read it",
                    entry->withheld);
    for (size_t i = 0; i < DECIDING_BANS; i++)
        if (strcmp(entry->withheld, of_groups[i]) == 0) {
            record->unsure = true;
            record->query_count = 0;
        }
}
