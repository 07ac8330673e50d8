#!/usr/bin/env bats
# make distcheck: the tarball builds out of tree, checks, installs with DESTDIR and uninstalls.

load ../lib/harness

@test "make distcheck, with the shared SQLite" {
    cd "$BATS_TEST_TMPDIR"
    unset MAKEFLAGS MAKELEVEL MFLAGS TESTS TEST_LOGS
    "$TOP/configure" --disable-dependency-tracking >log 2>&1
    # Two tests show that the tarball can be checked. The others run on these same sources anyway.
    make -j 2 distcheck unit_tests=tests/unit/api quick_tests=tests/pam/model.bats \
        DISTCHECK_CONFIGURE_FLAGS='CFLAGS=-O0 --with-shared-sqlite --disable-dependency-tracking' >>log 2>&1 || {
        grep -E '^(FAIL|ERROR|#|not ok)' log | head -n 40
        tail -n 20 log
        false
    }
    grep -q '^PASS: tests/pam/model.bats' log
    grep -q 'ready for distribution' log
}
