/* What the steps of an import share: the roster, and all that it says of each entry. */
#ifndef MR_ADMIN_COMMANDS_IMPORT_STATE_H
#define MR_ADMIN_COMMANDS_IMPORT_STATE_H

#include "admin/import/date.h"
#include "admin/import/roster.h"
#include "admin/plan/values.h"

/* A membership as a row states it. */
struct mr_stated_term {
    struct mr_roster_row *row;
    struct mr_item *type;
    struct mr_term term;
    bool lapsed;                /* it must not be on, whatever its dates */
    bool is_doubtful;           /* a company's, on the row of a person who is inactive */
    struct mr_item *membership; /* the entry that stands for it, once there is one */
    struct mr_stated_term *next;
};

/* All that the file says of one user, company or type. */
struct mr_mention {
    struct mr_item *item;
    struct mr_roster_row *row; /* the first that names it */
    bool on, lapsed, off;      /* some row has it so; a type is on if the column type names it */
    bool is_current;           /* a row calls it active, or has a term that is not over */
    struct mr_items types;
    struct mr_stated_term *terms;
};

struct mr_import {
    struct mr_run *run;
    struct mr_roster roster;
    enum mr_date_order order;
    struct mr_item *company; /* of --company, or NULL */
    bool sync;
    bool doubts_until;            /* and has said that it may be meant as a last day */
    struct mr_mention **mentions; /* in the order of the file */
    size_t count;
    struct mr_map places; /* by an item's key: 1 + its place in mentions */
    struct mr_map logins; /* those that the file spells out, and so are not to be derived */
};

/* NULL if no row names the item. */
struct mr_mention *mr_mention_of(const struct mr_import *import, const struct mr_item *item);
/* The item's mention, which is made if this row is the first to name it. */
struct mr_mention *mr_add_mention(struct mr_import *import, struct mr_item *item,
                                  struct mr_roster_row *row);
/* Makes run->error the row's problem, unless it has one. */
void mr_import_blame(struct mr_run *run, struct mr_roster_row *row);

static inline bool mr_is_listing(const struct mr_import *import)
{
    return import->roster.export != NULL && import->roster.export->is_listing;
}

#endif
