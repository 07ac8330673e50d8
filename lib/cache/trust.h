/* Whether a cache file may be believed: who could have written it, what it is, and how old. */
#ifndef MR_CACHE_TRUST_H
#define MR_CACHE_TRUST_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

#include "lib/base/error.h"
#include "lib/base/file_status.h"

/* Opens the file and checks its owner, its mode, its folder and its header. Returns the
 * descriptor, or -1. */
int mr_trust_open(const char *path, struct stat *status, struct mr_error *error);
/* The same, but the header is not read again if the file is just as `before`, which may be NULL. */
int mr_trust_reopen(const char *path, const struct stat *before, struct stat *status,
                    struct mr_error *error);
/* Whether only root, the folder's owner or we could have written the file. The error calls it
 * `what`. */
bool mr_trust_writers(const char *what, const char *path, const struct stat *file,
                      struct mr_error *error);
/* SQLite's count of the changes to the file; 0 if it cannot be read. */
uint32_t mr_trust_changes(int fd);
/* Checks the sum of every page. A question checks only the pages that it reads. */
bool mr_trust_pages(const char *path, int fd, struct mr_error *error);
/* Whether a cache that was last confirmed then may be used now. */
bool mr_trust_age(const char *path, int64_t confirmed, int64_t now, int64_t max_age,
                  struct mr_error *error);
/* How its error ends for a cache that is too old. */
#define MR_SEE_STATUS "; see why with `memberroles status`"

#endif
