#!/usr/bin/env bats
# Two Active Directory controllers, as Samba, read by an ordinary user.
# sandbox: 389-ds-base samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules ldb-tools dnsmasq-base

load ../lib/harness
load ../lib/following
load ../lib/samba
load ../lib/controllers

teardown() {
    stop_all
    stop_controller 1
    stop_controller 2
}

disable() {
    change "cn=$1,$USERS" replace userAccountControl 546
}

@test "a controller that lags undoes nothing and locks nobody out, and is followed once it has caught up" {
    workspace
    create_controllers
    for name in ann bea cal dee eve; do domain_user "$name"; done | modify
    replicate 1 2
    configure_domain
    set_key uri 'ldap://127.0.0.1 ldap://127.0.0.2'
    configure 'heartbeat_interval = 1s' 'poll_interval = 1s'
    start_syncd
    eventually in_step_with ldap://127.0.0.1

    disable ann
    remove "cn=bea,$USERS"
    domain_user newcomer | modify
    eventually expect ACCT_EXPIRED ann
    eventually expect USER_UNKNOWN bea
    eventually expect SUCCESS newcomer
    stop_controller 1
    eventually status_has 'any(.alerts[]; contains("ldap://127.0.0.2 lacks changes that the cache has"))'
    for name in ann bea; do DC=2 change "cn=$name,$USERS" replace description 'a newer write to a stale entry'; done
    DC=2 disable cal
    DC=2 remove "cn=dee,$USERS"
    eventually expect ACCT_EXPIRED cal
    eventually expect USER_UNKNOWN dee
    expect ACCT_EXPIRED ann
    expect USER_UNKNOWN bea
    expect SUCCESS newcomer

    # The first comes back, and lacks what the second has revoked.
    start_controller 1
    disable eve
    eventually expect ACCT_EXPIRED eve
    expect ACCT_EXPIRED cal
    expect USER_UNKNOWN dee
    replicate 1 2
    eventually in_step_with ldap://127.0.0.2
    status_has '.held == 0'
    for name in ann cal eve; do expect ACCT_EXPIRED "$name"; done
    DC=2 change "cn=ann,$USERS" replace userAccountControl 544
    eventually expect SUCCESS ann
}
