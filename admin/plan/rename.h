/* Giving an entry another DN, without relying on refint. Groups name their members by DN, so each
 * gets the new DN before the entry moves, and loses the old one afterwards. Wherever that is
 * interrupted, every grant and every ban still applies. */
#ifndef MR_ADMIN_PLAN_RENAME_H
#define MR_ADMIN_PLAN_RENAME_H

#include "admin/plan/plan.h"

/* Plans all of it, for the entry and those beneath it, which must have been read. With a new RDN,
 * the entry has both names until the caller takes the old one away. */
bool mr_plan_rename(struct mr_run *run, struct mr_item *item, struct mr_item *successor);
/* The last part alone, after an interruption: takes the old DN out of whatever has the new one. */
void mr_plan_drop_old_dn(struct mr_run *run, struct mr_item *old, struct mr_item *successor);
/* Makes whatever names the item as a member, a scope or an applicant name the other one too. */
void mr_plan_share_references(struct mr_run *run, struct mr_item *item, struct mr_item *other);

/* Needs --force if a list's filter has this text, since the list may cease to find someone. */
bool mr_check_filters(struct mr_run *run, const char *text);
/* The same if a filter that finds the user tests this attribute, which may be NULL. */
bool mr_check_filters_on(struct mr_run *run, const struct mr_item *user, const char *attribute);

/* The item that an entry at or beneath from would be, at or beneath to. */
struct mr_item *mr_item_rebased(struct mr_run *run, const struct mr_item *item,
                                const struct mr_item *from, const struct mr_item *to);
/* What follows the first RDN, in the DN's own spelling. */
const char *mr_parent_dn(const char *dn);

#endif
