# shellcheck shell=bash
# tests/tools/relay.py between the daemon and a server, for use after harness.bash.

# start_relay [SERVER_FOLDER]
start_relay() {
    mkdir "$WORK/relay"
    python3 "$TOP/tests/tools/relay.py" "$WORK/relay" "$(<"${1:-$LDAP}/port")" >/dev/null 2>&1 3>&- &
    echo $! >"$WORK/relay.pid"
    eventually test -s "$WORK/relay/port"
    set_key uri "$(slapd_uri "$WORK/relay")"
}

# refuse ["CODE TEXT"...]: from now on, these are the searches that are refused.
refuse() {
    printf '%s\n' "$@" | sed '/^$/d' >"$WORK/relay/refuse"
}

start_counting() {
    : >"$WORK/relay/requests"
}

# Prints the round trips since start_counting, of the connection that made most.
round_trips() {
    sort -u "$WORK/relay/requests" | awk '++trips[$1] > most { most = trips[$1] } END { print most + 0 }'
}
