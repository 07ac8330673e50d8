#include "admin/import/roster.h"

#include <string.h>

#include "admin/import/csv.h"
#include "lib/base/text.h"

enum {
    MAX_TITLE_LINES = 50
};

static const char *const status_words[] = {
    [MR_ROW_ACTIVE] = "active\ncurrent\nnew\ngrace\nenabled\npendingrenewal\npendinglevelchange",
    [MR_ROW_NO_MEMBER] = "pending\npendingnew",
    [MR_ROW_LAPSED] = "lapsed\nexpired\ncancelled\ncanceled",
    [MR_ROW_INACTIVE] = "inactive\nsuspended\narchived\ndisabled\nblocked\ndeleted\ndeceased",
};

struct table {
    struct mr_roster *roster;
    struct mr_arena *arena;
    struct mr_strings headers;
    enum mr_roster_column *columns;
    const char **alarming; /* by column, if that is unknown: a cell that reads as a bad status */
};

/* How many columns this line would name as a header; 0 if it does not say whom a row is about. */
static int score(struct mr_csv csv, const struct mr_column_choices *choices)
{
    const unsigned subjects = 1U << MR_ROSTER_USER | 1U << MR_ROSTER_MAIL |
                              1U << MR_ROSTER_COMPANY | 1U << MR_ROSTER_PRINCIPAL_NAME |
                              1U << MR_ROSTER_ORGANIZATION | 1U << MR_ROSTER_DN;
    struct mr_arena arena = {0};
    struct mr_error unused = {0};
    struct mr_strings cells;
    unsigned found = 0;

    if (mr_csv_row(&csv, &arena, &cells, &unused)) {
        const struct mr_export *export = mr_export_of(&cells, choices);

        for (size_t i = 0; i < cells.count; i++)
            found |= 1U << mr_column_of(cells.items[i], export, choices);
    }
    mr_arena_free(&arena);
    return found & subjects ? __builtin_popcount(found & ((1U << MR_ROSTER_COLUMNS) - 1)) : 0;
}

/* The first line that names two columns, or else the first that names one. A title may well be
 * "Company", but it is not "Company,Mail". */
static bool find_header(struct mr_csv *csv, const struct mr_column_choices *choices)
{
    struct mr_csv line = *csv;
    int best = 0;

    while (best < 2 && line.at < line.end && line.line <= MAX_TITLE_LINES) {
        for (const char *separator = ",;\t|"; *separator != '\0'; separator++) {
            line.separator = *separator;

            int points = score(line, choices);

            if (points > best) {
                best = points;
                *csv = line;
            }
        }

        const char *end = memchr(line.at, '\n', (size_t)(line.end - line.at));

        line.at = end != NULL ? end + 1 : line.end;
        line.line++;
    }
    return best > 0;
}

static bool read_columns(struct table *table, const struct mr_column_choices *choices,
                         struct mr_error *error)
{
    const char *seen[MR_ROSTER_COLUMNS] = {0};

    for (size_t i = 0; i < table->headers.count; i++) {
        const char *name = table->headers.items[i];
        enum mr_roster_column column = mr_column_of(name, table->roster->export, choices);

        table->columns[i] = column;
        if (column >= MR_ROSTER_COLUMNS)
            continue;
        if (column < MR_ROSTER_STATUS && seen[column] != NULL)
            return mr_fail(error,
                           "the columns \"%s\" and \"%s\" are the same; name one with "
                           "--ignore-column",
                           seen[column], name);
        seen[column] = name;
        table->roster->has[column] = true;
    }
    return true;
}

static enum mr_row_status status_named(const char *word)
{
    for (enum mr_row_status status = MR_ROW_ACTIVE; status <= MR_ROW_INACTIVE; status++)
        if (mr_is_spelling_of(word, status_words[status]))
            return status;
    return MR_ROW_UNSTATED;
}

static void read_status(struct table *table, struct mr_roster_row *row, size_t index,
                        const char *cell)
{
    const struct mr_export *export = table->roster->export;
    enum mr_roster_column column = table->columns[index];
    enum mr_row_status status = MR_ROW_UNSTATED;
    bool yes = mr_is_spelling_of(cell, "yes\ny\ntrue\n1\non");

    if (column == MR_ROSTER_STATUS) {
        status = status_named(cell);
        row->says_lapsed |= status == MR_ROW_LAPSED;
        /* A listing has words of its own, for those who are off. */
        if (status == MR_ROW_UNSTATED && export != NULL && export->is_listing)
            status = MR_ROW_NO_MEMBER;
        else if (status == MR_ROW_UNSTATED)
            row->problem = mr_arena_printf(table->arena,
                                           "the status \"%.100s\" is unknown; write active, "
                                           "pending, lapsed or inactive in its place",
                                           cell);
    } else if (column == MR_ROSTER_DELETED_ON) {
        status = MR_ROW_INACTIVE;
    } else if (!yes && !mr_is_spelling_of(cell, "no\nn\nfalse\n0\noff")) {
        row->problem =
            mr_arena_printf(table->arena, "\"%.100s\" under \"%s\" is neither yes nor no", cell,
                            table->headers.items[index]);
    } else if (yes == (column == MR_ROSTER_DISABLED)) {
        status = column == MR_ROSTER_IS_MEMBER ? MR_ROW_LAPSED : MR_ROW_INACTIVE;
    }
    if (status > row->status)
        row->status = status;
}

