sbin_PROGRAMS += syncd/memberroles-syncd
syncd_memberroles_syncd_SOURCES = \
	syncd/check.c syncd/check.h syncd/claims.c syncd/claims.h syncd/feed.c syncd/feed.h \
	syncd/fetch.c syncd/fetch.h syncd/follow.c syncd/follow.h syncd/hints.c syncd/hints.h \
	syncd/main.c syncd/offline.c syncd/offline.h syncd/publish.c syncd/publish.h \
	syncd/rebuild.c syncd/rebuild.h syncd/replica.c syncd/replica.h syncd/report.c \
	syncd/report.h syncd/row.c syncd/row.h syncd/service.c syncd/service.h syncd/session.c \
	syncd/session.h syncd/sql.c syncd/sql.h syncd/store.c syncd/store.h syncd/update.c \
	syncd/update.h
syncd_memberroles_syncd_LDADD = $(directory_libs) $(JANSSON_LIBS) $(SYSTEMD_LIBS)
