# shellcheck shell=bash disable=SC2034
# Two slapd servers that replicate, and the ways in which they come to differ. Load it after
# lib/following. The servers are named a and b; $A and $B are their URIs.

# on SERVER COMMAND...: runs `modify`, `change`, `lock` and the like there.
on() {
    LDAP=$WORK/$1 "${@:2}"
}

start_slapd() {
    slapd_start "$WORK/$1"
}

stop_slapd() {
    slapd_stop "$WORK/$1"
}

# has SERVER FILTER
has() {
    ldapsearch -x -H "$(slapd_uri "$WORK/$1")" -b "$SUFFIX" "$2" 1.1 | grep -q ^dn:
}

position_of() {
    ldapsearch -x -LLL -H "$(slapd_uri "$WORK/$1")" -s base -b "$SUFFIX" contextCSN | grep ^contextCSN | sort
}

positions_are_equal() {
    [[ $(position_of a) && $(position_of a) == "$(position_of b)" ]]
}

# pulls SERVER PROVIDER [SYNCREPL_OPTION]: it takes effect when the server is next started.
pulls() {
    local file=$WORK/$1/slapd.conf type=refreshAndPersist
    # A provider can crash at its next write, if a limit has ended a search that was to persist.
    [[ ${3-} != sizelimit=* ]] || type='refreshOnly interval=00:00:00:01'
    sed -i '/^syncrepl/d' "$file"
    sed -i "/^dbnosync/a syncrepl rid=1 provider=$(slapd_socket "$WORK/$2") searchbase=$SUFFIX type=$type \
retry=\"1 +\" bindmethod=simple binddn=$MANAGER credentials=$PASSWORD ${3-}" "$file"
}

# Prints some entries that the example lacks: a ban, and two companies that are on.
more_entries() {
    group_entry groupOfNames lists banned "member: $(person frank)"
    group_entry mrCompany companies Initech "member: $(person tess)"
    group_entry mrCompany companies Hooli "member: $(person sam)"
}

# create_two [LDIF...]: both have the example, and neither replicates yet, nor runs. The daemon
# reads anonymously, since a server that is taking a copy may not have its account yet.
create_two() {
    workspace
    LDAP=$WORK/a
    more_entries >"$WORK/more.ldif"
    SLAPD_GLOBAL='serverID 1' SLAPD_LIMITS='sizelimit unlimited' slapd_create "$WORK/a" \
        "$TOP/examples/association.ldif" "$WORK/more.ldif" "$@"
    SLAPD_GLOBAL='serverID 2' SLAPD_LIMITS='sizelimit unlimited' slapd_create "$WORK/b"
    cp --sparse=always "$WORK/a/data/data.mdb" "$WORK/b/data"
}

# Starts them, and lists a and then b.
start_two() {
    start_slapd a
    start_slapd b
    A=$(slapd_uri "$WORK/a") B=$(slapd_uri "$WORK/b")
    slapd_syncd_conf "$WORK/a" "$CACHE" | sed '/^bind_dn\|^password_file/d' >"$CONF"
    set_key uri "$A $B"
    configure 'heartbeat_interval = 1s' 'poll_interval = 1s' 'reconcile_interval = 3s'
    change "$(person pat)" replace description 'the first write'
}

# provider_and_replica [LDIF...]: b pulls from a, with REPLICA_OPTION.
provider_and_replica() {
    create_two "$@"
    pulls b a "${REPLICA_OPTION-}"
    start_two
    eventually positions_are_equal
}

# two_providers [LDIF...]: each pulls from the other.
two_providers() {
    create_two "$@"
    pulls a b
    pulls b a
    sed -i '/^index/a multiprovider on' "$WORK"/[ab]/slapd.conf
    start_two
    eventually positions_are_equal
}

# split_off SERVER: restarts it, so that it pulls nothing. The other goes on pulling from it.
split_off() {
    stop_slapd "$1"
    pulls "$1" nowhere
    start_slapd "$1"
}

# dump SERVER: prints every entry, with its version and the server's position. Stop it first.
dump() {
    "$SLAPD" -T cat -o ldif-wrap=no -f "$WORK/$1/slapd.conf"
}

wipe() {
    rm "$WORK/$1"/data/*
}

# reload SERVER: replaces all that the stopped server has with standard input.
reload() {
    cat >"$WORK/reload.ldif"
    wipe "$1"
    "$SLAPD" -T add -q -f "$WORK/$1/slapd.conf" -l "$WORK/reload.ldif"
}

# edit_entry DN SED_COMMAND: a filter for the output of `dump`.
edit_entry() {
    sed "/^dn: $1\$/,/^\$/{
$2
}"
}

# copy_again SERVER PROVIDER [COUNT]: wipes and starts it. With a count, the copy stops after so many
# entries, until `finish_copy`.
copy_again() {
    stop_slapd "$1"
    wipe "$1"
    pulls "$1" "$2" ${3:+"sizelimit=$3"}
    start_slapd "$1"
}

# finish_copy SERVER PROVIDER
finish_copy() {
    stop_slapd "$1"
    pulls "$1" "$2"
    start_slapd "$1"
}
