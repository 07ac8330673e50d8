#!/usr/bin/env bats
# The read of every user leaves out the names that a server cannot know, and no others.

load ../lib/harness

MARK="attributetype ( 1.3.6.1.4.1.32473.1 NAME 'loginDisabled' EQUALITY booleanMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.7 )"

setup() {
    workspace
    FRONT=$WORK/front
}

teardown() {
    stop_all
}

start_origin() {
    user_entry locked 'loginDisabled: TRUE' >"$WORK/more.ldif"
    entry "cn=Users,$SUFFIX" 'objectClass: organizationalRole' 'cn: Users' >>"$WORK/more.ldif"
    entry "uid=far,cn=Users,$SUFFIX" objectClass:\ {account,extensibleObject} 'uid: far' 'loginDisabled: TRUE' >>"$WORK/more.ldif"
    SLAPD_GLOBAL=$MARK start_example "$WORK/more.ldif"
    ORIGIN=$(slapd_uri "$LDAP")
    # The default filter names classes that a proxy with noundeffilter would not pass on.
    configure 'user_filter = (objectClass=*)'
}

# start_front LINE...: a slapd whose schema lacks the mark, which the daemon then reads.
start_front() {
    [[ ! -e $FRONT ]] || slapd_stop "$FRONT"
    mkdir -p "$FRONT/data"
    {
        sed '/loginDisabled/d; /^loglevel/q' "$LDAP/slapd.conf"
        printf 'moduleload %s\n' back_ldap back_meta rwm
        printf '%s\n' "$@"
    } >"$FRONT/slapd.conf"
    slapd_start "$FRONT"
    set_key uri "$(slapd_uri "$FRONT")"
}

sees_the_mark() {
    rm -f "$CACHE"
    sync_once
    expect SUCCESS bob
    expect ACCT_EXPIRED locked
    says loginDisabled
}

@test "a plain server is asked only for what its schema has" {
    SLAPD_DEBUG=stats start_origin
    sees_the_mark
    asked=$(grep 'SRCH attr=.* loginShell' "$LDAP/slapd.log")
    [[ $asked == *' shadowExpire'* && $asked == *' loginDisabled'* ]]
    [[ $asked != *nsAccountLock* && $asked != *objectSid* ]]
}

@test "a mark that a proxy passes on is seen, though the proxy's schema lacks it" {
    start_origin
    for more in '' 'noundeffilter yes' 'overlay rwm'; do
        start_front 'database ldap' "suffix $SUFFIX" "uri $ORIGIN" "$more"
        sees_the_mark
    done
    start_front 'database meta' "suffix $SUFFIX" "uri $ORIGIN/$SUFFIX"
    sees_the_mark
}

@test "so is one from a proxy that serves only a part of the tree" {
    start_origin
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
    for more in '' 'noundeffilter yes'; do
        start_front 'database ldap' "suffix ou=people,$SUFFIX" subordinate "uri $ORIGIN" "$more" \
            'database mdb' "suffix $SUFFIX" "rootdn $MANAGER" "rootpw $PASSWORD" "directory $FRONT/data"
        [[ $more ]] || entry "$SUFFIX" 'objectClass: domain' | slapd_modify "$FRONT"
        sees_the_mark
    done
}

@test "so is one beneath a container of any class, and one that may be read but not searched" {
    SLAPD_ACCESS=$'access to attrs=loginDisabled by * =r\naccess to * by * read' start_origin
    start_front 'database ldap' "suffix $SUFFIX" "uri $ORIGIN"
    sees_the_mark
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
    start_front 'database ldap' "suffix cn=Users,$SUFFIX" subordinate "uri $ORIGIN" 'noundeffilter yes' \
        'database mdb' "suffix $SUFFIX" "rootdn $MANAGER" "rootpw $PASSWORD" "directory $FRONT/data"
    entry "$SUFFIX" 'objectClass: domain' | slapd_modify "$FRONT"
    sync_once --accept-shrink
    expect ACCT_EXPIRED far
}

@test "a mark that is an attribute's second name is seen, in a full read and as it changes" {
    MARK=${MARK/\'loginDisabled\'/( \'siteLock\' \'loginDisabled\' )} start_origin
    sees_the_mark
    start_syncd
    change "$(person locked)" replace loginDisabled FALSE
    eventually expect SUCCESS locked
    change "$(person locked)" replace 'loginDisabled;lang-en' TRUE
    eventually expect ACCT_EXPIRED locked
}
