#!/usr/bin/env bats
# Doubt belongs to entries, and has an end. While any server answers, the daemon follows one, and
# status tells of those that do not.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

teardown() {
    stop_all
}

# Until the first server speaks or is given up, sue looks like someone whose deletion the second missed.
move_out_and_back() {
    two_providers
    entry "ou=former,$SUFFIX" 'objectClass: organizationalUnit' 'ou: former' | modify
    configure "user_base = ou=people,$SUFFIX"
    start_syncd
    eventually in_step_with "$A"
    rename "$(person sue)" uid=sue "ou=former,$SUFFIX"
    eventually expect USER_UNKNOWN sue
    eventually positions_are_equal
    stop_process "$WORK/syncd.pid"
    stop_slapd a
    on b rename "uid=sue,ou=former,$SUFFIX" uid=sue "ou=people,$SUFFIX"
    user_entry newcomer | on b modify
    spawn_syncd
    eventually expect SUCCESS newcomer
}

@test "a user who is moved out of user_base, and back while the first server is dead, is admitted once that is unlisted" {
    move_out_and_back
    relist "$B"
    eventually expect SUCCESS sue role=super_admin
    eventually is_sound
}

@test "or once it is back, and until then status names them" {
    move_out_and_back
    admitted_or_named() { expect SUCCESS sue || warns_of "$(person sue)" "$A"; }
    eventually admitted_or_named
    start_slapd a
    eventually expect SUCCESS sue role=super_admin
    eventually is_sound
}

@test "a replica that lags is followed, and each pin ends when its change arrives or its server is unlisted" {
    two_providers
    split_off b
    start_syncd
    eventually in_step_with "$A"
    lock bob
    change "$(group lists banned)" add member "$(person tom)"
    change "$(group companies Initech)" replace mrStatus inactive
    all_revoked() { expect ACCT_EXPIRED bob && expect PERM_DENIED tom deny_list=banned && expect ACCT_EXPIRED tess; }
    eventually all_revoked
    stop_slapd a
    user_entry newcomer | on b modify
    eventually expect SUCCESS newcomer
    await_confirmation
    all_revoked
    for dn in "$(person bob)" "$(group lists banned)" "$(group companies Initech)"; do eventually is_pinned "$dn" "$A"; done

    # A second host gives the first server up.
    stop_process "$WORK/syncd.pid"
    run -1 sync_once
    cp -a "${CACHE%/*}" "$WORK/other"
    sed "s|^uri.*|uri = $B|" "$CONF" >"$WORK/other.conf"
    CONF=$WORK/other.conf sync_once --output "$WORK/other/cache.db" 2>>"$WORK/syncd.log"
    CACHE=$WORK/other/cache.db expect SUCCESS bob
    ended_unproven "$(person bob)"

    rm "$WORK/syncd.log"
    spawn_syncd
    start_slapd a
    ln -s a "$WORK/nowhere"
    eventually is_sound
    all_revoked
    run -1 ended_unproven "$(person bob)"
}

@test "a host whose clock was an hour slow during one sync still fails over" {
    two_providers
    LD_PRELOAD="$PAM_PRELOAD $(faketime -m now printenv LD_PRELOAD)" FAKETIME=-1h DONT_FAKE_MONOTONIC=1 \
        ASAN_OPTIONS=detect_leaks=0 run -0,1 "$SYNCD" --config "$CONF" --once
    expect SUCCESS bob
    stop_slapd a
    user_entry newcomer | on b modify
    spawn_syncd
    eventually expect SUCCESS newcomer
    follows "$B"
    await_confirmation
    status_has '.held == 0 and all(.alerts[]; contains("future") | not)'
}

@test "status warns when the host and its replica have both lost the provider" {
    provider_and_replica
    set_key uri "$B $A"
    start_syncd
    eventually in_step_with "$B"
    stop_slapd a
    eventually warns_of "$A"
    follows "$B"
    await_confirmation
    start_slapd a
    eventually is_sound
}

connections() {
    cat "$WORK"/[ab]/slapd.log | grep -c ' ACCEPT from '
}

# point_at_copy SERVER: the daemon knows a by a name, which then comes to mean b. That server has
# taken a write since the copy was made.
point_at_copy() {
    create_two
    sed -i 's/^serverID.*/serverID 1/' "$WORK/b/slapd.conf"
    SLAPD_DEBUG=stats start_two
    ln -s a "$WORK/name"
    set_key uri "$(slapd_socket "$WORK/name")"
    configure 'auth = anonymous'
    start_syncd
    on "$1" lock gus
    ln -sfn b "$WORK/name"
    eventually grep -q "SRCH attr=.*$OF_GROUPS" "$WORK/b/slapd.log"

    # The comparisons take one connection every two seconds, and starting afresh takes a few.
    local before began=$SECONDS
    before=$(connections)
    sleep 5
    echo "$(($(connections) - before)) connections in $((SECONDS - began)) s"
    (($(connections) - before < 20 + 2 * (SECONDS - began)))
    on b lock bob
    eventually expect ACCT_EXPIRED bob
    eventually equals_fresh_read
    eventually is_sound
}

@test "a name that is pointed at a newer copy, while the old server stays up, causes no storm of connections" {
    point_at_copy b
}

@test "nor does an older copy" {
    point_at_copy a
}

@test "a deletion that was followed from one server is kept when a second is listed" {
    two_providers
    split_off b
    set_key uri "$A"
    start_syncd
    remove "$(person sue)"
    eventually expect USER_UNKNOWN sue
    stop_slapd a
    relist "$B" "$A"
    eventually is_pinned "$(person sue)" "$A"
    stays expect USER_UNKNOWN sue
}

@test "moving to a lone server that lags is said in the log" {
    two_providers
    split_off b
    set_key uri "$A"
    start_syncd
    lock tom
    eventually expect ACCT_EXPIRED tom
    relist "$B"
    eventually expect SUCCESS tom
    ended_unproven "$B lacks changes"
}
