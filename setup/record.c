#include "setup/record.h"

#include <glob.h>
#include <string.h>

#include "cli/audit/services.h"
#include "cli/host/names.h"
#include "cli/host/sshd.h"
#include "output/print.h"
#include "setup/lines.h"

/* For /etc/nscd.conf, "%etc%nscd.conf.new" has what was last written there, and
 * "%etc%nscd.conf.old" what it contained at first. There is no such .old if it did not exist. */
static struct mr_file_change *entry(struct mr_host_plan *plan, const char *path, const char *ending,
                                    struct mr_error *error)
{
    char *name = mr_arena_printf(&plan->arena, MR_SETUP_RECORD "/%s%s", path, ending);

    for (char *c = name == NULL ? NULL : name + sizeof MR_SETUP_RECORD;
         c != NULL && (c = strchr(c, '/')) != NULL;)
        *c = '%';
    return mr_plan_file(plan, name, MR_STAGE_RECORD, error);
}

static bool record_file(struct mr_host_plan *plan, const struct mr_file_change *file,
                        struct mr_error *error)
{
    struct mr_file_change *old = entry(plan, file->path, ".old", error);
    struct mr_file_change *last = entry(plan, file->path, ".new", error);

    if (old == NULL || last == NULL)
        return false;
    /* After an edit by hand, the way back leads to that edit, so that it is not lost. */
    if (last->before.bytes == NULL || !mr_content_equal(last->before, file->before))
        old->after = file->before;
    last->after = file->after;
    return true;
}

bool mr_plan_record(struct mr_host_plan *plan, struct mr_error *error)
{
    for (size_t i = 0; i < plan->count; i++)
        if (plan->files[i]->stage != MR_STAGE_RECORD && mr_file_changes(plan->files[i]) &&
            !record_file(plan, plan->files[i], error))
            return false;
    return true;
}

bool mr_plan_record_deed(struct mr_host_plan *plan, const char *deed, struct mr_error *error)
{
    struct mr_file_change *file = mr_plan_file(plan, deed, MR_STAGE_RECORD, error);

    if (file != NULL)
        file->after = mr_content_of("");
    return file != NULL;
}

static bool is_pam_file(const char *path)
{
    return strncmp(path, "/etc/pam.d/", strlen("/etc/pam.d/")) == 0;
}

static enum mr_stage stage_of(const char *path)
{
    if (is_pam_file(path) || strcmp(path, MR_SSHD_DROP_IN) == 0)
        return MR_STAGE_GUARD;
    return strcmp(path, MR_NSSWITCH) == 0 || strcmp(path, MR_NSCD_CONF) == 0 ? MR_STAGE_NAMES
                                                                             : MR_STAGE_DAEMON;
}

/* The administrator's own lines stay, and a keys command that was there before ours comes back. */
static struct mr_content undone_drop_in(struct mr_arena *arena, struct mr_content now,
                                        struct mr_content last, struct mr_content old)
{
    bool was_by_hand = old.bytes != NULL && strstr(old.bytes, MR_DROP_IN_MARK) == NULL;

    if (was_by_hand && mr_content_equal(now, last))
        return old;

    const char *text =
        mr_arena_printf(arena, "%s%s", mr_keys_lines(arena, was_by_hand ? old.bytes : NULL, true),
                        mr_keys_lines(arena, now.bytes, false));

    return mr_content_of(text != NULL && text[0] != '\0' ? text : NULL);
}

static bool undo_file(struct mr_host_plan *plan, const char *path, struct mr_error *error)
{
    struct mr_file_change *old = entry(plan, path, ".old", error);
    struct mr_file_change *last = entry(plan, path, ".new", error);
    struct mr_file_change *file = mr_plan_file(plan, path, stage_of(path), error);

    if (old == NULL || last == NULL || file == NULL)
        return false;
    file->is_secret = (file->mode & 0004) == 0;
    if (is_pam_file(path) && file->before.bytes != NULL)
        file->after = mr_content_of(mr_without_marked_lines(&plan->arena, file->before.bytes));
    else if (strcmp(path, MR_SSHD_DROP_IN) == 0)
        file->after = undone_drop_in(&plan->arena, file->before, last->before, old->before);
    else if (mr_content_equal(file->before, last->before))
        file->after = old->before;
    else
        file->was_edited =
            file->before.bytes != NULL && !mr_content_equal(file->before, old->before);
    if (file->was_edited)
        mr_print("note: %s was edited since, and stays as it is", path);
    return true;
}

