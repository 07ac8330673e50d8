slow_tests += tests/fuzz/fuzz.bats

plain_tests += tests/fuzz/fuzz.bats
