#!/usr/bin/env bats
# The rules of docs/architecture.md. Each check prints what breaks its rule, and each test also
# runs it on a small tree that does break it.
# shellcheck disable=SC2016 # awk programs and Markdown have their own $ and backquotes

bats_require_minimum_version 1.5.0
TOP=$MEMBERROLES_TOP
BUILD=$MEMBERROLES_BUILD

# A room, and the rooms that it may use. It may also use whatever they may.
ARROWS='
lib/base
lib/policy          lib/base
lib/cache           lib/policy
lib/unix            lib/cache
include
lib                 lib/unix include
pam_memberroles     lib
nss_memberroles     lib/unix
directory/input     lib/base
directory/ldap      directory/input
directory           directory/ldap lib/policy
directory/mapping   directory lib/unix
store               directory/mapping
syncd/sync          store
syncd/source        syncd/sync
syncd/daemon        syncd/source
syncd               syncd/daemon
authd/protocol      lib/unix
pam_memberroles_auth authd/protocol
authd               authd/protocol directory/mapping lib
output              lib/base
cli/pam             output lib authd/protocol
cli/host            cli/pam
cli/audit           cli/host
cli/commands        cli/audit
cli                 cli/commands
setup               cli/audit directory/mapping
admin/import        directory/input
admin/plan          store output
admin/commands      admin/plan admin/import
admin               admin/commands
'

# All that the evaluator may call: memory, strings, sorting, and matching in a fixed locale.
PURE='calloc malloc realloc free errno_location stack_chk_fail stack_chk_guard GLOBAL_OFFSET_TABLE_
memchr memcmp memcpy memmove memset strchr strcmp strcspn strlen strncmp strnlen strrchr strspn
strstr strerror_r snprintf vsnprintf vasprintf qsort qsort_r bsearch
reallocarray strdup strsep strtoll strtoull
fnmatch newlocale uselocale freelocale towlower_l'

# The product's C files, below the current folder.
sources() {
    find . \( -path ./build -o -path ./tests -o -path ./bench -o -path ./examples -o -path ./debian \
        -o -name '.?*' \) -prune -o -name '*.[ch]' ! -path ./config.h -printf '%P\n' | sort
}

# write FILE LINE...: a file in the test's own tree, which becomes the current folder.
write() {
    cd "$BATS_TEST_TMPDIR" || return
    mkdir -p "$(dirname "$1")"
    printf '%s\n' "${@:2}" >"$1"
}

# Compiles the test's own tree into its folder build, as libtool would for lib/ and make for the rest.
compile() {
    local source folder
    for source in $(sources | grep '\.c$'); do
        folder=build/${source%/*}
        [[ $source != lib/* ]] || folder+=/.libs
        mkdir -p "$folder"
        cc -I . -c "$source" -o "$folder/$(basename "$source" .c).o"
    done
}

# finds EXPECTED CHECK...: the check runs to its end, and prints just this.
finds() {
    local found
    found=$(set -o pipefail && "${@:2}" 2>&1) || found+=' (the check failed)'
    [[ $found == "$1" ]] || {
        printf 'expected: %s\nfound: %s\n' "${1:-nothing}" "$found"
        false
    }
}

impure_imports() {
    nm -P -g "$@" | awk -v pure="${PURE//$'\n'/ }" '
        BEGIN { split(pure, names); for (i in names) known[names[i]] }
        $2 ~ /^[Uw]$/ { imported[$1]; next }
        { known[$1] }
        END {
            for (symbol in imported) {
                name = symbol
                sub(/^_+/, "", name)
                sub(/_chk$/, "", name)
                if (!(name in known) && name !~ /^(asan|ubsan|gcov)_/) print symbol
            }
        }' | sort
}

stray_sql() {
    sources | grep -vE '^(lib/cache|store)/' | xargs awk '
        /sqlite3[_.]|"(SELECT|INSERT|UPDATE|DELETE FROM|REPLACE|PRAGMA|CREATE|WITH) |" (FROM|WHERE) / {
            print FILENAME
        }' | uniq
}

# Prints "FILE includes HEADER" for each #include of one of our own headers.
includes() {
    sources | xargs awk -F '"' '/^#include "/ && $2 != "config.h" { print FILENAME, "includes", $2 }'
}

# objects BUILD: the object of each .c file, within BUILD. Objects whose source is gone are left out.
objects() {
    local source plain libtool count=0
    for source in $(sources | grep '\.c$'); do
        plain=${source%.c}.o
        libtool=${plain%/*}/.libs/${plain##*/}
        if [[ $1/$libtool -nt $1/$plain ]]; then
            echo "$libtool"
        elif [[ -e $1/$plain ]]; then
            echo "$plain"
        elif [[ $source == lib/cache/private_sqlite.c ]] &&
            grep -qF 'S["PRIVATE_SQLITE_TRUE"]="#"' "$1/config.status"; then
            continue # a build with the shared SQLite leaves it out
        else
            echo "$source has no object" >&2
            return 1
        fi
        count=$((count + 1))
    done
    ((count > 0)) || {
        echo 'there are no objects' >&2
        return 1
    }
}

