#!/usr/bin/env bats
# memberroles-setup after `make install`, under a real systemd: from a bare host to a guarded service,
# and back. Each test needs those before it. tests/packaging/fresh.bats has the packages and sshd.
# sandbox: systemd procps

load ../lib/sandboxed
load ../lib/harness
load ../lib/boot

setup_file() {
    workspace
    unset MAKEFLAGS MFLAGS MAKELEVEL
    make -C "$BUILD" install >"$WORK/make.log" 2>&1 || {
        tail -n 30 "$WORK/make.log"
        false
    }
    echo '@include common-account' >/etc/pam.d/door
    cp -r /etc/pam.d /etc/nsswitch.conf "$WORK"
    start_example
    install -m 600 "$LDAP/password" /var/tmp/password
    boot
}

teardown() {
    [[ ${BATS_TEST_COMPLETED-} ]] || host journalctl -n 12 --no-pager
}

teardown_file() {
    halt
    stop_all
}

set_up() {
    host /usr/local/sbin/memberroles-setup --uri "$(slapd_uri "$LDAP")" --bind-dn "$READER" \
        --password-file /var/tmp/password --service door "$@" </dev/null
}

is_as_installed() {
    diff -r "$WORK/pam.d" /etc/pam.d
    diff "$WORK/nsswitch.conf" /etc/nsswitch.conf
    [[ ! -e /etc/memberroles/syncd.conf && ! -e /var/lib/memberroles/cache.db ]]
    run -3 host systemctl is-active memberroles-syncd
}

refuses() {
    run -1 host pamtester door "$1" acct_mgmt
    says "$2"
}

@test "a dry run shows who would get in, and neither it nor a mistake changes the host" {
    run -0 set_up --dry-run role=board
    says 'will get in (2): bob carol'
    says_not "$PASSWORD"
    run -1 set_up --yes role=bored
    says 'no role named "bored"'
    is_as_installed
}

@test "one command starts the daemon, serves accounts and guards the service" {
    run -0 set_up --yes role=board
    says Done.
    host pamtester door carol acct_mgmt
    host pamtester door root acct_mgmt
    refuses pat 'Permission denied'
    [[ $(host id -u bob) == 20002 ]]
    change "$(person carol)" add mrStatus inactive
    eventually refuses carol 'account has expired'
    run -0 set_up role=board
    says 'Nothing to change.'
}

@test "--undo restores the host" {
    host /usr/local/sbin/memberroles-setup --undo
    is_as_installed
}
