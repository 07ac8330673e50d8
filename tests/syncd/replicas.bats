#!/usr/bin/env bats
# Two slapd servers that replicate to each other.

load ../lib/harness

# replicate FOLDER ID OTHER_FOLDER
replicate() {
    sed -i "1i serverID $2" "$1/slapd.conf"
    printf '%s\n' "syncrepl rid=1 provider=$(slapd_socket "$3") searchbase=$SUFFIX type=refreshAndPersist
  retry=\"1 +\" bindmethod=simple binddn=$MANAGER credentials=$PASSWORD" 'multiprovider on' >>"$1/slapd.conf"
}

on_second() {
    LDAP=$SECOND "$@"
}

has() {
    ldapsearch -x -H "$(slapd_uri "$1")" -b "$SUFFIX" "$2" 1.1 | grep -q ^dn:
}

setup() {
    workspace
    SECOND=$WORK/second
    slapd_create "$LDAP" "$TOP/examples/association.ldif"
    slapd_create "$SECOND"
    cp "$LDAP/data/data.mdb" "$SECOND/data"
    replicate "$LDAP" 1 "$SECOND"
    replicate "$SECOND" 2 "$LDAP"
    slapd_start "$LDAP"
    slapd_start "$SECOND"
    change "$(person pat)" replace description replicated
    eventually has "$SECOND" '(description=replicated)'
    slapd_syncd_conf "$LDAP" "$CACHE" >"$CONF"
    set_key uri "$(slapd_uri "$LDAP") $(slapd_uri "$SECOND")"
}

teardown() {
    stop_all
}

@test "25 daemons all refuse after one server stops and the other revokes" {
    for i in {1..25}; do
        folder=$WORK/host$i
        mkdir "$folder"
        WORK=$folder spawn_syncd --output "$folder/cache.db"
    done
    for i in {1..25}; do
        eventually grep -qsF "$(slapd_uri "$LDAP")" "$WORK/host$i/cache.db.status"
        CACHE=$WORK/host$i/cache.db expect SUCCESS bob
    done
    slapd_stop "$LDAP"
    on_second change "$(group companies Acme)" replace mrStatus inactive
    for i in {1..25}; do
        CACHE=$WORK/host$i/cache.db eventually expect ACCT_EXPIRED bob
    done
}

# Leaves the first server stopped, with a revocation that only it and the cache have.
revoke_and_lose_the_first() {
    slapd_stop "$SECOND"
    change "$(person bob)" replace mrStatus inactive
    "$@"
    slapd_stop "$LDAP"
    slapd_start "$SECOND"
}

@test "a replica that lags does not undo a revocation, and its own revocations still land" {
    configure 'poll_interval = 1s'
    start_syncd
    revoke_and_lose_the_first eventually expect ACCT_EXPIRED bob
    eventually grep -q 'lacks changes that the cache has' "$CACHE.status"
    run -1 memberroles status
    on_second change "$(person carol)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED carol
    on_second change "$(person bob)" replace description 'a newer write to a stale entry'
    on_second change "$(person gus)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED gus
    expect ACCT_EXPIRED bob
    # Now each server lacks a revocation.
    stop_process "$WORK/syncd.pid"
    slapd_stop "$SECOND"
    slapd_start "$LDAP"
    run -1 sync_once
    says 'lacks changes that the cache has from other servers'
    expect ACCT_EXPIRED carol
    change "$(person bob)" replace description 'the newest write'
    slapd_start "$SECOND"
    spawn_syncd
    eventually has "$LDAP" '(&(uid=carol)(mrStatus=inactive))'
    eventually memberroles status
    expect ACCT_EXPIRED bob
    expect ACCT_EXPIRED carol
}

@test "the guard outlives the daemon, and --accept-rollback lifts it" {
    revoke_and_lose_the_first sync_once
    run -1 sync_once
    says 'could undo a revocation'
    ASAN_OPTIONS=detect_leaks=0 run -1 strace -o /dev/null -P "$CACHE" -e inject=openat:error=EMFILE:when=1 \
        "$SYNCD" --config "$CONF" --once
    says 'out of memory'
    expect ACCT_EXPIRED bob
    sync_once --accept-rollback
    expect SUCCESS bob
}

@test "a replica that lacks only changes of no account is followed at once" {
    slapd_stop "$SECOND"
    change "$(person bob)" replace telephoneNumber 555-0100
    sync_once
    slapd_stop "$LDAP"
    slapd_start "$SECOND"
    user_entry newcomer | on_second modify
    sync_once
    expect SUCCESS newcomer
}
