#!/usr/bin/env bats
# The everyday tasks of a membership office, on the example association, under the shipped rules.
# sue is a Super Admin, alice an Organization Admin, and bob Acme's Primary Contact.

load ../lib/harness
load ../lib/admin

setup() {
    workspace
    with_delegation
    if [[ $BATS_TEST_DESCRIPTION == *accesslog* ]]; then
        mkdir "$WORK/log"
        SLAPD_GLOBAL="moduleload accesslog
$SLAPD_GLOBAL"
        SLAPD_OVERLAYS+="
overlay accesslog
logdb cn=log
logops writes
logsuccess TRUE
database mdb
suffix cn=log
rootdn cn=log
directory \"$WORK/log\"
dbnosync
index objectClass,reqDN,reqEntryUUID eq
limits users size=unlimited
access to *
    by dn.exact=$MANAGER read
    by group/mrType/member=\"$(group types 'Super Admin')\" read"
    fi
    start_example
    admin init >/dev/null
    admin user add zoe --company Acme --mail zoe@acme.example --full-name 'Zoë Example' >/dev/null
    SUE=$(person sue) ALICE=$(person alice) BOB=$(person bob) ZOE=$(employee zoe Acme)
    for dn in "$SUE" "$ALICE" "$BOB" "$ZOE"; do
        edit "$dn" replace userPassword "$PASSWORD"
        edit "$dn" replace pwdReset
    done | modify
}

teardown() {
    stop_all
}

# field JQ ARGUMENT...: a part of a command's entries, on one line.
field() {
    admin --json "${@:2}" | jq -c ".entries | $1"
}

binds() {
    ldapwhoami -x -H "$(slapd_uri "$LDAP")" -D "$1" -w "${2-$PASSWORD}" >/dev/null
}

# Every value of every entry, but for those that hold the time.
shape() {
    search '(objectClass=*)' | grep -v '^mrDecision:' |
        awk '/^dn:/ { dn = $0 } NF { print dn, $0 }' | sort
}

snapshot() {
    slapd_stop "$LDAP"
    rm -rf "$2"
    cp -r "$1" "$2"
    slapd_start "$LDAP"
}

# interrupted CHECK ARGUMENT...: stops the command after each of its steps. The check must hold there,
# and the same command must finish with the result of an unbroken run.
interrupted() {
    local steps total whole
    snapshot "$LDAP/data" "$WORK/start"
    admin --dry-run "${@:2}" >"$WORK/plan"
    total=$(grep -c '^changetype' "$WORK/plan")
    ((total > 1))
    admin "${@:2}"
    whole=$(shape)
    for ((steps = 1; steps < total; steps++)); do
        snapshot "$WORK/start" "$LDAP/data"
        awk -v steps="$steps" 'BEGIN { RS = ""; ORS = "\n\n" } NR <= steps' "$WORK/plan" | modify
        sync_once --accept-shrink 2>/dev/null
        "$1"
        admin "${@:2}" >/dev/null
        diff <(echo "$whole") <(shape)
    done
    sync_once --accept-shrink
}

@test "nobody signs up at a company that has not got in, or has lapsed" {
    admin type add Sponsor --gate approval --months 12
    admin company add Initech --domain initech.example
    admin apply Sponsor --company Initech
    refused "until an application of its own is approved" signup gil@initech.example
    admin reject --company Initech --reason 'Not a company, "really"'
    refused "until an application of its own is approved" signup gil@initech.example
    run -0 admin history Initech
    says 'rejected: Not a company, "really"'
    admin apply Sponsor --company Initech --gate approval
    admin signup gil@initech.example
    configure '[rules]' 'lapsed = registered'
    refused "no current membership" signup gil2@globex.example
}

not_in_yet() {
    run -1 memberroles check ian
}

