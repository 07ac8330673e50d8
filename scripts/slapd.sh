# shellcheck shell=bash
# A private slapd for dc=example,dc=org, in one folder, as any user, on loopback only.
# Source this file. Every function takes the folder first.

SUFFIX=dc=example,dc=org
MANAGER=cn=manager,$SUFFIX
READER=cn=reader,$SUFFIX
PASSWORD=example-password
scripts=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

slapd_root=${XDG_CACHE_HOME:-$HOME/.cache}/memberroles/slapd
SLAPD=$slapd_root/slapd
[[ -x $SLAPD ]] || slapd_root='' SLAPD=/usr/sbin/slapd

# slapd_create FOLDER [LDIF...]: writes the configuration and loads the entries and the reader's
# account. These variables change it:
#   SLAPD_SCHEMA    our schema; empty for a stock directory
#   SLAPD_GLOBAL    more global lines
#   SLAPD_LIMITS    in place of the line that lifts the reader's limits
#   SLAPD_ACCESS    in place of the access rules
#   SLAPD_OVERLAYS  in place of "overlay syncprov"
slapd_create() {
    local folder=$1 name
    shift
    if [[ ! -x $SLAPD ]]; then
        echo "There is no slapd; run $scripts/packages demo" >&2
        return 1
    fi
    mkdir -p "$folder/data"
    (umask 077 && printf %s "$PASSWORD" >"$folder/password")
    {
        for name in core cosine nis inetorgperson dyngroup; do
            echo "include \"$slapd_root/etc/ldap/schema/$name.schema\""
        done
        [[ ${SLAPD_SCHEMA-yes} ]] && echo "include \"${SLAPD_SCHEMA-$scripts/../schema/memberroles.schema}\""
        cat <<END
modulepath "$slapd_root/usr/lib/ldap"
moduleload back_mdb
moduleload syncprov
moduleload ppolicy
moduleload refint
moduleload memberof
$([[ ${SLAPD_OVERLAYS-} != *dynlist* ]] || echo moduleload dynlist)
loglevel 0
${SLAPD_GLOBAL-}
database config
rootpw $PASSWORD
database mdb
suffix $SUFFIX
rootdn $MANAGER
rootpw $PASSWORD
directory "$folder/data"
maxsize 8589934592
dbnosync
index objectClass,uid,cn,member,entryCSN,entryUUID eq
${SLAPD_LIMITS-limits dn.exact=$READER size=unlimited time=unlimited}
${SLAPD_ACCESS-access to attrs=userPassword by anonymous auth
access to * by * read}
${SLAPD_OVERLAYS-overlay syncprov}
END
    } >"$folder/slapd.conf"
    (($#)) || return 0
    {
        for name; do cat "$name" && echo; done
        printf '%s\n' "dn: $READER" "objectClass: organizationalRole" \
            "objectClass: simpleSecurityObject" "cn: reader" "userPassword: $PASSWORD"
    } | "$SLAPD" -T add -q -w -f "$folder/slapd.conf" >/dev/null
}

# Starts it, on the port that it had before if it had one. FOLDER/port is for ldap://, and the
# next one for ldaps:// if it has a certificate.
slapd_start() {
    local folder=$1 port urls pid
    for _ in {1..20}; do
        port=$(cat "$folder/port" 2>/dev/null || echo $((20000 + SRANDOM % 6000 * 2)))
        urls="ldap://127.0.0.1:$port $(slapd_socket "$folder")"
        ! grep -q ^TLSCertificateFile "$folder/slapd.conf" || urls+=" ldaps://127.0.0.1:$((port + 1))"
        "$SLAPD" -f "$folder/slapd.conf" -h "$urls" -d "${SLAPD_DEBUG-none}" \
            </dev/null >>"$folder/slapd.log" 2>&1 3>&- &
        pid=$!
        echo "$pid" >"$folder/pid"
        while kill -0 "$pid" 2>/dev/null; do
            if ldapsearch -x -H "$(slapd_socket "$folder")" -s base -b '' 1.1 >/dev/null 2>&1; then
                echo "$port" >"$folder/port"
                return
            fi
            sleep 0.02
        done
    done
    tail -n 20 "$folder/slapd.log" >&2
    return 1
}

# stop_process PID_FILE [SIGNAL]: ends the process, even a frozen one, and waits until it is gone.
stop_process() {
    local pid
    pid=$(cat "$1" 2>/dev/null) || return 0
    # In this order: a SIGCONT that meets LeakSanitizer at exit hangs it.
    { kill -CONT "$pid" && kill "-${2-TERM}" "$pid"; } 2>/dev/null || true
    while [[ -e /proc/$pid ]] && ! grep -qs '^State:.*zombie' "/proc/$pid/status"; do sleep 0.01; done
    while [[ $(find "/proc/$pid/task" -mindepth 1 -maxdepth 1 2>/dev/null | wc -l) -gt 1 ]]; do
        sleep 0.01
    done
    rm -f "$1"
}

slapd_stop() {
    stop_process "$1/pid" "${2-TERM}"
}

slapd_uri() {
    echo "ldap://127.0.0.1:$(<"$1/port")"
}

slapd_socket() {
    echo "ldapi://${1//\//%2F}%2Fldapi"
}

# Applies LDIF from standard input as the manager; a record with no changetype is added.
slapd_modify() {
    ldapmodify -a -x -H "$(slapd_uri "$1")" -D "$MANAGER" -w "$PASSWORD" "${@:2}" >/dev/null
}

# slapd_syncd_conf FOLDER CACHE: prints a configuration that ends within [directory].
slapd_syncd_conf() {
    printf '%s\n' "[cache]" "path = $2" "[directory]" "uri = $(slapd_uri "$1")" "base = $SUFFIX" \
        "bind_dn = $READER" "password_file = $1/password"
}
