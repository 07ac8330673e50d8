# shellcheck shell=bash
# Throw-away certificates. Each function writes NAME.pem and NAME.key.

new_key=(-newkey rsa:2048 -nodes -days 2)

# make_authority NAME
make_authority() {
    openssl req -x509 "${new_key[@]}" -subj "/CN=${1##*/}" -keyout "$1.key" -out "$1.pem" 2>/dev/null
}

# make_certificate AUTHORITY NAME SUBJECT ALTERNATIVE_NAMES
make_certificate() {
    openssl req -x509 "${new_key[@]}" -CA "$1.pem" -CAkey "$1.key" -subj "$3" -keyout "$2.key" \
        -out "$2.pem" -addext "subjectAltName=$4" -addext basicConstraints=CA:FALSE 2>/dev/null
}
