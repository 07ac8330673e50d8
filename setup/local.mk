sbin_PROGRAMS += setup/memberroles-setup
setup_memberroles_setup_LDADD = $(audit_libs) $(directory_libs) $(JANSSON_LIBS) -lpam
setup_memberroles_setup_SOURCES = \
	setup/apply.c setup/apply.h \
	setup/changes.c setup/changes.h \
	setup/configure.c setup/configure.h \
	setup/discover.c setup/discover.h \
	setup/guard.c setup/guard.h \
	setup/large_groups.c setup/large_groups.h \
	setup/lines.c setup/lines.h \
	setup/preview.c setup/preview.h \
	setup/record.c setup/record.h \
	setup/request.c setup/request.h \
	setup/main.c

dist_man_MANS += man/memberroles-setup.8
