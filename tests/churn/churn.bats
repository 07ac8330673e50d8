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
