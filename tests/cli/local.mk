quick_tests += tests/cli/command.bats
quick_tests += tests/cli/end-logins.bats
quick_tests += tests/cli/lint.bats
quick_tests += tests/cli/pam-files.bats
quick_tests += tests/cli/review.bats
quick_tests += tests/cli/shapes.bats
quick_tests += tests/cli/watch.bats
quick_tests += tests/cli/what-if.bats
quick_tests += tests/cli/who.bats

slow_tests += tests/cli/liveness.bats
slow_tests += tests/cli/review-page.bats
slow_tests += tests/cli/status-file.bats

plain_tests += tests/cli/review-page.bats
