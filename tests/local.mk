## `make check` runs what needs no root: unit_tests (cmocka) and whole_tests (bats, with a real
## slapd and pamtester). `make check-all` adds system_tests, which run as root in a sandbox.
## plain_tests make builds of their own, so running them under the sanitizers would add nothing.
TESTS = $(unit_tests) $(whole_tests)
TEST_EXTENSIONS = .bats
LOG_DRIVER = env AM_TAP_AWK='$(AWK)' $(SHELL) $(top_srcdir)/build-aux/tap-driver.sh
LOG_COMPILER = $(top_srcdir)/tests/tap
BATS_LOG_DRIVER = $(LOG_DRIVER)
BATS_LOG_COMPILER = $(LOG_COMPILER)
AM_TESTS_ENVIRONMENT = export MEMBERROLES_BUILD='$(abs_top_builddir)';

check-all:
	$(MAKE) $(AM_MAKEFLAGS) check TESTS='$(plain_tests) $(system_tests) $(TESTS)'
check-sanitized:
	$(MAKE) $(AM_MAKEFLAGS) check TESTS='$(system_tests) $(TESTS)'
.PHONY: check-all check-sanitized

check_PROGRAMS += $(unit_tests)
EXTRA_DIST += tests/run tests/tap tests/lib $(whole_tests) $(system_tests) $(plain_tests)

EXTRA_DIST += tests/tools/organisation.py tests/tools/reference.py tests/tools/agree.py bench

check_PROGRAMS += tests/bin/ask
tests_bin_ask_SOURCES = tests/tools/ask.c
tests_bin_ask_LDADD = lib/libmemberroles.la -lpam
tests_bin_ask_LDFLAGS = $(AM_LDFLAGS) -no-install

whole_tests += tests/property.bats tests/model.bats tests/command.bats
