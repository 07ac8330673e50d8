quick_tests += tests/packaging/install.bats
quick_tests += tests/packaging/plans.bats
quick_tests += tests/packaging/rooms.bats

slow_tests += tests/packaging/compatibility.bats
slow_tests += tests/packaging/distcheck.bats
slow_tests += tests/packaging/host.bats
slow_tests += tests/packaging/make-install.bats
slow_tests += tests/packaging/old-readers.bats
slow_tests += tests/packaging/pins.bats
slow_tests += tests/packaging/upgrade.bats

plain_tests += tests/packaging/compatibility.bats
plain_tests += tests/packaging/distcheck.bats
plain_tests += tests/packaging/host.bats
plain_tests += tests/packaging/install.bats
plain_tests += tests/packaging/make-install.bats
plain_tests += tests/packaging/old-readers.bats
plain_tests += tests/packaging/pins.bats
plain_tests += tests/packaging/plans.bats
plain_tests += tests/packaging/rooms.bats
plain_tests += tests/packaging/upgrade.bats

## These are slow too. .ci/roots runs them, in fresh roots of Debian.
roots_tests += tests/packaging/fresh.bats
roots_tests += tests/packaging/rpm.bats
