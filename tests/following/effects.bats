#!/usr/bin/env bats
# refint, memberOf and a container's move change what an entry shows, and leave its version as it was.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

REFINT=$'overlay syncprov\noverlay refint\nrefint_attributes member'
MEMBER_OF=$'overlay syncprov\noverlay memberof'

teardown() {
    stop_all
}

fail_over() {
    stop_slapd a
    eventually follows "$B"
}

lock_by_group() {
    SLAPD_OVERLAYS=$MEMBER_OF two_providers
    group_entry groupOfNames lists disabled "member: $(person dave)" | modify
    configure '[rules]' "inactive_filter = (memberOf=$(group lists disabled))"
    split_and_follow
}

all_are_in() {
    expect SUCCESS bob role=board && expect SUCCESS carol role=board && expect SUCCESS sue role=super_admin
}

rename_several() {
    rename "$(group companies Acme)" 'cn=Acme Ltd'
    rename "$(group types 'Board Member')" cn=Director
    rename "ou=people,$SUFFIX" ou=staff
}

@test "a lock by memberOf counts on a followed server that is late for the user" {
    lock_by_group
    change "$(person tom)" replace loginShell /bin/zsh
    lock gus
    eventually expect ACCT_EXPIRED gus
    fail_over
    eventually is_pinned "$(person tom)" "$A"
    expect SUCCESS tom
    on b change "$(group lists disabled)" add member "$(person tom)"
    eventually expect ACCT_EXPIRED tom
}

@test "and on one that is not followed" {
    lock_by_group
    change "$(person tom)" replace loginShell /bin/zsh
    lock gus
    eventually expect ACCT_EXPIRED gus
    on b change "$(group lists disabled)" add member "$(person tom)"
    eventually expect ACCT_EXPIRED tom
}

@test "a lock by memberOf is not undone by an edit of the user on a server that lacks it" {
    lock_by_group
    change "$(group lists disabled)" add member "$(person tom)"
    eventually expect ACCT_EXPIRED tom
    await_confirmation
    stop_process "$WORK/syncd.pid"
    stop_slapd a
    on b change "$(person tom)" replace loginShell /bin/zsh
    on b lock gus
    spawn_syncd
    eventually expect ACCT_EXPIRED gus
    stays expect ACCT_EXPIRED tom
}

@test "a namesake does not inherit a role that refint took away on a server that is late for it" {
    SLAPD_OVERLAYS=$REFINT two_providers
    split_and_follow
    change "$(group types 'Super Admin')" add member "$(person rita)"
    eventually expect SUCCESS rita role=super_admin
    fail_over
    eventually is_pinned "$(group types 'Super Admin')" "$A"
    on b remove "$(person sue)"
    eventually expect USER_UNKNOWN sue
    user_entry sue | on b modify
    eventually expect SUCCESS sue
    stays expect PERM_DENIED sue role=super_admin
}

@test "a pinned ban keeps a member who is renamed, though a namesake takes their DN" {
    SLAPD_OVERLAYS=$REFINT two_providers
    split_and_follow
    change "$(group lists banned)" add member "$(person tom)"
    eventually expect PERM_DENIED tom deny_list=banned
    fail_over
    on b rename "$(person tom)" uid=tommy
    eventually expect SUCCESS tommy
    user_entry tom | on b modify
    eventually expect SUCCESS tom
    on b change "$(group lists banned)" add member "$(person gus)"
    eventually expect PERM_DENIED gus deny_list=banned
    stays expect PERM_DENIED tommy deny_list=banned
}

@test "renames while the host is off shut nobody out, though the server that it followed is lost" {
    SLAPD_OVERLAYS=$REFINT two_providers
    sync_once
    rename_several
    eventually has b "(member=uid=sue,ou=staff,$SUFFIX)"
    eventually positions_are_equal
    stop_slapd a
    on b change "uid=gus,ou=staff,$SUFFIX" replace mrStatus inactive
    spawn_syncd
    eventually expect ACCT_EXPIRED gus
    await_confirmation
    eventually all_are_in
    stays all_are_in
}

@test "nor do renames that a stuck replica lacks, on a host that saw them or on a new one" {
    SLAPD_OVERLAYS=$REFINT provider_and_replica
    split_off b
    start_syncd
    rename_several
    eventually has a "(member=uid=sue,ou=staff,$SUFFIX)"
    for _ in saw new; do
        await_confirmation
        eventually all_are_in
        stays all_are_in
        stays all_are_in
        stop_process "$WORK/syncd.pid"
        rm "$CACHE"
        start_syncd
    done
}

@test "a container that a lagging server has moved is followed when that server takes over" {
    two_providers
    change "$(group companies Initech)" replace mrStatus inactive
    split_and_follow
    lock tom
    eventually expect ACCT_EXPIRED tom
    await_confirmation
    stop_process "$WORK/syncd.pid"
    stop_slapd a
    on b lock gus
    on b rename "ou=companies,$SUFFIX" ou=firms
    set_key reconcile_interval 1h
    spawn_syncd
    eventually expect ACCT_EXPIRED gus
    await_confirmation
    stays expect ACCT_EXPIRED tess
    expect SUCCESS bob
}

@test "a pinned lock and a pinned deletion follow a rename and then a container's move" {
    two_providers
    split_and_follow
    remove "$(person sue)"
    lock tom
    eventually expect ACCT_EXPIRED tom
    fail_over
    on b rename "$(person tom)" uid=tommy
    on b rename "$(person sue)" uid=susan
    eventually is_pinned "$(person susan)" "$A"
    on b rename "ou=people,$SUFFIX" ou=staff
    eventually is_pinned "uid=susan,ou=staff,$SUFFIX" "$A"
    both_are_out() { answers 1 tommy && answers 1 susan; }
    stays both_are_out
}

@test "a pinned ban keeps a member who is renamed and replaced while the host is off" {
    SLAPD_OVERLAYS=$REFINT two_providers
    split_and_follow
    change "$(group lists banned)" add member "$(person tom)"
    eventually expect PERM_DENIED tom deny_list=banned
    fail_over
    eventually is_pinned "$(group lists banned)" "$A"
    stop_process "$WORK/syncd.pid"
    on b rename "$(person tom)" uid=tommy
    user_entry tom | on b modify
    spawn_syncd
    eventually expect SUCCESS tommy
    stays expect PERM_DENIED tommy deny_list=banned
}

@test "servers that are restored to before one of them first wrote are not taken for half copies" {
    create_two
    # Its entries must not have an origin of their own.
    dump a | sed 's/#000#000000$/#001#000000/' | reload a
    cp --sparse=always "$WORK/a/data/data.mdb" "$WORK/b/data"
    pulls a b
    pulls b a
    sed -i '/^index/a multiprovider on' "$WORK"/[ab]/slapd.conf
    start_two
    eventually positions_are_equal
    stop_slapd a
    dump a >"$WORK/backup.ldif"
    start_slapd a
    on b change "$(person pat)" replace description 'the first write here'
    eventually positions_are_equal
    start_syncd
    await_confirmation
    for server in a b; do stop_slapd "$server"; done
    for server in a b; do reload "$server" <"$WORK/backup.ldif"; done
    for server in a b; do start_slapd "$server"; done
    await_confirmation
    lock tom
    eventually expect ACCT_EXPIRED tom
    user_entry newcomer | modify
    eventually expect SUCCESS newcomer
}
