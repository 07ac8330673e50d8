#include "directory/ldap/search.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/bounds.h"
#include "lib/base/map.h"
#include "lib/base/text.h"

/* An attribute of which the server sent only a part, as in "member;range=0-1499". */
struct range {
    const char *name; /* NULL if there is none */
    int64_t next;
};

struct run {
    struct mr_connection *connection;
    const struct mr_search *search;
    struct mr_arena *arena;
    bool keep; /* entries stay in the arena */
    int page_size;
    /* A first page that fails is asked for again in another way, without visiting an entry twice.
     */
    struct mr_map visited; /* the DNs of earlier first pages, and of this one */
    int received;          /* entries of the first page, counted up to one more than was asked */
    bool past_first_page;
    bool paging_ignored; /* the answer had no paging control */
    struct berval cookie;
    LDAPMessage *waiting[1000]; /* entries, until the next page has been asked for */
    size_t waiting_count;
    struct range *range; /* if not NULL: report an unfinished range here, and do not finish it */
    struct mr_error *error;
};

/* Finishing a range searches from within a search, one level deep. */
static bool run_search(struct run *run);

char **mr_attribute_list(const char *const *attributes)
{
    static const char *const none[] = {LDAP_NO_ATTRS, NULL};
    union {
        const char *const *in;
        char **out;
    } list = {attributes != NULL ? attributes : none};

    return list.out;
}

/* slapd's pcache answers a filter that has the shape of one of its templates from a copy, which may
 * be old and lacks the attributes that its schema does. No template has this shape. */
const char *mr_filter_to_send(const struct mr_connection *connection, const char *filter)
{
    if (filter != NULL)
        return filter;
    return connection->may_be_cached ? "(|(objectClass=*)(objectClass=*))" : "(objectClass=*)";
}

/* False if the range cannot be read, or if it is the entry's second unfinished one. */
static bool note_range(struct mr_arena *arena, const struct berval *description,
                       struct range *range)
{
    if (memchr(description->bv_val, ';', description->bv_len) == NULL)
        return true;

    char *name = mr_arena_copy(arena, description->bv_val, description->bv_len);
    const char *option = name == NULL ? NULL : strcasestr(name, ";range=");
    const char *last = option == NULL ? NULL : strchr(option, '-');

    if (option == NULL || (last != NULL && last[1] == '*'))
        return name != NULL;
    if (range->name != NULL || last == NULL ||
        !mr_parse_integer(last + 1, strcspn(last + 1, ";"), &range->next) ||
        range->next == INT64_MAX)
        return false;
    name[strcspn(name, ";")] = '\0';
    range->name = name;
    range->next++;
    return true;
}

static ber_len_t bytes_left(BerElement *ber)
{
    ber_len_t left = 0;

    ber_get_option(ber, LBER_OPT_REMAINING_BYTES, &left);
    return left;
}

/* As ldap_get_attribute_ber, without its array from malloc for each attribute. */
static bool decode_attribute(BerElement *ber, struct mr_entry *entry, struct berval *name)
{
    struct berval value;
    ber_len_t length;

    if (ber_skip_tag(ber, &length) == LBER_DEFAULT || ber_skip_element(ber, name) == LBER_DEFAULT ||
        ber_skip_tag(ber, &length) == LBER_DEFAULT)
        return false;

    /* ber_skip_tag has made sure that the values lie within the message. */
    ber_len_t after = bytes_left(ber) - length;

    while (bytes_left(ber) > after) {
        if (ber_skip_element(ber, &value) == LBER_DEFAULT)
            return false;
        mr_entry_add(entry, name->bv_val, name->bv_len, value.bv_val, value.bv_len);
    }
    return bytes_left(ber) == after;
}

static bool decode(LDAP *ld, LDAPMessage *message, struct mr_entry *entry, struct range *range)
{
    BerElement *ber = NULL;
    struct berval name;
    bool ok = ldap_get_dn_ber(ld, message, &ber, &name) == LDAP_SUCCESS;

    if (ok)
        entry->dn = mr_arena_copy(entry->arena, name.bv_val, name.bv_len);
    while (ok && bytes_left(ber) > 0)
        ok = decode_attribute(ber, entry, &name) && note_range(entry->arena, &name, range);
    ber_free(ber, 0);
    return ok && !entry->arena->failed;
}

bool mr_decode_entry(LDAP *ld, LDAPMessage *message, struct mr_entry *entry)
{
    return decode(ld, message, entry, &(struct range){0});
}

static bool keep_entry(struct mr_entry *entry, void *context, struct mr_error *error)
{
    (void)error;
    *(struct mr_entry *)context = *entry;
    return true;
}

