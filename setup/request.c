#include "setup/request.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "directory/input/textfile.h"
#include "output/print.h"

static const char usage[] =
    "Usage: memberroles-setup [OPTIONS] [WORDS]\n"
    "       memberroles-setup --undo\n"
    "Connects this host to a directory, and guards its services with a rule.\n"
    "WORDS are those of a PAM line, such as role=staff. On a terminal it asks for what is "
    "missing.\n\n"
    "  --uri URI             the server, such as ldaps://ldap.example.org; may be repeated\n"
    "  --base DN             the top of the tree, if the server has several\n"
    "  --bind-dn DN          the account that reads the directory\n"
    "  --password-file FILE  its password; - is standard input\n"
    "  --keytab FILE         bind with Kerberos instead\n"
    "  --ca-file FILE        who signed the server's certificate\n"
    "  --set SECTION.KEY=VALUE  any other setting of syncd.conf; may be repeated\n"
    "  --service NAME        a PAM service to guard; may be repeated; the default is sshd\n"
    "  --keys                let sshd take keys from the directory\n"
    "  --homes               make a user's home folder at their first login\n"
    "  --passwords           check passwords against the directory\n"
    "  --yes                 ask nothing\n"
    "  --dry-run             print the changes as a diff, and make none\n"
    "  --undo                take back all that memberroles-setup did\n"
    "  --version             print the version\n";

enum {
    URI = 1,
    BASE,
    BIND_DN,
    PASSWORD_FILE,
    KEYTAB,
    CA_FILE,
    SET,
    SERVICE,
    KEYS,
    HOMES,
    PASSWORDS,
    YES,
    DRY_RUN,
    UNDO,
    HELP,
    SHOW_VERSION
};

static const struct option options[] = {
    {"uri", required_argument, NULL, URI},
    {"base", required_argument, NULL, BASE},
    {"bind-dn", required_argument, NULL, BIND_DN},
    {"password-file", required_argument, NULL, PASSWORD_FILE},
    {"keytab", required_argument, NULL, KEYTAB},
    {"ca-file", required_argument, NULL, CA_FILE},
    {"set", required_argument, NULL, SET},
    {"service", required_argument, NULL, SERVICE},
    {"keys", no_argument, NULL, KEYS},
    {"homes", no_argument, NULL, HOMES},
    {"passwords", no_argument, NULL, PASSWORDS},
    {"yes", no_argument, NULL, YES},
    {"dry-run", no_argument, NULL, DRY_RUN},
    {"undo", no_argument, NULL, UNDO},
    {"help", no_argument, NULL, HELP},
    {"version", no_argument, NULL, SHOW_VERSION},
    {0},
};

static void keep_option(struct mr_setup_request *r, int option)
{
    const char **texts[] = {[BASE] = &r->base,
                            [BIND_DN] = &r->bind_dn,
                            [PASSWORD_FILE] = &r->password_file,
                            [KEYTAB] = &r->keytab,
                            [CA_FILE] = &r->ca_file};
    bool *flags[] = {[KEYS] = &r->keys, [HOMES] = &r->homes,     [PASSWORDS] = &r->passwords,
                     [YES] = &r->yes,   [DRY_RUN] = &r->dry_run, [UNDO] = &r->undo};

    if (option == URI)
        r->uri = r->uri == NULL ? optarg : mr_arena_printf(&r->arena, "%s %s", r->uri, optarg);
    else if (option == SET || option == SERVICE)
        mr_strings_add(&r->arena, option == SET ? &r->settings : &r->services, optarg);
    else if (option < SET)
        *texts[option] = optarg;
    else
        *flags[option] = true;
}

int mr_request_parse(struct mr_setup_request *request, int argc, char **argv)
{
    bool sets_up = false;

    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'h' || option == HELP)
            return fputs(usage, stdout) < 0;
        if (option == SHOW_VERSION)
            return puts("memberroles-setup " PACKAGE_VERSION) < 0;
        if (option < URI || option > UNDO)
            return mr_complain("try memberroles-setup --help");
        keep_option(request, option);
        sets_up |= option < YES;
    }
    for (int i = optind; i < argc; i++)
        mr_strings_add(&request->arena, &request->words, argv[i]);
    if (request->undo && (sets_up || optind < argc))
        return mr_complain("--undo takes back everything, and goes only with --dry-run");
    return MR_SETUP_GO_ON;
}

static bool can_ask(const struct mr_setup_request *r)
{
    return !r->yes && isatty(STDIN_FILENO);
}

/* NULL for an empty answer. */
static char *ask(struct mr_setup_request *r, const char *question)
{
    char *line = NULL;
    size_t size = 0;

    (void)fflush(stdout);
    (void)fprintf(stderr, "%s ", question);

    char *answer = getline(&line, &size, stdin) > 0 ? mr_trim(line) : NULL;

    answer = answer != NULL && answer[0] != '\0' ? mr_arena_string(&r->arena, answer) : NULL;
    free(line);
    return answer;
}

