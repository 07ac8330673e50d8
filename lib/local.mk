noinst_LTLIBRARIES += lib/libcore.la
lib_libcore_la_SOURCES = \
	lib/arena.c lib/arena.h lib/ask.c lib/ask.h lib/bounds.h lib/cache.c lib/cache.h lib/dn.c \
	lib/dn.h lib/error.c lib/error.h lib/evaluate.c lib/evaluate.h lib/explain.c \
	lib/explain.h lib/format.h lib/graph.c lib/graph.h lib/holdings.c lib/holdings.h \
	lib/load.c lib/load.h lib/local.c lib/local.h lib/map.c lib/map.h lib/problems.c \
	lib/problems.h lib/rule.c lib/rule.h lib/seal.c lib/seal.h lib/snapshot.c lib/snapshot.h \
	lib/standing.c lib/standing.h lib/state.c lib/state.h lib/text.c lib/text.h lib/times.c \
	lib/times.h lib/trust.c lib/trust.h

lib_LTLIBRARIES += lib/libmemberroles.la
lib_libmemberroles_la_SOURCES = lib/api.c
lib_libmemberroles_la_LIBADD = $(module_libs)
lib_libmemberroles_la_LDFLAGS = $(module_ldflags) -version-info 1:0:0 \
	-Wl,--version-script=$(srcdir)/lib/exports.map
include_HEADERS = include/memberroles.h
pkgconfig_DATA = lib/memberroles.pc
EXTRA_DIST += lib/exports.map
