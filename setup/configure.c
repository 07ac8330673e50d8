#include "setup/configure.h"

#include <grp.h>
#include <stdio.h>
#include <string.h>

#include "cli/host/program.h"
#include "directory/input/textfile.h"
#include "setup/discover.h"
#include "setup/large_groups.h"
#include "setup/lines.h"

static const char syncd[] = MR_SBINDIR "/memberroles-syncd";

static const char first_lines[] = "# memberroles-syncd.conf(5) lists every key.\n[directory]\n";

/* The configuration twice. `trial` names copies in the scratch folder of the files that `text`
 * names, since those are not in place yet. */
struct drafts {
    struct mr_host_plan *plan;
    const char *text, *trial;
    struct mr_error *error;
};

static bool set(struct drafts *d, const char *section, const char *key, const char *value)
{
    if (value == NULL)
        return true;
    if (!mr_is_printable(value, strlen(value)))
        return mr_fail(d->error, "%s cannot be \"%s\": it must be text on one line", key, value);
    d->text = mr_set_key(&d->plan->arena, d->text, section, key, value);
    d->trial = mr_set_key(&d->plan->arena, d->trial, section, key, value);
    return true;
}

static void unset(struct drafts *d, const char *key)
{
    d->text = mr_set_key(&d->plan->arena, d->text, "directory", key, NULL);
    d->trial = mr_set_key(&d->plan->arena, d->trial, "directory", key, NULL);
}

static bool set_given(struct drafts *d, const char *setting)
{
    char *value = mr_arena_string(&d->plan->arena, setting);
    char *key = strsep(&value, "=");
    const char *section = strsep(&key, ".");

    if (key == NULL || value == NULL || !mr_is_printable(setting, strlen(setting)))
        return mr_fail(d->error, "--set %s: write it as accounts.default_shell=/bin/bash", setting);
    return set(d, section, key, value);
}

/* The daemon is confined, and could not read a file in a home folder. So it gets a copy beside its
 * configuration. */
static bool keep_file(struct drafts *d, const char *key, const char *name,
                      struct mr_content content)
{
    struct mr_arena *arena = &d->plan->arena;
    int folder = (int)(strrchr(MR_DEFAULT_CONFIG, '/') - MR_DEFAULT_CONFIG);
    const char *path = mr_arena_printf(arena, "%.*s/%s", folder, MR_DEFAULT_CONFIG, name);
    struct mr_file_change *file = mr_plan_file(d->plan, path, MR_STAGE_DAEMON, d->error);
    const char *copy = file != NULL ? mr_plan_scratch(d->plan, name, content, d->error) : NULL;

    if (copy == NULL)
        return false;

    const struct group *daemon = getgrnam("memberroles");

    if (daemon == NULL)
        return mr_fail(d->error, "there is no group memberroles; run systemd-sysusers");
    file->after = content;
    file->is_secret = true;
    file->mode = 0640;
    file->group = daemon->gr_gid;
    d->text = mr_set_key(arena, d->text, "directory", key, path);
    d->trial = mr_set_key(arena, d->trial, "directory", key, copy);
    return true;
}

static bool copy_file(struct drafts *d, const char *key, const char *name, const char *from)
{
    struct mr_content content;

    return from == NULL ||
           (mr_content_read(&d->plan->arena, from, &content, d->error) &&
            (content.bytes != NULL || mr_fail(d->error, "%s does not exist", from)) &&
            keep_file(d, key, name, content));
}

static bool set_requested(struct drafts *d, const struct mr_setup_request *r)
{
    if (r->bind_dn != NULL && r->keytab == NULL)
        unset(d, "keytab");
    if (r->keytab != NULL && r->bind_dn == NULL) {
        unset(d, "bind_dn");
        unset(d, "password_file");
    }

    bool ok = set(d, "directory", "uri", r->uri) && set(d, "directory", "base", r->base) &&
              set(d, "directory", "bind_dn", r->bind_dn) &&
              (r->password.length == 0 ||
               keep_file(d, "password_file", "password", mr_content_of(r->password.bytes))) &&
              copy_file(d, "keytab", "keytab", r->keytab) &&
              copy_file(d, "ca_file", "ca.pem", r->ca_file);

    for (size_t i = 0; ok && i < r->settings.count; i++)
        ok = set_given(d, r->settings.items[i]);
    return ok;
}

