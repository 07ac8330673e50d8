#!/usr/bin/env bats
# Terms that begin and end while slapd runs, under the shipped access rules.
# Both this and the shortcut for reads rest on slapd's inner workings, so .ci/roots runs this file on
# OpenLDAP 2.6 too.

load ../lib/harness
load ../lib/admin

PAST=20200101000000Z FAR=20980101000000Z FURTHER=20990101000000Z

# term UNIT NAME HOLDER LINE...: a membership or an assignment.
term() {
    local class=mrType
    [[ $1 == assignments ]] || class=mrMembership
    group_entry "$class" "$1" "$2" "member: $3" "${@:4}"
}

# someone DN [LINE...]
someone() {
    local name=${1%%,*}
    entry "$1" "objectClass: inetOrgPerson" "objectClass: mrUser" "uid: ${name#uid=}" "cn: Some" \
        "sn: One" "userPassword: $PASSWORD" "${@:2}"
}

# assigned NAME TYPE LINE...: someone at Acme who has the type through an assignment.
assigned() {
    someone "$(employee "$1" Acme)"
    term assignments "$1" "$(employee "$1" Acme)" "${@:3}"
    edit "$(group types "$2")" add member "$(group assignments "$1")"
}

# firm KEY NAME [LINE...]: a company with the Primary Contact KEY-boss, and KEY-hand.
firm() {
    local dn
    dn=$(group companies "${2//,/\\,}")
    entry "$dn" "objectClass: mrCompany" "cn: $2" "${@:3}"
    someone "uid=$1-boss,$dn"
    someone "uid=$1-hand,$dn"
    edit "$(group types 'Primary Contact')" add member "uid=$1-boss,$dn"
}

# boss may|may_not KEY NAME: tries each kind of thing that a contact writes.
boss() {
    local dn
    dn=$(group companies "${3//,/\\,}")
    "$1" "uid=$2-boss,$dn" "uid=$2-hand,$dn" replace sn Two
    "$1" "uid=$2-boss,$dn" "$dn" replace description Ours
    "$1" "uid=$2-boss,$dn" "$(group types 'Company Editor')" add member "uid=$2-hand,$dn"
}

# Sets SOON to a time that is yet to come. `pass` waits until it has.
soon() {
    SOON_SECONDS=$((EPOCHSECONDS + 2))
    TZ=UTC printf -v SOON '%(%Y%m%d%H%M%S)TZ' "$SOON_SECONDS"
}

pass() {
    while ((EPOCHSECONDS <= SOON_SECONDS)); do sleep 0.5; done
}

setup_file() {
    workspace
    with_delegation
    start_example
    entry "ou=assignments,$SUFFIX" "objectClass: organizationalUnit" "ou: assignments" | modify
    change "$(group memberships 'Acme 2026')" delete mrEnd
}

teardown_file() {
    stop_all
}

@test "an administrator's rights begin and end with their assignment, and with their own term" {
    local types=(super 'Super Admin' org 'Organization Admin' contact 'Company Administrator')
    local carol i name
    carol=$(person carol)
    {
        for i in 0 2 4; do
            assigned "${types[i]}-ends" "${types[i + 1]}" "mrEnd: $FAR"
            assigned "${types[i]}-begins" "${types[i + 1]}" "mrStart: $FAR" "mrEnd: $FURTHER"
        done
        someone "$(person own-ends)" "mrEnd: $FAR"
        someone "$(person own-begins)" "mrStart: $FAR"
        edit "$(group types 'Organization Admin')" add member "$(person own-ends)" "$(person own-begins)"
    } | modify
    each() {
        for name in super org contact; do "$1" "$(employee "$name-$2" Acme)" "$carol" replace sn Two; done
        "$1" "$(person "own-$2")" "$carol" replace sn Two
    }
    each may ends
    each may_not begins
    soon
    for name in "$(group assignments super-@)" "$(group assignments org-@)" \
        "$(group assignments contact-@)" "$(person own-@)"; do
        edit "${name/@/ends}" replace mrEnd "$SOON"
        edit "${name/@/begins}" replace mrStart "$SOON"
    done | modify
    pass
    each may_not ends
    each may begins
    may_not "$(employee super-ends Acme)" "$(group types 'Super Admin')" add member "$carol"
}

