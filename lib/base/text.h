/* Strings: building them, comparing them whatever the locale, and making them safe to show. */
#ifndef MR_BASE_TEXT_H
#define MR_BASE_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MR_PRINTF(string, first) __attribute__((format(printf, string, first)))

/* A string that grows. A zeroed struct is empty. After a failed allocation, adding does nothing. */
struct mr_text {
    char *bytes;
    size_t length;
    size_t capacity;
    bool failed;
};

void mr_text_add_bytes(struct mr_text *text, const void *bytes, size_t length);
void mr_text_add(struct mr_text *text, const char *string);
/* Adds what mr_escape would write. */
void mr_text_add_escaped(struct mr_text *text, const char *string);
/* Formats, then escapes the result, so a line break has to come from mr_text_add. */
void mr_text_format(struct mr_text *text, const char *format, ...) MR_PRINTF(2, 3);
/* Formats with no escaping, for text that is not shown, such as a filter. */
void mr_text_printf(struct mr_text *text, const char *format, ...) MR_PRINTF(2, 3);
/* Never NULL. */
const char *mr_text_string(const struct mr_text *text);
void mr_text_clear(struct mr_text *text);
void mr_text_free(struct mr_text *text);

/* Copies a string for a log or a terminal. Control characters, characters that reorder text and
 * bytes that are not UTF-8 become \XX. What does not fit becomes "...". size is at least 16. */
void mr_escape(char *out, size_t size, const char *string);
/* Formats one line, and escapes it in the same way. */
void mr_escape_format(char *out, size_t size, const char *format, va_list arguments)
    MR_PRINTF(3, 0);
/* Whether these bytes are UTF-8 that mr_escape leaves alone. */
bool mr_is_printable(const char *bytes, size_t length);
/* The length of the well-formed UTF-8 character that starts the bytes, or 0. */
size_t mr_utf8_decode(const char *bytes, size_t length, uint32_t *character);

static inline char mr_ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

/* Equality of texts that may be NULL. */
bool mr_same_text(const char *a, const char *b);
/* Equality that ignores ASCII case. */
bool mr_ascii_equal(const char *a, const char *b);
bool mr_ascii_equal_bytes(const char *bytes, size_t length, const char *string);

/* The byte that two hexadecimal digits spell, or -1. Does not read past a NUL. */
int mr_hex_byte(const char *digits);
/* An optional minus sign, decimal digits and nothing else. */
bool mr_parse_integer(const char *bytes, size_t length, int64_t *value);

/* Steps through values that are joined by newlines. Returns the next one and its length, or NULL
 * at the end. *rest may be NULL. */
const char *mr_next_line(const char **rest, size_t *length);

#endif