@test "apply makes a company and its contact, who are off until approved, and stay off if rejected" {
    local apply=(apply Guest --company Initech --domain initech.example --primary-contact
        --mail ian@initech.example --full-name 'Ian Example')
    refused "add --domain or --create" apply Guest --company Inetich
    refused "has the domain acme.example" apply Guest --company Initech --domain acme.example
    admin_as "$ALICE" "${apply[@]}"
    run -0 admin_as "$ALICE" "${apply[@]}"
    says "nothing to change"
    refused "use \`approve\`" company activate Initech
    refused "while it is off" signup gil@initech.example
    run -0 admin membership list --pending --csv
    says "Initech,Ian Example,ian@initech.example,Guest"
    admin_as "$ALICE" reject --company Initech --reason 'No fee'
    [[ $(value '(|(cn=Initech*)(uid=ian)(cn=ian 2*))' mrStatus | sort -u) == rejected ]]
    sync_once
    expect ACCT_EXPIRED ian

    admin_as "$ALICE" "${apply[@]}" --from 2026-01-01
    # Someone else cannot ride on that application.
    admin apply Guest --company Initech --primary-contact --mail eve@initech.example
    interrupted not_in_yet approve --company Initech
    expect SUCCESS ian type=Guest role=company_admin
    expect ACCT_EXPIRED eve
}

@test "a person applies, or signs up as Primary Contact, and is let in on approval" {
    admin_as "$ALICE" apply Guest --mail ann@example.org
    admin_as "$ALICE" apply Guest --user ben --mail b@example.org
    admin_as "$ALICE" signup cy@acme.example --primary-contact
    admin_as "$ALICE" apply 'Primary Contact' --user zoe
    admin company edit Acme --signup moderated
    admin signup di@acme.example
    admin signup ed@acme.example
    refused "for someone new, add --mail" apply Guest --user nobody2
    sync_once
    for name in ann ben cy; do expect ACCT_EXPIRED "$name"; done
    expect PERM_DENIED zoe role=company_admin
    for name in ann cy zoe di; do admin_as "$ALICE" approve --user "$name"; done
    for name in ben ed; do admin_as "$ALICE" reject --user "$name" --reason Unknown; done
    sync_once
    expect SUCCESS ann type=Guest
    expect SUCCESS di role=board
    for name in cy zoe; do expect SUCCESS "$name" role=company_admin over=carol; done
    for name in ben ed; do expect ACCT_EXPIRED "$name"; done
}

still_banned() {
    local name
    for name in "${BANNED[@]}"; do run -1 memberroles check "$name" deny_list=suspended; done
}

@test "company rename keeps ids, passwords, rights and bans, wherever it is interrupted" {
    local id BANNED=(zoe carol nina)
    id=$(value '(uid=zoe)' uidNumber)
    configure 'company_attribute = o'
    user_entry nina 'o: ACME' | modify
    admin list join suspended --company Acme
    admin grant role editor --user zoe --scope Acme
    change "$(group roles org_admin)" add member "$(employee zoe 'Acme\, Inc.')"
    AS=$ALICE refused "Nothing was written" company rename Acme 'Acme, Inc.'
    refused "\`company merge\`" company rename Acme globex
    interrupted still_banned company rename Acme 'Acme, Inc.'
    still_banned
    expect SUCCESS zoe role=board role=editor over=nina deny_role=org_admin
    [[ $(value '(uid=zoe)' uidNumber) == "$id" ]]
    binds "$(employee zoe 'Acme\, Inc.')"
    run -1 grep -i 'cn=acme,' <(dump)
    admin_as "$SUE" company rename 'Acme, Inc.' 'ACME, Inc.'
    [[ $(field 'map(.name)' company list) == '["ACME, Inc.","Globex"]' ]]
    admin list add Watched --filter '(o=acme, inc.)'
    refused "the filter of list Watched" company rename 'Acme, Inc.' Other
}

zoe_stays_banned() {
    run ! memberroles check zoe deny_list=suspended
    run ! memberroles check zed deny_list=suspended
}

