#!/usr/bin/env bats
# The daemon and the module among local users: who is trusted, who gets a turn, and what is left in
# memory.
# sandbox:

load ../lib/sandboxed
load ../lib/harness
load ../lib/accounts
load ../lib/passwords

setup_file() {
    workspace
    open_folder
    useradd -r memberroles-authd
    for name in pw-user pw-target pw-wiped root; do with_password "$name"; done >"$WORK/entries.ldif"
    SLAPD_ACCESS='access to attrs=userPassword by self write by anonymous auth
access to * by * read' start_example "$WORK/entries.ldif"
    configure '[passwords]' 'timeout = 60s' 'offline = 1h'
    sync_once
    # The source tree may be closed to other users.
    cp "$AUTHD" "$AUTH_MODULE" "$TOP/tests/tools/crowd.py" "$WORK"
    chown memberroles-authd "$WORK"
    chmod 755 "$WORK" "${CACHE%/*}"
    printf '%s\n' "auth required $WORK/${AUTH_MODULE##*/} socket=$WORK/auth.sock" >/etc/pam.d/locker
}

setup() {
    AUTHD=$WORK/memberroles-authd
    start_authd setpriv --reuid memberroles-authd --regid memberroles-authd --clear-groups
}

teardown() {
    stop_all
}

teardown_file() {
    stop_all
}

# unlocks UID PASSWORD
unlocks() {
    ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD=$PAM_PRELOAD setpriv --reuid "$1" --regid "$1" --clear-groups \
        pamtester locker pw-user authenticate <<<"$2"
}

# crowd UID MODE
crowd() {
    setpriv --reuid "$1" --regid "$1" --clear-groups /usr/bin/python3 "$WORK/crowd.py" "$WORK/auth.sock" "$2" \
        >"$BATS_TEST_TMPDIR/$2" 3>&- &
    echo $! >"$BATS_TEST_TMPDIR/$2.pid"
    eventually grep -q ready "$BATS_TEST_TMPDIR/$2"
}

@test "an unprivileged caller is served, and logged by its uid" {
    unlocks 4001 pw-user-secret
    run -1 unlocks 4001 wrong
    grep -q 'caller=4001 action=check result=accepted user=pw-user' "$WORK/syncd-auth.log"
    run -2 unprivileged ls "$WORK/state"
}

@test "what is no request gets no verdict, and the daemon itself refuses a local account" {
    is 0000006 python3 "$WORK/crowd.py" "$WORK/auth.sock" junk
    unlocks 4001 pw-user-secret
}

@test "idle and flooding connections keep nobody else waiting" {
    crowd 4002 idle
    crowd 4003 flood
    for _ in 1 2 3; do
        unlocks 4001 pw-user-secret
        unlocks 0 pw-user-secret
    done
}

@test "the module sends nothing to another user's socket" {
    stop_process "$WORK/authd.pid"
    chmod 1777 "$WORK"
    start_authd setpriv --reuid 4004 --regid 4004 --clear-groups
    logs_in AUTHINFO_UNAVAIL pw-user pw-user-secret
    says 'belongs to neither root nor memberroles-authd'
    chown 0 "$WORK/auth.sock"
    logs_in AUTHINFO_UNAVAIL pw-user pw-user-secret
    says 'belongs to neither root nor memberroles-authd'
    stop_process "$WORK/authd.pid"
    logs_in AUTHINFO_UNAVAIL pw-user pw-user-secret
    says 'memberroles-authd.socket must be running'
}

@test "no password stays in the daemon's memory, and it can leave no core file" {
    [[ ! $PAM_PRELOAD ]] || skip "a sanitized process has too much memory to search"
    logs_in SUCCESS pw-wiped pw-wiped-secret
    logs_in AUTH_ERR pw-wiped a-long-and-mistyped-password-that-ends-in-secret
    changes SUCCESS pw-wiped pw-wiped-secret a-long-and-new-password-that-ends-in-secret
    pid=$(<"$WORK/authd.pid")
    for pid in "$pid" $(<"/proc/$pid/task/$pid/children"); do
        grep -E '^Max core file size +0 +0' "/proc/$pid/limits"
        # The kernel gives these files to root when a process is not dumpable.
        is root stat -c %U "/proc/$pid/mem"
        python3 - "$pid" <<'END' >>"$BATS_TEST_TMPDIR/memory"
import sys
with open(f"/proc/{sys.argv[1]}/mem", "rb", 0) as memory:
    for line in open(f"/proc/{sys.argv[1]}/maps"):
        if line.split()[1] == "rw-p":
            start, end = (int(part, 16) for part in line.split()[0].split("-"))
            memory.seek(start)
            sys.stdout.buffer.write(memory.read(end - start))
END
    done
    grep -q uid=pw-wiped "$BATS_TEST_TMPDIR/memory"
    run -1 grep -ao '.\{0,30\}-secret' "$BATS_TEST_TMPDIR/memory"
}

@test "status tells of the daemon at its usual socket" {
    local command=$BUILD/cli/memberroles
    install -D -p -m 644 "$CACHE" /var/lib/memberroles/cache.db
    is null jq .passwords < <("$command" status --json)
    "$AUTHD" --config "$CONF" 2>>"$WORK/syncd-auth.log" 3>&- &
    echo $! >"$BATS_TEST_TMPDIR/usual.pid"
    eventually test -S /run/memberroles/auth.sock
    run -0 "$command" status
    says 'passwords:  checked online, and for 1h offline'
    stop_process "$BATS_TEST_TMPDIR/usual.pid"
    run -1 "$command" status
    says 'passwords cannot be checked'
    run -1 "$command" status --prometheus
    says 'memberroles_passwords_answering 0'
}
