#!/usr/bin/env bats
# What a row of the cache means, what a reader does with one from a later release, and what it will
# not parse at all.

load ../lib/harness
load ../lib/accounts
load ../lib/timed

setup() {
    workspace
    printf '%s\n' '[cache]' "path = $CACHE" >"$CONF"
    {
        entry "$SUFFIX" 'objectClass: domain'
        account ann 5001 && account ben 5002
        group_entry groupOfNames roles ops "member: $(person ann)" "member: <TTL=600>,$(person ben)" 'gidNumber: 6000'
        group_entry groupOfNames roles crew "member: $(person ann)" "member: $(person ben)" 'gidNumber: 6001'
        group_entry groupOfNames roles above "member: $(group roles crew)"
    } >"$WORK/entries.ldif"
    sync_once --ldif "$WORK/entries.ldif" --output "$CACHE"
}

sql() {
    sqlite3 -bail "$CACHE" "$@"
}

@test "a timed member counts until the end, and then gets nothing that they would lack without it" {
    for seed in 1 2 3 4 5 6; do
        for form in timed plain gone; do timed_cache $seed $form; done
        diff <(admissions plain '8 minutes') <(admissions timed '8 minutes')
        admissions timed '10 minutes' >"$WORK/after"
        is_within "$WORK/after" <(admissions gone '10 minutes')
        cat "$WORK/after" >>"$WORK/kept"
        comm -13 "$WORK/after" <(admissions plain '10 minutes') >>"$WORK/lost"
    done
    (($(wc -l <"$WORK/kept") > 50 && $(wc -l <"$WORK/lost") > 20))
}

@test "member lists leave out a member whose time is over" {
    is 'ann ben' members_of ops
    sed -i 's/TTL=600/TTL=0/' "$WORK/entries.ldif"
    sync_once --ldif "$WORK/entries.ldif" --output "$CACHE"
    is ann members_of ops
    is 6001 gids_of ben
}

@test "a node that needs something unknown grants nothing, and still bans" {
    for bit in 16 '1<<40' '1<<63'; do
        sql "UPDATE node SET needs = $bit WHERE name = 'crew'"
        expect PERM_DENIED ann role=crew
        says 'a limit that this release does not know'
        expect PERM_DENIED ann deny_role=above
        expect SUCCESS ann role=ops
        is 6000 gids_of ann
        is '' members_of crew
    done
    sql "UPDATE node SET needs = 16 WHERE name = 'ben'"
    expect ACCT_EXPIRED ben
    is ann members_of ops
    run -1 memberroles status
    says "$(person ben): it has a limit that this release does not know"
}

@test "a reader takes each limit from its own place, with no help from the forms for old readers" {
    sql "UPDATE node SET domains = NULL;
        UPDATE node SET needs = 2, only_bans = 'it is a test' WHERE name = 'crew';
        UPDATE node SET needs = 1, hours = '$(printf '1%.0s' {1..48})$(printf '0%.0s' {1..288})' WHERE name = 'ann'"
    answers 0 ann --at 2030-01-06T12:00Z
    answers 1 ann --at 2030-01-07T12:00Z
    answers 1 ben role=ops --at 2030-01-06T12:00Z
    expect PERM_DENIED ben role=crew
    says 'counts only for bans: it is a test'
    sql "UPDATE node SET hours = '01' WHERE name = 'ann'"
    expect AUTHINFO_UNAVAIL ann
}

@test "a cache with anything but plain tables and indexes is refused" {
    cp -p "$CACHE" "$WORK/good.db"
    for change in \
        'ALTER TABLE meta RENAME TO old; CREATE VIRTUAL TABLE meta USING fts5(key, value); INSERT INTO meta SELECT * FROM old' \
        'CREATE VIRTUAL TABLE unused USING rtree(id, low, high)' \
        'ALTER TABLE meta RENAME TO old; CREATE VIEW meta AS SELECT * FROM old' \
        'CREATE TRIGGER idle AFTER INSERT ON meta BEGIN SELECT 1; END' \
        'ALTER TABLE node DROP COLUMN fault; ALTER TABLE node ADD COLUMN "fault"/**/as/**/(nullif(1, 1))'; do
        cp -p "$WORK/good.db" "$CACHE"
        sql "$change"
        expect AUTHINFO_UNAVAIL ann
        says 'something other than plain tables and indexes'
        unserved passwd ann
    done
    cp -p "$WORK/good.db" "$CACHE"
    sql "CREATE TABLE later(aliases TEXT UNIQUE DEFAULT 'x', has); CREATE UNIQUE INDEX later_has ON later(has); ANALYZE"
    expect SUCCESS ann role=ops
}

# No kernel that we can boot has this fault, so a library plays it: the first open of the cache
# yields the file that had the name a moment ago.
@test "a reader that was handed the daemon's draft does not read it" {
    cc -shared -fPIC -o "$WORK/stalled.so" "$TOP/tests/tools/stalled_open.c" -D_GNU_SOURCE
    cp -p "$CACHE" "$CACHE.new"
    sql "UPDATE node SET off = 'it has left' WHERE name = 'ann'"
    ASAN_OPTIONS=verify_asan_link_order=0 LD_PRELOAD=$WORK/stalled.so run -1 memberroles check ann
    says 'opened the draft'
    says 'it has left'
}

@test "status says when the cache is mounted without its folder" {
    unshare -rm true || skip 'no mount namespaces'
    mkdir "$WORK/file" "$WORK/folder"
    touch "$WORK/file/cache.db"
    # shellcheck disable=SC2016
    inside() { unshare -rm sh -c 'mount --bind "$1" "$2" && exec "$3" status --cache "$4"' - "$1" "$2" "$BUILD/cli/memberroles" "$3"; }
    run -1 inside "$CACHE" "$WORK/file/cache.db" "$WORK/file/cache.db"
    says 'mount its folder instead'
    run -0 inside "${CACHE%/*}" "$WORK/folder" "$WORK/folder/${CACHE##*/}"
}

@test "status gives the version in each form, even without a cache" {
    version=$(memberroles --version | awk '{ print $2; exit }')
    [[ $version =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]]
    [[ $(memberroles status --json | jq -r .version) == "$version" ]]
    memberroles status --prometheus | grep -Fx "memberroles_info{version=\"$version\"} 1"
    rm "$CACHE"
    run -2 memberroles status
    says "version:    $version"
}
