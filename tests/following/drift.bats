#!/usr/bin/env bats
# Servers whose positions are equal and whose entries are not. Less access wins, and status says so.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

teardown() {
    stop_all
}

lock_by_policy() {
    change "$(person "$1")" replace pwdAccountLockedTime 000001010000Z
}

@test "a lock that the followed replica leaves out is applied, until the replica is mended" {
    REPLICA_OPTION='attrs="*"' provider_and_replica
    set_key uri "$B $A"
    start_syncd
    eventually in_step_with "$B"
    lock_by_policy bob
    eventually positions_are_equal
    eventually expect ACCT_EXPIRED bob
    eventually warns_of "$(person bob)" "$A" "$B"

    # The doubt is about bob alone, and a later write that the replica does get ends nothing.
    change "$(person bob)" replace loginShell /bin/zsh
    user_entry newcomer | modify
    eventually expect SUCCESS newcomer
    stays expect ACCT_EXPIRED bob
    await_confirmation

    copy_again b a
    eventually is_sound
    expect ACCT_EXPIRED bob
    change "$(person bob)" delete pwdAccountLockedTime
    eventually expect SUCCESS bob
}

@test "such a replica does not undo the lock when it takes over, nor hide it from --once" {
    REPLICA_OPTION='attrs="*"' provider_and_replica
    start_syncd
    eventually in_step_with "$A"
    lock_by_policy bob
    eventually expect ACCT_EXPIRED bob
    eventually positions_are_equal
    stop_slapd a
    eventually follows "$B"
    stays expect ACCT_EXPIRED bob
    eventually status_has '.health == "warning" and .held == 1'

    stop_process "$WORK/syncd.pid"
    start_slapd a
    rm -r "${CACHE%/*}"
    set_key uri "$B $A"
    run -0,1 sync_once
    expect ACCT_EXPIRED bob
    run -1 sync_once
}

@test "what a provider with a slow clock revokes is applied, though the other provider drops it" {
    two_providers
    stop_slapd b
    LD_PRELOAD=$(faketime -m now printenv LD_PRELOAD) FAKETIME=-10m DONT_FAKE_MONOTONIC=1 start_slapd b
    start_syncd
    eventually in_step_with "$A"
    edited=("$(person bob)" "$(group lists banned)" "$(group types 'Report Admin')" "$(group companies Initech)")
    for dn in "${edited[@]}"; do change "$dn" replace description 'just edited'; done
    eventually positions_are_equal
    on b lock bob
    on b change "$(group lists banned)" add member "$(person tom)"
    on b change "$(group types 'Report Admin')" delete member
    on b change "$(group companies Initech)" replace mrStatus inactive
    eventually positions_are_equal
    run -1 has a '(&(uid=bob)(mrStatus=inactive))'

    all_revoked() {
        expect ACCT_EXPIRED bob && expect PERM_DENIED tom deny_list=banned &&
            expect PERM_DENIED rita role=report_admin && expect ACCT_EXPIRED tess
    }
    eventually all_revoked
    eventually warns_of "$A" "$B"
    stays all_revoked
    status_has '.held == 4'

    # A new write to each entry makes the servers agree.
    for dn in "${edited[@]}"; do change "$dn" replace description 'edited again'; done
    eventually is_sound
    eventually equals_fresh_read
}

@test "where two servers show one version differently, less access wins on either side" {
    two_providers
    stop_slapd a
    stop_slapd b
    dump a | edit_entry "$(person bob)" '/^uid:/a pwdAccountLockedTime: 000001010000Z' |
        edit_entry "$(group lists banned)" "/^cn:/a member: $(person tom)" |
        edit_entry "$(group types 'Report Admin')" '/^member:/d' |
        edit_entry "$(group companies Initech)" '/^cn:/a mrStatus: inactive' | reload a
    dump b | edit_entry "$(person gus)" '/^uid:/a pwdAccountLockedTime: 000001010000Z' |
        edit_entry "$(group lists banned)" "/^cn:/a member: $(person pat)" |
        edit_entry "$(group types 'Organization Admin')" '/^member:/d' |
        edit_entry "$(group companies Hooli)" '/^cn:/a mrStatus: inactive' | reload b
    start_slapd a
    start_slapd b
    positions_are_equal
    both_sides_revoke() {
        answers 1 bob && answers 1 tom deny_list=banned && answers 1 rita role=report_admin && answers 1 tess &&
            answers 1 gus && answers 1 pat deny_list=banned && answers 1 alice role=org_admin && answers 1 sam
    }
    spawn_syncd
    eventually both_sides_revoke
    eventually warns_of "$A" "$B"
    expect SUCCESS carol role=board deny_list=banned
    stays both_sides_revoke
    stop_slapd a
    eventually follows "$B"
    stays both_sides_revoke
}

@test "a replica that missed a deletion brings nobody back, until the server that told of it is unlisted" {
    two_providers
    start_syncd
    eventually in_step_with "$A"
    stop_slapd b
    missed=("$(person sue)" "$(group roles treasurer)")
    for dn in "${missed[@]}"; do
        dump b | sed -n "/^dn: $dn\$/,/^\$/p" >>"$WORK/missed.ldif"
        remove "$dn"
    done
    both_gone() { expect USER_UNKNOWN sue && ! answers 0 tess role=treasurer; }
    eventually both_gone
    await_confirmation
    stop_slapd a
    dump a | cat - "$WORK/missed.ldif" | reload b
    start_slapd b
    eventually follows "$B"
    user_entry newcomer | on b modify
    eventually expect SUCCESS newcomer
    stays both_gone
    eventually warns_of "$(person sue)" "$B"
    await_confirmation

    relist "$A" "$B"
    eventually follows "$B"
    await_confirmation
    both_gone
    relist "$B"
    eventually is_sound
    expect SUCCESS sue
    for dn in "${missed[@]}"; do ended_unproven "$dn"; done
}