/* False if the row is empty, or is the header again, as in files that were joined. */
static bool fill(struct table *table, struct mr_roster_row *row, const struct mr_strings *cells)
{
    const struct mr_strings *headers = &table->headers;
    bool differs = false;

    for (size_t i = 0; i < cells->count; i++)
        differs |= cells->items[i][0] != '\0' &&
                   (i >= headers->count || strcmp(cells->items[i], headers->items[i]) != 0);
    for (size_t i = 0; differs && i < cells->count; i++) {
        const char *cell = cells->items[i];
        enum mr_roster_column column = i < headers->count ? table->columns[i] : MR_COLUMN_UNNAMED;

        if (cell[0] == '\0')
            continue;
        if (column < MR_ROSTER_STATUS)
            row->cells[column] = cell;
        else if (column < MR_ROSTER_COLUMNS)
            read_status(table, row, i, cell);
        else if (column == MR_COLUMN_UNKNOWN && status_named(cell) > MR_ROW_ACTIVE)
            table->alarming[i] = cell;
        else if (column == MR_COLUMN_UNNAMED)
            row->problem = mr_arena_printf(
                table->arena, "\"%.100s\" is in a column with no header; is a quote missing?",
                cell);
    }
    /* A file that was cut short must not pass for a row with no end date. */
    for (size_t i = cells->count; i < headers->count && row->problem == NULL; i++)
        if (table->columns[i] < MR_ROSTER_COLUMNS)
            row->problem = mr_arena_printf(table->arena, "the row ends before the column \"%s\"",
                                           headers->items[i]);
    return differs;
}

/* Microsoft marks the main one of a user's addresses with capitals: "smtp:old@x+SMTP:new@x". A
 * guest has none, and a principal name that was made from one: "ann_oak.example#EXT#@tenant". */
static const char *microsoft_address(struct mr_arena *arena, const char *proxies,
                                     const char *principal)
{
    const char *primary = proxies != NULL ? strstr(proxies, "SMTP:") : NULL;
    const char *guest = principal != NULL ? strstr(principal, "#EXT#@") : NULL;

    if (primary != NULL) {
        const char *address = primary + strlen("SMTP:");
        size_t local = strcspn(address, "@");

        return mr_arena_copy(arena, address, local + strcspn(address + local, "+;, \n"));
    }

    const char *at = guest != NULL ? memrchr(principal, '_', (size_t)(guest - principal)) : NULL;

    return at == NULL ? principal
                      : mr_arena_printf(arena, "%.*s@%.*s", (int)(at - principal), principal,
                                        (int)(guest - at - 1), at + 1);
}

/* Leaves the row as if it had been written with our own columns. */
static void translate(struct table *table, struct mr_roster_row *row)
{
    const struct mr_roster *roster = table->roster;
    const char **cells = row->cells;
    const char *kind = cells[MR_ROSTER_CONTACT_KIND] != NULL ? cells[MR_ROSTER_CONTACT_KIND] : "";

    if (cells[MR_ROSTER_MAIL] == NULL)
        cells[MR_ROSTER_MAIL] = microsoft_address(table->arena, cells[MR_ROSTER_PROXY_ADDRESSES],
                                                  cells[MR_ROSTER_PRINCIPAL_NAME]);
    /* A display name comes second, since it may start with "Ms." or with the surname. */
    if (cells[MR_ROSTER_FULL_NAME] == NULL)
        cells[MR_ROSTER_FULL_NAME] =
            cells[MR_ROSTER_GIVEN_NAME] != NULL && cells[MR_ROSTER_SURNAME] != NULL
                ? mr_arena_printf(table->arena, "%s %s", cells[MR_ROSTER_GIVEN_NAME],
                                  cells[MR_ROSTER_SURNAME])
                : cells[MR_ROSTER_DISPLAY_NAME];
    /* A listing also says why someone is off, unless the status was changed by hand. */
    if (cells[MR_ROSTER_REASON] != NULL ||
        (cells[MR_ROSTER_LEVEL] != NULL && strcmp(cells[MR_ROSTER_LEVEL], "public") == 0))
        row->status = MR_ROW_UNSTATED;
    if (cells[MR_ROSTER_COMPANY] == NULL)
        cells[MR_ROSTER_COMPANY] = cells[MR_ROSTER_ORGANIZATION];
    if (mr_ascii_equal(kind, "Organization")) {
        if (cells[MR_ROSTER_COMPANY] == NULL)
            cells[MR_ROSTER_COMPANY] = cells[MR_ROSTER_FULL_NAME];
        for (enum mr_roster_column i = MR_ROSTER_USER; i <= MR_ROSTER_SURNAME; i++)
            cells[i] = NULL;
    }
    if (roster->export != NULL && roster->export->is_listing)
        return;
    row->never_joined = row->status == MR_ROW_NO_MEMBER || mr_ascii_equal(kind, "Household") ||
                        (roster->export != NULL && roster->export->personal_memberships &&
                         roster->has[MR_ROSTER_MEMBERSHIP] && cells[MR_ROSTER_MEMBERSHIP] == NULL);
    if (row->never_joined && row->status != MR_ROW_INACTIVE && !row->says_lapsed)
        row->status = MR_ROW_NO_MEMBER;
}