/* Only a new configuration is discovered. Later, what the directory happens to contain must not
 * change what the rules mean. */
static bool check_and_discover(struct drafts *d, const struct mr_setup_request *r, bool is_new)
{
    struct mr_text bytes = {0};
    struct mr_config config;
    struct mr_discovery found = {0};

    mr_text_add(&bytes, d->trial);

    bool ok =
        mr_config_parse(&config, MR_DEFAULT_CONFIG, &bytes, !is_new, d->error) &&
        (strcmp(config.cache_path, MR_DEFAULT_CACHE) == 0 ||
         mr_fail(d->error, "the modules read " MR_DEFAULT_CACHE "; leave path out of [cache]")) &&
        (!is_new || mr_discover(&config, &d->plan->arena, &found, d->error)) &&
        set(d, "directory", "base", found.base) &&
        set(d, "directory", "role_base", found.role_base) &&
        set(d, "accounts", "ssh_key_attribute", found.ssh_key_attribute) &&
        set(d, "accounts", "ids_from_sid", found.ids_from_sid);

    /* What was asked for wins over what was found. */
    for (size_t i = 0; ok && i < r->settings.count; i++)
        ok = set_given(d, r->settings.items[i]);
    mr_config_free(&config);
    mr_text_free(&bytes);
    return ok;
}

/* The daemon's own check says what kind of server it is, and what to mend. One bad entry fails that
 * check, so it is the sync that decides. */
static bool try_out(struct drafts *d, const char **cache)
{
    const char *config = mr_plan_scratch(d->plan, "syncd.conf", mr_content_of(d->trial), d->error);
    struct mr_text report = {0};

    *cache = mr_arena_printf(&d->plan->arena, "%s/cache.db", d->plan->scratch);
    if (config == NULL || *cache == NULL)
        return config != NULL && mr_fail_memory(d->error);
    (void)mr_run_program(MR_ARGUMENTS(syncd, "--config", config, "--check"), &report,
                         &(struct mr_error){0});
    (void)fputs(mr_text_string(&report), stdout);
    mr_text_free(&report);
    return mr_run_program(MR_ARGUMENTS(syncd, "--config", config, "--once", "--output", *cache),
                          NULL, d->error) == 0;
}

static bool start_drafts(struct drafts *d, struct mr_content old)
{
    struct mr_text text = {0};

    if (old.bytes == NULL)
        old = mr_content_of(first_lines);
    mr_text_add_bytes(&text, old.bytes, old.length);

    bool ok = mr_decode_text(&text, MR_DEFAULT_CONFIG, NULL, d->error);

    d->text = d->trial = mr_arena_string(&d->plan->arena, mr_text_string(&text));
    mr_text_free(&text);
    return ok && (d->text != NULL || mr_fail_memory(d->error));
}

bool mr_plan_configuration(struct mr_host_plan *plan, struct mr_setup_request *request,
                           const char **cache, struct mr_error *error)
{
    struct mr_file_change *file = mr_plan_file(plan, MR_DEFAULT_CONFIG, MR_STAGE_DAEMON, error);
    struct drafts d = {plan, .error = error};

    if (file == NULL || !start_drafts(&d, file->before))
        return false;

    const char *old = d.text;

    if (!set_requested(&d, request) || !check_and_discover(&d, request, file->before.bytes == NULL))
        return false;
    if (strcmp(d.text, old) != 0)
        file->after = mr_content_of(d.text);
    *cache = MR_DEFAULT_CACHE;

    /* 0 is ok and 1 a warning: either way, the host's cache is in use. */
    int health = mr_plan_changes(plan, MR_STAGE_DAEMON, NULL)
                     ? -1
                     : mr_run_program(MR_ARGUMENTS(MR_BINDIR "/memberroles", "status"), NULL,
                                      &(struct mr_error){0});

    if (health != 0 && health != 1 && !try_out(&d, cache))
        return false;
    if (file->before.bytes == NULL && strstr(d.text, "ignore_group_members") == NULL &&
        mr_offer_empty_lists(request, *cache) && set(&d, "accounts", "ignore_group_members", "yes"))
        file->after = mr_content_of(d.text);
    return true;
}
