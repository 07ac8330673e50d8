#!/usr/bin/env bats
# From entries to nodes: stock groups, DNs, the servers' marks, lists, and reads that are not whole.

load ../lib/harness

setup() {
    workspace
}

teardown() {
    stop_all
}

# Starts the example with the entries on standard input, and syncs.
with_entries() {
    cat >"$WORK/more.ldif"
    start_example "$WORK/more.ldif"
    sync_once
}

stamp() {
    date -u -d "$1" +%Y%m%d%H%M%SZ
}

many_users() {
    for i in $(seq "$1"); do user_entry "many$i"; done
}

@test "a stock directory works with no schema change" {
    {
        entry "$SUFFIX" 'objectClass: domain' 'dc: example'
        for ou in people groups roles companies; do entry "ou=$ou,$SUFFIX" 'objectClass: organizationalUnit' "ou: $ou"; done
        for user in ann ben cat; do user_entry $user; done
        user_entry dan 'gidNumber: 5000'
        user_entry eve 'gidNumber: 6000'
        group_entry groupOfUniqueNames groups inner "uniqueMember: $(person ann)#'01'B"
        group_entry posixGroup groups unix 'gidNumber: 5000' 'memberUid: ben' 'memberUid: gone'
        group_entry groupOfNames companies Acme "member: $(person cat)"
        entry "$(group roles ops)" 'objectClass: groupOfNames' 'objectClass: extensibleObject' 'cn: ops' \
            "member: $(group groups inner)" "member: $(group groups unix)" "member: $(group companies Acme)" \
            'gidNumber: 6000'
    } >"$WORK/stock.ldif"
    SLAPD_SCHEMA='' SLAPD_OVERLAYS='' start_ldap "$WORK/stock.ldif"
    sync_once
    for user in ann ben cat dan; do expect SUCCESS $user role=ops; done
    expect PERM_DENIED eve role=ops
    expect SUCCESS ann type=inner
    expect PERM_DENIED ann role=inner
    expect SUCCESS cat company=Acme
    configure '[rules]' 'roles_only_through_types = yes'
    sync_once
    expect SUCCESS ann role=ops
    expect PERM_DENIED cat role=ops
    run -0 memberroles status
    says "its member $(group companies Acme) does not count: roles_only_through_types is set"
}

@test "bases, filters and the login attribute can be configured" {
    start_example
    configure 'login_attribute = mail' 'user_filter = !(uid=carol)' "user_base = ou=people,$SUFFIX" \
        "group_base = ou=memberships,$SUFFIX" "group_base = ou=types,$SUFFIX" \
        'group_filter = (&(objectClass=mrGroup)(!(cn=member)))' 'page_size = 2'
    sync_once
    expect SUCCESS bob@acme.example role=board
    expect PERM_DENIED bob@acme.example role=member
    expect USER_UNKNOWN bob
    expect USER_UNKNOWN carol@acme.example
    configure "user_base = ou=nowhere,$SUFFIX"
    run -1 sync_once
    says 'No such object'
    slapd_syncd_conf "$LDAP" "$CACHE" >"$CONF"
    configure "company_base = ou=frims,$SUFFIX"
    run -1 sync_once
    says "company_base ou=frims,$SUFFIX does not exist"
}

@test "DNs compare as LDAP compares them" {
    with_entries < <(
        entry "cn=Doe\, J,ou=people,$SUFFIX" 'objectClass: inetOrgPerson' 'cn: Doe, J' 'sn: Doe' 'uid: doe'
        entry "cn=Émile,ou=people,$SUFFIX" 'objectClass: inetOrgPerson' 'cn: Émile' 'sn: E' 'uid: emile'
        entry "cn=a+uid=both,ou=people,$SUFFIX" 'objectClass: inetOrgPerson' 'cn: a' 'sn: B' 'uid: both'
        entry "cn=straße,ou=people,$SUFFIX" 'objectClass: inetOrgPerson' 'cn: straße' 'sn: S' 'uid: sharp'
        group_entry mrRole roles ops "member: CN=doe\\2C  j, OU=People, $SUFFIX" \
            "member: cn=e$(printf '\314\201')MILE,ou=people,$SUFFIX" "member: UID=both+CN=A,ou=people,$SUFFIX" \
            "member: cn=strasse,ou=people,$SUFFIX"
    )
    for user in doe emile both; do expect SUCCESS $user role=ops; done
    expect PERM_DENIED sharp role=ops
}

