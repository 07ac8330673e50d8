noinst_LTLIBRARIES += directory/libdirectory.la
directory_libdirectory_la_SOURCES = \
	directory/config.c directory/config.h \
	directory/dialect.h \
	directory/input/textfile.c directory/input/textfile.h \
	directory/ldap/connection.c directory/ldap/connection.h \
	directory/ldap/deadline.c directory/ldap/deadline.h \
	directory/ldap/entry.c directory/ldap/entry.h \
	directory/ldap/filter.c directory/ldap/filter.h \
	directory/ldap/ldif.c directory/ldap/ldif.h \
	directory/ldap/normalize.c directory/ldap/normalize.h \
	directory/ldap/pipeline.c directory/ldap/pipeline.h \
	directory/ldap/search.c directory/ldap/search.h \
	directory/ldap/servers.c directory/ldap/servers.h \
	directory/ldap/settings.h \
	directory/ldap/tls.c directory/ldap/tls.h \
	directory/mapping/absences.c directory/mapping/absences.h \
	directory/mapping/confines.c directory/mapping/confines.h \
	directory/mapping/layout.c directory/mapping/layout.h \
	directory/mapping/locks.c directory/mapping/locks.h \
	directory/mapping/mapping.c directory/mapping/mapping.h \
	directory/mapping/matches.c directory/mapping/matches.h \
	directory/mapping/members.c directory/mapping/members.h \
	directory/mapping/modules.c directory/mapping/modules.h \
	directory/mapping/password_time.c directory/mapping/password_time.h \
	directory/mapping/policies.c directory/mapping/policies.h \
	directory/mapping/posix.c directory/mapping/posix.h \
	directory/mapping/record.c directory/mapping/record.h \
	directory/mapping/schema.c directory/mapping/schema.h \
	directory/mapping/strange_names.c directory/mapping/strange_names.h \
	directory/mapping/survey.c directory/mapping/survey.h \
	directory/mapping/withheld.c directory/mapping/withheld.h \
	directory/marks.c directory/marks.h
