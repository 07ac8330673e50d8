slow_tests += tests/mutants/evaluator.bats

plain_tests += tests/mutants/evaluator.bats

unit_tests += tests/mutants/corners
tests_mutants_corners_SOURCES = tests/mutants/corners.c
tests_mutants_corners_LDADD = lib/libpolicy.la $(CMOCKA_LIBS)
