#!/usr/bin/env bats
# The running daemon against OpenLDAP. Unless a test says otherwise, the full comparison is an hour
# away, so whatever arrives came by the feed.

load ../lib/harness
load ../lib/churn
load ../lib/following

setup() {
    workspace
}

teardown() {
    stop_all
}

restart_server() {
    slapd_stop "$LDAP" KILL
    slapd_start "$LDAP"
}

signal() {
    kill "-$1" "$(<"$WORK/syncd.pid")"
}

with_refint() {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay refint\nrefint_attributes member' start_example
}

@test "changes are pushed, and need no full read" {
    start_example
    start_syncd
    status_has '.health == "ok" and .mode == "syncrepl" and .worst_delay == 3600'
    change "$(group companies Acme)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED bob
    change "$(group types 'Report Admin')" delete member
    eventually expect PERM_DENIED rita role=report_admin
    remove "$(person sue)"
    eventually expect USER_UNKNOWN sue
    change "$(person sam)" replace businessCategory tennis
    change "$(person pat)" delete businessCategory
    eventually expect PERM_DENIED pat list=Tennis
    expect SUCCESS sam list=Tennis
    equals_fresh_read
    [[ $(grep -c published "$WORK/syncd.log") == 1 ]]
}

@test "a server that does not push is polled, and status says why" {
    SLAPD_OVERLAYS='' start_example
    configure 'poll_interval = 1s'
    start_syncd
    run -0 memberroles status
    says 'by polling, since the database has no syncprov overlay'
    says 'at worst 1s'
    remove "$(person bob)"
    eventually expect USER_UNKNOWN bob
}

@test "a server that offers notification and then refuses it is polled" {
    printf '%s\n' dn: 'supportedControl: 1.2.840.113556.1.4.528' >"$WORK/root.ldif"
    SLAPD_GLOBAL="rootDSE $WORK/root.ldif" start_example
    start_syncd
    eventually status_has '.mode == "polling"'
}

@test "a random run with disconnections and kill -9 ends equal to a full read" {
    with_refint
    churn openldap 40
}

@test "what refint changes silently is followed" {
    with_refint
    start_syncd
    rename "$(person alice)" uid=alicia
    eventually expect SUCCESS alicia role=org_admin
    expect USER_UNKNOWN alice
    remove "$(person sue)"
    eventually equals_fresh_read
    user_entry sue | modify
    user_entry alice | modify
    eventually expect PERM_DENIED alice role=org_admin
    expect PERM_DENIED sue role=org_admin
}

@test "moving or renaming a container is followed" {
    start_example
    entry "ou=sales,$(group companies Acme)" 'objectClass: organizationalUnit' 'ou: sales' | modify
    entry "uid=seller,ou=sales,$(group companies Acme)" 'objectClass: account' 'uid: seller' | modify
    start_syncd
    expect SUCCESS seller role=board
    rename "ou=sales,$(group companies Acme)" ou=sales "$(group companies Globex)"
    eventually expect ACCT_EXPIRED seller
    rename "$(group companies Globex)" cn=Initech
    eventually equals_fresh_read
}

@test "so is renaming a user who has entries beneath them" {
    parent="uid=parent,ou=people,$SUFFIX"
    start_example <(user_entry parent && user_entry kid | sed "1s/.*/dn: uid=kid,$parent/")
    start_syncd
    rename "$parent" uid=elder
    eventually expect SUCCESS elder
    remove "uid=kid,uid=elder,ou=people,$SUFFIX"
    eventually expect USER_UNKNOWN kid
}

@test "leaving the base or the filter is a revocation, also by memberOf" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay memberof' start_example
    group_entry groupOfNames types staff "member: $(person alice)" "member: $(person bob)" "member: $(person gus)" | modify
    configure "user_base = ou=people,$SUFFIX" "user_filter = (memberOf=$(group types staff))"
    start_syncd
    expect SUCCESS gus
    rename "$(person gus)" uid=gus "ou=lists,$SUFFIX"
    eventually expect USER_UNKNOWN gus
    change "$(group types staff)" delete member "$(person bob)"
    eventually expect USER_UNKNOWN bob
    expect SUCCESS alice
}

@test "leaving a list that dynlist expands is a revocation" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay dynlist\ndynlist-attrset groupOfURLs memberURL member' start_example
    group_entry groupOfURLs lists dynamic "memberURL: ldap:///ou=people,$SUFFIX??one?(businessCategory=tennis)" | modify
    configure 'heartbeat_interval = 1h'
    start_syncd
    expect SUCCESS pat list=dynamic
    change "$(person pat)" delete businessCategory
    eventually expect PERM_DENIED pat list=dynamic
}

