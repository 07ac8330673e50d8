#!/usr/bin/env bats
# OpenLDAP's own locks and overlays, and OpenLDAP made to offer as little as small servers do.

load ../lib/harness
load ../lib/locks

POLICY=cn=policy,$SUFFIX

setup() {
    workspace
}

teardown() {
    stop_all
}

binds() {
    ldapwhoami -x -H "$(slapd_uri "$LDAP")" -D "$(person "$1")" -w "${2-$PASSWORD}"
}

# start_with ENTRIES...: a stock directory with the entries on standard input.
start_with() {
    {
        entry "$SUFFIX" 'objectClass: domain' 'dc: example'
        for ou in people groups; do entry "ou=$ou,$SUFFIX" 'objectClass: organizationalUnit' "ou: $ou"; done
        cat
    } >"$WORK/entries.ldif"
    SLAPD_SCHEMA='' start_ldap "$WORK/entries.ldif"
}

start_with_policy() {
    SLAPD_OVERLAYS=$'lastbind on\noverlay syncprov\noverlay ppolicy\nppolicy_default '$POLICY start_with < <(
        entry "$POLICY" 'objectClass: device' 'objectClass: pwdPolicy' 'cn: policy' 'pwdAttribute: userPassword' \
            'pwdLockout: TRUE' 'pwdMaxFailure: 1' "$@"
        for user in ann ben cat dan; do user_entry $user "userPassword: $PASSWORD"; done
        user_entry idle "userPassword: $PASSWORD" "pwdLastSuccess: $(stamp '2 days ago')"
        user_entry stale "userPassword: $PASSWORD" "pwdChangedTime: $(stamp '2 hours ago')"
    )
    configure "default_password_policy = $POLICY"
}

@test "our answer is the server's, for every way in which ppolicy locks and unlocks" {
    start_with_policy
    follow_only_the_feed
    ann=$(person ann)
    both_admit ann
    change "$ann" add pwdAccountLockedTime 000001010000Z
    both_refuse ann pwdAccountLockedTime
    change "$ann" delete pwdAccountLockedTime
    both_admit ann
    change "$ann" add pwdEndTime "$(stamp yesterday)"
    both_refuse ann pwdEndTime
    change "$ann" replace pwdEndTime "$(stamp tomorrow)"
    both_admit ann
    change "$ann" add pwdStartTime "$(stamp '1 hour')"
    both_refuse ann pwdStartTime
    change "$ann" delete pwdStartTime
    change "$ann" add pwdAccountLockedTime "$(stamp '1 hour')"
    both_admit ann
    we_refuse ann pwdAccountLockedTime --at "$(stamp '61 minutes')"

    run -49 binds ben wrong
    both_refuse ben pwdAccountLockedTime
    ldappasswd -x -H "$(slapd_uri "$LDAP")" -D "$MANAGER" -w "$PASSWORD" -s "$PASSWORD" "$(person ben)"
    both_admit ben
    run -49 binds ben wrong
    both_refuse ben pwdAccountLockedTime
    change "$POLICY" add pwdLockoutDuration 1
    we_admit ben
    eventually binds ben

    # With pwdMinDelay the server would write this itself, but slapd 2.5.13 crashes on the way.
    entry "$(person cat)" 'changetype: modify' 'add: pwdAccountTmpLockoutEnd' \
        "pwdAccountTmpLockoutEnd: $(stamp '10 minutes')" | modify -e relax
    both_refuse cat pwdAccountTmpLockoutEnd

    # The deliberate differences: a password's age, idleness, and marks that the server does not heed.
    change "$POLICY" add pwdMaxAge 3600
    only_we_admit stale
    change "$POLICY" add pwdMaxIdle 86400
    only_we_admit idle
    change "$(person dan)" add shadowExpire 1
    only_we_refuse dan shadowExpire
    change "$POLICY" replace pwdLockout FALSE
    change "$ann" replace pwdAccountLockedTime 000001010000Z
    only_we_refuse ann pwdAccountLockedTime
}

