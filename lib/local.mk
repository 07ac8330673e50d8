## The evaluator is a library of its own, so that a test can list what it imports.
noinst_LTLIBRARIES += lib/libpolicy.la
lib_libpolicy_la_SOURCES = \
	lib/base/arena.c lib/base/arena.h \
	lib/base/bounds.h \
	lib/base/dn.c lib/base/dn.h \
	lib/base/error.c lib/base/error.h \
	lib/base/file_status.h \
	lib/base/map.c lib/base/map.h \
	lib/base/text.c lib/base/text.h \
	lib/base/times.c lib/base/times.h \
	lib/policy/evaluate.c lib/policy/evaluate.h \
	lib/policy/explain.c lib/policy/explain.h \
	lib/policy/graph.c lib/policy/graph.h \
	lib/policy/holdings.c lib/policy/holdings.h \
	lib/policy/hours.c lib/policy/hours.h \
	lib/policy/member_ends.c lib/policy/member_ends.h \
	lib/policy/rights.c lib/policy/rights.h \
	lib/policy/rule.c lib/policy/rule.h \
	lib/policy/state.c lib/policy/state.h

noinst_LTLIBRARIES += lib/libcore.la
lib_libcore_la_LIBADD = lib/libpolicy.la
lib_libcore_la_SOURCES = \
	lib/ask.c lib/ask.h \
	lib/cache/account_rows.c lib/cache/account_rows.h \
	lib/cache/checksum.c lib/cache/checksum.h \
	lib/cache/format.h \
	lib/cache/legacy.c lib/cache/legacy.h \
	lib/cache/load.c lib/cache/load.h \
	lib/cache/plain.c lib/cache/plain.h \
	lib/cache/problems.c lib/cache/problems.h \
	lib/cache/pulse.c lib/cache/pulse.h \
	lib/cache/queries.c lib/cache/queries.h \
	lib/cache/reader.c lib/cache/reader.h \
	lib/cache/statements.c lib/cache/statements.h \
	lib/cache/trust.c lib/cache/trust.h \
	lib/cache/vfs.c lib/cache/vfs.h \
	lib/log_line.c lib/log_line.h \
	lib/pam_codes.h \
	lib/rule_options.c lib/rule_options.h \
	lib/unix/account_problems.c lib/unix/account_problems.h \
	lib/unix/accounts.c lib/unix/accounts.h \
	lib/unix/dynamic_users.c lib/unix/dynamic_users.h \
	lib/unix/host_files.c lib/unix/host_files.h \
	lib/unix/ssh_key.c lib/unix/ssh_key.h

if PRIVATE_SQLITE
private_sqlite = lib/libprivate_sqlite.la
noinst_LTLIBRARIES += lib/libprivate_sqlite.la
lib_libprivate_sqlite_la_SOURCES = lib/cache/private_sqlite.c
endif

lib_LTLIBRARIES += lib/libmemberroles.la
lib_libmemberroles_la_SOURCES = lib/api.c
lib_libmemberroles_la_LIBADD = $(module_libs)
lib_libmemberroles_la_LDFLAGS = $(module_ldflags) -version-info 1:0:0 \
	-Wl,--version-script=$(srcdir)/lib/exports.map
include_HEADERS = include/memberroles.h
pkgconfig_DATA = lib/memberroles.pc
EXTRA_DIST += lib/exports.map
