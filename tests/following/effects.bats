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
