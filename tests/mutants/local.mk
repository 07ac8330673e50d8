slow_tests += tests/mutants/evaluator.bats

plain_tests += tests/mutants/evaluator.bats
