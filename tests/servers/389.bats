#!/usr/bin/env bats
# 389-ds, laid out as FreeIPA does it.
# sandbox: 389-ds-base samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules ldb-tools dnsmasq-base

load ../lib/harness
load ../lib/churn
load ../lib/locks
load ../lib/389

setup_file() {
    workspace
    create_389
    {
        for name in accounts compat provisioning; do entry "cn=$name,$SUFFIX" 'objectClass: nsContainer' "cn: $name"; done
        for name in users,cn=accounts groups,cn=accounts users,cn=compat; do
            entry "cn=$name,$SUFFIX" 'objectClass: nsContainer' "cn: ${name%%,*}"
        done
        for place in users,cn=accounts users,cn=compat provisioning; do
            entry "uid=ipa,cn=$place,$SUFFIX" 'objectClass: account' 'objectClass: extensibleObject' 'uid: ipa'
        done
        entry "cn=admins,cn=groups,cn=accounts,$SUFFIX" 'objectClass: groupOfNames' 'cn: admins' "member: $IPA_USER"
        entry "$ORDINARY" 'objectClass: person' 'cn: ordinary' 'sn: ordinary' "userPassword: $PASSWORD"
    } | modify
    change "$SUFFIX" add aci \
        "(targetattr=\"objectClass||uid||cn||member||businessCategory||shadowExpire||nsAccountLock||mr*\")(version 3.0; acl \"ordinary\"; allow (read,search) userdn=\"ldap:///$ORDINARY\";)"
}

# Reads as an account that has only what FreeIPA gives anyone, and what the docs tell us to add.
with_documented_rights() {
    set_key bind_dn "$ORDINARY"
    [[ ! -e $BATS_FILE_TMPDIR/granted ]] || return 0
    change "$SUFFIX" add aci "$(sed -n "s/^aci: \(.*\"locks\".*\)$READER/\1$ORDINARY/p" "$TOP/docs/directories.md")"
    touch "$BATS_FILE_TMPDIR/granted"
}

ORDINARY=cn=ordinary,$SUFFIX
IPA_USER=uid=ipa,cn=users,cn=accounts,$SUFFIX

teardown_file() {
    stop_389
    PORT_389=390 stop_389
}

setup() {
    workspace
    configure_389
}

teardown() {
    stop_all
}

binds() {
    ldapwhoami -x -H ldap://127.0.0.1 -D "$(person "$1")" -w "${2-$PASSWORD}"
}

admin_tool() {
    PATH=/usr/bin:/usr/sbin dsidm test389 -b "$SUFFIX" "$@" >/dev/null
}

@test "the schema loads, and the example gives its answers" {
    sync_once
    expect SUCCESS bob role=board role=company_admin
    expect SUCCESS tom entitlement=view_details over=pat
    expect ACCT_EXPIRED frank
    run -0 "$SYNCD" --config "$CONF" --check
    says 'the server is 389-ds'
    says 'changes are pushed, by syncrepl'
}

@test "cn=compat and staged users make no duplicates" {
    sync_once
    expect SUCCESS ipa type=admins
    run -0 memberroles status
}

@test "nsAccountLock and krbPrincipalExpiration are pushed" {
    start_syncd
    run -0 memberroles status
    says 'by syncrepl'
    change "$IPA_USER" replace nsAccountLock TRUE
    eventually expect ACCT_EXPIRED ipa
    change "$IPA_USER" replace nsAccountLock FALSE
    eventually expect SUCCESS ipa
    change "$IPA_USER" replace krbPrincipalExpiration 20200101000000Z
    eventually expect ACCT_EXPIRED ipa
    change "$IPA_USER" delete krbPrincipalExpiration
    eventually expect SUCCESS ipa
    stop_process "$WORK/syncd.pid"
    change "$(person gus)" replace nsAccountLock true
    start_syncd
    expect ACCT_EXPIRED gus
}

@test "a role whose members are hidden lifts no ban, and --check says what it cannot see" {
    entry "cn=veiled,$SUFFIX" 'objectClass: '{ldapSubEntry,nsRoleDefinition,nsSimpleRoleDefinition,nsManagedRoleDefinition} 'cn: veiled' | modify
    set_key bind_dn "$ORDINARY"
    sync_once
    expect SERVICE_ERR bob deny_type=veiled
    run -1 "$SYNCD" --config "$CONF" --check
    says 'cannot evaluate the filter (nsRole='
    says 'accountUnlockTime'
    with_documented_rights
    sync_once
    expect SUCCESS bob deny_type=veiled
    remove "cn=veiled,$SUFFIX"
}

