#!/usr/bin/env bats
# ApacheDS, whose position goes back, and which lists controls that do not work for us. Debian's package
# does not depend on all that it needs.
# sandbox: apacheds libapache-directory-api-java libapache-directory-jdbm-java libmavibot-java libbcprov-java libbcpkix-java libcaffeine-java

load ../lib/sandboxed
load ../lib/harness
load ../lib/following
load ../lib/apacheds

setup_file() {
    workspace
    create_apacheds
    {
        for name in people roles; do entry "ou=$name,$SUFFIX" 'objectClass: organizationalUnit' "ou: $name"; done
        for name in ann bea cal dee; do user_entry "$name"; done
        for name in staff doomed; do group_entry groupOfNames roles "$name" "member: $(person cal)"; done
    } | modify
}

teardown_file() {
    stop_apacheds
}

setup() {
    workspace
    configure_apacheds
    configure 'poll_interval = 1s'
}

teardown() {
    stop_all
}

@test "deleting a user or a role is no restore" {
    start_syncd
    remove "$(person ann)"
    eventually expect USER_UNKNOWN ann
    remove "$(group roles doomed)"
    eventually equals_fresh_read
    eventually status_has '.health == "ok"'
    run -1 grep 'back in time\|rollback' "$WORK/syncd.log"
    stop_process "$WORK/syncd.pid"
    remove "$(person bea)"
    run -0 "$SYNCD" --config "$CONF" --check
    run -0 sync_once
    says_not 'back in time'
    expect USER_UNKNOWN bea
}

@test "--check says each time that changes are polled, as they are" {
    for _ in {1..12}; do
        run -0 "$SYNCD" --config "$CONF" --check
        says 'changes will be polled'
    done
    start_syncd
    status_has '.mode == "polling"'
}
