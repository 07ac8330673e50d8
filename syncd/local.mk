## The deciding code is a library of its own, for the simulation.
noinst_LTLIBRARIES += syncd/libsync.la
syncd_libsync_la_SOURCES = \
	syncd/sync/actions.c \
	syncd/sync/adoption.c syncd/sync/adoption.h \
	syncd/sync/apply.c \
	syncd/sync/arrival.h \
	syncd/sync/batch.h \
	syncd/sync/choice.c syncd/sync/choice.h \
	syncd/sync/comparison.c syncd/sync/comparison.h \
	syncd/sync/dispute.c syncd/sync/dispute.h \
	syncd/sync/effects.c syncd/sync/effects.h \
	syncd/sync/events.c \
	syncd/sync/full_read.c \
	syncd/sync/machine.h \
	syncd/sync/moves.c syncd/sync/moves.h \
	syncd/sync/pinned.c syncd/sync/pinned.h \
	syncd/sync/pins.c syncd/sync/pins.h \
	syncd/sync/plan.c \
	syncd/sync/position.c syncd/sync/position.h \
	syncd/sync/queue.c syncd/sync/queue.h \
	syncd/sync/reads.c syncd/sync/reads.h \
	syncd/sync/staged.c syncd/sync/staged.h \
	syncd/sync/staging.c syncd/sync/staging.h \
	syncd/sync/state.c syncd/sync/state.h \
	syncd/sync/troubles.c \
	syncd/sync/word.c syncd/sync/word.h

sbin_PROGRAMS += syncd/memberroles-syncd
syncd_memberroles_syncd_LDADD = syncd/libsync.la $(store_libs) $(JANSSON_LIBS) $(SYSTEMD_LIBS) -lpthread
syncd_memberroles_syncd_SOURCES = \
	syncd/daemon/batch.c syncd/daemon/batch.h \
	syncd/daemon/census.c syncd/daemon/census.h \
	syncd/daemon/daemon.h \
	syncd/daemon/draft.c syncd/daemon/draft.h \
	syncd/daemon/full_read.c syncd/daemon/full_read.h \
	syncd/daemon/listen.c syncd/daemon/listen.h \
	syncd/daemon/loop.c syncd/daemon/loop.h \
	syncd/daemon/process.c syncd/daemon/process.h \
	syncd/daemon/report.c syncd/daemon/report.h \
	syncd/daemon/status_file.c syncd/daemon/status_file.h \
	syncd/daemon/worker.c syncd/daemon/worker.h \
	syncd/from_ldif.c syncd/from_ldif.h \
	syncd/main.c \
	syncd/rebuild.c syncd/rebuild.h \
	syncd/self_check.c syncd/self_check.h \
	syncd/source/bulk_read.c syncd/source/bulk_read.h \
	syncd/source/entries.c syncd/source/entries.h \
	syncd/source/feed.c syncd/source/feed.h \
	syncd/source/fetch.c syncd/source/fetch.h \
	syncd/source/replication.c syncd/source/replication.h \
	syncd/source/server.c syncd/source/server.h
