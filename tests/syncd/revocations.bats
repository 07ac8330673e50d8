#!/usr/bin/env bats
# One server, in an unkind world: far away, with limits, and with files deleted under the daemon. No
# test is timed. To show that a lock does not wait for something, that something is held up for ever.

load ../lib/harness
load ../lib/following

setup() {
    workspace
}

teardown() {
    stop_all
}

inactive_users() {
    memberroles roster --all --json | grep -c '"many.*"inactive"'
}

searches() {
    grep -c " SRCH base=\"$1" "$LDAP/slapd.log" || true
}

@test "while a size limit fails each full read, no lock is lost, pushed or not" {
    many_users 600 >"$WORK/more.ldif"
    SLAPD_LIMITS='' start_example "$WORK/more.ldif"
    set_key bind_dn "$MANAGER"
    sync_once
    set_key bind_dn "$READER"
    lock many600
    remove "$(person many599)"
    move_away
    spawn_syncd
    for i in {551..580}; do
        lock "many$i"
        sleep 0.2
    done
    all_landed() { (($(inactive_users) == 31)); }
    eventually all_landed
    eventually expect USER_UNKNOWN many599
    expect SUCCESS many598
    status_has '.health == "warning" and (.error | contains("Size limit"))'
}

@test "a read that has shrunk still applies what it does not doubt" {
    start_example
    sync_once
    ldapsearch -x -LLL -o ldif-wrap=no -H "$(slapd_uri "$LDAP")" -b "$SUFFIX" \
        '(|(objectClass=mrRole)(objectClass=mrEntitlement)(objectClass=mrType)(objectClass=mrList))' 1.1 |
        sed 's/^dn.*/&\nchangetype: delete/' | modify
    lock bob
    remove "$(person sue)"
    change "$(group memberships 'Acme 2026')" replace mrStatus inactive
    run -1 sync_once
    says 'groups where the cache has'
    expect ACCT_EXPIRED bob
    expect USER_UNKNOWN sue
    expect ACCT_EXPIRED carol
    expect SUCCESS alice role=org_admin
}

@test "a read that is cut off still applies the locks that it saw" {
    start_example
    sync_once
    lock bob
    move_away
    stall "$OF_GROUPS"
    configure 'timeout = 2s'
    run -1 sync_once
    is_stalled
    expect ACCT_EXPIRED bob
    expect SUCCESS carol role=board
    resume
    sync_once
    equals_fresh_read
}

@test "with 200 lists, a change costs three searches, and moving between lists is still seen" {
    for i in {1..200}; do group_entry mrList lists "sport$i" "mrFilter: (businessCategory=sport$i)"; done >"$WORK/more.ldif"
    SLAPD_DEBUG=stats start_example "$WORK/more.ldif"
    configure 'heartbeat_interval = 1h'
    start_syncd
    change "$(person pat)" replace description unrelated
    lock bob
    eventually expect ACCT_EXPIRED bob
    (($(searches uid=pat) == 3 && $(searches uid=bob) == 2))
    change "$(person pat)" replace businessCategory sport7 sport200
    eventually expect SUCCESS pat list=sport7 list=sport200 deny_list=Tennis
    change "$(group lists sport7)" replace mrFilter '(uid=sam)'
    eventually expect PERM_DENIED pat list=sport7
    equals_fresh_read
    (($(full_reads_published) == 1))
}

@test "a login costs no search, and a lock or a change that a filter uses is read" {
    many_users 3 >"$WORK/more.ldif"
    SLAPD_DEBUG=stats SLAPD_OVERLAYS=$'lastbind on\noverlay syncprov' start_example "$WORK/more.ldif"
    change "$(person many1)" add objectClass extensibleObject
    change "$(person many1)" replace userPassword right
    change "$(group lists Tennis)" delete mrFilter
    configure 'heartbeat_interval = 1h'
    start_syncd
    eventually status_has '.health == "ok"'
    ldapwhoami -x -H "$(slapd_uri "$LDAP")" -D "$(person many1)" -w right
    lock many2
    eventually expect ACCT_EXPIRED many2
    (($(searches uid=many1) == 0 && $(searches uid=many2) == 1))

    # There and back again, faster than the first can be read.
    printf 'dn: %s\nchangetype: modify\nreplace: mrStatus\nmrStatus: %s\n\n' \
        "$(person many2)" active "$(person many2)" inactive | modify
    lock many3
    eventually expect ACCT_EXPIRED many3
    eventually expect ACCT_EXPIRED many2

    group_entry mrList lists towns 'mrFilter: (l=Deton)' | modify
    eventually equals_fresh_read
    change "$(person many1)" replace l Deton
    eventually expect SUCCESS many1 list=towns
}

@test "inactive_filter sees a change to an attribute that is not read" {
    start_example
    change "$(group lists Tennis)" delete mrFilter
    configure 'heartbeat_interval = 1h' '[rules]' 'inactive_filter = (l=Gone)'
    start_syncd
    eventually status_has '.health == "ok"'
    change "$(person bob)" replace l Gone
    eventually expect ACCT_EXPIRED bob
}

@test "a lock does not wait for the groups of a user who was deleted" {
    for i in {1..100}; do group_entry mrList lists "g$i" "member: $(person sue)" "member: $(person sam)"; done >"$WORK/more.ldif"
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay refint\nrefint_attributes member' start_example "$WORK/more.ldif"
    move_away
    configure 'timeout = 5m'
    start_syncd
    stall ,ou=lists
    remove "$(person sue)"
    eventually is_stalled
    lock bob
    eventually expect ACCT_EXPIRED bob
    expect USER_UNKNOWN sue
    eventually status_has '.health == "warning" and .oldest_change_age >= 4'
    resume
    eventually equals_fresh_read
    eventually status_has '.health == "ok" and .oldest_change_age == 0'
}

