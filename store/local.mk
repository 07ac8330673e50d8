noinst_LTLIBRARIES += store/libstore.la
store_libstore_la_SOURCES = \
	store/bulk.c store/bulk.h \
	store/compare.c store/compare.h \
	store/edges.c store/edges.h \
	store/ends.c store/ends.h \
	store/joins.c store/joins.h \
	store/legacy.c store/legacy.h \
	store/lookup.c store/lookup.h \
	store/memory.c store/memory.h \
	store/notes.c store/notes.h \
	store/overlay.c store/overlay.h \
	store/publish.c store/publish.h \
	store/restrict.c store/restrict.h \
	store/row.c store/row.h \
	store/sql.c store/sql.h \
	store/store.c store/store.h
