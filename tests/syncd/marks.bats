#!/usr/bin/env bats
# Marks, kinds of group and names from servers that we cannot run, and values that no tool writes.

load ../lib/harness
load ../lib/locks

setup() {
    workspace
    printf '%s\n' '[cache]' "path = $CACHE" >"$CONF"
}

# Builds the cache from the entries on standard input, or from the last ones again.
from_entries() {
    { entry "$SUFFIX" 'objectClass: domain' && cat; } >"$WORK/entries.ldif"
    rebuild
}

rebuild() {
    run -0 sync_once --ldif "$WORK/entries.ldif" --output "$CACHE" --accept-shrink
}

admitted_are() {
    diff -u <(printf '%s\n' "$@" | sort) <(memberroles who --json | jq -r '.users[].user' | sort)
}

# bytes HEX: for a value after "::".
bytes() {
    python3 -c 'import base64, sys; print(base64.b64encode(bytes.fromhex(sys.argv[1])).decode())' "$1"
}

@test "every mark refuses with its name, can be ignored, and admits when it means never" {
    recently=$(stamp '1 minute ago') soon=$(stamp tomorrow) past=20200101000000Z
    policy="krbPwdPolicyReference: cn=three,$SUFFIX"
    locks=('loginDisabled: TRUE' 'sambaAcctFlags: [DU         ]' 'sambaAcctFlags: [UL         ]'
        'accountStatus: inactive' 'accountStatus: noaccess' 'inetUserStatus: Deleted' 'ak-active: FALSE'
        'ds-pwp-account-disabled: true' "ds-pwp-account-expiration-time: $past" "loginExpirationTime: $past"
        'lockedByIntruder: TRUE' 'msDS-UserAccountDisabled: TRUE' 'sambaKickoffTime: 1600000000'
        'krbTicketFlags: 192' "krbPrincipalExpiration: $past" "pwdAccountTmpLockoutEnd: $soon"
        'accountUnlockTime: 19700101000000Z' "sambaLogonHours: $(printf '0%.0s' {1..42})"
        "loginAllowedTimeMap:: $(bytes "$(printf '00%.0s' {1..42})")" 'sambaUserWorkstations: elsewhere'
        "entryExpireTimestamp: $past" "msDS-Entry-Time-To-Die: $past" 'nsAccountLock;x-site: true' 'shadowExpire;x-site: 1'
        "krbLoginFailedCount: 3"$'\n'"krbLastFailedAuth: $recently"$'\n'"$policy")
    fine=('loginDisabled: FALSE' 'sambaAcctFlags: [UX         ]' 'accountStatus: active' 'ak-active: TRUE'
        'sambaKickoffTime: 0' 'sambaKickoffTime: 2147483647' 'krbTicketFlags: 128'
        'krbPrincipalExpiration: 19700101000000Z' "sambaLogonHours: $(printf 'F%.0s' {1..42})"
        'sambaUserWorkstations:' "pwdAccountLockedTime: $soon" 'accountStatus: vacation'
        "lockedByIntruder: TRUE"$'\n'"loginIntruderResetTime: $past"
        "accountUnlockTime: $soon"$'\n'"passwordRetryCount: 0"
        "krbLoginFailedCount: 2"$'\n'"krbLastFailedAuth: $recently"$'\n'"$policy"
        "krbLoginFailedCount: 3"$'\n'"krbLastFailedAuth: $past"$'\n'"$policy"
        "krbLoginFailedCount: 3"$'\n'"krbLastFailedAuth: $recently"$'\n'"krbLastAdminUnlock: $recently"$'\n'"$policy"
        "krbLoginFailedCount: 9"$'\n'"krbPwdPolicyReference: cn=hidden,$SUFFIX")
    from_entries < <(
        entry "cn=three,$SUFFIX" 'objectClass: krbPwdPolicy' 'krbPwdMaxFailure: 3' 'krbPwdLockoutDuration: 600'
        for i in "${!locks[@]}"; do user_entry "locked$i" "${locks[i]}"; done
        for i in "${!fine[@]}"; do user_entry "fine$i" "${fine[i]}"; done
    )
    fine_users=$(printf 'fine%s\n' "${!fine[@]}")
    admitted_are "$fine_users"
    for i in "${!locks[@]}"; do
        mark=${locks[i]%%[:;]*}
        run -1 memberroles check "locked$i"
        says "${mark/sambaUser/user}"
    done
    run -0 memberroles check "locked$((${#locks[@]} - 1))" --at "$(stamp '10 minutes')"
    run -1 memberroles check fine10 --at "$soon"
    run -0 memberroles status
    says 'accountStatus "vacation" is not known'
    says 'let the sync account read its krbPwdPolicy entry'

    configure '[rules]' "ignore_marks = $(printf '%s ' "${locks[@]%%[:;]*}")"
    rebuild
    admitted_are "$fine_users" "$(printf 'locked%s\n' "${!locks[@]}")"
    configure 'ignore_marks = mrStatus'
    run ! sync_once --ldif "$WORK/entries.ldif" --output "$CACHE"
    says '"mrStatus" is not a mark'
}

