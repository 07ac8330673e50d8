# shellcheck shell=bash
# `memberroles watch` in the background, for use after harness.bash.

# start_watch [ARGUMENTS]: its events go to WORK/events, and its other output to WORK/watch.log.
# shellcheck disable=SC2120
start_watch() {
    "$BUILD/cli/memberroles" --cache "$CACHE" watch "$@" >"$WORK/events" 2>"$WORK/watch.log" 3>&- &
    echo $! >"$WORK/watch.pid"
    eventually test -s "$WORK/events"
}

# Prints each event as its values, such as "lost bob role board active".
events() {
    jq -r '[.event, .user, .kind, .name, .scope, .status, .error] | map(values) | join(" ")' \
        "$WORK/events"
}

has_event() {
    events | grep -q -- "$1"
}

# Ends it, and fails unless it exits with 0.
stop_watch() {
    local pid
    pid=$(<"$WORK/watch.pid")
    rm "$WORK/watch.pid"
    kill "$pid"
    wait "$pid"
}
