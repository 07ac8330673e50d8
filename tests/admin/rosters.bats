#!/usr/bin/env bats
# Rosters as other programs export them, and the same roster a year later.

load ../lib/harness
load ../lib/admin

setup() {
    workspace
    start_ldap
    admin init >/dev/null
    entry "$READER" "objectClass: organizationalRole" "objectClass: simpleSecurityObject" \
        "cn: reader" "userPassword: $PASSWORD" | modify
    EXPORTS=$TOP/tests/fixtures/rosters
    FILE=$WORK/roster.csv
}

teardown() {
    stop_all
}

# roster LINE...: writes FILE. MAA stands for the default membership type.
roster() {
    printf '%s\n' "${@//MAA/Members Area Access}" >"$FILE"
}

# changes_nothing ARGUMENT...
changes_nothing() {
    run -0 admin import "$@"
    says "nothing to change"
}

# active: the names of all who are, on one line.
active() {
    sync_once
    memberroles roster --json | jq -r '[.people[].user] | sort | join(" ")'
}

this_year() {
    roster name,mail,company,type,membership,from,"$1" \
        'Ida Ivy,ida@yew.example,Yew Ltd,Primary Contact,MAA,2020-01-01,2089-12-31' \
        'Jo Juniper,jo@yew.example,Yew Ltd,,,,' \
        'Kit Kelp,kit@yew.example,Yew Ltd,,,,' \
        'Lu Larch,lu@fir.example,Fir plc,Primary Contact,MAA,2020-01-01,2089-12-31' \
        'Nat Nettle,nat@example.net,,,MAA,2020-01-01,2089-12-31'
}

next_year() {
    roster name,mail,company,type,membership,from,"$1" \
        'Ida Ivy-Holm,ida@yew.example,Yew Ltd,,MAA,2090-01-01,2090-12-31' \
        'Jo Juniper,jo@yew.example,Yew Ltd,Primary Contact,,,' \
        'Nat Nettle,nat@example.net,,,MAA,2090-01-01,2090-12-31'
}