@test "our answer is the server's, for every way in which 389-ds locks and unlocks" {
    user_entry una "userPassword: $PASSWORD" | modify
    una=$(person una)
    with_documented_rights
    follow_only_the_feed
    both_admit una
    admin_tool account lock "$una"
    both_refuse una nsAccountLock
    admin_tool account unlock "$una"
    both_admit una

    change cn=config replace passwordLockout on
    change cn=config replace passwordMaxFailure 1
    run ! binds una wrong
    both_refuse una accountUnlockTime
    we_admit una --at "$(stamp '61 minutes')"
    change "$una" replace passwordRetryCount 0
    both_admit una
    change cn=config replace passwordUnlock off
    run ! binds una wrong
    both_refuse una accountUnlockTime
    we_refuse una accountUnlockTime --at "$(stamp '61 minutes')"
    change "$una" replace userPassword "$PASSWORD"
    both_admit una
    change cn=config replace passwordLockout off

    # The deliberate differences: a password's age, and a mark that the server does not heed.
    change cn=config replace passwordExp on
    change "$una" replace passwordExpirationTime 20200101000000Z
    only_we_admit una
    change cn=config replace passwordExp off
    change "$una" replace shadowExpire 1
    only_we_refuse una shadowExpire
    remove "$una"
}

@test "roles are types, and locking one takes effect at once" {
    role() { entry "cn=$1,$SUFFIX" 'objectClass: '{ldapSubEntry,nsRoleDefinition,"ns$2RoleDefinition","ns$3RoleDefinition"} "cn: $1" "${@:4}"; }
    {
        role managed Simple Managed
        role filtered Complex Filtered 'nsRoleFilter: (employeeType=temp)'
        user_entry mia "userPassword: $PASSWORD" "nsRoleDN: cn=managed,$SUFFIX"
        user_entry fay "userPassword: $PASSWORD" 'employeeType: temp'
    } | modify
    with_documented_rights
    follow_only_the_feed
    answers 0 mia type=managed deny_type=filtered
    answers 0 fay type=filtered deny_type=managed
    admin_tool role lock "cn=managed,$SUFFIX"
    both_refuse mia nsAccountLock
    admin_tool role lock "cn=filtered,$SUFFIX"
    both_refuse fay nsAccountLock
    admin_tool role unlock "cn=managed,$SUFFIX"
    both_admit mia
    change "$(person mia)" delete nsRoleDN
    we_refuse mia 'does not hold' type=managed
    change "cn=filtered,$SUFFIX" replace nsRoleFilter '(uid=mia)'
    both_admit fay
    both_refuse mia nsAccountLock
    remove "cn=nsAccountInactivation_cos,$SUFFIX"
    both_admit mia
    for name in managed filtered nsDisabledRole nsManagedDisabledRole; do remove "cn=$name,$SUFFIX"; done
}

@test "--check names the Account Policy and FreeIPA's host rules, whose service groups are left out" {
    {
        entry "cn=idle,$SUFFIX" 'objectClass: ldapSubEntry' 'objectClass: extensibleObject' 'objectClass: accountPolicy' \
            'cn: idle' 'accountInactivityLimit: 86400'
        user_entry idle "userPassword: $PASSWORD" "acctPolicySubentry: cn=idle,$SUFFIX" "lastLoginTime: $(stamp '2 days ago')"
        for name in hbac hbacservicegroups,cn=hbac; do entry "cn=$name,$SUFFIX" 'objectClass: nsContainer' "cn: ${name%%,*}"; done
        for place in hbacservicegroups,cn=hbac groups,cn=accounts; do
            entry "cn=sudo,cn=$place,$SUFFIX" 'objectClass: groupOfNames' 'cn: sudo' "member: $IPA_USER"
        done
    } | modify
    change 'cn=Account Policy Plugin,cn=plugins,cn=config' replace nsslapd-pluginEnabled on
    change 'cn=Account Policy Plugin,cn=plugins,cn=config' replace nsslapd-pluginarg0 'cn=config,cn=Account Policy Plugin,cn=plugins,cn=config'
    change 'cn=Content Synchronization,cn=plugins,cn=config' replace nsslapd-pluginarg0 1
    with_documented_rights
    restart_server
    start_syncd
    expect SUCCESS ipa type=sudo
    only_we_admit idle
    run -0 "$SYNCD" --config "$CONF" --check
    says "FreeIPA's host access rules do not apply here"
    says 'accountInactivityLimit: idle accounts'
    # The daemon has the only feed that the server now gives.
    says 'changes will be polled'
    says 'set nsslapd-pluginarg0'
    change 'cn=Content Synchronization,cn=plugins,cn=config' replace nsslapd-pluginarg0 50
    restart_server
    configure '[rules]' 'idle_limits = yes'
    run -0 "$SYNCD" --config "$CONF" --check
    says 'changes are pushed'
    says_not 'idle accounts'
    stop_process "$WORK/syncd.pid"
    sync_once
    both_refuse idle accountInactivityLimit
}

@test "an account with no rights gets no entries, and nothing is published" {
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
    run -1 sync_once
    says 'gave no users'
}

@test "a random run with disconnections and kill -9 ends equal to a full read" {
    churn 389 16
}

