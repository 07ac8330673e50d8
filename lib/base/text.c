#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void mr_text_add_bytes(struct mr_text *text, const void *bytes, size_t length)
{
    if (text->failed)
        return;
    if (text->bytes == NULL || text->capacity - text->length <= length) {
        size_t capacity = 2 * (text->length + length) + 128;
        char *larger = realloc(text->bytes, capacity);

        if (larger == NULL) {
            text->failed = true;
            return;
        }
        text->bytes = larger;
        text->capacity = capacity;
    }
    if (length > 0)
        memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
    text->bytes[text->length] = '\0';
}

void mr_text_add(struct mr_text *text, const char *string)
{
    mr_text_add_bytes(text, string, strlen(string));
}

size_t mr_utf8_decode(const char *bytes, size_t length, uint32_t *character)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *byte = (const unsigned char *)bytes;

    if (length == 0)
        return 0;
    *character = byte[0];
    if (byte[0] < 0x80)
        return 1;

    size_t size = byte[0] >= 0xF0 ? 4 : byte[0] >= 0xE0 ? 3 : 2;

    if (byte[0] < 0xC2 || byte[0] > 0xF4 || size > length)
        return 0;
    *character &= 0x7FU >> size;
    for (size_t i = 1; i < size; i++) {
        if ((byte[i] & 0xC0) != 0x80)
            return 0;
        *character = *character << 6 | (byte[i] & 0x3FU);
    }
    if (*character < least[size] || *character > 0x10FFFF ||
        (*character >= 0xD800 && *character <= 0xDFFF))
        return 0;
    return size;
}

/* The length of the first character if it is harmless to show, else 0. */
static size_t printable_length(const char *bytes, size_t length)
{
    uint32_t c = 0;
    size_t size = mr_utf8_decode(bytes, length, &c);
    bool control = c < 0x20 || (c >= 0x7F && c < 0xA0);
    bool reorders = (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);

    return control || reorders ? 0 : size;
}

static size_t printable_run(const char *bytes, size_t length)
{
    size_t run = 0;
    size_t size;

    while ((size = printable_length(bytes + run, length - run)) > 0)
        run += size;
    return run;
}

bool mr_is_printable(const char *bytes, size_t length)
{
    return printable_run(bytes, length) == length;
}

void mr_escape(char *out, size_t size, const char *string)
{
    size_t left = strlen(string);
    size_t used = 0;

    while (left > 0 && size - used >= 4 + sizeof "...") {
        size_t length = printable_length(string, left);

        if (length > 0) {
            memcpy(out + used, string, length);
            used += length;
        } else {
            used += (size_t)snprintf(out + used, size - used, "\\%02X", (unsigned char)*string);
            length = 1;
        }
        string += length;
        left -= length;
    }
    (void)snprintf(out + used, size - used, "%s", left > 0 ? "..." : "");
}

void mr_text_add_escaped(struct mr_text *text, const char *string)
{
    const char *end = string + strlen(string);

    while (string < end) {
        size_t run = printable_run(string, (size_t)(end - string));
        char escape[4];

        mr_text_add_bytes(text, string, run);
        string += run;
        if (string < end) {
            (void)snprintf(escape, sizeof escape, "\\%02X", (unsigned char)*string++);
            mr_text_add(text, escape);
        }
    }
}

void mr_escape_format(char *out, size_t size, const char *format, va_list arguments)
{
    char raw[2048];

    (void)vsnprintf(raw, sizeof raw, format, arguments);
    mr_escape(out, size, raw);
}

MR_PRINTF(3, 0)
static void add_formatted(struct mr_text *text, void (*add)(struct mr_text *, const char *),
                          const char *format, va_list arguments)
{
    char *made;

    if (vasprintf(&made, format, arguments) < 0) {
        text->failed = true;
        return;
    }
    add(text, made);
    free(made);
}

void mr_text_format(struct mr_text *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add_formatted(text, mr_text_add_escaped, format, arguments);
    va_end(arguments);
}

void mr_text_printf(struct mr_text *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add_formatted(text, mr_text_add, format, arguments);
    va_end(arguments);
}

const char *mr_text_string(const struct mr_text *text)
{
    return text->bytes == NULL ? "" : text->bytes;
}

void mr_text_clear(struct mr_text *text)
{
    text->length = 0;
    if (text->bytes != NULL)
        text->bytes[0] = '\0';
}

void mr_text_free(struct mr_text *text)
{
    free(text->bytes);
    *text = (struct mr_text){0};
}

bool mr_ascii_equal_bytes(const char *bytes, size_t length, const char *string)
{
    for (size_t i = 0; i < length; i++)
        if (string[i] == '\0' || mr_ascii_lower(bytes[i]) != mr_ascii_lower(string[i]))
            return false;
    return string[length] == '\0';
}

bool mr_same_text(const char *a, const char *b)
{
    return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

bool mr_ascii_equal(const char *a, const char *b)
{
    return mr_ascii_equal_bytes(a, strlen(a), b);
}

static int hex_digit(char c)
{
    c = mr_ascii_lower(c);
    if (c >= '0' && c <= '9')
        return c - '0';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

int mr_hex_byte(const char *digits)
{
    int high = hex_digit(digits[0]);
    int low = high < 0 ? -1 : hex_digit(digits[1]);

    return low < 0 ? -1 : high * 16 + low;
}

bool mr_parse_integer(const char *bytes, size_t length, int64_t *value)
{
    size_t first = length > 0 && bytes[0] == '-' ? 1 : 0;
    int64_t sum = 0;

    if (first == length)
        return false;
    for (size_t i = first; i < length; i++)
        if (bytes[i] < '0' || bytes[i] > '9' || __builtin_mul_overflow(sum, 10, &sum) ||
            __builtin_add_overflow(sum, bytes[i] - '0', &sum))
            return false;
    *value = first == 1 ? -sum : sum;
    return true;
}

const char *mr_next_line(const char **rest, size_t *length)
{
    const char *line = *rest;

    if (line == NULL || *line == '\0')
        return NULL;
    *length = strcspn(line, "\n");
    *rest = line[*length] == '\0' ? NULL : line + *length + 1;
    return line;
}
