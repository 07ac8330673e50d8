## Each folder's local.mk puts each of its tests in one of these lists, with a line "LIST += FILE".
## tests/run reads those lines too, and stops at a .bats file that is in none.
##   unit_tests    programs, in the quick tier
##   quick_tests   .bats files that `tests/run` and `make check` run
##   slow_tests    .bats files that `tests/run --slow` runs
##   roots_tests   .bats files of the slow tier that only .ci/roots can run
## A file is also in plain_tests if it cannot run under the sanitizers: it makes a build of its own,
## installs this one, or replaces malloc.
unit_tests =
quick_tests =
slow_tests =
roots_tests =
plain_tests =

TESTS = $(unit_tests) $(quick_tests)
TEST_EXTENSIONS = .bats
LOG_DRIVER = env AM_TAP_AWK='$(AWK)' $(SHELL) $(top_srcdir)/build-aux/tap-driver.sh
LOG_COMPILER = $(top_srcdir)/tests/tap
BATS_LOG_DRIVER = $(LOG_DRIVER)
BATS_LOG_COMPILER = $(LOG_COMPILER)
AM_TESTS_ENVIRONMENT = export MEMBERROLES_BUILD='$(abs_top_builddir)';

check_PROGRAMS += $(unit_tests)
EXTRA_DIST += tests/run tests/tap tests/lib $(quick_tests) $(slow_tests) $(roots_tests)

EXTRA_DIST += tests/tools tests/fixtures tests/fuzz tests/mutate

check_PROGRAMS += tests/bin/ask tests/bin/faults tests/bin/stress
tests_bin_ask_SOURCES = tests/tools/ask.c
tests_bin_ask_LDADD = lib/libmemberroles.la -lpam
tests_bin_ask_LDFLAGS = $(AM_LDFLAGS) -no-install
tests_bin_faults_SOURCES = tests/tools/faults.c
tests_bin_faults_LDADD = -lpam
tests_bin_stress_SOURCES = tests/tools/stress.c
tests_bin_stress_LDADD = lib/libmemberroles.la $(SQLITE_LIBS) -lpam -lpthread
tests_bin_stress_LDFLAGS = $(AM_LDFLAGS) -no-install

include tests/admin/local.mk
include tests/authd/local.mk
include tests/churn/local.mk
include tests/cli/local.mk
include tests/following/local.mk
include tests/fuzz/local.mk
include tests/harness/local.mk
include tests/mutants/local.mk
include tests/nss/local.mk
include tests/packaging/local.mk
include tests/pam/local.mk
include tests/servers/local.mk
include tests/setup/local.mk
include tests/simulation/local.mk
include tests/syncd/local.mk
include tests/unit/local.mk

## The folders in EXTRA_DIST also take in whatever was built under the same name.
dist-hook:
	find '$(distdir)/tests' \( -name '*.o' -o -name .deps -o -name .dirstamp \) -prune -exec rm -rf {} +
