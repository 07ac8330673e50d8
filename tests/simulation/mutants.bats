#!/usr/bin/env bats
# The simulation notices a condition that follows a directory when it is inverted. A sample this
# small, with so few seeds, only shows that it has not gone blind: `tests/mutate --simulation`
# measures it.

load ../lib/harness

@test "the simulation notices a fair share of a sample of conditions when they are inverted" {
    run -0 "$TOP/tests/mutate" --simulation --every 44 --seeds 100 --tries 40 --least 33
    [[ ${lines[-1]} =~ ^[1-9][0-9]+' conditions inverted' ]]
}