static bool check_unknown(struct table *table, bool ignore_others, struct mr_error *error)
{
    struct mr_roster *roster = table->roster;
    struct mr_arena *arena = table->arena;
    bool some_harmless = false;

    for (size_t i = 0; i < table->headers.count; i++) {
        const char *name = table->headers.items[i];
        const char *sentence = NULL;

        if (table->columns[i] != MR_COLUMN_UNKNOWN)
            continue;
        if (table->alarming[i] != NULL) {
            sentence =
                mr_arena_printf(arena,
                                "the column \"%.100s\" contains \"%.100s\", so it looks like a "
                                "status; read it with --column '%.100s=status'",
                                name, table->alarming[i], name);
        } else if (mr_header_looks_decisive(name)) {
            sentence = mr_arena_printf(arena,
                                       "the column \"%.100s\" looks like a status or an end; read "
                                       "it with --column '%.100s=FIELD', where FIELD is status, "
                                       "enabled, disabled, last-day or until",
                                       name, name);
        } else if (ignore_others) {
            mr_strings_add(arena, &roster->passed_over, name);
        } else {
            sentence = mr_arena_printf(arena, "the column \"%.100s\" is unknown", name);
            some_harmless = true;
        }
        mr_strings_add(arena, &roster->unknown_columns, sentence);
    }
    return roster->unknown_columns.count == 0 ||
           mr_fail(error, "%s",
                   some_harmless
                       ? "some columns are unknown; read one with --column HEADER=FIELD, or pass "
                         "over the rest with --ignore-other-columns"
                       : "some columns may say who has left; only if one does not, name it with "
                         "--ignore-column");
}

bool mr_roster_parse(struct mr_roster *roster, struct mr_arena *arena, const char *bytes,
                     size_t length, const struct mr_column_choices *choices, struct mr_error *error)
{
    struct mr_csv csv = {bytes, bytes + length, ',', 1};
    struct table table = {.roster = roster, .arena = arena};
    struct mr_strings cells;

    *roster = (struct mr_roster){0};
    if (!mr_check_mappings(choices, NULL, error))
        return false;
    if (!find_header(&csv, choices))
        return mr_fail(error, "there is no header row that names a column user, mail or company; "
                              "name one with --column, as in --column 'Courriel=mail'");
    if (!mr_csv_row(&csv, arena, &table.headers, error))
        return false;
    roster->export = mr_export_of(&table.headers, choices);
    table.columns = mr_arena_array(arena, table.headers.count, sizeof *table.columns);
    table.alarming = mr_arena_array(arena, table.headers.count, sizeof *table.alarming);
    if (table.columns == NULL || table.alarming == NULL)
        return mr_fail_memory(error);
    if (!mr_check_mappings(choices, &table.headers, error) || !read_columns(&table, choices, error))
        return false;
    while (csv.at < csv.end && !arena->failed) {
        struct mr_roster_row row = {.line = csv.line};

        if (!mr_csv_row(&csv, arena, &cells, error))
            row.problem = mr_arena_string(arena, error->text);
        else if (!fill(&table, &row, &cells))
            continue;
        translate(&table, &row);
        roster->rows = mr_arena_grow(arena, roster->rows, roster->count, sizeof row);
        if (roster->rows != NULL)
            roster->rows[roster->count++] = row;
    }
    return check_unknown(&table, choices->ignore_others, error) &&
           ((!arena->failed && !error->exhausted) || mr_fail_memory(error));
}
