#!/usr/bin/env bats
# A server that is taking a copy says nothing. Its copy is held after 90 entries: it then has most
# users and most groups, so the guard against shrinking does not help.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

setup() {
    LATE=$BATS_TEST_TMPDIR/late.ldif
    {
        group_entry mrList lists everyone 'mrFilter: (uid=many*)'
        many_users 40
        group_entry mrCompany companies Late "member: $(person many1)"
        group_entry groupOfNames lists later "member: $(person many2)"
    } >"$LATE"
}

teardown() {
    stop_all
}

# The last entries of the directory refuse two of its first users.
revoke_late() {
    change "$(group companies Late)" replace mrStatus inactive
    change "$(group lists banned)" add member "$(group lists later)"
    eventually positions_are_equal
}

nothing_is_lost() {
    expect ACCT_EXPIRED many1 && expect PERM_DENIED many2 deny_list=banned && expect SUCCESS many40 list=everyone
}

# copy_a_part SERVER PROVIDER
copy_a_part() {
    copy_again "$1" "$2" 90
    eventually has "$1" '(uid=many30)'
    run -1 has "$1" '(uid=many40)'
}

# The only listed server is b.
outlasts_a_copy() {
    revoke_late
    set_key uri "$B"
    start_syncd
    nothing_is_lost
    copy_a_part b a
    stays nothing_is_lost
    eventually server_has "$B" .copying
    status_has '.health == "warning"'
    stop_process "$WORK/syncd.pid"
    run -1 sync_once
    nothing_is_lost

    spawn_syncd
    lock bob
    finish_copy b a
    eventually expect ACCT_EXPIRED bob
    eventually is_sound
    nothing_is_lost
}

@test "the only listed replica is wiped, and copies again" {
    provider_and_replica "$LATE"
    outlasts_a_copy
}

@test "the same, if it has no syncprov module" {
    create_two "$LATE"
    sed -i /syncprov/d "$WORK/b/slapd.conf"
    pulls b a
    start_two
    outlasts_a_copy
}

@test "beside a healthy provider, a replica that copies again costs nobody a list, even if it dies" {
    provider_and_replica "$LATE"
    revoke_late
    set_key uri "$B $A"
    start_syncd
    eventually in_step_with "$B"
    # The daemon is already connected when the entries begin to arrive.
    copy_again b a 1
    eventually follows "$A"
    stop_slapd b
    pulls b late sizelimit=90
    start_slapd b
    stays nothing_is_lost
    ln -s a "$WORK/late"
    eventually has b '(uid=many30)'
    stays nothing_is_lost
    user_entry newcomer | modify
    eventually expect SUCCESS newcomer
    server_has "$B" .copying
    await_confirmation

    stop_slapd b
    relist "$A"
    eventually is_sound
    nothing_is_lost
}

# slapd makes up a position when it starts with some entries and none.
restart_half_copied() {
    copy_a_part b a
    stop_slapd b
    start_slapd b
    [[ $(position_of b) ]]
}

@test "a provider that is restarted half copied, and takes a write, deletes nothing" {
    two_providers "$LATE"
    on b revoke_late
    on b change "$(person many40)" replace description "last written here"
    eventually positions_are_equal
    # Or else a would copy the gaps.
    split_off a
    start_syncd
    restart_half_copied
    on b change "$(person pat)" replace description 'written meanwhile'
    stays nothing_is_lost
    stop_slapd a
    stays nothing_is_lost
    status_has '.health == "warning"'
}

@test "nor does it if the host was off meanwhile, or is new and lists it first" {
    two_providers "$LATE"
    on b revoke_late
    on b change "$(person many40)" replace description "last written here"
    eventually positions_are_equal
    split_off a
    sync_once
    restart_half_copied
    start_syncd
    stays nothing_is_lost
    stop_process "$WORK/syncd.pid"
    rm -r "${CACHE%/*}"
    set_key uri "$B $A"
    start_syncd
    stays nothing_is_lost
}

@test "a server that comes to hide its position is not taken for one that is copying" {
    provider_and_replica
    set_key uri "$B"
    sync_once
    stop_slapd b
    sed -i 's/^access to \* /access to attrs=contextCSN by * none\n&/' "$WORK/b/slapd.conf"
    start_slapd b
    user_entry newcomer | modify
    eventually has b '(uid=newcomer)'
    sync_once
    expect SUCCESS newcomer
}
