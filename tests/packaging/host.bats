#!/usr/bin/env bats
# The life of one host: packages built from the release tarball are installed under a real systemd,
# and docs/guide.md is followed step by step. So each test needs those before it.
# sandbox: debhelper dh-nss lintian openssh-server sudo cron nginx libnginx-mod-http-auth-pam curl
# sandbox: systemd procps ca-certificates libpam-ldapd sssd-ldap libpam-sss bash-completion

load ../lib/sandboxed
load ../lib/harness
load ../lib/accounts
load ../lib/boot
load ../lib/logins
load ../lib/passwords
load ../lib/release

PACKAGES=/var/tmp/packages
USERS=(alice bob carol dave frank gus pat rita sam sue tess)

start_directory() {
    local name
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=ldap.example.org -keyout "$WORK/tls.key" \
        -out /usr/local/share/ca-certificates/example.crt 2>/dev/null
    cat /usr/local/share/ca-certificates/example.crt >>/etc/ssl/certs/ca-certificates.crt
    echo '127.0.0.1 ldap.example.org' >>/etc/hosts
    with_password_policy
    SLAPD_OVERLAYS=${SLAPD_OVERLAYS/cn=default/cn=default,ou=policies}
    SLAPD_GLOBAL+="
TLSCertificateFile /usr/local/share/ca-certificates/example.crt
TLSCertificateKeyFile $WORK/tls.key" slapd_create "$LDAP" "$TOP/examples/association.ldif"
    echo 635 >"$LDAP/port"
    slapd_start "$LDAP"
    for name in "${USERS[@]}"; do
        change "$(person "$name")" add objectClass extensibleObject
        change "$(person "$name")" add sshPublicKey "$(<"$KEY.pub")"
        change "$(person "$name")" add userPassword "$name-password"
    done
}

# No LDAP client in the PAM stack.
prepare_host() {
    DEBIAN_FRONTEND=noninteractive pam-auth-update --disable ldap sss
    # SSSD brings pam_pwquality, but no dictionary for it.
    echo 'dictcheck = 0' >>/etc/security/pwquality.conf
    echo 'KbdInteractiveAuthentication yes' >/etc/ssh/sshd_config.d/prompts.conf
    rm /etc/nginx/sites-enabled/default
    cp -r /etc/pam.d /etc/nsswitch.conf "$WORK"
}

setup_file() {
    workspace
    prepare_logins
    get_packages "$PACKAGES"
    start_directory
    prepare_host
    boot
    host systemctl start ssh
}

teardown() {
    [[ ${BATS_TEST_COMPLETED-} ]] || host journalctl -n 12 --no-pager
}

teardown_file() {
    halt
    stop_all
}

