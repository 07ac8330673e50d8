# shellcheck shell=bash
# A 389-ds server with the example association, inside scripts/sandbox. PORT_389 picks the instance.

PORT_389=389

modify() {
    ldapmodify -a -x -H "ldap://127.0.0.1:$PORT_389" -D 'cn=Directory Manager' -w "$PASSWORD" "$@" >/dev/null
}

stop_389() {
    stop_process "/run/dirsrv/slapd-test$PORT_389.pid"
}

restart_server() {
    stop_389
    ns-slapd -D "/etc/dirsrv/slapd-test$PORT_389" -i "/run/dirsrv/slapd-test$PORT_389.pid" >/dev/null 2>&1 3>&-
    eventually ldapwhoami -x -H "ldap://127.0.0.1:$PORT_389"
}

create_empty_389() {
    printf '%s\n' '[general]' 'full_machine_name = localhost' 'strict_host_checking = False' \
        'systemd = False' 'selinux = False' '[slapd]' "instance_name = test$PORT_389" "port = $PORT_389" \
        "root_password = $PASSWORD" 'self_sign_cert = False' '[backend-userroot]' "suffix = $SUFFIX" \
        >"$WORK/389.inf"
    sed -i 's/^with_systemd.*/with_systemd = 0/' /usr/share/dirsrv/inf/defaults.inf
    PATH=/usr/bin:/usr/sbin dscreate from-file "$WORK/389.inf" 3>&-
    cp "$BUILD/schema/60memberroles.ldif" "/etc/dirsrv/slapd-test$PORT_389/schema"
    for plugin in 'Retro Changelog Plugin' 'Content Synchronization' 'referential integrity postoperation'; do
        change "cn=$plugin,cn=plugins,cn=config" replace nsslapd-pluginEnabled on
    done
    change 'cn=Retro Changelog Plugin,cn=plugins,cn=config' add nsslapd-attribute nsuniqueid:targetUniqueId
    restart_server
}

create_389() {
    create_empty_389
    modify <"$TOP/examples/association.ldif"
    entry "$READER" 'objectClass: person' 'cn: reader' 'sn: reader' "userPassword: $PASSWORD" \
        'nsSizeLimit: -1' 'nsLookThroughLimit: -1' 'nsIdleTimeout: -1' | modify
    change "$SUFFIX" add aci "(targetattr=\"*||nsAccountLock||nsUniqueId||nsds50ruv||modifyTimestamp\")(version 3.0; acl \"sync\"; allow (read,search,compare) userdn=\"ldap:///$READER\";)"
}

configure_389() {
    (umask 077 && echo "$PASSWORD" >"$WORK/password")
    printf '%s\n' '[cache]' "path = $CACHE" '[directory]' 'uri = ldap://127.0.0.1' "base = $SUFFIX" \
        "bind_dn = $READER" "password_file = $WORK/password" >"$CONF"
}
