#include "directory/ldap/pipeline.h"

#include <string.h>

#include "directory/ldap/deadline.h"
#include "lib/base/bounds.h"

/* slapd by default drops a connection that has over 1,000 requests waiting, or 100 if it is
 * anonymous. */
enum {
    MANY = 768,
    ANONYMOUS = 90,
    FEW = 8
};

enum {
    /* Some servers stop reading while their long answers wait for us, and we read none while we
     * send. So the filters of searches for many DNs must fit into the sockets' buffers. */
    MOST_FILTER_BYTES = 100000,
    /* slapd by default works on this many requests of one connection together. */
    SIDE_BY_SIDE = 8
};

/* How far a run has got. */
struct progress {
    size_t sent, answered, most_waiting;
    size_t oldest;                     /* none before it waits */
    size_t long_waiting, filter_bytes; /* of the searches for many DNs that have no answer yet */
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

static size_t filter_length(const struct mr_lookup *lookup)
{
    return lookup->filter != NULL ? strlen(lookup->filter) : 0;
}

static int send_one(const struct mr_connection *connection, struct mr_lookup *lookup)
{
    LDAPControl time_to_live = {.ldctl_oid = (char[]){MR_TIME_TO_LIVE_OID}};
    LDAPControl one_domain = {.ldctl_oid = (char[]){LDAP_CONTROL_X_DOMAIN_SCOPE}};
    LDAPControl *controls[3] = {0};
    size_t count = 0;
    int most = lookup->scope == LDAP_SCOPE_BASE ? 0 : (int)MR_COUNT(lookup->entries);

    if (lookup->compared != NULL)
        return ldap_compare_ext(connection->ld, lookup->base, lookup->compared,
                                &(struct berval){1, (char[]){"0"}}, NULL, NULL, &lookup->id);
    if (connection->active_directory && lookup->most_dns > 0)
        controls[count++] = &one_domain;
    if (connection->asks_time_to_live)
        controls[count++] = &time_to_live;
    return ldap_search_ext(connection->ld, lookup->base, lookup->scope,
                           mr_filter_to_send(connection, lookup->filter),
                           mr_attribute_list(lookup->attributes), 0, count > 0 ? controls : NULL,
                           NULL, NULL, lookup->most_dns > 0 ? lookup->most_dns : most, &lookup->id);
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

static void take_dn(struct mr_arena *arena, LDAP *ld, LDAPMessage *message,
                    struct mr_lookup *lookup)
{
    BerElement *ber = NULL;
    struct berval dn;

    if (lookup->dns.count == (size_t)lookup->most_dns)
        lookup->result = LDAP_SIZELIMIT_EXCEEDED;
    else if (ldap_get_dn_ber(ld, message, &ber, &dn) == LDAP_SUCCESS)
        mr_strings_add(arena, &lookup->dns, mr_arena_copy(arena, dn.bv_val, dn.bv_len));
    else
        lookup->result = LDAP_DECODING_ERROR;
    ber_free(ber, 0);
}

/* An earlier fault of the lookup stands. */
static void end_lookup(struct mr_lookup *lookup, int code, struct progress *progress)
{
    lookup->refused |= code != LDAP_SUCCESS && code != LDAP_NO_SUCH_OBJECT &&
                       (code != LDAP_SIZELIMIT_EXCEEDED || lookup->found == 0);
    if (lookup->result == LDAP_SUCCESS)
        lookup->result = code;
    lookup->answered = true;
    progress->answered++;
    if (lookup->most_dns > 0) {
        progress->long_waiting--;
        progress->filter_bytes -= filter_length(lookup);
    }
}

static int awaited_id(const struct mr_pipeline *pipeline, struct progress *progress)
{
    if (!pipeline->within_search)
        return LDAP_RES_ANY;
    while (pipeline->lookups[progress->oldest]->answered)
        progress->oldest++;
    return pipeline->lookups[progress->oldest]->id;
}

/* Takes one message. Returns an LDAP code. */
static int receive(const struct mr_pipeline *pipeline, LDAP *ld, struct progress *progress)
{
    LDAPMessage *message = NULL;
    int type = ldap_result(ld, awaited_id(pipeline, progress), LDAP_MSG_ONE, NULL, &message);
    struct mr_lookup *lookup =
        type > 0 ? lookup_of(pipeline, progress->sent, ldap_msgid(message)) : NULL;
    int result = type > 0 && type != LDAP_RES_EXTENDED ? LDAP_SUCCESS : LDAP_SERVER_DOWN;

    if (lookup != NULL && type == LDAP_RES_SEARCH_ENTRY && lookup->most_dns > 0) {
        take_dn(pipeline->arena, ld, message, lookup);
    } else if (lookup != NULL && type == LDAP_RES_SEARCH_ENTRY &&
               lookup->found < MR_COUNT(lookup->entries)) {
        struct mr_entry *entry = &lookup->entries[lookup->found++];

        entry->arena = pipeline->arena;
        lookup->refused |= !mr_decode_entry(ld, message, entry);
        lookup->in_ranges = has_range(ld, message);
    } else if (lookup != NULL && (type == LDAP_RES_SEARCH_RESULT || type == LDAP_RES_COMPARE)) {
        int code = LDAP_OTHER;
        char *matched = NULL;

        ldap_parse_result(ld, message, &code, &matched, NULL, NULL, NULL, 0);
        if (code == LDAP_REFERRAL && matched != NULL && matched[0] != '\0')
            lookup->matched = mr_arena_string(pipeline->arena, matched);
        ldap_memfree(matched);
        end_lookup(lookup, code, progress);
        result = code == LDAP_BUSY || code == LDAP_UNAVAILABLE ? code : result;
    }
    ldap_msgfree(message);
    return result;
}

static int send_next(const struct mr_pipeline *pipeline, const struct mr_connection *connection,
                     struct progress *progress)
{
    struct mr_lookup *lookup = pipeline->lookups[progress->sent++];
    int result = send_one(connection, lookup);

    if (progress->sent - progress->answered > progress->most_waiting)
        progress->most_waiting = progress->sent - progress->answered;
    if (lookup->most_dns > 0) {
        progress->long_waiting++;
        progress->filter_bytes += filter_length(lookup);
    }
    if (result != LDAP_FILTER_ERROR)
        return result;
    end_lookup(lookup, result, progress);
    return LDAP_SUCCESS;
}

static bool has_room(const struct mr_connection *connection, const struct progress *progress)
{
    size_t most = connection->few_at_once                 ? 1
                  : connection->most_waiting > 0          ? connection->most_waiting
                  : connection->auth == MR_AUTH_ANONYMOUS ? ANONYMOUS
                                                          : MANY;

    return progress->sent - progress->answered < most && progress->filter_bytes < MOST_FILTER_BYTES;
}

/* Searches that each scan the directory slow each other down. Each of them has the time that it
 * would have had alone. */
static void begin_step(const struct mr_connection *connection, const struct progress *progress)
{
    size_t together = progress->long_waiting < SIDE_BY_SIDE ? progress->long_waiting : SIDE_BY_SIDE;

    mr_deadline_start(connection->settings->timeout * (int64_t)(together > 1 ? together : 1));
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
    struct progress progress = {0};
    int result = LDAP_SUCCESS;

    while (!pipeline->arena->failed && result == LDAP_SUCCESS &&
           progress.answered < pipeline->count) {
        begin_step(connection, &progress);
        result = progress.sent < pipeline->count && has_room(connection, &progress)
                     ? send_next(pipeline, connection, &progress)
                     : receive(pipeline, connection->ld, &progress);
    }

    bool ok = mr_step_end(connection, result, "read entries", error);

    if (!ok && (connection->result == LDAP_SERVER_DOWN || connection->result == LDAP_BUSY))
        connection->lost_with = progress.most_waiting;
    ok = ok && (!pipeline->arena->failed || mr_fail_memory(error)) &&
         finish_ranges(pipeline, connection, error);
    /* Answers that are still to come would be taken for those of the next search. */
    connection->lost |= progress.answered < progress.sent;
    *pipeline =
        (struct mr_pipeline){.arena = pipeline->arena, .within_search = pipeline->within_search};
    return ok;
}

bool mr_pipeline_slow_down(struct mr_connection *connection, struct mr_error *error)
{
    if (connection->lost_with <= 1)
        return false;
    connection->most_waiting = connection->lost_with > FEW ? FEW : 1;
    return mr_reconnect(connection, error);
}
