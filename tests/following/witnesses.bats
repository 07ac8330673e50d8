#!/usr/bin/env bats
# What a server that is not followed has said, and what it takes to unsay it.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

setup() {
    two_providers
}

teardown() {
    stop_all
}

# namesake RDN LOGIN
namesake() {
    entry "cn=$1,ou=people,$SUFFIX" 'objectClass: inetOrgPerson' "cn: $1" "sn: $1" "uid: $2"
}

@test "a namesake whom only the other server has shuts a user out, until they are gone" {
    split_and_follow
    expect SUCCESS bob
    namesake second bob | on b modify
    eventually answers 1 bob
    stays answers 1 bob
    on b remove "cn=second,ou=people,$SUFFIX"
    eventually expect SUCCESS bob
}

@test "a user who is withheld does not let their namesake in" {
    namesake second bob | modify
    split_and_follow
    answers 1 bob
    on b rename "cn=second,ou=people,$SUFFIX" cn=third
    eventually is_pinned "cn=second,ou=people,$SUFFIX" "$B"
    stays answers 1 bob
}

@test "a ban that the other server widens to this host applies" {
    change "$(group lists banned)" add objectClass mrSettings
    change "$(group lists banned)" add mrHost elsewhere.example.org
    change "$(group lists banned)" add member "$(person bob)"
    split_and_follow
    expect SUCCESS bob deny_list=banned
    on b change "$(group lists banned)" delete mrHost
    eventually expect PERM_DENIED bob deny_list=banned
}

@test "a pinned company that lost read rights hide is not taken for deleted" {
    split_and_follow
    change "$(group companies Initech)" replace mrStatus inactive
    on b change "$(group companies Initech)" replace description 'edited in the split'
    eventually is_pinned "$(group companies Initech)" "$B"
    for server in b a; do
        entry 'olcDatabase={1}mdb,cn=config' 'changetype: modify' 'add: olcAccess' \
            'olcAccess: {0}to filter=(|(uid=*)(objectClass=mrCompany)) by * none' |
            ldapmodify -x -H "$(slapd_uri "$WORK/$server")" -D cn=config -w "$PASSWORD"
    done
    eventually status_has 'any(.alerts[]; contains("no users"))'
    stays expect ACCT_EXPIRED tess
}

@test "when its teller leaves uri, a revocation stays while another listed server has it" {
    SLAPD_GLOBAL='serverID 3' SLAPD_LIMITS='sizelimit unlimited' slapd_create "$WORK/c"
    stop_slapd b
    cp --sparse=always "$WORK/b/data/data.mdb" "$WORK/c/data"
    start_slapd b
    start_slapd c
    start_syncd
    lock bob
    eventually expect ACCT_EXPIRED bob
    eventually positions_are_equal
    stop_process "$WORK/syncd.pid"
    stop_slapd a
    stop_slapd b
    relist "$(slapd_uri "$WORK/c")" "$B"
    eventually follows "$(slapd_uri "$WORK/c")"
    stays expect ACCT_EXPIRED bob
    eventually is_pinned "$(person bob)" "$B"
    relist "$(slapd_uri "$WORK/c")"
    eventually expect SUCCESS bob
}
