bin_PROGRAMS += cli/memberroles
cli_memberroles_SOURCES = \
	cli/check.c cli/commands.h cli/health.c cli/health.h cli/main.c cli/output.c cli/output.h \
	cli/show.c cli/ssh_keys.c cli/status.c cli/ways.c cli/ways.h
cli_memberroles_LDADD = $(core_libs) $(JANSSON_LIBS)
