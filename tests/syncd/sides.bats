#!/usr/bin/env bats
# An entry that is both a user and a group: it logs in as a user, and takes away as a group.

load ../lib/harness
load ../lib/accounts
load ../lib/released
load ../lib/following
load ../lib/copies
load ../lib/doubt

BAN="cn=barred,ou=lists,$SUFFIX"

setup() {
    workspace
}

teardown() {
    stop_all
}

# both CLASS DN ID [LINE...]: prints a user who is also a group of that class, named by the DN's uid.
both() {
    local name=${2%%,*}
    entry "$2" "objectClass: $1" 'objectClass: posixAccount' "${@:4}" "uid: ${name#*=}" "cn: ${name#*=}" \
        "uidNumber: $3" "gidNumber: $3" 'homeDirectory: /home/both'
}

firm() {
    echo "uid=$1,ou=companies,$SUFFIX"
}

entries() {
    for name in by-dn by-unique by-uid staff free; do user_entry "$name"; done
    user_entry by-gid 'gidNumber: 31001'
    both posixGroup "$(person own)" 31001 'memberUid: own' 'memberUid: by-uid'
    both groupOfNames "$(person team)" 31002 'objectClass: shadowAccount' \
        "member: $(person by-dn)" "member: $(person inner)"
    both groupOfUniqueNames "$(person inner)" 31003 "uniqueMember: $(person by-unique)"
    both mrCompany "$(firm trader)" 31004 "member: $(person staff)"
    both posixGroup "$(person solo)" 31005 'memberUid: solo'
    group_entry mrList lists barred "member: $(person own)" "member: $(person team)" "member: $(person solo)"
    group_entry mrRole roles chair "member: $(person team)" 'mrMaxHolders: 1'
}

banned() {
    for name; do expect PERM_DENIED "$name" deny_list=barred || return; done
}

not_banned() {
    for name; do expect SUCCESS "$name" deny_list=barred || return; done
}

bans_and_gives_nothing() {
    banned own team inner solo by-dn by-unique by-uid by-gid
    not_banned free staff trader bob
    expect SUCCESS team role=chair
    expect PERM_DENIED by-dn role=chair
}

@test "a ban sees through a user who is also a group, in a full read and in an export" {
    start_example <(entries)
    sync_once
    bans_and_gives_nothing
    cache_content >"$WORK/read"
    entries | load_entries
    bans_and_gives_nothing
    diff <(grep -v Tennis "$WORK/read" | grep ^edge) <(cache_content | grep -v Tennis | grep ^edge)
}

# Sides of the kinds that decide a status, each beside something real that is off.
deciding_entries() {
    for name in hand late; do user_entry "$name"; done
    group_entry mrCompany companies Shut 'mrStatus: inactive' "member: $(person hand)"
    both posixGroup "uid=ann,cn=Shut,ou=companies,$SUFFIX" 31010
    both mrCompany "$(firm open)" 31011 "member: $(person hand)"
    group_entry mrMembership memberships past 'mrEnd: 20200101000000Z' "member: $(person late)"
    both mrMembership "$(person term)" 31012 "member: $(person late)"
}

stay_inactive() {
    for name in ann hand late; do expect ACCT_EXPIRED "$name" || return; done
    expect SUCCESS open
    expect SUCCESS term
}

@test "a side keeps nobody active" {
    start_example <(deciding_entries)
    sync_once
    stay_inactive
    run -0 memberroles show ann
    says_not 'company ann'
}

@test "nor does it for a released module" {
    start_example <(deciding_entries)
    sync_once
    each_release released stay_inactive
}

@test "a membership that has a member with an option keeps nobody active" {
    start_example <(deciding_entries)
    remove "$(person term)"
    group_entry mrMembership memberships tagged "member;lang-en: $(person late)" | modify
    sync_once
    expect ACCT_EXPIRED late
    says 'counts only for bans'
}

