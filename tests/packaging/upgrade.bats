#!/usr/bin/env bats
# A host under a real systemd has each release's own packages. It is upgraded to ours and taken back
# as docs/upgrading.md says, while people log in all the time.
# sandbox: debhelper dh-nss openssh-server sudo systemd procps

load ../lib/sandboxed
load ../lib/harness
load ../lib/accounts
load ../lib/boot
load ../lib/logins
load ../lib/passwords
load ../lib/release
load ../lib/released

OURS=/var/tmp/ours
THEIRS=/var/tmp/theirs
ANSWERS=/var/tmp/answers
HOST_CONF=/etc/memberroles/syncd.conf
UNAVAILABLE='pamtester: Authentication service cannot retrieve authentication info'

setup_file() {
    local name
    workspace
    prepare_logins
    # host.bats is the one that keeps its packages for later tests.
    MEMBERROLES_KEEP_PACKAGES='' get_packages "$OURS"
    cc -I "$TOP" -o /var/tmp/resident "$TOP/tests/tools/resident.c" -lpam
    with_password_policy
    start_example
    policy_entry default | modify
    for name in carol gus; do
        change "$(person "$name")" add objectClass extensibleObject
        change "$(person "$name")" add sshPublicKey "$(<"$KEY.pub")"
        change "$(person "$name")" add userPassword "$name-password"
    done
    own_key gus
    # Unlike common-auth, this tells a refusal from a daemon that cannot be asked.
    echo 'auth required pam_memberroles_auth.so' >"$WORK/password-only"
    cp -a /etc/pam.d /etc/ssh/sshd_config.d "$WORK"
    # Most of the time of apt and dpkg would go on these.
    rm -rf /var/lib/apt/lists/* /var/lib/man-db/auto-update
    echo force-unsafe-io >/etc/dpkg/dpkg.cfg.d/test
    boot
    host systemctl start ssh
}

teardown() {
    [[ ${BATS_TEST_COMPLETED-} ]] || host journalctl -n 20 --no-pager -u 'memberroles-*'
    stop_probes
    [[ ! -e $LDAP/pid ]] || thaw "$LDAP"
}

teardown_file() {
    halt
    stop_all
}

# from_docs HEADING: prints the commands under that heading of docs/upgrading.md.
from_docs() {
    awk -v heading="$1" '
        sub(/^#+ /, "") { within = $0 == heading }
        /^ *```/ { on = within && $1 == "```sh"; next }
        on { print; found = 1 }
        END { exit !found }' "$TOP/docs/upgrading.md"
}

# follow HEADING FOLDER: runs them in a folder of packages.
follow() {
    local script
    script=$(from_docs "$1")
    host bash -exc "cd $2; $script" </dev/null
}

# install_packages FOLDER: takes away whatever was on the host, and installs the packages that run.
install_packages() {
    rm -rf /etc/pam.d /etc/ssh/sshd_config.d
    cp -a "$WORK"/{pam.d,sshd_config.d} /etc
    mv /etc/sshd_config.d /etc/ssh
    host dpkg --purge memberroles{,-auth} libnss-memberroles libmemberroles1 &>/dev/null
    host systemctl reset-failed
    host systemctl restart ssh
    [[ -e $LDAP/pid ]] || slapd_start "$LDAP"
    host find "$1" -maxdepth 1 -name '*.deb' ! -name '*-dev_*' ! -name '*-dbgsym_*' -exec dpkg -i {} + >/dev/null
}

install_release() {
    rm -rf "$THEIRS"
    cp -r "$RELEASED_PACKAGES" "$THEIRS"
    install_packages "$THEIRS"
}

run_setup() {
    host memberroles-setup --yes --uri "$(slapd_uri "$LDAP")" --bind-dn "$READER" --password-file - \
        --keys --passwords --set passwords.offline=1h --set passwords.timeout=30s role=member <<<"$PASSWORD"
    cp "$WORK/password-only" /etc/pam.d
}

# As the first release's guide has it.
set_up_by_hand() {
    printf '%s\n' '[directory]' "uri = $(slapd_uri "$LDAP")" "base = $SUFFIX" "bind_dn = $READER" \
        'password_file = /etc/memberroles/password' >"$HOST_CONF"
    install -m 640 -g memberroles "$LDAP/password" /etc/memberroles/password
    sed -i '/^@include common-account/i account required pam_memberroles.so minimum_uid=65536 role=member' /etc/pam.d/sshd
    printf '%s\n' 'AuthorizedKeysCommand /usr/bin/memberroles ssh-keys -- %u role=member' \
        'AuthorizedKeysCommandUser nobody' >/etc/ssh/sshd_config.d/memberroles.conf
    host pam-auth-update --enable memberroles
    host systemctl restart memberroles-syncd ssh
}

set_up_release() {
    if is_first_release; then set_up_by_hand; else run_setup; fi
    eventually gets_in carol
}

# A probe asks one question over and over, on the host. Each answer is a line of ANSWERS/NAME, and
# each line of ANSWERS/NAME.right is a right one.

# resident NAME RIGHT_ANSWER COMMAND...: a probe that repeats itself.
resident() {
    echo "$2" >"$ANSWERS/$1.right"
    host systemd-run --quiet --collect --unit "probe-$1" -p "StandardOutput=append:$ANSWERS/$1" "${@:3}"
}

# probe NAME PAUSE RIGHT_ANSWER SCRIPT: a new process each time. Its answer is its last line.
probe() {
    echo "while sleep $2; do echo \"\$({ $4; } 2>&1 | tail -n 1)\"; done" >"$ANSWERS/$1.sh"
    resident "$1" "$3" sh "$ANSWERS/$1.sh"
}

start_probes() {
    local ssh="ssh -n -F none -i $KEY -o BatchMode=yes -o StrictHostKeyChecking=no -o LogLevel=error"
    ssh+=' -o UserKnownHostsFile=/dev/null 127.0.0.1'
    rm -rf "$ANSWERS"
    mkdir "$ANSWERS"
    probe pam-carol 0.1 'pamtester: account management done.' 'pamtester sshd carol acct_mgmt'
    probe pam-gus 0.1 'pamtester: Permission denied' 'pamtester sshd gus acct_mgmt'
    probe getent 0.02 carol:20003 'getent passwd carol | cut -d : -f 1,3'
    probe groups 0.1 '100 30001 30002' 'id -G carol'
    probe ssh-carol 0.5 carol "$ssh -l carol id -un"
    probe ssh-gus 0.5 255 "$ssh -l gus id -un; echo \$?"
    resident kept-carol 'Success: 20003 100 30001 30002' /var/tmp/resident sshd carol
    resident kept-gus 'Permission denied: 20007 100' /var/tmp/resident sshd gus
    resident kept-bob 'Success: 20002 100 30001 30002' /var/tmp/resident sshd bob
    if [[ -e /etc/pam.d/password-only ]]; then
        probe password 0.1 'pamtester: successfully authenticated' \
            'echo carol-password | pamtester password-only carol authenticate 2>&1 | sed s/^Password:.//'
        probe wrong-password 0.3 'pamtester: Authentication failure' \
            'echo wrong | pamtester password-only gus authenticate 2>&1 | sed s/^Password:.//'
    fi
    await_answers
}

stop_probes() {
    host systemctl stop 'probe-*'
}

has_lines() {
    (($(wc -l <"$1") >= $2))
}

# Waits until each probe has asked anew, which also shows that none has ended.
await_answers() {
    local right
    local -A wanted
    for right in "$ANSWERS"/*.right; do wanted[$right]=$(($(wc -l <"${right%.right}") + 2)); done
    for right in "${!wanted[@]}"; do eventually has_lines "${right%.right}" "${wanted[$right]}"; done
}

# The second release's password daemon abandons the check that is under way when it
# is stopped. So each of these probes may find the service unavailable, once.
forgive_restart() {
    local file
    for file in "$ANSWERS"/{,wrong-}password; do
        (($(grep -cxF "$UNAVAILABLE" "$file") != 1)) || grep -nxF "$UNAVAILABLE" "$file" >"$file.forgiven"
    done
}

# Fails, and counts them, if there have been wrong answers.
all_were_right() {
    local right
    for right in "$ANSWERS"/*.right; do
        grep -nvxFf "$right" "${right%.right}" | grep -vxFf <(cat "${right%.right}.forgiven" 2>/dev/null) |
            sed "s|^[0-9]*|${right%.right}|"
    done | sort | uniq -c >"$WORK/wrong"
    diff /dev/null "$WORK/wrong"
}

# main_process UNIT: its folder in the host's /proc.
main_process() {
    echo "/proc/$(host systemctl show -P MainPID "$1")"
}

# runs_installed_program UNIT
runs_installed_program() {
    host test "$(main_process "$1")/exe" -ef "/usr/sbin/$1"
}

# Bob loses his account, for new processes and for the one that has the earlier module.
revocation_arrives() {
    local refusal='User account has expired'
    host grep -q 'pam_memberroles.so (deleted)' "$(main_process probe-kept-bob)/maps"
    all_were_right
    rm "$ANSWERS/kept-bob.right"
    change "$(person bob)" replace mrStatus inactive
    eventually grep "^$refusal" "$ANSWERS/kept-bob"
    run -1 host pamtester sshd bob acct_mgmt
    says "$refusal"
    change "$(person bob)" replace mrStatus
    eventually host pamtester sshd bob acct_mgmt
}

# is_well FOLDER: the host has the packages of that folder, whole, and runs their daemons.
# shellcheck disable=SC2016 # the fields are dpkg's
is_well() {
    local package
    for package in $(dpkg-query -W -f '${db:Status-Status} ${Package}\n' '*memberroles*' | sed -n 's/^installed //p'); do
        is "$(dpkg-deb -f "$1/$package"_*.deb Version)" dpkg-query -W -f '${Version}' "$package"
        (cd / && grep -v ' usr/share/' <(dpkg-query --control-show "$package" md5sums) | md5sum --quiet -c)
    done
    is '' dpkg --audit
    runs_installed_program memberroles-syncd
    is enabled host systemctl is-enabled memberroles-syncd
    await_answers
    is_first_release || runs_installed_program memberroles-authd
}

says_ok() {
    eventually host memberroles status
    run -0 host memberroles status
    [[ ${lines[0]} == ok* ]]
}

# What an upgrade must leave alone. The socket would be away too briefly for a probe to be sure of it.
undisturbed() {
    cksum /etc/pam.d/* /etc/nsswitch.conf /etc/memberroles/*
    host systemctl show -p InvocationID memberroles-authd.socket | grep '=.' || true
}

upgrade() {
    local before
    before=$(undisturbed)
    follow 'Every upgrade' "$OURS"
    is_well "$OURS"
    diff <(echo "$before") <(undisturbed)
    [[ $RELEASE_NAME != 'the second 0.1.0' ]] || forgive_restart
}

# What the first release does not know, so that going back has something to undo.
use_later_features() {
    host apt-get install -y -qq "$OURS"/memberroles-auth_*.deb >/dev/null
    host memberroles-setup --yes --passwords --service sudo --set passwords.offline=1h role=board </dev/null
    grep 'pam_memberroles.so.* caller' /etc/pam.d/sudo
}

there_and_back() {
    install_release
    set_up_release
    start_probes
    upgrade
    says_ok
    says "version:    $(dpkg-deb -f "$OURS"/memberroles_*.deb Version)"
    revocation_arrives
    all_were_right
    stop_probes

    echo "Going back to $RELEASE_NAME:"
    if is_first_release; then use_later_features; fi
    start_probes
    if is_first_release; then
        sed -i '/pam_memberroles/s/ caller//' /etc/pam.d/*
        sed -i '/^\[passwords\]/d; /^offline/d' "$HOST_CONF"
    else
        # That release's own package closes the socket for a moment, as the page says.
        echo "$UNAVAILABLE" | tee -a "$ANSWERS"/*password.right
    fi
    follow "Going back to $RELEASE_NAME" "$THEIRS"
    is_well "$THEIRS"
    is_first_release || host pamtester password-only carol authenticate <<<carol-password
    says_ok
    revocation_arrives
    all_were_right
    stop_probes
}

@test "no login gets a wrong answer during an upgrade from any release, or on the way back" {
    each_packaged_release there_and_back
}

# All that memberroles-setup could have changed.
state() {
    find /etc -type f ! -name ld.so.cache ! -name password-only -exec cksum {} + | sort -k 3
    find /var/lib/memberroles /var/lib/memberroles-setup 2>/dev/null || true
    host systemctl show -p ActiveState -p UnitFileState memberroles-syncd
}

offline_and_undone() {
    install_release
    state >"$WORK/installed"
    set_up_release
    is_first_release || host pamtester password-only carol authenticate <<<carol-password
    slapd_stop "$LDAP"
    start_probes
    # Gus has no saved password.
    is_first_release || echo "$UNAVAILABLE" >"$ANSWERS/wrong-password.right"
    upgrade
    all_were_right
    stop_probes
    if ! is_first_release; then
        host memberroles-setup --undo
        diff "$WORK/installed" <(state)
        is_refused carol
    fi
}

@test "an upgrade needs no server, saved passwords outlive it, and so does setup's undo record" {
    each_packaged_release offline_and_undone
}

@test "a restart of the password daemon fails no login that is under way" {
    local login
    install_packages "$OURS"
    run_setup
    freeze "$LDAP"
    host pamtester password-only carol authenticate <<<carol-password &
    login=$!
    eventually sh -c "ss -Htnp 'dport = $(<"$LDAP/port")' | grep memberroles-aut"
    host systemctl restart --no-block memberroles-authd
    eventually is deactivating host systemctl show -P ActiveState memberroles-authd
    thaw "$LDAP"
    wait "$login"
}

# noticed PROBE...: each has had a wrong answer.
noticed() {
    local name
    for name; do eventually grep -vxFf "$ANSWERS/$name.right" "$ANSWERS/$name"; done
    run -1 all_were_right
    for name; do says "$ANSWERS/$name:"; done
}

@test "the probes notice a changed rule, a missing module and a stopped daemon" {
    install_packages "$OURS"
    run_setup
    start_probes
    all_were_right
    sed -i s/role=member/deny_role=board/ /etc/pam.d/sshd
    noticed {pam,ssh,kept}-{carol,gus}
    rm /usr/lib/*/libnss_memberroles.so.2
    noticed getent groups
    host systemctl stop memberroles-authd.socket
    noticed password wrong-password
}