static bool ask_yes(struct mr_setup_request *r, const char *question)
{
    const char *answer = ask(r, question);

    return answer != NULL && (mr_ascii_equal(answer, "y") || mr_ascii_equal(answer, "yes"));
}

/* As in a PAM file, a word with a space goes in brackets. */
static void ask_words(struct mr_setup_request *r, const char *question, struct mr_strings *words)
{
    for (char *rest = ask(r, question); rest != NULL && *(rest += strspn(rest, " \t")) != '\0';) {
        bool bracketed = *rest == '[';

        rest += bracketed;
        mr_strings_add(&r->arena, words, strsep(&rest, bracketed ? "]" : " \t"));
    }
}

static void ask_for_directory(struct mr_setup_request *r)
{
    r->uri = ask(r, "Directory server, such as ldaps://ldap.example.org:");
    if (r->uri != NULL && r->bind_dn == NULL && r->keytab == NULL)
        r->bind_dn = ask(r, "DN of the account that reads it (empty for none):");
}

static void ask_for_guard(struct mr_setup_request *r)
{
    if (r->services.count == 0)
        ask_words(r, "Services to guard (empty for sshd):", &r->services);
    ask_words(r,
              "Rule, such as role=staff (level=registered admits every active user):", &r->words);
    r->keys = r->keys || ask_yes(r, "Take SSH keys from the directory? [y/N]");
    r->homes = r->homes || ask_yes(r, "Make home folders at the first login? [y/N]");
    r->passwords = r->passwords || ask_yes(r, "Check passwords against the directory? [y/N]");
}

static bool read_password(struct mr_setup_request *r, struct mr_error *error)
{
    if (r->password_file != NULL)
        return mr_read_password(strcmp(r->password_file, "-") == 0 ? "/dev/stdin"
                                                                   : r->password_file,
                                &r->password, error);
    if (r->bind_dn == NULL)
        return true;

    char *typed = can_ask(r) ? getpass("Its password: ") : NULL;

    if (typed == NULL || mr_trim(typed)[0] == '\0')
        return mr_fail(error, "--bind-dn needs a password; give it with --password-file");
    mr_text_add(&r->password, mr_trim(typed));
    explicit_bzero(typed, strlen(typed));
    return true;
}

/* Each becomes part of one line of a file. */
static bool check_texts(const struct mr_strings *texts, const char *forbidden, const char *why,
                        struct mr_error *error)
{
    for (size_t i = 0; i < texts->count; i++)
        if (texts->items[i][0] == '\0' || strpbrk(texts->items[i], forbidden) != NULL ||
            !mr_is_printable(texts->items[i], strlen(texts->items[i])))
            return mr_fail(error, "\"%s\" %s", texts->items[i], why);
    return true;
}

static void complete_services(struct mr_setup_request *r)
{
    struct mr_strings given = r->services;

    if (given.count == 0)
        mr_strings_add(&r->arena, &given, "sshd");
    /* `sudo -i` asks a service of its own, which would be a way around the rule. */
    for (size_t i = 0; i < given.count; i++)
        if (strcmp(given.items[i], "sudo") == 0 && access("/etc/pam.d/sudo-i", F_OK) == 0)
            mr_strings_add(&r->arena, &given, "sudo-i");
    r->services = (struct mr_strings){0};
    for (size_t i = 0; i < given.count; i++)
        if (!mr_strings_have(&r->services, given.items[i]))
            mr_strings_add(&r->arena, &r->services, given.items[i]);
}

bool mr_request_complete(struct mr_setup_request *r, struct mr_error *error)
{
    bool is_connected = access(MR_DEFAULT_CONFIG, F_OK) == 0;

    if (r->uri == NULL && !is_connected && can_ask(r))
        ask_for_directory(r);
    if (r->uri == NULL && !is_connected)
        return mr_fail(error, "name the directory's server with --uri");
    if (!read_password(r, error))
        return false;
    if (r->words.count == 0 && can_ask(r))
        ask_for_guard(r);
    /* A rule that a script left out by mistake must not come to mean everyone. */
    if (r->words.count == 0)
        return mr_fail(error, "give a rule, such as role=staff; level=registered admits every "
                              "active user");
    complete_services(r);
    if (r->arena.failed || r->password.failed)
        return mr_fail_memory(error);
    return check_texts(&r->words, "#", "cannot stand in a PAM file; write # as \\23", error) &&
           check_texts(&r->services, "/ ABCDEFGHIJKLMNOPQRSTUVWXYZ",
                       "is not the name of a file in /etc/pam.d", error);
}

bool mr_request_offer(struct mr_setup_request *request, const char *question)
{
    return can_ask(request) && ask_yes(request, question);
}

bool mr_request_confirm(struct mr_setup_request *request, struct mr_error *error)
{
    if (request->yes)
        return true;
    if (!can_ask(request))
        return mr_fail(error, "nothing was changed; add --yes to go ahead without a terminal");
    return ask_yes(request, "Go ahead? [y/N]") || mr_fail(error, "nothing was changed");
}

void mr_request_free(struct mr_setup_request *request)
{
    mr_wipe(&request->password);
    mr_arena_free(&request->arena);
}
