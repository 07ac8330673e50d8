# shellcheck shell=bash
# Makes the servers of a churn, empty and stopped, inside scripts/sandbox: bash servers.bash FUNCTION...
# WORK is a folder for it.
set -e
unset BATS_VERSION

source "$MEMBERROLES_TOP/tests/lib/sandboxed.bash"
source "$MEMBERROLES_TOP/tests/lib/harness.bash"

# make_provider NUMBER
make_provider() {
    SLAPD_GLOBAL="serverID $1" slapd_create "$WORK/provider$1"
    ln -sf "$SLAPD" "$WORK/slapd"
}

# make_supplier PORT
make_supplier() {
    source "$TOP/tests/lib/389.bash"
    # shellcheck disable=SC2034 # the functions of 389.bash read it
    PORT_389=$1 WORK=$WORK/supplier$1
    mkdir "$WORK"
    create_empty_389
    stop_389
}

make_suppliers() {
    make_supplier 389 &
    (make_supplier 390)
    wait $!
}

as_controller() {
    source "$TOP/tests/lib/samba.bash"
    source "$TOP/tests/lib/controllers.bash"
    "$@"
}

# The name lets the first controller replicate from the second.
join_domain() {
    join_second_controller
    PATH=/usr/bin:/usr/sbin samba-tool spn add ldap/dc2.example.org 'DC2$' -s "${DOMAIN}1/etc/smb.conf"
}

make_controllers() {
    create_first_controller
    sed -i 's/^\[global\]/&\ndsdb:schema update allowed = yes/' "${DOMAIN}1/etc/smb.conf"
    start_controller 1
    sed "s/DC=X/$SUFFIX/" "$BUILD/schema/memberroles-ad.ldif" | modify
    join_domain
    stop_controller 1
}

"$@"
