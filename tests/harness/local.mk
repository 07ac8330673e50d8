quick_tests += tests/harness/crashes.bats
