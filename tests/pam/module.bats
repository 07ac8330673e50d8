#!/usr/bin/env bats
# pam_memberroles.so: its words, options, return codes, log line and messages.

load ../lib/harness

setup_file() {
    workspace
    {
        group_entry mrCompany companies 'Initech\, Inc.' "member: $(person rita)" | sed 's/^cn: .*/cn: Initech, Inc./'
        group_entry mrRole roles 'x\,admin' "member: $(person tess)" | sed 's/^cn: .*/cn: x,admin/'
        group_entry mrRole roles 'C#' "member: $(person rita)"
        group_entry mrRole roles 'Équipe' "member: $(person rita)"
        group_entry mrRole roles ops "member: $(person alice)"
        group_entry mrRole types ops "member: $(person bob)"
        group_entry mrCompany companies solo "member: $(person gus)"
        group_entry mrRole roles solo
        user_entry solo
        group_entry mrRole roles garbled 'mrLevel: boss' "member: $(person carol)"
        group_entry mrRole roles beyond "member: $(group roles garbled)"
        user_entry twin
        entry "uid=twin,ou=types,$SUFFIX" 'objectClass: account' 'uid: TWIN'
    } >"$WORK/more.ldif"
    start_example "$WORK/more.ldif"
    sync_once
    stop_all
}

@test "a word that is unknown, empty or malformed is an error, and is logged" {
    for word in rol=ops role= role 'role=a,,b' 'role=member,' ROLE=member max_age=soon max_age=0s \
        max_age=-1d level=boss 'level=staff,member' minimum_uid=x debug=1 cache=cache.db 'role=a\q' \
        'role=a\00' over= 'over=a,b' '[]' 'over=bob scope=Acme' 'max_age=1d max_age=off'; do
        expect SERVICE_ERR bob "$word" ignore_unknown_user ignore_authinfo_unavail
        says 'syslog 3: user=bob service=test rhost= result=bad_rule reason=error: bad word'
    done
}

@test "errors come in the documented order" {
    CACHE=/nonexistent expect SERVICE_ERR bob rol=x
    CACHE=/nonexistent expect AUTHINFO_UNAVAIL bob deny_role=typo
    expect SERVICE_ERR nemo deny_role=typo
    says 'the denied role "typo" does not exist'
    expect SERVICE_ERR dave role=ops
}

@test "a required name that does not exist matches nobody, and is logged" {
    expect PERM_DENIED bob role=typo
    expect SUCCESS bob role=typo,board
    says 'no role is named "typo"'
}

@test "a name that two entries share is an error, and the DN stands in its place" {
    expect SERVICE_ERR alice role=ops,member
    says 'ambiguous'
    expect SUCCESS alice 'role=cn=ops\,ou=roles\,dc=example\,dc=org'
    expect PERM_DENIED bob '[role=CN=Ops\, OU=roles\, DC=example\, DC=org]'
    expect PERM_DENIED alice 'type=cn=ops\,ou=roles\,dc=example\,dc=org'
    expect SUCCESS rita 'role=cn=éQUIPE\,ou=roles\,dc=example\,dc=org'
    expect SERVICE_ERR bob 'deny_role=cn=ops,ou=types,dc=example,dc=org'
}

@test "a user or a company is never taken for the role of the same name" {
    expect SUCCESS gus company=solo
    expect PERM_DENIED gus role=solo
    expect PERM_DENIED solo role=solo
}

@test "names match whole, in any ASCII case, with escapes" {
    expect SUCCESS BOB role=BOARD
    expect PERM_DENIED bob 'role=boar,boar*,boar%,b_ard'
    expect SUCCESS rita '[company=Initech\, Inc.]' 'role=C\23'
    expect PERM_DENIED rita role=équipe
}

