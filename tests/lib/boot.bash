# shellcheck shell=bash
# A real systemd inside scripts/sandbox, so that services run from their own units. It shares the
# sandbox's /etc, /usr, /var, /run and network, and has processes, /dev, /tmp and a cgroup of its
# own. It starts nothing by itself, and cannot change the kernel's settings.

become_systemd() {
    local name
    mkdir /run/dev
    mount -t tmpfs -o mode=755 tmpfs /run/dev
    for name in null zero full random urandom tty fd stdin stdout stderr; do
        cp -a "/dev/$name" /run/dev
    done
    mkdir -m 1777 /run/dev/pts /run/dev/shm
    mount -t devpts -o newinstance,ptmxmode=666,gid=5 devpts /run/dev/pts
    ln -s pts/ptmx /run/dev/ptmx
    ln -s /run/systemd/journal/dev-log /run/dev/log
    mount --rbind /run/dev /dev
    mount -t tmpfs tmpfs /tmp
    mount -t tmpfs -o mode=700 tmpfs /root
    mount --bind -o ro /proc/sys /proc/sys
    mount -t sysfs -o ro sysfs /sys
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    exec env -i container=sandbox setpriv --bounding-set -sys_time,-sys_module,-sys_boot,-sys_rawio \
        /lib/systemd/systemd --unit=basic.target
}

boot() {
    # Without these it would clean /tmp, mount file systems, and start every service.
    rm -rf /{etc,usr/lib}/systemd/system/*.target.wants /usr/sbin/policy-rc.d
    find /usr/lib/systemd/system-generators ! -type d ! -name systemd-sysv-generator -delete
    rm -f /etc/rc?.d/S*
    systemd-id128 new >/etc/machine-id
    hostname >/etc/hostname
    mkdir /run/cgroups
    mount -t cgroup2 cgroup2 /run/cgroups
    CGROUP=$(mktemp -d "/run/cgroups$(sed -n 's/^0:://p' /proc/self/cgroup)/memberroles.XXXXXX")
    chmod 755 "$CGROUP"
    (
        echo "$BASHPID" >"$CGROUP/cgroup.procs"
        exec unshare -C -m -p -f --mount-proc --kill-child \
            bash -ec "$(declare -f become_systemd); become_systemd"
    ) </dev/null >"$WORK/systemd.log" 2>&1 3>&- &
    UNSHARE=$!
    export CGROUP UNSHARE
    eventually host systemctl start systemd-journald systemd-journald-dev-log.socket basic.target
}

# Runs a command there, as root.
host() {
    nsenter -t "$(pgrep -P "$UNSHARE")" -C -m -p -r -w \
        env -i PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive "$@" 3>&-
}

halt() {
    [[ ${CGROUP-} ]] || return 0
    kill -KILL "$UNSHARE"
    eventually find "$CGROUP" -depth -type d -delete
}
