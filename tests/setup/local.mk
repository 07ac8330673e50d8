quick_tests += tests/setup/setup.bats

plain_tests += tests/setup/setup.bats