@test "a released daemon takes over a cache in which most groups are sides" {
    start_example <(entries && for n in {1..150}; do
        both posixGroup "$(person "p$n")" $((32000 + n))
        both posixGroup "$(person "q$n")" $((33000 + n)) 'memberUid: free'
    done)
    each_release takes_over
}

takes_over() {
    change "$(person bob)" replace mrStatus active
    sync_once
    change "$(person bob)" replace mrStatus inactive
    released sync_once
    released expect ACCT_EXPIRED bob
    released expect SUCCESS p1
}

@test "a company that is also a user lapses when its time in a membership ends" {
    {
        user_entry staff
        both mrCompany "$(firm trader)" 31004 "member: $(person staff)"
        group_entry mrMembership memberships brief "member: <TTL=600>,$(firm trader)"
    } | load_entries
    run -0 memberroles check staff
    run -1 memberroles check staff --at 2090-01-01
    says 'listed trader only until'
}

@test "graph and review show such an entry once" {
    start_example <(both posixGroup "$(person solo)" 31005 'objectClass: mrUser' "mrEnd: $(date -ud '+3 days' +%Y%m%d000000Z)")
    sync_once
    run -0 memberroles graph
    says_not solo
    is 1 jq '[.nodes[] | select(.name == "solo")] | length' <(memberroles graph solo --json)
    mkdir "$WORK/no-services"
    is 1 jq '[.ending[] | select(.name == "solo")] | length' <(memberroles review --json --pam-dir "$WORK/no-services")
}

@test "a lock on the user lifts no ban, and a ban on their login name is theirs alone" {
    start_example <(entries)
    change "$(person team)" replace shadowExpire 1
    entry "$(group lists named)" 'objectClass: posixGroup' 'cn: named' 'gidNumber: 30100' 'memberUid: own' | modify
    sync_once
    banned by-dn
    expect PERM_DENIED own deny_list=named
    expect SUCCESS by-uid deny_list=named
}

@test "a company that is also a user turns its people off when it is off or has lapsed" {
    start_example <(entries)
    start_syncd
    expect SUCCESS staff
    change "$(firm trader)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED staff
    says 'company trader'
    change "$(firm trader)" delete mrStatus
    eventually expect SUCCESS staff
    group_entry mrMembership memberships past "member: $(firm trader)" 'mrEnd: 20200101000000Z' | modify
    eventually expect ACCT_EXPIRED staff
    eventually equals_fresh_read
}

@test "a user's private group is no problem, and changes no account or count" {
    start_example
    sync_once
    run -0,1 memberroles lint
    before=$output
    both posixGroup "$(person solo)" 31005 'memberUid: solo' | modify
    run -0 sync_once
    says_not solo
    run -0 memberroles status
    says 'problems:   0'
    run -0,1 memberroles lint
    diff <(echo "$before") <(echo "$output")
    run -0 nss passwd solo
    is 'solo:*:31005:' nss group solo
}

@test "a filter on a user is not followed, so a ban that nests it is an error and is reported" {
    start_example <(entries)
    start_syncd
    both mrList "$(person finder)" 31006 'mrFilter: (uid=free)' | modify
    eventually expect SUCCESS finder deny_list=barred
    reported unreadable "$(person finder)" 'filter'
    change "$BAN" add member "$(person finder)"
    eventually expect SERVICE_ERR free deny_list=barred
    expect SUCCESS finder
    eventually equals_fresh_read
}

# comes_to COMMAND...: the daemon comes to that, and to the rows of a full read.
comes_to() {
    eventually "$@"
    eventually equals_fresh_read
}

