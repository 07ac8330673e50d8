#!/usr/bin/env bats
# The shortcuts that large directories need give the same answers as the plain way.

load ../lib/harness
load ../lib/exports

setup() {
    workspace
}

@test "among many entitlements that levels grant, those that matter are found" {
    local i name crowd=()
    for i in {1..200}; do crowd+=("member: $(person "absent$i")"); done
    example_cache <(
        for i in {1..12}; do group_entry mrEntitlement entitlements "f$i" "mrLevel: member"; done
        group_entry mrEntitlement entitlements high "mrLevel: administrator"
        group_entry mrEntitlement entitlements middle "member: $(group entitlements f7)" \
            "member: $(group entitlements top)"
        group_entry mrEntitlement entitlements top "member: $(group entitlements middle)"
        group_entry mrEntitlement entitlements above-high "member: $(group entitlements high)"
        group_entry mrEntitlement entitlements crowded "${crowd[@]}" "member: $(group entitlements f9)"
    )
    for name in f3 top crowded above-high,top; do
        run -0 memberroles check bob "entitlement=$name"
        run -1 memberroles check bob "deny_entitlement=$name"
        says "holds the denied entitlement"
        [[ $(memberroles who "entitlement=$name") == "$(memberroles who level=member)" ]]
    done
    run -0 memberroles check bob entitlement=top
    says 'top ← entitlement middle ← entitlement f7 ← granted to level member'
    run -1 memberroles check bob entitlement=above-high
    says 'granted to level administrator, but the level here is member'
}

@test "diff lists what a level grants, whether the user changed or the entitlement did" {
    differences() {
        "$BUILD/cli/memberroles" diff --json "$CACHE.old" "$CACHE" |
            jq -r '.changes[] | select(.name == "function7") | [.event, .user] | join(" ")'
    }
    "$TOP/bench/generate.py" 20 level-entitlements >"$WORK/all.ldif"
    build_cache "$CACHE.old" "$WORK/all.ldif"
    build_cache "$CACHE" <(sed '/^uid: user3$/a mrStatus: inactive' "$WORK/all.ldif")
    [[ $(differences) == 'lost user3' ]]
    build_cache "$CACHE" <(sed '/^cn: function7$/a mrStatus: inactive' "$WORK/all.ldif")
    [[ $(differences | grep -c '^lost user') == 20 ]]
}

@test "a user with many scoped grants holds each within its own scope" {
    local i
    grants() {
        for i in {1..20}; do
            group_entry mrList lists "p$i"
            group_entry mrRole roles "lead$i" "mrScope: $(group lists "p$i")" "member: $(person bob)" \
                "mrLevel: $( ((i == 5)) && echo staff || echo member)"
        done
        group_entry mrRole roles both "mrScope: $(group lists p5)" "mrScope: $(group lists p6)" \
            "member: $(person bob)" "$@"
        group_entry mrRole roles above "member: $(group roles both)"
    }
    example_cache <(grants)
    run -0 jq -r '.scopes | sort_by(.name)[] | select(.name | test("^p[4-6]$")) | [.name, .level, .holds[].name] | join(" ")' \
        <(memberroles show bob --json)
    prints 'p4 member lead4' 'p5 staff above both lead5' 'p6 member above both lead6'
    pam_file su "account required OURS ruser role=above"
    memberroles review --json --pam-dir "$WORK/pam.d" >"$WORK/review.json"
    run -0 jq -r '.privileged[], .access[] | select(.user == "bob") | .scope' "$WORK/review.json"
    prints p5 p5 p6
    mv "$CACHE" "$CACHE.old"
    example_cache <(grants "mrStatus: inactive")
    run -0 jq -r '.changes[] | [.event, .name, .scope] | join(" ")' <("$BUILD/cli/memberroles" diff --json "$CACHE.old" "$CACHE")
    prints 'lost above p5' 'lost above p6' 'lost both p5' 'lost both p6'
}

@test "show gives a long way by its two ends, as check does" {
    local role
    "$TOP/bench/generate.py" 100 deep >"$WORK/all.ldif"
    build_cache "$CACHE" "$WORK/all.ldif"
    memberroles show special >"$WORK/shown"
    for role in deep100 deep199; do
        run -0 memberroles check special "role=$role"
        says ' ← … ← list deep0'
        grep -qxF "  ${lines[1]##*  }" "$WORK/shown"
    done
}
