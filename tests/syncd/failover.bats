#!/usr/bin/env bats
# Two listed servers that do not replicate. B starts as a copy of A, and takes writes of its own.

load ../lib/harness
load ../lib/following
load ../lib/released

# two_servers [ID_OF_A ID_OF_B]
two_servers() {
    local overlays=$'overlay syncprov\nlastbind on'
    workspace
    SECOND=$WORK/second
    SLAPD_GLOBAL="serverID ${1-1}" SLAPD_OVERLAYS=$overlays start_example
    SLAPD_GLOBAL="serverID ${2-2}" SLAPD_OVERLAYS=$overlays slapd_create "$SECOND"
    change "$(person sue)" replace userPassword "$PASSWORD"
    "${BEFORE_COPY-true}"
    slapd_stop "$LDAP"
    cp --sparse=always "$LDAP/data/data.mdb" "$SECOND/data"
    slapd_start "$LDAP"
    slapd_start "$SECOND"
    A=$(slapd_uri "$LDAP") B=$(slapd_uri "$SECOND")
    set_key uri "$A $B"
    # Binding would be a write too.
    sed -i '/^bind_dn\|^password_file/d' "$CONF"
    configure 'heartbeat_interval = 1s' 'poll_interval = 1s'
}

teardown() {
    stop_all
}

on_b() {
    LDAP=$SECOND "$@"
}

sue_binds_to_b() {
    ldapwhoami -x -H "$B" -D "$(person sue)" -w "$PASSWORD"
}

# Once this lock has landed, so has whatever B said before it.
hear_from_b() {
    on_b lock gus
    eventually expect ACCT_EXPIRED gus
}

@test "a deleted user does not come back by binding to a copy, and a new one is not locked out by it" {
    two_servers
    start_syncd
    user_entry newcomer | modify
    remove "$(person sue)"
    eventually expect USER_UNKNOWN sue
    slapd_stop "$LDAP"
    eventually server_has "$B" '.role == "followed"'
    sue_binds_to_b
    hear_from_b
    expect USER_UNKNOWN sue
    expect SUCCESS newcomer
    stop_process "$WORK/syncd.pid"
    run -1 sync_once
    says 'could undo a revocation'
    expect USER_UNKNOWN sue
    expect SUCCESS newcomer
}

@test "servers that have diverged each go on revoking, and neither undoes the other" {
    two_servers
    start_syncd
    lock bob
    eventually expect ACCT_EXPIRED bob
    slapd_stop "$LDAP"
    hear_from_b
    slapd_start "$LDAP"
    lock carol
    eventually expect ACCT_EXPIRED carol
    change "$(person gus)" replace description 'a newer write to a stale entry'
    on_b remove "$(person rita)"
    eventually expect USER_UNKNOWN rita
    eventually status_has '.health == "warning" and .held == 2 and any(.alerts[]; contains("mend their replication"))'
    eventually server_has "$A" '.role == "listened" and .heard and .behind > 0'
    run -1 memberroles status --prometheus
    says "memberroles_server_heard{server=\"$B\"} 1"
    says "memberroles_server_behind_seconds{server=\"$A\"} "
    says 'memberroles_held_entries 2'

    # Everything else goes on, and what only the cache knows outlives its file and the daemon.
    await_confirmation
    on_b user_entry newcomer | on_b modify
    eventually expect SUCCESS newcomer
    slapd_stop "$SECOND"
    # The daemon may put a file back before the folder is gone.
    eventually rm -rf "${CACHE%/*}"
    eventually expect ACCT_EXPIRED gus
    stop_process "$WORK/syncd.pid" KILL
    lock pat
    run -1 sync_once
    for user in bob carol gus pat; do expect ACCT_EXPIRED "$user"; done
    expect USER_UNKNOWN rita
    sync_once --accept-rollback
    expect SUCCESS gus
    expect SUCCESS rita
}

@test "the daemon goes back to a server that has got ahead of the one it follows" {
    two_servers
    start_syncd
    slapd_stop "$LDAP"
    eventually in_step_with "$B"
    server_has "$A" '.heard == false'
    run -0 memberroles status
    says "$B: followed, heard, not behind"
    slapd_start "$LDAP"
    lock bob
    user_entry newcomer | modify
    eventually expect ACCT_EXPIRED bob
    eventually in_step_with "$A"
    expect SUCCESS newcomer
    eventually server_has "$B" '.behind > 0'
}

