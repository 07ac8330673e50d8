/* What the administrator asks for, by flags or at prompts. */
#ifndef MR_SETUP_REQUEST_H
#define MR_SETUP_REQUEST_H

#include "lib/base/arena.h"

/* A string that was not given is NULL. */
struct mr_setup_request {
    const char *uri, *base, *bind_dn, *ca_file, *keytab;
    const char *password_file;
    struct mr_text password;
    struct mr_strings settings; /* SECTION.KEY=VALUE */
    struct mr_strings services;
    struct mr_strings words; /* of the rule */
    bool keys, homes, passwords;
    bool yes, dry_run, undo;
    struct mr_arena arena;
};

enum {
    MR_SETUP_GO_ON = -1
};

/* Reads the command line. Returns MR_SETUP_GO_ON, or the status to exit with. */
int mr_request_parse(struct mr_setup_request *request, int argc, char **argv);
/* Reads the password, and on a terminal asks for what is missing. */
bool mr_request_complete(struct mr_setup_request *request, struct mr_error *error);
/* Asks on a terminal, unless --yes was given. Otherwise the answer is no. */
bool mr_request_offer(struct mr_setup_request *request, const char *question);
/* Whether to go ahead: by --yes, or else by asking. */
bool mr_request_confirm(struct mr_setup_request *request, struct mr_error *error);
void mr_request_free(struct mr_setup_request *request);

#endif
