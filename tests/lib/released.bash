# shellcheck shell=bash
# The releases of tests/fixtures/releases, built from the git history, for use after harness.bash.
# The builds are kept in the user's cache folder, since a commit never changes.

# each_release COMMAND...: runs the command once for each release, oldest first, with RELEASE (the
# commit), RELEASE_NAME, RELEASED_TOP and RELEASED_BUILD set. It relies on errexit, so call it as a
# statement of its own. The last "With ..." in a failed test's output names the release.
each_release() {
    walk_releases need_build "$@"
}

# each_packaged_release COMMAND...: the same, with Debian packages in RELEASED_PACKAGES and no build.
each_packaged_release() {
    walk_releases need_packages "$@"
}

# walk_releases PREPARE COMMAND...: skips the test where there is no history, as in a tarball.
walk_releases() {
    local release_commits RELEASE RELEASE_NAME RELEASED_TOP RELEASED_BUILD RELEASED_PACKAGES
    release_commits=$(grep -oE '^[0-9a-f]{40}' "$TOP/tests/fixtures/releases")
    for RELEASE in $release_commits; do
        RELEASE_NAME=$(sed -n "s/^$RELEASE //p" "$TOP/tests/fixtures/releases")
        RELEASED_TOP=${XDG_CACHE_HOME:-$HOME/.cache}/memberroles/release-$RELEASE
        git -C "$TOP" cat-file -e "$RELEASE" 2>/dev/null || skip "the git history does not have $RELEASE_NAME"
        echo "With $RELEASE_NAME (${RELEASE:0:7}):"
        "$1"
        "${@:2}"
    done
}

need_build() {
    RELEASED_BUILD=$RELEASED_TOP/build
    keep_once "$RELEASED_TOP" build_release
}

# Packages fit only the release of Debian that built them.
need_packages() {
    RELEASED_PACKAGES=$RELEASED_TOP-packages-$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    keep_once "$RELEASED_PACKAGES" package_release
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

package_release() {
    git -C "$TOP" archive --prefix source/ "$RELEASE" | tar -x -C "$1" || return
    (cd "$1/source" && DEB_BUILD_OPTIONS='noopt noautodbgsym' DEB_CFLAGS_STRIP=-g dpkg-buildpackage -b -uc -us) \
        >"$1/build.log" 2>&1 || {
        tail -n 40 "$1/build.log"
        return 1
    }
    rm -r "$1/source"
}

# The first release has neither passwords nor memberroles-setup.
is_first_release() {
    [[ $RELEASE == 323b96e* ]]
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
