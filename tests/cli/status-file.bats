#!/usr/bin/env bats
# What `status` makes of the daemon's status file: pins, servers, and files of other releases.

load ../lib/harness
load ../lib/following
load ../lib/released

setup() {
    workspace
    start_example
}

teardown() {
    stop_all
}

# amend FILTER: edits the status file with jq.
amend() {
    jq "$1" "$CACHE.status" >"$WORK/amended"
    mv "$WORK/amended" "$CACHE.status"
}

@test "pins, a server that takes a copy and one that is not heard are shown in each form" {
    sync_once
    amend '.held = 2 | .pin_count = 102 | .pins = [
        {dn: "uid=bob,dc=a", since: 1700000000, waits_for: ["ldap://a", "ldap://b"], reason: "bring it back"},
        {dn: "uid=\u001b[2J", since: 1700003600, waits_for: [], reason: "mend it"}]
        | .servers = [
        {uri: "ldap://a", role: "standby", heard: false, behind: null, copying: false, last_heard: 1700000000},
        {uri: "ldap://b", role: "standby", heard: false, behind: null, copying: false, last_heard: null},
        {uri: "ldap://c", role: "standby", heard: true, behind: null, copying: true},
        {uri: "ldap://d", role: "followed", heard: true, behind: 0, copying: false}]'

    run -0 memberroles status
    says 'ldap://a: standby, not heard since 2023-11-14T22:13:20Z'
    says 'ldap://b: standby, never heard'
    says 'ldap://c: standby, heard, taking a copy'
    says 'ldap://d: followed, heard, not behind'
    says 'pins:       102
  uid=bob,dc=a: since 2023-11-14T22:13:20Z, waits for ldap://a, ldap://b: bring it back
  uid=\1B[2J: since 2023-11-14T23:13:20Z: mend it
  and 100 more'

    status_has '.held == 2 and .pin_count == 102 and (.pins[0] | del(.age)) == {dn: "uid=bob,dc=a",
        since: "2023-11-14T22:13:20Z", waits_for: ["ldap://a", "ldap://b"], reason: "bring it back"}'
    status_has '[.servers[] | [.copying, has("last_heard"), .last_heard]] == [
        [false, true, "2023-11-14T22:13:20Z"], [false, true, null], [true, false, null], [false, false, null]]'
    status_has '[.pins[0].age, .servers[0].unheard_for] | all(. - (now - 1700000000) | fabs < 60)'

    run -0 memberroles status --prometheus
    says $'memberroles_held_entries 2\n'
    says $'memberroles_pins 102\n'
    says 'memberroles_server_copying{server="ldap://c"} 1'
    says 'memberroles_server_copying{server="ldap://d"} 0'
    says_not 'memberroles_server_unheard_seconds{server="ldap://b"}'
    for metric in 'server_unheard_seconds{server="ldap://a"}' oldest_pin_age_seconds; do
        age=$(sed -n "s|^memberroles_$metric ||p" <<<"$output")
        (((EPOCHSECONDS - 1700000000 - age) / 60 == 0))
    done
}

@test "a status file without those fields, with odd ones, or damaged, does no harm" {
    sync_once
    amend 'del(.pins, .pin_count, .servers[].copying)'
    run -0 memberroles status
    says_not pins:
    status_has '.pins == [] and has("pin_count") and .pin_count == null'
    amend '.pin_count = "x" | .pins = [1, {since: "x", waits_for: [1]}, {since: -9e15}] | .servers += [2]'
    for form in --json --prometheus ''; do run -0 memberroles status $form; done
    : >"$CACHE.status"
    run -1 memberroles status
    says "$CACHE.status is damaged"
}

runs_through_an_upgrade() {
    rm -rf "${CACHE%/*}"
    released start_syncd
    eventually status_has '.health == "ok" and .mode == "syncrepl" and .daemon == null'
    stop_process "$WORK/syncd.pid" KILL
    touch -d '1 hour ago' "$CACHE"
    run -1 memberroles status
    says 'is it running?'
    start_syncd
    eventually released memberroles status
    stop_process "$WORK/syncd.pid"
}

@test "an earlier release's daemon, which shows no pulse, is not taken for dead" {
    each_release runs_through_an_upgrade
}
