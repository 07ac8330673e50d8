#!/usr/bin/env bats
# Every condition of the evaluator matters to some test.

load ../lib/harness

@test "some test notices each condition of the evaluator when it is inverted" {
    unset MAKEFLAGS MFLAGS MAKELEVEL TESTS
    run -0 "$TOP/tests/mutate"
    [[ ${lines[-1]} =~ ^[1-9][0-9]+' conditions inverted, 0 not noticed'$ ]]
}
