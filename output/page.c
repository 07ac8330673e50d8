#include "output/page.h"

#include <stdio.h>

#include "output/print.h"

/* page.html and page.js, which the build embeds. */
extern const char mr_page_html[], mr_page_js[];

/* With no "<" in the JSON, nothing can end the element that contains it. */
static int write_json(const char *bytes, size_t length, void *context)
{
    (void)context;
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '<')
            printf("\\u003C");
        else
            putchar(bytes[i]);
    }
    return 0;
}

static bool print_string(const char *before, const char *text)
{
    json_t *value = mr_json_text(text);

    printf("%s", before);

    bool ok = json_dump_callback(value, write_json, NULL, JSON_ENCODE_ANY) == 0;

    json_decref(value);
    return ok;
}

static bool print_table(const struct mr_table *table, struct mr_text *cell)
{
    bool ok = true;

    ok &= print_string("{\"key\":", table->key);
    ok &= print_string(",\"title\":", table->title);
    for (size_t i = 0; i < table->width; i++)
        ok &= print_string(i == 0 ? ",\"columns\":[" : ",", table->columns[i].key);
    printf("],\"rows\":[");
    for (size_t row = 0; row < mr_table_rows(table); row++) {
        printf("%s\n", row > 0 ? "," : "");
        for (size_t i = 0; i < table->width; i++) {
            mr_table_show(cell, table, row, i, "\n");
            ok &= print_string(i == 0 ? "[" : ",", mr_text_string(cell));
        }
        putchar(']');
    }
    printf("]}");
    return ok;
}

bool mr_print_page(const char *title, const char *preface, const struct mr_table *tables,
                   size_t count)
{
    struct mr_text text = {0};
    bool ok = true;

    printf("%s<script id=data type=application/json>\n", mr_page_html);
    mr_text_add_escaped(&text, title);
    ok &= print_string("{\"title\":", mr_text_string(&text));
    ok &= print_string(",\"preface\":", preface);
    for (size_t i = 0; i < count; i++) {
        printf("%s\n", i == 0 ? ",\"tables\":[" : ",");
        ok &= print_table(&tables[i], &text);
    }
    printf("]}\n</script>\n<script>\n%s</script>\n</html>\n", mr_page_js);
    ok &= !text.failed;
    mr_text_free(&text);
    return ok;
}
