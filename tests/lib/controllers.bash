# shellcheck shell=bash
# Two Samba domain controllers, on 127.0.0.1 and 127.0.0.2, inside scripts/sandbox. They replicate
# only when told to. Load it after lib/samba. DC picks the one that `modify` writes to.

DC=1
CONTROLLER_OPTIONS=('--option=server services=ldap,cldap,kdc,rpc' '--option=vfs objects=acl_xattr xattr_tdb'
    '--option=bind interfaces only=yes')

modify() {
    ldapmodify -a -x -H "ldap://127.0.0.$DC" -D Administrator@example.org -w "$PASSWORD-1A" "$@" >/dev/null
}

stop_controller() {
    stop_process "/run/dc$1/test.pid"
}

start_controller() {
    samba -s "$DOMAIN$1/etc/smb.conf" -F -M single --no-process-group </dev/null >"/run/dc$1/log" 2>&1 3>&- &
    echo $! >"/run/dc$1/test.pid"
    eventually ldapsearch -x -H "ldap://127.0.0.$1" -s base -b ''
}

# Gives it an address and sockets of its own. The tests' own ldapmodify binds without TLS.
separate_controller() {
    mkdir -p "/run/dc$1"
    sed -i "/^\s*interfaces/d; s|^\[global\]|&\ninterfaces = 127.0.0.$1/8\npid directory = /run/dc$1\nncalrpc dir = /run/dc$1/rpc\nldap server require strong auth = no\ntls enabled = no|" \
        "$DOMAIN$1/etc/smb.conf"
}

create_first_controller() {
    local PATH=/usr/bin:/usr/sbin
    rm -f /etc/samba/smb.conf
    printf '127.0.0.%s dc%s.example.org\n' 1 1 2 2 >>/etc/hosts
    printf '%s\n' '[libdefaults]' 'default_realm = EXAMPLE.ORG' 'rdns = false' \
        'dns_canonicalize_hostname = false' '[realms]' 'EXAMPLE.ORG = {' 'kdc = 127.0.0.1' '}' >/etc/krb5.conf
    samba-tool domain provision --targetdir="${DOMAIN}1" --realm=EXAMPLE.ORG --domain=EXAMPLE --host-name=dc1 \
        --adminpass="$PASSWORD-1A" --dns-backend=NONE "${CONTROLLER_OPTIONS[@]}" --option=interfaces=127.0.0.1/8
    separate_controller 1
    samba-tool user create reader "$PASSWORD-1A" -s "${DOMAIN}1/etc/smb.conf"
    samba-tool spn add ldap/dc1.example.org 'DC1$' -s "${DOMAIN}1/etc/smb.conf"
}

join_second_controller() {
    local PATH=/usr/bin:/usr/sbin
    samba-tool domain join example.org DC --targetdir="${DOMAIN}2" --server=dc1.example.org --dns-backend=NONE \
        -U "Administrator@EXAMPLE.ORG%$PASSWORD-1A" --use-kerberos=required --option='netbios name=dc2' "${CONTROLLER_OPTIONS[@]}" \
        --option=interfaces=127.0.0.2/8 ${JOIN_OPTION:+"$JOIN_OPTION"}
    separate_controller 2
}

create_controllers() {
    create_first_controller
    start_controller 1
    join_second_controller
    start_controller 2
}

# replicate FROM TO
replicate() {
    PATH=/usr/bin:/usr/sbin samba-tool drs replicate "dc$2" "dc$1.example.org" "$SUFFIX" --local \
        -s "$DOMAIN$2/etc/smb.conf" --use-kerberos=required -U "Administrator@EXAMPLE.ORG%$PASSWORD-1A"
}
