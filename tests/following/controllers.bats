#!/usr/bin/env bats
# Two Active Directory controllers, as Samba. The tests run in order: the second controller starts with
# only the entries that a domain cannot do without.
# sandbox: 389-ds-base samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules ldb-tools dnsmasq-base

load ../lib/sandboxed
load ../lib/harness
load ../lib/following
load ../lib/doubt
load ../lib/samba
load ../lib/controllers

A=ldap://127.0.0.1 B=ldap://127.0.0.2

setup_file() {
    workspace
    JOIN_OPTION=--domain-critical-only create_controllers
    for name in ann bea; do domain_user "$name"; done | modify
}

teardown_file() {
    stop_controller 1
    stop_controller 2
}

setup() {
    workspace
    configure_domain
    configure 'heartbeat_interval = 1s' 'poll_interval = 1s'
}

teardown() {
    stop_all
}

@test "a controller that has not finished its first copy says nothing" {
    # The reader's account has not arrived either.
    set_key bind_dn Administrator@example.org
    sync_once
    set_key uri "$B"
    spawn_syncd
    stays expect SUCCESS ann
    eventually server_has "$B" .copying
    domain_user cal | modify
    replicate 1 2
    eventually expect SUCCESS cal
    expect SUCCESS ann
    eventually is_sound
}

@test "a grant on the followed controller does not wait for the other" {
    entry "cn=admins,$USERS" 'objectClass: group' | modify
    # The second controller numbers the group anew, and the first never hears of that.
    replicate 1 2
    set_key uri "$A $B"
    start_syncd
    eventually server_has "$B" '.role == "listened"'
    change "cn=admins,$USERS" add member "cn=ann,$USERS"
    eventually expect SUCCESS ann type=admins
    stays expect SUCCESS ann type=admins
    follows "$A"
}

@test "after a write to another partition, the second controller is followed when the first has died" {
    replicate 1 2
    change "cn=Default-First-Site-Name,cn=Sites,cn=Configuration,$SUFFIX" replace description 'in another partition'
    set_key uri "$A $B"
    sync_once
    stop_controller 1
    # So that the second does not simply equal the cache.
    DC=2 change "cn=ann,$USERS" replace userAccountControl 546
    domain_user newcomer | DC=2 modify
    spawn_syncd
    eventually expect ACCT_EXPIRED ann
    eventually expect SUCCESS newcomer
    expect SUCCESS bea
    follows "$B"
    await_confirmation
    DC=2 change "cn=ann,$USERS" replace userAccountControl 544
    eventually expect SUCCESS ann
    eventually status_has '.held == 0'
}

@test "a banned user who is deleted is not admitted when their ban is next edited" {
    set_key uri "$B"
    set_key poll_interval 1h
    entry "cn=banned,$USERS" 'objectClass: group' "member: cn=bea,$USERS" | DC=2 modify
    start_syncd
    expect PERM_DENIED bea deny_type=banned
    DC=2 remove "cn=bea,$USERS"
    DC=2 change "cn=banned,$USERS" add member "cn=ann,$USERS"
    eventually expect PERM_DENIED ann deny_type=banned
    stays answers 1 bea deny_type=banned
}
