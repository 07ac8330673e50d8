# shellcheck shell=bash disable=SC2016 # the variables are jq's
# What the daemon must do and say while servers disagree. Load it after lib/following.

# stays COMMAND...: it is true each time that it is tried, for as long as a few heartbeats take. A
# slow machine can make this miss a fault, but cannot make it fail.
stays() {
    local deadline=$((SECONDS + 4)) said
    while ((SECONDS < deadline)); do
        said=$("$@" 2>&1) || {
            printf '%s\n' "did not stay true: $*" "$said"
            return 1
        }
        sleep 0.2
    done
    "$@"
}

follows() {
    server_has "$1" '.role == "followed" and .heard'
}

# is_pinned DN URI: that server told of a change which the followed one lacks.
is_pinned() {
    status_has --arg dn "$1" --arg uri "$2" \
        'any(.pins[]; (.dn | ascii_downcase) == ($dn | ascii_downcase) and any(.waits_for[]; . == $uri))'
}

# warns_of TEXT...: one alert has all of these.
warns_of() {
    status_has '.health == "warning" and any(.alerts[]; . as $alert | all($ARGS.positional[]; inside($alert)))' --args "$@"
}

is_sound() {
    status_has '.health == "ok" and .held == 0'
}

# ended_unproven DN
ended_unproven() {
    grep -iF "$1" "$WORK/syncd.log" | grep -q unproven
}

# relist URI...: restarts the daemon with these servers.
relist() {
    stop_process "$WORK/syncd.pid"
    set_key uri "$*"
    rm -f "$CACHE.status"
    spawn_syncd
}

# split_and_follow: for two providers of lib/copies. Neither then has all that the other comes to have.
split_and_follow() {
    eventually positions_are_equal
    split_off a
    split_off b
    start_syncd
    eventually follows "$A"
    change "$(person pat)" replace description 'in the split'
    await_confirmation
}
