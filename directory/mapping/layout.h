/* How one directory is laid out: which server it is, where its users and groups are, and what to
 * ask it for. This is the configuration with every default filled in. */
#ifndef MR_DIRECTORY_MAPPING_LAYOUT_H
#define MR_DIRECTORY_MAPPING_LAYOUT_H

#include "directory/config.h"
#include "directory/dialect.h"
#include "directory/ldap/connection.h"
#include "directory/ldap/entry.h"
#include "lib/base/map.h"

/* Times are in seconds. A number is 0 where the policy sets no limit. */
struct mr_lock_policy {
    int64_t duration, max_failures, max_idle;
};

struct mr_base {
    const char *dn;
    const char *key;
    bool optional; /* a default, which need not exist */
};

struct mr_bases {
    struct mr_base *items;
    size_t count;
};

/* An attribute that the server sends when it is asked for any of those. */
struct mr_strange_name {
    const char *name;
    struct mr_strings drawn_by;
    const struct mr_strange_name *next;
};

struct mr_layout {
    const struct mr_config *config;
    enum mr_dialect dialect;
    struct mr_bases tops;       /* every configured base that is not within an earlier one */
    struct mr_strings suffixes; /* the tops of the trees that contain them, each once */
    struct mr_base base;        /* the first of the former, where new entries go */
    const char *naming_context; /* the first of the latter */
    bool is_live;               /* a server was asked, so what it leaves out is hidden */
    bool offers_sync, offers_notification, offers_time_to_live;
    bool is_apacheds;
    bool hides_what_it_is; /* its root entry shows no class and no dialect */
    unsigned modules;      /* see modules.h */
    struct mr_bases users, groups;
    struct mr_bases kinds[MR_KINDS]; /* where a stock group is of that kind */
    struct mr_strings skipped;       /* keys of subtrees with copies and internals */
    const char *user_filter, *group_filter, *login_attribute, *uuid_attribute;
    const char *both_filter;     /* finds what is a user and a group */
    const char *steering_filter; /* finds what can bear on users from outside the bases */
    struct mr_strings user_attributes, group_attributes; /* items end in NULL */
    /* What schema.h finds. */
    struct mr_strings
        unlisted;              /* the user_attributes that the schema does not show; ends in NULL */
    struct mr_strings aliases; /* pairs: the name by which the server answers, and ours */
    struct mr_map explained;   /* the names that a user's attributes may have, in lower case */
    struct mr_map plain_classes; /* those that derive from no class of groups, likewise */
    struct mr_arena schema_arena;
    /* What strange_names.h finds. */
    const struct mr_strange_name *strange_names;
    struct mr_arena strange_arena;
    /* What policies.h finds. The map gives an index into the policies, or -1 for a role or
     * template, and owns their memory. */
    struct mr_map lockouts;
    struct mr_lock_policy *policies;
    size_t policy_count;
    bool has_ppolicy_idle_limit, has_389_idle_limit, has_host_rules;
    bool only_member_of; /* no group shows its members, but users show their groups */
    struct mr_arena arena;
};

/* Either way, call mr_layout_free. The first asks the server what it is. */
bool mr_layout_detect(struct mr_layout *layout, const struct mr_config *config,
                      struct mr_connection *connection, struct mr_error *error);
bool mr_layout_init(struct mr_layout *layout, const struct mr_config *config, const char *base,
                    enum mr_dialect dialect, struct mr_error *error);
void mr_layout_free(struct mr_layout *layout);
/* Puts a NULL after the last item of a list of attributes. */
void mr_end_list(struct mr_arena *arena, struct mr_strings *list);

/* Whether an entry with this key is where these bases say to look. */
bool mr_layout_covers(const struct mr_layout *layout, const struct mr_bases *bases,
                      const char *key);
/* The kind of a group: by our classes, else by where it lies. */
enum mr_kind mr_layout_kind(const struct mr_layout *layout, const struct mr_entry *entry,
                            const char *key);
/* What the default filters say, for entries that no server has filtered. */
bool mr_layout_is_user(const struct mr_layout *layout, const struct mr_entry *entry);
bool mr_layout_is_group(const struct mr_entry *entry);
bool mr_is_group_class(const char *name);

/* Whether the entry is a policy, a role or a template: one by which the server silently changes
 * what other entries say. Only its classes are looked at. */
bool mr_steers_others(const struct mr_entry *entry);
/* Servers keep memberOf up to date without an event, so any group may change what such a filter
 * matches. The second asks that of the configured filters. */
bool mr_mentions_member_of(const char *filter);
bool mr_config_asks_member_of(const struct mr_config *config);

/* From the root entry's supportedCapabilities, vendorVersion and objectClass. */
enum mr_dialect mr_dialect_of(const struct mr_entry *root);
const char *mr_dialect_name(enum mr_dialect dialect);
/* How to lift this server's limits for the account that is bound. */
void mr_explain_limits(struct mr_text *out, const struct mr_layout *layout);

#endif
