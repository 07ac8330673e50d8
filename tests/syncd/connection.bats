#!/usr/bin/env bats
# Reaching a server: binds, TLS, time limits and failover; and the files that say how.

load ../lib/harness
load ../lib/certificates

setup_file() {
    workspace
    make_authority "$WORK/ca"
    make_authority "$WORK/other"
    make_certificate "$WORK/ca" "$WORK/server" /CN=server IP:127.0.0.1
    make_certificate "$WORK/ca" "$WORK/misnamed" /CN=ldap.example DNS:ldap.example
    make_certificate "$WORK/ca" "$WORK/client" /DC=org/DC=example/CN=reader DNS:reader
    export KEYS=$WORK
}

setup() {
    workspace
}

teardown() {
    stop_all
}

# start_with_tls CERTIFICATE: a server that shows nothing to anonymous clients.
start_with_tls() {
    SLAPD_ACCESS='access to * by users read by anonymous auth' SLAPD_GLOBAL="TLSCACertificateFile $KEYS/ca.pem
TLSCertificateFile $KEYS/$1.pem
TLSCertificateKeyFile $KEYS/$1.key
TLSVerifyClient try" start_example
    PORT=$(<"$LDAP/port")
}

without_password() {
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
}

# Fails unless the sync fails, having sent something but not the password.
sends_no_password() {
    rm -f "$WORK/sent"
    LDAPTLS_REQCERT=never run -1 env -u LDAPNOINIT "$SYNCD" --config "$CONF" --once
    says 'nothing was sent'
    [[ -s $WORK/sent && $(grep -ac "$PASSWORD" "$WORK/sent") == 0 && ! -e $CACHE ]]
}

@test "simple and anonymous binds" {
    start_example
    echo wrong >"$LDAP/password"
    run -1 sync_once
    says 'Invalid credentials; check the bind DN and its password'
    without_password
    sync_once
    expect SUCCESS bob
}

@test "ldapi binds with EXTERNAL" {
    start_with_tls server
    without_password
    run -1 sync_once
    set_key uri "$(slapd_socket "$LDAP")"
    sync_once
    expect SUCCESS bob
}

@test "ldaps and StartTLS, with a password or a client certificate" {
    start_with_tls server
    configure "ca_file = $KEYS/ca.pem"
    for _ in password certificate; do
        for uri in "ldaps://127.0.0.1:$((PORT + 1))" "ldap://127.0.0.1:$PORT"; do
            set_key uri "$uri"
            rm -f "$CACHE"
            sync_once
            expect SUCCESS bob
            run -0 "$SYNCD" --config "$CONF" --check
            says 'TLS, certificate verified'
        done
        without_password
        configure "cert_file = $KEYS/client.pem" "key_file = $KEYS/client.key"
    done
    says 'bound with EXTERNAL'
}

@test "over TLS, changes are pushed, and each new connection verifies the server again" {
    start_with_tls server
    without_password
    configure "ca_file = $KEYS/ca.pem" "cert_file = $KEYS/client.pem" "key_file = $KEYS/client.key" 'poll_interval = 1s'
    start_syncd
    for certificate in misnamed server; do
        slapd_stop "$LDAP"
        sed -i "/^TLSCertificate/s,[a-z]*\.\(pem\|key\)$,$certificate.\1," "$LDAP/slapd.conf"
        slapd_start "$LDAP"
        [[ $certificate == server ]] || eventually grep -q 'TLS with .* failed' "$CACHE.status"
    done
    eventually memberroles status
    remove "$(person bob)"
    eventually expect USER_UNKNOWN bob
}

