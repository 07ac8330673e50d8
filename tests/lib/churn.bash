# shellcheck shell=bash
# The random run that every kind of server gets. The caller has started the server, and defines
# `modify` and `restart_server`.

# churn DIALECT BATCHES: changes the directory at random, amid disconnections and kill -9, and
# checks that the cache comes to equal a fresh full read. Only every fourth batch has a fault, which
# brings a full read, so in the others the daemon has nothing but its feed to go by.
churn() {
    local batch writer
    python3 "$TOP/tests/tools/churn.py" "${SEED:-1}" "$1" "$WORK" "$2"
    start_syncd
    for ((batch = 0; batch < $2; batch++)); do
        modify -c <"$WORK/$batch.ldif" 2>>"$WORK/refused" &
        writer=$!
        if ((batch % 8 == 3)); then
            stop_process "$WORK/syncd.pid" KILL
            spawn_syncd
        fi
        wait "$writer" || true
        ((batch % 8 != 7)) || restart_server
        eventually equals_fresh_read
    done
    # The run must have done something: most changes are accepted, and the cache shows them.
    (($(grep -c '^ldap_' "$WORK/refused") < $2 * 3))
    (($(cache_content | grep -ci '^edge.*ou=churn') > 10))
}
