# shellcheck shell=bash disable=SC2154 # bats' run sets status and output
# What every .bats file starts from: a private slapd, the daemon, the command and pamtester.
# A file or a test calls `workspace`, then `start_example` or the slapd_ functions, then `sync_once`
# or `start_syncd`; its teardown calls `stop_all`.

[[ ! ${BATS_VERSION-} ]] || bats_require_minimum_version 1.5.0
TOP=$MEMBERROLES_TOP
BUILD=$MEMBERROLES_BUILD
MODULE=$BUILD/pam_memberroles/.libs/pam_memberroles.so
SYNCD=$BUILD/syncd/memberroles-syncd
source "$TOP/scripts/slapd.sh"
source "$TOP/scripts/pamtester.sh"
source "$TOP/tests/lib/run.bash"

# Not empty in a sanitized build: what a program must preload to be able to load our modules.
# bats loads this file again for each test, and those inherit the answer.
PAM_PRELOAD=${MEMBERROLES_PRELOAD-$(ldd "$MODULE" | awk '/libasan/ { print $3 }')}
export MEMBERROLES_PRELOAD=$PAM_PRELOAD

# Sets the paths, under the test's own folder, or the file's if called from setup_file.
workspace() {
    export WORK=${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}
    export LDAP=$WORK/ldap CACHE=$WORK/cache/cache.db CONF=$WORK/syncd.conf
}

# start_ldap LDIF...: starts slapd with these entries, and writes CONF for it.
start_ldap() {
    slapd_create "$LDAP" "$@"
    slapd_start "$LDAP"
    slapd_syncd_conf "$LDAP" "$CACHE" >"$CONF"
}

# start_example [LDIF...]: the example association, and more.
start_example() {
    start_ldap "$TOP/examples/association.ldif" "$@"
}

# Ends what was started under this test's folder, or the file's in teardown_file.
stop_all() {
    local file
    while read -r file; do
        stop_process "$file"
    done < <(find "${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}" -name pid -o -name '*.pid' | sort -r)
    ! grep -rsE 'Sanitizer|runtime error' --include 'syncd*.log' "${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}"
}

# configure LINE...: adds lines to CONF, which ends within [directory].
configure() {
    printf '%s\n' "$@" >>"$CONF"
}

sync_once() {
    "$SYNCD" --config "$CONF" --once "$@"
}

# Starts the daemon in the background. Its log is WORK/syncd.log.
spawn_syncd() {
    "$SYNCD" --config "$CONF" "$@" >>"$WORK/syncd.log" 2>&1 3>&- &
    echo $! >"$WORK/syncd.pid"
}

# Starts it and waits until it is in step with the server.
start_syncd() {
    rm -f "$CACHE.status"
    spawn_syncd "$@"
    eventually grep -qs '"running": true' "$CACHE.status"
}

memberroles() {
    "$BUILD/cli/memberroles" --cache "$CACHE" "$@"
}

# Retries a command until it succeeds. The limit is generous: no test is about speed.
eventually() {
    local deadline=$((SECONDS + ${PATIENCE:-60})) pause=5
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            echo "never became true: $*"
            tail -n 20 "$WORK"/syncd*.log || true
            "$@"
            return
        fi
        sleep "${pause}e-2"
        pause=$((pause < 25 ? pause + 5 : pause))
    done
}

person() {
    echo "uid=$1,ou=people,$SUFFIX"
}

# group OU NAME
group() {
    echo "cn=$2,ou=$1,$SUFFIX"
}

# Applies LDIF from standard input.
modify() {
    slapd_modify "$LDAP" "$@"
}

# entry DN LINE...: prints a record.
entry() {
    printf '%s\n' "dn: $1" "${@:2}" ""
}

# user_entry NAME [LINE...] and group_entry CLASS OU NAME [LINE...] print records too.
user_entry() {
    entry "$(person "$1")" "objectClass: account" "objectClass: extensibleObject" "uid: $1" "${@:2}"
}

group_entry() {
    entry "$(group "$2" "$3")" "objectClass: $1" "cn: $3" "${@:4}"
}

# change DN add|replace|delete ATTRIBUTE [VALUE...]
change() {
    local values=("${@:4}")
    entry "$1" "changetype: modify" "$2: $3" "${values[@]/#/$3: }" | modify
}

remove() {
    entry "$1" "changetype: delete" | modify
}

# rename DN NEW_RDN [NEW_PARENT]
rename() {
    entry "$1" "changetype: modrdn" "newrdn: $2" "deleteoldrdn: 1" ${3:+"newsuperior: $3"} | modify
}

