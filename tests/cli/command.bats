#!/usr/bin/env bats
# memberroles check, show and status.

load ../lib/harness

setup_file() {
    workspace
    {
        group_entry mrType types 'Second Way' "member: $(person bob)"
        group_entry mrRole roles twice "member: $(group types 'Second Way')" "member: $(group roles board)"
        group_entry mrRole roles retired 'mrStatus: inactive' "member: $(person bob)"
        entry "$(group roles escape)" 'objectClass: mrRole' 'cn: escape' "member: $(person bob)" \
            "mrStatus:: $(printf 'x\033[2J\ny' | base64)"
    } >"$WORK/more.ldif"
    start_example "$WORK/more.ldif"
    sync_once
    stop_all
}

@test "check explains an admission" {
    run -0 memberroles check bob role=board
    [[ $output == 'admitted
  board ← type Board Member ← membership Acme 2026 (until 2099-06-30) ← company Acme' ]]
    run -0 memberroles check tess level=staff
    says 'level staff ← role treasurer ← listed directly'
    run -0 memberroles check alice entitlement=view_details
    says 'view_details ← granted to level administrator'
}

@test "check explains a refusal" {
    run -1 memberroles check frank role=board
    [[ $output == 'refused: frank is inactive
  company Globex has no current membership: "Globex 2025" ended on 2025-11-30, grace until 2025-12-14' ]]
    run -1 memberroles check erin
    says '"erin 2099" starts on 2099-01-05'
    run -1 memberroles check dave
    says 'user dave is off: mrStatus is inactive'
    run -1 memberroles check bob role=retired,typo
    says 'does not hold the role retired or typo'
    says 'but role retired is off: mrStatus is inactive'
    says 'no role is named "typo"'
    run -1 memberroles check tom level=staff
    says 'is confined to list Tennis, and the rule names no target'
    run -1 memberroles check bob role=company_admin over=alice
    says "contact type Primary Contact applies only within the user's own company"
    run -1 memberroles check bob entitlement=view_details
    says 'but the level here is member'
    run -1 memberroles check tom entitlement=view_details over=sam
    says 'is confined to list Tennis, and the target is outside that'
    run -1 memberroles check bob deny_role=board
    says $'holds the denied role board\n  board ← type Board Member'
}

@test "check exits 2 for a bad word, time, option or cache" {
    run -2 memberroles check bob rol=board
    says 'bad word "rol=board"'
    run -2 memberroles check bob --at 31/01/2027
    says 'is not a time such as'
    run -2 memberroles check bob --prometheus
    run -2 memberroles check bob entitlement=%s
    run -2 memberroles check
    run -2 memberroles chekc bob
    run -2 memberroles check bob --cache "$WORK/none.db"
    says 'does not exist; run memberroles-syncd'
}

@test "check answers in JSON, errors included" {
    run -0 memberroles check bob role=board --json
    jq -e '.admitted and .result == "admitted" and (.details[0] | startswith("board"))' <<<"$output"
    run -1 memberroles check $'a\377"b' --json
    jq -e '.admitted == false and .result == "unknown_user" and .user == "a\\FF\"b"' <<<"$output"
    run -2 memberroles check bob role= --json
    jq -e '.admitted == false and .result == "bad_rule"' <<<"$output"
}

@test "directory text cannot drive the terminal" {
    run -1 memberroles check bob role=escape
    says 'mrStatus is x\1B[2J\0Ay'
    says_not $'\033'
}

@test "show lists each role with every way by which it came" {
    run -0 memberroles show BOB
    says $'status: active\nlevel: member'
    says '  twice ← type Second Way'
    says '  twice ← role board ← type Board Member ← membership Acme 2026'
    says_not retired
    run -0 memberroles show bob --json
    jq -e '[.roles[].name] == ["board", "company_admin", "member", "twice"]
        and [.companies[].name] == ["Acme"] and (.roles[3].sources | length) == 2
        and [.types[].kind] == ["type", "contact type", "type"]
        and [.entitlements[].name] == ["boardroom", "newsletter"]
        and [.scopes[] | .name, .holds[].name] == ["Acme", "Primary Contact", "company_admin"]' <<<"$output"
}

@test "show gives lists, scopes, and why someone is inactive" {
    run -0 memberroles show pat
    says $'lists:\n  Tennis'
    run -0 memberroles show tom
    says $'level: registered'
    says $'within list Tennis: level administrator\n    role tennis_admin\n    entitlement view_details'
    run -0 memberroles show dave --json
    jq -e '.status == "inactive" and .roles == [] and .level == "public"
        and (.why_inactive[0] | contains("mrStatus"))' <<<"$output"
    run -0 memberroles show erin --at 2099-01-05
    says 'status: active'
    run -1 memberroles show nemo
    says 'nemo is not in the directory'
}

@test "status gives the server, the age, counts and problems" {
    run -0 memberroles status
    says "server:     $(slapd_uri "$LDAP"), OpenLDAP"
    says 'users 13, companies 2'
    run -0 memberroles status --json
    jq -e '.health == "ok" and .mode == "once" and .counts.roles == 14 and .problems == []
        and .age >= 0' <<<"$output"
}

@test "status exits as a monitoring plug-in, and gives metrics" {
    cp "$CACHE" "$BATS_TEST_TMPDIR/old.db"
    CACHE=$BATS_TEST_TMPDIR/old.db
    touch -d '3 days ago' "$CACHE"
    run -0 memberroles status --prometheus
    says $'\nmemberroles_entries{kind="users"} 13\n'
    says $'\nmemberroles_cache_age_seconds 259'
    run -1 grep -vE '^(# (HELP|TYPE) memberroles_[a-z_]+ .+|memberroles_[a-z_]+(\{[a-z]+="[a-z_0-9.]+"\})? [0-9]+)$' <<<"$output"
    run -2 memberroles status max_age=1d
    says 'critical: the cache'
    says 'no daemon keeps this cache'
    says_not 'memberroles status'
    run -3 memberroles status max_age=soon
    run -3 memberroles status role=board
    run -3 memberroles status --typo
    run -3 memberroles --at soon status
    run -2 memberroles check bob --typo
    rm "$CACHE"
    run -2 memberroles status --prometheus
    says $'\nmemberroles_cache_usable 0\n'
}
