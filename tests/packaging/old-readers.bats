#!/usr/bin/env bats
# Limits that the released readers do not know, or know in another form: they admit nobody wrongly
# from our cache, and we admit nobody wrongly from theirs.
# shellcheck disable=SC2317 # each_release calls the functions named check

load ../lib/harness
load ../lib/released
load ../lib/timed

setup() {
    workspace
    printf '%s\n' '[cache]' "path = $CACHE" >"$CONF"
}

write_limits() {
    {
        entry "$SUFFIX" 'objectClass: domain'
        # Mondays from 08:00 to 10:00.
        user_entry early 'logonHours:: AAAAAAMAAAAAAAAAAAAAAAAAAAAA'
        user_entry desk 'userWorkstations: web1'
        for user in ann ben cat dan; do user_entry $user; done
        group_entry group groups news 'groupType: 2' "member: $(person ann)"
        group_entry group roles ops "member: $(person ann)" "member: <TTL=600>,uid=ben, ou=people, $SUFFIX"
        group_entry group companies Acme "member: $(person cat)" "member: <TTL=600>,$(person dan)"
    } >"$WORK/entries.ldif"
    sync_once --ldif "$WORK/entries.ldif" --output "$CACHE"
}

# refuses_all_limits: what no reader may admit.
refuses_all_limits() {
    answers 1 early --at 2030-01-07T07:00Z
    answers 0 desk --host web1
    answers 1 desk --host web2
    expect PERM_DENIED ann type=news
    expect PERM_DENIED ann deny_type=news
    answers 1 ben role=ops --at 2030-01-07
    expect PERM_DENIED ben deny_role=ops
}

admits_within_limits() {
    answers 0 early --at 2030-01-07T08:00Z
    expect SUCCESS ben role=ops
    answers 0 ann role=ops --at 2030-01-07
}

@test "the released readers keep to the limits in our cache" {
    check() {
        released refuses_all_limits
        is_first_release || released admits_within_limits
        released expect SUCCESS dan company=Acme
        released answers 1 dan --at 2030-01-07
        released answers 0 cat company=Acme --at 2030-01-07
    }
    write_limits
    each_release check
}

@test "we keep to the limits in a released daemon's cache" {
    check() {
        # Its daemon knows none of these limits.
        ! is_first_release || return 0
        released write_limits
        refuses_all_limits
        admits_within_limits
    }
    each_release check
}

@test "a timed member whose DN a reader cannot make the key of shuts nobody else out" {
    check() {
        ! is_first_release || return 0
        local zoe=cn=Zoe$'\xcc\x88',$SUFFIX
        {
            entry "$SUFFIX" 'objectClass: domain'
            user_entry ann && user_entry ben && user_entry cat
            entry "$zoe" 'objectClass: account' 'uid: zoe'
            group_entry groupOfNames roles alike "member: $(person ann)" "member: <TTL=600>,$zoe"
            group_entry groupOfNames roles numbered "member: $(person ann)" "uniqueMember: <TTL=600>,$(person ben)#'01'B"
            group_entry groupOfNames roles unlike "member: <TTL=600>,${zoe/,/, }"
        } >"$WORK/entries.ldif"
        released sync_once --ldif "$WORK/entries.ldif" --output "$CACHE"
        expect SUCCESS cat deny_role=alike,unlike,numbered
        expect SUCCESS zoe role=alike role=unlike
        answers 0 ann role=alike role=numbered --at 2030-01-07
        for user in ben zoe; do answers 1 "$user" role=alike,unlike,numbered --at 2030-01-07; done
    }
    each_release check
}

@test "the released readers give a timed user nothing after the end" {
    check() {
        for seed in 1 2 3 4 5 6; do
            for form in timed gone; do timed_cache $seed $form users; done
            released admissions timed '10 minutes' >"$WORK/after"
            is_within "$WORK/after" <(admissions gone '10 minutes')
            is_first_release || diff <(admissions timed '8 minutes') <(released admissions timed '8 minutes')
            cat "$WORK/after" >>"$WORK/kept.$RELEASE"
        done
        (($(wc -l <"$WORK/kept.$RELEASE") > 50))
    }
    each_release check
}
