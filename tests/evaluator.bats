#!/usr/bin/env bats
# Corners of the rules that random organisations seldom or never reach.

load lib/harness

setup_file() {
    workspace
    {
        user_entry near 'mail: near@sub.acme.example' 'mail: near@acme.exampl' 'mail: near@acme.elpmaxe'
        user_entry second 'mail: home@example.org' 'mail: Second@ACME.example'
        user_entry unmailed
        user_entry free 'mail: free@example.org'
        user_entry late
        group_entry mrCompany companies Strict 'mrAcceptedDomain: other.example' 'mrAcceptedDomain: Acme.Example' \
            "member: $(person near)" "member: $(person second)" "member: $(person unmailed)" "member: $(person free)"
        group_entry mrCompany companies Open "member: $(person free)"
        group_entry mrMembership memberships Over 'mrEnd: 20200101000000Z' "member: $(person late)" \
            "member: $(person carol)" "member: $(person second)"
        group_entry mrRole roles insider "member: $(group companies Strict)"
        group_entry mrRole roles both "mrScope: $(group lists Tennis)" "mrScope: $(group lists Squash)" "member: $(person gus)"
        group_entry mrRole roles adrift "mrScope: $(group lists Deleted)" "mrScope: $(group types Guest)" "member: $(person gus)"
        group_entry mrRole roles backwards "member: $(group entitlements newsletter)"
        group_entry mrList lists broken 'mrFilter: (('
        group_entry mrList lists shelved 'mrFilter: ((' 'mrStatus: inactive'
        group_entry mrList lists middle "member: $(group lists broken)"
        group_entry mrRole roles doubtful "member: $(group lists middle)"
        group_entry mrRole roles certain "member: $(group lists shelved)"
    } >"$WORK/more.ldif"
    start_example "$WORK/more.ldif"
    configure '[rules]' 'enforce_domains = yes'
    sync_once
    stop_all
}

@test "with enforce_domains, a company is on only for addresses at one of its whole domains" {
    expect ACCT_EXPIRED near
    says 'accepts only mail addresses at other.example, acme.example'
    expect ACCT_EXPIRED unmailed
    expect SUCCESS free company=Open
    expect PERM_DENIED free role=insider
    expect PERM_DENIED free deny_company=Strict
    expect SUCCESS bob role=board
}

@test "a lapsed membership of one's own is outweighed only by a company that has one" {
    expect ACCT_EXPIRED late
    expect SUCCESS carol
    expect ACCT_EXPIRED second
    says 'user second has no current membership'
}

@test "scopes may overlap, and one that is no list or company holds no target" {
    expect SUCCESS gus role=both over=pat
    expect SUCCESS gus role=both over=sam
    expect PERM_DENIED gus role=both over=bob
    expect PERM_DENIED gus role=adrift
    expect PERM_DENIED gus role=adrift over=gus
    run -1 memberroles status --json
    jq -e '[.problems[].code] | contains(["bad_scope", "ignored_edge"])' <<<"$output"
}

@test "an entitlement leads only to entitlements" {
    expect PERM_DENIED bob role=backwards entitlement=newsletter
    says 'lists an entitlement'
}

@test "a ban is an error while a list that leads to it cannot be read, unless that list is off" {
    expect SERVICE_ERR bob deny_role=doubtful
    says "until $(group lists broken) is corrected"
    expect SUCCESS bob deny_role=certain
}
