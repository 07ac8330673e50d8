/* The cache's format, shared by its one writer and its readers. docs/cache.md describes it.
 * It grows by addition only: readers name their columns and ignore whatever else they find. */
#ifndef MR_CACHE_FORMAT_H
#define MR_CACHE_FORMAT_H

enum {
    MR_APPLICATION_ID = 0x6D726F6C, /* "mrol" */
    /* Raised only for a change that would make an older reader admit someone wrongly. */
    MR_FORMAT_VERSION = 1,
};

/* Members in the edge table that are no node. */
enum {
    MR_EDGE_FROM_LEVELS = -1, /* to each entitlement that has a level */
    MR_EDGE_FROM_UNSURE = -2, /* to each group whose members could not all be found */
    MR_EDGE_FROM_LIMITS = -3, /* to each group that has mrMaxHolders */
};

/* Every question parses this text anew, so it has no types and no constraints. */
#define MR_FORMAT_TABLES                                                                         \
    "CREATE TABLE meta(key PRIMARY KEY,value)WITHOUT ROWID;"                                     \
    "CREATE TABLE node(id INTEGER PRIMARY KEY," MR_NODE_FACTS ",overfull,uid,aliases,dn_key,"    \
    "dn_hash,uuid,warning,description,home,shell,ssh_keys,password_changed,needs,hours,"         \
    "only_bans,own_ends,side_kind);"                                                             \
    "CREATE TABLE name(name COLLATE NOCASE,kind,node,PRIMARY KEY(name,kind,node))WITHOUT ROWID;" \
    "CREATE TABLE edge(member,grp,source,PRIMARY KEY(member,grp,source))WITHOUT ROWID;"          \
    "CREATE TABLE scope(node,target,PRIMARY KEY(node,target))WITHOUT ROWID;"                     \
    "CREATE TABLE claim(side,node,keys,PRIMARY KEY(side,node))WITHOUT ROWID;" MR_FORMAT_ENDS

/* A cache of release 0.1.0 has no such table. */
#define MR_FORMAT_ENDS \
    "CREATE TABLE member_end(grp,member,ends,PRIMARY KEY(grp,member))WITHOUT ROWID;"

/* The daemon's own notes; see store/notes.h. A cache of the first release has no such table. */
#define MR_FORMAT_NOTES "CREATE TABLE note(topic,key,value,PRIMARY KEY(topic,key))WITHOUT ROWID"

#define MR_FORMAT_INDEXES                            \
    "CREATE INDEX edge_down ON edge(grp);"           \
    "CREATE INDEX scope_down ON scope(target);"      \
    "CREATE INDEX node_dn ON node(dn_hash);"         \
    "CREATE INDEX node_uuid ON node(uuid);"          \
    "CREATE INDEX node_uid ON node(uid)WHERE uid>0;" \
    "CREATE INDEX node_gid ON node(gid)WHERE kind>1;"

/* The columns of struct mr_facts that every cache has, in their stored order. A reader makes both
 * its SELECT list and the names of its positions from this one table. */
/* clang-format off */
#define MR_FACT_COLUMNS(FIRST, NEXT)                                                          \
    FIRST(kind) NEXT(name) NEXT(dn) NEXT(off) NEXT(fault) NEXT(level) NEXT(starts) NEXT(ends) \
    NEXT(grace_days) NEXT(not_before) NEXT(not_after) NEXT(not_before_mark)                   \
    NEXT(not_after_mark) NEXT(hosts) NEXT(domains) NEXT(scoped) NEXT(max_holders) NEXT(gid)
/* clang-format on */
#define MR_SQL_FIRST(column) #column
#define MR_SQL_NEXT(column) "," #column
/* "kind,name,dn,..." */
#define MR_NODE_FACTS MR_FACT_COLUMNS(MR_SQL_FIRST, MR_SQL_NEXT)

/* The column `needs` has a bit for each later column or table that a reader must heed to judge the
 * node rightly. A cache of release 0.1.0 lacks the column. */
enum mr_needs {
    MR_NEEDS_HOURS = 1,
    MR_NEEDS_ONLY_BANS = 2,
    MR_NEEDS_MEMBER_ENDS = 4,
    MR_NEEDS_OWN_ENDS = 8, /* it stands in for `ends`; see store/legacy.c */
    MR_KNOWN_NEEDS = 15,
};

/* The fault of a node that has any other bit. So it grants nothing, and still bans. */
#define MR_UNKNOWN_NEED \
    "it has a limit that this release does not know; upgrade memberroles and restart this program"

/* The most that mrGraceDays may be. */
enum {
    MR_MAX_GRACE_DAYS = 36500
};

#endif
