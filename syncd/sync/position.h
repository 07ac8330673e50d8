/* How far a server has got. Each server that takes writes is an origin, and numbers its changes in
 * order. A position is the last change that has arrived from each origin: contextCSN on OpenLDAP,
 * the update vector on 389-ds, and the up-to-dateness vector on Active Directory. No I/O. */
#ifndef MR_SYNCD_SYNC_POSITION_H
#define MR_SYNCD_SYNC_POSITION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/text.h"

/* The origin of a version that is only a timestamp. */
#define MR_ANY_ORIGIN UINT64_MAX
#define MR_MICROSECONDS INT64_C(1000000)

enum {
    MR_MAX_ORIGINS = 256
};

/* One change. A zeroed struct is one of which nothing is known. */
struct mr_version {
    uint64_t origin;
    int64_t time;  /* microseconds since 1970; 0 on Active Directory, which only counts */
    int64_t count; /* orders the changes of one time */
};

/* A zeroed struct is that of a server that cannot tell. */
struct mr_position {
    bool known;
    uint64_t generation; /* differs once the server's database has been replaced */
    size_t count;
    struct mr_version last[MR_MAX_ORIGINS];
};

bool mr_version_is_known(const struct mr_version *version);
/* By time and count, whatever the origin. */
int mr_version_compare(const struct mr_version *a, const struct mr_version *b);

/* Cheaper than an assignment. */
void mr_position_copy(struct mr_position *to, const struct mr_position *from);
/* Adds a change, unless its origin has a later one. With too many origins, it is no longer known.
 */
void mr_position_add(struct mr_position *position, const struct mr_version *version);
void mr_position_merge(struct mr_position *position, const struct mr_position *other);
/* Takes out of a position whatever the limit lacks. */
void mr_position_limit(struct mr_position *position, const struct mr_position *limit);

/* Whether it has a change that is dated after `wall`, in seconds since 1970. Changes made since
 * sort before that one, so the position proves nothing. */
bool mr_position_is_future(const struct mr_position *position, int64_t wall);
/* Active Directory's numbers also grow with writes that are never replicated, so there a difference
 * between two positions is a hint that one server lags, and no proof. */
bool mr_position_only_counts(const struct mr_position *position);
/* Whether it names changes, none of them in the future. */
bool mr_position_is_usable(const struct mr_position *position, int64_t wall);
/* Whether its numbers are as high as the other's for every origin. */
bool mr_position_reaches(const struct mr_position *position, const struct mr_position *other);
/* Whether it has one origin, and none of another's changes that came before. A slapd that is
 * restarted or written to while it takes a copy shows such a position. */
bool mr_position_is_half_copy(const struct mr_position *position, const struct mr_position *all);
bool mr_position_equals(const struct mr_position *a, const struct mr_position *b);
/* Whether it has one change, which is among those of `all`. If that is only a timestamp, it must
 * have passed that time for each origin that may have made the change. */
bool mr_position_has(const struct mr_position *position, const struct mr_version *version,
                     const struct mr_position *all);
/* Gives a timestamp its origin, if the position has the change and only one can have made it. */
struct mr_version mr_position_trace(const struct mr_position *position,
                                    const struct mr_version *version);
/* The latest change by its date. */
struct mr_version mr_position_newest(const struct mr_position *position);

/* As OpenLDAP spells it: 20261220003332.123456Z#000000#001#000000. */
bool mr_parse_csn(const char *text, size_t length, struct mr_version *version);
/* The form in the cache: CSNs, or ORIGIN:COUNT where there is no time, joined by semicolons. */
void mr_position_format(struct mr_text *out, const struct mr_position *position);
void mr_position_parse(struct mr_position *position, const char *text);

#endif
