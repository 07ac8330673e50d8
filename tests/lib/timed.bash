# shellcheck shell=bash
# Random directories in which groups list some members only for a time. Load it after lib/harness.

TIMED_USERS=(u0 u1 u2 u3 u4 u5 u6 u7)
# The OU and name of each group. A group lists only users and the groups before it.
TIMED_GROUPS=(companies:c0 companies:c1 memberships:m0 memberships:m1 lists:l0 types:t0 roles:r0 roles:r1)
# shellcheck disable=SC2034
TIMED_RULES=(level=registered company=c0 list=l0 type=t0 role=r0 role=r1 deny_list=l0 deny_role=r0 deny_company=c1)

# timed_directory SEED FORM [users]: prints LDIF, in which only users are timed if that word is
# given. The forms differ only in the timed listings, which last for ten minutes:
#   timed  as the server gives them now, with DNs spelt in odd ways
#   plain  as if they had no end
#   gone   as the server will give them afterwards
timed_directory() {
    local user pair member members lines
    RANDOM=$1
    entry "$SUFFIX" 'objectClass: domain'
    for user in "${TIMED_USERS[@]}"; do
        user_entry "$user" "uidNumber: 700${user#u}" 'gidNumber: 100'
        members+=("$(person "$user")")
    done
    for pair in "${TIMED_GROUPS[@]}"; do
        lines=("gidNumber: $((8000 + ${#members[@]}))" 'objectClass: extensibleObject')
        for member in "${members[@]}"; do
            case $((RANDOM % 8)):$((RANDOM % 3)):$2 in
            [3-7]:*) ;;
            [01]:* | *:plain) lines+=("member: $member") ;;
            *) if [[ ${3-} && $member != uid=* ]]; then
                lines+=("member: $member")
            elif [[ $2 == timed ]]; then
                lines+=("member: <TTL=600>,$(oddly_spelt "$member" ${#lines[@]})")
            fi ;;
            esac
        done
        group_entry groupOfNames "${pair%:*}" "${pair#*:}" "${lines[@]}"
        members+=("$(group "${pair%:*}" "${pair#*:}")")
    done
}

oddly_spelt() {
    case $(($2 % 3)) in
    0) echo "${1//,/, }" ;;
    1) echo "${1^^}" ;;
    *) echo "${1/=/ = }" ;;
    esac
}

# timed_cache SEED FORM [users]: writes the cache $WORK/FORM/cache.db.
timed_cache() {
    timed_directory "$@" >"$WORK/$2.ldif"
    sync_once --ldif "$WORK/$2.ldif" --output "$WORK/$2/cache.db" --accept-shrink 2>"$WORK/$2.log"
}

# admissions FORM WHEN: prints "RULE USER" for each user whom each rule admits, sorted.
admissions() {
    local rule at
    at=$(date -u -d "$2" +%Y%m%d%H%M%SZ)
    for rule in "${TIMED_RULES[@]}"; do
        CACHE=$WORK/$1/cache.db memberroles who "$rule" --at "$at" --json | jq -r --arg rule "$rule" '"\($rule) \(.users[].user)"'
    done | sort
}

# is_within FILE FILE: fails unless the second has each line of the first.
is_within() {
    diff /dev/null <(comm -23 "$1" "$2")
}
