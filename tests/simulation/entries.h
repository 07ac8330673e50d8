/* The entries of the simulated directory, as small numbers, and the records that they give.
 * An object is one entry for all its life, whatever its DN: its number stands for its UUID. */
#ifndef MR_TESTS_SIMULATION_ENTRIES_H
#define MR_TESTS_SIMULATION_ENTRIES_H

#include "directory/mapping/record.h"

enum {
    OBJECTS = 32,
    LOGINS = 6,
    RDNS = 8,
    TEAMS = 3,
};

/* Users lie in a fixed folder, in the one container that moves, or outside user_base. */
enum folder {
    FIXED,
    EAST,
    WEST,
    OUTSIDE,
    FOLDERS
};

enum group {
    STAFF,    /* a role */
    ADMINS,   /* a role that implies it */
    BANNED,   /* the list that rules deny */
    SUSPECTS, /* a list within that one */
    TENNIS,   /* a list that rules ask for */
    ACME,     /* two companies */
    ZENITH,
    DUES,  /* a membership */
    CREW,  /* a type */
    VAULT, /* an entitlement */
    GROUPS
};

/* DNs are numbered: each RDN in each folder, each group in two places, then the container's. */
enum {
    NO_DN = -1,
    FIRST_GROUP_DN = RDNS * FOLDERS,
    FIRST_FOLDER_DN = FIRST_GROUP_DN + 2 * GROUPS,
    DNS = FIRST_FOLDER_DN + FOLDERS,
};

enum field {
    LIFE,
    PLACE,   /* a DN; a user in the container has the one in EAST */
    NAME,    /* a user's login; for a group, whether it has another name than rules use */
    OFF,     /* locked, or switched off */
    MARK,    /* enum mark */
    ACCOUNT, /* 1, 2 and 3 are another shell, uid and gid */
    SECRETS, /* 1 is an SSH key fewer, and 2 a new password */
    COMPANY, /* by company_attribute: none, Acme or Zenith */
    TEAM,    /* a user's, which only filters see; for a list, the one that its filter asks for */
    LEVEL,
    UIDS,  /* memberUid, as a mask of logins */
    PHONE, /* which decides nothing */
    FIELDS,
    MEMBER = FIELDS, /* in a change: one value of `member` */
};

/* The filter of a list whose TEAM is this asks for the members of CREW, by memberOf. */
enum {
    IN_CREW = TEAMS + 1
};

/* With an overlay, the server makes this team members of ADMINS, and says nothing. */
enum {
    FILLING_TEAM = TEAMS
};

/* These hold for a whole run. */
extern bool has_overlay, hides_uuids;

enum life {
    UNBORN,
    ALIVE,
    DELETED
};

/* The rarer limits on an entry. Half of them leave it on. */
enum mark {
    UNMARKED,
    ENDED,
    ENDS_LATER,
    NOT_BEGUN,
    BEGUN,
    OTHER_HOST,
    THIS_HOST,
    UNREADABLE,
    DOMAIN,
    SHARED_MARKS,
    LOCKED_OUT = SHARED_MARKS,
    EXPIRED,
    OTHER_HOURS,
    ALL_HOURS,
    OTHER_DOMAIN,
    USER_MARKS,
    IN_GRACE = USER_MARKS,
    ONLY_BANS,
    SCOPED,
    SCOPED_ELSEWHERE,
    LIMITED,       /* to two holders */
    TIMED_MEMBERS, /* the listings of users with even RDNs have ended */
    MARKS
};

/* What a search finds of one object. It has no padding, and is all zeros if it finds nothing. */
struct entry {
    uint64_t members; /* a mask of DNs */
    uint8_t values[16];
};

#define USER_DNS ((UINT64_C(1) << FIRST_GROUP_DN) - 1)
#define USER_BASE "ou=people,dc=x"

void name_entries(void);
const char *dn_text(int dn);
/* NO_DN if no entry can have it. */
int dn_number(const char *text);
const char *login_text(int login);

static inline int dn_of(const struct entry *entry)
{
    return entry->values[LIFE] == ALIVE ? entry->values[PLACE] : NO_DN;
}

static inline bool is_user_dn(int dn)
{
    return dn >= 0 && dn < FIRST_GROUP_DN;
}

static inline bool is_group_dn(int dn)
{
    return dn >= FIRST_GROUP_DN && dn < FIRST_FOLDER_DN;
}

/* Whether the cache is to have an entry with this DN. */
static inline bool is_mirrored(int dn)
{
    return is_group_dn(dn) || (is_user_dn(dn) && dn % FOLDERS != OUTSIDE);
}

static inline enum group group_at(int dn)
{
    return (enum group)((dn - FIRST_GROUP_DN) / 2);
}

static inline int group_dn(enum group group)
{
    return FIRST_GROUP_DN + 2 * (int)group;
}

bool same_entry(const struct entry *a, const struct entry *b);
/* The object that has a DN, or -1. */
int object_at(const struct entry entries[OBJECTS], int dn);
/* Whether a filter finds a user. */
bool filter_finds(const struct entry entries[OBJECTS], int team, const struct entry *user);
/* The TEAM of a list that has this filter. */
int team_of_filter(const char *filter);

struct mr_facts facts_of(const struct entry *entry);
/* The DN that a group is scoped to, or NO_DN. */
int scope_of(const struct entry *entry);
bool listing_has_ended(const struct entry *group, int member_dn);
/* Without its matches. */
struct mr_record record_of(struct mr_arena *arena, int object, const struct entry *entry);
/* The keys of the users whom a list's filter finds. */
struct mr_strings matches_of(struct mr_arena *arena, const struct entry entries[OBJECTS], int team);

#endif
