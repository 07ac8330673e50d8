#include "directory/ldap/pipeline.h"

#include <string.h>

#include "lib/base/bounds.h"

/* slapd by default drops a connection that has over 1,000 requests waiting, or 100 if it is
 * anonymous. */
enum {
    MANY = 768,
    ANONYMOUS = 90,
    FEW = 8
};

struct mr_lookup *mr_pipeline_add(struct mr_pipeline *pipeline, struct mr_lookup lookup)
{
    struct mr_lookup *copy = mr_arena_array(pipeline->arena, 1, sizeof *copy);
    struct mr_lookup **lookups = mr_arena_grow(pipeline->arena, pipeline->lookups, pipeline->count,
                                               sizeof(struct mr_lookup *));

    if (copy == NULL || lookups == NULL)
        return NULL;
    *copy = lookup;
    lookups[pipeline->count++] = copy;
    pipeline->lookups = lookups;
    return copy;
}

static int send_one(const struct mr_connection *connection, struct mr_lookup *lookup)
{
    LDAPControl time_to_live = {.ldctl_oid = (char[]){MR_TIME_TO_LIVE_OID}};
    LDAPControl *controls[] = {&time_to_live, NULL};

    return ldap_search_ext(connection->ld, lookup->base, lookup->scope,
                           lookup->filter != NULL ? lookup->filter : "(objectClass=*)",
                           mr_attribute_list(lookup->attributes), 0,
                           connection->asks_time_to_live ? controls : NULL, NULL, NULL,
                           lookup->scope == LDAP_SCOPE_BASE ? 0 : (int)MR_COUNT(lookup->entries),
                           &lookup->id);
}

static struct mr_lookup *lookup_of(const struct mr_pipeline *pipeline, size_t sent, int id)
{
    size_t guess = (size_t)id - (size_t)pipeline->lookups[0]->id;

    if (guess < sent && pipeline->lookups[guess]->id == id)
        return pipeline->lookups[guess];
    for (size_t i = 0; i < sent; i++)
        if (pipeline->lookups[i]->id == id)
            return pipeline->lookups[i];
    return NULL;
}

static bool has_range(LDAP *ld, LDAPMessage *message)
{
    BerElement *ber = NULL;
    struct berval name;
    bool found = false;

    for (int result = ldap_get_dn_ber(ld, message, &ber, &name);
         result == LDAP_SUCCESS &&
         (result = ldap_get_attribute_ber(ld, message, ber, &name, NULL)) == LDAP_SUCCESS &&
         name.bv_val != NULL;)
        found |= memchr(name.bv_val, '=', name.bv_len) != NULL;
    ber_free(ber, 0);
    return found;
}

/* Takes one message. Returns an LDAP code, and counts the searches that are over. */
static int receive(const struct mr_pipeline *pipeline, LDAP *ld, size_t sent, size_t *answered)
{
    LDAPMessage *message = NULL;
    int type = ldap_result(ld, LDAP_RES_ANY, LDAP_MSG_ONE, NULL, &message);
    struct mr_lookup *lookup = type > 0 ? lookup_of(pipeline, sent, ldap_msgid(message)) : NULL;
    int result = type > 0 && type != LDAP_RES_EXTENDED ? LDAP_SUCCESS : LDAP_SERVER_DOWN;

    if (lookup != NULL && type == LDAP_RES_SEARCH_ENTRY &&
        lookup->found < MR_COUNT(lookup->entries)) {
        struct mr_entry *entry = &lookup->entries[lookup->found++];

        entry->arena = pipeline->arena;
        lookup->refused |= !mr_decode_entry(ld, message, entry);
        lookup->in_ranges = has_range(ld, message);
    } else if (lookup != NULL && type == LDAP_RES_SEARCH_RESULT) {
        int code = LDAP_OTHER;

        ldap_parse_result(ld, message, &code, NULL, NULL, NULL, NULL, 0);
        lookup->result = code;
        lookup->refused |= code != LDAP_SUCCESS && code != LDAP_NO_SUCH_OBJECT &&
                           (code != LDAP_SIZELIMIT_EXCEEDED || lookup->found == 0);
        result = code == LDAP_BUSY || code == LDAP_UNAVAILABLE ? code : result;
        ++*answered;
    }
    ldap_msgfree(message);
    return result;
}

/* The rest of a long attribute takes further round trips, which a plain read knows how to make. */
static bool finish_ranges(const struct mr_pipeline *pipeline, struct mr_connection *connection,
                          struct mr_error *error)
{
    for (size_t i = 0; i < pipeline->count && !connection->lost; i++) {
        struct mr_lookup *lookup = pipeline->lookups[i];

        if (!lookup->in_ranges || lookup->scope != LDAP_SCOPE_BASE)
            continue;
        lookup->refused |= !mr_read_entry(connection, lookup->base, lookup->filter,
                                          lookup->attributes, lookup->entries, error);
        lookup->found = lookup->entries->dn != NULL;
    }
    return !connection->lost;
}

bool mr_pipeline_run(struct mr_pipeline *pipeline, struct mr_connection *connection,
                     struct mr_error *error)
{
    size_t most = connection->few_at_once                 ? FEW
                  : connection->auth == MR_AUTH_ANONYMOUS ? ANONYMOUS
                                                          : MANY;
    size_t sent = 0;
    size_t answered = 0;
    int result = LDAP_SUCCESS;

    while (!pipeline->arena->failed && result == LDAP_SUCCESS && answered < pipeline->count) {
        mr_step_begin(connection);
        if (sent < pipeline->count && sent - answered < most) {
            result = send_one(connection, pipeline->lookups[sent++]);
            if (result != LDAP_FILTER_ERROR)
                continue;
            pipeline->lookups[sent - 1]->refused = true;
            result = LDAP_SUCCESS;
            answered++;
        } else {
            result = receive(pipeline, connection->ld, sent, &answered);
        }
    }

    bool ok = mr_step_end(connection, result, "read entries", error) &&
              (!pipeline->arena->failed || mr_fail_memory(error)) &&
              finish_ranges(pipeline, connection, error);

    /* Answers that are still to come would be taken for those of the next search. */
    connection->lost |= answered < sent;
    *pipeline = (struct mr_pipeline){.arena = pipeline->arena};
    return ok;
}
