#include "store/pack.h"

#include <string.h>

void mr_pack_number(struct mr_text *out, int64_t number)
{
    char bytes[10];
    size_t length = 0;
    uint64_t rest = (uint64_t)number;

    for (; rest >= 0x80; rest >>= 7)
        bytes[length++] = (char)(rest | 0x80);
    bytes[length++] = (char)rest;
    mr_text_add_bytes(out, bytes, length);
}

int64_t mr_unpack_number(struct mr_value *in)
{
    uint64_t number = 0;

    for (unsigned shift = 0; in->length > 0 && shift < 64; shift += 7) {
        unsigned char byte = (unsigned char)*in->bytes++;

        in->length--;
        number |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            break;
    }
    return (int64_t)number;
}

void mr_pack_bytes(struct mr_text *out, struct mr_value value)
{
    mr_pack_number(out, (int64_t)value.length);
    if (value.length > 0)
        mr_text_add_bytes(out, value.bytes, value.length);
}

struct mr_value mr_unpack_bytes(struct mr_value *in)
{
    size_t length = (size_t)mr_unpack_number(in);
    struct mr_value value = {in->bytes, length < in->length ? length : in->length};

    in->bytes += value.length;
    in->length -= value.length;
    return value;
}

void mr_pack_text(struct mr_text *out, const char *text)
{
    mr_pack_bytes(out, (struct mr_value){text, text != NULL ? strlen(text) + 1 : 0});
}

const char *mr_unpack_text(struct mr_value *in)
{
    struct mr_value value = mr_unpack_bytes(in);

    return value.length > 0 && value.bytes[value.length - 1] == '\0' ? value.bytes : NULL;
}
