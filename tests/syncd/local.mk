quick_tests += tests/syncd/connection.bats
quick_tests += tests/syncd/directory.bats
quick_tests += tests/syncd/follow.bats
quick_tests += tests/syncd/replicas.bats
quick_tests += tests/syncd/schema.bats

slow_tests += tests/syncd/failover.bats
slow_tests += tests/syncd/lists.bats
slow_tests += tests/syncd/marks.bats
slow_tests += tests/syncd/outages.bats
slow_tests += tests/syncd/proxies.bats
slow_tests += tests/syncd/parts.bats
slow_tests += tests/syncd/revocations.bats
slow_tests += tests/syncd/sides.bats
