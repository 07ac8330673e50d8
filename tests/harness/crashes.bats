#!/usr/bin/env bats
# The helpers take no crash for an answer.

load ../lib/harness
load ../lib/accounts

# Prints nothing and dies, as a program does that has crashed.
crash() {
    prlimit --core=0 sh -c 'kill -SEGV $$'
}

exits() {
    return "$1"
}

# refused TEXT COMMAND...: the helper fails, and says why.
refused() {
    local failed=
    "${@:2}" >"$BATS_TEST_TMPDIR/said" || failed=yes
    [[ $failed ]]
    grep -F "$1" "$BATS_TEST_TMPDIR/said"
}

@test "run must be told how the command exits" {
    refused 'say how the command must exit' run crash
    refused 'say how the command must exit' run --separate-stderr true
    refused 'exited with 139' run -0 crash
    refused 'exited with 1' run -0,11 false
    run -0,1 false
    run -0 --separate-stderr sh -c 'echo out; echo error >&2'
    [[ $output == out ]]
}

@test "run ! takes a refusal, and neither success nor a crash" {
    run ! false
    run ! exits 255
    refused 'exited with 0' run ! true
    refused 'exited with 139' run ! crash
    refused 'exited with 99' run ! exits 99
    refused 'exited with 124' run ! timeout 0.01 sleep 10
}

@test "is does not take a crash for an empty answer, even within a pipeline" {
    piped() { crash | sort; }
    is '' false
    refused 'crashed' is '' crash
    refused 'crashed' is '' piped
}