static bool is_marked(struct mr_host_plan *plan, const struct mr_pam_step *step)
{
    const char *path = mr_arena_copy(&plan->arena, step->where, strcspn(step->where, ":"));
    struct mr_content content = {0};

    if (path == NULL || !mr_plan_changes(plan, MR_STAGE_GUARD, path) ||
        !mr_content_read(&plan->arena, path, &content, &(struct mr_error){0}))
        return false;

    const char *line = content.bytes;

    for (size_t number = 1; line != NULL && number < step->line->number; number++)
        if ((line = strchr(line, '\n')) != NULL)
            line++;
    return line != NULL &&
           memmem(line, strcspn(line, "\n"), MR_SETUP_MARK, strlen(MR_SETUP_MARK)) != NULL;
}

/* Without the daemon, such a line would miss every revocation, and later refuse everyone. */
static bool has_no_line_by_hand(struct mr_host_plan *plan, struct mr_error *error)
{
    bool drops_profile = mr_plan_changes(plan, MR_STAGE_RECORD, MR_ENABLED_PROFILE);
    struct mr_services services;
    bool ok = mr_services_load(&services, &(struct mr_setting){.cache = MR_DEFAULT_CACHE}, error);

    for (size_t i = 0; ok && i < services.count; i++) {
        const struct mr_pam_stack *stack = &services.items[i].access.stack;

        for (const struct mr_pam_step *s = stack->steps; ok && s < stack->steps + stack->count; s++)
            if (mr_pam_step_enforces(s) && !is_marked(plan, s) &&
                !(drops_profile && strstr(s->where, "/common-account:") != NULL))
                ok = mr_fail(error,
                             "%s needs the daemon, and memberroles-setup did not write it; take "
                             "that line out first",
                             s->where);
    }
    mr_services_free(&services);
    return ok;
}

static bool undo_entry(struct mr_host_plan *plan, const char *entry_path, struct mr_error *error)
{
    struct mr_file_change *own =
        mr_plan_file(plan, mr_arena_string(&plan->arena, entry_path), MR_STAGE_RECORD, error);
    char *path = mr_arena_string(&plan->arena, basename(entry_path));
    char *ending = path != NULL ? strrchr(path, '.') : NULL;

    if (own == NULL)
        return false;
    own->after = mr_content_of(NULL);
    if (ending == NULL || strcmp(ending, ".new") != 0)
        return true;
    *ending = '\0';
    for (char *c = path; (c = strchr(c, '%')) != NULL;)
        *c = '/';
    return undo_file(plan, path, error);
}

/* A daemon that goes on with the edited configuration needs the password that belongs to it. */
static bool keep_credentials(struct mr_host_plan *plan, struct mr_error *error)
{
    const struct mr_file_change *config =
        mr_plan_file(plan, MR_DEFAULT_CONFIG, MR_STAGE_DAEMON, error);

    for (size_t i = 0; config != NULL && config->was_edited && i < plan->count; i++)
        if (plan->files[i]->stage == MR_STAGE_DAEMON)
            plan->files[i]->after = plan->files[i]->before;
    return config != NULL;
}

bool mr_plan_undo(struct mr_host_plan *plan, struct mr_error *error)
{
    glob_t entries = {0};
    bool ok = true;

    (void)glob(MR_SETUP_RECORD "/*", 0, NULL, &entries);
    for (size_t i = 0; ok && i < entries.gl_pathc; i++)
        ok = undo_entry(plan, entries.gl_pathv[i], error);
    globfree(&entries);
    return ok && (!plan->arena.failed || mr_fail_memory(error)) &&
           (mr_plan_changes(plan, MR_STAGE_RECORD, MR_STARTED_DAEMON)
                ? has_no_line_by_hand(plan, error)
                : keep_credentials(plan, error));
}
