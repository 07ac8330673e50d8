#include "syncd/source/replication.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/times.h"
#include "store/notes.h"

enum {
    CSN_389_LENGTH = 20,
    /* replUpToDateVector has a header, then for each origin its GUID, its last number and, from
     * version 2 on, a time. */
    VECTOR_HEADER = 16,
    GUID_SIZE = 16,
};

static int64_t hexadecimal(const char *digits, size_t bytes)
{
    int64_t number = 0;

    for (size_t i = 0; i < bytes; i++)
        number = 256 * number + mr_hex_byte(digits + 2 * i);
    return number;
}

/* A value ends in the last change: "{replica 1 ldap://a} FIRST LAST". In hexadecimal, that is 8
 * digits of time, 4 of sequence, 4 of server and 4 more. */
static void add_389(struct mr_position *position, const char *value)
{
    const char *csn = strrchr(value, ' ');

    position->known = true;
    if (strncmp(value, "{replicageneration}", 19) == 0)
        position->generation = (uint64_t)mr_key_digest(value);
    else if (strncmp(value, "{replica ", 9) == 0 &&
             strspn(++csn, "0123456789abcdef") == CSN_389_LENGTH && hexadecimal(csn, 4) > 0)
        mr_position_add(position, &(struct mr_version){(uint64_t)hexadecimal(csn + 12, 2),
                                                       hexadecimal(csn, 4) * MR_MICROSECONDS,
                                                       .count = hexadecimal(csn + 8, 2)});
}

static uint64_t little_endian(const char *bytes)
{
    uint64_t word;

    memcpy(&word, bytes, sizeof word);
    return le64toh(word);
}

static uint64_t origin_of(const char *guid)
{
    return (little_endian(guid) ^ little_endian(guid + 8)) >> 1;
}

static const struct mr_attribute *attribute_of(const struct mr_lookup *lookup, const char *name)
{
    return mr_entry_get(
        lookup != NULL && lookup->found > 0 ? lookup->entries : &(struct mr_entry){0}, name);
}

static bool read_number(const struct mr_attribute *attribute, int64_t *number)
{
    return attribute->count == 1 &&
           mr_parse_integer(attribute->values->bytes, attribute->values->length, number);
}

/* A controller fills its vector when a whole round of copying ends. The first controller of a
 * domain has nothing in it either, but has no source. */
static bool awaits_first_round(const struct mr_lookup *suffix)
{
    const struct mr_attribute *vector = attribute_of(suffix, "replUpToDateVector");

    return vector->count == 1 && vector->values->length == VECTOR_HEADER &&
           attribute_of(suffix, "repsFrom")->count > 0;
}

/* The vector leaves out the controller's own changes. */
static void add_controller(struct mr_connected_server *server,
                           const struct mr_position_request *request, struct mr_position *position)
{
    const struct mr_attribute *vector = attribute_of(request->vectors[0], "replUpToDateVector");
    const struct mr_attribute *id = attribute_of(request->settings, "invocationId");
    const struct mr_attribute *name = attribute_of(request->root, "dsServiceName");
    struct mr_version own = {0};

    if (server->settings_dn == NULL && name->count == 1)
        server->settings_dn = mr_arena_string(&server->layout.arena, name->values->bytes);
    if (id->count != 1 || id->values->length != GUID_SIZE ||
        !read_number(attribute_of(request->root, "highestCommittedUSN"), &own.count))
        return;
    position->known = true;
    server->origin = own.origin = origin_of(id->values->bytes);
    if (awaits_first_round(request->vectors[0]))
        return;
    mr_position_add(position, &own);
    if (vector->count != 1)
        return;

    const char *bytes = vector->values->bytes;
    size_t size = GUID_SIZE + (bytes[0] == 1 ? 8 : 16);

    for (size_t at = VECTOR_HEADER; at + size <= vector->values->length; at += size)
        mr_position_add(position,
                        &(struct mr_version){origin_of(bytes + at), .count = (int64_t)little_endian(
                                                                        bytes + at + GUID_SIZE)});
}

struct mr_position_request mr_request_position(const struct mr_connected_server *server,
                                               struct mr_pipeline *pipeline)
{
    static const char *const vectors[] = {"contextCSN", "nsds50ruv", "replUpToDateVector",
                                          "repsFrom", NULL};
    static const char *const root[] = {"highestCommittedUSN", "dsServiceName", NULL};
    static const char *const settings[] = {"invocationId", NULL};
    struct mr_lookup vector = {.scope = LDAP_SCOPE_BASE, .attributes = vectors};
    struct mr_position_request request = {0};

    /* This is true, unless an access rule hides the attribute. */
    if (server->layout.dialect == MR_OPENLDAP)
        vector.filter = "(|(contextCSN=*)(!(contextCSN=*)))";
    if (server->layout.dialect == MR_389) {
        vector.scope = LDAP_SCOPE_SUBTREE;
        vector.filter =
            "(&(nsUniqueId=ffffffff-ffffffff-ffffffff-ffffffff)(objectClass=nsTombstone))";
    }
    for (size_t i = 0; i < server->layout.suffixes.count; i++) {
        vector.base = server->layout.suffixes.items[i];
        request.vectors[i] = mr_pipeline_add(pipeline, vector);
    }
    if (server->layout.dialect != MR_ACTIVE_DIRECTORY)
        return request;
    request.root =
        mr_pipeline_add(pipeline, (struct mr_lookup){"", LDAP_SCOPE_BASE, .attributes = root});
    if (server->settings_dn != NULL)
        request.settings =
            mr_pipeline_add(pipeline, (struct mr_lookup){server->settings_dn, LDAP_SCOPE_BASE,
                                                         .attributes = settings});
    return request;
}