write_a_day_ahead() {
    slapd_stop "$LDAP"
    LD_PRELOAD=$(faketime -m now printenv LD_PRELOAD) FAKETIME=+1d slapd_start "$LDAP"
    change "$(person pat)" replace description 'from tomorrow'
}

@test "a position in the future proves nothing, and is reported" {
    BEFORE_COPY=write_a_day_ahead two_servers
    start_syncd
    status_has '.health == "warning" and any(.alerts[]; contains("dated in the future"))'
    lock bob
    lock pat
    eventually expect ACCT_EXPIRED pat
    slapd_stop "$LDAP"
    hear_from_b
    eventually status_has '.held == 2'
    expect ACCT_EXPIRED bob
    expect ACCT_EXPIRED pat
    server_has "$B" '.position_in_future and .behind == null'
}

@test "a copy that takes writes under the same server ID seems ahead, and still undoes nothing" {
    two_servers 0 0
    start_syncd
    lock bob
    remove "$(person sue)"
    change "$(group types 'Report Admin')" delete member
    eventually expect PERM_DENIED rita role=report_admin
    slapd_stop "$LDAP"
    sue_binds_to_b
    on_b user_entry newcomer | on_b modify
    eventually expect SUCCESS newcomer
    expect ACCT_EXPIRED bob
    expect USER_UNKNOWN sue
    expect PERM_DENIED rita role=report_admin
    eventually status_has '.health == "warning" and .held == 3'
}

add_groups() {
    {
        group_entry groupOfNames lists banned "member: $(person pat)" "member: $(person tom)"
        group_entry mrRole roles vault "member: $(person pat)" "member: $(person tom)"
        group_entry mrList lists shelved "member: $(person tom)" 'mrStatus: inactive'
        group_entry mrRole roles doomed "member: $(person tom)"
    } | modify
}

groups_are_in_doubt() {
    expect PERM_DENIED pat role=vault
    expect SUCCESS tom role=vault
    expect PERM_DENIED alice role=vault
    expect PERM_DENIED pat deny_list=banned
    expect PERM_DENIED alice deny_list=banned
    expect SUCCESS rita deny_list=banned
    expect PERM_DENIED tom deny_list=shelved
    expect PERM_DENIED tom list=shelved
    expect PERM_DENIED tom role=doomed
    expect PERM_DENIED tom deny_role=doomed
    expect ACCT_EXPIRED carol
}

@test "a group from a doubtful server ceases to grant, and never ceases to ban" {
    BEFORE_COPY=add_groups two_servers
    for place in 'roles vault' 'lists banned' 'lists shelved'; do
        # shellcheck disable=SC2086 # two words
        change "$(group $place)" replace description 'a change that B lacks'
    done
    sync_once
    slapd_stop "$LDAP"
    # The daemon is not listening, so only a comparison can find these.
    for place in 'roles vault' 'lists banned'; do
        # shellcheck disable=SC2086 # two words
        on_b change "$(group $place)" replace member "$(person tom)" "$(person alice)"
    done
    on_b change "$(group lists shelved)" delete mrStatus
    on_b remove "$(group roles doomed)"
    on_b change "$(group companies Acme)" replace mrStatus inactive
    on_b remove "$(person sam)"
    run -1 sync_once
    groups_are_in_doubt
    expect USER_UNKNOWN sam
    slapd_start "$LDAP"
    run -1 sync_once
    groups_are_in_doubt
    each_release released groups_are_in_doubt
}

# b_pulls_from_a [SYNCREPL_OPTION]: B is stopped before, and runs afterwards.
b_pulls_from_a() {
    echo "syncrepl rid=1 provider=$(slapd_socket "$LDAP") searchbase=$SUFFIX type=refreshAndPersist retry=\"1 +\"" \
        "bindmethod=simple binddn=$MANAGER credentials=$PASSWORD ${1-}" >>"$SECOND/slapd.conf"
    slapd_start "$SECOND"
}

b_has() {
    ldapsearch -x -H "$B" -b "$SUFFIX" "$1" 1.1 | grep -q ^dn:
}

# Makes three revocations that B takes too, after a backup of A.
revoke_after_backup() {
    two_servers
    slapd_stop "$SECOND"
    b_pulls_from_a
    start_syncd
    "$SLAPD" -T cat -f "$LDAP/slapd.conf" >"$WORK/backup.ldif"
    remove "$(person sam)"
    change "$(group types 'Report Admin')" delete member
    lock bob
    eventually b_has '(&(uid=bob)(mrStatus=inactive))'
    eventually all_three_revoked
}