@test "a lock does not wait for a full read, until which nothing is confirmed" {
    start_example
    entry "ou=temps,$SUFFIX" 'objectClass: organizationalUnit' 'ou: temps' | modify
    entry "uid=temp,ou=temps,$SUFFIX" 'objectClass: account' 'uid: temp' | modify
    move_away
    configure 'timeout = 5m' 'heartbeat_interval = 1s'
    start_syncd
    stall "$OF_GROUPS"
    rename "ou=temps,$SUFFIX" ou=temps "$(group companies Globex)"
    eventually status_has 'any(.alerts[]; contains("until a full read"))'
    lock bob
    eventually expect ACCT_EXPIRED bob
    eventually expect AUTHINFO_UNAVAIL carol max_age=3s
    resume
    eventually status_has '.health == "ok" and .age < 3'
    expect ACCT_EXPIRED temp
    expect ACCT_EXPIRED bob
}

@test "a full read that saw a user before their lock does not undo it" {
    start_example
    move_away
    configure 'timeout = 5m'
    sync_once
    user_entry newcomer | modify
    # The search for groups: by then it has read every user.
    stall "$OF_GROUPS"
    spawn_syncd
    eventually is_stalled
    lock bob
    eventually expect ACCT_EXPIRED bob
    # So that reading bob again cannot mend it.
    stall uid=bob
    eventually expect SUCCESS newcomer
    expect ACCT_EXPIRED bob
}

@test "problems are not listed by the thread that applies changes" {
    start_example
    configure '[rules]' 'roles_only_through_types = yes'
    ASAN_OPTIONS=detect_leaks=0 strace -f -s 300 -e trace=write -o "$WORK/trace" "$SYNCD" --config "$CONF" --once
    publisher=$(awk '/published/ { print $1 }' "$WORK/trace")
    lister=$(awk '/does not count/ { print $1; exit }' "$WORK/trace")
    [[ $publisher && $lister && $publisher != "$lister" ]]
}

@test "the folder, the lock, the cache and the status file come back, even with no server" {
    start_example
    start_syncd
    slapd_stop "$LDAP"
    rm -r "${CACHE%/*}"
    eventually expect SUCCESS bob
    slapd_start "$LDAP"
    eventually status_has '.health == "ok"'
    for files in "$CACHE*" "$CACHE.lock" "$CACHE.status"; do
        # shellcheck disable=SC2086 # a pattern
        rm $files
        eventually status_has '.health == "ok" and .mode == "syncrepl"'
        eventually test -e "$CACHE.lock"
        run -1 sync_once
        says 'another memberroles-syncd is writing'
    done
    lock bob
    eventually expect ACCT_EXPIRED bob
}

@test "deleting a printer, or editing a group under a memberOf filter, causes no full read" {
    entry "cn=printer,$SUFFIX" 'objectClass: device' 'cn: printer' >"$WORK/more.ldif"
    SLAPD_DEBUG=stats SLAPD_OVERLAYS=$'overlay syncprov\noverlay memberof' start_example "$WORK/more.ldif"
    group_entry groupOfNames types staff "member: $(person alice)" "member: $(person bob)" | modify
    configure "user_filter = (memberOf=$(group types staff))"
    start_syncd
    whole_tree="$SUFFIX\" scope=2 deref=0 filter=\"(&(uid=\*)"
    (($(searches "$whole_tree") == 1))
    remove "cn=printer,$SUFFIX"
    change "$(group types staff)" replace member "$(person alice)" "$(person gus)"
    eventually expect USER_UNKNOWN bob
    eventually expect SUCCESS gus
    eventually status_has '.oldest_change_age == 0 and (.alerts | all(contains("full read") | not))'
    (($(searches "$whole_tree") == 1))
}

@test "after a restart with nothing written, a large directory is followed at once and read later" {
    many_users 5000 >"$WORK/more.ldif"
    start_example "$WORK/more.ldif"
    move_away
    configure 'heartbeat_interval = 1s' 'timeout = 5m'
    start_syncd
    await_confirmation
    # A full read that began would never end, so a confirmation shows that none was owed.
    stall "$OF_GROUPS"
    slapd_stop "$LDAP"
    eventually status_has '.error != null'
    slapd_start "$LDAP"
    await_confirmation
    lock many7
    eventually expect ACCT_EXPIRED many7
}

@test "past a size limit, a group that is newly nested in a ban bans, and a new shell shuts nobody out" {
    { many_users 30 && group_entry mrList lists banned "member: $(person frank)"; } >"$WORK/more.ldif"
    SLAPD_LIMITS='sizelimit 10' start_example "$WORK/more.ldif"
    set_key bind_dn "$MANAGER"
    sync_once
    set_key bind_dn "$READER"
    change "$(person alice)" replace loginShell /bin/zsh
    group_entry mrList lists inner "member: $(person tom)" | modify
    group_entry mrList lists middle "member: $(group lists inner)" | modify
    change "$(group lists banned)" add member "$(group lists middle)"
    spawn_syncd
    eventually expect PERM_DENIED tom deny_list=banned
    expect SUCCESS alice deny_list=banned
    eventually status_has '.mode == "syncrepl" and .health == "warning"'
}