@test "the manual and the guide to locks name every mark" {
    marks=$(sed -n 's/^    {"\([^"]*\)",.*/\1/p' "$TOP/directory/marks.c")
    (($(wc -l <<<"$marks") > 30))
    for mark in $marks; do
        grep -qF "\`$mark\`" "$TOP/docs/locks.md"
        grep -qwF "${mark//-/\\-}" "$TOP/man/memberroles-syncd.conf.5"
    done
}

@test "logon hours and workstations apply offline, and narrow mrHost" {
    # Monday from 08:00 to 10:00, and the last half hour of Saturday.
    from_entries < <(
        user_entry early "logonHours:: $(bytes "0000000003$(printf '00%.0s' {1..16})")"
        user_entry late "loginAllowedTimeMap:: $(bytes "$(printf '00%.0s' {1..41})80")"
        user_entry short 'logonHours:: AAAA'
        user_entry desk 'userWorkstations: WEB1,db*,FIFTEEN-LETTERS'
        user_entry both 'userWorkstations: WEB1,db1,mail' 'mrHost: web*' 'mrHost: db?.example.org'
        user_entry neither 'userWorkstations: db1' 'mrHost: web*'
    )
    for at in 2030-01-07T08:00 2030-01-07T09:59:59 2030-01-14T09:00; do answers 0 early --at $at; done
    for at in 2030-01-07T07:59:59 2030-01-08T09:00 2030-01-07T10:00; do run -1 memberroles check early --at $at; done
    says 'outside their logon hours until 2030-01-14 08:00'
    TZ=UTC-9 answers 0 late --at 2030-01-05T23:30
    answers 1 late --at 2030-01-05T23:29
    answers 1 late --at 2030-01-06
    we_refuse short 'logonHours is not a map'
    for host in web1 web1.example.org fifteen-letters-and-more; do answers 0 desk --host $host; done
    for host in db1 userworkstations web10; do we_refuse desk 'userWorkstations allows only web1' --host $host; done
    for host in web1 db1.example.org; do answers 0 both --host $host; done
    for host in web2 mail db1.example.net; do answers 1 both --host $host; done
    for host in web1 db1; do we_refuse neither 'no host in common' --host $host; done
}

@test "only security groups grant, and the others still ban" {
    from_entries < <(
        for type in 2 8 16 -2147483646 2147483650; do
            user_entry "in$type"
            group_entry group groups "g$type" "groupType: $type" "member: $(person "in$type")"
        done
        user_entry left && user_entry subscriber
        group_entry group companies Gone 'mrStatus: inactive' "member: $(person left)"
        group_entry group companies Mailing 'groupType: 2' "member: $(person left)" "member: $(person subscriber)"
        group_entry group roles ops "member: "{"$(group groups g2)","$(group groups g8)","$(group groups g16)"} \
            "member: $(group groups g-2147483646)" "member: $(group groups g2147483650)"
    )
    for type in -2147483646 2147483650; do answers 0 "in$type" role=ops; done
    for type in 2 8 16; do
        we_refuse "in$type" 'counts only for bans: it is a distribution group' role=ops
        we_refuse "in$type" 'holds the denied' deny_role=ops
    done
    answers 1 in2 role=ops over=in2
    we_refuse left 'mrStatus is inactive'
    answers 0 subscriber
    answers 0 in8 deny_type=g2
    run -0 memberroles status
    configure '[rules]' 'distribution_groups_grant = yes'
    rebuild
    answers 0 in2 role=ops
}

