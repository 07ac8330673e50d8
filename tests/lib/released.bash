# shellcheck shell=bash
# The releases of tests/fixtures/releases, built from the git history, for use after harness.bash.
# The builds are kept in the user's cache folder, since a commit never changes.

# each_release COMMAND...: runs the command once for each release, oldest first, with RELEASE (the
# commit), RELEASE_NAME, RELEASED_TOP and RELEASED_BUILD set. It relies on errexit, so call it as a
# statement of its own. The last "With ..." in a failed test's output names the release.
each_release() {
    local commits commit RELEASE RELEASE_NAME RELEASED_TOP RELEASED_BUILD
    commits=$(grep -oE '^[0-9a-f]{40}' "$TOP/tests/fixtures/releases")
    for commit in $commits; do
        choose_release "$commit"
        keep_once "$RELEASED_TOP" build_release
        echo "With $RELEASE_NAME (${RELEASE:0:7}):"
        "$@"
    done
}

# choose_release COMMIT: sets those variables. Skips the test where there is no history, as in a tarball.
choose_release() {
    RELEASE=$1
    RELEASE_NAME=$(sed -n "s/^$1 //p" "$TOP/tests/fixtures/releases")
    RELEASED_TOP=${XDG_CACHE_HOME:-$HOME/.cache}/memberroles/release-$RELEASE
    RELEASED_BUILD=$RELEASED_TOP/build
    git -C "$TOP" cat-file -e "$RELEASE" 2>/dev/null || skip "the git history does not have $RELEASE_NAME"
}

# keep_once FOLDER COMMAND: has the command fill the folder, unless some test has done so before.
keep_once() {
    mkdir -p "${1%/*}"
    (
        flock 9
        [[ ! -e $1/complete ]] || exit 0
        unset MAKEFLAGS MFLAGS MAKELEVEL TESTS
        rm -rf "$1"
        mkdir "$1"
        "$2" "$1" && touch "$1/complete"
    ) 9>"$1.lock"
}

build_release() {
    git -C "$TOP" archive "$RELEASE" | tar -x -C "$1" &&
        "$1/scripts/build" "$1/build" CFLAGS=-O0 --disable-dependency-tracking
}

# released COMMAND...: runs a function of the harness with the release's programs and modules.
released() {
    : "${RELEASED_BUILD:?is set only within each_release}"
    BUILD=$RELEASED_BUILD MODULE=$RELEASED_BUILD/pam_memberroles/.libs/pam_memberroles.so \
        SYNCD=$RELEASED_BUILD/syncd/memberroles-syncd ADMIN=$RELEASED_BUILD/admin/memberroles-admin \
        AUTH_MODULE=$RELEASED_BUILD/pam_memberroles_auth/.libs/pam_memberroles_auth.so \
        AUTHD=$RELEASED_BUILD/authd/memberroles-authd \
        NSS_FOLDER=$RELEASED_BUILD/nss_memberroles/.libs PAM_PRELOAD='' "$@"
}
