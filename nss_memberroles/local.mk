lib_libcore_la_SOURCES += lib/accounts.c lib/accounts.h lib/ssh_key.c lib/ssh_key.h

lib_LTLIBRARIES += nss_memberroles/libnss_memberroles.la
nss_memberroles_libnss_memberroles_la_SOURCES = \
	nss_memberroles/lookup.c nss_memberroles/lookup.h nss_memberroles/module.c \
	nss_memberroles/pack.c nss_memberroles/pack.h
nss_memberroles_libnss_memberroles_la_LIBADD = $(module_libs)
nss_memberroles_libnss_memberroles_la_LDFLAGS = $(module_ldflags) -version-info 2:0:0 \
	-Wl,--version-script=$(srcdir)/nss_memberroles/exports.map
EXTRA_DIST += nss_memberroles/exports.map

check_PROGRAMS += tests/bin/nss_probe
tests_bin_nss_probe_SOURCES = tests/nss_probe.c
whole_tests += tests/nss.bats tests/ssh_keys.bats
system_tests += tests/nss_local.bats
plain_tests += tests/host.bats tests/dist.bats

dist_man_MANS += man/nss_memberroles.8
dist_doc_DATA += docs/guide.md

## bash loads a completion by the name of its command.
completiondir = $(datadir)/bash-completion/completions
completion_DATA = completion/memberroles completion/memberroles-admin completion/memberroles-syncd
EXTRA_DIST += completion/memberroles.bash
CLEANFILES += $(completion_DATA)

$(completion_DATA): completion/memberroles.bash
	$(AM_V_GEN)$(MKDIR_P) completion && cp -f $(srcdir)/completion/memberroles.bash $@

## By name, since a package build leaves its own files there.
EXTRA_DIST += debian/changelog debian/control debian/copyright debian/rules debian/source/format \
	debian/libmemberroles-dev.install debian/libmemberroles1.install debian/memberroles.dirs \
	debian/memberroles.install debian/memberroles.lintian-overrides \
	debian/memberroles.memberroles-syncd.service debian/memberroles.nss \
	debian/memberroles.postinst debian/memberroles.postrm debian/memberroles.prerm \
	debian/memberroles.sysusers debian/pam-configs/memberroles debian/source/options
