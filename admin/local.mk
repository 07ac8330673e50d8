bin_PROGRAMS += admin/memberroles-admin
admin_memberroles_admin_LDADD = output/liboutput.la $(store_libs) $(JANSSON_LIBS)
admin_memberroles_admin_SOURCES = \
	admin/command_table.c admin/command_table.h \
	admin/commands/applications.c \
	admin/commands/commands.h \
	admin/commands/companies.c \
	admin/commands/describe.c admin/commands/describe.h \
	admin/commands/grants.c admin/commands/grants.h \
	admin/commands/groups.c admin/commands/groups.h \
	admin/commands/history.c \
	admin/commands/ids.c admin/commands/ids.h \
	admin/commands/import.c \
	admin/commands/import_absent.c admin/commands/import_absent.h \
	admin/commands/import_alike.c admin/commands/import_alike.h \
	admin/commands/import_file.c admin/commands/import_file.h \
	admin/commands/import_rows.c admin/commands/import_rows.h \
	admin/commands/import_state.c admin/commands/import_state.h \
	admin/commands/import_status.c admin/commands/import_status.h \
	admin/commands/import_terms.c admin/commands/import_terms.h \
	admin/commands/init.c \
	admin/commands/invite.c \
	admin/commands/listing.c \
	admin/commands/mail.c admin/commands/mail.h \
	admin/commands/memberships.c admin/commands/memberships.h \
	admin/commands/move.c admin/commands/move.h \
	admin/commands/people.c admin/commands/people.h \
	admin/commands/retire.c \
	admin/commands/signup.c \
	admin/commands/terms.c \
	admin/commands/user_edit.c \
	admin/identity.c admin/identity.h \
	admin/import/columns.c admin/import/columns.h \
	admin/import/csv.c admin/import/csv.h \
	admin/import/date.c admin/import/date.h \
	admin/import/names.c admin/import/names.h \
	admin/import/roster.c admin/import/roster.h \
	admin/main.c \
	admin/old_rules.c admin/old_rules.h \
	admin/own_password.c admin/own_password.h \
	admin/plan/apply.c admin/plan/apply.h \
	admin/plan/check.c admin/plan/check.h \
	admin/plan/options.c admin/plan/options.h \
	admin/plan/plan.c admin/plan/plan.h \
	admin/plan/preview.c admin/plan/preview.h \
	admin/plan/progress.c admin/plan/progress.h \
	admin/plan/read.c admin/plan/read.h \
	admin/plan/rename.c admin/plan/rename.h \
	admin/plan/run.c admin/plan/run.h \
	admin/plan/values.c admin/plan/values.h \
	admin/report.c admin/report.h

dist_man_MANS += man/memberroles-admin.1
dist_doc_DATA += docs/administration.md docs/delegation.md docs/rosters.md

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
