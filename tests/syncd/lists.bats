#!/usr/bin/env bats
# The searches for many lists go out together, and find what each would find alone.

load ../lib/harness
load ../lib/following
load ../lib/relay

setup() {
    workspace
}

teardown() {
    stop_all
}

# url_of NUMBER USER: the filter of that list. In turn they find the user, find nobody, cannot be
# evaluated, and have a base that is missing.
url_of() {
    case $(($1 % 4)) in
    0) echo "ldap:///$SUFFIX??sub?(uid=$2)" ;;
    1) echo "ldap:///$SUFFIX??sub?(uid=not-$2)" ;;
    2) echo "ldap:///$SUFFIX??sub?(mistyped=$2)" ;;
    3) echo "ldap:///ou=nowhere,$SUFFIX??sub?(uid=$2)" ;;
    esac
}

# lists COUNT: prints list0 and on, whose filters name bob.
lists() {
    local number kinds=()
    for number in 0 1 2 3; do kinds+=("$(url_of "$number" bob)"); done
    for ((number = 0; number < $1; number++)); do
        entry "cn=list$number,ou=lists,$SUFFIX" 'objectClass: groupOfURLs' "cn: list$number" "memberURL: ${kinds[number % 4]}"
    done
}

# edits COUNT: prints the changes that make them name carol.
edits() {
    lists "$1" | sed '/^cn:/d; s/^objectClass.*/changetype: modify\nreplace: memberURL/; s/bob)/carol)/'
}

# are_right FIRST_LIST ON OFF
are_right() {
    expect SUCCESS "$2" "list=list$1"
    expect PERM_DENIED "$3" "list=list$1"
    expect SUCCESS "$2" "deny_list=list$(($1 + 1))"
    expect SERVICE_ERR "$2" "deny_list=list$(($1 + 2))"
    says 'cannot evaluate the filter'
    expect SERVICE_ERR "$2" "deny_list=list$(($1 + 3))"
    says 'failed: No such object'
}

members() {
    sqlite3 "file:$CACHE?immutable=1" "SELECT count(*) FROM edge JOIN node ON id = grp WHERE name = '$1' AND member > 0"
}

@test "a full read with 200 lists takes few round trips" {
    start_example <(lists 200)
    start_relay
    sync_once
    are_right 0 bob carol
    are_right 196 bob carol
    round_trips
    (($(round_trips) <= 25))
}

@test "200 lists that are edited together take few round trips" {
    start_example <(lists 200)
    sync_once
    start_relay
    start_syncd
    published=$(full_reads_published) || true
    start_counting
    kill -STOP "$(<"$WORK/syncd.pid")"
    edits 200 | modify
    kill -CONT "$(<"$WORK/syncd.pid")"
    eventually expect SUCCESS carol list=list196
    eventually expect SUCCESS carol list=list0
    round_trips
    (($(round_trips) <= 40))
    eventually equals_fresh_read
    are_right 196 carol bob
    (($(full_reads_published) == published))
}

@test "more lists than are read at once all get their members" {
    start_example <(lists 1100)
    sync_once
    for first in 0 496 500 1096; do are_right "$first" bob carol; done
}

# The large lists come first, so that a full read asks for them along with 498 others.
large_lists() {
    many_users 1200
    group_entry mrList lists most 'mrFilter: (uid=many*)' 'mrFilter: (uid=bob)'
    group_entry mrList lists some 'mrFilter: (uid=many1*)'
    lists 500
}

@test "lists that are larger than a page or a size limit are whole, in a full read and as they change" {
    for limits in size=unlimited 'size=100 size.prtotal=unlimited' 'size=100 size.pr=50 size.prtotal=unlimited'; do
        SLAPD_LIMITS="limits dn.exact=$READER $limits" start_example <(large_lists)
        sync_once
        [[ $(members most) == 1201 && $(members some) == 312 ]]
        are_right 496 bob carol
        start_syncd
        change "$(group lists some)" replace mrFilter '(uid=many*)'
        eventually expect SUCCESS many2 list=some
        [[ $(members some) == 1200 ]]
        stop_all
        rm -r "$LDAP" "$CACHE"
    done
}

@test "a search that the server refuses is the fault of that list alone, and a part of a list grants nothing" {
    start_example <(lists 8 && group_entry mrList lists two 'mrFilter: (uid=bob)' 'mrFilter: (uid=refused)')
    start_relay
    for code in 3 4 11 50 53 80; do
        refuse "$code refused"
        sync_once
        expect PERM_DENIED bob list=two
        expect SERVICE_ERR carol deny_list=two
        says 'the search for (uid=refused)'
        are_right 4 bob carol
    done
}

@test "a server that is busy fails the read, and no list is blamed" {
    start_example <(lists 8)
    start_relay
    sync_once
    before=$(fingerprint)
    refuse '51 not-bob'
    run -1 sync_once
    says 'Server is busy'
    [[ $(fingerprint) == "$before" ]]
}

@test "a server that lets few requests wait gives the same lists" {
    for most in 50 3 1; do
        SLAPD_GLOBAL="conn_max_pending_auth $most" start_example <(lists 200)
        sync_once
        are_right 196 bob carol
        start_syncd
        edits 200 | modify
        eventually expect SUCCESS carol list=list196
        eventually equals_fresh_read
        are_right 0 carol bob
        stop_all
        rm -r "$LDAP" "$CACHE"
    done
}
