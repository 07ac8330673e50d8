noinst_LTLIBRARIES += directory/libdirectory.la
directory_libdirectory_la_SOURCES = \
	directory/config.c directory/config.h directory/connection.c directory/connection.h \
	directory/deadline.c directory/deadline.h directory/entry.c directory/entry.h \
	directory/filter.c directory/filter.h directory/key.c directory/key.h directory/layout.c \
	directory/layout.h directory/ldif.c directory/ldif.h directory/marks.c directory/marks.h \
	directory/members.c directory/members.h directory/posix.c directory/posix.h \
	directory/record.c directory/record.h directory/search.c directory/search.h \
	directory/servers.c directory/servers.h directory/textfile.c directory/textfile.h \
	directory/tls.c directory/tls.h
