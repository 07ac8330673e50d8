/* To list a very large group's members, the NSS module judges every user, and `id` asks for the
 * list of each of a user's groups. ignore_group_members spares it that. */
#ifndef MR_SETUP_LARGE_GROUPS_H
#define MR_SETUP_LARGE_GROUPS_H

#include "setup/request.h"

/* If a Unix group in the cache is that large, says so and offers the setting. Returns whether the
 * administrator took it. */
bool mr_offer_empty_lists(struct mr_setup_request *request, const char *cache);

#endif
