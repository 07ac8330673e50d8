bin_PROGRAMS += cli/memberroles
cli_memberroles_SOURCES = \
	cli/check.c cli/commands.h cli/health.c cli/health.h cli/main.c cli/output.c cli/output.h \
	cli/show.c cli/ssh_keys.c cli/status.c cli/ways.c cli/ways.h
cli_memberroles_LDADD = $(core_libs) $(JANSSON_LIBS)
cli_memberroles_SOURCES += \
	cli/check_service.c cli/findings.c cli/findings.h cli/pam_file.c cli/pam_file.h \
	cli/pam_holes.c cli/pam_holes.h cli/pam_run.c cli/pam_run.h cli/pam_stack.c cli/pam_stack.h \
	cli/service.c cli/service.h

system_tests += tests/system/pam-files.bats
dist_man_MANS += man/memberroles.1
