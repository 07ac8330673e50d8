#!/usr/bin/env bats
# The simulation notices nine in ten of the conditions that follow a directory, when one is inverted.
# This is a fixed sample; `tests/mutate --simulation` tries them all.

load ../lib/harness

@test "the simulation notices most conditions when they are inverted" {
    run -0 "$TOP/tests/mutate" --simulation --every 11 --seeds 400 --tries 120
    [[ ${lines[-1]} =~ ^[1-9][0-9]+' conditions inverted' ]]
}
