#!/usr/bin/env bats
# The login path when memory, system calls and the disk fail, and inside a hostile host program.

load ../lib/harness

PAM_SUCCESS=0 PAM_PERM_DENIED=6 PAM_ACCT_EXPIRED=13
FAULTS=$BUILD/tests/bin/faults

setup() {
    workspace
    mkdir "$WORK/pam.d"
}

# build_cache FILE: from the example and the LDIF on standard input.
build_cache() {
    { sed '/^mrFilter/d' "$TOP/examples/association.ldif" && echo && cat; } >"$WORK/all.ldif"
    "$SYNCD" --config /dev/null --once --ldif "$WORK/all.ldif" --output "$1"
}

rule() {
    echo "account required $MODULE cache=$CACHE $*" >"$WORK/pam.d/test"
}

capped() {
    prlimit --as=64000000 --cpu=5 --stack=1048576 "$BUILD/cli/memberroles" --cache "$CACHE" "$@"
}

# each_case COMMAND: one admission, and each way of being refused that a lost fact could undo.
each_case() {
    group_entry mrRole roles Élsewhere 'mrHost: no-such-host' "member: $(person bob)" | build_cache "$CACHE"
    head -c 100 "$CACHE" >"$WORK/damaged.db"
    echo "account required $MODULE cache=$WORK/damaged.db" >"$WORK/pam.d/damaged"
    # The module keeps its connection only to a file that did not change in this second.
    sleep 1.1
    rule minimum_uid=1000 export debug role=company_admin entitlement=boardroom over=carol deny_list=suspended
    "$@" bob $PAM_SUCCESS
    WARM=1 "$@" bob $PAM_SUCCESS
    rule ignore_unknown_user
    "$@" dave $PAM_ACCT_EXPIRED
    "$@" frank $PAM_ACCT_EXPIRED
    rule role=member deny_company=Acme
    "$@" bob $PAM_PERM_DENIED
    WARM=1 "$@" bob $PAM_PERM_DENIED
    rule level=administrator over=sam
    "$@" tom $PAM_PERM_DENIED
    rule role=Élsewhere
    "$@" bob $PAM_PERM_DENIED
    # This one loads a locale, of which glibc keeps more or less depending on what fails.
    rule 'role=cn=Élsewhere\,ou=roles\,dc=example\,dc=org'
    DESCRIPTORS_ONLY=1 "$@" bob $PAM_PERM_DENIED
}

# bats test_tags=any-release
@test "each allocation fails in turn" {
    fail_allocations() {
        run -0 "$FAULTS" memory "$WORK/pam.d" "$@"
        echo "$output"
        ((${output%% *} > 10))
    }
    each_case fail_allocations
}

@test "each system call fails in turn" {
    fail_calls() {
        usual=$(strace -o "$WORK/trace" "$FAULTS" once "$WORK/pam.d" "$@")
        # The calls left out cannot fail, or do their work even when they report a failure.
        awk -F '(' '{ n[$1]++ } $1 == "getppid" { next } n["getppid"] == 1 && $1 !~ /^(close|futex|getpid|geteuid|brk|munmap)$/ { print $1, n[$1] }' \
            "$WORK/trace" >"$WORK/calls"
        (($(wc -l <"$WORK/calls") > 4))
        while read -r call number; do
            for error in EIO EINTR; do
                left=$(strace -o "$WORK/trace" -e "inject=$call:error=$error:when=$number" \
                    "$FAULTS" once "$WORK/pam.d" "$@")
                injected=$(grep INJECTED "$WORK/trace")
                ((left <= usual)) || {
                    echo "$left left over, not $usual, after $injected"
                    return 1
                }
            done
        done <"$WORK/calls"
    }
    each_case fail_calls
}

