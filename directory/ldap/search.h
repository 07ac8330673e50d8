/* Searches that are complete or fail: all pages, and all ranges of a long attribute.
 * Where a server refuses the page size, or paging altogether, they find what it takes. */
#ifndef MR_DIRECTORY_LDAP_SEARCH_H
#define MR_DIRECTORY_LDAP_SEARCH_H

#include "directory/ldap/connection.h"
#include "directory/ldap/entry.h"

/* The entry lasts until this returns. False ends the search as a failure, with the error set. */
typedef bool mr_entry_visitor(struct mr_entry *entry, void *context, struct mr_error *error);

struct mr_search {
    const char *base;
    int scope;                     /* LDAP_SCOPE_... */
    const char *filter;            /* NULL for every entry */
    const char *const *attributes; /* ends in NULL; or NULL for none */
    int at_most;                   /* if not 0, stop at this many entries, and that is no failure */
    bool may_be_missing;           /* a base that does not exist gives no entries, and no failure */
    /* A whole page may be kept in memory, and visited while the server works on the next. */
    bool small_entries;
    /* It may search too, but only with LDAP_SCOPE_BASE or at_most, since servers keep one paged
     * search for each connection. */
    mr_entry_visitor *visit;
    /* Optional: hears of each part of the tree that is on another server. */
    void (*referral)(const char *url, void *context);
    void *context;
};

/* On failure, connection->result has the server's code, or LDAP_SUCCESS if the fault was ours. */
bool mr_search(struct mr_connection *connection, const struct mr_search *search,
               struct mr_error *error);

/* Reads one entry into entry->arena. If it is missing, hidden or does not match the filter, the
 * result is true and entry->dn is NULL. */
bool mr_read_entry(struct mr_connection *connection, const char *dn, const char *filter,
                   const char *const *attributes, struct mr_entry *entry, struct mr_error *error);

/* Copies a search result's entry into entry->arena. False if it cannot be decoded. */
bool mr_decode_entry(LDAP *ld, LDAPMessage *message, struct mr_entry *entry);

/* The filter to send: this one, or for NULL one that every entry matches. */
const char *mr_filter_to_send(const struct mr_connection *connection, const char *filter);

/* libldap declares attribute lists without const, though it never writes to them. */
char **mr_attribute_list(const char *const *attributes);

/* With this control, Windows says how long each member who is listed for a time has left. */
#define MR_TIME_TO_LIVE_OID "1.2.840.113556.1.4.2309"

#endif
