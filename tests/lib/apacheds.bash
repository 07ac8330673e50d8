# shellcheck shell=bash
# An ApacheDS server for dc=example,dc=org, with no entries below that, inside scripts/sandbox.

APACHEDS=ldap://127.0.0.1:10389
APACHEDS_ADMIN=uid=admin,ou=system

modify() {
    ldapmodify -a -x -H "$APACHEDS" -D "$APACHEDS_ADMIN" -w secret "$@" >/dev/null
}

stop_apacheds() {
    stop_process /run/test-apacheds.pid KILL
}

# shellcheck disable=SC1091 # the package's own settings
create_apacheds() {
    local instance=/var/lib/apacheds/instances/default
    source /etc/default/apacheds
    sed -i "s/0\.0\.0\.0/127.0.0.1/; s/dc=example,dc=com/$SUFFIX/; /^ads-contextentry/,+1d" /etc/apacheds/config.ldif
    java -Xmx256m -XX:TieredStopAtLevel=1 -XX:-UsePerfData --add-exports=java.base/sun.security.{x509,util}=ALL-UNNAMED \
        "-Dapacheds.controls=$ADS_CONTROLS" \
        "-Dapacheds.extendedOperations=$ADS_EXTENDED_OPERATIONS" "-Dapacheds.log.dir=$instance/log" \
        "-Dlog4j.configuration=file:$instance/conf/log4j.properties" -cp "$ADS_HOME/lib/*$(printf :/usr/share/java/%s.jar caffeine commons-{codec,collections4,lang3,pool2,text})" \
        org.apache.directory.server.UberjarMain "$instance" </dev/null >/run/test-apacheds.log 2>&1 3>&- &
    echo $! >/run/test-apacheds.pid
    PATIENCE=${PATIENCE-180} eventually ldapsearch -x -H "$APACHEDS" -s base -b ''
    entry "$SUFFIX" 'objectClass: domain' 'dc: example' | modify
}

configure_apacheds() {
    (umask 077 && echo secret >"$WORK/password")
    printf '%s\n' '[cache]' "path = $CACHE" '[directory]' "uri = $APACHEDS" "base = $SUFFIX" \
        "bind_dn = $APACHEDS_ADMIN" "password_file = $WORK/password" >"$CONF"
}