@test "no spelling of a disabled user's name gets in, and the log stays one line" {
    expect ACCT_EXPIRED DAVE
    for name in 'dav%' 'dav*' 'd_ve' "dave' OR 1=1 --" "$(person bob)"; do
        expect USER_UNKNOWN "$name"
    done
    for name in 'dave ' ' dave' $'dave\n' $'dave\nresult=admitted' '' "$(printf 'd%.0s' {1..65536})"; do
        expect USER_UNKNOWN "$name" ignore_unknown_user level=public
        logged=$(grep '^syslog' <<<"$output")
        [[ $logged == *'cannot be a login name' && $logged != *$'\n'* && ${#logged} -lt 1000 ]]
    done
}

@test "a name that LDAP could take for another is never ignored as unknown" {
    for name in ｄave $'dave\302\240' 'da  ve'; do
        expect USER_UNKNOWN "$name" ignore_unknown_user
    done
}

@test "a line that libpam may have cut is refused" {
    for pad in '' x xx xxx; do
        expect SERVICE_ERR bob "role=board,$pad$(seq -s , -f team%g 140)" deny_company=Acme
    done
    expect SUCCESS bob "role=board,$(seq -s , -f team%g 90)"
}

@test "two users with one name are both refused" {
    expect PERM_DENIED twin
    expect PERM_DENIED TWIN level=public ignore_unknown_user
    expect SERVICE_ERR alice over=twin
}

@test "a value that cannot be read takes rights away, and lifts no ban" {
    expect PERM_DENIED carol role=garbled
    expect PERM_DENIED carol role=beyond
    expect PERM_DENIED carol deny_role=beyond
    expect SUCCESS bob deny_role=beyond
    expect SERVICE_ERR bob deny_role=garbled
    says 'mrLevel "boss" is not'
    run -1 memberroles status --json
    jq -e '[.problems[].code] | unique == ["duplicate_name", "unreadable"]' <<<"$output"
}

@test "each decision is one log line with user, service, remote host and reason" {
    PAM_SERVICE=portal PAM_OPTIONS='-I rhost=client.example' expect SUCCESS bob role=board
    [[ $(grep '^syslog' <<<"$output") == 'syslog 6: user=bob service=portal rhost=client.example result=admitted reason=admitted; board ← type Board Member ← membership Acme 2026 (until 2099-06-30) ← company Acme' ]]
    expect USER_UNKNOWN 'x result=admitted'
    says 'syslog 5: user=x\20result=admitted service=test'
    expect SUCCESS bob debug role=board
    says 'syslog 7: rule: '
    says 'company Acme'
}

@test "a refused user is told little, and nothing with no_warn or PAM_SILENT" {
    told() { pam "$@" | sed -E '/^UNEXPECTED$/b; /^(syslog|pamtester:|[A-Z_]+$|$)/d'; }
    [[ $(told gus role=board) == 'Access denied.' ]]
    [[ $(told nemo role=board) == 'Access denied.' ]]
    [[ $(told frank role=board) == 'Your account is not active; please contact your administrator.' ]]
    [[ $(told gus deny_role=typo) == 'Access cannot be checked; please contact your administrator.' ]]
    [[ -z $(told bob role=board) && -z $(told gus role=board no_warn) ]]
    [[ -z $(PAM_CALL='acct_mgmt(PAM_SILENT)' told gus role=board) ]]
}

@test "minimum_uid passes over local accounts before anything else can fail" {
    CACHE=/nonexistent expect IGNORE root rol=x minimum_uid=1000
    expect USER_UNKNOWN root
    expect USER_UNKNOWN ROOT minimum_uid=1000
    expect USER_UNKNOWN daemon minimum_uid=1
    expect IGNORE daemon minimum_uid=2
    # A directory user's uidNumber does not count.
    expect ACCT_EXPIRED dave minimum_uid=50000
}

@test "dry_run logs the answer and has no opinion" {
    expect IGNORE gus role=board dry_run
    says 'result=denied (dry run)'
    says_not 'Access denied'
    expect IGNORE bob role=board dry_run
    expect IGNORE bob rol=board dry_run
    says 'result=bad_rule (dry run)'
}

@test "the ignore options cover their own case only" {
    expect IGNORE nemo ignore_unknown_user
    expect ACCT_EXPIRED dave ignore_unknown_user ignore_authinfo_unavail
    expect PERM_DENIED gus role=board ignore_unknown_user ignore_authinfo_unavail
    expect USER_UNKNOWN nemo ignore_authinfo_unavail
    CACHE=/nonexistent expect IGNORE bob ignore_authinfo_unavail
    CACHE=/nonexistent expect AUTHINFO_UNAVAIL nemo ignore_unknown_user
}

@test "export sets the PAM environment for an admitted user only" {
    exported() {
        mkdir -p "$BATS_TEST_TMPDIR/pam"
        printf '%s\n' "account optional $MODULE cache=$CACHE export ${*:2}" \
            'account required pam_exec.so stdout /usr/bin/env' >"$BATS_TEST_TMPDIR/pam/test"
        ASAN_OPTIONS=detect_leaks=0 run -0 private_pam "$BATS_TEST_TMPDIR/pam" \
            pamtester -E MEMBERROLES_ROLES=forged test "$1" acct_mgmt
        grep ^MEMBERROLES <<<"$output" | sort | paste -sd ' '
    }
    [[ $(exported bob) == 'MEMBERROLES_COMPANY=Acme MEMBERROLES_ENTITLEMENTS=boardroom,newsletter MEMBERROLES_LEVEL=member MEMBERROLES_ROLES=board,company_admin,member,ops' ]]
    [[ $(exported tess) == *'MEMBERROLES_COMPANY= '*'MEMBERROLES_ROLES=treasurer,x\2Cadmin' ]]
    [[ -z $(exported bob role=org_admin) && -z $(exported dave) ]]
}

@test "it works in an unprivileged process" {
    open_folder
    mkdir "$WORK/open"
    cp "$MODULE" "$WORK/open"
    echo "account required $WORK/open/pam_memberroles.so cache=$CACHE role=board" >"$WORK/open/test"
    drop=()
    ((EUID != 0)) || drop=(setpriv --reuid 65534 --regid 65534 --clear-groups)
    ask() {
        flock "$PAM_WRAPPER_LIBRARY" "${drop[@]}" env ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD="$PAM_PRELOAD $PAM_WRAPPER_LIBRARY" \
            PAM_WRAPPER=1 PAM_WRAPPER_SERVICE_DIR="$WORK/open" UID_WRAPPER_DISABLE_DEEPBIND=1 \
            PAM_WRAPPER_DISABLE_DEEPBIND=1 pamtester test "$1" acct_mgmt
    }
    run -0 ask bob
    run -1 ask gus
    says 'Permission denied'
}

@test "it links no libldap, exports only its entry point, and is hardened" {
    run -0 ldd -r "$MODULE"
    says_not ldap
    says_not undefined
    [[ $(nm -D --defined-only "$MODULE" | cut -d ' ' -f 3) == pam_sm_acct_mgmt ]]
    run -0 readelf -Wld --dyn-syms "$MODULE"
    says GNU_RELRO
    says 'NOW NODELETE'
    says __stack_chk_fail
}