@test "each program's export is read with its statuses" {
    local file
    admin type edit 'Members Area Access' --months 12
    for file in "$EXPORTS"/*.csv; do
        run -0 admin import "$file"
        says "was read as an export of"
        changes_nothing "$file"
    done
    [[ $(active) == "cleo eve gwen meg_mead mia willa wyn" ]]
    [[ $(value '(mrStatus=inactive)' uid | sort | xargs) == "eli gert gil max mo wade" ]]
    [[ $(value '(mrStatus=lapsed)' uid | sort | xargs) == "cal wes" ]]
    [[ $(value '(uid=meg_mead)' mail) == meg_mead@lea.example ]]
    [[ $(value '(|(uid=cleo)(uid=mia))' cn | sort | xargs) == "Cleo Combe Mia Moss" ]]
    [[ -z $(search '(|(uid=wim)(uid=wren)(uid=combes)(uid=office)(cn=Guests Inc))') ]]
    [[ $(value '(cn=Croft plc 2020)' mrEnd) == 20890317000000Z ]]
    expect SUCCESS wyn role=member '[company=Wold Ltd]'
    expect ACCT_EXPIRED wes
    at 2089-03-17T23:59 0 wyn role=member
    at 2089-03-18 1 wyn
    at 2500-01-01 0 willa role=member

    # One renews, one lapses early, and one whom the office has switched off stays so.
    admin user deactivate willa
    sed '/^2,/s/Lapsed\(.*\)2021/Pending – Renewal\12089/; /^1,/s/Active/Lapsed/' \
        "$EXPORTS/wild-apricot.csv" >"$FILE"
    run -0 admin import "$FILE"
    says "user willa stays inactive"
    changes_nothing "$FILE"
    [[ $(active) == "cleo eve gwen meg_mead mia wes" ]]
    admin user activate wyn
    sync_once
    expect ACCT_EXPIRED wyn
}

@test "unknown columns are named at once, and none that may end access is passed over" {
    roster 'Courriel,Shoe size,Gender,State,Paid up to,isLocked' \
        'ida@example.net,38,f,current,2089-12-31,no' 'jo@example.net,41,m,expired,2021-12-31,no'
    refused "--column 'Courriel=mail'" import "$FILE"
    local options=(--column courriel=mail)
    refused 'the column "Shoe size" is unknown' import "$FILE" "${options[@]}"
    says 'the column "Gender" is unknown'
    options+=(--ignore-other-columns)
    refused 'the column "State" contains "expired"' import "$FILE" "${options[@]}"
    says 'the column "Paid up to" looks like a status or an end'
    says 'the column "isLocked" looks like'
    says_not Gender
    refused "where FIELD is" import "$FILE" --column Courriel=post
    refused "no such column" import "$FILE" "${options[@]}" --column Nothing=status
    run -0 admin import "$FILE" "${options[@]}" --column State=status --column isLocked=disabled \
        --ignore-column 'Paid up to'
    says "passed over: Shoe size, Gender"
    [[ $(active) == ida ]]
    roster mail,enabled ida@example.net,WAHR
    refused '"WAHR" under "enabled" is neither yes nor no' import "$FILE"
}

@test "everyone gets a free login name, and keeps it; a company gets its domains" {
    roster user,name,mail,company,domains \
        ',Sam Sloe,sam@yew.example,Yew Ltd,' \
        ',Sam Sorrel,sam@fir.example,,' \
        ',,sam@box.example,,' \
        ",Una O'Hara,una.o'hara@yew.example,Yew Ltd,yew.example; @YEW.test" \
        ',Łucja Żak,5550100@example.net,,' \
        ',王芳,5550101@example.net,,' \
        ',Pia Plum,pia+club@example.net,,' \
        ',Post Room,admin@example.net,,' \
        ',,tam@example.net,,' \
        'tam,,tamsin@example.net,,'
    run -0 admin import "$FILE"
    says "roster.csv:3: sam@fir.example gets the login name sam.sorrel"
    [[ $(active) == "lucja.zak pia post.room sam sam.box sam.sorrel tam tam.example una.ohara user.example" ]]
    { head -n 1 "$FILE" && tail -n +2 "$FILE" | tac; } | changes_nothing /dev/stdin
    [[ $(value '(cn=Yew Ltd)' mrAcceptedDomain | xargs) == "yew.example yew.test" ]]
    [[ $(value '(cn=Yew Ltd)' mrSignup) == moderated ]]
    roster mail,company,domain out@example.net,Box, ,Box,box.example
    refused "roster.csv:2: company Box does not accept" import "$FILE"
}

@test "a gap of one day is refused, and the cure that is named closes it" {
    this_year until
    run -0 admin import "$FILE"
    says "the term ends as 2089-12-31 begins"
    next_year until
    refused "company Yew Ltd would have a gap of one day" import "$FILE"
    says "roster.csv:4: user nat would have a gap"
    says "--column until=last-day"
    this_year until
    admin import "$FILE" --column until=last-day
    next_year 'Last day'
    admin import "$FILE"
    sync_once
    at 2089-12-31T12:00 0 ida role=member
    at 2090-12-31T23:59 0 nat role=member
    at 2091-01-01 1 nat
    this_year until
    refused "gap of one day" import "$FILE"

    # Next year's term of a type does not take this year's away.
    admin type add Steward
    roster mail,type,from,through jo@yew.example,Steward,2020-01-01,2089-12-30
    admin import "$FILE"
    roster mail,type,from,through jo@yew.example,Steward,2090-01-01,2090-12-31
    refused "gap of one day" import "$FILE"
    roster mail,type,from,through jo@yew.example,Steward,2089-12-31,2090-12-31
    admin import "$FILE"
    sync_once
    expect SUCCESS jo type=Steward
}

@test "the absent are listed, and ended on request; bans and staff are left alone" {
    this_year last_day
    admin import "$FILE"
    admin user add sue --mail sue@example.org
    admin assign 'Organization Admin' --user sue
    admin type add Barred
    admin assign Barred --user nat
    next_year last_day
    run -0 admin import "$FILE"
    says "people absent from the file: kit, lu"
    says "companies absent from the file: Fir plc"
    says "Primary Contact of ida"
    says "as staff or for having no address: sue"
    says '"Ida Ivy-Holm" has the address of ida'
    [[ $(active) == "ida jo kit lu nat sue" ]]

    admin --json import "$FILE" --sync --dry-run | jq -e '.notes | index("switch off user kit")'
    run -0 admin import "$FILE" --sync
    [[ ${lines[0]} == "This will:" ]]
    [[ $output == *"end Primary Contact of ida"*"deactivate user kit"* ]]
    changes_nothing "$FILE" --sync
    [[ $(active) == "ida jo nat sue" ]]
    expect PERM_DENIED ida role=company_admin
    expect SUCCESS jo role=member role=company_admin
    expect PERM_DENIED nat deny_type=Barred

    # A file that was cut short; and one that is only of one company.
    roster mail jo@yew.example
    admin user deactivate sue
    refused "from 2 of 3 active people" import "$FILE" --sync
    says "switch off user nat"
    admin import "$FILE" --sync --company 'Yew Ltd'
    [[ $(active) == "jo nat" ]]

    # Only --sync brings back whom it switched off, and it ends the terms that are gone.
    this_year last_day
    run -0 admin import "$FILE"
    says "user kit stays absent"
    run -0 admin import "$FILE" --sync
    says "end the part after 2090-01-01 of membership nat 2090"
    [[ $(active) == "ida jo kit lu nat" ]]
    at 2090-06-01 1 nat
    roster mail
    admin import "$FILE" --sync --force
    [[ -z $(active) ]]
}

@test "a new address, a new spelling or a new end makes no second entry" {
    this_year last_day
    admin import "$FILE"
    roster name,mail,company 'JO JUNIPER,jo.juniper@yew.example,Yew Ltd' \
        'Pip Pear,pip@yew.example,Yew Ltd.'
    refused "looks like user jo <jo@yew.example>" import "$FILE"
    says "user edit jo --mail jo.juniper@yew.example"
    says 'roster.csv:3: the new company "Yew Ltd." looks like "Yew Ltd"'
    roster name,mail,company 'Jo Juniper,jo@box.example,Yew Limited' ',,Fir lpc'
    run -0 admin import "$FILE" --dry-run
    says "Jo Juniper <jo@box.example> looks like user jo"
    says '"Yew Limited" looks like "Yew Ltd"'
    says '"Fir lpc" looks like "Fir plc"'
    roster mail,membership,from,expires nat@example.net,MAA,2020-01-01,2080-06-30
    admin import "$FILE"
    [[ $(value "(&(objectClass=mrMembership)(member=$(person nat)))" mrEnd) == 20800630000000Z ]]
    roster mail,membership,from,expires nat@example.net,MAA,2021-01-01,2079-06-30
    run -0 admin import "$FILE" --dry-run
    says "overlaps membership nat 2020"
}

@test "our own listing is read, and changes nothing" {
    this_year last_day
    admin import "$FILE"
    admin import "$EXPORTS/wild-apricot.csv"
    roster mail,membership,until old@example.net,MAA,2021-01-01
    admin import "$FILE"
    sync_once
    memberroles roster --csv >"$FILE"
    changes_nothing "$FILE" --sync
    memberroles roster --csv --all >"$FILE"
    changes_nothing "$FILE" --sync
    # Someone who has renewed since is not switched off by it.
    admin apply 'Members Area Access' --user old
    changes_nothing "$FILE"
    sed -i '/^kit,/s/,active,/,inactive,/; /^jo,/d' "$FILE"
    admin import "$FILE" --sync
    [[ $(active) == "ida lu nat old willa wyn" ]]
    sed -i 's/^lu,/stranger,/' "$FILE"
    refused "a listing cannot add one" import "$FILE"
}

# on_terminal ANSWER ARGUMENT...
on_terminal() {
    python3 -c 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))' \
        "$ADMIN" --config "$CONF" --bind-dn "$MANAGER" --password-file "$LDAP/password" \
        "${@:2}" <<<"$1"
}

@test "a terminal gets one line of progress, and a question before anything is ended" {
    roster mail p{1..110}@example.net
    run -0 on_terminal "" import "$FILE"
    says $'\rchecking rows: 100 of 110'
    says $'\rwriting changes: 320 of 330'
    says "330 changes were made"
    says_not "add user"
    roster mail p{2..110}@example.net
    run -1 on_terminal n import "$FILE" --sync
    says $'\rreading entries: 100'
    says "switch off user p1"
    [[ -z $(value '(uid=p1)' mrStatus) ]]
    run -0 on_terminal y import "$FILE" --sync
    [[ $(value '(uid=p1)' mrStatus) == absent ]]
    roster mail p{20..110}@example.net
    refused "from 18 of 109 active people" import "$FILE" --sync
}

@test "no roster undoes a suspension, or gives a banned person a clean account" {
    roster name,mail,company,membership,from,until 'Al Ash,al@ash.example,Ash,MAA,2020-01-01,2090-01-01' \
        'Bea Birch,bea@oak.example,Oak,,,'
    admin import "$FILE"
    admin membership deactivate 'Ash 2020'
    roster name,mail,company,membership,last-day 'Al Ash,al@ash.example,Ash,MAA,2090-01-01'
    refused 'which is switched off' import "$FILE"

    admin list add suspended
    admin list join suspended --user bea
    admin company add Pine
    admin user move bea --company Pine --mail bea@pine.example
    roster name,mail,company 'Bea Birch,bea@oak.example,Oak'
    refused 'looks like user bea' import "$FILE"

    roster name,mail,company,membership,from,until,status \
        'Cy Cedar,cy@elm.example,Elm,MAA,2020-01-01,2090-01-01,suspended' 'Di Dill,di@elm.example,Elm,,,,'
    refused 'would give company Elm a term' import "$FILE"
    echo 'Ed Elder,ed@elm.example,Elm,Members Area Access,2020-01-01,2090-01-01,' >>"$FILE"
    admin import "$FILE"
    [[ $(active) == 'bea di ed' ]]
}

@test "no status is passed over, in a listing, in what looks like one, or without a level" {
    local apricot='Email,Membership level,Membership status,Membership enabled,Member since,Renewal due'
    roster "$apricot" 'oz@example.net,MAA,Active,Yes,2020-01-01,2090-01-01' \
        'pia@example.net,MAA,Active,Yes,2020-01-01,2090-01-01'
    admin import "$FILE"
    roster 'Name,Email,Level,Term ends,Status' 'Oz,oz@example.net,Gold,2020-01-01,lapsed'
    refused 'Term ends' import "$FILE"
    sync_once
    for word in lapsed inactve; do
        memberroles roster --csv | sed "/^oz/s/,active/,$word/" >"$FILE"
        refused 'the only status that you can give is inactive' import "$FILE"
    done
    roster "$apricot" 'oz@example.net,,Lapsed,No,,' 'pia@example.net,,,No,,'
    admin import "$FILE"
    [[ $(active) == pia ]]
}
