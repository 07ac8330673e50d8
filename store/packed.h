/* A whole record as bytes, for a note, or to keep it past its arena. */
#ifndef MR_STORE_PACKED_H
#define MR_STORE_PACKED_H

#include "directory/mapping/record.h"

void mr_pack_record(struct mr_text *out, const struct mr_record *record);
/* It moves *in past the record, whose texts point into those bytes. */
struct mr_record mr_unpack_record(struct mr_value *in, struct mr_arena *arena);

#endif
