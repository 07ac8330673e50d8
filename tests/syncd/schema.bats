#!/usr/bin/env bats
# The read of every user leaves out the names that a server cannot know, and no others.

load ../lib/harness
load ../lib/accounts
load ../lib/relay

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
    configure 'group_filter = (|(objectClass=mrGroup)(objectClass=groupOfNames))'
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
    sync_once --accept-shrink --accept-rollback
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

@test "a mark that slapd answers but does not publish is seen" {
    user_entry locked 'employeeType: TRUE' >"$WORK/mapped.ldif"
    SLAPD_GLOBAL='moduleload rwm' SLAPD_OVERLAYS=$'overlay rwm\nrwm-map attribute loginDisabled employeeType' \
        start_example "$WORK/mapped.ldif"
    sees_the_mark
    slapd_stop "$LDAP"
    rm -r "$LDAP"
    SLAPD_GLOBAL='moduleload dds' SLAPD_OVERLAYS=$'overlay dds\ndds-interval 1h' start_example
    user_entry guest 'objectClass: dynamicObject' | modify
    ldapexop -x -H "$(slapd_uri "$LDAP")" -D "$MANAGER" -w "$PASSWORD" refresh "$(person guest)" 1
    sync_once
    eventually expect ACCT_EXPIRED guest
}

@test "so is one whose definition an access rule hides, and one from a proxy that hides what it is" {
    hide() { echo "access to dn.base=cn=Subschema attrs=$1 val.regex=$2 by * none"; }
    MARK+=$'\n'$(hide attributeTypes 32473)$'\naccess to * by * read' start_origin
    sees_the_mark
    sed -i '/^access/d' "$LDAP/slapd.conf"
    start_front "$(hide objectClasses olcLDAPConfig)" "$(hide attributeTypes olcDb)" 'access to * by * read' \
        'database ldap' "suffix $SUFFIX" "uri $ORIGIN"
    sees_the_mark
}

@test "a second name that is added while the daemon runs is heeded from the next full read on" {
    start_example
    configure 'reconcile_interval = 2s'
    start_syncd
    change "$(person bob)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED bob
    entry cn=site,cn=schema,cn=config 'objectClass: olcSchemaConfig' \
        "olcAttributeTypes: $(sed "s/attributetype //; s/'loginDisabled'/( 'siteLock' & )/" <<<"$MARK")" |
        ldapadd -x -H "$(slapd_uri "$LDAP")" -D cn=config -w "$PASSWORD"
    user_entry locked 'loginDisabled: TRUE' | modify
    eventually expect ACCT_EXPIRED locked
    for name in one two three four five six; do
        change "$(person locked)" replace cn "$name"
        eventually is "$name" sqlite3 "file:$CACHE?immutable=1" "SELECT description FROM node WHERE name = 'locked'"
        expect ACCT_EXPIRED locked
    done
}

@test "a server that lets few requests wait, or just one, is read all the same" {
    for most in 20 3 1; do
        SLAPD_GLOBAL="conn_max_pending_auth $most"$'\n'$MARK start_example <(user_entry locked 'loginDisabled: TRUE')
        for _ in {1..5}; do sync_once; done
        sees_the_mark
        run -0 "$SYNCD" --config "$CONF" --check
        slapd_stop "$LDAP"
        rm -r "$LDAP"
    done
}

