#!/usr/bin/env bats
# What gives access keeps its order, and what takes it away goes first. No test is timed: a read that
# might be slow is held up for ever.

load ../lib/harness
load ../lib/following
load ../lib/copies
load ../lib/doubt

setup() {
    workspace
    {
        more_entries
        seq 3 | sed "s/.*/dn: $(group lists 'sport&')\nobjectClass: mrList\ncn: sport&\nmrFilter: (l=town&)\n/"
    } >"$WORK/more.ldif"
    start_example "$WORK/more.ldif"
    move_away
    configure 'timeout = 5m'
}

teardown() {
    stop_all
}

edit_every_list() {
    seq 3 | sed "s/.*/dn: $(group lists 'sport&')\nchangetype: modify\nreplace: mrFilter\nmrFilter: (l=faraway&)\n/" | modify
}

revoke_by_groups() {
    change "$(group lists banned)" add member "$(person tom)"
    change "$(group types 'Report Admin')" delete member
    change "$(group companies Initech)" replace mrStatus inactive
}

@test "an unlock does not overtake an earlier ban, removal from a role or company switched off" {
    for name in tom rita tess; do lock "$name"; done
    start_syncd
    stall "$OF_GROUPS"
    edit_every_list
    revoke_by_groups
    eventually is_stalled
    for name in tom rita tess; do change "$(person "$name")" delete mrStatus; done
    # A later lock does not wait, and shows that the unlocks have been heard of.
    lock gus
    eventually expect ACCT_EXPIRED gus
    nobody_slips_in() {
        answers 1 tom deny_list=banned && answers 1 rita role=report_admin && answers 1 tess
    }
    stays nobody_slips_in
    resume
    admitted_as_far_as_right() {
        nobody_slips_in || touch "$WORK/slipped"
        answers 0 tom && answers 0 rita
    }
    eventually admitted_as_far_as_right
    [[ ! -e $WORK/slipped ]]
    eventually equals_fresh_read
}

@test "a ban, a removal from a role and a company switched off do not wait for the searches of lists" {
    start_syncd
    stall faraway
    edit_every_list
    eventually is_stalled
    revoke_by_groups
    eventually expect PERM_DENIED tom deny_list=banned
    eventually expect PERM_DENIED rita role=report_admin
    eventually expect ACCT_EXPIRED tess
    resume
    eventually equals_fresh_read
}