@test "running out of descriptors is not taken for a missing cache" {
    build_cache "$CACHE" </dev/null
    rule ignore_authinfo_unavail
    run -0 strace -o /dev/null -P "$CACHE" -e inject=openat:error=EMFILE:when=1 "$FAULTS" once "$WORK/pam.d" bob 0
    run -1 strace -o /dev/null -P "$CACHE" -e inject=openat:error=ENOENT:when=1 "$FAULTS" once "$WORK/pam.d" bob 0
}

@test "no changed bit in the cache admits anyone" {
    build_cache "$CACHE" </dev/null
    rule role=member
    "$FAULTS" bits "$WORK/pam.d" frank $PAM_ACCT_EXPIRED "$CACHE"
}

@test "past the limits comes a clear refusal, under a cap on memory and time" {
    build_cache "$CACHE" </dev/null
    huge=$(head -c 120000 /dev/zero | tr '\0' x)
    run -1 capped check "$huge" level=public
    says 'cannot be a login name'
    run -2 capped check bob "role=$huge"
    says 'the rule is too long'
    run -2 capped check bob "over=${huge:0:5000}"
    says 'longer than 4096 bytes'
    mapfile -t words < <(seq -f role=r%g 5000)
    run -2 capped check bob "${words[@]}"
    says 'the limit is 256 words'
    run -2 prlimit --as=256000000 --cpu=5 "$SYNCD" --config /dev/zero --once
    says 'is larger than'
    run -1 prlimit --as=512000000 --cpu=5 "$SYNCD" --config /dev/null --once --ldif /dev/zero --output "$CACHE"
    says 'has a line of more than 64 MiB'
}

@test "wide and deep graphs are answered under a cap on memory and time" {
    "$TOP/bench/generate.py" 100 --extremes >"$WORK/all.ldif"
    "$SYNCD" --config /dev/null --once --ldif "$WORK/all.ldif" --output "$CACHE"
    run -0 capped check deep role=deep999
    ((${#output} < 1000))
    run -1 capped check wide deny_role=wide1999
    run -0 capped show deep
}

# stress CHECKS COMMAND...
stress() {
    for role in first second; do
        {
            user_entry bob
            group_entry mrType types "$role" "member: $(person bob)"
            group_entry mrRole roles "$role" "member: $(group types "$role")"
        } >"$WORK/$role.ldif"
        "$SYNCD" --config /dev/null --once --ldif "$WORK/$role.ldif" --output "$WORK/$role.db"
    done
    CACHE=$WORK/cache.db
    cp "$WORK/first.db" "$CACHE"
    rule role=first,second
    "${@:2}" "$WORK/pam.d" "$CACHE" "$WORK/first.db" "$WORK/second.db" "$1"
}

@test "16 threads and repeated forks on a changing cache, with flat memory over 100,000 checks" {
    OWN_SQLITE=1 stress 100000 "$BUILD/tests/bin/stress"
}

# bats test_tags=any-release
@test "the same under ThreadSanitizer" {
    flags=(-std=c11 -O1 -g -fsanitize=thread -D_GNU_SOURCE '-DMR_DEFAULT_CACHE=""' -I "$TOP")
    (cd "$WORK" && cc "${flags[@]}" -fPIC -c "$TOP"/lib/{,*/}*.c)
    MODULE=$WORK/module.so
    cc "${flags[@]}" -fPIC -shared -Wl,-z,nodelete -o "$MODULE" "$TOP"/pam_memberroles/*.c "$WORK"/*.o \
        "-Wl,--version-script=$TOP/pam_memberroles/exports.map" -lsqlite3 -lpam
    cc "${flags[@]}" -o "$WORK/stress" "$TOP/tests/tools/stress.c" "$WORK"/*.o -lsqlite3 -lpam
    # The sanitizer sees neither the loader's lock nor a child resetting ours, and it needs a fixed
    # address space. libpam's audit call keeps the program's name in a buffer with no lock.
    printf '%s\n' race:_dl_ race:libaudit.so mutex:mr_vfs_enter >"$WORK/suppressions"
    TSAN_OPTIONS="halt_on_error=1 suppressions=$WORK/suppressions" stress 2000 setarch -R "$WORK/stress"
}
