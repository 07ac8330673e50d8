exampledir = $(docdir)/examples
dist_example_DATA = examples/association.ldif examples/central-rules.ldif examples/syncd.conf \
	examples/landing-page.c
examplepamdir = $(exampledir)/pam.d
dist_examplepam_DATA = examples/pam.d/members examples/pam.d/company-admin examples/pam.d/reports \
	examples/pam.d/admin examples/pam.d/super-admin examples/pam.d/boardroom examples/pam.d/central
EXTRA_DIST += examples/demo
