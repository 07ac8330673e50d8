#!/usr/bin/env bats
# A short, seeded run of each fuzzer. tests/fuzz/run says how to make a long one.

load ../lib/harness

@test "each parser, and the reader on damaged caches, survives fuzzing" {
    run -0 "$TOP/tests/fuzz/run" "$BATS_TEST_TMPDIR" -runs=8000
    [[ $(grep -c ': Done 8000 runs' <<<"$output") == $(find "$TOP/tests/fuzz" -name '*.c' | wc -l) ]]
}
