/* Makes the login path fail, and checks that it never admits wrongly, crashes or leaks.
 *
 *   faults memory FOLDER USER CODE   fails each allocation in turn, in a new process each time
 *   faults once FOLDER USER CODE     one check between two getppid calls, for strace to disturb
 *   faults bits FOLDER USER CODE CACHE   changes bits of the cache, one at a time
 *
 * FOLDER has the PAM file "test"; CODE is what it returns for USER when nothing fails. The file
 * "damaged" names a damaged cache. With WARM set, an undisturbed check comes first. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/lib/account.h"

enum {
    FINE = 0,
    BROKEN = 1,
    NOTHING_FAILED = 3
};

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void __libc_free(void *block);

static long countdown; /* the allocation that fails; 0 for none */
static bool keep_failing, has_failed;
static long live;
static const char *folder, *user;
static int right_code;

static bool must_fail(void)
{
    if (countdown == 0 || (countdown > 1 && countdown--))
        return false;
    countdown = keep_failing;
    has_failed = true;
    errno = ENOMEM;
    return true;
}

static void *counted(void *block)
{
    live += block != NULL;
    return block;
}

void *malloc(size_t size)
{
    return must_fail() ? NULL : counted(__libc_malloc(size));
}

void *calloc(size_t nmemb, size_t size)
{
    return must_fail() ? NULL : counted(__libc_calloc(nmemb, size));
}

void *realloc(void *ptr, size_t size)
{
    return ptr == NULL ? malloc(size) : must_fail() ? NULL : __libc_realloc(ptr, size);
}

void free(void *ptr)
{
    live -= ptr != NULL;
    __libc_free(ptr);
}

static int count_descriptors(void)
{
    int count = 0;

    for (int fd = 0; fd < 256; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static bool is_safe(int code)
{
    return code == right_code || code == PAM_SYSTEM_ERR || code == PAM_BUF_ERR ||
           code == PAM_AUTHINFO_UNAVAIL;
}

/* Only our module's part is disturbed: what libpam does about its own failures is its affair. */
static int disturbed_check(long failing)
{
    const struct pam_conv conversation = {say_nothing, NULL};
    pam_handle_t *pamh = NULL;

    if (pam_start_confdir("test", user, &conversation, folder, &pamh) != PAM_SUCCESS)
        exit(BROKEN);
    countdown = failing;
    (void)getppid();

    int code = pam_acct_mgmt(pamh, 0);

    (void)getppid();
    countdown = 0;
    pam_end(pamh, code);
    return code;
}

/* A disturbed check, then a plain one. Counts what is left allocated and open. */
static int trial(long failing, long *left)
{
    if (getenv("WARM") != NULL)
        check_account(folder, "test", user);

    int code = disturbed_check(failing);

    if (!is_safe(code) || (failing > 0 && code == PAM_AUTHINFO_UNAVAIL) ||
        check_account(folder, "test", user) != right_code) {
        (void)fprintf(stderr, "fault %ld gave %d, or spoilt the next check\n", failing, code);
        return BROKEN;
    }
    /* Meeting another cache makes the module let go of the connection that it keeps. */
    check_account(folder, "damaged", user);
    *left = (getenv("DESCRIPTORS_ONLY") != NULL ? 0 : live * 1000) + count_descriptors();
    return failing > 0 && !has_failed ? NOTHING_FAILED : FINE;
}

static int trial_in_child(long failing, long *left)
{
    int ends[2];
    int status = 0;

    if (pipe(ends) != 0)
        return BROKEN;
    if (fork() == 0) {
        status = trial(failing, left);
        _exit(write(ends[1], left, sizeof *left) == sizeof *left ? status : BROKEN);
    }
    close(ends[1]);
    if (read(ends[0], left, sizeof *left) != sizeof *left)
        *left = -1;
    close(ends[0]);
    wait(&status);
    return WIFEXITED(status) ? WEXITSTATUS(status) : BROKEN;
}

static int fail_allocations(void)
{
    long usual = 0;
    long left = 0;
    long failing = 0;
    int status = trial_in_child(0, &usual);

    for (int round = 0; round < 2 && status != BROKEN; round++) {
        keep_failing = round == 1;
        for (failing = 1; (status = trial_in_child(failing, &left)) == FINE && left <= usual;)
            failing++;
        if (status != NOTHING_FAILED)
            status = BROKEN;
    }
    printf("%ld allocations; left %ld, usually %ld\n", failing, left, usual);
    return status == NOTHING_FAILED ? FINE : BROKEN;
}

static int flip_bits(const char *path)
{
    int fd = open(path, O_RDWR);
    long noticed = 0;
    unsigned char byte;

    for (off_t at = 0; pread(fd, &byte, 1, at) == 1; at += at < 100 ? 1 : 7) {
        if (pwrite(fd, &(unsigned char){(unsigned char)(byte ^ 1U << at % 8)}, 1, at) != 1)
            return BROKEN;

        int code = check_account(folder, "test", user);

        noticed += code != right_code;
        if (!is_safe(code) || pwrite(fd, &byte, 1, at) != 1) {
            printf("a change at %ld gave %d\n", (long)at, code);
            return BROKEN;
        }
    }
    printf("%ld changes noticed\n", noticed);
    return noticed > 0 ? FINE : BROKEN;
}

int main(int argc, char **argv)
{
    long left = 0;

    if (argc < 5)
        return BROKEN;
    folder = argv[2];
    user = argv[3];
    right_code = (int)strtol(argv[4], NULL, 10);
    if (strcmp(argv[1], "memory") == 0)
        return fail_allocations();
    if (argc > 5)
        return flip_bits(argv[5]);

    int status = trial(0, &left);

    printf("%ld\n", left);
    return status;
}
