#!/usr/bin/env bats
# What an event or a proxy shows need not be the whole entry.

load ../lib/harness
load ../lib/accounts

LOCK=000001010000Z
SECOND_NAMES="attributetype ( 1.3.6.1.4.1.32473.1 NAME ( 'siteLock' 'loginDisabled' ) EQUALITY booleanMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.7 )
attributetype ( 1.3.6.1.4.1.32473.2 NAME 'nickname' SUP cn )
attributetype ( 1.3.6.1.4.1.32473.3 NAME ( 'siteEnd' 'loginExpirationTime' ) SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )
attributetype ( 1.3.6.1.4.1.32473.4 NAME ( 'siteStatus' 'accountStatus' ) EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( 1.3.6.1.4.1.32473.5 NAME ( 'siteType' 'groupType' ) SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )"

setup() {
    workspace
    FRONT=$WORK/front
}

teardown() {
    stop_all
}

# plain_user NAME [LINE...]: a user of a class that every proxy here knows.
plain_user() {
    entry "$(person "$1")" 'objectClass: inetOrgPerson' "${@:2}" "uid: $1" "cn: $1" "sn: $1"
}

odd_user() {
    plain_user "$1" 'objectClass: extensibleObject' "${@:2}"
}

# start_origin < LDIF
start_origin() {
    {
        entry "$SUFFIX" 'objectClass: domain' 'dc: example'
        for unit in people companies roles; do entry "ou=$unit,$SUFFIX" 'objectClass: organizationalUnit' "ou: $unit"; done
        plain_user free
        cat
    } >"$WORK/origin.ldif"
    SLAPD_OVERLAYS=${SLAPD_OVERLAYS-$'overlay syncprov\noverlay ppolicy'} start_ldap "$WORK/origin.ldif"
}

# start_proxy [LINE]: a proxy that has only the stock schemas. FRONT_GLOBAL is for more global lines.
start_proxy() {
    mkdir "$FRONT"
    {
        grep '^include.*/etc/ldap/\|^modulepath' "$LDAP/slapd.conf"
        printf 'moduleload %s\n' back_ldap syncprov ${1:+rwm}
        printf '%s\n' "${FRONT_GLOBAL-}" 'database ldap' "suffix $SUFFIX" "uri $(slapd_uri "$LDAP")" "$@"
    } >"$FRONT/slapd.conf"
    slapd_start "$FRONT"
    set_key uri "$(slapd_uri "$FRONT")"
}

# Past the daemon's first reads, which would notice a change without its event.
start_and_settle() {
    start_syncd
    change "$(person free)" replace cn settled
    eventually is settled sqlite3 "file:$CACHE?immutable=1" "SELECT description FROM node WHERE name = 'free'"
    sleep 2
}

# Among many users, the daemon does not come upon one by chance.
crowd() {
    for n in {1..300}; do plain_user "u$n"; done
}

@test "a lock that an rwm proxy has never seen is not lost with its event" {
    start_origin < <(crowd)
    start_proxy 'overlay rwm'
    start_and_settle
    change "$(person u150)" add pwdAccountLockedTime "$LOCK"
    eventually expect ACCT_EXPIRED u150
    says pwdAccountLockedTime
}

@test "nor is one that may be read but not searched" {
    SLAPD_ACCESS=$'access to attrs=pwdAccountLockedTime by * =r\naccess to * by * read' start_origin < <(crowd)
    start_proxy 'overlay rwm'
    start_and_settle
    change "$(person u150)" add pwdAccountLockedTime "$LOCK"
    eventually expect ACCT_EXPIRED u150
}

@test "a mark that rwm maps from another attribute is not lost with its event" {
    SLAPD_GLOBAL='moduleload rwm' SLAPD_OVERLAYS=$'overlay syncprov\noverlay rwm\nrwm-map attribute mrStatus title' \
        start_origin < <(crowd)
    start_and_settle
    change "$(person u150)" add title inactive
    eventually expect ACCT_EXPIRED u150
}

@test "nor is one that dynlist pulls in" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay dynlist\ndynlist-attrset labeledURIObject labeledURI' \
        start_origin < <(crowd && odd_user gone 'shadowExpire: 1')
    plain_user ann 'objectClass: labeledURIObject' | modify
    start_and_settle
    change "$(person ann)" add labeledURI "ldap:///$(person gone)?shadowExpire?base"
    eventually expect ACCT_EXPIRED ann
}

