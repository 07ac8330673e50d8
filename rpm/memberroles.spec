# rpmbuild -tb memberroles-VERSION.tar.gz
# These are for an rpmbuild that has no systemd macros, as on Debian.
%{!?_unitdir:%global _unitdir /usr/lib/systemd/system}
%{!?_sysusersdir:%global _sysusersdir /usr/lib/sysusers.d}

Name:           memberroles
Version:        0.2.0
Release:        1%{?dist}
Summary:        Access by role from an LDAP directory, for PAM, NSS and SSH
License:        BSD-3-Clause
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  cyrus-sasl-devel gcc inih-devel jansson-devel libunistring-devel libxcrypt-devel make
BuildRequires:  openldap-devel >= 2.5
BuildRequires:  pam-devel pkgconfig sqlite-devel systemd-devel systemd-rpm-macros
Requires:       %{name}-nss%{?_isa} = %{version}-%{release}
Requires:       diffutils pam
Requires(post): systemd

%description
A daemon mirrors the users, companies, memberships and roles of an LDAP
directory into a local cache. From that cache, and so also while the directory
cannot be reached, a PAM account module admits or refuses users, an NSS module
serves users and groups, and a command gives sshd their keys.

Installing the package changes no PAM rule.

%package auth
Summary:        Passwords of the users whom memberroles knows
Requires:       %{name}%{?_isa} = %{version}-%{release}

%description auth
A PAM module and a small daemon check and change passwords by a bind to the
directory, and can check one while no server answers.

%package nss
Summary:        NSS module for the memberroles cache

%description nss
This module serves users and groups from the memberroles cache. Install it for
each architecture whose programs look up users.

%package libs
Summary:        Library that asks the memberroles cache

%description libs
With this library a program asks the memberroles cache whether a rule admits a
user, and gets the answer that the PAM module would give.

%package devel
Summary:        Development files for libmemberroles
Requires:       %{name}-libs%{?_isa} = %{version}-%{release}

%description devel
The header, the manual page and the pkg-config file of libmemberroles.

%prep
%setup -q

%build
%configure --disable-dependency-tracking --with-systemd --docdir=%{_datadir}/doc/%{name} \
    --with-pam-dir=%{_libdir}/security --with-unit-dir=%{_unitdir} \
    --with-sysusers-dir=%{_sysusersdir}
%make_build

%install
%make_install
find %{buildroot} \( -name '*.la' -o -name libnss_memberroles.so -o -name LICENSE \) -delete
# The profiles are for Debian's pam-auth-update.
rm -r %{buildroot}%{_datadir}/pam-configs
install -d %{buildroot}%{_localstatedir}/lib/memberroles

%post
systemd-sysusers %{_sysusersdir}/memberroles.conf
# A first `memberroles-syncd --once` as root then writes files that the daemon owns.
chown memberroles: %{_localstatedir}/lib/memberroles
%{?systemd_post:%systemd_post memberroles-syncd.service}

%preun
# A PAM line whose module is gone refuses everyone, root too.
if [ "$1" = 0 ] && grep -RsE --exclude='*~' --exclude='*.bak' --exclude='*.rpm*' \
    '^[^#]*pam_memberroles\.so' /etc/pam.d >&2; then
    echo "memberroles was not removed: take these lines out first." >&2
    exit 1
fi
%{?systemd_preun:%systemd_preun memberroles-syncd.service}

%postun
%{?systemd_postun_with_restart:%systemd_postun_with_restart memberroles-syncd.service}
:

%post auth
systemd-sysusers %{_sysusersdir}/memberroles-auth.conf
%{?systemd_post:%systemd_post memberroles-authd.socket}

%preun auth
# A PAM line whose module is gone can refuse everyone, root too.
if [ "$1" = 0 ] && grep -RsHE '^[^#]*pam_memberroles_auth\.so' /etc/pam.d >&2; then
    echo 'memberroles-auth was not removed: take these lines out first.' >&2
    exit 1
fi
%{?systemd_preun:%systemd_preun memberroles-authd.socket memberroles-authd.service}

%postun auth
%{?systemd_postun_with_restart:%systemd_postun_with_restart memberroles-authd.service}
[ "$1" != 0 ] || rm -rf %{_localstatedir}/lib/memberroles-authd

%files
%license LICENSE
%dir %{_sysconfdir}/memberroles
%verify(not user group) %dir %{_localstatedir}/lib/memberroles
%{_bindir}/memberroles
%{_bindir}/memberroles-admin
%{_sbindir}/memberroles-setup
%{_sbindir}/memberroles-syncd
%{_libdir}/security/pam_memberroles.so
%{_unitdir}/memberroles-syncd.service
%{_sysusersdir}/memberroles.conf
%{_datadir}/bash-completion/completions/*
%{_datadir}/doc/%{name}
%{_datadir}/memberroles
%{_mandir}/man[158]/*

%files auth
%{_sbindir}/memberroles-authd
%{_libdir}/security/pam_memberroles_auth.so
%{_unitdir}/memberroles-authd.*
%{_sysusersdir}/memberroles-auth.conf

%files nss
%license LICENSE
%{_libdir}/libnss_memberroles.so.2*

%files libs
%license LICENSE
%{_libdir}/libmemberroles.so.1*

%files devel
%{_includedir}/memberroles.h
%{_libdir}/libmemberroles.so
%{_libdir}/pkgconfig/memberroles.pc
%{_mandir}/man3/*

%changelog
* Thu Dec 24 2026 The memberroles authors <memberroles@example.org> - 0.2.0-1
- See upgrading.md for the steps to take and the behaviour that changes.

* Sun Dec 20 2026 The memberroles authors <memberroles@example.org> - 0.1.0-1
- First release.