# pam USER [WORDS...]: asks the module through pamtester, and prints the return code without its
# PAM_ and then everything else: syslog lines and messages. PAM_OPTIONS go to pamtester.
pam() {
    local folder=${BATS_TEST_TMPDIR:-$WORK}/pam.$BASHPID said code=UNEXPECTED
    mkdir -p "$folder"
    echo "account required pam_deny.so" >"$folder/other"
    # The second line is reached only by PAM_IGNORE, and gives a code that the module never does.
    printf '%s\n' "account [success=done ignore=ignore default=die] $MODULE cache=$CACHE ${*:2}" \
        "account required pam_debug.so acct=maxtries" >"$folder/${PAM_SERVICE:-test}"
    # shellcheck disable=SC2086 # PAM_OPTIONS is a list of words
    said=$(ASAN_OPTIONS=detect_leaks=0 PAM_WRAPPER_DEBUGLEVEL=3 private_pam "$folder" \
        pamtester ${PAM_OPTIONS-} -- "${PAM_SERVICE:-test}" "$1" "${PAM_CALL:-acct_mgmt}" 2>&1) || true
    case $said in
    *"pamtester: account management done"*) code=SUCCESS ;;
    *"pamtester: Permission denied"*) code=PERM_DENIED ;;
    *"pamtester: User account has expired"*) code=ACCT_EXPIRED ;;
    *"pamtester: User not known"*) code=USER_UNKNOWN ;;
    *"pamtester: Error in service module"*) code=SERVICE_ERR ;;
    *"pamtester: Authentication service cannot retrieve"*) code=AUTHINFO_UNAVAIL ;;
    *"pamtester: Have exhausted"*) code=IGNORE ;;
    esac
    echo "$code"
    # pam_wrapper prints each syslog line twice; this keeps one of each pair.
    sed -n 's/^PWRAP.*SYSLOG(\(.\)): /syslog \1: /; /^PWRAP\|^$/!p' <<<"$said" |
        awk '/^syslog/ && $0 == last { last = ""; next } { print; last = $0 }'
}

# expect CODE USER [WORDS...]: fails unless the module gives that code. Sets output as `pam` prints.
expect() {
    output=$(pam "${@:2}")
    [[ ${output%%$'\n'*} == "$1" ]] || {
        echo "expected $1 for ${*:2}, got $output"
        return 1
    }
}

# says TEXT: fails unless the last output contains it. says_not is the opposite.
says() {
    [[ $output == *"$1"* ]] || {
        echo "expected \"$1\" in: $output"
        return 1
    }
}

says_not() {
    [[ $output != *"$1"* ]] || {
        echo "did not expect \"$1\" in: $output"
        return 1
    }
}

# cache_content [FILE]: every row, with DNs in place of ids, so that two caches can be compared.
cache_content() {
    local rows
    rows=$(sqlite3 -bail -readonly "file:${1:-$CACHE}?immutable=1" "$CONTENT_SQL") && [[ $rows ]] && sort <<<"$rows"
}

CONTENT_SQL="
CREATE TEMP TABLE n AS SELECT * FROM node;
UPDATE n SET id = NULL, uuid = hex(uuid);
SELECT 'node', * FROM n;
SELECT 'edge', coalesce(m.dn, member), g.dn, source FROM edge
    LEFT JOIN node AS m ON m.id = member LEFT JOIN node AS g ON g.id = grp;
SELECT 'name', name.name, name.kind, dn FROM name LEFT JOIN node ON id = node;
SELECT 'scope', a.dn, b.dn FROM scope
    LEFT JOIN node AS a ON a.id = node LEFT JOIN node AS b ON b.id = target;
SELECT 'claim', side, dn, keys FROM claim LEFT JOIN node ON id = node;"

# Fails, showing the difference, unless the cache equals a fresh full read.
equals_fresh_read() {
    rm -rf "$WORK/fresh"
    # Each step is joined by &&, since `eventually` turns errexit off.
    sync_once --output "$WORK/fresh/cache.db" 2>"$WORK/fresh.log" &&
        cache_content "$WORK/fresh/cache.db" >"$WORK/fresh/wanted" &&
        cache_content >"$WORK/fresh/found" && diff "$WORK/fresh/wanted" "$WORK/fresh/found"
}

# set_key KEY VALUE: replaces a line of CONF.
set_key() {
    sed -i "s|^$1 =.*|$1 = $2|" "$CONF"
}

# start_proxy SERVER_PORT MODE [ARGUMENT]: see tests/tools/proxy.py. Sets PROXY to its port.
start_proxy() {
    stop_process "$WORK/proxy.pid"
    rm -f "$WORK/proxy.port"
    python3 "$TOP/tests/tools/proxy.py" "$WORK/proxy.port" "$@" >/dev/null 2>&1 3>&- &
    echo $! >"$WORK/proxy.pid"
    eventually test -s "$WORK/proxy.port"
    # shellcheck disable=SC2034
    PROXY=$(<"$WORK/proxy.port")
}

# Prints what tells one cache file from another, and its bytes' sum.
fingerprint() {
    stat -c %i "$CACHE"
    cksum <"$CACHE"
}

# answers EXIT_STATUS USER [WORDS...]: for `eventually`.
answers() {
    local status=0
    memberroles check "${@:2}" || status=$?
    ((status == $1))
}

# Runs a command as nobody if we are root. What it needs must be under `open_folder`.
unprivileged() {
    if ((EUID == 0)); then
        setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
    else
        "$@"
    fi
}

# Lets every user into WORK.
open_folder() {
    local folder=$WORK
    while [[ $folder == "$BATS_RUN_TMPDIR"* ]]; do
        chmod go+x "$folder"
        folder=${folder%/*}
    done
}
