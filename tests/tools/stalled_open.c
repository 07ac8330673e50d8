/* Preload this to play a reader that is delayed inside open while the daemon publishes: its first
 * open of a file named cache.db yields cache.db.new. */
#include <limits.h>
#include <linux/fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int open(const char *path, int flags, unsigned mode);
int open64(const char *path, int flags, unsigned mode) __attribute__((alias("open")));

int open(const char *path, int flags, unsigned mode)
{
    static bool done;
    const char *name = strrchr(path, '/');
    char draft[PATH_MAX];

    if (!done && name != NULL && strcmp(name, "/cache.db") == 0) {
        done = true;
        (void)snprintf(draft, sizeof draft, "%s.new", path);
        (void)fputs("opened the draft\n", stderr);
        path = draft;
    }
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}
