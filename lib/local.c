#include "lib/local.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/text.h"

/* Gives visit each whole line until it returns true. False if the file could not be read. */
static bool each_line(const char *path, bool (*visit)(char *line, void *context), void *context)
{
    FILE *file = fopen(path, "re");
    char *line = NULL;
    size_t size = 0;
    bool done = false;

    if (file == NULL)
        return errno == ENOENT;
    while (!done && getline(&line, &size, file) >= 0 && !ferror(file))
        done = visit(line, context);
    done |= feof(file) && !ferror(file);
    free(line);
    (void)fclose(file);
    return done;
}

struct account {
    const char *name;
    int64_t uid;
};

static bool match_account(char *line, void *context)
{
    struct account *account = context;
    const char *name = strsep(&line, ":");

    /* Lines that start with + or - are NIS directives. */
    if (strcmp(name, account->name) != 0 || strchr("+-#", name[0]) != NULL)
        return false;
    strsep(&line, ":");
    if (line == NULL || !mr_parse_integer(line, strcspn(line, ":"), &account->uid))
        account->uid = -1;
    return true;
}

bool mr_local_uid(const char *name, int64_t *uid)
{
    struct account account = {name, -1};

    each_line("/etc/passwd", match_account, &account);
    *uid = account.uid;
    return account.uid >= 0;
}

/* Takes a line's canonical name if that is the host name and a domain. */
static bool match_host(char *line, void *context)
{
    char *host = context;
    size_t length = strlen(host);
    char *rest;

    line[strcspn(line, "#")] = '\0';
    if (strtok_r(line, " \t\r\n", &rest) == NULL)
        return false;

    const char *full = strtok_r(NULL, " \t\r\n", &rest);

    if (full == NULL || strlen(full) >= MR_HOST_SIZE || strcspn(full, ".") != length ||
        full[length] != '.' || !mr_ascii_equal_bytes(full, length, host))
        return false;
    memcpy(host, full, strlen(full) + 1);
    return true;
}

bool mr_local_host(struct mr_occasion *occasion, const char *name, struct mr_error *error)
{
    char *host = occasion->host;

    if (name != NULL && (name[0] == '\0' || strlen(name) >= MR_HOST_SIZE))
        return mr_fail(error, "a host name has 1 to %d bytes", MR_HOST_SIZE - 1);
    if (name != NULL)
        memcpy(host, name, strlen(name) + 1);
    else if (gethostname(host, MR_HOST_SIZE) != 0)
        return mr_fail_errno(error, "cannot get the host name");
    else if (strchr(host, '.') == NULL && !each_line("/etc/hosts", match_host, host))
        return mr_fail_errno(error, "cannot read /etc/hosts for the host's full name");
    for (; *host != '\0'; host++)
        *host = mr_ascii_lower(*host);
    return true;
}
