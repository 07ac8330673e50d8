/* What this host says about itself in its own files. Nothing here goes through NSS, which could
 * wait on the network or come back to us. */
#ifndef MR_LOCAL_H
#define MR_LOCAL_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/state.h"

/* The account's uid in /etc/passwd. False if it is not there, or the file cannot be read. */
bool mr_local_uid(const char *name, int64_t *uid);

/* Sets occasion->host to the given name or, if that is NULL, to the kernel's host name, completed
 * from /etc/hosts if it has no dot. */
bool mr_local_host(struct mr_occasion *occasion, const char *name, struct mr_error *error);

#endif