second_names() {
    odd_user locked 'loginDisabled: TRUE'
    odd_user fine 'loginDisabled: FALSE' 'accountStatus: active'
    odd_user closed 'accountStatus: closed'
    odd_user nick 'nickname: Nick'
    plain_user other
}

judges_second_names() {
    for name in free fine nick; do expect SUCCESS "$name"; done
    expect ACCT_EXPIRED locked
    says 'locked by loginDisabled'
    expect ACCT_EXPIRED closed
    says 'locked by accountStatus'
    run -0 memberroles status
    says 'problems:   0'
}

@test "a mark under a second name behind a proxy is found by filter" {
    SLAPD_GLOBAL=$SECOND_NAMES start_origin < <(second_names)
    for more in '' 'overlay rwm'; do
        start_proxy "$more"
        sync_once
        judges_second_names
        slapd_stop "$FRONT"
        rm -r "$FRONT" "$CACHE"
    done
}

@test "a proxy that has come to pass on every unknown attribute turns nobody else off" {
    SLAPD_GLOBAL=$SECOND_NAMES start_origin < <(second_names)
    change "$(person other)" add pwdAccountLockedTime "$LOCK"
    start_proxy
    sync_once
    sync_once
    judges_second_names
    expect ACCT_EXPIRED other
}

@test "asking about one user loses no other, on any page" {
    SLAPD_GLOBAL=$SECOND_NAMES start_origin < <(for n in {1..40}; do
        odd_user "fine$n" 'loginDisabled: FALSE'
        odd_user "locked$n" 'loginDisabled: TRUE'
    done)
    start_proxy
    configure 'page_size = 7'
    run -0 sync_once
    says '81 users'
    is 40 sqlite3 "file:$CACHE?immutable=1" "SELECT count(*) FROM node WHERE not_before_mark = 'loginDisabled'"
}

POLICY=cn=policy,$SUFFIX
PPOLICY=$'overlay syncprov\noverlay ppolicy\n'"ppolicy_default $POLICY"

# policy FAILURES [LINE...]
policy() {
    entry "$POLICY" 'objectClass: device' 'objectClass: pwdPolicy' 'cn: policy' \
        'pwdAttribute: userPassword' 'pwdLockout: TRUE' "pwdMaxFailure: $1" "${@:2}"
}

# bind_at FOLDER NAME PASSWORD
bind_at() {
    ldapwhoami -x -H "$(slapd_uri "$1")" -D "$(person "$2")" -w "$3"
}

reconfigure() {
    ldapmodify -a -x -H "$(slapd_uri "$LDAP")" -D cn=config -w "$PASSWORD" >/dev/null
}

early_in_a_second() {
    while [[ $(date +%N) != [12]* ]]; do sleep 0.02; done
}

@test "what a login writes is not followed by a read, on a slapd with no such module" {
    SLAPD_DEBUG=stats SLAPD_OVERLAYS=$'lastbind on\n'$PPOLICY start_origin < <(
        crowd && policy 9
        for name in ann ben; do plain_user "$name" 'userPassword: right'; done
    )
    start_and_settle
    early_in_a_second
    bind_at "$LDAP" ann right
    run -49 bind_at "$LDAP" ben wrong
    run -49 bind_at "$LDAP" ben wrong
    change "$(person u151)" add pwdAccountLockedTime "$LOCK"
    eventually expect ACCT_EXPIRED u151
    run -1 grep -E 'SRCH base="uid=(ann|ben),' "$LDAP/slapd.log"
}

@test "a lock is not lost if slapd learns ppolicy while it is followed" {
    SLAPD_OVERLAYS='overlay syncprov' start_origin < <(crowd)
    slapd_stop "$LDAP"
    sed -i '/^moduleload ppolicy/d' "$LDAP/slapd.conf"
    slapd_start "$LDAP"
    start_and_settle
    entry 'cn=module{0},cn=config' 'changetype: modify' 'add: olcModuleLoad' 'olcModuleLoad: ppolicy' | reconfigure
    change "$(person u150)" add pwdAccountLockedTime "$LOCK"
    eventually expect ACCT_EXPIRED u150
}

