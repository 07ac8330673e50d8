unit_tests += tests/simulation/simulation
tests_simulation_simulation_SOURCES = \
	tests/simulation/host.c tests/simulation/host.h \
	tests/simulation/main.c \
	tests/simulation/world.c tests/simulation/world.h
tests_simulation_simulation_LDADD = syncd/libsync.la lib/libpolicy.la

slow_tests += tests/simulation/faults.bats

plain_tests += tests/simulation/faults.bats
