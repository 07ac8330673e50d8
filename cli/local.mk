## What memberroles-setup needs too.
noinst_LTLIBRARIES += cli/libaudit.la
audit_libs = cli/libaudit.la authd/libprotocol.la output/liboutput.la
cli_libaudit_la_SOURCES = \
	cli/audit/access_rule.c cli/audit/access_rule.h \
	cli/audit/bulk_check.c cli/audit/bulk_check.h \
	cli/audit/changes.c cli/audit/changes.h \
	cli/audit/population.c cli/audit/population.h \
	cli/audit/scope_index.c cli/audit/scope_index.h \
	cli/audit/services.c cli/audit/services.h \
	cli/audit/setting.h \
	cli/host/names.c cli/host/names.h \
	cli/host/processes.c cli/host/processes.h \
	cli/host/program.c cli/host/program.h \
	cli/host/service_check.c cli/host/service_check.h \
	cli/host/sshd.c cli/host/sshd.h \
	cli/host/sudo.c cli/host/sudo.h \
	cli/pam/bypasses.c cli/pam/bypasses.h \
	cli/pam/findings.c cli/pam/findings.h \
	cli/pam/installed.c cli/pam/installed.h \
	cli/pam/parse.c cli/pam/parse.h \
	cli/pam/passwords.c cli/pam/passwords.h \
	cli/pam/simulate.c cli/pam/simulate.h \
	cli/pam/stack.c cli/pam/stack.h

bin_PROGRAMS += cli/memberroles
cli_memberroles_LDADD = $(audit_libs) $(core_libs) $(JANSSON_LIBS) -lpam
cli_memberroles_SOURCES = \
	cli/commands/answer.c cli/commands/answer.h \
	cli/commands/check.c \
	cli/commands/check_service.c cli/commands/check_service.h \
	cli/commands/command_line.h \
	cli/commands/commands.h \
	cli/commands/daemon_health.c cli/commands/daemon_health.h \
	cli/commands/diff.c \
	cli/commands/graph.c \
	cli/commands/health.c cli/commands/health.h \
	cli/commands/hook.c cli/commands/hook.h \
	cli/commands/lint.c \
	cli/commands/paths.c cli/commands/paths.h \
	cli/commands/review.c \
	cli/commands/roster.c \
	cli/commands/show.c \
	cli/commands/ssh_keys.c \
	cli/commands/status.c \
	cli/commands/watch.c \
	cli/commands/who.c \
	cli/main.c

dist_man_MANS += man/memberroles.1
dist_doc_DATA += docs/auditing.md docs/graph.svg
hookexampledir = $(docdir)/examples
dist_hookexample_SCRIPTS = examples/end-logins
