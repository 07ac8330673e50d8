#!/usr/bin/env bats
# The simulation must notice each of these faults when it is put into the state machine.

TOP=$MEMBERROLES_TOP
FLAGS=(-std=c11 -O1 -D_GNU_SOURCE -w -I "$TOP")

setup_file() {
    cd "$BATS_FILE_TMPDIR" && cc "${FLAGS[@]}" -c "$TOP"/tests/simulation/*.c "$TOP"/syncd/sync/*.c
}

# catches PROMISE FILE OLD NEW [FIRST_SEED COUNT]: with the text replaced in that file of syncd/sync, some seed breaks
# the promise, and that seed alone does so again.
catches() {
    local source seed objects
    source=$(<"$TOP/syncd/sync/$2.c")
    [[ $source == *"$3"* ]]
    cd "$BATS_TEST_TMPDIR" || return
    printf '%s\n' "${source//"$3"/"$4"}" >faulty.c
    mapfile -t objects < <(find "$BATS_FILE_TMPDIR" -name '*.o' ! -name "$2.o")
    cc "${FLAGS[@]}" -o faulty faulty.c "${objects[@]}" "$MEMBERROLES_BUILD/lib/.libs/libpolicy.a"
    seed=$(./faulty "${@:5}" | grep -F "$1" | awk '{ print $3; exit }')
    [[ $seed ]]
    ./faulty "$seed" | grep "BROKEN.*$1"
}

@test "a server that is not followed may give" {
    catches 'undone by older data' proof 'return rule_on_other(m, server, read, reading, history, pin);' 'return MR_TAKE;'
}

@test "the followed server lifts a pin without proof" {
    catches 'undone by older data' proof 'if (pin->exists && !m->accept_rollback &&' 'if (false &&'
}

@test "a server that lags is followed" {
    catches 'undone by older data' failover 'if (m->accept_rollback || !server->position.known)' 'if (true)'
}

@test "a position in the future is trusted" {
    catches 'undone by older data' position '> wall + CLOCK_SKEW' '> INT64_MAX - 1'
}

@test "only one server is heard" {
    catches 'within the bound' failover 'server->role != MR_FOLLOWED && needs_listening(m, server)' 'false'
}

@test "the other servers are never asked again" {
    catches 'within the bound' failover 'COMPARE_EVERY = 2' 'COMPARE_EVERY = 2000'
}

@test "a failed full read drops the feed" {
    catches 'within the bound' events '        read->thorough &= !outcome->swept;' \
        '        read->thorough &= !outcome->swept; mr_queue_clear(&server->waiting[MR_QUICK_LANE]);'
}

@test "a refused read is thrown away" {
    catches 'within the bound' proof '!= 0 ? MR_TAKE : MR_RESTRICT' '!= 0 ? MR_TAKE : MR_IGNORE'
}

@test "changes wait for full reads" {
    catches 'waits for nothing else' actions 'bool work = server->link == MR_HEARD &&' 'bool work = mr_gap_since(server) == MR_NEVER && server->link == MR_HEARD &&'
}

@test "a full read undoes what was applied while it ran" {
    catches 'undone by older data' proof '(uint64_t)touch->value > read->serial' 'false'
}

@test "a restore on a running server goes unnoticed" {
    catches 'undone by older data' failover '    if (!went_back)' '    if (true)'
}

@test "a restore between an entry and its position is forgotten" {
    # It is too rare for the usual seeds.
    "$MEMBERROLES_BUILD/tests/simulation/simulation" 60775 1
    catches 'undone by older data' proof 'mr_position_merge(&pin->position, &read->undone);' '' 60775 1
}

@test "the cache is confirmed while a full read is owed" {
    catches 'not confirmed while' actions 'mr_earlier(mr_gap_since(server), mr_changes_since(server))' 'MR_NEVER'
}

@test "what a full disk refused is forgotten" {
    catches 'not confirmed while' events $'    case MR_STORE_FAILED:\n        store_failed(m);' $'    case MR_STORE_FAILED:\n        published(m);'
}
