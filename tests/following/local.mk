quick_tests += tests/following/order.bats

slow_tests += tests/following/389.bats
slow_tests += tests/following/apacheds.bats
slow_tests += tests/following/controllers.bats
slow_tests += tests/following/copying.bats
slow_tests += tests/following/drift.bats
slow_tests += tests/following/effects.bats
slow_tests += tests/following/ends.bats
slow_tests += tests/following/moves.bats
slow_tests += tests/following/witnesses.bats

plain_tests += tests/following/controllers.bats
