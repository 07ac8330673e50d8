#!/usr/bin/env bats
# 389-ds, laid out as FreeIPA does it.
# sandbox: 389-ds-base samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules ldb-tools dnsmasq-base

load ../lib/harness
load ../lib/churn
load ../lib/389

setup_file() {
    workspace
    create_389
    {
        for name in accounts compat provisioning; do entry "cn=$name,$SUFFIX" 'objectClass: nsContainer' "cn: $name"; done
        for name in users,cn=accounts groups,cn=accounts users,cn=compat; do
            entry "cn=$name,$SUFFIX" 'objectClass: nsContainer' "cn: ${name%%,*}"
        done
        for place in users,cn=accounts users,cn=compat provisioning; do
            entry "uid=ipa,cn=$place,$SUFFIX" 'objectClass: account' 'objectClass: extensibleObject' 'uid: ipa'
        done
        entry "cn=admins,cn=groups,cn=accounts,$SUFFIX" 'objectClass: groupOfNames' 'cn: admins' "member: $IPA_USER"
    } | modify
}

IPA_USER=uid=ipa,cn=users,cn=accounts,$SUFFIX

teardown_file() {
    stop_process /run/dirsrv/slapd-test.pid
}

setup() {
    workspace
    configure_389
}

teardown() {
    stop_all
}

@test "the schema loads, and the example gives its answers" {
    sync_once
    expect SUCCESS bob role=board role=company_admin
    expect SUCCESS tom entitlement=view_details over=pat
    expect ACCT_EXPIRED frank
    run -0 "$SYNCD" --config "$CONF" --check
    says 'the server is 389-ds'
    says 'changes are pushed, by syncrepl'
}

@test "cn=compat and staged users make no duplicates" {
    sync_once
    expect SUCCESS ipa type=admins
    run -0 memberroles status
}

@test "nsAccountLock and krbPrincipalExpiration are pushed" {
    start_syncd
    run -0 memberroles status
    says 'by syncrepl'
    change "$IPA_USER" replace nsAccountLock TRUE
    eventually expect ACCT_EXPIRED ipa
    change "$IPA_USER" replace nsAccountLock FALSE
    eventually expect SUCCESS ipa
    change "$IPA_USER" replace krbPrincipalExpiration 20200101000000Z
    eventually expect ACCT_EXPIRED ipa
    change "$IPA_USER" delete krbPrincipalExpiration
    eventually expect SUCCESS ipa
    stop_process "$WORK/syncd.pid"
    change "$(person gus)" replace nsAccountLock true
    start_syncd
    expect ACCT_EXPIRED gus
}

@test "an account with no rights gets no entries, and nothing is published" {
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
    run -1 sync_once
    says 'gave no users'
}

@test "a random run with disconnections and kill -9 ends equal to a full read" {
    churn 389 16
}

@test "a feed that hangs over the size limit gives way to polling" {
    change "$READER" replace nsSizeLimit 20
    configure 'timeout = 3s' 'poll_interval = 1s' 'page_size = 10'
    change "$READER" replace nsPagedSizeLimit -1
    start_syncd
    run memberroles status --json
    jq -e '.mode == "polling" and (.why_polling | test("size limit"; "i"))' <<<"$output"
    remove "$(person sam)"
    eventually expect USER_UNKNOWN sam
    run -0 "$SYNCD" --config "$CONF" --check
    says "set nsSizeLimit, nsLookThroughLimit and nsIdleTimeout to -1 on $READER"
}
