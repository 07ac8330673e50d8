bin_PROGRAMS += cli/memberroles
cli_memberroles_SOURCES = \
	cli/check.c cli/commands.h cli/health.c cli/health.h cli/main.c cli/output.c cli/output.h \
	cli/show.c cli/ssh_keys.c cli/status.c cli/ways.c cli/ways.h
cli_memberroles_LDADD = $(core_libs) $(JANSSON_LIBS)

## Reading PAM files.
cli_memberroles_SOURCES += \
	cli/check_service.c cli/findings.c cli/findings.h cli/guard.c cli/guard.h cli/pam_file.c \
	cli/pam_file.h cli/pam_holes.c cli/pam_holes.h cli/pam_run.c cli/pam_run.h cli/pam_stack.c \
	cli/pam_stack.h cli/services.c cli/services.h

## Judging everyone.
cli_memberroles_SOURCES += \
	cli/changes.c cli/changes.h cli/csv.c cli/csv.h cli/diff.c cli/gate.c cli/gate.h cli/graph.c \
	cli/hook.c cli/hook.h cli/lint.c cli/page.c cli/page.h cli/population.c cli/population.h \
	cli/review.c cli/roster.c cli/table.c cli/table.h cli/watch.c cli/who.c

dist_man_MANS += man/memberroles.1
dist_doc_DATA += docs/auditing.md docs/graph.svg
hookexampledir = $(docdir)/examples
dist_hookexample_SCRIPTS = examples/end-logins

system_tests += tests/system/pam-files.bats
system_tests += tests/system/end-logins.bats
plain_tests += tests/system/review-page.bats
whole_tests += tests/who.bats tests/review.bats tests/lint.bats tests/what-if.bats tests/watch.bats
