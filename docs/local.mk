dist_man_MANS += man/pam_memberroles.8 man/memberroles-syncd.8 man/memberroles-syncd.conf.5 \
	man/libmemberroles.3
dist_doc_DATA += docs/model.md docs/directories.md docs/cache.md docs/security.md \
	docs/performance.md docs/development.md docs/locks.md docs/passwords.md
dist_doc_DATA += docs/guide.md docs/upgrading.md docs/architecture.md CONTRIBUTING.md SECURITY.md
