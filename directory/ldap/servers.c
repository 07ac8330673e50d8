#include "directory/ldap/servers.h"

#include <ldap.h>
#include <string.h>

#include "lib/base/text.h"

/* DNS is not trusted, and a certificate is checked against the name that DNS gave. Anyone can get
 * a certificate for a name of their own, so the name has to lie in our domain. */
static bool in_domain(const char *host, const char *domain)
{
    size_t size = strlen(domain);
    size_t length =
        strspn(host, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.");
    int64_t port;

    /* A name in DNS may contain any byte, and libldap would read "a:1/,ldap://b" as two servers. */
    return host[length] == ':' &&
           mr_parse_integer(host + length + 1, strlen(host + length + 1), &port) &&
           length >= size && (length == size || host[length - size - 1] == '.') &&
           mr_ascii_equal_bytes(host + length - size, size, domain);
}

static void add_from_dns(const char *domain, struct mr_arena *arena, struct mr_strings *uris,
                         struct mr_error *error)
{
    char *hosts = NULL;
    char *rest;

    /* libldap orders them by priority and weight. */
    if (ldap_domain2hostlist(domain, &hosts) != LDAP_SUCCESS) {
        mr_error_set(error, "DNS has no SRV record _ldap._tcp.%s; name the servers in uri", domain);
        return;
    }
    for (char *host = strtok_r(hosts, " ", &rest); host; host = strtok_r(NULL, " ", &rest)) {
        if (in_domain(host, domain))
            mr_strings_add(arena, uris, mr_arena_printf(arena, "ldap://%s", host));
        else
            mr_error_set(error,
                         "the SRV record names %s, outside %s; if that is right, put it in uri",
                         host, domain);
    }
    ldap_memfree(hosts);
}

bool mr_servers(const struct mr_ldap_settings *settings, struct mr_arena *arena,
                struct mr_strings *uris, struct mr_error *error)
{
    *uris = (struct mr_strings){0};
    for (size_t i = 0; i < settings->uris.count; i++) {
        const char *uri = settings->uris.items[i];
        char *domain = NULL;

        if (!mr_ascii_equal_bytes(uri, strcspn(uri, ":"), "dns"))
            mr_strings_add(arena, uris, uri);
        else if (uri[3] == ':')
            add_from_dns(uri + 4, arena, uris, error);
        else if (ldap_dn2domain(settings->base, &domain) == 0 && domain != NULL)
            add_from_dns(domain, arena, uris, error);
        else
            mr_error_set(error, "base has no dc= parts to make a domain of; write dns:DOMAIN");
        ldap_memfree(domain);
    }
    return arena->failed ? mr_fail_memory(error) : uris->count > 0;
}
