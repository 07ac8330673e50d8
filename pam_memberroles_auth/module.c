/* pam_memberroles_auth.so: asks the user for passwords, hands them to memberroles-authd, and turns
 * its reply into a return code, a log line and a message. libpam keeps the passwords, and wipes
 * them. */
#include <security/pam_ext.h>
#include <security/pam_modules.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "authd/protocol/client.h"
#include "authd/protocol/options.h"
#include "lib/base/bounds.h"

/* Under this name the PAM handle keeps the name of a user who must change their password. */
static const char must_change[] = "memberroles_auth_must_change";

static const struct {
    int code, priority;
} outcomes[MR_REPLY_TYPES] = {
    [MR_REPLY_UNAVAILABLE] = {PAM_AUTHINFO_UNAVAIL, LOG_ERR},
    [MR_REPLY_WAIT] = {PAM_AUTHINFO_UNAVAIL, LOG_ERR},
    [MR_REPLY_ACCEPTED] = {PAM_SUCCESS, LOG_INFO},
    [MR_REPLY_MUST_CHANGE] = {PAM_SUCCESS, LOG_NOTICE},
    [MR_REPLY_REFUSED] = {PAM_AUTH_ERR, LOG_NOTICE},
    [MR_REPLY_NEW_REFUSED] = {PAM_AUTHTOK_ERR, LOG_NOTICE},
    [MR_REPLY_UNKNOWN_USER] = {PAM_USER_UNKNOWN, LOG_DEBUG},
};

struct call {
    pam_handle_t *pamh;
    bool silent;
    struct mr_auth_options options;
    struct mr_request request;
    struct mr_reply reply;
};

static const char *item_or_null(pam_handle_t *pamh, int type)
{
    const void *value = NULL;

    return pam_get_item(pamh, type, &value) == PAM_SUCCESS ? value : NULL;
}

/* The user chooses these values, so a space must not let one pose as another field. */
static const char *as_field(char *shown, size_t size, const char *value)
{
    mr_escape(shown, size, value != NULL ? value : "");
    for (char *space = shown; (space = strchr(space, ' ')) != NULL;)
        *space = '?';
    return shown;
}

/* An unknown name is logged only with `debug`: it may be a password typed at the wrong prompt. */
static int conclude(const struct call *call, const char *action)
{
    const struct mr_reply *reply = &call->reply;
    int code = outcomes[reply->type].code;
    bool may_be_unknown = reply->type == MR_REPLY_UNAVAILABLE && !call->options.debug;
    char user[128];
    char host[128];

    if (outcomes[reply->type].priority != LOG_DEBUG || call->options.debug)
        pam_syslog(call->pamh, outcomes[reply->type].priority,
                   "user=%s rhost=%s action=%s result=%s reason=%s",
                   as_field(user, sizeof user, may_be_unknown ? "?" : call->request.user),
                   as_field(host, sizeof host, item_or_null(call->pamh, PAM_RHOST)), action,
                   mr_reply_name(reply->type), reply->reason);
    if (reply->notice[0] == '\0' || call->silent)
        return code;
    if (code != PAM_SUCCESS)
        pam_error(call->pamh, "%s", reply->notice);
    else if (!call->options.no_warn)
        pam_info(call->pamh, "%s", reply->notice);
    return code;
}

/* A program with an event loop calls again after PAM_INCOMPLETE. */
static int resumable(int code)
{
    return code == PAM_CONV_AGAIN ? PAM_INCOMPLETE : code;
}

/* PAM_SUCCESS if the call concerns someone who may be in the directory. */
static int begin(struct call *call, pam_handle_t *pamh, int flags, int argc, const char **argv)
{
    struct mr_error error = {0};

    *call = (struct call){.pamh = pamh, .silent = ((unsigned)flags & PAM_SILENT) != 0};
    if (!mr_auth_options_parse(&call->options, argc > 0 ? (size_t)argc : 0, argv, &error)) {
        pam_syslog(pamh, LOG_ERR, "%s", error.text);
        return PAM_SERVICE_ERR;
    }
    call->request.minimum_uid = call->options.minimum_uid;
    call->request.service = item_or_null(pamh, PAM_SERVICE);

    int code = pam_get_user(pamh, &call->request.user, NULL);

    if (code != PAM_SUCCESS)
        return resumable(code);
    if (call->request.user == NULL || strlen(call->request.user) > MR_MAX_LOGIN)
        return PAM_USER_UNKNOWN;
    return mr_is_not_local(call->request.user, &call->reply) ? PAM_SUCCESS : conclude(call, "find");
}

