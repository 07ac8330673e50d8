/* Running the filters of lists on a server. The searches are pipelined, so any number of lists that
 * the server lets wait takes four round trips at most. Only a list with more matches than the
 * server sends at once, or than its share of memory, is read by itself, in pages. */
#ifndef MR_DIRECTORY_MAPPING_MATCHES_H
#define MR_DIRECTORY_MAPPING_MATCHES_H

#include "directory/mapping/record.h"

/* Start it as {.layout = ..., .connection = ...}, add records, and find their matches. */
struct mr_matching {
    const struct mr_layout *layout;
    struct mr_connection *connection;
    /* Check even a filter that has matches: in an OR, one part may match while another is hidden.
     */
    bool strict;
    /* If not NULL, one for each record. It is set for a list that would be read by itself, and that
     * record is left unfinished. So the caller need not have all large lists in memory at once. */
    bool *left_out;
    struct mr_record **lists;
    size_t count;
    struct mr_arena arena;
};

/* A record without filters costs no search. */
void mr_matching_add(struct mr_matching *matching, struct mr_record *list);
/* Fills in the matches of each record. Only the loss of the connection or of memory fails this: a
 * search that the server refuses is the list's fault. */
bool mr_matching_run(struct mr_matching *matching, struct mr_error *error);
void mr_matching_free(struct mr_matching *matching);

#endif