@test "a cycle ends, a diamond survives losing a side, and empty or dangling members are ignored" {
    with_entries < <(
        group_entry mrType types left "member: $(person gus)" "member: $(group roles top)"
        group_entry mrType types right "member: $(person gus)"
        group_entry groupOfNames roles top "member: $(group types left)" "member: $(group types right)" \
            'member:' "member: $(person gone)"
    )
    run -0 memberroles status
    says "its member $(person gone) is no user or group"
    change "$(group types left)" delete member "$(person gus)"
    sync_once
    expect SUCCESS gus role=top type=left
    change "$(group types right)" delete member
    sync_once
    expect PERM_DENIED gus role=top
}

@test "a new user gets nothing of a deleted one, and a renamed group has only its new name" {
    with_entries </dev/null
    remove "$(person alice)"
    user_entry newcomer 'uidNumber: 20001' | modify
    rename "$(group roles board)" cn=council
    sync_once
    expect USER_UNKNOWN alice
    expect PERM_DENIED newcomer role=org_admin
    expect PERM_DENIED bob role=board
    expect SUCCESS bob role=council
}

@test "shadowExpire counts from that day in UTC, and -1 and 0 mean never" {
    today=$(($(date +%s) / 86400))
    with_entries < <(
        user_entry today "shadowExpire: $today"
        user_entry later "shadowExpire: $((today + 2))"
        user_entry minus 'shadowExpire: -1'
        user_entry zero 'shadowExpire: 0'
    )
    for zone in UTC-14 UTC+12; do TZ=$zone expect ACCT_EXPIRED today; done
    for user in later minus zero; do expect SUCCESS $user; done
    run -0 memberroles check today --at "@$((today * 86400 - 1))"
}

@test "a password policy's lock lasts for its duration, or until it is lifted" {
    policy() { entry "cn=$1,$SUFFIX" 'objectClass: device' 'objectClass: pwdPolicy' "cn: $1" 'pwdAttribute: userPassword' "pwdLockoutDuration: $2"; }
    with_entries < <(
        policy short 600
        policy endless 0
        user_entry recent "pwdAccountLockedTime: $(stamp '1 minute ago')" "pwdPolicySubentry: cn=short,$SUFFIX"
        user_entry served "pwdAccountLockedTime: $(stamp '1 hour ago')" "pwdPolicySubentry: cn=short,$SUFFIX"
        user_entry barred 'pwdAccountLockedTime: 000001010000Z' "pwdPolicySubentry: cn=short,$SUFFIX"
        user_entry forever "pwdAccountLockedTime: $(stamp '1 year ago')" "pwdPolicySubentry: cn=endless,$SUFFIX"
        user_entry plain "pwdAccountLockedTime: $(stamp '1 hour ago')"
        user_entry early "pwdStartTime: $(stamp tomorrow)"
        user_entry late "pwdEndTime: $(stamp yesterday)"
    )
    for user in recent barred forever plain early late; do expect ACCT_EXPIRED $user; done
    expect SUCCESS served
    run -0 memberroles check recent --at "$(stamp '10 minutes')"
    configure "default_password_policy = cn=short,$SUFFIX"
    sync_once
    expect SUCCESS plain
}

