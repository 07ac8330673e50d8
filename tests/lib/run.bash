# shellcheck shell=bash disable=SC2154 # bats' run sets status and output
# A crash is never an answer. A command that has crashed prints little and does not exit with 0, so it
# would pass any test of what is not said, or of what is refused. The harness loads this file.

# is_crash STATUS: a sanitizer's report, a time-out, a command that could not start, or a signal.
# SIGPIPE only means that the reader had enough.
is_crash() {
    (($1 == 99 || ($1 >= 124 && $1 <= 128 + 64 && $1 != 128 + 13)))
}

[[ ${BATS_VERSION-} ]] || return 0
declare -F bats_own_run >/dev/null || eval "bats_own_$(declare -f run)"

# run -STATUS[,STATUS...] COMMAND... and run ! COMMAND...: as in bats, but the test must say how the
# command ends, and "!" takes any failure except a crash.
run() {
    if [[ ! $1 =~ ^(!|-[0-9]+(,[0-9]+)*)$ ]]; then
        echo "say how the command must exit, as in run -0, run -0,1 or run !: run $*"
        return 1
    fi
    bats_own_run "${@:2}"
    if [[ $1 == '!' ]]; then
        ((status == 0)) || is_crash "$status" || return 0
    else
        [[ ,${1#-}, != *,$status,* ]] || return 0
    fi
    printf '%s\n' "exited with $status: run $*" "$output"
    return 1
}
