quick_tests += tests/servers/openldap.bats

slow_tests += tests/servers/389-feed.bats
slow_tests += tests/servers/389.bats
slow_tests += tests/servers/active-directory.bats
slow_tests += tests/servers/controllers.bats

plain_tests += tests/servers/controllers.bats
