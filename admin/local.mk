bin_PROGRAMS += admin/memberroles-admin
admin_memberroles_admin_SOURCES = \
	admin/arguments.c admin/arguments.h admin/commands.h admin/csv.c admin/csv.h admin/date.c \
	admin/date.h admin/grants.c admin/grants.h admin/groups.c admin/groups.h admin/guard.c \
	admin/guard.h admin/identity.c admin/identity.h admin/ids.c admin/ids.h admin/import.c \
	admin/init.c admin/invite.c admin/judge.c admin/judge.h admin/listing.c admin/mail.c \
	admin/mail.h admin/main.c admin/memberships.c admin/memberships.h admin/people.c \
	admin/people.h admin/plan.c admin/plan.h admin/report.c admin/report.h admin/retire.c \
	admin/roster.c admin/roster.h admin/run.c admin/run.h admin/table.c admin/table.h \
	admin/values.c admin/values.h admin/view.c admin/view.h admin/write.c admin/write.h
admin_memberroles_admin_LDADD = $(directory_libs) $(JANSSON_LIBS)

dist_man_MANS += man/memberroles-admin.1
dist_doc_DATA += docs/administration.md docs/delegation.md

## The access rules, for dc=example,dc=org. Their source is installed too, for any other base.
delegationdir = $(pkgdatadir)/schema
dist_delegation_DATA = schema/delegation.rules schema/delegation.awk
delegation_DATA = schema/delegation.conf schema/delegation.ldif
CLEANFILES += $(delegation_DATA)

$(delegation_DATA): $(dist_delegation_DATA)
	$(AM_V_GEN)$(MKDIR_P) schema && \
	case $@ in *.conf) to=conf ;; *) to=ldif ;; esac && \
	$(AWK) -v to=$$to -f $(srcdir)/schema/delegation.awk $(srcdir)/schema/delegation.rules >$@.new && \
	mv $@.new $@

rosterdir = $(docdir)/examples
dist_roster_DATA = examples/roster.csv

EXTRA_DIST += tests/admin.bash
whole_tests += tests/admin.bats tests/delegation.bats tests/import.bats tests/lifecycle.bats
system_tests += tests/system/admin-gssapi.bats
unit_tests += tests/bin/spreadsheet
tests_bin_spreadsheet_SOURCES = tests/spreadsheet.c admin/csv.c admin/date.c
tests_bin_spreadsheet_LDADD = $(directory_libs) $(CMOCKA_LIBS)
