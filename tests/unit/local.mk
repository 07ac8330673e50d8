unit_tests += tests/unit/api
tests_unit_api_SOURCES = tests/unit/api.c
tests_unit_api_LDADD = lib/libmemberroles.la $(CMOCKA_LIBS)
tests_unit_api_LDFLAGS = $(AM_LDFLAGS) -no-install

unit_tests += tests/unit/config
tests_unit_config_SOURCES = tests/unit/config.c
tests_unit_config_LDADD = $(directory_libs) $(CMOCKA_LIBS)

unit_tests += tests/unit/limits
tests_unit_limits_SOURCES = tests/unit/limits.c
tests_unit_limits_LDADD = $(store_libs) $(CMOCKA_LIBS)

unit_tests += tests/unit/publish
tests_unit_publish_SOURCES = tests/unit/publish.c
tests_unit_publish_LDADD = $(store_libs) $(CMOCKA_LIBS)

unit_tests += tests/unit/rule
tests_unit_rule_SOURCES = tests/unit/rule.c
tests_unit_rule_LDADD = lib/libpolicy.la $(CMOCKA_LIBS)

unit_tests += tests/unit/spreadsheet
tests_unit_spreadsheet_SOURCES = tests/unit/spreadsheet.c admin/import/columns.c admin/import/csv.c \
	admin/import/date.c admin/import/names.c
tests_unit_spreadsheet_LDADD = $(directory_libs) $(CMOCKA_LIBS)

unit_tests += tests/unit/sql
tests_unit_sql_SOURCES = tests/unit/sql.c
tests_unit_sql_LDADD = $(store_libs) $(CMOCKA_LIBS)

unit_tests += tests/unit/values
tests_unit_values_SOURCES = tests/unit/values.c
tests_unit_values_LDADD = $(directory_libs) $(CMOCKA_LIBS)

unit_tests += tests/unit/evaluator
tests_unit_evaluator_SOURCES = tests/unit/evaluator.c
tests_unit_evaluator_LDADD = lib/libpolicy.la $(CMOCKA_LIBS)
