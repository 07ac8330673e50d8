#!/usr/bin/env bats
# What was written for any release, or stored by it, still works. Each release is built and asked
# what it accepts, so no list here can fall behind it. What needs a booted host, such as the undo
# record of memberroles-setup, is in upgrade.bats.

load ../lib/harness
load ../lib/accounts
load ../lib/released
load ../lib/admin
load ../lib/passwords

setup() {
    workspace
}

teardown() {
    stop_all
}

# afresh COMMAND...: with a new server, and nothing left of the release before.
afresh() {
    stop_all
    rm -rf "${WORK:?}"/*
    start_example "$TOP/examples/central-rules.ldif"
    "$@"
}

# but_first COMMAND...: for what the first release did not have.
but_first() {
    is_first_release || "$@"
}

# fewest FIRST LATER: how many things a test must find in this release, lest it pass on nothing.
fewest() {
    if is_first_release; then echo "$1"; else echo "$2"; fi
}

example_answers() {
    expect SUCCESS bob role=board entitlement=boardroom over=carol
    expect SUCCESS tom entitlement=view_details over=pat
    expect PERM_DENIED tom entitlement=view_details over=sam
    expect PERM_DENIED pat deny_list=Tennis
    expect ACCT_EXPIRED dave
    expect ACCT_EXPIRED frank
    expect USER_UNKNOWN nobody-here
    is 20002 uid_of bob
    is '30001 30002' gids_of bob
    is 'bob carol' members_of board
}

uid_of() {
    nss passwd "$1" | cut -d : -f 3
}

revoke() {
    remove "$(person sue)"
    change "$(group types 'Report Admin')" delete member
    change "$(person carol)" replace mrStatus inactive
}

revoked_answers() {
    eventually expect ACCT_EXPIRED carol
    eventually expect USER_UNKNOWN sue
    eventually expect PERM_DENIED rita role=report_admin
    expect SUCCESS bob role=board
    is bob members_of board
}

their_modules_read_ours() {
    start_syncd
    released example_answers
    revoke
    released revoked_answers
    released memberroles status
}

@test "the released modules answer rightly from our cache, also as it changes" {
    skip_if_host_has_our_names
    each_release afresh their_modules_read_ours
}

our_modules_read_theirs() {
    released start_syncd
    example_answers
    revoke
    revoked_answers
    memberroles status
}

@test "our modules answer rightly from the released daemon's cache, also as it changes" {
    skip_if_host_has_our_names
    each_release afresh our_modules_read_theirs
}

daemons_take_turns() {
    released sync_once
    start_syncd
    revoke
    revoked_answers
    equals_fresh_read
    stop_process "$WORK/syncd.pid"
    change "$(person bob)" replace mrStatus inactive
    released sync_once
    expect ACCT_EXPIRED bob
}

@test "each daemon takes over the other's cache" {
    skip_if_host_has_our_names
    each_release afresh daemons_take_turns
}

# names_in FILES PATTERN: what the pattern's first group matches in the release's source. FILES is a
# pattern too, since files move between releases.
names_in() {
    find "$RELEASED_TOP" -regextype posix-extended -regex "$RELEASED_TOP/$1" -exec grep -ohE "$2" {} + |
        sed -E "s/$2/\1/" | sort -u
}

words_remain() {
    sync_once
    count=0
    for word in $(names_in 'lib/(policy/)?rule.c' '\{"([a-z_]+)", (parse_|\.flag)'); do
        case $word in
        level) word+='=staff' ;;
        max_age) word+='=7d' ;;
        minimum_uid) word+='=1000' ;;
        over) word+='=carol' ;;
        cache) continue ;; # every line of `pam` has it
        *role | *type | *company | *list | *entitlement | scope) word+='=board' ;;
        esac
        output=$(released pam bob "$word")
        says_not UNEXPECTED
        expect "${output%%$'\n'*}" bob "$word"
        count=$((count + 1))
    done
    ((count >= $(fewest 22 23)))
}

@test "no word of a PAM line is gone" {
    each_release afresh words_remain
}

keys_remain() {
    count=0
    while read -r section key; do
        printf '[%s]\n%s =\n' "$section" "$key" >"$WORK/one.conf"
        run -2 "$SYNCD" --config "$WORK/one.conf" --once
        says "$key has no value"
        if [[ $section == passwords ]]; then
            run -2 timeout 60 "$AUTHD" --config "$WORK/one.conf" --socket "$WORK/auth.sock" --state "$WORK/state"
            says "$key has no value"
        fi
        count=$((count + 1))
    done < <(names_in directory/config.c '\{"([a-z]+", "[a-z_]+)", (set|add)_' | tr -d '",')
    ((count >= $(fewest 40 48)))
    cp "$RELEASED_TOP/examples/syncd.conf" "$WORK/example.conf"
    "$SYNCD" --config "$WORK/example.conf" --once --ldif "$TOP/examples/association.ldif" --output "$CACHE"
}

@test "no configuration key is gone" {
    each_release afresh keys_remain
}

# Prints "COMMAND --FLAG" for each pair that a command of `memberroles` takes. It fails before it
# does anything, for too many operands or a cache that is not there.
accepted_pairs() {
    local command flag flags
    flags=$(names_in cli/main.c '\{"([a-z-]+)", (no|required)_argument')
    for command in $(names_in cli/main.c '\{"([a-z-]+)", mr_command'); do
        for flag in $flags; do
            case $flag in
            at) flag=at=2027-01-01 ;;
            within) flag=within=1d ;;
            cache | host | service | pam-dir | exec) flag=$flag=/nonexistent ;;
            esac
            memberroles "$command" "--$flag" 'x=' 'y=' 2>&1 | grep -qE 'does not take|is no command|try memberroles --help' ||
                echo "$command --$flag"
        done
    done
}

# Prints each command of memberroles-admin, alone and with each flag that its help gives it.
admin_pairs() {
    "$ADMIN" --help | awk '
        /^IDENTITY/ { exit }
        /^  [a-z]/ { command = $1 ($2 ~ /^[a-z]/ ? " " $2 : ""); print command }
        command { for (i = 1; i <= NF; i++) if ($i ~ /^\[--/) { gsub(/[][]/, "", $i); print command, $i } }'
}

flags_in_help() {
    "$1" --help | grep -oE -- '--[a-z-]+'
}

# covers FEWEST OURS RELEASED: fails unless the first file has every line of the second, which must
# have at least so many.
covers() {
    local theirs
    theirs=$(sort -u "$3")
    echo "found $(wc -l <<<"$theirs"), need $1"
    (($(wc -l <<<"$theirs") >= $1))
    diff /dev/null <(comm -13 <(sort -u "$2") <(echo "$theirs"))
}

flags_remain() {
    covers 80 <(accepted_pairs) <(released accepted_pairs)
    covers "$(fewest 200 280)" <(admin_pairs) <(released admin_pairs)
    covers 9 <(flags_in_help "$SYNCD") <(flags_in_help "$RELEASED_BUILD/syncd/memberroles-syncd")
    covers "$(fewest 40 55)" <(flags_in_help "$ADMIN") <(flags_in_help "$RELEASED_BUILD/admin/memberroles-admin")
}

@test "no command or flag is gone" {
    each_release afresh flags_remain
}

# takes_flags FEWEST PROGRAM SOURCE: ours takes each flag in the release's source, with a value if
# that did. --version ends the program before it does anything.
takes_flags() {
    local flag flags
    flags=$(names_in "$3" '\{"([a-z-]+", (no|required))_argument' | sed 's/", no//; s/", required/=x/')
    (($(wc -l <<<"$flags") >= $1))
    for flag in $flags; do
        run -0 "$2" "--$flag" --version
    done
}

later_flags_remain() {
    takes_flags 5 "$AUTHD" authd/main.c
    takes_flags 16 "$BUILD/setup/memberroles-setup" setup/request.c
}

@test "no flag of memberroles-authd or memberroles-setup is gone" {
    each_release but_first later_flags_remain
}

# with_passwords COMMAND...: as afresh, but bob and carol have passwords, which may be saved.
with_passwords() {
    local name
    with_password_policy
    afresh modify < <(policy_entry default)
    for name in bob carol; do change "$(person "$name")" add userPassword "$name-secret"; done
    configure '[passwords]' 'offline = 1h'
    released sync_once
    "$@"
}

# password_codes: what the module returns in each case, with AUTH_OPTIONS on its lines.
password_codes() {
    converse bob 'authenticate acct_mgmt' bob-secret | sed -n 1p
    converse bob authenticate wrong | sed -n 1p
    converse nobody-here authenticate wrong | sed -n 1p
    converse bob chauthtok wrong new-secret new-secret | sed -n 1p
}

# Prints a line for each word of the release's module, with its codes.
password_words() {
    local word
    for word in $(names_in authd/protocol/options.c '"([a-z_]+)(", &options|=")'); do
        case $word in
        minimum_uid) word+='=1000' ;;
        socket) word+="=$WORK/auth.sock" ;;
        esac
        echo "$word $(AUTH_OPTIONS=$word password_codes | xargs)"
    done
}

# A service that is not restarted has the released module, and talks to our daemon.
password_words_remain() {
    released start_authd
    released password_words >"$WORK/theirs"
    grep -x 'debug SUCCESS AUTH_ERR USER_UNKNOWN AUTH_ERR' "$WORK/theirs"
    covers 7 <(password_words) "$WORK/theirs"
    start_authd
    covers 7 <(password_words) "$WORK/theirs"
    covers 7 <(released password_words) "$WORK/theirs"
}

@test "no word or return code of the password module is gone, with either side's daemon" {
    skip_if_host_has_our_names
    each_release but_first with_passwords password_words_remain
}

# only_saved_one_works USER: the server is stopped, and the user's password was saved.
only_saved_one_works() {
    logs_in SUCCESS "$1" "$1-secret"
    shown 'checked offline'
    logs_in AUTH_ERR "$1" wrong
}

verifiers_remain() {
    released start_authd
    released logs_in SUCCESS bob bob-secret
    sync_once
    slapd_stop "$LDAP"
    start_authd
    only_saved_one_works bob
    logs_in AUTHINFO_UNAVAIL carol carol-secret

    slapd_start "$LDAP"
    start_authd
    logs_in SUCCESS carol carol-secret
    released sync_once
    slapd_stop "$LDAP"
    released start_authd
    released only_saved_one_works carol
}

@test "a password that either side saved works offline with the other" {
    skip_if_host_has_our_names
    each_release but_first with_passwords verifiers_remain
}

# fields COMMAND...: the place and type of each value in its JSON, after the command's words.
fields() {
    "$@" --json 2>/dev/null | jq -r --arg command "$*" \
        'paths(. != null) as $path | "\($command): \($path | map(strings) | join(".")) \(getpath($path) | type)"'
}

all_fields() {
    local kind service=(--service boardroom --pam-dir "$TOP/examples/pam.d")
    fields memberroles check bob role=board
    fields memberroles check frank
    fields memberroles check bob nonsense
    fields memberroles check bob "${service[@]}"
    fields memberroles show bob
    fields memberroles show frank
    fields memberroles ssh-keys bob
    fields memberroles status
    fields memberroles who role=board
    fields memberroles who "${service[@]}"
    fields memberroles roster --all
    fields memberroles review --within 36500d --pam-dir "$TOP/examples/pam.d"
    fields memberroles graph
    fields memberroles graph bob
    fields memberroles lint --pam-dir "$WORK/pam.d"
    fields memberroles diff --at 2100-01-01 --all
    memberroles status --prometheus | sed -n 's/^\(memberroles_.*\) .*/\1/p'
    for kind in user company type role entitlement list membership assignment; do
        fields admin "$kind" list
    done
    fields admin --dry-run user deactivate bob
    fields admin user deactivate nobody-here
}