@test "user rename and user move keep the account and its bans, wherever they are interrupted" {
    local id
    id=$(value '(uid=zoe)' uidNumber)
    admin list join suspended --user zoe --until 2099-01-01
    admin assign 'Primary Contact' --user zoe
    group_entry posixGroup roles unix "gidNumber: 30009" "memberUid: zoe" | modify
    refused "is taken" user rename zoe carol
    refused "cannot be a login name" user rename zoe 'Z d'
    interrupted zoe_stays_banned user rename zoe zed
    expect USER_UNKNOWN zoe
    refused "/home/zoe is the home of user zed" user add zoe --mail other@example.org
    expect SUCCESS zed role=unix role=company_admin

    admin company add Initech --domain initech.example
    refused "give the new address with --mail" user move zed --company Initech
    refused "would lock out zed" user move zed --company Globex --mail zed@globex.example
    interrupted zoe_stays_banned user move zed --company Initech --mail zed@initech.example
    zoe_stays_banned
    expect SUCCESS zed company=Initech role=unix deny_role=board,company_admin
    [[ $(value '(uid=zed)' uidNumber) == "$id" ]]
    binds "$(employee zed Initech)"
    # The ban is still the one that the same command shortens.
    admin list join suspended --user zed --last-day 2097-12-31
    [[ $(value '(objectClass=mrAssignment)' mrEnd) == 20980101000000Z ]]

    admin list join suspended --company Acme
    refused "would take carol out of list suspended" user move carol --company Initech \
        --mail carol@initech.example
    admin list join suspended --user carol
    admin_as "$ALICE" user move carol --company Initech --mail carol@initech.example
    sync_once
    expect SUCCESS carol company=Initech deny_company=Acme
    expect PERM_DENIED carol deny_list=suspended
}

@test "company merge brings people, terms and bans along, wherever it is interrupted" {
    local BANNED=(ian pat)
    admin company add Initech --domain initech.example
    admin user add ian --company Initech --mail ian@initech.example
    admin assign 'Primary Contact' --user ian
    admin apply Guest --company Initech --from 2026-01-01 --until 2099-01-01
    admin list join Squash --user ian
    change "$(group companies Initech)" add member "$(person pat)"
    admin list join suspended --company Initech
    refused "into itself" company merge Acme acme
    refused "put the people of Acme in list suspended too" company merge Initech Acme
    interrupted still_banned company merge Initech Acme --force
    still_banned
    expect SUCCESS ian company=Acme type=Guest role=board list=Squash deny_role=company_admin
    run -1 grep -i 'cn=initech,' <(dump)
    admin signup joe@initech.example
    admin company add Solo
    refused "would let in frank" company merge Globex Acme
}

@test "no change of name or address slips out of a filter, and no merge out of a suspension" {
    configure 'company_attribute = o'
    admin company add 'Fir (UK)'
    admin user add tmp-hal --mail hal@mail.bad.example
    change "$(person tmp-hal)" add o 'Fir (UK)'
    admin list add Watched --filter '(&(o=Fir \28UK\29)(uid=tmp-*)(mail=*bad.example))'
    refused 'finds tmp-hal by o' company rename 'Fir (UK)' Larch
    refused 'finds tmp-hal by uid' user rename tmp-hal hal
    refused 'finds tmp-hal by mail' user edit tmp-hal --mail hal@example.net
    admin company add Solo
    refused 'finds tmp-hal by mail' user move tmp-hal --company Solo --mail hal@example.net
    admin company add Closed
    admin company deactivate Closed
    refused 'drop the status of Closed' company merge Closed Solo
}

@test "a rename comes out the same under refint" {
    slapd_stop "$LDAP"
    printf '%s\n' 'overlay refint' 'refint_attributes member' >>"$LDAP/slapd.conf"
    slapd_start "$LDAP"
    admin list join suspended --user zoe
    admin company rename Acme Initech
    run -1 grep -i 'cn=acme,' <(dump)
    sync_once
    expect SUCCESS zoe role=board
    expect PERM_DENIED zoe deny_list=suspended
}