@test "nor if it learns our schema, even in the second of a login" {
    SLAPD_SCHEMA='' SLAPD_OVERLAYS=$'lastbind on\noverlay syncprov' \
        start_origin < <(crowd && odd_user ann 'userPassword: right')
    start_and_settle
    reconfigure <"$MEMBERROLES_BUILD/schema/memberroles.ldif"
    early_in_a_second
    bind_at "$LDAP" ann right
    change "$(person ann)" add mrStatus inactive
    eventually expect ACCT_EXPIRED ann
}

@test "a proxy that drops the filter for users or for groups is refused until it has others" {
    start_origin < <(
        plain_user hand
        entry "$(group companies Shut)" 'objectClass: groupOfNames' 'objectClass: mrSettings' \
            'cn: Shut' 'mrStatus: inactive' "member: $(person hand)"
        policy 2 'pwdLockoutDuration: 60'
        plain_user freed 'pwdAccountLockedTime: 20200101000000Z' "pwdPolicySubentry: $POLICY"
    )
    FRONT_GLOBAL="include $TOP/schema/memberroles.schema"$'\nmoduleload ppolicy' start_proxy '' 'noundeffilter yes'
    configure 'user_filter = (objectClass=inetOrgPerson)'
    run -1 sync_once
    says 'turn noundeffilter off, or set group_filter'
    [[ ! -e $CACHE ]]
    configure 'group_filter = (objectClass=groupOfNames)'
    sync_once
    expect ACCT_EXPIRED hand
    expect SUCCESS free
    expect SUCCESS freed
    sed -i '/^user_filter/d' "$CONF"
    run -1 sync_once
    says 'turn noundeffilter off, or set user_filter'
}

@test "so is one that serves only a subtree with groups in it" {
    start_origin < <(entry "$(group roles staff)" 'objectClass: groupOfNames' 'cn: staff' "member: $(person free)")
    SLAPD_GLOBAL="moduleload back_ldap
database ldap
suffix ou=roles,$SUFFIX
subordinate
uri $(slapd_uri "$LDAP")
noundeffilter yes" SLAPD_OVERLAYS='' slapd_create "$FRONT"
    sed -i '/^database config/,+1d' "$FRONT/slapd.conf"
    slapd_start "$FRONT"
    { entry "$SUFFIX" 'objectClass: domain' && entry "uid=near,$SUFFIX" 'objectClass: account'; } | slapd_modify "$FRONT"
    set_key uri "$(slapd_uri "$FRONT")"
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
    run -1 sync_once
    says 'set group_filter'
    configure 'group_filter = (objectClass=groupOfNames)'
    run -0 sync_once
    says '1 role'
}

@test "what a mark depends on may be withheld from a user who lacks that mark" {
    SLAPD_GLOBAL='moduleload back_ldap' \
        SLAPD_ACCESS=$'access to attrs=pwdPolicySubentry by * search\naccess to * by * read' start_origin < <(
        policy 2
        plain_user ann "pwdPolicySubentry: $POLICY"
        plain_user ben "pwdPolicySubentry: $POLICY" 'pwdAccountLockedTime: 20200101000000Z'
    )
    configure '[rules]' 'idle_limits = yes'
    sync_once
    expect SUCCESS ann
    reported unreadable "$(person ben)" 'it has pwdPolicySubentry'
    change "$POLICY" add pwdMaxIdle 60
    sync_once
    reported unreadable "$(person ann)" 'it has pwdPolicySubentry'
}