@test "a member with a time to live ceases to hold the group, and the others do not" {
    from_entries < <(
        for user in ann ben cat dan; do user_entry $user; done
        group_entry group groups crew "member: $(person dan)"
        group_entry group roles admins "member: $(person ann)" "member: <TTL=600>,$(person BEN)" \
            "member: <TTL=7200,$(person cat)>" "member: <TTL=600>,$(group groups crew)"
    )
    for user in ann ben cat dan; do answers 0 $user role=admins --at "$(stamp '8 minutes')"; done
    for user in ann cat; do answers 0 $user role=admins --at "$(stamp '10 minutes')"; done
    we_refuse ben 'listed ben only until' role=admins --at "$(stamp '10 minutes')"
    we_refuse dan 'listed crew only until' role=admins --at "$(stamp '10 minutes')"
    answers 1 cat role=admins --at "$(stamp '2 hours')"
    answers 1 ben deny_role=admins
}

@test "what bears on access and is not applied is reported, and each cure cures it" {
    day=$(($(date +%s) / 86400))
    from_entries < <(
        entry "cn=hbac,$SUFFIX" 'objectClass: nsContainer'
        user_entry idle "shadowLastChange: $((day - 100))" 'shadowMax: 90' 'shadowInactive: 7'
        user_entry busy "shadowLastChange: $((day - 95))" 'shadowMax: 90' 'shadowInactive: 7' 'host: web1' \
            'authorizedService: sshd'
    )
    unapplied() { memberroles status --json | jq -r '[.problems[] | select(.code == "unapplied_mark").dn] | sort | join(" ")'; }
    [[ $(unapplied) == 'authorizedService host ipaHBACRule shadowInactive' ]]
    admitted_are idle busy
    configure '[rules]' 'idle_limits = yes' 'ignore_marks = host, authorizedService' 'ignore_marks = ipaHBACRule'
    rebuild
    [[ $(unapplied) == '' ]]
    admitted_are busy
}

@test "a value with an option gives nothing, and lifts no ban" {
    from_entries < <(
        user_entry ann 'uidNumber: 5000' 'gidNumber: 5000' 'loginShell: /bin/bash' 'loginShell;x-hpc: /bin/tcsh' \
            'uid;x-old: root2' 'uidNumber;x-hpc: 6000' 'mrHost: web1' 'mrHost;x-old: web2'
        user_entry ben 'mrHost;x-old: web2' 'description;vucsn-5f000000000000010000: replicated'
        user_entry cat
        group_entry groupOfNames roles old "member;x-old: $(person cat)"
        group_entry posixGroup roles unix 'memberUid;x-old: cat'
        group_entry groupOfNames roles copied "member;vucsn-5f000000000000010000: $(person cat)"
        group_entry mrRole roles high 'mrLevel;x-old: administrator' "member: $(person cat)"
    )
    [[ $(sqlite3 "$CACHE" "SELECT uid, shell FROM node WHERE name = 'ann'") == '5000|/bin/bash' ]]
    expect USER_UNKNOWN root2
    answers 0 ann --host web1
    answers 1 ann --host web2
    answers 1 ben --host web1
    for role in old unix; do
        answers 1 cat role=$role
        answers 1 cat deny_role=$role
    done
    answers 0 cat role=copied
    answers 1 cat level=staff
}

@test "an export keeps users of derived classes, and names those that it leaves out" {
    from_entries < <(
        entry "$(person kurt)" 'objectClass: OpenLDAPperson' 'uid: kurt'
        entry "$(person local)" 'objectClass: examplePerson' 'uid: local'
    )
    says "$(person local) is left out"
    says 'add objectClass: person'
    admitted_are kurt
    sed -i 's/examplePerson/&\nobjectClass: person/' "$WORK/entries.ldif"
    rebuild
    says_not 'left out'
    admitted_are kurt local
}
