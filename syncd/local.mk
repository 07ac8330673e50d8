## The state machine is a library of its own, for the simulation, and so that a test can list what it
## imports.
noinst_LTLIBRARIES += syncd/libsync.la
syncd_libsync_la_SOURCES = \
	syncd/sync/actions.c \
	syncd/sync/events.c \
	syncd/sync/failover.c syncd/sync/failover.h \
	syncd/sync/machine.h \
	syncd/sync/position.c syncd/sync/position.h \
	syncd/sync/proof.c syncd/sync/proof.h \
	syncd/sync/queue.c syncd/sync/queue.h \
	syncd/sync/resume.c syncd/sync/resume.h \
	syncd/sync/state.c syncd/sync/state.h

sbin_PROGRAMS += syncd/memberroles-syncd
syncd_memberroles_syncd_LDADD = syncd/libsync.la $(store_libs) $(JANSSON_LIBS) $(SYSTEMD_LIBS) -lpthread
syncd_memberroles_syncd_SOURCES = \
	syncd/daemon/apply.c syncd/daemon/apply.h \
	syncd/daemon/batch.c syncd/daemon/batch.h \
	syncd/daemon/census.c syncd/daemon/census.h \
	syncd/daemon/daemon.h \
	syncd/daemon/draft.c syncd/daemon/draft.h \
	syncd/daemon/effects.c syncd/daemon/effects.h \
	syncd/daemon/full_read.c syncd/daemon/full_read.h \
	syncd/daemon/history.c syncd/daemon/history.h \
	syncd/daemon/listen.c syncd/daemon/listen.h \
	syncd/daemon/loop.c syncd/daemon/loop.h \
	syncd/daemon/process.c syncd/daemon/process.h \
	syncd/daemon/replace.c syncd/daemon/replace.h \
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
