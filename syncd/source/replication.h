/* Positions and versions, as each kind of server shows them: contextCSN and entryCSN on OpenLDAP,
 * nsds50ruv on 389-ds, replUpToDateVector and uSNChanged on Active Directory, and otherwise
 * modifyTimestamp.
 *
 * A position is `known` and has no changes if the server would show them and has none. That is how
 * a server looks while it takes a copy, and also how an OpenLDAP looks that has never replicated.
 * It is not `known` if the server keeps none, hides it, or has one that cannot be relied on. */
#ifndef MR_SYNCD_SOURCE_REPLICATION_H
#define MR_SYNCD_SOURCE_REPLICATION_H

#include "directory/ldap/pipeline.h"
#include "syncd/source/server.h"
#include "syncd/sync/position.h"

/* A position that has been asked for. */
struct mr_position_request {
    const struct mr_lookup *vectors[MR_MAX_BASES]; /* one for each suffix */
    const struct mr_lookup *root, *settings;
};

/* These two go around mr_pipeline_run. The request always has a search, so it tests the server. */
struct mr_position_request mr_request_position(const struct mr_connected_server *server,
                                               struct mr_pipeline *pipeline);
void mr_answered_position(struct mr_connected_server *server,
                          const struct mr_position_request *request, struct mr_position *position);
/* All three steps. Call it once on a new connection before any other function here. It
 * fails on a 389-ds that has not been initialised. */
bool mr_read_position(struct mr_connected_server *server, struct mr_position *position,
                      struct mr_error *error);

struct mr_version mr_version_of(const struct mr_connected_server *server,
                                const struct mr_entry *entry);
/* The change that made the entry, if that is its last; or else only the time of it. */
struct mr_version mr_birth_of(const struct mr_connected_server *server,
                              const struct mr_entry *entry);

#endif
