noinst_LTLIBRARIES += authd/libprotocol.la
authd_libprotocol_la_SOURCES = \
	authd/protocol/client.c authd/protocol/client.h \
	authd/protocol/message.c authd/protocol/message.h \
	authd/protocol/options.c authd/protocol/options.h

sbin_PROGRAMS += authd/memberroles-authd
authd_memberroles_authd_LDADD = authd/libprotocol.la $(directory_libs) $(JANSSON_LIBS) -lcrypt
authd_memberroles_authd_SOURCES = \
	authd/bind.c authd/bind.h \
	authd/change.c authd/change.h \
	authd/dispatcher.c authd/dispatcher.h \
	authd/failover.c authd/failover.h \
	authd/job.c authd/job.h \
	authd/main.c \
	authd/process.c authd/process.h \
	authd/queue.c authd/queue.h \
	authd/serve.c authd/serve.h \
	authd/user.c authd/user.h \
	authd/verifier.c authd/verifier.h \
	authd/view.c authd/view.h \
	authd/worker.c authd/worker.h
dist_man_MANS += man/memberroles-authd.8
