/* A proxy may leave out an attribute that the server behind it has, as when that server answers by
 * another name. But it passes filters on. So for each attribute that can take access away, a filter
 * says whether an entry has it, and we believe that. If the entry still comes without it, its value
 * is found by filters too, or else the entry is off. Elsewhere all this asks nothing. */
#ifndef MR_DIRECTORY_MAPPING_WITHHELD_H
#define MR_DIRECTORY_MAPPING_WITHHELD_H

#include "directory/mapping/record.h"

/* Start it as {layout, connection, .users = ...}: it serves users, or groups. */
struct mr_withheld {
    struct mr_layout *layout;
    struct mr_connection *connection;
    bool users;
    struct mr_strings names;
    bool surveyed;
    struct mr_map carriers;       /* each key is a name, a space and a DN */
    struct mr_strings unsearched; /* names that the server would not search the tree for */
    const char *unanswered;       /* one of those that it would not test on an entry either */
    struct mr_arena arena;
};

/* Before reading them all: one search for each name spares a search for each entry. Afterwards a
 * refusal sets `unanswered`, and does not turn the entry off. */
bool mr_withheld_survey(struct mr_withheld *withheld, struct mr_error *error);
/* Completes these entries, which share an arena, or sets their `withheld`. It also traces users'
 * strange names, on any server. It reads only these entries, so a search's visitor may call it. */
bool mr_complete_entries(struct mr_withheld *withheld, struct mr_entry *const *entries,
                         size_t count, struct mr_error *error);
void mr_withheld_free(struct mr_withheld *withheld);

/* Makes entry->withheld the record's fault. */
void mr_refuse_withheld(struct mr_record *record, const struct mr_entry *entry);

#endif