@test "a ban survives refint's slow work after a container is renamed" {
    seq 1500 | sed "s/.*/dn: cn=g&,ou=lists,$SUFFIX\nobjectClass: mrList\ncn: g&\nmember: $(person gus)\n/" >"$WORK/more.ldif"
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay refint\nrefint_attributes member' start_example "$WORK/more.ldif"
    start_syncd
    rename "ou=people,$SUFFIX" ou=staff
    settled() { [[ $(cache_content | grep -c '^edge|uid=gus,ou=staff') == 1501 ]]; }
    eventually settled
    expect PERM_DENIED gus deny_list=g1
}

@test "what is not mirrored can still take users out of the filter" {
    SLAPD_OVERLAYS=$'overlay syncprov\noverlay memberof' start_example
    {
        for ou in disabled temps; do entry "ou=$ou,$SUFFIX" 'objectClass: organizationalUnit' "ou: $ou"; done
        entry "uid=temp,ou=temps,$SUFFIX" 'objectClass: account' 'uid: temp'
        entry "cn=gate,$SUFFIX" 'objectClass: groupOfNames' 'cn: gate' "member: $(person alice)" \
            "member: $(person bob)" "member: uid=temp,ou=temps,$SUFFIX"
    } | modify
    configure "group_base = ou=types,$SUFFIX" 'heartbeat_interval = 1h' \
        "user_filter = (&(memberOf=cn=gate,$SUFFIX)(!(ou:dn:=disabled)))"
    start_syncd
    expect SUCCESS temp
    rename "ou=temps,$SUFFIX" ou=temps "ou=disabled,$SUFFIX"
    eventually expect USER_UNKNOWN temp
    stop_process "$WORK/syncd.pid"
    start_syncd
    change "cn=gate,$SUFFIX" delete member "$(person bob)"
    eventually expect USER_UNKNOWN bob
}

@test "while full reads are refused, pushed changes still land and the cache ages" {
    SLAPD_LIMITS='' start_example
    sync_once
    seq 500 | sed "s/.*/dn: uid=many&,ou=people,$SUFFIX\nobjectClass: account\nuid: many&\n/" | modify
    touch -d '1 day ago' "$CACHE"
    spawn_syncd
    eventually logged 'Size limit exceeded'
    change "$(person pat)" replace businessCategory golf
    eventually expect PERM_DENIED pat list=Tennis
    expect AUTHINFO_UNAVAIL bob max_age=1h
}

@test "an entry that an access rule hides is caught by the full comparison" {
    start_example
    configure 'reconcile_interval = 1s' 'heartbeat_interval = 1h'
    start_syncd
    entry 'olcDatabase={1}mdb,cn=config' 'changetype: modify' 'add: olcAccess' \
        "olcAccess: {0}to dn.exact=$(person bob) by * none" |
        ldapmodify -x -H "$(slapd_uri "$LDAP")" -D cn=config -w "$PASSWORD"
    eventually expect USER_UNKNOWN bob
}

@test "lost read rights are noticed between comparisons, and the cache is kept" {
    start_example
    configure 'heartbeat_interval = 1s'
    start_syncd
    entry 'olcDatabase={1}mdb,cn=config' 'changetype: modify' 'add: olcAccess' \
        "olcAccess: {0}to dn.children=ou=people,$SUFFIX by * none" |
        ldapmodify -x -H "$(slapd_uri "$LDAP")" -D cn=config -w "$PASSWORD"
    eventually status_has '.error | contains("gave no users")'
    expect SUCCESS bob
}

@test "a restored backup is followed" {
    start_example
    slapd_stop "$LDAP"
    cp -r --sparse=always "$LDAP/data" "$WORK/backup"
    slapd_start "$LDAP"
    start_syncd
    change "$(group roles board)" add member "$(person gus)"
    eventually expect SUCCESS gus role=board
    signal STOP
    slapd_stop "$LDAP"
    cp --sparse=always "$WORK/backup/data.mdb" "$LDAP/data"
    slapd_start "$LDAP"
    change "$(person pat)" replace description 'one more write'
    signal CONT
    eventually expect PERM_DENIED gus role=board
}

@test "what changes while the daemon is stopped is found when it starts" {
    start_example
    start_syncd
    stop_process "$WORK/syncd.pid"
    remove "$(person bob)"
    change "$(person carol)" replace mrStatus inactive
    start_syncd
    expect USER_UNKNOWN bob
    expect ACCT_EXPIRED carol
    equals_fresh_read
}

