## One non-recursive build. Each folder lists its own files in a local.mk.
ACLOCAL_AMFLAGS = -I m4
AM_DISTCHECK_CONFIGURE_FLAGS = --enable-werror

default_cache = $(localstatedir)/lib/memberroles/cache.db
default_config = $(sysconfdir)/memberroles/syncd.conf

AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir) -DMR_DEFAULT_CACHE='"$(default_cache)"' \
	-DMR_DEFAULT_CONFIG='"$(default_config)"' \
	-DMR_BINDIR='"$(bindir)"' -DMR_SBINDIR='"$(sbindir)"' \
	-DMR_DEFAULT_AUTHD_STATE='"$(localstatedir)/lib/memberroles-authd"' \
	$(SQLITE_CFLAGS) $(LDAP_CFLAGS) $(INIH_CFLAGS) $(JANSSON_CFLAGS) $(SYSTEMD_CFLAGS)
AM_CFLAGS = -std=c11 $(WARNING_FLAGS) $(HARDENING_FLAGS)
AM_LDFLAGS = $(LINKER_FLAGS)

## For whatever is loaded into other programs. It stays loaded, since SQLite and pthread_atfork
## keep pointers into it, and since loading it again for each login would cost more than the login.
module_ldflags = $(AM_LDFLAGS) -Wl,-z,nodelete
module_libs = lib/libcore.la $(private_sqlite) $(MODULE_SQLITE_LIBS)
core_libs = lib/libcore.la $(SQLITE_LIBS)
directory_libs = directory/libdirectory.la $(core_libs) $(LDAP_LIBS) $(INIH_LIBS) -lunistring
store_libs = store/libstore.la $(directory_libs)

bin_PROGRAMS =
sbin_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
check_LTLIBRARIES =
dist_man_MANS =
dist_doc_DATA = README.md LICENSE
CLEANFILES = $(EXTRA_PROGRAMS)
EXTRA_DIST = scripts .clang-format .clang-tidy .shellcheckrc

include lib/local.mk
include pam_memberroles/local.mk
include pam_memberroles_auth/local.mk
include nss_memberroles/local.mk
include output/local.mk
include cli/local.mk
include directory/local.mk
include store/local.mk
include syncd/local.mk
include authd/local.mk
include admin/local.mk
include setup/local.mk
include system/local.mk
include schema/local.mk
include examples/local.mk
include completion/local.mk
include debian/local.mk
include docs/local.mk
include tests/local.mk
include bench/local.mk