@test "a value that cannot be read turns its entry off, and is reported" {
    sed -e 's/ SINGLE-VALUE//; /ORDERING/d; s/EQUALITY \(integer\|generalizedTime\)Match/EQUALITY caseIgnoreMatch/' \
        -e 's/121.1.2[47]/121.1.15/' "$TOP/schema/memberroles.schema" >"$WORK/loose.schema"
    SLAPD_SCHEMA=$WORK/loose.schema with_entries < <(
        user_entry soon 'mrEnd: soon'
        user_entry twice 'mrEnd: 20990101000000Z' 'mrEnd: 20980101000000Z'
        user_entry mixed 'mrStatus: active' 'mrStatus: inactive'
        user_entry tagged 'mrStatus;lang-en: inactive'
        user_entry shouted 'mrStatus: ACTIVE'
        group_entry mrRole roles grace 'mrGraceDays: -3' 'mrEnd: 20200101000000Z' "member: $(person gus)"
        group_entry mrRole roles banned "member: $(group roles grace)"
    )
    for user in soon twice mixed tagged; do expect ACCT_EXPIRED $user; done
    expect SUCCESS shouted
    expect PERM_DENIED gus role=grace
    expect PERM_DENIED gus deny_role=banned
    run -1 memberroles status
    says "error: $(person soon): mrEnd \"soon\" is not a time"
}

@test "mrMaxHolders turns off a post with too many holders, or with a group" {
    with_entries </dev/null
    change "$(group roles treasurer)" add member "$(person gone)"
    sync_once
    expect SUCCESS tess role=treasurer
    change "$(group roles treasurer)" add member "$(person gus)"
    change "$(group roles membership_secretary)" add member "$(group types Guest)"
    sync_once
    expect PERM_DENIED tess role=treasurer
    expect PERM_DENIED gus role=treasurer,membership_secretary
    run -1 memberroles status --json
    jq -e '[.problems[] | select(.code == "too_many_holders")] | length == 2' <<<"$output"
}

@test "own companies come by containment, and by company_attribute only if that is set" {
    with_entries < <(
        entry "uid=inside,$(group companies Acme)" 'objectClass: account' 'uid: inside'
        entry "uid=lapsed,$(group companies Globex)" 'objectClass: account' 'uid: lapsed'
        user_entry named 'o: ACME'
        user_entry pointed "o: $(group companies Globex)"
    )
    expect SUCCESS inside role=board company=Acme
    expect ACCT_EXPIRED lapsed
    expect PERM_DENIED named role=board
    configure 'company_attribute = o'
    sync_once
    expect SUCCESS named role=board
    expect ACCT_EXPIRED pointed
}

@test "the server evaluates lists, by mrFilter and by memberURL" {
    with_entries < <(
        group_entry mrList lists mixed 'mrFilter: mail=*@acme.example' "member: $(person gus)"
        group_entry groupOfURLs types url "memberURL: ldap:///ou=people,$SUFFIX??one?(uid=t*)"
        group_entry mrList lists groups 'mrFilter: (cn=Acme)'
        group_entry mrList lists empty 'mrFilter: (uid=nobody)'
    )
    for user in bob carol gus; do expect SUCCESS $user list=mixed; done
    expect PERM_DENIED alice list=mixed,url
    expect SUCCESS tom list=url
    expect PERM_DENIED bob list=groups
    expect SUCCESS bob deny_list=empty
    run -0 memberroles status
}

@test "a bad filter is reported, does not stop the sync, and lifts no ban" {
    start_proxy 0 record "$WORK/sent"
    with_entries < <(
        group_entry mrList lists syntax 'mrFilter: (uid=bob' "member: $(person bob)"
        group_entry mrList lists inject 'mrFilter: uid=x)(uid=*'
        group_entry mrList lists typo 'mrFilter: (departmentNumbr=7)'
        group_entry groupOfURLs lists nowhere "memberURL: ldap:///ou=nowhere,$SUFFIX??sub?(uid=*)"
        group_entry groupOfURLs lists remote "memberURL: ldap://127.0.0.1:$PROXY/$SUFFIX??sub?(uid=*)"
        group_entry mrRole roles banned "member: $(group lists typo)"
    )
    expect SUCCESS bob role=board
    for list in syntax inject typo nowhere remote; do
        expect PERM_DENIED bob "list=$list"
        expect SERVICE_ERR bob "deny_list=$list"
    done
    says 'names a server, and is not followed'
    # A connection would have ended the proxy, which has no server behind it.
    kill -0 "$(<"$WORK/proxy.pid")"
    expect SERVICE_ERR bob deny_role=banned
    says 'cannot evaluate the filter'
}