@test "--check names pwdMaxIdle, and idle_limits applies it" {
    start_with_policy 'pwdMaxIdle: 86400'
    run -0 "$SYNCD" --config "$CONF" --check
    says 'pwdMaxIdle: idle accounts'
    says 'set idle_limits = yes'
    sync_once
    run -0 memberroles status
    says 'pwdMaxIdle: idle accounts'
    configure '[rules]' 'idle_limits = yes'
    run -0 "$SYNCD" --config "$CONF" --check
    says_not pwdMaxIdle
    sync_once
    both_refuse idle pwdMaxIdle
    both_admit stale
    we_refuse stale pwdMaxIdle --at "$(stamp '23 hours')"
}

@test "a server with no paging, or small pages, is read whole; and the advice lifts its limits" {
    start_with < <(for i in {1..30}; do user_entry "user$i"; done)
    with_limits() {
        slapd_stop "$LDAP"
        sed -i "s/^limits .*/limits dn.exact=$READER $1/" "$LDAP/slapd.conf"
        slapd_start "$LDAP"
    }
    for limits in 'size=unlimited size.prtotal=disabled' 'size=10 size.pr=7 size.prtotal=unlimited' \
        'size=unlimited size.prtotal=12'; do
        with_limits "$limits"
        run -0 "$SYNCD" --config "$CONF" --check
        says ': 30 users'
    done
    with_limits 'size=10 size.prtotal=disabled'
    run -1 sync_once
    [[ ! -e $CACHE ]]
    advice=$(grep -o 'limits dn.exact=[^(]*' <<<"$output" | head -1)
    slapd_stop "$LDAP"
    sed -i "s/^limits /$advice\n&/" "$LDAP/slapd.conf"
    slapd_start "$LDAP"
    sync_once
    answers 0 user30
}

@test "a page that comes with no word of more is not taken for the whole" {
    start_with < <(for i in {1..30}; do user_entry "user$i"; done)
    start_proxy "$(<"$LDAP/port")" no-cookie
    set_key uri "ldap://127.0.0.1:$PROXY"
    configure 'page_size = 20'
    run -0 "$SYNCD" --config "$CONF" --check
    says ': 30 users'
}

@test "--check names the cause where user_base holds only aliases" {
    start_with < <(
        user_entry ann
        entry "uid=ann,ou=groups,$SUFFIX" 'objectClass: alias' 'objectClass: extensibleObject' 'uid: ann' \
            "aliasedObjectName: $(person ann)"
    )
    configure "user_base = ou=groups,$SUFFIX"
    run -1 "$SYNCD" --config "$CONF" --check
    says 'only aliases'
    run -1 sync_once
    says 'only aliases'
    set_key user_base "ou=people,$SUFFIX"
    sync_once
    answers 0 ann
}

@test "inactive_filter turns off whomever the server finds with it, and a mistyped one is an error" {
    start_with < <(user_entry ann 'employeeType: Left' && user_entry ben)
    configure '[rules]' 'inactive_filter = (employeeTyp=left)'
    run -1 sync_once
    says 'inactive_filter cannot be applied'
    set_key inactive_filter '(employeeType=left)'
    follow_only_the_feed
    expect ACCT_EXPIRED ann
    says 'matches inactive_filter'
    answers 0 ben
    change "$(person ben)" add employeeType left
    we_refuse ben inactive_filter
    change "$(person ann)" delete employeeType
    we_admit ann
    eventually equals_fresh_read
    run ! sync_once --ldif "$WORK/entries.ldif" --output "$WORK/other.db"
    says 'inactive_filter needs a server'
}

@test "a group that dynlist fills follows its users at once, and a labeledURI alone grants nothing" {
    url="labeledURI: ldap:///ou=people,$SUFFIX?uid?sub?(employeeType=staff)"
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay dynlist\ndynlist-attrset posixGroup labeledURI memberUid:uid' start_with < <(
        user_entry ann 'employeeType: staff'
        entry "cn=Ben,ou=people,$SUFFIX" 'objectClass: inetOrgPerson' 'cn: Ben' 'sn: B' 'uid: ben'
        entry "$(group groups staff)" 'objectClass: '{posixGroup,labeledURIObject} 'cn: staff' 'gidNumber: 5000' "$url"
        entry "$(group groups inert)" 'objectClass: '{groupOfNames,labeledURIObject} 'cn: inert' 'member:' "$url"
    )
    ben=cn=Ben,ou=people,$SUFFIX
    follow_only_the_feed
    answers 0 ann type=staff
    answers 1 ann type=inert
    change "$(person ann)" delete employeeType
    we_refuse ann 'does not hold' type=staff
    change "$ben" add employeeType staff
    we_admit ben type=staff
    change "$ben" replace uid benjamin
    we_admit benjamin type=staff
    remove "$ben"
    user_entry benjamin | modify
    we_refuse benjamin 'does not hold' type=staff
    eventually equals_fresh_read
}

