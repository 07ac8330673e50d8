/* An entry as a node: what the cache is to keep of one user or group. */
#ifndef MR_DIRECTORY_MAPPING_RECORD_H
#define MR_DIRECTORY_MAPPING_RECORD_H

#include "directory/ldap/entry.h"
#include "directory/mapping/layout.h"
#include "lib/policy/graph.h"

/* One mrFilter or memberURL of a list. */
struct mr_query {
    const char *base;
    const char *base_key;
    int scope;
    const char *filter;
};

/* A list that has filters. */
struct mr_filtered_list {
    const char *key;
    struct mr_query *queries;
    size_t query_count;
};

struct mr_filtered_lists {
    struct mr_filtered_list *items;
    size_t count;
};

/* A member whom a group lists only for a time. */
struct mr_listing_end {
    const char *key;
    int64_t time;
};

/* All of it lives in the entry's arena. */
struct mr_record {
    struct mr_arena *arena;
    struct mr_facts facts;
    const char *key;
    struct mr_value uuid;        /* as the server spells it; bytes is NULL if it gave none */
    int64_t uuid_digest;         /* in its place, in a record that was read back from the cache */
    struct mr_strings names;     /* facts.name first; none if it has no usable name */
    struct mr_strings members;   /* keys */
    struct mr_strings scopes;    /* keys */
    struct mr_listing_end *ends; /* in the order of their keys, and each key once */
    size_t end_count;
    /* Edges that are not by DN. A user and a group that have the same key are joined. Each is
     * the digit of an enum mr_source, then a value with no newline. */
    struct mr_strings join_keys;
    /* The searches by which an overlay may fill the group. They make nobody a member: they only
     * tell when the group must be read again. */
    struct mr_filtered_list filled_by;
    struct mr_query *queries;
    size_t query_count;
    /* For whoever runs the queries to fill in: the keys that a list's queries found, or those of
     * the lists whose queries found a user. */
    struct mr_strings matches;
    bool unsure;             /* not all members can be found; facts.fault says why */
    bool may_hide_members;   /* it shows none, and only the server can say whether it has some */
    const char *warning;     /* about a value that was ignored */
    const char *description; /* a group's, or a user's full name */
    int64_t uid;             /* -1 for none */
    const char *home, *shell, *ssh_keys;
    int64_t password_changed;     /* 0 if it is not known, or not kept */
    const struct mr_record *side; /* of a user who is a group too; the store makes it */
};

/* For the parts that fill a record in. The first fault is the one kept; warnings add up. */
void mr_record_fault(struct mr_record *record, const char *format, ...) MR_PRINTF(2, 3);
void mr_record_warn(struct mr_record *record, const char *format, ...) MR_PRINTF(2, 3);
void mr_record_join_key(struct mr_record *record, enum mr_source source, const char *value);
/* Locks a user until then, unless another mark locks them for longer. */
void mr_record_not_before(struct mr_record *record, const char *mark, int64_t time);
/* For a user whom the server finds with inactive_filter. */
void mr_record_inactive(struct mr_record *record);
/* Makes a group one that nobody holds, though bans see through it. Its scopes are already read. */
void mr_record_only_bans(struct mr_record *record, const char *why);
/* Adds to record->ends. Settle them afterwards, which keeps each member's earliest. */
void mr_record_member_end(struct mr_record *record, const char *key, int64_t time);
void mr_record_settle_ends(struct mr_record *record);
/* For an attribute whose tagged value must not give, but would lift a ban if it were ignored: such
 * a value is a fault, and the result is false. */
bool mr_record_untagged(struct mr_record *record, const struct mr_entry *entry, const char *name);
/* The value, tagged or not, of an attribute that may have only one. If it has several, or one that
 * does not parse, that is a fault. False or NULL then, and if it is absent. */
const struct mr_value *mr_record_single(struct mr_record *record, const struct mr_entry *entry,
                                        const char *name);
bool mr_record_time(struct mr_record *record, const struct mr_entry *entry, const char *name,
                    int64_t *time);
bool mr_record_number(struct mr_record *record, const struct mr_entry *entry, const char *name,
                      int64_t least, int64_t most, int64_t *number);
bool mr_record_is_named_by_rdn(const struct mr_record *record, const char *name);

#endif