@test "a person's keys, telephone and last day; and what they may change themselves" {
    ssh-keygen -q -t ed25519 -N '' -C 'old laptop' -f "$WORK/old"
    ssh-keygen -q -t ed25519 -N '' -C desk -f "$WORK/new"
    # As Windows saves it.
    sed 's/$/\r/' "$WORK/new.pub" | iconv -t UTF-16 >"$WORK/saved.pub"
    admin_as "$ZOE" user edit zoe --add-ssh-key "$WORK/old.pub" --full-name 'Zoë Other'
    admin_as "$BOB" user edit zoe --add-ssh-key "$WORK/saved.pub" --telephone '+44 20 7946 0000' \
        --last-day 2090-12-31
    admin_as "$BOB" company edit Acme --description Anvils
    refused "not an OpenSSH public key" user edit zoe --add-ssh-key "$WORK/new"
    says_not PRIVATE
    refused "no key has" user edit zoe --remove-ssh-key lap
    refused "not a telephone number" user edit zoe --telephone 'call me'
    refused "is not one of" user edit zoe --clear mail
    AS=$ZOE refused "their own" user edit zoe --clear last-day
    admin_as "$ZOE" user edit zoe --remove-ssh-key 'old laptop'
    sync_once
    [[ $(memberroles ssh-keys -- zoe) == "$(<"$WORK/new.pub")" ]]
    at 2090-12-31T23:59Z 0 zoe
    at 2091-01-01 1 zoe
    admin list join suspended --user zoe --until 2099-01-01
    change "$ZOE" add telephoneNumber 555
    run -0 admin_as "$BOB" user show zoe
    says "full_name     Zoë Other"
    says "assignments   list suspended until 2099-01-01"
    says "memberships   Acme 2026"
    [[ $(field '.[0] | [.level, .lists, .telephone[0], .until]' user show zoe) == \
        '["member",["suspended"],"+44 20 7946 0000","2091-01-01T00:00:00Z"]' ]]
    admin user edit zoe --clear last-day --clear telephone --clear ssh-keys
    [[ -z $(search '(&(uid=zoe)(|(mrEnd=*)(telephoneNumber=*)(sshPublicKey=*)))') ]]
}

@test "a term is corrected, and a post is handed over" {
    admin_as "$ALICE" membership edit --company Acme --last-day 2090-06-30
    refused "would lock out" membership edit 'Acme 2026' --until 2026-02-01
    refused "before it starts" membership edit 'Acme 2026' --until 2020-01-01
    refused "either --until or --last-day" membership edit 'Acme 2026' --until 1d --last-day 2090-01-01
    refused "other holders too" membership edit --user pat --until 1d
    refused "is held by tess; to hand it over" grant role treasurer --user rita
    says "add --replace"
    refused "--max-holders 1" grant role board --user rita --replace
    run -0 admin_as "$ALICE" --json grant role treasurer --user rita --replace
    [[ $(jq -c '[(.changes | length), .notes]' <<<"$output") == '[1,["tess no longer has role treasurer"]]' ]]
    sync_once
    expect SUCCESS rita role=treasurer
    expect PERM_DENIED tess role=treasurer
    at 2090-06-30T12:00Z 0 bob role=board
    at 2090-12-01 1 bob role=board
}

@test "many are invited at once, and sign in by name with a password of their own" {
    local name
    for name in ann ben; do admin user add "$name" --company Acme --mail "$name@acme.example"; done
    admin user add cy --mail cy@example.org
    admin assign 'Organization Admin' --user cy
    refused "name the users" invite
    run -0 admin_as "$BOB" --json invite --company Acme --login-at 'ssh hub.example.org'
    jq -r .mail <<<"$output" >"$WORK/mail"
    [[ $(sed -n 's/^  User name: //p' "$WORK/mail" | xargs) == "ann ben" ]]
    [[ $(grep -c '^  Log in at: ssh hub.example.org$' "$WORK/mail") == 2 ]]
    binds "$ZOE"
    run -0 admin_as "$ALICE" invite --new
    [[ $(sed -n 's/^  User name: //p' <<<"$output") == cy ]]
    says "does not say where to log in"

    (umask 077 && sed -n 's/^  One-time password: //p' <<<"$output" >"$WORK/once")
    as() { "$ADMIN" --config "$CONF" --login "$1" --password-file "$2" "${@:3}"; }
    run -1 as cy "$WORK/once" role list </dev/null
    says "--new-password-file"
    # shellcheck disable=SC2094 # each answer is typed once its question is on the screen
    {
        eventually grep -q 'New password:' "$WORK/screen" && echo "$PASSWORD"
        eventually grep -q 'again:' "$WORK/screen" && echo "$PASSWORD"
    } | timeout 60 script -qefc "'$ADMIN' --config '$CONF' --login cy --password-file '$WORK/once' \
        user deactivate gus" /dev/null >"$WORK/screen"
    [[ $(value '(uid=gus)' mrStatus) == inactive ]]
    as cy "$LDAP/password" role list

    # Only the cache knows where someone beneath a company is.
    run -1 as zoe "$LDAP/password" role list
    says "give it with --bind-dn"
    sync_once
    as zoe "$LDAP/password" password --new-password-file "$WORK/once"
    binds "$ZOE" "$(<"$WORK/once")"
    # A password that is set with ldapmodify is hashed too.
    [[ $(search '(uid=bob)' userPassword | sed -n 's/^userPassword:: //p' | base64 -d) == '{SSHA}'* ]]
}