@test "where only memberOf shows membership, it counts, and follows its group at once" {
    SLAPD_ACCESS=$'access to attrs=userPassword by anonymous auth\naccess to attrs=member by * none\naccess to * by * read' \
        SLAPD_OVERLAYS=$'overlay syncprov\noverlay memberof' start_with < <(user_entry ann && user_entry ben)
    group_entry groupOfNames groups 'ops (all)' "member: $(person ann)" | modify
    follow_only_the_feed
    answers 0 ann 'type=ops (all)'
    answers 0 ben 'deny_type=ops (all)'
    change "$(group groups 'ops (all)')" replace member "$(person ben)"
    we_refuse ann 'does not hold' 'type=ops (all)'
    we_refuse ben 'holds the denied' 'deny_type=ops (all)'
}

@test "a group that dynlist fills from another group follows that one" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay dynlist\ndynlist-attrset labeledURIObject labeledURI' start_with < <(
        user_entry ann && user_entry ben
        group_entry posixGroup groups child 'gidNumber: 5001' 'memberUid: ann'
        entry "$(group groups parent)" 'objectClass: '{posixGroup,labeledURIObject} 'cn: parent' 'gidNumber: 5000' \
            "labeledURI: ldap:///ou=groups,$SUFFIX?memberUid?sub?(cn=child)"
        group_entry groupOfURLs groups managers "memberURL: ldap:///ou=people,$SUFFIX?manager?sub?(uid=*)"
    )
    follow_only_the_feed
    answers 0 ann type=parent
    answers 1 ann list=managers
    change "$(group groups child)" replace memberUid ben
    we_refuse ann 'does not hold' type=parent
    we_refuse ben 'holds the denied' deny_type=parent
}

@test "members that are hidden on some groups only still ban, and still make inactive" {
    SLAPD_ACCESS=$'access to attrs=userPassword by anonymous auth\naccess to attrs=member by dnattr=member read\naccess to * by * read' \
        SLAPD_OVERLAYS=$'overlay syncprov\noverlay memberof' start_with < <(user_entry ann && user_entry ben && user_entry cat)
    {
        group_entry groupOfNames groups banned "member: $(person ann)"
        group_entry groupOfNames groups leavers "member: $(person cat)"
        group_entry groupOfNames groups services "member: $READER"
    } | modify
    configure '[rules]' "inactive_filter = (memberOf=$(group groups leavers))"
    follow_only_the_feed
    we_refuse ann 'holds the denied' deny_type=banned
    answers 1 ann type=banned
    answers 0 ben deny_type=banned
    run -0 memberroles status
    says 'member is hidden'
    change "$(group groups leavers)" add member "$(person ben)"
    we_refuse ben inactive_filter
}

@test "a group that a changed schema lets be empty is not taken for hidden" {
    start_with < <(user_entry ann)
    slapd_stop "$LDAP"
    core=$(sed -n '1s/include "\(.*\)"/\1/p' "$LDAP/slapd.conf")
    sed '/NAME .groupOfNames./,/MAY/{s/member \$ cn/cn/;s/MAY (/& member $/}' "$core" >"$WORK/core.schema"
    sed -i "1s|\".*|\"$WORK/core.schema\"|" "$LDAP/slapd.conf"
    sed -i '/^moduleload \(memberof\|dynlist\)/d' "$LDAP/slapd.conf"
    slapd_start "$LDAP"
    group_entry groupOfNames groups banned | modify
    sync_once
    answers 0 ann deny_type=banned
    run -0 memberroles status
    says_not hidden
}

