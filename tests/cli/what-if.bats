#!/usr/bin/env bats
# Caches from exports, and memberroles diff.

load ../lib/harness
load ../lib/exports

setup() {
    workspace
}

teardown() {
    stop_all
}

from_ldif() {
    "$SYNCD" --config /dev/null --once --ldif "$1" --output "$WORK/offline/cache.db"
}

# refuses TEXT: the LDIF on standard input builds no cache, for this reason.
refuses() {
    cat >"$WORK/bad.ldif"
    rm -rf "$WORK/offline"
    run -1 from_ldif "$WORK/bad.ldif"
    says "$1"
    [[ ! -e $WORK/offline/cache.db ]]
}

export_with_ldapsearch() {
    ldapsearch -x -H "$(slapd_uri "$LDAP")" -D "$MANAGER" -w "$PASSWORD" -b "$SUFFIX" "$@" '*' +
}

@test "what slapcat and ldapsearch write gives the cache that the server gives" {
    start_ldap <(example_ldif) <(
        group_entry mrRole roles "Trésorière $(printf 'x%.0s' {1..90})" "member: $(person pat)"
        user_entry zoë "pwdAccountLockedTime: 000001010000Z"
    )
    sync_once
    "$SLAPD" -T cat -f "$LDAP/slapd.conf" >"$WORK/slapcat.ldif"
    export_with_ldapsearch >"$WORK/full.ldif"
    export_with_ldapsearch -LLL >"$WORK/short.ldif"
    export_with_ldapsearch -L -o ldif-wrap=20 >"$WORK/narrow.ldif"
    export_with_ldapsearch -E pr=7/noprompt >"$WORK/paged.ldif"
    export_with_ldapsearch -LLL -E pr=7/noprompt >"$WORK/paged-short.ldif"
    grep -q '^dn:: ' "$WORK/slapcat.ldif"
    for form in slapcat full short narrow paged paged-short; do
        rm -rf "$WORK/offline"
        from_ldif "$WORK/$form.ldif"
        diff <(cache_content) <(cache_content "$WORK/offline/cache.db")
    done
    user_entry newcomer >>"$WORK/full.ldif"
    from_ldif "$WORK/full.ldif"
    run -1 "$BUILD/cli/memberroles" diff "$CACHE" "$WORK/offline/cache.db"
    prints "+ newcomer becomes active"

    refuses "Size limit exceeded" < <(export_with_ldapsearch -z 20)
    refuses "cut short" < <(sed '/^cn: board$/q' "$WORK/paged.ldif")
    refuses "cut short" < <(sed '/^pagedresults/q' "$WORK/paged.ldif")
    refuses "never read" < <(export_with_ldapsearch -LLL -tt -T "$WORK" '(uid=bob)')
}

# An export as ldifde lays it out. The argument stands in place of the last range of members.
windows_export() {
    local users=CN=Users,DC=corp,DC=example name
    echo
    entry DC=corp,DC=example "changetype: add" "objectClass: domainDNS"
    for name in ann:512 ben:514 cy:66048; do
        entry "CN=Doe\\, ${name%:*},$users" "changetype: add" "objectClass: person" \
            "objectClass: user" "objectGUID:: $(printf '%16s' "$name" | base64)" \
            "sAMAccountName: ${name%:*}" "userAccountControl: ${name#*:}" "description::" \
            "accountExpires: 9223372036854775807"
    done
    printf '%s\n' "dn:: " " $(printf %s "CN=Équipe,$users" | base64 -w 0)" "changetype: add" \
        "objectClass: group" "cn:: $(printf Équipe | base64)" \
        "member;range=0-1: " " CN=Doe\\, ann,CN=Us" " ers,DC=corp,DC=example" \
        "member;range=0-1: CN=Doe\\, ben,$users" "${1-member;range=2-*}: CN=Doe\\, cy,$users" ""
}

@test "ldifde's forms: changetype add, CRLF, a byte-order mark, UTF-16 and ranges" {
    windows_export | sed 's/$/\r/' >"$WORK/ansi.ldf"
    { printf '\357\273\277' && cat "$WORK/ansi.ldf"; } >"$WORK/bom.ldf"
    iconv -t UTF-16LE "$WORK/bom.ldf" >"$WORK/unicode.ldf"
    iconv -t UTF-16BE "$WORK/ansi.ldf" >"$WORK/big-endian.ldf"
    for form in ansi bom unicode big-endian; do
        rm -rf "$WORK/offline"
        from_ldif "$WORK/$form.ldf"
        CACHE=$WORK/offline/cache.db run -0 memberroles who type=Équipe
        prints ann cy
    done
    refuses "range=0-1 is only a part" < <(windows_export description)
    refuses "range=3-* is only a part" < <(windows_export 'member;range=3-*')
    refuses "range=2-* is only a part" < <(windows_export | sed 's/member;range=0-1/info/')
}

