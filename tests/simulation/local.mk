unit_tests += tests/simulation/simulation
tests_simulation_simulation_SOURCES = \
	tests/simulation/entries.c tests/simulation/entries.h \
	tests/simulation/excuses.c tests/simulation/excuses.h \
	tests/simulation/faults.c tests/simulation/faults.h \
	tests/simulation/feeds.c tests/simulation/feeds.h \
	tests/simulation/files.c tests/simulation/files.h \
	tests/simulation/history.c tests/simulation/history.h \
	tests/simulation/host.c tests/simulation/host.h \
	tests/simulation/judge.c tests/simulation/judge.h \
	tests/simulation/justify.c tests/simulation/justify.h \
	tests/simulation/main.c \
	tests/simulation/reads.c tests/simulation/reads.h \
	tests/simulation/searches.c tests/simulation/searches.h \
	tests/simulation/story.c tests/simulation/story.h \
	tests/simulation/tally.c tests/simulation/tally.h \
	tests/simulation/verdicts.c tests/simulation/verdicts.h \
	tests/simulation/world.c tests/simulation/world.h \
	tests/simulation/writes.c tests/simulation/writes.h
tests_simulation_simulation_LDADD = syncd/libsync.la $(store_libs) -lpthread

slow_tests += tests/simulation/mutants.bats

plain_tests += tests/simulation/mutants.bats
