/* Page checksums. SQLite notices damage to its structure but not to a value, and one changed bit
 * could turn a user on. So each page of a published cache ends in a sum that SQLite leaves alone.
 */
#ifndef MR_CACHE_CHECKSUM_H
#define MR_CACHE_CHECKSUM_H

#include <stdbool.h>
#include <stdint.h>

enum {
    MR_PAGE_SIZE = 4096,
    MR_CHECKSUM_SIZE = 16, /* the bytes that SQLite is told to reserve at the end of each page */
};

/* Whether the file that starts with this page is as the daemon sealed it. One that was restored
 * from SQL text or written to with SQLite is not, and has no sums to check. */
bool mr_has_checksums(const unsigned char *first_page);
/* Pages count from 0. */
bool mr_checksum_is_right(const unsigned char *page, int64_t number);
/* Returns whether the page had to change. */
bool mr_set_checksum(unsigned char *page, int64_t number);

#endif