@test "spaces that an editor left at the ends of lines change nothing" {
    build_cache "$CACHE" <(example_ldif)
    from_ldif <(example_ldif 's/$/ \t/; s/^ .*//')
    diff <(cache_content) <(cache_content "$WORK/offline/cache.db")
}

@test "what is no whole export is refused, with its line" {
    echo inactive >"$WORK/status"
    refuses "bad.ldif:5: a value given by URL" < <(user_entry ann "mrStatus:< file://$WORK/status")
    refuses "bad.ldif:1: an entry must start with dn:" <<<"include: file://$TOP/examples/association.ldif"
    refuses "bad.ldif:2: this is a change" < <(entry "$(person ann)" "changetype: delete")
    refuses "bad.ldif:5: the base64 value is cut short" < <(user_entry ann "mrStatus:: aW5hY3Rpd")
    refuses "bad.ldif:5: an empty line must come before" < <(user_entry ann "dn: $(person ben)")
    refuses "twice" < <(example_ldif && echo && user_entry DAVE)
    refuses "is not a DN" < <(entry "ann" "uid: ann")
    refuses "has no users" < <(group_entry mrRole roles board)
    refuses "no entries" < <(entry "" "objectClass: account" "uid: ann")
}

@test "a list whose filter needs a server is reported, and bans nobody by default" {
    run -0 from_ldif "$TOP/examples/association.ldif"
    says "cn=Tennis,ou=lists,$SUFFIX: its filter needs a server"
    CACHE=$WORK/offline/cache.db run -2 memberroles check pat deny_list=Tennis
    says "needs a server"
}

# changed STATUS SED [ARGUMENTS]: runs diff between the example and that change to it.
changed() {
    build_cache "$WORK/old/cache.db" <(example_ldif)
    build_cache "$WORK/new/cache.db" <(example_ldif "$2")
    run "-$1" "$BUILD/cli/memberroles" diff "$WORK/old/cache.db" "$WORK/new/cache.db" "${@:3}"
}

@test "diff lists who gains and loses a role, an entitlement, a level and their status" {
    changed 0 ''
    prints ""
    changed 1 "/^cn: board$/a member: $(group roles org_admin)"
    prints "+ alice gains role board" "+ alice gains entitlement boardroom" \
        "+ sue gains role board" "+ sue gains entitlement boardroom"
    changed 1 '/^uid: tess$/a mrStatus: pending'
    prints "- tess becomes inactive" "- tess loses level member" "- tess loses level staff" \
        "- tess loses role treasurer"
    changed 1 's/uid\(=\|: \)gus/uid\1guy/' --json
    json '.changes[]' \
        '{"event":"lost","user":"gus","kind":"status","name":"active","scope":null,"status":"absent"}' \
        '{"event":"gained","user":"guy","kind":"status","name":"active","scope":null,"status":"active"}'
    changed 0 's/uid\(=\|: \)gus/uid\1GUS/; s/cn=Guest,ou=types/cn=Guest,ou=people/' --all
    prints ""
    changed 1 '/^uid: sam$/a uid: gus'
    prints "- gus becomes ambiguous" "- gus loses entitlement newsletter"
}

@test "diff sees scoped rights, and what is opened to the public" {
    changed 1 "s/^mrScope: cn=Tennis/mrScope: cn=Squash/"
    says "- tom loses role tennis_admin within Tennis"
    says "+ tom gains level administrator within Squash"
    changed 1 '/^mrScope/d'
    says "+ tom gains role tennis_admin"
    says_not within
    changed 1 '/^cn: boardroom$/a mrLevel: public'
    says "+ (the public) gains entitlement boardroom"
    says "+ dave gains entitlement boardroom"
}

@test "diff with a rule or a service lists access, so it sees a ban" {
    local ban
    ban="/^cn: suspended$/a member: $(person pat)"
    changed 0 "$ban"
    prints ""
    changed 1 "$ban" --all
    prints "+ pat gains list suspended"
    changed 1 "$ban" role=member deny_list=suspended
    prints "- pat loses access"
    changed 1 "$ban" --service members --pam-dir "$TOP/examples/pam.d"
    prints "- pat loses access to members"
    changed 2 's/cn\(=\|: \)suspended/cn\1paused/' deny_list=suspended
    says "does not exist"
}

@test "diff --at compares now with then" {
    example_cache
    run -1 memberroles diff --at 2099-01-05
    prints "+ erin becomes active" "+ erin gains level member" "+ erin gains role member"
    run -0 memberroles diff --at 2099-01-04T23:59:59Z
    run -1 memberroles diff --at 2099-06-30 role=board
    prints "- bob loses access" "- carol loses access"
    run -2 memberroles diff
    says "name two caches"
    run -2 "$BUILD/cli/memberroles" diff "$CACHE" "$WORK/absent.db"
    says "does not exist"
}
