#!/usr/bin/env bats
# One slapd may join its tree from several databases or servers.

load ../lib/harness
load ../lib/accounts

setup() {
    workspace
    FRONT=$WORK/front
    FAR=$WORK/far
    EXT=ou=ext,$SUFFIX
}

teardown() {
    stop_all
}

# unit NAME [PARENT]
unit() {
    entry "ou=$1,${2-$SUFFIX}" 'objectClass: organizationalUnit' "ou: $1"
}

# user_in CONTAINER NAME
user_in() {
    entry "uid=$2,$1" 'objectClass: inetOrgPerson' 'objectClass: shadowAccount' "uid: $2" "cn: $2" "sn: $2"
}

near_entries() {
    entry "$SUFFIX" 'objectClass: domain' 'dc: example'
    unit people
    unit lists
    for name in free bad staff leaver; do user_in "ou=people,$SUFFIX" "$name"; done
    entry "cn=banned,ou=lists,$SUFFIX" 'objectClass: mrList' 'cn: banned' "member: cn=leavers,$EXT"
}

ext_entries() {
    unit ext
    unit team "$EXT"
    user_in "$EXT" far
    user_in "ou=team,$EXT" mate
    entry "cn=leavers,$EXT" 'objectClass: groupOfNames' 'cn: leavers' "member: $(person bad)"
    entry "cn=Firm,$EXT" 'objectClass: mrCompany' 'cn: Firm' 'mrStatus: inactive' "member: $(person staff)"
}

start_far() {
    { entry "$SUFFIX" 'objectClass: domain' 'dc: example' && ext_entries; } >"$WORK/far.ldif"
    slapd_create "$FAR" "$WORK/far.ldif"
    slapd_start "$FAR"
}

# start_front LINE...
start_front() {
    mkdir -p "$FRONT"
    { grep '^include\|^modulepath' "$LDAP/slapd.conf" && printf '%s\n' "$@"; } >"$FRONT/slapd.conf"
    slapd_start "$FRONT"
    set_key uri "$(slapd_uri "$FRONT")"
}

# start_meta [LINE]
start_meta() {
    start_far
    near_entries >"$WORK/near.ldif"
    start_ldap "$WORK/near.ldif"
    start_front 'moduleload back_ldap' 'moduleload back_meta' 'database meta' "suffix $SUFFIX" "$@" \
        "uri $(slapd_uri "$LDAP")/$SUFFIX" "uri $(slapd_uri "$FAR")/$EXT"
}

start_chain() {
    start_far
    {
        near_entries
        entry "$EXT" 'objectClass: referral' 'objectClass: extensibleObject' 'ou: ext' "ref: $(slapd_uri "$FAR")/$EXT"
    } >"$WORK/near.ldif"
    SLAPD_GLOBAL=$'moduleload back_ldap\noverlay chain\nchain-uri '$(slapd_uri "$FAR") start_ldap "$WORK/near.ldif"
}

# delete_on SERVER DN...
delete_on() {
    for dn in "${@:2}"; do entry "$dn" 'changetype: delete'; done | slapd_modify "$1"
}

bans_hold() {
    expect SUCCESS free deny_list=banned
    expect SUCCESS far
    expect PERM_DENIED bad deny_list=banned
    expect ACCT_EXPIRED staff
}

outlasts_the_far_server() {
    configure 'follow = poll' 'poll_interval = 1s'
    start_syncd
    bans_hold
    slapd_stop "$FAR"
    eventually grep -q 'out of reach' "$WORK/syncd.log"
    delete_on "$LDAP" "$(person leaver)"
    change "$(person free)" add shadowExpire 1
    eventually expect USER_UNKNOWN leaver
    eventually expect ACCT_EXPIRED free
    expect SUCCESS far
    expect PERM_DENIED bad deny_list=banned
    expect ACCT_EXPIRED staff
    run -0,1 memberroles status
    says 'out of reach'
    slapd_start "$FAR"
    delete_on "$FAR" "cn=Firm,$EXT"
    eventually expect SUCCESS staff
    expect PERM_DENIED bad deny_list=banned
}

@test "a part that back_meta cannot reach is not taken for deleted" {
    start_meta
    run -0 "$SYNCD" --config "$CONF" --check
    says 'onerr stop'
    outlasts_the_far_server
}

@test "nor is one that the chain overlay cannot reach" {
    start_chain
    outlasts_the_far_server
}

@test "with onerr stop, back_meta says that a part is down" {
    start_meta 'onerr stop'
    sync_once
    slapd_stop "$FAR"
    run -1 sync_once
    says 'unavailable'
    bans_hold
}

@test "a container may be deleted behind the chain overlay" {
    start_chain
    sync_once
    delete_on "$FAR" "uid=mate,ou=team,$EXT" "ou=team,$EXT"
    sync_once
    expect USER_UNKNOWN mate
}

@test "behind back_meta a container may be renamed, and its deletion must be accepted" {
    start_meta
    sync_once
    entry "ou=team,$EXT" 'changetype: modrdn' 'newrdn: ou=crew' 'deleteoldrdn: 1' | slapd_modify "$FAR"
    sync_once
    expect SUCCESS mate
    delete_on "$FAR" "uid=mate,ou=crew,$EXT" "ou=crew,$EXT"
    run -1 sync_once
    says 'accept-shrink'
    sync_once --accept-shrink
    expect USER_UNKNOWN mate
    bans_hold
}

@test "--check warns that a chained subtree is not pushed, and polling sees a lock there" {
    start_chain
    run -0 "$SYNCD" --config "$CONF" --check
    says 'set follow = poll'
    configure 'follow = poll' 'poll_interval = 1s'
    start_syncd
    entry "uid=far,$EXT" 'changetype: modify' 'add: shadowExpire' 'shadowExpire: 1' | slapd_modify "$FAR"
    eventually expect ACCT_EXPIRED far
}

@test "with glue before syncprov, a lock in a subordinate database is pushed" {
    start_ldap
    mkdir -p "$FRONT/top" "$FRONT/sub"
    start_front 'moduleload back_mdb' 'moduleload syncprov' \
        'database mdb' "suffix $EXT" subordinate "directory $FRONT/sub" "rootdn $MANAGER" \
        'database mdb' "suffix $SUFFIX" "directory $FRONT/top" "rootdn $MANAGER" "rootpw $PASSWORD" \
        'overlay glue' 'overlay syncprov'
    # Among many users, the daemon does not come upon one by chance.
    { near_entries && ext_entries && for n in {1..300}; do user_in "$EXT" "u$n"; done; } | slapd_modify "$FRONT"
    set_key bind_dn "$MANAGER"
    start_syncd
    sleep 3
    entry "uid=u150,$EXT" 'changetype: modify' 'add: shadowExpire' 'shadowExpire: 1' | slapd_modify "$FRONT"
    eventually expect ACCT_EXPIRED u150
}