fields_remain() {
    mkdir "$WORK/pam.d"
    echo 'account sufficient pam_memberroles.so role=misspelt' >"$WORK/pam.d/faulty"
    released start_syncd
    released all_fields >"$WORK/theirs" || true
    stop_process "$WORK/syncd.pid"
    start_syncd
    covers "$(fewest 380 400)" <(all_fields || true) "$WORK/theirs"
}

@test "no JSON field or metric is gone, or has another type" {
    each_release afresh fields_remain
}

symbols() {
    nm -D --defined-only "$BUILD"/{lib/.libs/libmemberroles.so.1,nss_memberroles/.libs/libnss_memberroles.so.2} "$MODULE" |
        awk 'NF == 3 { print $3 }'
}

password_symbols() {
    nm -D --defined-only "$AUTH_MODULE" | awk '{ print $3 }'
}

symbols_remain() {
    covers 15 <(symbols) <(released symbols)
    is_first_release || covers 4 <(password_symbols) <(released password_symbols)
    sync_once
    cc -I "$RELEASED_TOP" -o "$WORK/program" "$RELEASED_TOP/tests/tools/ask.c" -L "$RELEASED_BUILD/lib/.libs" -lmemberroles -lpam
    LD_LIBRARY_PATH=$BUILD/lib/.libs run -0 "$WORK/program" "$MODULE" "$CACHE" "$WORK" <<<'bob role=board'
    says 'admitted admitted board company_admin member'
}

@test "no symbol is gone, and a program built for a release runs with our library" {
    each_release afresh symbols_remain
}

schema_remains() {
    stop_all
    rm -r "$LDAP"
    start_ldap "$RELEASED_TOP/examples/association.ldif" "$RELEASED_TOP/examples/central-rules.ldif"
    definitions() { grep -oE "NAME '[A-Za-z]+'|\( [0-9.]{20,}|\( [A-Za-z]+:[0-9.]+" "$1/schema/memberroles.schema"; }
    covers 20 <(definitions "$TOP") <(definitions "$RELEASED_TOP")
    sync_once
    expect SUCCESS bob role=board
}

@test "entries in the released schema load under ours" {
    each_release afresh schema_remains
}
