# shellcheck shell=bash

# unpack_release FOLDER: runs `make dist`, and unpacks the tarball as FOLDER/source.
unpack_release() {
    mkdir -p "$1/dist" "$1/source"
    (cd "$1/dist" && "$TOP/configure" && make dist) >"$1/dist.log" 2>&1 || {
        tail -n 30 "$1/dist.log"
        return 1
    }
    tar -xf "$1"/dist/memberroles-*.tar.gz -C "$1/source" --strip-components 1
}

# The make that runs the tests must not steer the makes that they run.
unset MAKEFLAGS MFLAGS MAKELEVEL TESTS