static void add_suffix(const struct mr_lookup *suffix, struct mr_position *position)
{
    const struct mr_attribute *csns = attribute_of(suffix, "contextCSN");
    const struct mr_attribute *vector = attribute_of(suffix, "nsds50ruv");
    struct mr_version version;

    position->known |= csns->count > 0;
    for (size_t i = 0; i < csns->count; i++)
        if (mr_parse_csn(csns->values[i].bytes, csns->values[i].length, &version))
            mr_position_add(position, &version);
    for (size_t i = 0; i < vector->count; i++)
        add_389(position, vector->values[i].bytes);
}

/* 389-ds refers every search to its supplier while it is initialised. It has no suffix before that,
 * nor after a restart if that was broken off. */
static bool is_empty(const struct mr_lookup *suffix)
{
    return suffix != NULL &&
           (suffix->result == LDAP_NO_SUCH_OBJECT || suffix->result == LDAP_REFERRAL);
}

/* Whether we would see a position there if the server had one. slapd serves what it has while it
 * takes a copy, and writes contextCSN last. It needs no overlay for that. */
static bool would_show(enum mr_dialect dialect, const struct mr_lookup *suffix)
{
    if (dialect == MR_OPENLDAP)
        return is_empty(suffix) || (suffix != NULL && suffix->found > 0);
    return dialect == MR_389 && is_empty(suffix);
}

void mr_answered_position(struct mr_connected_server *server,
                          const struct mr_position_request *request, struct mr_position *position)
{
    position->count = position->generation = 0;
    position->known = false;
    /* A deletion sets its contextCSN back, to the last change of the entry that was deleted. */
    if (server->layout.is_apacheds)
        return;
    for (size_t i = 0; i < server->layout.suffixes.count; i++)
        position->known |= would_show(server->layout.dialect, request->vectors[i]);
    for (size_t i = 0; i < server->layout.suffixes.count; i++)
        add_suffix(request->vectors[i], position);
    if (request->root != NULL)
        add_controller(server, request, position);
}

/* Where no position may be read, nothing else would keep an empty 389-ds from saying that each
 * entry is gone. */
static bool check_initialised(const struct mr_connected_server *server,
                              const struct mr_position_request *request, struct mr_error *error)
{
    for (size_t i = 0; server->layout.dialect == MR_389 && i < server->layout.suffixes.count; i++)
        if (is_empty(request->vectors[i]))
            return mr_fail(
                error,
                "%s does not serve %s; check base, or if it is a replica, let it be initialised",
                server->connection.uri, server->layout.suffixes.items[i]);
    return true;
}

bool mr_read_position(struct mr_connected_server *server, struct mr_position *position,
                      struct mr_error *error)
{
    struct mr_arena arena = {0};
    struct mr_pipeline pipeline = {.arena = &arena};
    bool ok = true;

    /* The first answer of a controller says where its own number is. */
    for (bool again = true; ok && again;) {
        struct mr_position_request request = mr_request_position(server, &pipeline);

        ok = mr_pipeline_run(&pipeline, &server->connection, error) &&
             check_initialised(server, &request, error);
        mr_answered_position(server, &request, position);
        again = request.settings == NULL && server->settings_dn != NULL;
    }
    mr_arena_free(&arena);
    return ok;
}

struct mr_version mr_version_of(const struct mr_connected_server *server,
                                const struct mr_entry *entry)
{
    const struct mr_attribute *csn = mr_entry_get(entry, "entryCSN");
    const struct mr_attribute *stamp = mr_entry_get(entry, "modifyTimestamp");
    struct mr_version version = {.origin = MR_ANY_ORIGIN};
    int64_t seconds;

    if (server->origin != 0 && read_number(mr_entry_get(entry, "uSNChanged"), &version.count))
        version.origin = server->origin;
    else if (csn->count == 1)
        mr_parse_csn(csn->values->bytes, csn->values->length, &version);
    else if (stamp->count == 1 &&
             mr_parse_generalized_time(stamp->values->bytes, stamp->values->length, &seconds))
        version.time = seconds * MR_MICROSECONDS;
    return version;
}

struct mr_version mr_birth_of(const struct mr_connected_server *server,
                              const struct mr_entry *entry)
{
    const struct mr_attribute *stamp = mr_entry_get(entry, "createTimestamp");
    struct mr_version version = mr_version_of(server, entry);
    int64_t seconds;

    if (server->origin != 0)
        read_number(mr_entry_get(entry, "uSNCreated"), &version.count);
    else if (stamp->count == 1 &&
             mr_parse_generalized_time(stamp->values->bytes, stamp->values->length, &seconds) &&
             seconds != version.time / MR_MICROSECONDS)
        return (struct mr_version){MR_ANY_ORIGIN, .time = seconds * MR_MICROSECONDS};
    return version;
}
