#!/usr/bin/env bats
# sandbox:
# `memberroles check --service` against the real libpam, on the sandbox's own /etc/pam.d.

load ../lib/harness

LSAN_OPTIONS=${LSAN_OPTIONS/leaks.supp/leaks-probe.supp}

setup_file() {
    [[ $MEMBERROLES_SANDBOX == yes ]]
    workspace
    start_example "$TOP/examples/central-rules.ldif" <(
        group_entry mrRole roles 'odd]name' "member: $(person pat)"
        group_entry mrRole roles 'odd#name' "member: $(person pat)"
    )
    sync_once
    cp -a /etc/pam.d "$WORK/stock"
    IS_1_5=$(dpkg-query -W -f '${Version}\n' libpam0g | grep -m 1 '^1\.[45]' || true)
    export IS_1_5
}

teardown_file() {
    stop_all
}

setup() {
    rm -rf /etc/pam.d /usr/lib/pam.d
    mkdir /etc/pam.d /usr/lib/pam.d
    echo "account required pam_deny.so" >/etc/pam.d/other
}

# write FILE TEXT: printf's escapes apply, and OURS stands for the module and its cache.
write() {
    local path=$1
    [[ $path == /* ]] || path=/etc/pam.d/$path
    printf '%b' "${2//OURS/$MODULE cache=$CACHE}" >"$path"
}

libpam_admits() {
    ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD=$PAM_PRELOAD pamtester "$@" acct_mgmt >/dev/null 2>&1
}

# admits SERVICE NAMES: of carol, pat and alice, both libpam and the command admit exactly these.
# LOOPS says that a file includes itself, on which libpam 1.5 overflows its stack.
admits() {
    local user by_libpam=() by_command=() code
    for user in carol pat alice; do
        run "-0,1${LOOPS:+,139}" libpam_admits "$1" "$user"
        ((status != 0)) || by_libpam+=("$user")
        code=0
        output=$("$BUILD/cli/memberroles" check "$user" --service "$1" 2>&1) || code=$?
        ((code <= 2))
        ((code != 0)) || by_command+=("$user")
    done
    [[ ${by_libpam[*]} == "$2" && ${by_command[*]} == "$2" ]] || {
        echo "expected \"$2\"; libpam admits \"${by_libpam[*]}\", the command \"${by_command[*]}\""
        tail -v -n 20 /etc/pam.d/*
        echo "$output"
        return 1
    }
}

# gives NAMES TEXT
gives() {
    write test "$2"
    admits test "$1"
}

# differs NAMES_IN_1_5 NAMES_IN_1_7 TEXT: the installed release is followed, and lint objects.
differs() {
    if [[ $IS_1_5 ]]; then gives "$1" "$3"; else gives "$2" "$3"; fi
    run -1 memberroles lint --service test
    says '[ambiguous_line]'
}

@test "words, brackets and comments" {
    gives carol 'account required OURS role=board\n'
    says "only the lines of pam_memberroles.so are judged"
    gives carol ' \t-ACCOUNT\tReQuired  OURS\trole=board'
    gives carol '[account] [required] OURS [type=Board Member]\n'
    gives carol 'account required OURS [type=Board Member]role=board\n'
    gives carol 'account required OURS [role=board'
    gives '' 'account required OURS [role=board\n'
    gives '' 'account required OURS type=[Board Member]\n'
    gives pat 'account required OURS [role=odd\\]name]\n'
    gives pat 'account required OURS role=odd]name\n'
    gives pat 'account required OURS role=odd\\23name\n'
    gives '' 'account required OURS [role=odd#name]\n'
    gives carol 'account required OURS role=board#,org_admin\n'
    gives '' 'account required OURS role=board []\n'
    gives carol 'account required OURS role=board\0000,org_admin\n'
}

@test "continued lines" {
    gives carol 'account required \\\n OURS role=member \\ \t\n role=board\n'
    says_not differently
    differs carol 'carol pat alice' 'account required OURS role=member \\\n# between\n role=board\n'
    says 'test:1: Linux-PAM 1.5 and 1.7 read this line differently'
    differs carol 'carol pat alice' 'account required \\\n OURS role=member \\ \t\n\n role=board\n'
    differs '' carol 'account required OURS [type=Board\\\n  Member]\n'
    gives "$([[ $IS_1_5 ]] || echo carol)" 'account required OURS role=board \\\n\n'
    run -1 memberroles lint --service test
    gives carol 'account required OURS [type=Board\\\nMember]\n'
    gives '' 'account required OURS role=bo\\\nard\n'
    gives carol '# not continued \\\naccount required OURS role=board\n'
    gives '' 'account required OURS role=member \\ # nor this\n role=board\n'
    gives '' 'account required OURS role=board \\\n'
    says "ends in a backslash"
}

@test "what editors on other systems leave behind" {
    gives '' 'account required OURS role=board\r\n'
    says "carriage return"
    gives carol 'account required OURS role=board # a comment\r\n'
    gives 'carol pat alice' '\0357\0273\0277account required OURS role=board\naccount required OURS\n'
    says "byte-order mark"
    gives 'carol pat alice' 'acount required OURS role=board\naccount required OURS\n'
    says "test:1: the line starts with none of"
}

@test "Linux-PAM 1.5 cuts a long line, and 1.7 does not" {
    differs 'carol pat alice' carol "account required OURS$(printf '%1000s' '') role=board\n"
    says "1023 bytes"
    differs carol 'carol pat alice' \
        "account required OURS\n#$(printf '%1022s' '')account required OURS role=board\n"
}

@test "random line breaks, comments and padding give libpam's answer" {
    local gaps=(' ' ' ' ' ' '\t' ' \\\n' '\\ \n\t' ' \\\n\\\n' ' \\\n\n' ' \\\n # note\n' ' \\\n#\\\n'
        ' # note \\\n' ' \\\n \0000\n' "$(printf '%950s' '')")
    local text word user expected seen=()
    RANDOM=11
    for _ in {1..30}; do
        text='account required OURS'
        for word in role=member '[type=Board Member]' '\n'; do
            text+=${gaps[RANDOM % ${#gaps[@]}]}$word
        done
        write test "${text}account required OURS deny_list=Tennis\n"
        expected=()
        for user in carol pat alice; do
            if libpam_admits test "$user"; then expected+=("$user"); fi
        done
        admits test "${expected[*]}"
        seen[${#expected[@]}]=yes
    done
    ((${#seen[@]} > 1))
}

@test "controls" {
    gives 'carol alice' 'account sufficient OURS role=board\naccount required OURS level=staff\n'
    gives carol 'account sufficient OURS role=board\naccount required pam_deny.so\n'
    gives carol 'account optional OURS role=board\n'
    gives 'carol pat alice' 'account sufficient OURS role=board\naccount required pam_permit.so\n'
    says "can still get in"
    gives carol 'account [ success = ok\tdefault=bad ] OURS role=board\n'
    gives carol 'account success=okdefault=die OURS role=board\n'
    gives carol 'account [default=bad success=ok default=ok] OURS role=board\n'
    gives '' 'account [SUCCESS=ok] OURS role=board\n'
    says "cannot read the control"
    gives '' 'account [success=0 default=ok] OURS\n'
    gives '' 'account required pam_permit.so\naccount [default=1] OURS\n'
    gives '' 'account required\naccount required OURS\n'
    gives carol 'account optional\naccount required OURS role=board\n'
    gives '' 'account required OURS dry_run\n'
    gives '' 'account required /absent/pam_memberroles.so\naccount required OURS\n'
    says "correct the path"
}

@test "include, @include and substack" {
    write part 'auth required pam_deny.so\naccount sufficient OURS role=board\n'
    gives 'carol alice' '@include part\naccount required OURS level=staff\n'
    gives 'carol alice' 'account Include /etc/pam.d/part\naccount required OURS level=staff\n'
    gives alice 'account substack part\naccount required OURS level=staff\n'
    gives alice 'auth include part\naccount required OURS level=staff\n'
    gives carol 'auth include absent\n-@INCLUDE part\n'
    gives '' 'account include absent\n@include part\n'
    says "absent is unusable"
    gives '' '@include part\n@include absent\n'
    write typo 'acount required pam_permit.so\n'
    gives carol '@include typo\n@include part\n'
    gives '' 'account include typo\n@include part\n'
}

@test "loops and deep includes are named, and end as in libpam" {
    write loop '@include test\n'
    LOOPS=yes gives '' 'account required OURS\n@include loop\n'
    says "includes itself"
    admitted=$([[ $IS_1_5 ]] || echo 'carol pat alice')
    LOOPS=yes gives "$admitted" 'account required OURS\nauth include test\n'
    says "includes itself"
    for level in {1..15}; do write "n$level" "account include n$((level + 1))\n"; done
    write n16 'account required OURS role=board\n'
    gives carol 'account include n2\n'
    gives "${IS_1_5:+carol}" 'account include n1\n'
    says "16 deep"
    gives '' 'account required OURS\naccount substack test\n'
    says "16 deep"
}

@test "other, the vendor's folder, and the service's name" {
    write other 'account required OURS role=board\n'
    admits absent carol
    says "/etc/pam.d/other applies"
    gives carol 'auth required pam_permit.so\n'
    write /usr/lib/pam.d/sshd 'account required OURS entitlement=%s\n'
    admits SSHD alice
    write sshd 'account required OURS list=Tennis\n'
    admits sshd pat
    write other '@include absent\n'
    admits sshd ''
}

@test "an include from the vendor's folder is flagged, since Debian's libpam does not find it" {
    write /usr/lib/pam.d/part 'account required OURS role=board\n'
    write test 'account include part\n'
    run -0 memberroles check carol --service test
    says "write /usr/lib/pam.d/part"
    [[ ! -e /etc/debian_version ]] || run ! libpam_admits test carol
    gives carol 'account include /usr/lib/pam.d/part\n'
}

@test "ruser lines judge the caller, and the others the target" {
    write su 'account required OURS ruser level=administrator\naccount required OURS role=member\n'
    libpam_admits -I ruser=tom su pat
    run -0 memberroles check tom --service su over=pat
    run ! libpam_admits -I ruser=tom su sam
    run -1 memberroles check tom --service su over=sam
    run ! libpam_admits -I ruser=alice su gus
    run -1 memberroles check alice --service su over=gus
    run -2 memberroles check alice --service su
    says "name the other with over="
}

@test "with caller, a line judges the caller alone, whoever the other user is" {
    write sudo 'account required OURS minimum_uid=1000 caller role=board\naccount required pam_permit.so\n'
    libpam_admits -I ruser=carol sudo root
    libpam_admits -I ruser=root sudo pat
    run ! libpam_admits -I ruser=pat sudo root
    run ! libpam_admits -I ruser=pat sudo carol
    run ! libpam_admits sudo carol
    run -0 memberroles check carol --service sudo
    run -1 memberroles check pat --service sudo
    # tom holds this only over the tennis players, such as pat.
    write sudo 'account required OURS caller role=tennis_admin\n'
    run ! libpam_admits -I ruser=tom sudo pat
}

@test "before Debian's common-account the line holds; after it, the bypass is real and is named" {
    cp "$WORK"/stock/common-account /etc/pam.d
    useradd -M carol && useradd -M pat && useradd -M alice
    gives carol 'account required OURS minimum_uid=1000 role=board\n@include common-account\n'
    says_not skipped
    libpam_admits test root
    run -0 memberroles check root --service test
    gives carol '@include common-account\naccount required OURS role=board\n'
    says "skipped when pam_unix.so"
    echo 'pat:!:0:0:99999:7:::' | cat - <(grep -v ^pat: /etc/shadow) >"$WORK/shadow"
    cp "$WORK/shadow" /etc/shadow
    ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD=$PAM_PRELOAD run -1 pamtester test pat acct_mgmt
    says "new one required"
    says_not "Access denied"
}

@test "random stacks give libpam's answer" {
    local controls=(required required requisite sufficient optional '[success=1 default=ignore]'
        '[success=2 default=ok]' '[success=ok default=1]' '[success=done default=die]'
        '[success=ok default=reset]' '[default=done]' '[success=bad default=ignore]')
    local modules=('OURS role=board' 'OURS level=staff' 'OURS list=Tennis' 'OURS role=member'
        'OURS dry_run' pam_permit.so pam_permit.so pam_deny.so)
    local verbs=('@include' 'account include' 'account substack' 'account substack')
    local file text line user expected some=0
    RANDOM=7
    for _ in {1..80}; do
        for file in 2 1 0; do
            text=
            for ((line = RANDOM % 4; line >= 0; line--)); do
                if ((file < 2 && RANDOM % 4 == 0)); then
                    text+="${verbs[RANDOM % 4]} f$((file + 1))\n"
                else
                    text+="account ${controls[RANDOM % 12]} ${modules[RANDOM % 8]}\n"
                fi
            done
            ((file > 0)) || text+="account ${controls[RANDOM % 5]} OURS\n"
            write "f$file" "$text"
        done
        expected=()
        for user in carol pat alice; do
            if libpam_admits f0 "$user"; then expected+=("$user"); fi
        done
        admits f0 "${expected[*]}"
        some=$((some + (${#expected[@]} % 3 > 0)))
    done
    ((some >= 10))
}