@test "a policy or a group outside base locks at once" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay memberof\noverlay ppolicy\nppolicy_default '$POLICY start_with < <(
        entry "$POLICY" 'objectClass: '{device,pwdPolicy} 'cn: policy' 'pwdAttribute: userPassword' \
            'pwdLockout: TRUE' 'pwdLockoutDuration: 60'
        user_entry ann "userPassword: $PASSWORD" "pwdAccountLockedTime: $(stamp '1 hour ago')"
        user_entry ben && user_entry cat
    )
    group_entry groupOfNames groups leavers "member: $(person cat)" | modify
    set_key base "ou=people,$SUFFIX"
    configure "default_password_policy = $POLICY" 'heartbeat_interval = 1h' '[rules]' \
        "inactive_filter = (memberOf=$(group groups leavers))"
    follow_only_the_feed
    answers 0 ann
    answers 0 ben
    change "$(group groups leavers)" add member "$(person ben)"
    we_refuse ben inactive_filter
    change "$POLICY" replace pwdLockoutDuration 0
    both_refuse ann pwdAccountLockedTime
}

@test "an account that may read only beneath base still has changes pushed, and --check says what is not" {
    SLAPD_ACCESS="access to attrs=userPassword by anonymous auth
access to dn.subtree=ou=people,$SUFFIX by * read" start_with < <(user_entry ann && user_entry ben)
    set_key base "ou=people,$SUFFIX"
    configure 'heartbeat_interval = 1h'
    run -0 "$SYNCD" --config "$CONF" --check
    says 'changes are pushed'
    says 'outside base are not pushed'
    follow_only_the_feed
    change "$(person ann)" add shadowExpire 1
    we_refuse ann shadowExpire
    answers 0 ben
}

@test "an inactive_filter of which one part is hidden is an error" {
    SLAPD_ACCESS=$'access to attrs=userPassword by anonymous auth\naccess to attrs=employeeType by * none\naccess to * by * read' \
        start_with < <(user_entry ann 'employeeType: former' && user_entry ben 'title: gone')
    configure '[rules]' 'inactive_filter = (|(employeeType=former)(title=gone))'
    run -1 sync_once
    says 'inactive_filter cannot be applied'
    set_key inactive_filter '(uid=*)'
    sync_once
}

@test "idle_limits is not advised where the server records no binds" {
    SLAPD_OVERLAYS=$'overlay ppolicy\nppolicy_default '$POLICY start_with < <(
        entry "$POLICY" 'objectClass: '{device,pwdPolicy} 'cn: policy' 'pwdAttribute: userPassword' \
            'pwdLockout: TRUE' 'pwdMaxIdle: 86400'
        user_entry ann
    )
    run -0 "$SYNCD" --config "$CONF" --check
    says 'set lastbind on'
    says_not 'set idle_limits = yes'
}

@test "a user who is moved where the daemon cannot see is gone once the heartbeat comes to them" {
    SLAPD_ACCESS=$'access to attrs=userPassword by anonymous auth\naccess to dn.subtree=ou=former,'$SUFFIX$' by * none\naccess to * by * read' \
        start_with < <(entry "ou=former,$SUFFIX" 'objectClass: organizationalUnit' 'ou: former' && for i in {8..9}; do user_entry "user$i"; done)
    configure 'heartbeat_interval = 1s'
    follow_only_the_feed
    rename "$(person user9)" uid=user9 "ou=former,$SUFFIX"
    PATIENCE=20 eventually expect USER_UNKNOWN user9
}

@test "base may be repeated, and each suffix is read and followed" {
    other=dc=example,dc=net
    mkdir "$WORK/second"
    SLAPD_OVERLAYS=$(printf '%s\n' 'overlay syncprov' 'database mdb' "suffix $other" "directory $WORK/second" \
        "access to * by dn.exact=$MANAGER manage by * read" 'overlay syncprov') start_with < <(
        user_entry ann
        group_entry groupOfURLs groups everyone 'memberURL: ldap:///??sub?(uid=*)'
    )
    {
        entry "$other" 'objectClass: domain' 'dc: example'
        entry "uid=ben,$other" 'objectClass: account' 'objectClass: extensibleObject' 'uid: ben'
        entry "ou=roles,$other" 'objectClass: organizationalUnit' 'ou: roles'
        entry "cn=ops,ou=roles,$other" 'objectClass: groupOfNames' 'cn: ops' "member: $(person ann)" "member: uid=ben,$other"
    } | modify
    configure "base = $other"
    follow_only_the_feed
    for user in ann ben; do answers 0 $user role=ops list=everyone; done
    change "uid=ben,$other" add shadowExpire 1
    we_refuse ben shadowExpire
    change "$(person ann)" add shadowExpire 1
    we_refuse ann shadowExpire
    eventually equals_fresh_read
}
