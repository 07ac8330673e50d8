#!/usr/bin/env bats
# A fresh Debian system under a real systemd, and an ordinary directory with none of our schema:
# from apt-get and one memberroles-setup to a login by role, and back. Each test needs those before
# it. .ci/roots runs this for each release, with its packages in MEMBERROLES_PACKAGES.

load ../lib/sandboxed
load ../lib/harness
load ../lib/accounts
load ../lib/boot
load ../lib/logins

DROP_IN=/etc/ssh/sshd_config.d/10-memberroles.conf

# colleague NAME UID
colleague() {
    entry "$(person "$1")" objectClass:\ {inetOrgPerson,posixAccount,extensibleObject} "uid: $1" \
        "cn: $1" "sn: $1" "uidNumber: $2" "gidNumber: 100" "homeDirectory: /home/$1" \
        "userPassword: $1-password" "sshPublicKey: $(<"$KEY.pub")"
}

setup_file() {
    workspace
    prepare_logins
    {
        entry "$SUFFIX" objectClass:\ {dcObject,organization} "dc: example" "o: Example"
        entry "ou=people,$SUFFIX" "objectClass: organizationalUnit" "ou: people"
        entry "ou=groups,$SUFFIX" "objectClass: organizationalUnit" "ou: groups"
        colleague ada 20001
        colleague ben 20002
        colleague cy 20003
        group_entry posixGroup groups crew "gidNumber: 30001" memberUid:\ {ada,ben}
        group_entry posixGroup groups admins "gidNumber: 30002" "memberUid: ada"
        group_entry groupOfNames groups "Nobody's Shift 100%" "member: $(person cy)"
    } >"$WORK/people.ldif"
    SLAPD_SCHEMA='' SLAPD_OVERLAYS='' SLAPD_LIMITS='' start_ldap "$WORK/people.ldif"
    install -m 600 "$LDAP/password" /var/tmp/password
    boot
    mkdir -p /run/nscd
    host systemctl start ssh nscd
}

teardown() {
    [[ ${BATS_TEST_COMPLETED-} ]] || host journalctl -n 12 --no-pager
}

teardown_file() {
    halt
    stop_all
}

set_up() {
    host memberroles-setup --uri "$(slapd_uri "$LDAP")" --bind-dn "$READER" \
        --password-file /var/tmp/password "$@" </dev/null
}

# All that memberroles-setup could have changed.
state() {
    # systemd makes the password daemon's empty folder when anything first calls its socket.
    find /etc /var/lib/memberroles* ! -path /var/lib/memberroles-authd -printf '%p %m %u %g %l\n' | sort
    find /etc -type f -exec cksum {} + | sort
    host systemctl show -p ActiveState -p UnitFileState memberroles-syncd
}

is_as_installed() {
    diff "$WORK/installed" <(state)
}

# refuses TEXT ARGUMENT...
refuses() {
    run -1 set_up "${@:2}"
    says "$1"
}

# finds [CODE...]: lint finds exactly these.
finds() {
    output=$(host memberroles lint --json) || true
    is "$*" jq -r '[.findings[].code] | unique | join(" ")' <<<"$output" || {
        echo "$output"
        false
    }
}

@test "apt-get installs the packages" {
    host apt-get install -y "$MEMBERROLES_PACKAGES"/{libnss-memberroles_,memberroles}*.deb
    state >"$WORK/installed"
    is_refused ada
}

@test "a dry run shows who would get in and the diff, and changes nothing" {
    run -0 set_up --dry-run --keys role=crew
    says 'will get in (2): ada ben'
    says 'will not get in (1): cy'
    says "+base = $SUFFIX"
    says "+role_base = ou=groups,$SUFFIX"
    says '+account required pam_memberroles.so minimum_uid=65536 role=crew'
    says_not "$PASSWORD"
    is_as_installed
}

