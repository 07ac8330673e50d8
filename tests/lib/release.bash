# shellcheck shell=bash

# unpack_release FOLDER: runs `make dist`, and unpacks the tarball as FOLDER/source.
unpack_release() {
    mkdir -p "$1/dist" "$1/source"
    (cd "$1/dist" && "$TOP/configure" --disable-dependency-tracking && make dist) >"$1/dist.log" 2>&1 || {
        tail -n 30 "$1/dist.log"
        return 1
    }
    tar -xf "$1"/dist/memberroles-*.tar.gz -C "$1/source" --strip-components 1
}

# get_packages FOLDER: builds the Debian packages from the tarball. They are built only once for
# each release: .ci/roots gives them in MEMBERROLES_PACKAGES, and tests/run asks for them in
# MEMBERROLES_KEEP_PACKAGES.
get_packages() {
    if [[ ${MEMBERROLES_PACKAGES-} ]]; then
        mkdir -p "$1"
        cp "$MEMBERROLES_PACKAGES"/*.deb "$1"
        return
    fi
    unpack_release "$1"
    (cd "$1/source" && DEB_BUILD_OPTIONS=noopt dpkg-buildpackage -uc -us) >"$1/build.log" 2>&1 || {
        tail -n 40 "$1/build.log"
        return 1
    }
    [[ ! ${MEMBERROLES_KEEP_PACKAGES-} ]] || cp "$1"/*.deb "$MEMBERROLES_KEEP_PACKAGES"
}

# The make that runs the tests must not steer the makes that they run.
unset MAKEFLAGS MFLAGS MAKELEVEL TESTS