# from_guide LANGUAGE HEADING: prints the blocks of one section.
from_guide() {
    awk -v fence="\`\`\`$1" -v heading="## $2" '
        /^## / { within = $0 == heading }
        /^```/ { on = within && $0 == fence; next }
        on { print; found = 1 }
        END { exit !found }' "$TOP/docs/guide.md"
}

follow() {
    local script
    script=$(from_guide sh "$1")
    host bash -exc "cd $PACKAGES; $script" <<<"$PASSWORD"
}

# by_password METHOD USER PASSWORD [NEW_PASSWORD]: ssh with no key.
by_password() {
    # shellcheck disable=SC2016
    printf '%s\n' '#!/bin/sh' 'case $1 in *[Nn]ew\ password:*) echo "$NEW" ;; *) echo "$OLD" ;; esac' \
        >/var/tmp/askpass
    chmod +x /var/tmp/askpass
    host env SSH_ASKPASS=/var/tmp/askpass SSH_ASKPASS_REQUIRE=force OLD="$3" NEW="${4-}" \
        ssh -n -F none -o PreferredAuthentications="$1" -o NumberOfPasswordPrompts=1 -o LogLevel=error \
        -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -l "$2" 127.0.0.1 'id -un'
}

# becomes CALLER TARGET
becomes() {
    as "$1" su -c 'id -un' "$2" <<<"$2-password"
}

# arrives STATUS USER [WORDS]: waits until `check` exits so.
arrives() {
    eventually host sh -c "memberroles check ${*:2}; [ \$? = $1 ]"
}

# completions WORD...: what bash offers for the last word.
completions() {
    # shellcheck disable=SC2016
    host bash -c 'source /usr/share/bash-completion/bash_completion
        _completion_loader "$1"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE=$*
        COMP_POINT=${#COMP_LINE}
        _memberroles "$1"
        echo "${COMPREPLY[*]}"' - "$@"
}

# bats test_tags=any-release
@test "the packages have no lintian errors" {
    lintian --allow-root --fail-on error "$PACKAGES"/*.changes | sed "s/^/# /" >&3
    ((PIPESTATUS[0] == 0))
    # shellcheck disable=SC2016
    is "$(memberroles --version)" dpkg-deb -W --showformat '${Package} ${Version}' \
        "$PACKAGES"/memberroles_*.deb
    is same dpkg-deb -f "$PACKAGES"/libnss-memberroles_*.deb Multi-Arch
    [[ $(dpkg-deb -f "$PACKAGES"/memberroles_*.deb Static-Built-Using) == 'sqlite3 (= '* ]]
}

@test "installing changes no PAM rule, and locks nobody out" {
    follow Install
    diff -r "$WORK/pam.d" /etc/pam.d
    is 2 grep -cE '^(passwd|group):.* memberroles$' /etc/nsswitch.conf
    is inactive host systemctl is-active memberroles-syncd
    gets_in root localadmin
    is_refused carol
}

@test "the unit's exposure is 2.0 or less" {
    systemd-analyze security --offline=true --threshold=20 \
        /lib/systemd/system/memberroles-syncd.service | tail -n 1 | sed 's/^/# /' >&3
    ((PIPESTATUS[0] == 0))
}

@test "one command guards sshd, and one takes that back" {
    follow 'Set up'
    gets_in carol root localadmin
    is_refused gus dave
    follow Undo
    is_refused carol
    diff -r "$WORK/pam.d" /etc/pam.d
}

@test "five lines of configuration start the daemon, confined and unprivileged" {
    follow Connect
    is memberroles host ps -o user:20= -C memberroles-syncd
    is 'uid=20003(carol) gid=100(users) groups=100(users),30001(member),30002(board)' host id carol
    host systemctl reload memberroles-syncd
    logged 'reloaded the configuration'
}

@test "a dry run admits, and logs the refusal" {
    own_key gus
    follow 'Try a rule'
    gets_in gus
    logged 'user=gus service=sshd .* result=denied \(dry run\)'
    run -0 follow 'Read the log'
    says result=denied
}

@test "ssh by key admits a member, and refuses a non-member, a deactivated and a deleted user" {
    follow 'Enforce it'
    gets_in carol pat sam root localadmin
    is_refused gus tess dave
    run -0 follow 'Read the log'
    says 'user=tess service=sshd rhost= result=denied reason='

    # This one keeps an account and a key of their own after the entry is gone.
    useradd -u 70000 leaver
    own_key pat leaver
    account leaver 70000 | modify
    change "$(group types 'Members Area Access')" add member "$(person leaver)"
    arrives 0 leaver role=member
    gets_in leaver

    change "$(person pat)" add mrStatus inactive
    remove "$(person sam)"
    remove "$(person leaver)"
    arrives 1 leaver
    is_refused pat sam leaver
    logged 'user=pat service=sshd rhost=127.* result=inactive'
    logged 'user=leaver service=sshd rhost=127.* result=unknown_user'
}

@test "the same after slapd stops, and after the daemon restarts without it" {
    slapd_stop "$LDAP"
    host systemctl restart memberroles-syncd
    gets_in carol root localadmin
    is_refused gus tess dave pat sam leaver
    slapd_start "$LDAP"
    host systemctl restart memberroles-syncd
}

@test "with no other LDAP client, ssh takes a password, and a role is still needed" {
    follow Passwords
    run -1 grep -rE '^[^#]*pam_(ldap|sss)' /etc/pam.d/common-*
    run -1 host pgrep 'nslcd|sssd'
    is carol by_password password carol carol-password
    run -255 by_password password carol wrong
    run -255 by_password password gus gus-password
    logged 'user=gus .* result=accepted'
    is memberroles-authd sort -u < <(host ps -o user:20= -C memberroles-authd)
    run -2 as memberroles ls /var/lib/memberroles-authd
    systemd-analyze security --offline=true --threshold=20 /lib/systemd/system/memberroles-authd.service >/dev/null
    run -0,1 host memberroles lint
    says_not pam_memberroles_auth
    says_not password_unguarded
}

@test "an invited member logs in with the mailed password, must change it, and gets a shell" {
    local mailed admin=(host memberroles-admin --bind-dn "$MANAGER" --password-file /etc/memberroles/password)
    "${admin[@]}" init
    mailed=$("${admin[@]}" invite carol | sed -n 's/.*One-time password: //p')
    run -1 by_password password carol "$mailed"
    says 'Password change required'
    run -0 by_password keyboard-interactive carol "$mailed" Quince-harbour-73
    [[ ${lines[-1]} == carol ]]
    run -255 by_password password carol "$mailed"

    change "cn=default,ou=policies,$SUFFIX" add pwdCheckQuality 2
    change "cn=default,ou=policies,$SUFFIX" add pwdMinLength 20
    run ! as carol passwd < <(printf '%s\n' Quince-harbour-73 Walnut-meadow-58{,})
    says 'it is too short'
    printf '%s\n' Quince-harbour-73 Walnut-meadow-58-lanterns{,} | as carol passwd
    is carol by_password password carol Walnut-meadow-58-lanterns
    change "$(person carol)" replace userPassword carol-password
    change "$(person carol)" replace pwdReset
    is carol by_password password carol carol-password
}

@test "passwords work with the server stopped or frozen, until one is changed elsewhere" {
    is bob by_password password bob bob-password
    change "$(person bob)" replace userPassword set-somewhere-else
    change "$(person bob)" replace gecos 'Bob Anew'
    eventually host sh -c 'getent passwd bob | grep Anew'
    slapd_stop "$LDAP"
    is carol by_password password carol carol-password
    run -255 by_password password carol wrong
    run -255 by_password password bob bob-password
    logged 'user=bob .*may have been changed'
    slapd_start "$LDAP"
    freeze "$LDAP"
    run -0,255 by_password password carol carol-password
    thaw "$LDAP"
    [[ $output == carol ]]
    logged 'ldaps://ldap.example.org does not answer'
    change "$(person bob)" replace userPassword bob-password
    change "$(person bob)" replace pwdReset
    host systemctl restart memberroles-syncd
}

@test "the confined password daemon asks the server that the confined sync daemon follows" {
    local conf=/etc/memberroles/syncd.conf since
    python3 "$TOP/tests/tools/delay.py" "$WORK/delay.port" 636 1 "$WORK/stall" >/dev/null 2>&1 3>&- &
    echo $! >"$WORK/delay.pid"
    eventually test -s "$WORK/delay.port"
    kill -STOP "$(<"$WORK/delay.pid")"
    cp "$conf" "$WORK/one-server.conf"
    CONF=$conf set_key uri "ldaps://ldap.example.org:$(<"$WORK/delay.port") ldaps://ldap.example.org"
    host systemctl restart memberroles-syncd
    kill -CONT "$(<"$WORK/delay.pid")"
    follows_second() {
        as localadmin memberroles status --json |
            jq -e '.daemon == "working" and .servers[0].heard and .servers[1].role == "followed"'
    }
    eventually follows_second
    since=$(host journalctl -n 0 --show-cursor | sed -n 's/^-- cursor: //p')
    is carol by_password password carol carol-password
    asked_second() {
        host journalctl --after-cursor "$since" | grep 'ldaps://ldap.example.org accepted'
    }
    eventually asked_second
    cp "$WORK/one-server.conf" "$conf"
    host systemctl restart memberroles-syncd
    stop_process "$WORK/delay.pid"
}

@test "a local account's password works, and can be changed, while the password daemon is frozen" {
    host systemctl kill --signal STOP memberroles-authd
    usermod -p "$(openssl passwd -6 Quince-harbour-73)" localadmin
    printf '%s\n' Quince-harbour-73 Walnut-meadow-58{,} | as localadmin passwd
    is localadmin by_password password localadmin Walnut-meadow-58
    host systemctl kill --signal CONT memberroles-authd
}

@test "sudo follows a role, even in a session that still has the group" {
    follow sudo
    gets_in sue
    is 0 log_in sue 'echo sue-password | sudo -S id -u'
    run -1 as sue sudo -k -S id -u <<<wrong
    is 0 as localadmin sudo -n id -u
    run -1 as carol sudo -S id -u <<<carol-password
    change "$(group types 'Super Admin')" add member "$(person carol)"
    arrives 0 carol role=org_admin
    is 0 as carol sudo -S id -u <<<carol-password
    change "$(group types 'Super Admin')" delete member "$(person carol)"
    arrives 1 carol role=org_admin
    run -1 host setpriv --reuid carol --regid 100 --groups 30003 sudo -S id -u <<<carol-password
    logged 'user=carol ruser=carol service=sudo .* result=denied'
}

@test "a setuid program ignores a cache that its caller names" {
    local forged=/var/tmp/forged
    mkdir "$forged"
    account mallory 21000 | CACHE=$forged/cache.db CONF=$WORK/forged.conf load_entries
    install -m 4755 /usr/bin/getent "$forged"
    as carol env MEMBERROLES_CACHE=$forged/cache.db getent passwd mallory
    run -2 as carol env MEMBERROLES_CACHE=$forged/cache.db "$forged/getent" passwd mallory
    as carol env MEMBERROLES_CACHE=$forged/cache.db "$forged/getent" passwd bob
}

@test "cron does not run an inactive user's job" {
    follow 'cron and every other service'
    mkdir -m 1777 /var/tmp/jobs
    for name in dave carol localadmin; do
        echo "@reboot $name touch /var/tmp/jobs/$name"
    done >/etc/cron.d/jobs
    host systemctl start cron
    eventually test -e /var/tmp/jobs/carol -a -e /var/tmp/jobs/localadmin
    logged 'user=dave service=cron .* result=inactive'
    eventually is 1 host pgrep -cx cron
    [[ ! -e /var/tmp/jobs/dave ]]
}

@test "su follows ruser and scope" {
    follow su
    is carol becomes bob carol
    run -1 becomes bob rita
    logged 'user=rita ruser=bob service=su .* result=denied'
    run -1 becomes carol bob
    is rita becomes sue rita
    run -1 as bob su -c id carol <<<wrong
    is rita host su -c 'id -un' rita
}

@test "nginx guards each area from its unprivileged worker" {
    local area name admitted
    declare -A expected=([members]='alice bob carol rita sue' [company-admin]='bob sue'
        [reports]='alice rita sue' [admin]='alice sue' [super-admin]=sue [boardroom]='bob carol')
    follow nginx
    # The workers start after the service says that it has.
    workers() { host ps -o user=,args= -C nginx | awk '/worker/ { print $1 }' | sort -u; }
    eventually is www-data workers
    for area in "${!expected[@]}"; do
        mkdir "/var/www/html/$area"
        echo "$area" >"/var/www/html/$area/index.html"
        admitted=()
        for name in alice bob carol dave frank gus rita sue; do
            case $(host curl -so /dev/null -w '%{http_code}' -u "$name:$name-password" \
                "http://127.0.0.1:8080/$area/") in
            200) admitted+=("$name") ;;
            401) ;;
            *) false ;;
            esac
        done
        is "${expected[$area]}" echo "${admitted[*]}"
    done
}

@test "the package for passwords stays while a line names its module, and nslcd can take its place" {
    run ! host apt-get remove -y memberroles-auth
    says '/etc/pam.d/www-admin:auth required pam_memberroles_auth.so'
    sed -i /pam_memberroles_auth/d /etc/pam.d/www-*
    host apt-get remove -y memberroles-auth
    run -1 grep pam_memberroles_auth /etc/pam.d/common-{auth,account,password}
    [[ ! -e /var/lib/memberroles-authd ]]
    run -1 becomes bob carol
    follow 'Passwords from nslcd'
    is carol becomes bob carol
}

@test "an expired password skips a line after common-account, and not the documented one" {
    usermod -p "$(openssl passwd -6 old)" leaver
    chage -d 0 leaver
    printf '%s\n' '@include common-account' 'account required pam_memberroles.so' >/etc/pam.d/late
    run -1 host pamtester late leaver acct_mgmt
    says 'new one required'
    run -1 host pamtester sshd leaver acct_mgmt
    says 'User not known'
    run -255 log_in leaver
    says_not 'Password change required'
    rm /etc/pam.d/late
}

@test "beside SSSD, passwords are its and the decision is ours" {
    host pam-auth-update --disable ldap
    host systemctl stop nslcd
    follow 'Passwords from SSSD'
    eventually host sh -c 'echo carol-password | pamtester sshd carol authenticate acct_mgmt'
    host pamtester sshd gus authenticate <<<gus-password
    run -1 host pamtester sshd gus acct_mgmt
    # SSSD's profile ends the stack for an account in /etc/passwd; ours must come before it.
    chage -d "$(date +%F)" leaver
    run -1 host pamtester cron leaver acct_mgmt
    says 'User not known'
    host pam-auth-update --disable sss
}

@test "the equivalents of other clients' rules" {
    change "$(person tess)" add employeeType staff
    from_guide ldif 'Rules that you have today' | modify
    arrives 0 --host web1 tess entitlement=sshd
    follow 'Rules that you have today'
    run -1 host memberroles check --host db1 tess entitlement=sshd
    run -1 host memberroles check --host web1 carol entitlement=sshd
}

@test "root and the local administrator log in with the cache deleted, or a typo in the rule" {
    host systemctl stop memberroles-syncd
    rm /var/lib/memberroles/cache.db
    sed -i 's/role=member/rol=member/' /etc/pam.d/sshd
    gets_in root
    is 0 log_in localadmin 'sudo -n id -u'
    sed -i 's/rol=member/role=member/' /etc/pam.d/sshd
    gets_in root localadmin
    is_refused carol leaver
    follow 'Get back in'
    gets_in leaver
    follow Resume
    gets_in carol
    is_refused leaver
}

@test "an upgrade keeps the rules, and restarts the daemon" {
    local before
    before=$(host systemctl show -P MainPID memberroles-syncd)
    cp -r /etc/pam.d "$BATS_TEST_TMPDIR"
    dpkg-deb -R "$PACKAGES"/memberroles_*.deb /var/tmp/next
    sed -i '/^Version:/s/$/+1/' /var/tmp/next/DEBIAN/control
    dpkg-deb -Z none -b /var/tmp/next
    host dpkg -i /var/tmp/next.deb
    diff -r "$BATS_TEST_TMPDIR/pam.d" /etc/pam.d
    host systemctl is-active memberroles-syncd
    [[ $(host systemctl show -P MainPID memberroles-syncd) != "$before" ]]
    gets_in root localadmin carol
    is_refused gus
}

@test "a program builds against the library's packages" {
    host dpkg -i "$PACKAGES"/libmemberroles{1,-dev}_*.deb
    # shellcheck disable=SC2046
    cc -o /var/tmp/page /usr/share/doc/memberroles/examples/landing-page.c \
        $(pkg-config --cflags --libs memberroles)
    run -0 as www-data /var/tmp/page /var/lib/memberroles/cache.db bob
    says 'Company Admin'
}

@test "every manual page is packaged, and every program has completion" {
    local page program
    for page in "$TOP"/man/*.[1-8]; do
        { dpkg -L memberroles libmemberroles-dev && dpkg-deb -c "$PACKAGES"/memberroles-auth_*.deb; } |
            grep -F "/man${page##*.}/${page##*/}.gz"
    done
    for program in $(dpkg -L memberroles | grep bin/ | xargs -n 1 basename); do
        is --help completions "$program" --hel
    done
    is ssh-keys completions memberroles ssh
    is carol completions memberroles check caro
    is deny_role= completions memberroles check carol deny_r
    is staff completions memberroles check carol level=st
    is --check completions memberroles-syncd --ch
}

@test "removal waits until no line of the administrator's names the module" {
    run ! host apt-get remove -y memberroles
    says '/etc/pam.d/sshd:account required pam_memberroles.so'
    grep pam_memberroles /etc/pam.d/common-account
    host systemctl is-active memberroles-syncd
    gets_in root localadmin carol
}

@test "removal takes the profile out, and purging leaves nothing" {
    sed -i '/^account required pam_memberroles/s/^/#/' /etc/pam.d/*
    host apt-get remove -y memberroles
    run -1 grep pam_memberroles /etc/pam.d/common-account
    gets_in root localadmin
    follow Install
    follow 'cron and every other service'
    sed -i /^offline/d /etc/memberroles/syncd.conf
    follow Passwords
    is --help completions memberroles-authd --hel
    follow 'Try a rule'
    follow Remove
    run -1 grep -r pam_memberroles /etc/pam.d
    cmp "$WORK/nsswitch.conf" /etc/nsswitch.conf
    [[ ! -e /var/lib/memberroles && ! -e /etc/memberroles ]]
    gets_in root
    is 0 log_in localadmin 'sudo -n id -u'
    is_refused carol
}