@test "it refuses what would shut someone out, or is a mistake" {
    refuses 'no role named "crow"' --yes role=crew,crow
    refuses 'rol=crew' --yes rol=crew
    refuses 'give a rule' --yes
    refuses 'are for sudo and su' --yes --service sshd --service sudo caller role=crew
    refuses 'leave out cache=' --yes role=crew cache=/var/lib/none.db
    refuses 'admits nobody' --yes role=crew deny_role=crew
    refuses 'add --yes' role=crew
    refuses 'there is no /etc/pam.d/absent' --yes --service absent role=crew
    refuses 'unknown key "typo"' --yes --set accounts.typo=1 role=crew
    refuses 'nvalid credentials' --yes --bind-dn "$(person ada)" role=crew
    run -1 host env SUDO_USER=cy memberroles-setup --yes --uri "$(slapd_uri "$LDAP")" role=crew
    says 'would shut cy out of sshd'
    echo 'UsePAM no' >/etc/ssh/sshd_config.d/00.conf
    refuses 'set UsePAM yes' --yes role=crew
    rm /etc/ssh/sshd_config.d/00.conf
    sed -i.kept "s/^SSHD_OPTS=.*/SSHD_OPTS=\"-o 'UsePAM no'\"/" /etc/default/ssh
    refuses 'set UsePAM yes' --yes role=crew
    mv /etc/default/ssh.kept /etc/default/ssh
    printf '%s\n' 'AuthorizedKeysCommand /bin/true' 'AuthorizedKeysCommandUser nobody' \
        >/etc/ssh/sshd_config.d/00.conf
    refuses 'sshd takes keys from /bin/true' --yes --keys role=crew
    rm /etc/ssh/sshd_config.d/00.conf
    is_as_installed
}

@test "a failure half way leaves the host as it was" {
    local module
    sed -i 's/^Include/#Include/' /etc/ssh/sshd_config
    refuses "sshd ignores $DROP_IN" --yes --keys --homes role=crew
    says 'The host is as it was'
    sed -i 's/^#Include/Include/' /etc/ssh/sshd_config
    host systemctl restart ssh
    module=$(find /usr/lib -name pam_memberroles.so)
    mv "$module" "$module.away"
    refuses 'libpam now refuses root' --yes role=crew
    mv "$module.away" "$module"
    is_as_installed
    gets_in root localadmin
}

@test "an sshd that has yet to read UsePAM yes is made to" {
    echo 'UsePAM no' >/etc/ssh/sshd_config.d/00.conf
    host systemctl restart ssh
    rm /etc/ssh/sshd_config.d/00.conf
    own_key cy
    set_up --yes role=crew
    gets_in localadmin
    is_refused cy
    rm /etc/ssh/keys/cy
    host memberroles-setup --undo
    is_as_installed
}

