quick_tests += tests/nss/nss.bats
quick_tests += tests/nss/nss_local.bats
quick_tests += tests/nss/ssh_keys.bats

check_PROGRAMS += tests/bin/nss_probe
tests_bin_nss_probe_SOURCES = tests/nss/nss_probe.c