@test "a contact's rights begin and end with the company's membership, and with its own term" {
    local firms=(plain Plain comma 'Söhne, Inc.') i
    {
        for i in 0 2; do
            firm "${firms[i]}-ends" "${firms[i + 1]} E"
            firm "${firms[i]}-begins" "${firms[i + 1]} B"
            term memberships "${firms[i]}-ends" "$(group companies "${firms[i + 1]//,/\\,} E")" "mrEnd: $FAR"
            term memberships "${firms[i]}-begins" "$(group companies "${firms[i + 1]//,/\\,} B")" \
                "mrStart: $FAR" "mrEnd: $FURTHER"
        done
        # A term that is yet to begin lends its end to no other.
        term memberships later "$(group companies 'Plain E')" "mrStart: $FAR" "mrEnd: $FURTHER"
        term memberships earlier "$(group companies 'Plain B')" "mrEnd: $PAST"
        term memberships off "$(group companies 'Plain E')" "mrStatus: inactive"
        firm own-ends 'Own E' "mrEnd: $FAR"
        firm own-begins 'Own B' "mrStart: $FAR"
    } | modify
    firms+=(own Own)
    for i in 0 2 4; do
        boss may "${firms[i]}-ends" "${firms[i + 1]} E"
        boss may_not "${firms[i]}-begins" "${firms[i + 1]} B"
    done
    soon
    {
        for i in 0 2; do
            edit "$(group memberships "${firms[i]}-ends")" replace mrEnd "$SOON"
            edit "$(group memberships "${firms[i]}-begins")" replace mrStart "$SOON"
        done
        edit "$(group companies 'Own E')" replace mrEnd "$SOON"
        edit "$(group companies 'Own B')" replace mrStart "$SOON"
    } | modify
    pass
    for i in 0 2 4; do
        boss may_not "${firms[i]}-ends" "${firms[i + 1]} E"
        boss may "${firms[i]}-begins" "${firms[i + 1]} B"
    done
    term memberships renewal "$(group companies 'Plain B')" "mrStart: $FURTHER" | modify
    may "$(employee plain-begins-boss 'Plain B')" "$(employee plain-begins-hand 'Plain B')" replace sn Three
}

@test "a connection that stays open gains the rights, and loses them" {
    local dn term tess
    dn=$(employee open Acme) term=$(group assignments open) tess=$(person tess)
    assigned open 'Super Admin' "mrStart: $FAR" | modify
    # Changing their own name shows that the server has answered what came before.
    is_named() { [[ $(value '(uid=open)' sn) == "$1" ]]; }
    try() {
        edit "$tess" add description "$1"
        edit "$dn" replace sn "$1"
        eventually is_named "$1" >&2
    }
    {
        try before
        soon && change "$term" replace mrStart "$SOON" && pass
        try during
        soon && change "$term" replace mrEnd "$SOON" && pass
        try after
    } | { send "$dn" -c || [[ $? == 50 ]]; }
    is_named after
    [[ $(value '(uid=tess)' description | grep -xE 'before|during|after') == during ]]
}

@test "a company whose name no filter can hold has rights only with dynlist, and only in its term" {
    local name='Odd (UK) *'
    {
        firm odd "$name"
        term memberships odd "$(group companies "$name")" "mrEnd: $FAR"
    } | modify
    boss may_not odd "$name"
    slapd_stop "$LDAP"
    printf '%s\n' 'moduleload dynlist' 'overlay dynlist' \
        'dynlist-attrset labeledURIObject labeledURI member+seeAlso@mrMembership' >>"$LDAP/slapd.conf"
    slapd_start "$LDAP"
    boss may odd "$name"
    soon && change "$(group memberships odd)" replace mrEnd "$SOON" && pass
    boss may_not odd "$name"
}

@test "a read ends before the rules for writing" {
    local dn
    dn=$(employee looks Acme)
    assigned looks 'Company Administrator' | modify
    slapd_stop "$LDAP"
    SLAPD_DEBUG=acl slapd_start "$LDAP"
    ldapsearch -x -H "$(slapd_uri "$LDAP")" -D "$dn" -w "$PASSWORD" -b "$SUFFIX" '(uid=*)' >"$WORK/read"
    grep -q '^uid: carol' "$WORK/read"
    run -1 grep -c 'check a_group_pat' "$LDAP/slapd.log"
    may "$dn" "$(person carol)" replace sn Two
    grep -q 'check a_group_pat' "$LDAP/slapd.log"
}
