#!/usr/bin/env bats
# Two 389-ds servers. The tests run in order: the servers become suppliers, the second is initialised,
# and the first is retired.
# sandbox: 389-ds-base samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules ldb-tools dnsmasq-base

load ../lib/sandboxed
load ../lib/harness
load ../lib/following
load ../lib/doubt
load ../lib/389

A=ldap://127.0.0.1:389 B=ldap://127.0.0.1:390
REPLICA="cn=replica,cn=\"$SUFFIX\",cn=mapping tree,cn=config"
AGREEMENT=cn=out,$REPLICA
# It lies outside the suffix, so it can bind to a server that is empty.
COPIER=cn=copier,cn=config

on_b() {
    PORT_389=390 "$@"
}

# finds URI BASE FILTER
finds() {
    ldapsearch -x -H "$1" -D 'cn=Directory Manager' -w "$PASSWORD" -b "$2" "$3" 1.1 | grep -q ^dn:
}

make_supplier() {
    {
        entry "$COPIER" 'objectClass: person' 'cn: copier' 'sn: copier' "userPassword: $PASSWORD"
        entry "$REPLICA" 'objectClass: nsds5Replica' 'cn: replica' "nsDS5ReplicaRoot: $SUFFIX" \
            "nsDS5ReplicaId: $PORT_389" 'nsDS5ReplicaType: 3' 'nsDS5Flags: 1' "nsDS5ReplicaBindDN: $COPIER"
    } | modify
    change 'cn=mapping tree,cn=config' add aci \
        "(targetattr=\"nsds50ruv||objectClass\")(version 3.0; acl \"sync\"; allow (read,search) userdn=\"ldap:///$READER\";)"
}

make_suppliers() {
    finds "$A" "$COPIER" '(cn=copier)' || { make_supplier && on_b make_supplier; }
}

# supply PORT
supply() {
    entry "$AGREEMENT" 'objectClass: nsds5ReplicationAgreement' 'cn: out' "nsDS5ReplicaRoot: $SUFFIX" \
        'nsDS5ReplicaHost: 127.0.0.1' "nsDS5ReplicaPort: $1" "nsDS5ReplicaBindDN: $COPIER" \
        'nsDS5ReplicaBindMethod: SIMPLE' "nsDS5ReplicaCredentials: $PASSWORD" | modify
}

is_initialised() {
    ldapsearch -x -H "$A" -D 'cn=Directory Manager' -w "$PASSWORD" -b "$AGREEMENT" nsds5replicaLastInitStatus |
        grep 'Total update succeeded'
}

initialise() {
    supply "$(<"$BATS_FILE_TMPDIR/link.port")"
    change "$AGREEMENT" replace nsds5BeginReplicaRefresh start
}

# Each supplies the other, and has a change of the other's.
pair_up() {
    rm -f "$BATS_FILE_TMPDIR/stall"
    make_suppliers
    finds "$A" "$REPLICA" '(cn=out)' || initialise
    eventually is_initialised
    finds "$B" "$REPLICA" '(cn=out)' || on_b supply 389
    replication on
    on_b change "$(person pat)" replace description "second $BATS_TEST_NUMBER"
    eventually finds "$A" "$SUFFIX" "(description=second $BATS_TEST_NUMBER)"
    change "$(person pat)" replace description "first $BATS_TEST_NUMBER"
    eventually finds "$B" "$SUFFIX" "(description=first $BATS_TEST_NUMBER)"
}

# Both agreements are on, or off.
replication() {
    change "$AGREEMENT" replace nsds5ReplicaEnabled "$1"
    on_b change "$AGREEMENT" replace nsds5ReplicaEnabled "$1"
}

setup_file() {
    workspace
    create_389
    on_b create_empty_389
    many_users 300 | modify
    change "$SUFFIX" add aci "(targetattr=\"*\")(version 3.0; acl \"copier\"; allow (read,search) userdn=\"ldap:///$COPIER\";)"
    python3 "$TOP/tests/tools/delay.py" "$WORK/link.port" 390 0 "$WORK/stall" >/dev/null 2>&1 3>&- &
    echo $! >"$WORK/link.pid"
    eventually test -s "$WORK/link.port"
}

teardown_file() {
    stop_389
    on_b stop_389
    stop_all
}

setup() {
    workspace
    configure_389
    configure 'heartbeat_interval = 1s' 'poll_interval = 1s' 'reconcile_interval = 3s'
}

