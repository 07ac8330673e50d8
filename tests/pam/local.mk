quick_tests += tests/pam/cache.bats
quick_tests += tests/pam/evaluator.bats
quick_tests += tests/pam/format.bats
quick_tests += tests/pam/model.bats
quick_tests += tests/pam/module.bats

slow_tests += tests/pam/faults.bats
slow_tests += tests/pam/property.bats

plain_tests += tests/pam/faults.bats
