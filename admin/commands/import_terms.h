/* The terms of a roster: reading them, and fitting them to those that the holder has. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_TERMS_H
#define MR_ADMIN_COMMANDS_IMPORT_TERMS_H

#include "admin/commands/import_state.h"

bool mr_import_read_term(const struct mr_import *import, const char *const *cells,
                         struct mr_term *term, bool *is_endless);
/* Gives a term that has no end the type's usual length, if it has one. */
bool mr_import_usual_end(struct mr_run *run, const struct mr_item *type, struct mr_term *term);
/* Gives a type for a term, without cutting short a term of it that is running. */
bool mr_import_give(struct mr_run *run, struct mr_item *type, struct mr_item *holder,
                    struct mr_term term);
/* Finds, corrects or adds the membership for each term that is stated. */
void mr_import_terms(struct mr_import *import, const struct mr_mention *holder);
/* Whether it is a membership of this type, and no row states it. */
bool mr_is_unstated(const struct mr_mention *holder, const struct mr_item *membership,
                    const struct mr_item *type);
/* Whether it is still on at that time, or later. Its grace counts only if that time is now. */
bool mr_import_outlasts(const struct mr_run *run, const struct mr_item *membership, int64_t end);
/* Plans that it ends then. False, with a note, if others share it. */
bool mr_import_end_term(struct mr_run *run, struct mr_item *membership, int64_t end);

#endif
