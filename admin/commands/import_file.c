#include "admin/commands/import_file.h"

#include <stdlib.h>
#include <string.h>
#include <uninorm.h>
#include <unistr.h>

#include "directory/input/textfile.h"

enum {
    MAX_FILE_SIZE = 64 << 20
};

/* Any bytes can be read as Windows-1252, but Western text has few accents in a row, and they do
 * not happen to be UTF-8. */
static bool check_western(struct mr_run *run, const struct mr_text *text)
{
    size_t line = 1;
    size_t in_a_row = 0;
    uint32_t character;

    if (memchr(text->bytes, '\0', text->length) != NULL ||
        u8_check((const uint8_t *)text->bytes, text->length) == NULL)
        return true;
    for (size_t i = 0; i < text->length; i++) {
        line += text->bytes[i] == '\n';
        in_a_row = (text->bytes[i] & 0x80) != 0 ? in_a_row + 1 : 0;
        if (in_a_row > 3 || mr_utf8_decode(text->bytes + i, text->length - i, &character) > 1)
            return mr_refuse(
                run,
                "%s:%zu: the file is not all UTF-8, and this does not look like "
                "Windows-1252; save it as UTF-8, or name its code page with --encoding",
                run->operand, line);
    }
    mr_note(run, "%s is not UTF-8, and was read as Windows-1252", run->operand);
    return true;
}

/* One spelling for what looks the same: composed accents, and plain spaces. */
static void normalize(struct mr_text *text)
{
    size_t length = 0;
    uint8_t *composed = mr_must(
        u8_normalize(UNINORM_NFC, (const uint8_t *)text->bytes, text->length + 1, NULL, &length));

    mr_text_clear(text);
    for (size_t i = 0; i + 1 < length; i++) {
        bool no_break = composed[i] == 0xC2 && composed[i + 1] == 0xA0;

        mr_text_add_bytes(text, no_break ? (const uint8_t *)" " : composed + i, 1);
        i += no_break;
    }
    free(composed);
    mr_must(text->failed ? NULL : text->bytes);
}

static bool parse(struct mr_run *run, const struct mr_text *text, struct mr_roster *roster)
{
    const struct mr_column_choices choices = {run->arguments->values[MR_OPT_IGNORE_COLUMN],
                                              run->arguments->values[MR_OPT_COLUMN],
                                              mr_given(run, MR_OPT_IGNORE_OTHER_COLUMNS) != NULL};

    if (!mr_roster_parse(roster, &run->arena, text->bytes, text->length, &choices, &run->error)) {
        for (size_t i = 0; i < roster->unknown_columns.count; i++)
            mr_strings_add(
                &run->arena, &run->problems,
                mr_format(run, "%s: %s", run->operand, roster->unknown_columns.items[i]));
        return mr_refuse(run, "%s: %s", run->operand, run->error.text);
    }
    if (roster->export != NULL)
        mr_note(run, "%s was read as %s", run->operand, roster->export->name);
    if (roster->passed_over.count > 0)
        mr_note(run, "these columns were passed over: %s",
                mr_join_names(run, &roster->passed_over, SIZE_MAX));
    return true;
}

bool mr_import_read(struct mr_run *run, struct mr_roster *roster)
{
    const char *encoding = mr_given(run, MR_OPT_ENCODING);
    struct mr_text text = {0};
    bool ok = mr_read_file(run->operand, MAX_FILE_SIZE, &text, NULL, &run->error);

    if (ok &&
        (strncmp(text.bytes, "PK\3\4", 4) == 0 || strncmp(text.bytes, "\xD0\xCF\x11\xE0", 4) == 0))
        ok = mr_refuse(run, "%s is a workbook; save it as CSV", run->operand);
    ok = ok && (encoding != NULL || check_western(run, &text)) &&
         mr_decode_text(&text, run->operand, encoding ? encoding : "WINDOWS-1252", &run->error);
    if (ok)
        normalize(&text);
    ok = ok && parse(run, &text, roster);
    mr_text_free(&text);
    return ok;
}
