#!/usr/bin/env bats
# Pins outlast an upgrade, and going back. The first release has none.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt
load ../lib/released

teardown() {
    stop_all
}

are_revoked() {
    expect ACCT_EXPIRED gus && expect USER_UNKNOWN sue && expect PERM_DENIED rita role=report_admin &&
        expect PERM_DENIED tom deny_list=banned
}

# hands_over FIRST SECOND: each is `released` or `as_ours`. b revokes, and then only the pins know.
hands_over() {
    ! is_first_release || return 0
    create_two
    start_two
    "$1" start_syncd
    lock bob
    eventually expect ACCT_EXPIRED bob
    on b lock gus
    on b remove "$(person sue)"
    on b change "$(group types 'Report Admin')" delete member
    on b change "$(group lists banned)" add member "$(person tom)"
    eventually are_revoked
    stop_slapd b
    stop_process "$WORK/syncd.pid"

    "$2" spawn_syncd
    user_entry newcomer | modify
    eventually expect SUCCESS newcomer
    stays are_revoked
    expect SUCCESS alice deny_list=banned

    # Once b withdraws its lock, that pin ends.
    start_slapd b
    on b change "$(person gus)" delete mrStatus
    eventually expect SUCCESS gus
    expect USER_UNKNOWN sue
}

as_ours() {
    "$@"
}

@test "our daemon keeps the pins of a released one" {
    each_release hands_over released as_ours
}

@test "a released daemon keeps our pins" {
    each_release hands_over as_ours released
}
