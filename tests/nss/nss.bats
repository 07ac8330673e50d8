#!/usr/bin/env bats
# The NSS module through glibc, on caches that the daemon wrote.

load ../lib/harness
load ../lib/accounts

setup() {
    skip_if_host_has_our_names
    workspace
    PROBE=$BUILD/tests/bin/nss_probe
}

teardown() {
    stop_all
}

# sid RID: objectSid for S-1-5-21-1-2-3-RID.
sid() {
    encoded objectSid "\\1\\5\\0\\0\\0\\0\\0\\5\\25\\0\\0\\0\\1\\0\\0\\0\\2\\0\\0\\0\\3\\0\\0\\0$(
        printf '\\x%02x' $(($1 & 255)) $(($1 >> 8 & 255)) $(($1 >> 16 & 255)) $(($1 >> 24))
    )"
}

@test "users and groups by name, by id and by enumeration" {
    start_example
    sync_once
    is 'bob:*:20002:100:Bob Example:/home/bob:/bin/sh' nss passwd bob
    is "$(nss passwd bob)" nss passwd 20002
    is 'board:*:30002:bob,carol' nss group board
    is 'board:*:30002:bob,carol' nss group 30002
    is 'alice bob carol pat rita sam sue' members_of member
    is '30001 30003' gids_of alice
    mapfile -t names < <(nss passwd | cut -d: -f1)
    ((${#names[@]} == 13))
    is "$(nss passwd "${names[@]}")" nss passwd
    is "$(nss group member board org_admin | cut -d: -f1-3)" cut -d: -f1-3 <(nss group)
    is "$(members_of member)" xargs < <(nss group | grep ^member: | cut -d: -f4 | tr , '\n' | sort)
    unserved passwd nemo 20099 0 board
    unserved group editor 100 0 bob
}

@test "names match exactly" {
    account ann 21000 "uid: annie" | load_entries
    nss passwd ann
    unserved passwd ANN annie 'ann ' $'ann\n' 'an%' 'an*' "$(printf 'a%.0s' {1..65536})"
    unserved group BOARD 'board '
    is '' gids_of ALICE
}

@test "a second login name leads to the account where the DN has neither, but never to another's" {
    named() { entry "cn=$1,ou=people,$SUFFIX" 'objectClass: account' "uidNumber: $2" 'gidNumber: 100' "${@:3}"; }
    {
        named 'Wren Oak' 21000 'uid: wren' 'uid: oak'
        named 'Abe Sly' 21001 'uid: abe' 'uid: root' 'uid: bob'
        group_entry mrRole roles ops 'gidNumber: 31000' "member: cn=Wren Oak,ou=people,$SUFFIX"
    } | load_entries
    is $'oak:21000\noak:21000' cut -d: -f1,3 <(nss passwd wren oak)
    is 31000 gids_of wren
    unserved passwd root bob WREN
    reported ignored_value "cn=Wren Oak,ou=people,$SUFFIX" 'its Unix name is the least, "oak"'
}

@test "twins: the only Unix group of a name is served, and two go by their sAMAccountName" {
    {
        group_entry groupOfNames types devs "member: $(person bob)"
        group_entry posixGroup unix devs 'gidNumber: 31000' 'memberUid: carol'
        group_entry group east dba 'gidNumber: 31001' 'sAMAccountName: dba-east' "member: $(person bob)"
        group_entry group west dba 'gidNumber: 31002' 'sAMAccountName: dba-west' "member: $(person carol)"
        group_entry group north dba 'gidNumber: 31003' 'sAMAccountName: #0'
        group_entry group south dba 'gidNumber: 31004' 'sAMAccountName: board'
        group_entry group east alone 'gidNumber: 31005' 'sAMAccountName: alone-east'
    } | load_entries
    is 'devs:*:31000:carol' nss group devs
    is $'dba-east:*:31001:bob\ndba-west:*:31002:carol\nalone:*:31005:' nss group dba-east 31002 alone
    unserved group dba 31003 31004 alone-east DBA-EAST
    answers 0 bob type=dba-east
    answers 1 bob type=dba-west
    answers 2 bob type=dba
}

@test "a gid that equals the uid and is no group's makes a private group" {
    own() { user_entry "$1" "uidNumber: $2" "gidNumber: $2"; }
    { own una 21000 && own editor 21001 && own sudo 21002 && own shares 30002 && account plain 21003; } | load_entries
    is $'una:*:21000:\nuna:*:21000:' nss group una 21000
    is 'una:*:21000:' grep :210 <(nss group)
    unserved group editor 21001 sudo 21002 shares plain 21003 UNA
}

@test "a member whose time to live is over is not listed, and the others are" {
    group_entry group roles ops 'gidNumber: 31000' "member: $(person bob)" "member: <TTL=0>,$(person carol)" \
        "member: <TTL=600>,$(person pat)" "member: $(person sam)" "member: $(person sue)" \
        "member: $(group companies Globex)" "member: $(group roles org_admin)" | load_entries
    is 'alice bob pat sam sue' members_of ops
}

@test "no private group has a name that a stock sudoers gives root to" {
    { user_entry admin 'uidNumber: 21000' 'gidNumber: 21000' && user_entry wheel 'uidNumber: 21001' 'gidNumber: 21001'; } | load_entries
    nss passwd admin wheel
    unserved group admin 21000 wheel 21001
}

@test "lower_case_names serves users and groups in lower case, and look-ups still match exactly" {
    { account JQuill 21000 && group_entry mrRole roles Ops 'gidNumber: 31000' "member: $(person JQuill)"; } |
        load_entries 'lower_case_names = yes'
    is 'jquill:*:21000:100::/home/jquill:/bin/sh' nss passwd jquill
    is 'ops:*:31000:jquill' nss group ops
    unserved passwd JQuill
}

@test "inactive users keep their entry and lose their groups" {
    load_entries </dev/null
    for name in dave erin frank; do
        nss passwd "$name"
        is '' gids_of "$name"
    done
    is 'alice sue' members_of org_admin
}

@test "every kind of group, held unscoped, now and on this host" {
    local ann
    ann="member: $(person ann)"
    {
        account ann 21000
        group_entry mrType types t "gidNumber: 31001" "$ann" "member: $(group types loop)"
        group_entry mrType types loop "gidNumber: 31002" "member: $(group types t)"
        group_entry mrList lists l "gidNumber: 31003" "$ann"
        group_entry mrCompany companies 'Ann Ltd' "gidNumber: 31004" "$ann"
        group_entry mrRole roles here "gidNumber: 31005" "$ann" "mrHost: $HOSTNAME"
        group_entry mrRole roles there "gidNumber: 32001" "$ann" "mrHost: elsewhere"
        group_entry mrRole roles scoped "gidNumber: 32002" "$ann" "mrScope: $(group lists l)"
        group_entry mrRole roles ended "gidNumber: 32003" "$ann" "mrEnd: 20200101000000Z"
        group_entry mrEntitlement entitlements e "gidNumber: 32004" "$ann"
    } | load_entries
    is '31001 31002 31003 31004 31005' gids_of ann
    for name in t loop l 'Ann Ltd' here; do is ann members_of "$name"; done
    is $'there:*:32001:\nscoped:*:32002:\nended:*:32003:' nss group there scoped ended
    unserved group e 32004
    reported ignored_value "$(group entitlements e)" 'gidNumber has no meaning'
}

@test "removals, renames and a reused uid arrive while the daemon runs" {
    start_example
    start_syncd
    change "$(group companies Acme)" delete member "$(person carol)"
    eventually is bob members_of board
    change "$(group companies Acme)" delete member "$(person bob)"
    eventually is 'board:*:30002:' nss group board
    is '' gids_of bob
    rename "$(group roles org_admin)" cn=chief
    eventually is 'alice sue' members_of chief
    unserved group org_admin
    remove "$(person alice)"
    account newbie 20001 | modify
    eventually is 'newbie:*:20001:100::/home/newbie:/bin/sh' nss passwd 20001
    unserved passwd alice
    is '' gids_of newbie
}

@test "ids out of range are not served, and are reported" {
    local ids=(0 -1 999 65534 65535 2147483648 4294967296 4294988296 soon)
    {
        for id in "${ids[@]}"; do
            account "u$id" "$id"
            group_entry mrRole roles "g$id" "gidNumber: $id" "member: $(person bob)"
        done
        account top 2147483647
        account twice 21001 "uidNumber: 21002"
        user_entry wheel "uidNumber: 21003" "gidNumber: 27"
        user_entry groupless "uidNumber: 21004"
        group_entry mrRole roles hundred "gidNumber: 100"
    } | load_entries
    for id in "${ids[@]}"; do
        unserved passwd "u$id"
        unserved group "g$id"
        reported ignored_value "$(person "u$id")" "$id"
        reported ignored_value "$(group roles "g$id")" "$id"
    done
    nss passwd top 2147483647
    unserved passwd twice wheel groupless 0 21000 21001 21002 21003 21004
    unserved group hundred 100 0 21000
    reported ignored_value "$(person wheel)" 'gidNumber 27 is not between min_id (1000)'
    reported ignored_value "$(person groupless)" 'no gidNumber'
    is '30001 30002' gids_of bob
    expect SUCCESS wheel
}

@test "min_id moves the limit" {
    load_entries 'min_id = 20002' </dev/null
    unserved passwd alice
    nss passwd bob
}

@test "a duplicate id or name is served for neither entry" {
    {
        account twin 20002
        entry "uid=CAROL,ou=lists,$SUFFIX" "objectClass: account" "uid: CAROL"
        group_entry mrList lists other "gidNumber: 30002" "member: $(person pat)"
        group_entry mrCompany companies ORG_ADMIN "gidNumber: 31000"
        group_entry mrList lists editor "gidNumber: 31001" "member: $(person pat)"
    } | load_entries
    unserved passwd bob twin 20002 carol 20003
    unserved group board other 30002 org_admin ORG_ADMIN 30003 31000 editor 31001
    is '' gids_of bob
    is 30001 gids_of pat
    is 'alice pat rita sam sue' members_of member
    run -0 nss passwd
    says_not :20002:
    reported duplicate_id "$(person bob)" 20002
    reported duplicate_id "$(person twin)" 20002
    reported duplicate_id "$(group lists other)" 30002
    reported duplicate_group "$(group lists editor)" editor
}

@test "unsafe names are not served" {
    # shellcheck disable=SC2016
    local names=(-rf a:b 'a,b' ../x .. a/b +nis '#1' %x 12345 'a$(b)' 'a;b') id=21000
    {
        for name in "${names[@]}" 'a b' josé 'pc$' a.b-c_d@e; do
            entry "cn=$((++id)),ou=people,$SUFFIX" "objectClass: account" "$(encoded uid "${name//%/%%}")" \
                "uidNumber: $id" "gidNumber: 100"
            entry "cn=$id,ou=roles,$SUFFIX" "objectClass: mrRole" "$(encoded cn "${name//%/%%}")" "gidNumber: $id"
        done
    } | load_entries
    is 'josé pc$ a.b-c_d@e' xargs < <(nss passwd | grep :210 | cut -d: -f1)
    is 'a b josé pc$ a.b-c_d@e' xargs < <(nss group | grep :210 | cut -d: -f1)
    reported ignored_value "cn=21001,ou=people,$SUFFIX" 'not safe as a Unix name'
}

@test "names that the local files use are not served, in any case" {
    {
        account root 21000
        account Daemon 21001
        group_entry mrRole roles sudo "gidNumber: 31000" "member: $(person bob)"
        group_entry mrRole roles ADM "gidNumber: 31001" "member: $(person bob)"
        group_entry mrRole roles ops "gidNumber: 31002" "member: $(person root)"
    } | load_entries
    unserved passwd root Daemon 21000 21001
    unserved group sudo ADM 31000 31001
    is '30001 30002' gids_of bob
    is '' gids_of root
    is 'ops:*:31002:' nss group ops
    reported local_clash "$(person root)" '"root" (0) in /etc/passwd'
    reported local_clash "$(group roles ADM)" /etc/group
}

@test "a primary gid is no way into a role" {
    {
        user_entry sly "uidNumber: 21000" "gidNumber: 30003"
        user_entry fair "uidNumber: 21001" "gidNumber: 31000"
        user_entry stock "uidNumber: 21002" "gidNumber: 31001"
        group_entry mrRole roles ops "gidNumber: 31000" "member: $(person fair)"
        group_entry posixGroup roles unix "gidNumber: 31001"
        user_entry gone "uidNumber: 22000" "gidNumber: 31001" "mrStatus: inactive"
        user_entry unlisted "uidNumber: 22001" "gidNumber: 31002"
        user_entry private "uidNumber: 22002" "gidNumber: 31003" "mrStatus: inactive"
        group_entry mrType types staffers "gidNumber: 31002"
        group_entry posixGroup types private "gidNumber: 31003"
    } | load_entries
    is $'100\n100\n31003' cut -d: -f4 <(nss passwd gone unlisted private)
    is $'100\n31000\n31001' cut -d: -f4 <(nss passwd sly fair stock)
    is $'100\n31000\n31001' cut -d: -f4 <(nss passwd | grep :210)
    reported primary_role "$(person sly)" 30003
}

@test "a full name stays one field, and otherwise as it was written" {
    {
        account ann 21000 "$(encoded gecos 'Ann:0:0\nroot\033[2J\377')"
        account zoe 21001 "$(encoded displayName 'Zoë 山田, %%s')" "cn: other"
    } | load_entries
    is 'ann:*:21000:100:Ann 0 0 root [2J :/home/ann:/bin/sh' nss passwd ann
    is 'zoe:*:21001:100:Zoë 山田, %s:/home/zoe:/bin/sh' nss passwd zoe
}

@test "default and overriding shell and home" {
    {
        account bare 21000
        account own 21001 "loginShell: /bin/zsh" "homeDirectory: /srv/100%u"
        account windows 21002 'homeDirectory: \\server\share' "unixHomeDirectory: /srv/w"
        account barred 21003 "loginShell: nologin"
        account odd 21004 "homeDirectory: /a:b"
    } >"$WORK/more.ldif"
    load_entries 'default_shell = /bin/bash' 'default_home = /u/%U/%u%%' <"$WORK/more.ldif"
    is '/u/21000/bare%:/bin/bash /srv/100%u:/bin/zsh /srv/w:/bin/bash /u/21004/odd%:/bin/bash' \
        xargs < <(nss passwd bare own windows barred odd | cut -d: -f6-)
    reported ignored_value "$(person barred)" 'loginShell "nologin"'
    load_entries 'override_shell = /bin/rbash' 'override_home = /jail/%u' <"$WORK/more.ldif"
    is /jail/own:/bin/rbash cut -d: -f6- <(nss passwd own)
    run -2 load_entries 'override_home = /home/%' </dev/null
    grep 'override_home: it may have no colon' "$WORK/load.log"
}

@test "ignore_group_members empties the lists, and takes nobody out of a group" {
    load_entries 'ignore_group_members = yes' </dev/null
    is 'board:*:30002:' nss group board
    is '30001 30002' gids_of bob
}

@test "ids from the SID, where an entry has none" {
    {
        user_entry ann "$(sid 1105)" "primaryGroupID: 513"
        account own 21000 "$(sid 1106)" "primaryGroupID: 513"
        user_entry far "$(sid 4294967000)" "primaryGroupID: 513"
        group_entry group types 'Domain Users' "$(sid 513)"
        group_entry group types Builtin "$(encoded objectSid '\1\2\0\0\0\0\0\5\40\0\0\0\40\2\0\0')"
    } >"$WORK/more.ldif"
    load_entries <"$WORK/more.ldif"
    unserved passwd ann
    load_entries 'ids_from_sid = yes' <"$WORK/more.ldif"
    is $'201105:200513\n21000:100' cut -d: -f3,4 <(nss passwd ann own far)
    is 'ann own' members_of 200513
    unserved group Builtin
    load_entries 'ids_from_sid = yes' 'sid_id_base = 500000' <"$WORK/more.ldif"
    nss passwd 501105
}

@test "an inactive user keeps a private group that lies among the roles, but no shared one" {
    {
        user_entry own "uidNumber: 22000" "gidNumber: 22000" "mrStatus: inactive"
        user_entry ops "uidNumber: 22001" "gidNumber: 22001" "mrStatus: inactive"
        group_entry posixGroup roles own "gidNumber: 22000"
        group_entry posixGroup roles ops "gidNumber: 22001" "memberUid: bob"
    } | load_entries
    is $'22000\n100' cut -d: -f4 <(nss passwd own ops)
    is '' members_of own
}

@test "max_age in [accounts] says how long a cache gives groups" {
    local setting age groups
    while IFS=, read -r setting age groups; do
        load_entries "max_age = $setting" </dev/null
        touch -d "$age ago" "$CACHE"
        is "$groups" gids_of bob
        is "${groups:+bob carol}" members_of board
    done <<'END'
30d,8 days,30001 30002
30d,31 days,
1h,2 hours,
off,900 days,30001 30002
END
}

@test "an old cache resolves names and gives no groups" {
    load_entries </dev/null
    touch -d '6 days ago' "$CACHE"
    is '30001 30002' gids_of bob
    for when in '8 days ago' '2 days'; do
        touch -d "$when" "$CACHE"
        nss passwd bob
        is 'board:*:30002:' nss group board
        is '' gids_of bob
    done
}

@test "a cache that is missing, damaged or not to be trusted leaves the local accounts" {
    load_entries </dev/null
    chmod g+w "$CACHE"
    unserved passwd bob
    chmod g-w "$CACHE"
    sqlite3 "$CACHE" "UPDATE node SET uid = 4294967296 WHERE name = 'bob'"
    unserved passwd bob
    truncate -s 5000 "$CACHE"
    unserved passwd carol
    rm "$CACHE"
    unserved passwd carol
    mkfifo "$CACHE"
    with_nss getent -s 'memberroles files' passwd root
    is '' nss passwd
}

@test "a group of 5,000 in buffers that are too small" {
    awk -v suffix="$SUFFIX" 'BEGIN {
        for (i = 0; i < 5000; i++)
            printf "dn: uid=u%d,%s\nobjectClass: account\nuid: u%d\nuidNumber: %d\ngidNumber: 31000\n\n",
                i, suffix, i, 40000 + i
        printf "dn: cn=big,%s\nobjectClass: posixGroup\ncn: big\ngidNumber: 31000\n", suffix
    }' | load_entries
    is $'big 5000\nmember 7\nboard 2\norg_admin 2\nbig 5000' with_nss "$PROBE" buffers big
}

@test "a large group and a small one list the same users, whatever keeps some out" {
    local odd=(off ended early elsewhere twin1 twin2 same sudo-group high plain alias)
    {
        awk -v suffix="$SUFFIX" 'BEGIN {
            for (i = 0; i < 300; i++)
                printf "dn: uid=u%d,%s\nobjectClass: account\nuid: u%d\nuidNumber: %d\ngidNumber: 31000\n\n",
                    i, suffix, i, 40000 + i
        }'
        account off 21000 "mrStatus: inactive"
        account ended 21001 "mrEnd: 20010101000000Z"
        account early 21002 "mrStart: 20990101000000Z"
        account elsewhere 21003 "mrHost: no-such-host"
        account twin1 21004
        account twin2 21004
        account same 21005
        account other 21006 "uid: SAME"
        user_entry sudo-group "uidNumber: 21007" "gidNumber: 1"
        account high 21008 "mrEnd: 20990101000000Z"
        account plain 21009
        account alias 21010 "uid: second-name"
        account daemon 21011
        group_entry posixGroup types small "gidNumber: 31001" "${odd[@]/#/memberUid: }" "memberUid: daemon"
        group_entry posixGroup types large "gidNumber: 31000" "member: $(group types small)"
    } | load_entries
    is 'alias high other plain' members_of small
    is "$( (seq -f u%g 0 299 && printf '%s\n' alias high other plain) | sort | xargs)" members_of large
    # The second answer comes from what was kept for the first.
    sleep 0.1
    run -0 nss group large small board
    [[ ${lines[1]} == small:*:31001:other,high,plain,alias && ${lines[2]} == "$(nss group board)" ]]
}

@test "a member list that a program has kept ends with a term" {
    local end=$((EPOCHSECONDS + 3))
    {
        account ann 21000 "mrEnd: $(date -ud "@$end" +%Y%m%d%H%M%SZ)"
        account ben 21001
        group_entry posixGroup types pair "gidNumber: 31001" "memberUid: ann" "memberUid: ben"
    } | load_entries
    sleep 0.1
    # shellcheck disable=SC2016
    is 'pair 1' with_nss "$PROBE" retry pair env -u LD_PRELOAD \
        bash -c 'while ((EPOCHSECONDS < $0)); do sleep 0.2; done; sleep 0.05' "$end"
}

@test "a retry after ERANGE sees a newer cache" {
    account twin 20002 | load_entries
    mv "$CACHE" "$CACHE.next"
    load_entries </dev/null
    sleep 0.1
    is 'board 1' with_nss "$PROBE" retry board env -u LD_PRELOAD mv "$CACHE.next" "$CACHE"
}

@test "threads, forks, cancellation and closed descriptors" {
    load_entries </dev/null
    with_nss timeout 120 "$PROBE" threads bob board
    is 13 with_nss "$PROBE" descriptors bob board
}

@test "only glibc's entry points are exported" {
    run -0 nm -D --defined-only "$NSS_FOLDER/libnss_memberroles.so.2"
    is 11 grep -c ' T _nss_memberroles_' <<<"$output"
    ((${#lines[@]} == 11))
}
