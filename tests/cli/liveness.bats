#!/usr/bin/env bats
# `status` is ok only while the daemon is alive and can publish. The daemon runs as a user of its own,
# on a small disk, and with intervals so long that the cache's age gives nothing away.
# sandbox:

load ../lib/sandboxed
load ../lib/harness
load ../lib/following

setup() {
    workspace
    open_folder
    FOLDER=$WORK/disk/cache CACHE=$WORK/disk/cache/cache.db
    mkdir "$WORK/disk"
    mount -t tmpfs -o size=8m,nr_inodes=200,mode=755 tmpfs "$WORK/disk"
    install -d -o daemon "$FOLDER"
    start_example
    configure 'poll_interval = 1h' 'heartbeat_interval = 1h'
    chown daemon "$LDAP/password"
    # The source tree may be closed to other users.
    cp "$SYNCD" "$BUILD/cli/memberroles" "$WORK"
    SYNCD=as_daemon
}

teardown() {
    stop_all
    umount -R "$WORK/disk"
}

as_daemon() {
    exec setpriv --reuid daemon --regid daemon --clear-groups "$WORK/memberroles-syncd" "$@"
}

status_for_nobody() {
    unprivileged "$WORK/memberroles" --cache "$CACHE" status "$@"
}

# Its own processes, network, users and clocks, and a read-only mount of the folder.
status_in_container() {
    mkdir -p "$WORK/inside"
    # shellcheck disable=SC2016 # the inner shell expands them
    unshare --user --map-root-user --mount --pid --net --time --monotonic 86400 --fork sh -c \
        'mount --bind -o ro "$1" "$2/inside" && "$2/memberroles" --cache "$2/inside/cache.db" status' - "$FOLDER" "$WORK"
}

# warns_within SECONDS STATE TEXT
warns_within() {
    PATIENCE=$1 eventually status_has ".health == \"warning\" and .daemon == \"$2\""
    run -1 status_for_nobody
    says "$3"
    run -1 memberroles status --prometheus
    says 'memberroles_daemon_working 0'
}

recovers() {
    eventually status_has '.health == "ok" and .daemon == "working"'
    run -0 memberroles status --prometheus
    says 'memberroles_daemon_working 1'
}

fill_disk() {
    run -1 dd if=/dev/zero of="$WORK/disk/filler" bs=4k
}

# Takes every lock that nobody can get on the folder's files, again and again.
lock_everything() {
    setpriv --reuid 65534 --regid 65534 --clear-groups /usr/bin/python3 -c '
import fcntl, glob, struct, sys, time
while True:
    for path in glob.glob(sys.argv[1] + "*"):
        try:
            file = open(path)
        except OSError:
            continue
        globals()[path] = file
        for length in 0, 1, 2:
            try:
                fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", fcntl.F_RDLCK, 0, 0, length, 0))
            except OSError:
                pass
        fcntl.flock(file, fcntl.LOCK_EX)
    print("ready", flush=True)
    time.sleep(0.01)' "$CACHE.status" >"$WORK/locker" 3>&- &
    echo $! >"$WORK/locker.pid"
    eventually grep -q ready "$WORK/locker"
}

@test "a killed daemon shows at once, to any user and in a container" {
    start_syncd
    run -0 status_for_nobody
    run -0 status_in_container
    stop_process "$WORK/syncd.pid" KILL
    run -1 status_for_nobody
    says 'the daemon has died'
    says_not 'waiting:'
    run -1 status_in_container
    says 'the daemon has died'
    warns_within 0 dead 'the daemon has died'
    spawn_syncd
    recovers
    stop_process "$WORK/syncd.pid"
    warns_within 0 stopped 'the daemon has stopped'
}

@test "a full disk shows at once, though nothing is to be published" {
    for follow in poll auto; do
        sed -i '/^follow/d' "$CONF"
        configure "follow = $follow"
        start_syncd
        fill_disk
        warns_within 5 cannot_write "the daemon cannot write in $FOLDER"
        run -1 memberroles status --prometheus
        says 'memberroles_sync_failing 1'
        rm "$WORK/disk/filler"
        recovers
        stop_process "$WORK/syncd.pid"
    done
    (($(grep -c 'its disk is full' "$WORK/syncd.log") == 2))
}