@test "a list of holders is a scope, and every listing comes as CSV" {
    admin list add Board --type 'Board Member'
    admin list add Players --membership Players
    admin grant role editor --user gus --scope Board
    sync_once
    expect SUCCESS gus role=editor over=zoe
    expect PERM_DENIED gus role=editor over=pat
    [[ $(field 'map(.name)' user list --list Board) == '["bob","carol","zoe"]' ]]
    [[ $(field 'map(.name)' user list --type 'Board Member' --company Acme) == '["bob","carol","zoe"]' ]]
    [[ $(field 'map(.name)' user list --list Players) == '["pat","sam"]' ]]
    [[ $(field 'map(.name)' user list --list Tennis) == '["pat"]' ]]

    admin user edit zoe --full-name '=Zoë, "Z"'
    run -0 admin user list --company Acme --csv
    [[ ${lines[0]} == $'\xEF\xBB\xBF'name,full_name,mail,* ]]
    says "zoe,\"'=Zoë, \"\"Z\"\"\",zoe@acme.example,,Acme,yes,"
    run -0 admin membership list --csv
    says "Acme 2026,Acme,Bob Example,bob@acme.example,Board Member,yes"
    local kind
    for kind in user company membership type role list entitlement assignment; do
        admin "$kind" list --csv >"$WORK/$kind.csv"
        [[ $(wc -l <"$WORK/$kind.csv") == $(($(field length "$kind" list) + 1)) ]]
    done
    run -0 admin import "$WORK/user.csv"
    says "nothing to change"
    run -2 admin role list --csv --json
    change "$(group roles board)" add member "cn=Doe\\, John,ou=people,$SUFFIX"
    field '.[] | select(.name == "board") | .members' role list | grep -F '"Doe, John"'
}

@test "history follows a person through the accesslog, and shows no password" {
    admin_as "$ALICE" list join suspended --user zoe --until 2099-01-01
    admin_as "$ALICE" list leave suspended --user zoe
    admin_as "$BOB" assign 'Company Editor' --user zoe
    admin_as "$SUE" user rename zoe zed
    admin_as "$SUE" company rename Acme Initech
    # An entry records a last change only if it comes in a later second than its creation.
    sleep 1
    admin_as "$ALICE" user deactivate zed
    run -0 admin_as "$SUE" history zed
    says "create; add uid zoe"
    says "contact type Company Editor: add member $ZOE  by $BOB"
    says "add mrConfers $(group lists suspended)"
    says ": delete  by $ALICE"
    says "move to uid=zed"
    says "set userPassword"
    says_not SSHA
    [[ ${lines[-1]} == *"user zed: add mrStatus inactive  by $ALICE" ]]
    run -0 admin history --company Initech --csv
    says "move to cn=Initech"
    run -0 admin_as "$ALICE" history zed
    says "you may not read the accesslog"
    says "last change  by $ALICE"
}

@test "a deletion that the server would stop half way is refused before the first write" {
    admin list join Squash --user zoe
    AS=$BOB refused "Nothing was written" user delete zoe
    admin list leave Squash --user zoe
    admin apply 'Primary Contact' --user zoe
    AS=$BOB refused "Nothing was written" user delete zoe
}

@test "new accounts and Unix groups are ones that hosts will serve" {
    refused "not safe as a Unix name" role add 'a:b' --unix-group
    configure '[accounts]' 'default_home = /srv/%U/%u'
    admin user add ann --mail ann@example.org
    [[ $(value '(uid=ann)' homeDirectory) == "/srv/$(value '(uid=ann)' uidNumber)/ann" ]]
}
