/* What the sync daemon knows of the servers, as an order in which to ask them. A server that it has
 * left may still have the password of a leaver, whose name the cache has given to someone else.
 *
 * Another user writes the status file. So a URI in it is only ever compared with one of ours. */
#ifndef MR_AUTHD_VIEW_H
#define MR_AUTHD_VIEW_H

/* The best first. */
enum mr_standing {
    MR_STANDS_FOLLOWED,        /* the cache has its entries */
    MR_STANDS_LEVEL,           /* it is known to lack nothing */
    MR_STANDS_FOLLOWED_BEHIND, /* it may lack a new password, which a level server has */
    MR_STANDS_UNKNOWN,
    MR_STANDS_BEHIND,
    MR_STANDS_UNHEARD, /* the fault may be the sync daemon's own, so it is still asked */
    MR_STANDS_COPYING, /* never asked: it may lack the user, or the policy that locks them out */
};

/* NULL unless the sync daemon is at work. Free it with json_decref. */
struct json_t *mr_view_read(const char *cache_path);
/* Without a view, every server's standing is unknown. */
enum mr_standing mr_standing_of(const struct json_t *view, const char *uri);

#endif