teardown() {
    stop_all
}

on_link() {
    WORK=$BATS_FILE_TMPDIR "$@"
}

# 389-ds 2.3 goes on showing such an entry to a search that is based at its DN, until it restarts.
@test "a user or a role that is deleted beneath a renamed container is gone" {
    {
        entry "ou=temps,$SUFFIX" 'objectClass: organizationalUnit' 'ou: temps'
        entry "uid=temp,ou=temps,$SUFFIX" 'objectClass: account' 'uid: temp'
        entry "cn=stand-in,ou=temps,$SUFFIX" 'objectClass: mrRole' 'cn: stand-in' "member: $(person tom)"
    } | modify
    start_syncd
    rename "ou=temps,$SUFFIX" ou=seasonal
    eventually equals_fresh_read
    expect SUCCESS tom role=stand-in
    remove "uid=temp,ou=seasonal,$SUFFIX"
    remove "cn=stand-in,ou=seasonal,$SUFFIX"
    eventually expect USER_UNKNOWN temp
    eventually equals_fresh_read
    stays expect USER_UNKNOWN temp
}

@test "a server that is being initialised, or has yet to be, deletes nobody, even if it hides its position" {
    make_suppliers
    set_key bind_dn "$COPIER"
    set_key uri "$A"
    sync_once
    nobody_is_lost() { [[ $(cache_content) == "$whole" ]]; }
    whole=$(cache_content)
    relist "$B"
    stays nobody_is_lost
    eventually status_has '.error | contains("let it be initialised")'
    on_link stall uid=many250,
    initialise
    eventually on_link is_stalled
    stays nobody_is_lost
    status_has '.health == "warning"'
    on_link resume
    eventually is_initialised
    eventually in_step_with "$B"
    nobody_is_lost
}

@test "in a split, a write on one supplier does not remove a newcomer on the other" {
    pair_up
    set_key uri "$A $B"
    start_syncd
    eventually in_step_with "$A"
    replication off
    {
        user_entry newcomer
        group_entry mrRole roles newrole "member: $(person tom)"
    } | modify
    all_arrived() { expect SUCCESS newcomer && expect SUCCESS tom role=newrole; }
    eventually all_arrived
    # Entries are dated to the second.
    sleep 1
    on_b lock gus
    on_b remove "$(person sam)"
    eventually expect ACCT_EXPIRED gus
    eventually expect USER_UNKNOWN sam
    stays all_arrived
    await_confirmation
    replication on
    eventually is_sound
    all_arrived
    expect ACCT_EXPIRED gus
    expect USER_UNKNOWN sam
}

@test "when both suppliers add one name in a split, the entry that loses is no second user" {
    pair_up
    set_key uri "$A $B"
    start_syncd
    replication off
    user_entry twin | modify
    user_entry twin | on_b modify
    eventually expect SUCCESS twin
    replication on
    for uri in "$A" "$B"; do eventually finds "$uri" "$SUFFIX" '(&(objectClass=ldapSubEntry)(nsds5ReplConflict=*))'; done
    user_entry witness | modify
    eventually expect SUCCESS witness
    eventually is_sound
    stays expect SUCCESS twin
}

@test "a supplier is retired with CLEANALLRUV, and uri is changed to the other" {
    pair_up
    lock bob
    eventually finds "$B" "$SUFFIX" '(&(uid=bob)(mrStatus=inactive))'
    set_key uri "$A"
    sync_once
    on_b remove "$AGREEMENT"
    stop_389
    entry 'cn=retire,cn=cleanallruv,cn=tasks,cn=config' 'objectClass: extensibleObject' 'cn: retire' \
        "replica-base-dn: $SUFFIX" 'replica-id: 389' 'replica-force-cleaning: yes' | on_b modify
    is_forgotten() {
        ldapsearch -x -H "$B" -D 'cn=Directory Manager' -w "$PASSWORD" -s base -b "$REPLICA" nsds50ruv >"$WORK/ruv" &&
            grep -q '{replica 390' "$WORK/ruv" && ! grep -q '{replica 389' "$WORK/ruv"
    }
    eventually is_forgotten
    user_entry latecomer | on_b modify
    relist "$B"
    eventually expect SUCCESS latecomer
    eventually is_sound
    expect ACCT_EXPIRED bob
    on_b change "$(person bob)" delete mrStatus
    eventually expect SUCCESS bob
}
