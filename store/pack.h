/* Numbers and texts as bytes. Unpacking moves *in on, and points into its bytes. Past the end it
 * gives 0 and NULL, so a format can grow there. */
#ifndef MR_STORE_PACK_H
#define MR_STORE_PACK_H

#include "directory/ldap/entry.h"

/* Seven bits to a byte. */
void mr_pack_number(struct mr_text *out, int64_t number);
int64_t mr_unpack_number(struct mr_value *in);
void mr_pack_bytes(struct mr_text *out, struct mr_value value);
struct mr_value mr_unpack_bytes(struct mr_value *in);
/* It may be NULL. */
void mr_pack_text(struct mr_text *out, const char *text);
const char *mr_unpack_text(struct mr_value *in);

#endif
