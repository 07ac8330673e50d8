#!/usr/bin/env bats
# The password daemon asks the servers in the order that the sync daemon's view of them gives.
# A, B and C start as copies of each other, and do not replicate.

load ../lib/harness
load ../lib/accounts
load ../lib/following
load ../lib/passwords

setup() {
    local folder
    workspace
    {
        policy_entry default 'pwdLockout: TRUE' 'pwdMaxFailure: 30'
        with_password wren
    } >"$WORK/entries.ldif"
    with_password_policy
    start_example "$WORK/entries.ldif"
    slapd_stop "$LDAP"
    for folder in "$WORK"/{b,c}; do
        slapd_create "$folder"
        cp --sparse=always "$LDAP/data/data.mdb" "$folder/data"
        slapd_start "$folder"
    done
    slapd_start "$LDAP"
    A=$(slapd_uri "$LDAP") B=$(slapd_uri "$WORK/b") C=$(slapd_uri "$WORK/c")
    configure 'heartbeat_interval = 1s' '[passwords]' 'timeout = 60s' 'offline = 1h'
    sync_once
    set_key uri "$A $B $C"
    start_authd
}

teardown() {
    stop_all
}

# server URI [FIELDS]: prints a server of the status file, by default one that is well.
server() {
    jq -n "{uri: \"$1\", role: \"standby\", heard: true, behind: 0, copying: false} + {${2-}}"
}

# shows [AGE] < TEXT: makes that the status file of a live daemon.
shows() {
    stop_process "$WORK/pulse.pid"
    rm -f "$CACHE.status" "$WORK/pulse"
    cat >"$CACHE.status"
    python3 "$TOP/tests/tools/pulse.py" "$CACHE.status" "$@" >"$WORK/pulse" 3>&- &
    echo $! >"$WORK/pulse.pid"
    eventually grep -q ready "$WORK/pulse"
}

# view SERVER...
view() {
    shows "${AGE-0}" < <(jq -s '{running: true, pulse: true, servers: .}' <<<"$*")
}

goes_to() {
    logs_in SUCCESS wren wren-secret
    says "$1 accepted"
}

FOLLOWED='role: "followed"'

@test "a leaver's password on a server that the sync daemon has left does not open the newcomer's account" {
    set_key uri "$A $B"
    LDAP=$WORK/b remove "$(person wren)"
    user_entry wren 'userPassword: the-newcomers' | LDAP=$WORK/b modify
    start_syncd
    eventually server_has "$B" '.role == "followed" and .behind == 0'
    logs_in AUTH_ERR wren wren-secret
    says "$B refused"
    logs_in SUCCESS wren the-newcomers
    changes SUCCESS wren the-newcomers another-password
    says "$B changed"
    stop_process "$WORK/syncd.pid" KILL
    goes_to "$A"
}

@test "the followed server is first, and those that are behind or not heard are last" {
    view "$(server "$A")" "$(server "$B")" "$(server "$C" "$FOLLOWED")"
    goes_to "$C"
    view "$(server "$A" 'behind: null')" "$(server "$B" "$FOLLOWED, behind: null")"
    goes_to "$B"
    # It may lack a password that was just set.
    view "$(server "$A" "$FOLLOWED, behind: 5")" "$(server "$B" 'behind: null')" "$(server "$C")"
    goes_to "$C"
    view "$(server "$A" 'behind: 5')" "$(server "$B" 'behind: null')" "$(server "$C" "$FOLLOWED, behind: 5")"
    goes_to "$C"
    view "$(server "$A" "$FOLLOWED, heard: false, behind: null")" "$(server "$B" 'behind: 5')"
    goes_to "$C"
    slapd_stop "$WORK/c"
    goes_to "$B"
    slapd_stop "$WORK/b"
    goes_to "$A"
}

@test "a frozen server is waited for once, though the view calls it followed" {
    set_key timeout 6s
    view "$(server "$A")" "$(server "$B" "$FOLLOWED")"
    freeze "$WORK/b"
    goes_to "$A"
    goes_to "$A"
    is 1 grep -c "$B does not answer; no login" "$WORK/syncd-auth.log"
}

@test "a server that is taking a copy is sent no password, and counts as one that does not answer" {
    view "$(server "$A" 'copying: true')" "$(server "$B" 'heard: false')" "$(server "$C" 'copying: true')"
    goes_to "$B"
    slapd_stop "$WORK/b"
    logs_in SUCCESS wren wren-secret
    shown 'checked offline'
    set_key offline off
    logs_in AUTHINFO_UNAVAIL wren wrong
    says "$A is still taking a copy"
    is 0 failures wren
    is 0 failures wren "$WORK/c"
}

@test "the view adds no server" {
    set_key uri "$A"
    set_key offline off
    view "$(server "$A" 'heard: false')" "$(server "$B" "$FOLLOWED")"
    goes_to "$A"
    slapd_stop "$LDAP"
    logs_in AUTHINFO_UNAVAIL wren wrong
    is 0 failures wren "$WORK/b"
}

@test "a view that is dead, hung, open to others or nonsense leaves the order of uri" {
    local servers=("$(server "$A" 'copying: true')" "$(server "$B" "$FOLLOWED")") text
    view "${servers[@]}"
    goes_to "$B"
    chmod g+w "$CACHE.status"
    goes_to "$A"
    chmod g-w "$CACHE.status"
    stop_process "$WORK/pulse.pid"
    goes_to "$A"
    AGE=30 view "${servers[@]}"
    goes_to "$A"
    for text in '' '[]' '{"servers": 1}' '{"servers": [1, {"uri": 2}, {}]}' "$(printf '[%.0s' {1..9000})"; do
        shows <<<"$text"
        goes_to "$A"
    done
    view "${servers[@]}"
    truncate -s 8G "$CACHE.status"
    goes_to "$A"
    rm "$CACHE.status"
    mkfifo "$CACHE.status"
    goes_to "$A"
}
