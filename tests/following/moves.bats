#!/usr/bin/env bats
# A revocation that one server lacks stays with its entry, wherever that server moves it.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

ELSEWHERE=ou=elsewhere,$SUFFIX

setup() {
    two_providers
    entry "$ELSEWHERE" 'objectClass: organizationalUnit' 'ou: elsewhere' | modify
    eventually positions_are_equal
    split_off a
    split_off b
    start_syncd
    eventually in_step_with "$A"
}

teardown() {
    stop_all
}

@test "a server that lags and is followed undoes nothing by moving a user, a ban or a container" {
    remove "$(person sue)"
    change "$(group lists banned)" add member "$(person alice)"
    lock tom
    lock gus
    users_are_out() { answers 1 sue && answers 1 tom && answers 1 gus; }
    all_revoked() { users_are_out && answers 1 alice deny_list=banned; }
    eventually all_revoked
    stop_slapd a
    eventually follows "$B"
    on b rename "$(person tom)" uid=tom "$ELSEWHERE"
    on b rename "$(group lists banned)" cn=banned "$ELSEWHERE"
    stays all_revoked
    on b rename "ou=people,$SUFFIX" ou=folk
    stays users_are_out
}

@test "nor does moving a user on the followed server undo their lock on another" {
    on b lock tom
    lock gus
    eventually expect ACCT_EXPIRED tom
    rename "$(person tom)" uid=tom "$ELSEWHERE"
    stays answers 1 tom
}

@test "a ban, and a company that is off, keep a member whom the lagging server renames" {
    stop_slapd b
    printf '%s\n' 'overlay refint' 'refint_attributes member' >>"$WORK/b/slapd.conf"
    start_slapd b
    change "$(group lists banned)" add member "$(person tom)"
    change "$(group companies Initech)" replace mrStatus inactive
    eventually expect PERM_DENIED tom deny_list=banned
    eventually expect ACCT_EXPIRED tess
    stop_slapd a
    eventually follows "$B"
    on b rename "$(person tom)" uid=tommy
    on b rename "$(person tess)" uid=tessa
    eventually has b "(&(cn=Initech)(member=$(person tessa)))"
    eventually expect SUCCESS tommy
    are_out() { answers 1 tommy deny_list=banned && answers 1 tessa; }
    stays are_out
}
