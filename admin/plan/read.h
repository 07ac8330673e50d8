/* Reading the directory into a run: every group at the start, and users as they are needed. */
#ifndef MR_ADMIN_PLAN_READ_H
#define MR_ADMIN_PLAN_READ_H

#include "admin/plan/run.h"

#define MR_TYPES (MR_KIND(MR_TYPE) | MR_KIND(MR_CONTACT_TYPE))
#define MR_SCOPES (MR_KIND(MR_LIST) | MR_KIND(MR_COMPANY))

/* The kinds that share their names with this one. */
static inline unsigned mr_kinds_like(enum mr_kind kind)
{
    return (MR_KIND(kind) & MR_TYPES) != 0 ? MR_TYPES : MR_KIND(kind);
}

/* The attributes by which an entry gets into item->recorded_in. It ends in NULL. */
extern const char *const mr_record_attributes[];

bool mr_read_groups(struct mr_run *run);
/* Reads the users that match a filter, which may be "". With "", it is all of them. */
bool mr_read_users(struct mr_run *run, const char *filter);
/* Reads the user at this DN, if there is one. */
bool mr_read_user(struct mr_run *run, struct mr_item *item);
/* Reads the users whom a group lists, and those of a company by any other means. */
bool mr_read_people(struct mr_run *run, const struct mr_item *group);
/* Reads an entry of any class, such as a container: its classes, and mrReservedFor. */
bool mr_read_item(struct mr_run *run, struct mr_item *item);
/* Whether the server finds anything. A base that is missing contains nothing. */
bool mr_read_any(struct mr_run *run, const char *base, int scope, const char *filter, bool *any);

/* The one item for a DN, however it is spelt. It reads nothing. */
struct mr_item *mr_item_at(struct mr_run *run, const char *dn);
/* ATTRIBUTE=VALUE, where the value is any text; and the item that has this RDN. */
char *mr_rdn(struct mr_run *run, const char *attribute, const char *value);
struct mr_item *mr_item_below(struct mr_run *run, const char *attribute, const char *value,
                              const char *parent);
/* The item that a value of an attribute such as member names. */
struct mr_item *mr_item_named_by(struct mr_run *run, const char *attribute, const char *value);
/* Whether that is one of the user's login names, any of which memberUid may contain. */
bool mr_is_called(const struct mr_item *user, const char *name);
/* Makes a user or group findable by its names and addresses. */
void mr_index_item(struct mr_run *run, struct mr_item *item);

/* Finds an entry of these kinds by name or DN. It is an error if two have the name. If none has,
 * the first sets *item to NULL, and the second fails. */
bool mr_look_up(struct mr_run *run, unsigned kinds, const char *name, struct mr_item **item);
bool mr_find(struct mr_run *run, unsigned kinds, const char *name, struct mr_item **item);
/* The same for the one option, among these, that names a user or a group. */
bool mr_find_holder(struct mr_run *run, const enum mr_option *options, struct mr_item **item);
/* *item is a user who has this address or home, or NULL. */
bool mr_look_up_mail(struct mr_run *run, const char *address, struct mr_item **item);
bool mr_look_up_home(struct mr_run *run, const char *path, struct mr_item **item);

/* Whether a value of this attribute of the group is the item's DN. */
bool mr_names(struct mr_run *run, const struct mr_item *group, const char *attribute,
              const struct mr_item *item);
/* "(ATTRIBUTE=VALUE)", where the value is any text. */
const char *mr_equality(struct mr_run *run, const char *attribute, const char *value);
/* As in "company Acme". */
const char *mr_title(struct mr_run *run, const struct mr_item *item);
/* Where the item was not read, the value of its RDN stands for its name. */
const char *mr_name_of(struct mr_run *run, const struct mr_item *item);
/* Sets *time only if the attribute has one. */
bool mr_item_time(const struct mr_item *item, const char *attribute, int64_t *time);

#endif