@test "a read of the schema that fails is not taken for a schema with no second names" {
    MARK=${MARK/\'loginDisabled\'/( \'siteLock\' \'loginDisabled\' )} start_origin
    start_relay
    sees_the_mark
    for code in 3 11 80; do
        refuse "$code cn=Subschema"
        run -1 sync_once
        says 'cannot search "cn=Subschema"'
        expect ACCT_EXPIRED locked
    done
}

@test "a server that hides its schema is read as ever" {
    MARK+=$'\naccess to dn.base=cn=Subschema by * none\naccess to * by * read' start_origin
    sees_the_mark
    start_relay
    for code in 0 32 50 53; do
        refuse "$code cn=Subschema"
        sees_the_mark
        run -0 memberroles status
        says 'problems:   0'
    done
}

# hiding WHAT...: slapd's lines that keep these from everyone.
hiding() {
    printf 'access to %s by * none\n' "$@"
    echo 'access to * by * read'
}

@test "a mark that comes under a name which no visible schema explains is seen" {
    local named=${MARK/\'loginDisabled\'/( \'siteLock\' \'loginDisabled\' )}
    for hidden in dn.base=cn=Subschema{,' attrs=attributeTypes'{,' val.regex=32473'}} 'dn.regex=^(cn=Subschema)?$'; do
        MARK=$named$'\n'$(hiding "$hidden") start_origin
        sees_the_mark
        run -0 memberroles status
        says 'problems:   0'
        slapd_stop "$LDAP"
        rm -r "$LDAP" "$CACHE"
    done
}

@test "such a mark is seen as it changes, though no user had it before" {
    SLAPD_GLOBAL=${MARK/\'loginDisabled\'/( \'siteLock\' \'loginDisabled\' )}$'\n'$(hiding dn.base=cn=Subschema) \
        start_example <(user_entry locked)
    start_syncd
    change "$(person locked)" replace loginDisabled TRUE
    eventually expect ACCT_EXPIRED locked
    says loginDisabled
    eventually equals_fresh_read
    change "$(person locked)" replace loginDisabled FALSE
    eventually expect SUCCESS locked
}

@test "a user is off while the server will not say what such a name stands for" {
    MARK=${MARK/\'loginDisabled\'/( \'siteLock\' \'loginDisabled\' )}$'\n'$(hiding dn.base=cn=Subschema) start_origin
    start_relay
    refuse "53 $(person locked)"
    sync_once
    expect ACCT_EXPIRED locked
    reported unreadable "$(person locked)" 'the server sent siteLock'
    expect SUCCESS bob
}

@test "a subtype that no visible schema explains locks nobody out, and gives nothing" {
    SLAPD_GLOBAL="attributetype ( 1.3.6.1.4.1.32473.2 NAME 'nickname' SUP cn )
attributetype ( 1.3.6.1.4.1.32473.3 NAME 'formerLogin' SUP uid )
attributetype ( 1.3.6.1.4.1.32473.4 NAME 'formerExpire' SUP shadowExpire )
$(hiding dn.base=cn=Subschema)" start_example \
        <(user_entry nick 'nickname: Nick' 'formerLogin: bob' 'formerExpire: 1' 'shadowExpire: 99999')
    sync_once
    expect SUCCESS nick
    expect SUCCESS bob
    run -0 memberroles status
    says 'problems:   0'
}

@test "a company that comes under a name which no visible schema explains turns the user off" {
    SLAPD_GLOBAL=$(hiding dn.base=cn=Subschema) start_example <(user_entry hand 'o: Globex')
    configure 'company_attribute = organizationName'
    sync_once
    expect ACCT_EXPIRED hand
    reported unreadable "$(person hand)" 'the server sent o,'
}

@test "so does what a mark depends on, but only a user who has that mark" {
    SLAPD_GLOBAL="attributetype ( 1.3.6.1.4.1.32473.2 NAME ( 'siteReset' 'loginIntruderResetTime' ) SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )
attributetype ( 1.3.6.1.4.1.32473.3 NAME ( 'siteIntruder' 'lockedByIntruder' ) SYNTAX 1.3.6.1.4.1.1466.115.121.1.7 )
$(hiding dn.base=cn=Subschema)" start_example <(
        user_entry plain 'siteReset: 20200101000000Z'
        user_entry marked 'siteReset: 20200101000000Z' 'siteIntruder: TRUE'
    )
    sync_once
    expect SUCCESS plain
    reported unreadable "$(person marked)" 'the server sent siteReset'
}

@test "a subtype that the schema shows is not reported" {
    SLAPD_GLOBAL="attributetype ( 1.3.6.1.4.1.32473.2 NAME 'nickname' SUP cn )" \
        start_example <(user_entry nick 'nickname: Nick')
    sync_once
    run -0 memberroles status
    says 'problems:   0'
}

@test "a proxy that refuses to search for marks is asked about each user, or else nothing is published" {
    start_origin
    start_front 'database ldap' "suffix $SUFFIX" "uri $ORIGIN" 'overlay rwm'
    start_relay "$FRONT"
    # In BER, this is (loginDisabled=*).
    refuse $'11 \x87\x0dloginDisabled'
    run -1 sync_once
    says 'may drop'
    [[ ! -e $CACHE ]]
    # This is the same in a search for DNs alone.
    refuse $'11 \x87\x0dloginDisabled0\x05\x04\x031.1'
    sees_the_mark
}

@test "a proxy that hides its schema is shown the marks too" {
    start_origin
    start_front 'access to dn.base=cn=Subschema by * none' 'access to * by * read' \
        'database ldap' "suffix $SUFFIX" "uri $ORIGIN" 'overlay rwm'
    sees_the_mark
}
