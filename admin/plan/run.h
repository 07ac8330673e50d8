/* One run of one command: what it has read, and what it means to change.
 * A command only plans. The plan is then checked, and main prints or writes it. */
#ifndef MR_ADMIN_PLAN_RUN_H
#define MR_ADMIN_PLAN_RUN_H

#include <jansson.h>

#include "admin/plan/options.h"
#include "directory/mapping/layout.h"

struct mr_items {
    struct mr_item **items;
    size_t count;
};

/* A DN that the run has met. An entry whose dn is NULL does not exist, or was not read. */
struct mr_item {
    size_t index; /* in run->items */
    const char *dn, *key, *name;
    enum mr_kind kind;                  /* MR_ABSENT unless it is a user or a group */
    struct mr_entry stored;             /* as the server has it */
    struct mr_entry entry;              /* as the plan leaves it */
    struct mr_strings names, join_keys; /* of its record, when it was read or made */
    bool asked, changed;
    bool is_leaving;             /* the command is meant to lock this user out */
    struct mr_item *successor;   /* the same entry under the DN that the plan gives it */
    struct mr_items listed_by;   /* the groups that name its DN as a member */
    struct mr_items recorded_in; /* the applications and assignments that named it otherwise */
    struct mr_items matches;     /* the lists whose filters find this user */
};

/* How the entries of a listing are shown as text. */
enum mr_form {
    MR_AS_LINES,  /* a line for each entry */
    MR_AS_RECORD, /* a line for each field */
    MR_AS_EVENTS, /* the values alone */
};

struct mr_run {
    const struct mr_command_line *arguments;
    const char *operand; /* the first, or NULL */
    struct mr_strings operands;
    enum mr_kind kind; /* that the command is about */
    int64_t now;
    struct mr_connection *connection;
    const struct mr_layout *layout;
    const char *caller_name; /* a DN, if the server gives one */
    struct mr_item *caller;  /* NULL if that is no user, as the server's root account is not */

    struct mr_items items, filtered_lists, posix_groups;
    struct mr_map by_key, by_name;
    struct mr_map by_value; /* users, by mail address and by home */
    bool has_all_users;
    size_t entries_read;
    int64_t next_id; /* see ids.c */

    struct mr_ldap_change **changes;
    size_t change_count;
    struct mr_item *taken, *taken_from; /* so that the check can say if it is still held */
    struct mr_strings notes, problems;
    struct mr_strings losses;   /* what nobody named, and so is shown before it is ended */
    json_t *entries;            /* of a listing */
    const char *const *columns; /* of its CSV; ends in NULL */
    enum mr_form form;
    const char *mail; /* that is yet to be printed */
    bool invites;

    struct mr_arena arena;
    struct mr_error error;
};

void mr_run_free(struct mr_run *run);

/* Ends the program. Plans survive being interrupted, so that is safe. */
_Noreturn void mr_give_up(const char *why);
/* Does so if memory ran out. */
void *mr_must(void *memory) __attribute__((returns_nonnull));
/* Formats into the run's arena. */
#define mr_format(run, ...) ((char *)mr_must(mr_arena_printf(&(run)->arena, __VA_ARGS__)))
/* As in "ann, bea and 7 more". */
const char *mr_join_names(struct mr_run *run, const struct mr_strings *names, size_t most);
/* Something for the person to know, printed at the end. */
#define mr_note(run, ...) mr_strings_add(&(run)->arena, &(run)->notes, mr_format(run, __VA_ARGS__))
/* For `return mr_refuse(run, ...)`. */
#define mr_refuse(run, ...) mr_fail(&(run)->error, __VA_ARGS__)

void mr_items_add(struct mr_run *run, struct mr_items *items, struct mr_item *item);
bool mr_items_have(const struct mr_items *items, const struct mr_item *item);

static inline const char *mr_given(const struct mr_run *run, enum mr_option option)
{
    return mr_option(run->arguments, option);
}

static inline bool mr_exists(const struct mr_item *item)
{
    return item->entry.dn != NULL;
}

/* Whether the attribute has this value, in any ASCII case. */
static inline bool mr_has(const struct mr_item *item, const char *attribute, const char *value)
{
    return mr_attribute_has(mr_entry_get(&item->entry, attribute), value);
}

static inline bool mr_is_switched_off(const struct mr_item *item)
{
    return mr_entry_first(&item->entry, "mrStatus") != NULL && !mr_has(item, "mrStatus", "active");
}

#endif