@test "--undo keeps what was edited by hand, and leaves no daemon to come back unguarded" {
    set_up --yes --keys role=crew
    echo 'DenyUsers ben' >>"$DROP_IN"
    echo '# Written later.' >>/etc/memberroles/syncd.conf
    host memberroles-setup --yes role=crew,admins
    gets_in ada
    is_refused ben
    cp /etc/pam.d/sshd /etc/pam.d/copy
    run -1 host memberroles-setup --undo
    says '/etc/pam.d/copy'
    rm /etc/pam.d/copy
    host memberroles-setup --undo
    is 'DenyUsers ben' cat "$DROP_IN"
    run -1 host systemctl is-enabled memberroles-syncd

    # A host that was connected by hand goes on with the password that its configuration needs.
    install -m 640 -g memberroles /var/tmp/password /etc/memberroles/password
    host systemctl enable --now memberroles-syncd
    echo ada-password | host memberroles-setup --yes --bind-dn "$(person ada)" --password-file - role=crew
    echo '# Later still.' >>/etc/memberroles/syncd.conf
    host memberroles-setup --undo
    host memberroles-syncd --check

    host systemctl stop memberroles-syncd
    rm "$DROP_IN" /etc/memberroles/{syncd.conf,password} /var/lib/memberroles/*
    host systemctl restart ssh
    is_as_installed
}

@test "one command leads to an ssh login by role, and a second changes nothing" {
    set_up --yes --keys --homes role=crew
    gets_in ada ben root localadmin
    is /home/ada log_in ada pwd
    is_refused cy
    logged 'ssh-keys.*user=cy service=sshd .* result=denied reason=refused'
    own_key cy
    is_refused cy
    finds

    { state && host systemctl show -p MainPID memberroles-syncd; } >"$WORK/guarded"
    run -0 set_up --keys --homes role=crew
    says 'Nothing to change.'
    diff "$WORK/guarded" <(state && host systemctl show -p MainPID memberroles-syncd)
}

@test "a new rule replaces the old, for keys too, whatever is in its names" {
    rm /etc/ssh/keys/cy
    host memberroles-setup --yes --set directory.poll_interval=1s "role=admins,Nobody's Shift 100\\25"
    gets_in ada cy
    is_refused ben
    host memberroles-setup --yes role=crew
    is 1 grep -c pam_memberroles /etc/pam.d/sshd
}

@test "settings for the daemon must not shut whoever gives them out of another service" {
    run -1 host env SUDO_USER=ada memberroles-setup --yes --service su \
        --set "directory.role_base=ou=people,$SUFFIX" type=crew
    says 'has no role named "crew"'
    run -0 host memberroles-setup --dry-run --service su role=admins
    says '+account required pam_memberroles.so minimum_uid=65536 caller role=admins'
}

@test "a revoked group is gone from the next login, though nscd runs" {
    host systemctl is-active nscd
    is 'users crew admins' log_in ada 'id -Gn'
    change "$(group groups admins)" replace memberUid ben
    eventually host memberroles check ben role=admins
    is 'users crew' log_in ada 'id -Gn'

    sed -i.kept '/enable-cache.*group/s/no/yes/' /etc/nscd.conf
    finds nscd
    run -1 host memberroles status
    says 'enable-cache group no'
    mv /etc/nscd.conf.kept /etc/nscd.conf
}

@test "sudo judges its caller even with rootpw, and lint finds a line that would not" {
    printf '%s\n' '%crew ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/crew
    host memberroles-setup --yes --service sudo role=admins
    for default in rootpw targetpw '!rootpw'; do
        echo "Defaults $default" >/etc/sudoers.d/defaults
        is 0 as ben sudo -n id -u
        run -1 as ada sudo -n id -u
        run -1 as ada sudo -ni id -u
        run -1 host memberroles check ada --service sudo
    done

    sed -i 's/ caller//' /etc/pam.d/sudo
    run -0 host memberroles lint
    says 'add the word caller'
    echo 'Defaults:ada rootpw' >/etc/sudoers.d/defaults
    is 0 as ada sudo -n id -u
    run -2 host memberroles check ada --service sudo
    says 'since sudoers sets rootpw'
    run -1 host memberroles lint
    host memberroles-setup --yes --service sudo role=admins
    finds

    echo 'Defaults !pam_acct_mgmt' >/etc/sudoers.d/defaults
    is 0 as ada sudo -n id -u
    finds pam_not_asked
    rm /etc/sudoers.d/{crew,defaults}
}

@test "lint and check look at the rest of the host, and say what they cannot know" {
    echo 'UsePAM no' >/etc/ssh/sshd_config.d/00.conf
    finds pam_not_asked
    run -2 host memberroles check cy --service sshd
    says 'sshd never asks PAM'
    echo 'AuthorizedKeysCommand /bin/true' >/etc/ssh/sshd_config.d/00.conf
    finds keys_ignored
    rm /etc/ssh/sshd_config.d/00.conf

    run -1 as ada memberroles check cy --service sudo
    says 'it is unknown whom sudo asks PAM about'

    sed -i 's/ role=crew/ caller&/' /etc/pam.d/sshd
    finds wrong_user
    sed -i 's/ caller//' /etc/pam.d/sshd

    echo 'initgroups: files' >>/etc/nsswitch.conf
    finds nsswitch
    sed -i '$d' /etc/nsswitch.conf

    host memberroles-setup --yes role=crew max_age=30d
    finds groups_expire
    host memberroles-setup --yes --set accounts.max_age=30d role=crew max_age=30d
    finds
    host systemctl stop memberroles-syncd
    finds daemon_stopped
    host systemctl start memberroles-syncd
}

@test "with --passwords, a directory password works, and the rule still decides" {
    run -1 host pamtester sshd ada authenticate <<<ada-password
    host memberroles-setup --yes --passwords role=crew
    host pamtester sshd ada authenticate acct_mgmt <<<ada-password
    host pamtester sshd cy authenticate <<<cy-password
    run -1 host pamtester sshd cy acct_mgmt
    change "$(person cy)" add shadowExpire 1
    eventually host sh -c '! pamtester login cy acct_mgmt'
    run -0 host memberroles-setup --passwords role=crew
    says 'Nothing to change.'
}

@test "a unit's dynamic user is exempt while it runs, and a deleted user is not" {
    printf '%s\n' 'account required pam_memberroles.so minimum_uid=65536' \
        {auth,account,session}' required pam_permit.so' >/etc/pam.d/greeter
    printf '%s\n' '[Service]' DynamicUser=yes User=greeter PAMName=greeter \
        'ExecStart=/bin/sleep 600' >/run/systemd/system/greeter.service
    host systemctl start greeter
    logged 'user=greeter .* result=exempt'
    remove "$(person cy)"
    eventually host sh -c 'pamtester greeter cy acct_mgmt 2>&1 | grep "User not known"'
    run -1 host pamtester greeter greete acct_mgmt
    host systemctl stop greeter
    run -1 host pamtester greeter greeter acct_mgmt
}

@test "--undo waits for a line that was written by hand, and then restores the host" {
    run -1 host memberroles-setup --undo
    says '/etc/pam.d/greeter:1 needs the daemon'
    rm /etc/pam.d/greeter
    run -0 host memberroles-setup --undo --dry-run
    says '-account required pam_memberroles.so'
    gets_in ada

    echo '# Written later.' >>/etc/pam.d/sshd
    host memberroles-setup --undo
    is '# Written later.' tail -n 1 /etc/pam.d/sshd
    sed -i '$d' /etc/pam.d/sshd
    is_as_installed
    is_refused ada
    gets_in root localadmin
    run -0 host memberroles-setup --undo
    says 'Nothing to change.'
}

@test "on a terminal it asks; and on another kind of stack it prints the lines to add" {
    echo 'account required pam_unix.so' >/etc/pam.d/system-auth
    echo 'account include system-auth' >/etc/pam.d/console
    run -3 host script -qec memberroles-setup /dev/null \
        < <(printf '%s\n' "$(slapd_uri "$LDAP")" '' console role=crew n n n yes)
    says 'In /etc/pam.d/console, add before every other account line: account required'
    printf '%s\n' '#account required pam_memberroles.so minimum_uid=65536 role=crew' \
        'account required pam_memberroles.so minimum_uid=65536 role=crew,admins' >>/etc/pam.d/console
    run -3 host memberroles-setup --service console role=crew
    sed -i '2,$d' /etc/pam.d/console
    sed -i '1i account required pam_memberroles.so minimum_uid=65536 role=crew' /etc/pam.d/console
    run -0 host memberroles-setup --service console role=crew
    says 'Nothing to change.'
    host pamtester console ada acct_mgmt
    rm /etc/pam.d/{console,system-auth}
    host memberroles-setup --undo
    is_as_installed
}

@test "it offers to leave member lists empty where a group is very large" {
    local offer='Leave member lists empty?'
    plan() {
        host script -qec "memberroles-setup --dry-run --uri $(slapd_uri "$WORK/large") $1 role=all" /dev/null <<<"$2"
    }
    for members in 9999 10000; do
        rm -rf "$WORK/large"
        {
            entry "$SUFFIX" objectClass:\ {dcObject,organization} "dc: example" "o: Example"
            entry "cn=all,$SUFFIX" 'objectClass: posixGroup' 'cn: all' 'gidNumber: 70000'
            seq 70001 $((70000 + members)) | sed "s/.*/dn: uid=u&,$SUFFIX\\nobjectClass: account\\nobjectClass: posixAccount\\nuid: u&\\ncn: u&\\nuidNumber: &\\ngidNumber: 70000\\nhomeDirectory: \\/home\\/u&\\n/"
        } >"$WORK/large.ldif"
        SLAPD_SCHEMA='' SLAPD_OVERLAYS='' SLAPD_LIMITS='limits * size=unlimited' slapd_create "$WORK/large" "$WORK/large.ldif"
        slapd_start "$WORK/large"
        run -0 plan "--bind-dn $READER --password-file /var/tmp/password" y
        ((members == 9999)) || break
        says_not "$offer"
        slapd_stop "$WORK/large"
    done
    says 'The group all has 10000 members'
    says '+ignore_group_members = yes'
    run -0 plan '--yes' y
    says 'accounts.ignore_group_members=yes'
    says_not '+ignore_group_members'
    is_as_installed
}