@test "no password is sent to a certificate from the wrong authority" {
    start_with_tls server
    configure "ca_file = $KEYS/other.pem"
    for scheme in ldap ldaps; do
        start_proxy $((PORT + ${#scheme} - 4)) record "$WORK/sent"
        set_key uri "$scheme://127.0.0.1:$PROXY"
        sends_no_password
    done
}

@test "no password is sent to a certificate for the wrong host" {
    start_with_tls misnamed
    configure "ca_file = $KEYS/ca.pem"
    for scheme in ldap ldaps; do
        start_proxy $((PORT + ${#scheme} - 4)) record "$WORK/sent"
        set_key uri "$scheme://127.0.0.1:$PROXY"
        sends_no_password
    done
}

@test "away from loopback, no password is sent without StartTLS unless tls = off" {
    start_example
    start_proxy "$(<"$LDAP/port")" record "$WORK/sent"
    # This reaches 127.0.0.1, by a spelling that does not count as loopback.
    set_key uri "ldap://127.1:$PROXY"
    sends_no_password
    says 'refuses StartTLS'
    configure 'tls = off'
    sync_once
    grep -aq "$PASSWORD" "$WORK/sent"
}

@test "a server that goes silent at any step times out, and the next one is used" {
    start_example
    configure 'timeout = 1s' "ca_file = $KEYS/ca.pem" 'tls = off'
    for fault in 'ldap silent' 'ldaps silent' 'ldap half 8'; do
        read -r scheme mode count <<<"$fault"
        start_proxy "$(<"$LDAP/port")" "$mode" "$count"
        set_key uri "$scheme://127.0.0.1:$PROXY $(slapd_uri "$LDAP")"
        rm -f "$CACHE"
        eventually sync_once
        run -0 sync_once
        says 'no answer within 1s'
        expect SUCCESS bob
    done
}

@test "syncd.conf and the password file work as people save them" {
    start_example
    long=$(printf '(uid=nobody%d)' {1..500})
    mkdir -m 700 "$WORK/a ;b #c"
    printf '%s\n' '; a comment' '[ Directory ]' "  URI=$(slapd_uri "$LDAP")  " "	Base : \"$SUFFIX\"" \
        "bind_dn = '$READER'" "password_file = \"$WORK/a ;b #c/p;w#d\"" \
        "user_filter = (|$long(description=x ;y #z)(uid=bob))" '[CACHE]' "path=$CACHE" >"$WORK/plain.conf"
    for form in 'sed s/$/\\r/' 'sed 1s/^/\\xEF\\xBB\\xBF/' 'iconv -t UTF-16' 'iconv -t UTF-16BE' 'head -c -1'; do
        eval "$form" <"$WORK/plain.conf" >"$CONF"
        (umask 027 && echo " $PASSWORD " | eval "$form" >"$WORK/a ;b #c/p;w#d")
        rm -f "$CACHE"
        sync_once
        expect SUCCESS bob
        expect USER_UNKNOWN carol
    done
}

@test "a bad configuration or password file exits 2, and names the line and the cause" {
    start_example
    chmod o+r "$LDAP/password"
    run -2 sync_once
    says 'others can read or write the password file'
    chmod o= "$LDAP/password"
    echo >"$LDAP/password"
    run -2 sync_once
    says 'is empty'
    configure 'pol_interval = 30s'
    run -2 sync_once
    says "$CONF:8: unknown key \"pol_interval\""
    run -2 "$SYNCD" --config "$WORK/none.conf"
    says 'No such file'
    [[ ! -e $CACHE ]]
}

@test "the example configuration is accepted" {
    start_example
    sed -e "s|^uri.*|uri = $(slapd_uri "$LDAP")|; s|/etc/memberroles|$LDAP|; s|^path.*|path = $CACHE|" \
        "$TOP/examples/syncd.conf" >"$CONF"
    sync_once
    expect SUCCESS bob
}

@test "--check says what it found and what to fix, and writes nothing" {
    start_example
    run -0 "$SYNCD" --config "$CONF" --check
    says "bound with a password as $READER"
    says 'the server is OpenLDAP'
    says '13 users, 2 companies, 5 memberships'
    says 'mrStatus on 1'
    says 'never seen on a user: shadowExpire, pwdAccountLockedTime'
    says 'changes are pushed, by syncrepl'
    [[ ! -e ${CACHE%/*} ]]
    change "$(group roles board)" replace mrLevel boss
    run -1 "$SYNCD" --config "$CONF" --check
    says "FIX   $(group roles board): mrLevel"
    configure 'company_attribute = organizationName'
    run -1 "$SYNCD" --config "$CONF" --check
    says 'FIX   no user has the company_attribute organizationName'
    slapd_stop "$LDAP"
    run -1 "$SYNCD" --config "$CONF" --check
    says 'FIX   cannot connect'
}
