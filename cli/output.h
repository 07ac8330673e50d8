/* Writing answers. Directory text is escaped on its way out, so it cannot drive a terminal. */
#ifndef MR_OUTPUT_H
#define MR_OUTPUT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "lib/text.h"

/* One line on standard error. Returns MR_EXIT_ERROR. */
int mr_complain(const char *format, ...) MR_PRINTF(1, 2);
/* One line on standard output. */
void mr_print(const char *format, ...) MR_PRINTF(1, 2);
/* Text from lib/explain.h: the first line as it is, and the rest indented. */
void mr_print_reason(FILE *file, const char *reason);

/* Prints the value and releases it. */
void mr_print_json(json_t *value);
/* null for NULL. Bytes that are not UTF-8 are escaped. */
json_t *mr_json_text(const char *text);
/* The text under a key; empty if there is none. */
const char *mr_json_field(const json_t *object, const char *key);
/* An array of the lines of a text, which may start with a newline. */
json_t *mr_json_lines(const char *text);
/* null for MR_ALWAYS and MR_NEVER. */
json_t *mr_json_time(int64_t time);

/* False, with a message, if anything could not be written. */
bool mr_output_finish(void);

#endif