# calls BUILD: prints "FILE calls OTHER SYMBOL" for each function or variable that one .c file takes
# from another. Includes alone miss a call through a shared header, or through no header.
calls() {
    local list
    list=$(objects "$1") || return
    (cd "$1" && xargs nm -A -P -g <<<"$list") | awk '
        { file = $1; sub(/\.libs\//, "", file); sub(/\.o:$/, ".c", file) }
        $3 ~ /^[Uvw]$/ { takes[file " " $2]; next }
        { home[$2] = file }
        END {
            for (pair in takes) {
                split(pair, part, " ")
                if (part[2] in home) print part[1], "calls", home[part[2]], part[2]
            }
        }' | sort
}

uses() {
    includes && calls "$1"
}

# wrong_arrows BUILD
wrong_arrows() {
    uses "$1" | awk -v table="${ARROWS//$'\n'/;}" '
        function room(path) { sub(/\/?[^\/]*$/, "", path); return path }
        BEGIN {
            rows = split(table, row, ";")
            for (r = 1; r <= rows; r++) {
                count = split(row[r], word, " ")
                if (count > 0) may[word[1]] = " " word[1] " "
                for (w = 2; w <= count; w++) may[word[1]] = may[word[1]] may[word[w]]
            }
        }
        !index(may[room($1)], " " room($3) " ")'
}

# circles BUILD. A module is a .c file with its header. tsort names the members of each circle.
circles() {
    uses "$1" | cut -d ' ' -f 1,3 | sed -E 's/\.[ch]( |$)/\1/g' |
        { tsort 2>&1 >/dev/null || true; } |
        sed '/contains a loop/d; s/^tsort: //' | sort -u
}

# Include guards and tags from headers, and external functions from .c files.
defined_twice() {
    sources | xargs awk '
        FILENAME ~ /\.h$/ && /^#ifndef [A-Z0-9_]+_H$/ { print $2 }
        FILENAME ~ /\.h$/ && /^(struct|union|enum) [a-z0-9_]+ \{/ { print "tag " $2 }
        FILENAME ~ /\.c$/ && /^[a-z]/ && !/^(static|extern|typedef) / && !/\);$/ &&
            match($0, /[ *](mr|memberroles)_[a-z0-9_]+(\(|(\[[^]]*\])? =)/) {
            name = substr($0, RSTART + 1)
            sub(/[^a-z0-9_].*/, "", name)
            print name
        }' | sort | uniq -d
}

# A path is a word with a slash that starts with a letter and stands between backquotes.
missing_paths() {
    local path
    grep -oE '`[a-z][a-z_0-9]*/[a-zA-Z0-9_./-]*`' docs/architecture.md | tr -d '`' | sort -u |
        while read -r path; do [[ -e $path ]] || echo "$path"; done
}

@test "the evaluator and the deciding code import no I/O, no clock and no SQLite" {
    nm "$BUILD/lib/.libs/libpolicy.a" | grep -q ' T mr_evaluate$'
    finds '' impure_imports "$BUILD/lib/.libs/libpolicy.a"
    nm "$BUILD/syncd/.libs/libsync.a" | grep -q ' T mr_machine_next$'
    # The deciding code reaches the cache's rows through store/.
    foreign_imports() { impure_imports "$@" | sed '/^mr_/d'; }
    finds '' foreign_imports "$BUILD/syncd/.libs/libsync.a"

    write impure.c '#include <stdio.h>' '#include <time.h>' 'int sqlite3_step(void *);' \
        'long impure(void) { return time(0) + sqlite3_step(0) + puts(""); }'
    cc -c impure.c
    finds $'puts\nsqlite3_step\ntime' impure_imports impure.o
}

@test "SQL is only in lib/cache and store" {
    write store/row.c 'sqlite3_step(row);'
    write cli/call.c 'sqlite3_step(row);'
    write syncd/text.c 'query("SELECT id FROM node");'
    finds $'cli/call.c\nsyncd/text.c' stray_sql

    cd "$TOP"
    finds '' stray_sql
}

@test "each room includes and calls only the rooms below it" {
    write lib/base/text.h
    write pam_memberroles/export.h
    write cli/main.c '#include "lib/base/text.h"' '#include "pam_memberroles/export.h"' \
        'void text(void);' 'void up(void) { text(); }'
    write lib/base/text.c 'void up(void);' 'void text(void) { up(); }'
    write new/room.c '#include "lib/base/text.h"'
    compile
    finds 'cli/main.c includes pam_memberroles/export.h
new/room.c includes lib/base/text.h
lib/base/text.c calls cli/main.c up' wrong_arrows build

    cd "$TOP"
    finds '' wrong_arrows "$BUILD"
}

@test "no modules include or call each other in a circle" {
    write lib/a.h
    write lib/d.h
    write lib/c.h
    write lib/a.c '#include "lib/a.h"' '#include "lib/b.h"'
    write lib/b.h '#include "lib/c.h"'
    write lib/c.c '#include "lib/a.h"' '#include "lib/d.h"'
    write cli/both.h 'void ping(void), pong(void);'
    write cli/ping.c '#include "cli/both.h"' 'void ping(void) { pong(); }'
    write cli/pong.c '#include "cli/both.h"' 'void pong(void) { ping(); }'
    compile
    finds $'cli/ping\ncli/pong\nlib/a\nlib/b\nlib/c' circles build

    cd "$TOP"
    finds '' circles "$BUILD"
}

@test "the checks of calls fail unless every source has its object" {
    local check
    write lib/a.h
    for check in wrong_arrows circles; do
        finds 'there are no objects (the check failed)' $check build
    done

    write lib/a.c 'int a;'
    compile
    write lib/b.c 'int b;'
    for check in wrong_arrows circles; do
        finds 'lib/b.c has no object (the check failed)' $check build
    done
}

@test "no include guard, external symbol or tag in a header is defined twice" {
    local room
    for room in cli admin; do
        write $room/a.h '#ifndef MR_A_H' 'struct mr_a {'
        write $room/a.c 'const char *mr_name(void)' 'static void mr_own(void)' 'int mr_table[] = {'
    done
    finds $'MR_A_H\nmr_name\nmr_table\ntag mr_a' defined_twice

    cd "$TOP"
    finds '' defined_twice
}

@test "each path in docs/architecture.md exists" {
    write docs/architecture.md 'See `docs/` and `lib/gone.c`.'
    finds lib/gone.c missing_paths

    cd "$TOP"
    finds '' missing_paths
}