@test "the daemon follows the members, the ban, renames and deletions" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay refint\nrefint_attributes member uniqueMember' start_example <(entries)
    start_syncd
    change "$(person own)" add memberUid free
    comes_to banned free
    change "$(person own)" delete memberUid free
    comes_to not_banned free
    change "$BAN" delete member "$(person team)"
    comes_to not_banned by-dn by-unique team
    change "$BAN" add member "$(person team)"
    comes_to banned by-dn by-unique team
    rename "$(person by-dn)" uid=renamed
    comes_to banned renamed
    expect SUCCESS team role=chair
    rename "$(person inner)" uid=middle
    comes_to banned middle by-unique
    remove "$(person own)"
    comes_to not_banned by-uid by-gid
    both posixGroup "$(person own)" 31001 | modify
    change "$BAN" replace member "$(person own)"
    comes_to banned by-gid
}

@test "the daemon follows an entry that gains or loses a side" {
    SLAPD_GLOBAL="objectclass ( 1.3.6.1.4.1.32473.3 NAME 'siteTeam' SUP mrGroup AUXILIARY )" \
        start_example <(entries)
    change "$BAN" add member "$(person bob)"
    start_syncd
    entry "$(person bob)" 'changetype: modify' 'add: objectClass' 'objectClass: siteTeam' - \
        'add: member' "member: $(person free)" | modify
    comes_to banned free
    entry "$(person bob)" 'changetype: modify' 'delete: objectClass' 'objectClass: siteTeam' - \
        'delete: member' | modify
    comes_to not_banned free
    group_entry groupOfNames types late "member: $(person free)" 'objectClass: extensibleObject' \
        'objectClass: mrUser' | modify
    change "$BAN" add member "$(group types late)"
    comes_to banned free
    change "$(group types late)" add uid late
    comes_to banned late free
    change "$(group types late)" delete uid
    comes_to expect USER_UNKNOWN late
    banned free
}

@test "it does so where the schema is hidden, and under a group_filter" {
    SLAPD_GLOBAL="objectclass ( 1.3.6.1.4.1.32473.3 NAME 'siteTeam' SUP mrGroup AUXILIARY )
access to dn.base=cn=Subschema by * none
access to * by * read" start_example <(entries)
    change "$BAN" add member "$(person bob)" "$(person free)"
    start_syncd
    entry "$(person bob)" 'changetype: modify' 'add: objectClass' 'objectClass: siteTeam' - \
        'add: member' "member: $(person staff)" | modify
    comes_to banned staff
    stop_all
    sed -i '/cn=Subschema/d' "$LDAP/slapd.conf"
    slapd_start "$LDAP"
    set_key uri "$(slapd_uri "$LDAP")"
    configure 'group_filter = (|(member=*)(objectClass=mrGroup)(objectClass=posixGroup)(uniqueMember=*))'
    start_syncd
    entry "$(person free)" 'changetype: modify' 'add: cn' 'cn: free' - 'add: member' "member: $(firm trader)" | modify
    comes_to banned trader
}

@test "a rename of the entry lifts its ban at no moment" {
    start_example <(entries)
    start_syncd
    (while [[ ! -e $WORK/done ]]; do answers 1 by-uid deny_list=barred || touch "$WORK/lifted"; done) >/dev/null 3>&- &
    echo $! >"$WORK/asker.pid"
    # The ban lists both DNs, so that the server has no such moment itself.
    for step in own:two two:three three:four; do
        change "$BAN" add member "$(person "${step#*:}")"
        rename "$(person "${step%:*}")" "uid=${step#*:}"
        eventually banned "${step#*:}"
    done
    touch "$WORK/done"
    [[ ! -e $WORK/lifted ]]
}

@test "where two servers differ on such an entry, the members of both versions are banned" {
    entries >"$WORK/entries.ldif"
    create_two "$WORK/entries.ldif"
    start_two
    start_syncd
    on b change "$(person own)" replace memberUid free
    on b change "$(firm trader)" replace mrStatus inactive
    eventually banned free
    eventually expect ACCT_EXPIRED staff
    stays banned free by-uid own
    not_banned bob
    on a change "$(person own)" replace memberUid free
    on a change "$(firm trader)" replace mrStatus inactive
    eventually not_banned by-uid
    eventually status_has '.pin_count == 0'
    banned free
}
