/* Reading a whole directory from a server. */
#ifndef MR_SYNCD_SOURCE_FETCH_H
#define MR_SYNCD_SOURCE_FETCH_H

#include "directory/mapping/record.h"
#include "syncd/source/server.h"

typedef bool mr_record_sink(const struct mr_record *record, const struct mr_entry *entry,
                            void *context, struct mr_error *error);

/* The three steps below. It fails unless the result is whole. */
bool mr_fetch_all(struct mr_connected_server *server, mr_record_sink *sink, void *context,
                  struct mr_error *error);
/* Reads what the mapping needs to know, and checks that the configured bases are there. */
bool mr_fetch_context(struct mr_connected_server *server, struct mr_error *error);
/* Every user, or every group with the lists that have filters last. After a failure the sink has
 * had a part, and server->connection says whether the server, or the connection, was at fault.
 * It connects again if the server lets few requests wait, so compare the server's positions from
 * before and after it, as a restore may lie between them. */
bool mr_fetch_class(struct mr_connected_server *server, bool users, mr_record_sink *sink,
                    void *context, struct mr_error *error);

/* Visits the DN and key of every user, or of every group. */
typedef void mr_name_sink(const char *key, const char *dn, bool is_user, void *context);
bool mr_fetch_names(struct mr_connected_server *server, bool users, mr_name_sink *sink,
                    void *context, struct mr_error *error);

#endif
