#include "directory/key.h"

#include <stdlib.h>
#include <string.h>
#include <unicase.h>
#include <uninorm.h>
#include <unistr.h>

void mr_fold_as_ldap(struct mr_text *out, const char *value, size_t length)
{
    const uint8_t *bytes = (const uint8_t *)value;
    size_t size = 0;

    if (u8_check(bytes, length) != NULL) {
        mr_text_add_bytes(out, value, length);
        return;
    }

    uint8_t *normal = u8_normalize(UNINORM_NFKC, bytes, length, NULL, &size);

    if (normal == NULL) {
        out->failed = true;
        return;
    }
    /* One character at a time: full case folding would join ß with ss, which servers keep apart. */
    for (size_t at = 0; at < size;) {
        uint8_t lower[6];
        ucs4_t character;

        at += (size_t)u8_mbtouc(&character, normal + at, size - at);
        mr_text_add_bytes(out, lower,
                          (size_t)u8_uctomb(lower, uc_tolower(character), sizeof lower));
    }
    free(normal);
}

char *mr_key(struct mr_arena *arena, const char *dn)
{
    return mr_dn_key(arena, dn, strlen(dn), mr_fold_as_ldap);
}

char *mr_key_of_value(struct mr_arena *arena, const char *dn, size_t length)
{
    char *key = mr_dn_key(arena, dn, length, mr_fold_as_ldap);

    /* The mark keeps it apart from every real key, whatever follows a NUL. */
    return key != NULL ? key : mr_arena_printf(arena, "?%.*s", (int)length, dn);
}
