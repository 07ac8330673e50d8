quick_tests += tests/admin/admin.bats
quick_tests += tests/admin/import.bats
quick_tests += tests/admin/lifecycle.bats
quick_tests += tests/admin/rosters.bats

slow_tests += tests/admin/clock.bats
slow_tests += tests/admin/delegation.bats
slow_tests += tests/admin/gssapi.bats
slow_tests += tests/admin/office.bats
slow_tests += tests/admin/year.bats

plain_tests += tests/admin/year.bats
