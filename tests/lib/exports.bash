# shellcheck shell=bash
# Caches from LDIF, with no server, for use after harness.bash.

# build_cache CACHE LDIF...
build_cache() {
    local file
    for file in "${@:2}"; do cat "$file" && echo; done >"$BATS_TEST_TMPDIR/joined.ldif"
    "$SYNCD" --config /dev/null --once --ldif "$BATS_TEST_TMPDIR/joined.ldif" --output "$1" \
        --accept-shrink 2>"$BATS_TEST_TMPDIR/build.log" || {
        cat "$BATS_TEST_TMPDIR/build.log"
        return 1
    }
}

# example_ldif [SED SCRIPT]: the example association, with the list Tennis in need of no server.
# shellcheck disable=SC2120
example_ldif() {
    sed "s/^mrFilter: .*/member: $(person pat)/; ${1-}" "$TOP/examples/association.ldif"
}

# example_cache [LDIF...]: builds CACHE from it, the central rules, and more.
# shellcheck disable=SC2120
example_cache() {
    build_cache "$CACHE" <(example_ldif) "$TOP/examples/central-rules.ldif" "$@"
}

# pam_file NAME LINE...: writes a file in WORK/pam.d. OURS stands for the module.
pam_file() {
    local text=("${@:2}")
    mkdir -p "$WORK/pam.d"
    printf '%s\n' "${text[@]//OURS/pam_memberroles.so}" >"$WORK/pam.d/$1"
}

# prints LINE...: fails unless the last output is exactly these lines.
prints() {
    diff -u <(printf '%s\n' "$@") <(printf '%s\n' "${output-}")
}

# json FILTER LINE...: fails unless jq makes exactly these lines of the last output.
json() {
    diff -u <(printf '%s\n' "${@:2}") <(jq -cr "$1" <<<"${output-}")
}