all_three_revoked() {
    expect ACCT_EXPIRED bob && expect USER_UNKNOWN sam && expect PERM_DENIED rita role=report_admin
}

# The write lifts its position past all that it has lost.
restore_a_and_write() {
    rm "$LDAP"/data/*
    "$SLAPD" -T add -q -f "$LDAP/slapd.conf" -l "$WORK/backup.ldif"
    slapd_start "$LDAP"
    lock gus
}

@test "a restored server that has since been written to undoes nothing" {
    revoke_after_backup
    stop_process "$WORK/syncd.pid"
    slapd_stop "$LDAP"
    restore_a_and_write
    spawn_syncd
    eventually expect ACCT_EXPIRED gus
    eventually status_has '.health == "warning" and .held == 3'
    all_three_revoked
}

@test "nor does it when the daemon goes back to it" {
    revoke_after_backup
    slapd_stop "$LDAP"
    eventually in_step_with "$B"
    slapd_stop "$SECOND"
    restore_a_and_write
    eventually expect ACCT_EXPIRED gus
    eventually server_has "$A" '.role == "followed"'
    slapd_start "$SECOND"
    eventually status_has '.held == 3'
    all_three_revoked
}

@test "a user who was moved on one server is still locked or deleted by the other" {
    two_servers
    start_syncd
    entry "ou=elsewhere,$SUFFIX" 'objectClass: organizationalUnit' 'ou: elsewhere' | modify
    for name in sue sam pat; do rename "$(person $name)" "uid=$name" "ou=elsewhere,$SUFFIX"; done
    eventually equals_fresh_read
    stop_process "$WORK/syncd.pid"
    on_b lock sue
    on_b remove "$(person sam)"
    spawn_syncd
    eventually answers 1 sue
    eventually expect USER_UNKNOWN sam
    hear_from_b
    expect SUCCESS pat
}

@test "a server that is listed later revokes by deletion too" {
    two_servers
    set_key uri "$A"
    lock bob
    sync_once
    slapd_stop "$LDAP"
    set_key uri "$A $B"
    on_b remove "$(person sam)"
    on_b remove "$(group roles treasurer)"
    spawn_syncd
    eventually expect USER_UNKNOWN sam
    eventually answers 1 tess role=treasurer
    expect ACCT_EXPIRED bob
    expect SUCCESS alice
}

add_many() {
    many_users 40 | modify
}

@test "with nothing written, restarting each server of a large directory owes no full read" {
    add_users() { many_users 5000 | modify; }
    SLAPD_LIMITS='limits * size=unlimited' BEFORE_COPY=add_users two_servers
    mkdir "$WORK/a" "$WORK/b"
    WORK=$WORK/a move_away
    WORK=$WORK/b on_b move_away
    first=ldap://127.0.0.1:$(<"$WORK/a/delay.port") second=ldap://127.0.0.1:$(<"$WORK/b/delay.port")
    set_key uri "$first $second"
    configure 'timeout = 5m'
    start_syncd
    await_confirmation
    # A full read that began would never end, so a confirmation shows that none was owed.
    WORK=$WORK/a stall "$OF_GROUPS"
    WORK=$WORK/b stall "$OF_GROUPS"
    slapd_stop "$LDAP"
    eventually in_step_with "$second"
    slapd_start "$LDAP"
    eventually server_has "$first" '.role == "listened" and .heard'
    await_confirmation
    [[ ! -e $WORK/a/stall.hit ]]
    slapd_stop "$SECOND"
    eventually in_step_with "$first"
    await_confirmation
    lock many7
    eventually expect ACCT_EXPIRED many7
}

@test "a replica that is taking its first copy deletes nobody" {
    BEFORE_COPY=add_many two_servers
    change "$(person alice)" replace description recent
    start_syncd
    slapd_stop "$SECOND"
    rm "$SECOND"/data/*
    b_pulls_from_a sizelimit=85
    eventually b_has '(uid=many10)'
    slapd_stop "$LDAP"
    eventually server_has "$B" '.role == "standby" and .copying'
    sleep 4
    run -1 b_has '(uid=many40)'
    expect SUCCESS many40
}
