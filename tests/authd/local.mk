quick_tests += tests/authd/callers.bats
quick_tests += tests/authd/check.bats
quick_tests += tests/authd/offline.bats
quick_tests += tests/authd/view.bats

slow_tests += tests/authd/servers.bats
