#include "directory/posix.h"

#include <string.h>

#include "lib/bounds.h"

static int64_t read_id(struct mr_record *record, const struct mr_entry *entry, const char *name)
{
    const char *text = mr_entry_first(entry, name);
    int64_t id;

    if (text == NULL)
        return -1;
    if (mr_parse_integer(text, strlen(text), &id) && id > 0 && id <= INT32_MAX)
        return id;
    mr_record_warn(record, "%s \"%.64s\" is out of range", name, text);
    return -1;
}

void mr_read_posix(struct mr_record *record, const struct mr_layout *layout,
                   const struct mr_entry *entry)
{
    const char *full_name = mr_entry_first(entry, "cn");

    (void)layout;
    record->facts.gid = read_id(record, entry, "gidNumber");
    if (record->facts.kind != MR_USER)
        return;
    record->uid = read_id(record, entry, "uidNumber");
    if (full_name != NULL && strlen(full_name) <= MR_MAX_NAME)
        record->description = full_name;
}
