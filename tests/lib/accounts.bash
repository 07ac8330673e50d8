# shellcheck shell=bash
# For the tests of NSS and of SSH keys. Load it after lib/harness.

NSS_FOLDER=$BUILD/nss_memberroles/.libs

# OpenLDAP ships no schema for SSH keys.
export SLAPD_GLOBAL="attributetype ( 1.3.6.1.4.1.24552.500.1.1.1.13 NAME 'sshPublicKey'
  EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )"

# Runs a program in which glibc finds the module that was built, and the module finds CACHE.
with_nss() {
    MEMBERROLES_CACHE=$CACHE LD_LIBRARY_PATH=$NSS_FOLDER LD_PRELOAD=$PAM_PRELOAD "$@"
}

# nss DATABASE [KEY...]: getent, from our module alone.
nss() {
    with_nss getent -s memberroles -- "$@"
}

# gids_of USER: the supplementary groups, sorted, on one line.
gids_of() {
    nss initgroups "$1" | xargs -n 1 | tail -n +2 | sort | xargs
}

members_of() {
    nss group "$1" | cut -d: -f4 | tr , '\n' | sort | xargs
}

# is TEXT COMMAND...: fails unless the command prints exactly that, and does not crash.
is() {
    local got ended=0
    got=$(set -o pipefail && "${@:2}") || ended=$?
    if is_crash "$ended"; then
        echo "${*:2} crashed, with status $ended"
        return 1
    fi
    [[ $got == "$1" ]] || {
        echo "expected \"$1\" from ${*:2}, got \"$got\""
        return 1
    }
}

# unserved DATABASE KEY...: fails unless getent finds none of them.
unserved() {
    local key status
    for key in "${@:2}"; do
        status=0
        nss "$1" "$key" || status=$?
        ((status == 2)) || {
            echo "getent $1 $key exited with $status"
            return 1
        }
    done
}

# account NAME UID [LINE...]: prints a user whose primary group is 100.
account() {
    user_entry "$1" "uidNumber: $2" "gidNumber: 100" "${@:3}"
}

# encoded ATTRIBUTE FORMAT: a line of LDIF for bytes that printf spells.
encoded() {
    # shellcheck disable=SC2059
    echo "$1:: $(printf -- "$2" | base64 -w 0)"
}

# Builds CACHE from the example and the entries on standard input, with no server to object to
# them. The arguments are lines for [accounts].
load_entries() {
    printf '%s\n' "[directory]" "base = $SUFFIX" "[accounts]" "$@" >"$CONF"
    { cat "$TOP/examples/association.ldif" && echo && cat; } >"$WORK/entries.ldif"
    sync_once --ldif "$WORK/entries.ldif" --output "$CACHE" --accept-shrink 2>"$WORK/load.log"
}

# reported CODE DN TEXT: fails unless `status` has such a problem.
reported() {
    memberroles status --json | jq -e --arg code "$1" --arg dn "$2" --arg text "$3" \
        'any(.problems[]; .code == $code and .dn == $dn and (.text | contains($text)))' \
        >/dev/null || {
        echo "not reported: $*"
        memberroles status
        return 1
    }
}

# The module never serves a name that the host has, so a person here called bob would fail tests.
skip_if_host_has_our_names() {
    local clash
    clash=$(awk -F: '$3 >= 1000 && $3 < 60000 { print $1 }' /etc/passwd /etc/group |
        grep -ohwiFf - "$BATS_TEST_FILENAME" "$TOP/examples/association.ldif" | head -n 1)
    [[ ! $clash || ${CI-} ]] || skip "this host has an account named $clash, as the test data does"
}
