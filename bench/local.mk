EXTRA_PROGRAMS += tests/bin/measure
tests_bin_measure_SOURCES = bench/measure.c
tests_bin_measure_LDADD = -lpam
EXTRA_DIST += bench/run bench/generate.py bench/measuring.py bench/peers.py bench/scale.py \
	bench/revoke.py bench/shapes.py bench/delegation bench/fleet bench/latency.py bench/quiet.py

bench: all tests/bin/measure
	MEMBERROLES_BUILD='$(abs_top_builddir)' $(top_srcdir)/bench/run $(BENCH)
.PHONY: bench
EXTRA_DIST += bench/passwords bench/passwords.py
