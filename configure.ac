AC_PREREQ([2.69])
AC_INIT([memberroles], [0.2.0])
AC_CONFIG_SRCDIR([lib/policy/evaluate.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([m4])
AC_REQUIRE_AUX_FILE([tap-driver.sh])
AM_INIT_AUTOMAKE([1.15 foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_AWK
AC_PROG_SED
AM_PROG_AR
AC_SYS_LARGEFILE
LT_INIT([disable-static pic-only])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

# The documented paths apply under any prefix, unless they are set themselves.
AS_IF([test "$sysconfdir" = '${prefix}/etc'], [sysconfdir=/etc])
AS_IF([test "$localstatedir" = '${prefix}/var'], [localstatedir=/var])

AC_CHECK_HEADER([gnu/libc-version.h], [],
    [AC_MSG_ERROR([glibc is required: users and groups are served through its NSS])])
AC_CHECK_HEADER([security/pam_modules.h], [],
    [AC_MSG_ERROR([Linux-PAM's headers are missing; scripts/packages installs them])])
AC_CHECK_HEADERS([crypt.h ldap.h sasl/sasl.h uninorm.h], [],
    [AC_MSG_ERROR([$ac_header is missing; scripts/packages installs it])])
PKG_CHECK_MODULES([SQLITE], [sqlite3 >= 3.32])
PKG_CHECK_MODULES([LDAP], [ldap >= 2.5 lber])
PKG_CHECK_MODULES([INIH], [inih])
PKG_CHECK_MODULES([JANSSON], [jansson >= 2.13])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([make check needs cmocka])])

AC_ARG_WITH([systemd], [AS_HELP_STRING([--without-systemd], [do not report to systemd])])
AS_IF([test "$with_systemd" != no],
    [PKG_CHECK_MODULES([SYSTEMD], [libsystemd],
        [AC_DEFINE([HAVE_LIBSYSTEMD], [1], [Report readiness and feed the watchdog.])],
        [AS_IF([test "$with_systemd" = yes], [AC_MSG_ERROR([libsystemd is missing])])])])

MR_PAM_DIR
MR_HOST_DIRS
MR_MODULE_SQLITE
MR_FLAGS

AC_CONFIG_FILES([Makefile lib/memberroles.pc])
AC_OUTPUT