static bool finish_range(const struct run *outer, struct mr_entry *entry, struct range range)
{
    while (range.name != NULL) {
        const char *name = range.name;
        int64_t first = range.next;
        const char *wanted[] = {
            mr_arena_printf(entry->arena, "%s;range=%" PRId64 "-*", name, first), NULL};
        struct mr_entry part = {.arena = entry->arena};
        struct mr_search search = {entry->dn, LDAP_SCOPE_BASE, .attributes = wanted,
                                   .visit = keep_entry, .context = &part};
        struct run run = {outer->connection, &search,         entry->arena,
                          .keep = true,      .range = &range, .error = outer->error};

        range.name = NULL;
        if (!run_search(&run))
            return false;

        const struct mr_attribute *rest = mr_entry_get(&part, name);

        if (rest->count == 0 || (range.name != NULL && range.next <= first))
            return mr_fail(outer->error, "%s sent only the first %" PRId64 " values of %s in %s",
                           outer->connection->uri, first, name, entry->dn);
        for (size_t i = 0; i < rest->count; i++)
            mr_entry_add(entry, name, strlen(name), rest->values[i].bytes, rest->values[i].length);
    }
    return !entry->arena->failed || mr_fail_memory(outer->error);
}

static bool may_start_again(const struct run *run)
{
    return run->page_size > 0 && !run->past_first_page && run->received <= run->page_size;
}

static bool take_entry(struct run *run, LDAPMessage *message)
{
    struct mr_entry entry = {.arena = run->arena};
    struct range range = {0};

    if (!run->keep)
        mr_arena_reset(run->arena);
    if (!decode(run->connection->ld, message, &entry, run->range != NULL ? run->range : &range))
        return mr_fail(run->error, "cannot decode an entry from %s", run->connection->uri);
    if (run->visited.count > 0 && mr_map_find(&run->visited, entry.dn, strlen(entry.dn)) != NULL)
        return true;
    if (may_start_again(run) && mr_map_add(&run->visited, entry.dn, strlen(entry.dn)) == NULL)
        return mr_fail_memory(run->error);
    return finish_range(run, &entry, range) &&
           run->search->visit(&entry, run->search->context, run->error);
}

static void take_reference(const struct run *run, LDAPMessage *message)
{
    char **urls = NULL;

    if (run->search->referral != NULL &&
        ldap_parse_reference(run->connection->ld, message, &urls, NULL, 0) == LDAP_SUCCESS &&
        urls != NULL && urls[0] != NULL)
        run->search->referral(urls[0], run->search->context);
    ber_memvfree((void **)urls);
}

/* The server's result code. Leaves a cookie if there is another page. */
static int take_result(struct run *run, LDAPMessage *message)
{
    LDAP *ld = run->connection->ld;
    LDAPControl **controls = NULL;
    int result = LDAP_OTHER;
    int parsed = ldap_parse_result(ld, message, &result, NULL, NULL, NULL, &controls, 0);
    LDAPControl *page = ldap_control_find(LDAP_CONTROL_PAGEDRESULTS, controls, NULL);
    bool continuing = run->cookie.bv_len > 0;
    ber_int_t estimate;

    ber_memfree(run->cookie.bv_val);
    run->cookie = (struct berval){0};
    if (parsed != LDAP_SUCCESS)
        result = parsed;
    else if (result == LDAP_SUCCESS && page != NULL)
        result = ldap_parse_pageresponse_control(ld, page, &estimate, &run->cookie);
    else if (result == LDAP_SUCCESS && continuing)
        result = LDAP_CONTROL_NOT_FOUND;
    else if (!continuing && ((result == LDAP_NO_SUCH_OBJECT && run->search->may_be_missing) ||
                             (result == LDAP_SIZELIMIT_EXCEEDED && run->search->at_most > 0)))
        result = LDAP_SUCCESS;
    run->paging_ignored = page == NULL;
    run->past_first_page |= run->cookie.bv_len > 0;
    ldap_controls_free(controls);
    return result;
}

static int send_request(struct run *run, int *id)
{
    const struct mr_search *search = run->search;
    LDAP *ld = run->connection->ld;
    /* Active Directory then leaves out its references to other partitions. */
    LDAPControl one_domain = {.ldctl_oid = (char[]){LDAP_CONTROL_X_DOMAIN_SCOPE}};
    LDAPControl time_to_live = {.ldctl_oid = (char[]){MR_TIME_TO_LIVE_OID}};
    LDAPControl *page = NULL;
    LDAPControl *controls[4] = {0};
    size_t count = 0;
    int result = LDAP_SUCCESS;

    if (run->connection->active_directory)
        controls[count++] = &one_domain;
    if (run->connection->asks_time_to_live)
        controls[count++] = &time_to_live;
    if (run->page_size > 0)
        result = ldap_create_page_control(ld, run->page_size, &run->cookie, 0, &page);
    controls[count] = page;
    if (result == LDAP_SUCCESS)
        result = ldap_search_ext(
            ld, search->base, search->scope, mr_filter_to_send(run->connection, search->filter),
            mr_attribute_list(search->attributes), 0, controls[0] != NULL ? controls : NULL, NULL,
            NULL, search->at_most, id);
    ldap_control_free(page);
    return result;
}