@test "one oversized entry neither stops the sync nor lifts a ban" {
    huge=$(head -c 1000000 /dev/zero | tr '\0' x)
    with_entries < <(
        group_entry mrType types huge "cn: $huge" "mrHost: $huge" "description: $huge" "member: $(person gus)"
        group_entry mrList lists banned "member: $(group types huge)"
        group_entry mrList lists long "mrFilter: (|(uid=gus)(uid=$huge))"
        user_entry bloated "uid: ${huge:0:300}"
    )
    expect SUCCESS bob deny_list=banned
    expect PERM_DENIED gus deny_list=banned
    expect PERM_DENIED gus list=banned
    expect SERVICE_ERR gus deny_list=long
    expect ACCT_EXPIRED bloated
    (($(stat -c %s "$CACHE") < 200000))
}

@test "a size limit keeps the old cache, and the message has the line that lifts it" {
    SLAPD_LIMITS='' with_entries </dev/null
    before=$(fingerprint)
    many_users 500 | modify
    run -1 sync_once
    says 'Size limit exceeded'
    says "limits dn.exact=\"$READER\" size=unlimited time=unlimited"
    [[ $(fingerprint) == "$before" ]]
    run -1 "$SYNCD" --config "$CONF" --check
    says 'FIX   cannot search'
    says 'size=unlimited'
}

@test "a connection cut at any request keeps the old cache" {
    with_entries </dev/null
    # A lock would be applied even so.
    change "$(person dave)" replace mrStatus active
    before=$(fingerprint)
    configure 'page_size = 10'
    for request in $(seq 150); do
        start_proxy "$(<"$LDAP/port")" cut "$request"
        set_key uri "ldap://127.0.0.1:$PROXY"
        run -0,1 sync_once --accept-shrink
        ((status == 1)) || break
        says "Can't contact LDAP server"
        [[ $(fingerprint) == "$before" ]]
    done
    ((status == 0 && request > 8))
    expect SUCCESS dave
}

@test "lost read rights keep the old cache, which goes on ageing" {
    with_entries </dev/null
    slapd_stop "$LDAP"
    sed -i 's/^access to \* by \* read/access to attrs=entry,objectClass by * read/' "$LDAP/slapd.conf"
    slapd_start "$LDAP"
    touch -d '8 days ago' "$CACHE"
    run -1 sync_once
    says "gave no users, so the cache stays as it was; check the account's read rights"
    expect AUTHINFO_UNAVAIL bob
    expect SUCCESS bob max_age=off
    run -2 memberroles status
    says 'gave no users'
}

@test "losing more than half of twenty or more needs --accept-shrink" {
    with_entries < <(many_users 27)
    for i in $(seq 21); do entry "$(person "many$i")" 'changetype: delete'; done | modify
    run -1 sync_once
    says 'gave 19 users where the cache has 40'
    expect SUCCESS many1
    user_entry twentieth | modify
    sync_once
    expect USER_UNKNOWN many1
    configure 'group_filter = (objectClass=mrRole)'
    run -1 sync_once
    says 'groups where the cache has'
    sync_once --accept-shrink
}

@test "a referral is not followed, and is reported" {
    with_entries < <(entry "ou=far,$SUFFIX" 'objectClass: referral' 'objectClass: extensibleObject' 'ou: far' \
        "ref: ldap://127.0.0.1:1/ou=far,$SUFFIX")
    run -0 memberroles status
    says 'referrals are not followed'
}

@test "the cn=config schema loads into a running server" {
    SLAPD_SCHEMA='' start_ldap
    ldapadd -x -H "$(slapd_uri "$LDAP")" -D cn=config -w "$PASSWORD" -f "$BUILD/schema/memberroles.ldif"
    modify <"$TOP/examples/association.ldif"
    set_key bind_dn "$MANAGER"
    sync_once
    expect SUCCESS bob role=board
}