static void ask(struct call *call, enum mr_request_type type)
{
    call->request.type = type;
    mr_authd_ask(call->options.socket, &call->request, &call->reply);
}

static void free_name(pam_handle_t *pamh, void *name, int status)
{
    (void)pamh, (void)status;
    free(name);
}

static int note_must_change(const struct call *call)
{
    bool must = call->reply.type == MR_REPLY_MUST_CHANGE;
    char *name = must ? strdup(call->request.user) : NULL;

    if ((must && name == NULL) ||
        pam_set_data(call->pamh, must_change, name, free_name) != PAM_SUCCESS) {
        free(name);
        return PAM_BUF_ERR;
    }
    return PAM_SUCCESS;
}

/* For try_first_pass. sshd answers every prompt with the same password, which must not count twice
 * toward a lockout. */
static void ask_again(struct call *call)
{
    char *typed = NULL;

    if (pam_prompt(call->pamh, PAM_PROMPT_ECHO_OFF, &typed, "Password: ") == PAM_SUCCESS &&
        typed != NULL && strcmp(typed, call->request.password) != 0 &&
        pam_set_item(call->pamh, PAM_AUTHTOK, typed) == PAM_SUCCESS) {
        call->request.password = typed;
        ask(call, MR_REQUEST_CHECK);
    }
    call->request.password = NULL;
    if (typed != NULL)
        explicit_bzero(typed, strlen(typed));
    free(typed);
}

/* It prompts before it asks the daemon, so that the prompt does not tell who exists. */
int pam_sm_authenticate(pam_handle_t *pamh, int flags, int argc, const char **argv)
{
    bool inherited = item_or_null(pamh, PAM_AUTHTOK) != NULL;
    struct call call;
    int code = begin(&call, pamh, flags, argc, argv);

    if (code != PAM_SUCCESS)
        return code;
    /* libpam itself heeds use_first_pass and use_authtok. */
    code = resumable(pam_get_authtok(pamh, PAM_AUTHTOK, &call.request.password, NULL));
    if (code != PAM_SUCCESS)
        return code == PAM_INCOMPLETE ? code : PAM_AUTH_ERR;
    ask(&call, MR_REQUEST_CHECK);
    if (call.reply.type == MR_REPLY_REFUSED && inherited && call.options.try_first_pass &&
        !call.options.use_first_pass)
        ask_again(&call);
    code = conclude(&call, "check");
    return code == PAM_SUCCESS ? note_must_change(&call) : code;
}

int pam_sm_setcred(pam_handle_t *pamh, int flags, int argc, const char **argv)
{
    (void)pamh, (void)flags, (void)argc, (void)argv;
    return PAM_SUCCESS;
}

int pam_sm_acct_mgmt(pam_handle_t *pamh, int flags, int argc, const char **argv)
{
    const char *user = item_or_null(pamh, PAM_USER);
    const void *name = NULL;

    (void)argc, (void)argv;
    if (pam_get_data(pamh, must_change, &name) != PAM_SUCCESS || name == NULL || user == NULL ||
        !mr_ascii_equal(name, user))
        return PAM_IGNORE;
    if (((unsigned)flags & PAM_SILENT) == 0)
        pam_error(pamh, "You must change your password now.");
    return PAM_NEW_AUTHTOK_REQD;
}

/* The first pass only asks for the old password. To try it would take a bind, and that could be the
 * user's last grace login, which the change itself needs. */
int pam_sm_chauthtok(pam_handle_t *pamh, int flags, int argc, const char **argv)
{
    struct call call;
    int code = begin(&call, pamh, flags, argc, argv);

    if (code != PAM_SUCCESS)
        return code;
    ask(&call, MR_REQUEST_FIND);
    if (call.reply.type != MR_REPLY_ACCEPTED)
        return conclude(&call, "change");
    code = pam_get_authtok(pamh, PAM_OLDAUTHTOK, &call.request.password, NULL);
    if (code != PAM_SUCCESS || ((unsigned)flags & PAM_UPDATE_AUTHTOK) == 0)
        return resumable(code);
    code = pam_get_authtok(pamh, PAM_AUTHTOK, &call.request.new_password, NULL);
    if (code != PAM_SUCCESS)
        return code == PAM_TRY_AGAIN ? PAM_AUTHTOK_ERR : resumable(code);
    ask(&call, MR_REQUEST_CHANGE);
    code = conclude(&call, "change");
    return code == PAM_SUCCESS ? note_must_change(&call) : code;
}