@test "a replica that lags does not undo a revocation, and its own revocations still land" {
    replica="cn=replica,cn=\"$SUFFIX\",cn=mapping tree,cn=config"
    on_second() { PORT_389=390 "$@"; }
    has() { timeout 10 ldapsearch -x -H "ldap://127.0.0.1:$1" -D "$READER" -w "$PASSWORD" -b "$SUFFIX" "$2" 1.1 | grep -q ^dn:; }
    on_second create_empty_389
    for port in 389 390; do
        {
            entry cn=copier,cn=config 'objectClass: person' 'cn: copier' 'sn: copier' "userPassword: $PASSWORD"
            entry "$replica" 'objectClass: nsds5Replica' 'cn: replica' "nsDS5ReplicaRoot: $SUFFIX" \
                "nsDS5ReplicaId: $((port * 100))" 'nsDS5ReplicaType: 3' 'nsDS5Flags: 1' 'nsDS5ReplicaBindDN: cn=copier,cn=config'
            entry 'cn=mapping tree,cn=config' 'changetype: modify' 'add: aci' \
                "aci: (targetattr=\"nsds50ruv||objectClass\")(version 3.0; acl \"sync\"; allow (read,search) userdn=\"ldap:///$READER\";)"
        } | PORT_389=$port modify
    done
    entry "cn=out,$replica" 'objectClass: nsds5ReplicationAgreement' 'cn: out' "nsDS5ReplicaRoot: $SUFFIX" \
        'nsDS5ReplicaHost: 127.0.0.1' 'nsDS5ReplicaPort: 390' 'nsDS5ReplicaBindDN: cn=copier,cn=config' \
        'nsDS5ReplicaBindMethod: SIMPLE' "nsDS5ReplicaCredentials: $PASSWORD" 'nsds5BeginReplicaRefresh: start' | modify
    # A search during the first copy can hang the replica.
    copied() {
        ldapsearch -x -H ldap://127.0.0.1 -D 'cn=Directory Manager' -w "$PASSWORD" -b "cn=out,$replica" \
            nsds5replicaLastInitStatus | grep 'Total update succeeded'
    }
    eventually copied
    change "$(person pat)" replace description replicated
    eventually has 390 '(description=replicated)'

    set_key uri 'ldap://127.0.0.1 ldap://127.0.0.1:390'
    configure 'poll_interval = 1s'
    start_syncd
    on_second stop_389
    change "$(person bob)" replace nsAccountLock TRUE
    eventually expect ACCT_EXPIRED bob
    stop_389
    on_second restart_server
    # If it had written its keep-alive entry before the daemon started, it was the one followed.
    eventually grep -qE ':390 lacks (changes that the cache has|the last change to 1 entry)' "$CACHE.status"
    on_second change "$(person carol)" replace nsAccountLock TRUE
    eventually expect ACCT_EXPIRED carol
    expect ACCT_EXPIRED bob
    restart_server
    caught_up() { memberroles status --json | jq -e '.error == null and .server == "ldap://127.0.0.1:390"'; }
    eventually caught_up
    expect ACCT_EXPIRED bob
    expect ACCT_EXPIRED carol
}

@test "a role that is locked outside base is refused at once" {
    {
        entry "cn=seasonal,$SUFFIX" 'objectClass: '{ldapSubEntry,nsRoleDefinition,nsSimpleRoleDefinition,nsManagedRoleDefinition} 'cn: seasonal'
        user_entry tia "userPassword: $PASSWORD" "nsRoleDN: cn=seasonal,$SUFFIX"
    } | modify
    set_key base "ou=people,$SUFFIX"
    configure 'heartbeat_interval = 1h'
    follow_only_the_feed
    both_admit tia
    admin_tool role lock "cn=seasonal,$SUFFIX"
    both_refuse tia nsAccountLock
}

@test "a lockout holds where the server heeds only its global policy" {
    user_entry una "userPassword: $PASSWORD" | modify
    change cn=config replace passwordLockout on
    change cn=config replace passwordMaxFailure 2
    PATH=/usr/bin:/usr/sbin dsconf test389 localpwp adduser --pwdlockout on --pwdmaxfailures 10 "$(person una)"
    change cn=config replace nsslapd-pwpolicy-local off
    follow_only_the_feed
    for _ in 1 2; do run ! binds una wrong; done
    both_refuse una accountUnlockTime
}

@test "--check names an attribute in inactive_filter that no user has" {
    configure '[rules]' 'inactive_filter = (|(employeeTyp=left)(uid=nemo))'
    run -0,1 "$SYNCD" --config "$CONF" --check
    says 'inactive_filter tests employeeTyp'
    says_not 'tests uid'
}

@test "a feed that hangs over the size limit gives way to polling" {
    change "$READER" replace nsSizeLimit 20
    configure 'timeout = 3s' 'poll_interval = 1s' 'page_size = 10'
    change "$READER" replace nsPagedSizeLimit -1
    start_syncd
    run -0,1 memberroles status --json
    jq -e '.mode == "polling" and (.why_polling | test("size limit"; "i"))' <<<"$output"
    remove "$(person sam)"
    eventually expect USER_UNKNOWN sam
    run -0 "$SYNCD" --config "$CONF" --check
    says "set nsSizeLimit, nsLookThroughLimit and nsIdleTimeout to -1 on $READER"
}