static bool visit_waiting(struct run *run)
{
    bool ok = true;

    for (size_t i = 0; i < run->waiting_count; i++) {
        ok = ok && take_entry(run, run->waiting[i]);
        ldap_msgfree(run->waiting[i]);
    }
    run->waiting_count = 0;
    return ok;
}

/* Reads the answer to one request, and sends the next if there is another page. Returns the
 * server's code; *visited is false if the visitor ended the search. */
static int read_page(struct run *run, int *id, bool *visited)
{
    size_t room = run->search->small_entries ? MR_COUNT(run->waiting) : 0;
    int result = LDAP_SUCCESS;

    for (int type = 0; result == LDAP_SUCCESS && *visited && type != LDAP_RES_SEARCH_RESULT;) {
        LDAPMessage *message = NULL;

        mr_step_begin(run->connection);
        type = ldap_result(run->connection->ld, *id, LDAP_MSG_ONE, NULL, &message);
        run->received += type == LDAP_RES_SEARCH_ENTRY && may_start_again(run);
        if (type == LDAP_RES_SEARCH_ENTRY && run->waiting_count < room) {
            run->waiting[run->waiting_count++] = message;
            continue;
        }
        if (type == LDAP_RES_SEARCH_ENTRY)
            *visited = visit_waiting(run) && take_entry(run, message);
        else if (type == LDAP_RES_SEARCH_REFERENCE)
            take_reference(run, message);
        else if (type == LDAP_RES_SEARCH_RESULT)
            result = take_result(run, message);
        else if (type != LDAP_RES_INTERMEDIATE)
            result = LDAP_SERVER_DOWN;
        ldap_msgfree(message);
    }
    if (result == LDAP_SUCCESS && *visited && run->cookie.bv_len > 0)
        result = send_request(run, id);
    *visited &= visit_waiting(run);
    return result;
}

static bool run_search(struct run *run)
{
    struct mr_connection *connection = run->connection;
    char action[300];
    bool visited = true;
    int id = 0;

    connection->result = LDAP_SUCCESS;
    mr_step_begin(connection);

    int result = send_request(run, &id);

    for (bool more = true; result == LDAP_SUCCESS && visited && more; more = run->cookie.bv_len > 0)
        result = read_page(run, &id, &visited);
    ber_memfree(run->cookie.bv_val);
    if (result == LDAP_SUCCESS && !visited) {
        mr_step_begin(connection);
        ldap_abandon_ext(connection->ld, id, NULL, NULL);
    }
    (void)snprintf(action, sizeof action, "search \"%.250s\"", run->search->base);
    return mr_step_end(connection, result, action, run->error) && visited;
}

/* The page size to try next, with 0 for no paging; or -1 if the outcome stands. */
static int next_page_size(const struct run *run, bool ok)
{
    if (!may_start_again(run) || run->connection->lost)
        return -1;
    /* Exactly a page, and no word of more: the server may have taken the size for a limit. */
    if (ok)
        return run->paging_ignored && run->received == run->page_size ? 0 : -1;
    switch (run->connection->result) {
    case LDAP_ADMINLIMIT_EXCEEDED:
    case LDAP_UNWILLING_TO_PERFORM:
        return run->page_size == 1 ? 0 : (run->page_size + 3) / 4;
    case LDAP_SIZELIMIT_EXCEEDED:
    case LDAP_PROTOCOL_ERROR:
    case LDAP_UNAVAILABLE_CRITICAL_EXTENSION:
        return 0;
    default:
        return -1;
    }
}

bool mr_search(struct mr_connection *connection, const struct mr_search *search,
               struct mr_error *error)
{
    struct mr_arena arena = {0};
    struct run run = {connection, search, &arena, .error = error};

    if (search->scope != LDAP_SCOPE_BASE && search->at_most == 0)
        run.page_size = connection->has_own_page_size ? connection->page_size
                                                      : (int)connection->settings->page_size;

    bool ok = run_search(&run);

    for (int size; (size = next_page_size(&run, ok)) >= 0;) {
        run.page_size = size;
        run.received = 0;
        run.cookie = (struct berval){0};
        if ((ok = run_search(&run))) {
            connection->has_own_page_size = true;
            connection->page_size = size;
        }
    }
    mr_map_free(&run.visited);
    mr_arena_free(&arena);
    return ok;
}

bool mr_read_entry(struct mr_connection *connection, const char *dn, const char *filter,
                   const char *const *attributes, struct mr_entry *entry, struct mr_error *error)
{
    const struct mr_search search = {dn,
                                     LDAP_SCOPE_BASE,
                                     filter,
                                     attributes,
                                     .may_be_missing = true,
                                     .visit = keep_entry,
                                     .context = entry};
    struct run run = {connection, &search, entry->arena, .keep = true, .error = error};

    *entry = (struct mr_entry){.arena = entry->arena};
    return run_search(&run);
}