@test "a disk that is too full for a copy of the cache shows, and so does one without inodes" {
    set_key poll_interval 1s
    configure 'follow = poll'
    start_syncd
    fill_disk
    truncate -s -70K "$WORK/disk/filler"
    PATIENCE=5 eventually status_has '.health == "warning"'
    for _ in {1..30}; do
        run -1 memberroles status
        sleep 0.1
    done
    rm "$WORK/disk/filler"
    recovers
    stop_process "$WORK/syncd.pid"
    set_key poll_interval 1h
    start_syncd
    run -1 touch "$WORK"/disk/filler{1..200}
    warns_within 5 cannot_write 'cannot write'
}

@test "a daemon that starts on a full disk does not hide behind what --once wrote" {
    (sync_once)
    fill_disk
    spawn_syncd
    warns_within 5 cannot_write 'cannot write'
    rm "$WORK/disk/filler"
    recovers
}

@test "a folder that is read-only, closed to the daemon or gone shows at once" {
    start_syncd
    mount --bind -o ro "$FOLDER" "$FOLDER"
    warns_within 5 cannot_write 'cannot write'
    umount "$FOLDER"
    recovers
    chmod u-w "$FOLDER"
    warns_within 5 cannot_write 'cannot write'
    chmod u+w "$FOLDER"
    recovers
    # A container keeps the folder that it mounted, wherever that goes.
    mv "$FOLDER" "$WORK/disk/moved"
    run -2 memberroles status
    CACHE=$WORK/disk/moved/cache.db warns_within 5 cannot_write 'cannot write'
    install -d -o daemon "$FOLDER"
    recovers
    CACHE=$WORK/disk/moved/cache.db warns_within 0 dead 'the daemon has died'
}

@test "a frozen daemon shows soon, and a quiet one neither shows nor writes" {
    start_syncd
    recovers
    before=$(stat -c '%i %z' "$CACHE.status")
    sleep 12
    run -0 memberroles status
    [[ $(stat -c '%i %z' "$CACHE.status") == "$before" ]]
    kill -STOP "$(<"$WORK/syncd.pid")"
    warns_within 15 hung 'the daemon has done nothing for'
    run -1 status_in_container
    kill -CONT "$(<"$WORK/syncd.pid")"
    recovers
}

@test "a local user's locks neither hinder the daemon nor pass for it" {
    start_syncd
    lock_everything
    run -0 memberroles status
    fill_disk
    warns_within 5 cannot_write 'cannot write'
    rm "$WORK/disk/filler"
    recovers
    stop_process "$WORK/syncd.pid" KILL
    sleep 0.2
    warns_within 0 dead 'the daemon has died'
    spawn_syncd
    recovers
}

@test "a status file that someone else could have written is not believed" {
    start_syncd
    kill -STOP "$(<"$WORK/syncd.pid")"
    chmod o+w "$CACHE.status"
    run -1 memberroles status
    says "$CACHE.status is writable by group or others"
    chmod o-w "$CACHE.status"
    chown nobody "$CACHE.status"
    run -1 memberroles status
    says "$CACHE.status belongs to uid 65534"
    rm "$CACHE.status"
    mkfifo "$CACHE.status"
    run -1 timeout 20 "$WORK/memberroles" --cache "$CACHE" status
    says 'not a regular file'
    kill -CONT "$(<"$WORK/syncd.pid")"
    recovers
}

@test "a status file that is being replaced never looks like a dead daemon's" {
    start_syncd
    # The daemon replaces the file after the command has opened it, and before that asks about the lock.
    ASAN_OPTIONS=detect_leaks=0 strace -o "$WORK/trace" -P "$CACHE.status" -e inject=fcntl:delay_enter=5s:when=1 \
        "$WORK/memberroles" --cache "$CACHE" status 3>&- &
    asking=$!
    eventually grep -q openat "$WORK/trace"
    rm "$CACHE.status"
    wait "$asking"
    (($(grep -c openat "$WORK/trace") == 2))
}

@test "a cache that --once keeps needs no daemon, even after one was killed" {
    start_syncd
    stop_process "$WORK/syncd.pid" KILL
    (sync_once)
    status_has '.health == "ok" and .mode == "once" and has("daemon") and .daemon == null'
    run -0 memberroles status --prometheus
    says_not daemon_working
}
