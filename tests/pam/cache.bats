#!/usr/bin/env bats
# The cache file: what readers refuse, and how the daemon writes it.

load ../lib/harness
load ../lib/accounts

setup() {
    workspace
    start_example
    sync_once
}

teardown() {
    stop_all
}

sql() {
    sqlite3 "$CACHE" "$@"
}

@test "a cache that is missing, or is something else, is refused with a cure" {
    mv "$CACHE" "$WORK/good.db"
    expect AUTHINFO_UNAVAIL bob
    says 'does not exist; run memberroles-syncd'
    for make in 'touch @' 'head -c 9000 /dev/urandom >@' 'sqlite3 @ "CREATE TABLE t(x)"' 'mkdir @' \
        'mkfifo @' "ln -s $WORK/good.db @" "head -c 8192 $WORK/good.db >@" "head -c -1 $WORK/good.db >@"; do
        eval "${make//@/$CACHE}"
        run -2 memberroles status
        [[ $make == *'-c -1'* ]] || expect AUTHINFO_UNAVAIL bob
        rm -r "$CACHE"
    done
}

@test "a cache that others could have written is refused" {
    for mode in 664 646; do
        chmod "$mode" "$CACHE"
        expect AUTHINFO_UNAVAIL bob
        says 'chmod go-w'
    done
    sync_once
    expect SUCCESS bob
    chmod o+w "${CACHE%/*}"
    expect AUTHINFO_UNAVAIL bob
    run -1 sync_once
    chmod o-w "${CACHE%/*}"
    if ((EUID == 0)); then
        chown 65534 "$CACHE"
        expect AUTHINFO_UNAVAIL bob
        chown 65534 "${CACHE%/*}"
        expect SUCCESS bob
    fi
}

@test "max_age counts from the last confirmation" {
    touch -d '8 days ago' "$CACHE"
    expect AUTHINFO_UNAVAIL bob
    says 'too old'
    expect SUCCESS bob max_age=9d
    expect SUCCESS bob max_age=off
    touch -d '6 days ago' "$CACHE"
    expect SUCCESS bob
    expect AUTHINFO_UNAVAIL bob max_age=143h
    run -0 memberroles check bob --at 2090-01-01
}

@test "a clock that was set back does not keep a cache fresh" {
    touch -d '+30 days' "$CACHE"
    expect AUTHINFO_UNAVAIL bob
    says 'in the future'
    sync_once
    expect SUCCESS bob
}

@test "confirming that nothing changed does not rewrite the file" {
    before=$(fingerprint)
    touch -d '8 days ago' "$CACHE"
    change "$(person bob)" replace telephoneNumber 555-0100
    sync_once
    [[ $(fingerprint) == "$before" ]]
    expect SUCCESS bob max_age=1h
    configure '[rules]' 'lapsed = registered'
    sync_once
    [[ $(fingerprint) != "$before" ]]
    expect SUCCESS frank
    expect PERM_DENIED frank role=member
}

@test "one changed bit is noticed, and the next sync mends it" {
    offset=$(grep -abo 'mrStatus is inactive' "$CACHE" | head -n 1 | cut -d : -f 1)
    printf l | dd of="$CACHE" bs=1 seek="$offset" conv=notrunc status=none
    expect AUTHINFO_UNAVAIL dave
    says 'fails its checksum'
    run -2 memberroles status
    sync_once
    expect ACCT_EXPIRED dave
}

@test "a changed bit in the header does not switch the checksums off" {
    cp "$CACHE" "$WORK/good.db"
    for offset in 20 27 95 4083 4087; do
        cp "$WORK/good.db" "$CACHE"
        printf '\100' | dd of="$CACHE" bs=1 seek="$offset" conv=notrunc status=none
        expect AUTHINFO_UNAVAIL bob
    done
}

@test "a later release may add to the format, but a new version is refused" {
    sql 'ALTER TABLE node ADD COLUMN future; CREATE TABLE more(x); INSERT INTO meta VALUES (1, 2)'
    expect SUCCESS bob role=board
    sql 'PRAGMA user_version = 2'
    expect AUTHINFO_UNAVAIL bob
    says 'upgrade memberroles'
}

@test "the first format's fixture still gives its answers" {
    rm "$CACHE"
    sql <"$TOP/tests/fixtures/format-1.sql"
    expect SUCCESS bob role=board entitlement=boardroom over=carol
    expect SUCCESS tom entitlement=view_details over=pat
    expect PERM_DENIED tom level=staff
    expect ACCT_EXPIRED dave
    expect ACCT_EXPIRED frank
    expect ACCT_EXPIRED locked
    expect PERM_DENIED bob role=crowded
    expect SERVICE_ERR bob deny_list=broken
    expect SUCCESS bob 'role=CN=board\,ou=roles\,dc=example\,dc=org'
    run -0 memberroles check frank role=member --at 2025-12-13
    run -0 memberroles check rita entitlement=sshd --host web1
    run -1 memberroles check rita entitlement=sshd --host db1
    run -1 memberroles status
    says 'users 14,'
    sync_once
    equals_fresh_read
}

@test "the first format's fixture still gives its accounts" {
    skip_if_host_has_our_names
    rm "$CACHE"
    sql <"$TOP/tests/fixtures/format-1.sql"
    is 'bob:*:20002:100:Bob Example:/home/bob:/bin/sh' nss passwd bob
    is '30001 30002' gids_of bob
}

@test "the cache holds no password and no unused attribute" {
    change "$(person bob)" replace userPassword '{SSHA}very-secret-hash'
    change "$(person bob)" replace telephoneNumber 555-0100
    set_key bind_dn "$MANAGER"
    rm "$CACHE"
    sync_once
    run -1 grep -aE "very-secret|555-0100|$PASSWORD|acme.example" "$CACHE" "$CACHE.status"
    [[ $(sql 'PRAGMA application_id' 'PRAGMA user_version' 'PRAGMA integrity_check' | xargs) == '1836216172 1 ok' ]]
}

@test "a write that fails leaves the old cache whole, and no litter" {
    before=$(fingerprint)
    change "$(person bob)" replace mrStatus inactive
    run -1 prlimit --fsize=10000 "$SYNCD" --config "$CONF" --once
    says 'so the cache stays as it was'
    [[ $(fingerprint) == "$before" ]]
    [[ $(cd "${CACHE%/*}" && echo *) == 'cache.db cache.db.status' ]]
    run -1 memberroles status
    says 'the last sync failed'
    sync_once
    run -0 memberroles status
}

@test "whoever locks every file that they can open does not hold up a revocation" {
    start_syncd
    python3 -c '
import contextlib, fcntl, glob, os, sys, time
held = [os.open(path, os.O_RDONLY) for path in glob.glob(sys.argv[1] + "/*") + [sys.argv[1]]
        if os.stat(path).st_mode & 4]
for fd in held:
    fcntl.flock(fd, fcntl.LOCK_EX)
    # The daemon has locked its status file first.
    with contextlib.suppress(BlockingIOError):
        fcntl.lockf(fd, fcntl.LOCK_SH | fcntl.LOCK_NB)
open(sys.argv[2], "w").close()
time.sleep(600)' "${CACHE%/*}" "$WORK/locked" 3>&- &
    echo $! >"$WORK/locker.pid"
    eventually test -e "$WORK/locked"
    expect SUCCESS bob
    change "$(person bob)" replace mrStatus inactive
    eventually expect ACCT_EXPIRED bob
    stop_process "$WORK/syncd.pid"
    change "$(person carol)" replace mrStatus inactive
    sync_once
    expect ACCT_EXPIRED carol
}