# start_replica [LINE]: a read-only replica, which the daemon is to follow.
start_replica() {
    SLAPD_OVERLAYS=$PPOLICY start_origin < <(crowd && policy 2 && plain_user ann 'userPassword: right')
    SLAPD_OVERLAYS="syncrepl rid=1 provider=$(slapd_uri "$LDAP") type=refreshAndPersist searchbase=$SUFFIX
  bindmethod=simple binddn=$MANAGER credentials=$PASSWORD retry=\"1 +\"
updateref $(slapd_uri "$LDAP")
$PPOLICY
${1-}" SLAPD_GLOBAL=${1:+"moduleload back_ldap
overlay chain
chain-uri $(slapd_uri "$LDAP")
chain-idassert-bind bindmethod=simple binddn=$MANAGER credentials=$PASSWORD mode=none"} slapd_create "$FRONT"
    cp "$LDAP/data/data.mdb" "$FRONT/data"
    slapd_start "$FRONT"
    set_key uri "$(slapd_uri "$FRONT")"
}

locks_out_at_the_replica() {
    start_and_settle
    expect SUCCESS ann
    for _ in 1 2 3; do
        run -49 bind_at "$FRONT" ann wrong
        sleep 0.3
    done
    eventually expect ACCT_EXPIRED ann
    says pwdAccountLockedTime
}

@test "a lockout at a read-only replica is pushed if the replica forwards it" {
    start_replica ppolicy_forward_updates
    locks_out_at_the_replica
}

@test "a lockout that such a replica keeps to itself is found by polling" {
    start_replica
    configure 'follow = poll' 'poll_interval = 1s'
    locks_out_at_the_replica
}

@test "such a mark is followed as it changes" {
    SLAPD_GLOBAL=$SECOND_NAMES start_origin < <(second_names)
    start_proxy
    start_and_settle
    change "$(person fine)" replace loginDisabled TRUE
    eventually expect ACCT_EXPIRED fine
    change "$(person locked)" replace loginDisabled FALSE
    eventually expect SUCCESS locked
}

@test "a user or group is off while a proxy withholds a value that no filter can find" {
    SLAPD_GLOBAL=$SECOND_NAMES start_origin < <(
        odd_user ended 'loginExpirationTime: 20200101000000Z'
        entry "$(group roles mail)" 'objectClass: groupOfNames' 'objectClass: extensibleObject' \
            'cn: mail' 'groupType: 2' "member: $(person free)"
    )
    start_proxy
    sync_once
    expect ACCT_EXPIRED ended
    reported unreadable "$(person ended)" 'it has loginExpirationTime, which the server does not send'
    expect SUCCESS free
    run ! memberroles check free role=mail
    reported unreadable "$(group roles mail)" 'it has groupType'
}

@test "the first read through an rwm proxy that hides its root entry has the locks" {
    start_origin < <(plain_user locked "pwdAccountLockedTime: $LOCK")
    FRONT_GLOBAL=$'access to dn.base="" by * none\naccess to * by * read' start_proxy 'overlay rwm'
    sync_once
    expect ACCT_EXPIRED locked
    expect SUCCESS free
}

@test "the first read through an rwm proxy has the status of a company outside user_base" {
    start_origin < <(
        plain_user hand
        entry "$(group companies Shut)" 'objectClass: groupOfNames' 'objectClass: mrSettings' \
            'cn: Shut' 'mrStatus: inactive' "member: $(person hand)"
    )
    start_proxy 'overlay rwm'
    configure "user_base = ou=people,$SUFFIX"
    sync_once
    expect ACCT_EXPIRED hand
    says 'mrStatus is inactive'
}

@test "a proxy's cache does not make a subtype look like a lock" {
    SLAPD_GLOBAL=$(grep nickname <<<"$SECOND_NAMES") start_origin < <(
        odd_user nick 'nickname: Nick'
        odd_user gone "pwdAccountLockedTime: $LOCK"
        odd_user on 'mrStatus: active'
    )
    mkdir "$WORK/pcache"
    FRONT_GLOBAL=$'moduleload back_mdb\nmoduleload pcache' start_proxy "rootdn $MANAGER" 'overlay pcache' \
        'pcache mdb 1000 1 1000 100' "directory $WORK/pcache" 'pcacheAttrset 0 * +' 'pcacheTemplate (objectClass=*) 0 3600'
    for _ in 1 2 3; do
        sync_once
        expect SUCCESS nick
        expect ACCT_EXPIRED gone
    done
}
