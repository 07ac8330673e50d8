#!/usr/bin/env bats
# One short seed of the churn on each kind of server. tests/churn/run makes long ones.
# sandbox: 389-ds-base samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules ldb-tools dnsmasq-base

load ../lib/sandboxed
load ../lib/harness

churn() {
    TMPDIR=$BATS_TEST_TMPDIR "$TOP/tests/churn/run" "$@" 3>&-
}

@test "hosts judge rightly amid churn on three OpenLDAP providers" {
    churn openldap 1 --short
}

@test "hosts judge rightly amid churn on two 389-ds suppliers" {
    churn 389 1 --short
}

@test "hosts judge rightly amid churn on two Samba controllers" {
    churn samba 1 --short
}

@test "the judge notices a daemon that overlooks locks" {
    export CHURN_SYNCD=$BATS_TEST_TMPDIR/careless
    # shellcheck disable=SC2016 # $2 is the configuration, when that script runs
    printf '%s\n' '#!/bin/sh' 'printf "[rules]\nignore_marks = pwdAccountLockedTime\n" >>"$2"' "exec '$SYNCD' \"\$@\"" >"$CHURN_SYNCD"
    chmod +x "$CHURN_SYNCD"
    run -1 churn openldap 1 --short --steps pair
    says 'whom no state of a listed server admitted'
}