@test "a steady stream does not starve publishing" {
    start_example
    start_syncd
    (for ((i = 0; ; i++)); do
        entry "$(person pat)" 'changetype: modify' 'replace: cn' "cn: Pat $i"
    done) 3>&- | ldapmodify -x -H "$(slapd_uri "$LDAP")" -D "$MANAGER" -w "$PASSWORD" >/dev/null 3>&- &
    echo $! >"$WORK/stream.pid"
    eventually grep -aq 'Pat [0-9][0-9]' "$CACHE"
    change "$(person bob)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED bob
    kill -0 "$(<"$WORK/stream.pid")"
}

@test "a burst becomes few publications, and deletions that are pushed need no --accept-shrink" {
    start_example
    start_syncd
    python3 -c '
import os, sys, time
seen = None
while True:
    now = os.stat(sys.argv[1]).st_ctime_ns
    if now != seen:
        print(seen := now, flush=True)
    time.sleep(0.001)' "$CACHE" >"$WORK/versions" 3>&- &
    echo $! >"$WORK/watcher.pid"
    for i in {1..1000}; do user_entry "many$i"; done >"$WORK/burst.ldif"
    signal STOP
    modify <"$WORK/burst.ldif"
    signal CONT
    eventually status_has '.counts.users == 1013'
    (($(wc -l <"$WORK/versions") < 250))
    sed -n 's/^dn.*/&\nchangetype: delete\n/p' "$WORK/burst.ldif" | modify
    eventually status_has '.counts.users == 13 and .health == "ok"'
}

@test "a quiet connection keeps the cache fresh without rewriting it, and a frozen one does not" {
    start_example
    configure 'heartbeat_interval = 1s' 'timeout = 2s'
    start_syncd
    before=$(fingerprint)
    first=$(stat -c %Y "$CACHE")
    change "$(person bob)" replace telephoneNumber 555-0100
    fresher() { (($(stat -c %Y "$CACHE") > first + 1)); }
    eventually fresher
    [[ $(fingerprint) == "$before" ]]
    kill -STOP "$(<"$LDAP/pid")"
    eventually status_has '.health == "warning" and (.error | contains("no answer within 2s"))'
    expect SUCCESS bob
    eventually expect AUTHINFO_UNAVAIL bob max_age=4s
    kill -CONT "$(<"$LDAP/pid")"
    eventually status_has '.health == "ok" and .age < 4'
}

@test "a cache that is deleted under the daemon comes back" {
    start_example
    configure 'heartbeat_interval = 1s'
    start_syncd
    rm "$CACHE"
    eventually expect SUCCESS bob
}

@test "there is one writer at a time, and SIGTERM is clean" {
    start_example
    start_syncd
    run -1 sync_once
    says 'another memberroles-syncd is writing'
    kill -STOP "$(<"$LDAP/pid")"
    signal TERM
    wait "$(<"$WORK/syncd.pid")"
    [[ $(cd "${CACHE%/*}" && echo *) == 'cache.db cache.db.status' ]]
    run -1 memberroles status
    says 'the daemon has stopped'
}

@test "SIGHUP reloads, and keeps the old settings if the new are bad" {
    start_example
    start_syncd
    configure '[rules]' 'lapsed = registered'
    signal HUP
    eventually expect SUCCESS frank
    configure 'nonsense = 1'
    signal HUP
    eventually logged 'keeping the old configuration'
    change "$(person bob)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED bob
    expect SUCCESS frank
}

@test "it runs unprivileged, also after a run by root" {
    start_example
    open_folder
    cp "$SYNCD" "$WORK/syncd"
    mkdir "${CACHE%/*}"
    ((EUID != 0)) || chown 65534 "${CACHE%/*}" "$LDAP/password"
    sync_once
    before=$(fingerprint)
    unprivileged "$WORK/syncd" --config "$CONF" --once
    [[ $(fingerprint) == "$before" ]]
    remove "$(person bob)"
    unprivileged "$WORK/syncd" --config "$CONF" --once
    expect USER_UNKNOWN bob
}

@test "systemd hears of readiness and the watchdog, even with no server" {
    start_example
    slapd_stop "$LDAP"
    python3 -c '
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
while True:
    print(listener.recv(4096).decode(), flush=True)' "$WORK/notify" >"$WORK/told" 3>&- &
    echo $! >"$WORK/listener.pid"
    eventually test -S "$WORK/notify"
    NOTIFY_SOCKET=$WORK/notify WATCHDOG_USEC=400000 spawn_syncd
    eventually grep -q '^STATUS=cannot connect' "$WORK/told"
    grep -q '^READY=1' "$WORK/told"
    slapd_start "$LDAP"
    eventually grep -q '^STATUS=following' "$WORK/told"
    fed() { (($(sed '1,/^STATUS=following/d' "$WORK/told" | grep -c WATCHDOG=1) > 3)); }
    eventually fed
}
