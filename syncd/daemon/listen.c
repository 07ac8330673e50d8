#include "syncd/daemon/listen.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "directory/ldap/deadline.h"
#include "directory/ldap/normalize.h"
#include "directory/mapping/members.h"
#include "store/lookup.h"
#include "syncd/daemon/draft.h"

/* It lasts as long as the feed. */
struct listening {
    struct mr_job job;
    uint64_t serial;
    struct mr_jobs *results;
    bool dropped_news;               /* for lack of memory, so the feed must end */
    _Atomic uint64_t wanted_context; /* the daemon's */
    uint64_t context;                /* at which the feed's policies were read */
    int bell;                        /* an eventfd, rung when the two differ; or -1 */
    enum mr_event_type ending;
    struct mr_error why;
};

/* One thing that came over a feed. */
struct news {
    struct mr_job job;
    uint64_t serial;
    enum mr_event_type type;
    enum mr_feed_kind kind;
    int64_t at;
    unsigned why;
    int64_t uuid, digest;
    uint64_t context;
    char dn[];
};

/* A filter may use attributes that we can search but not read, so no event rules a list out. */
static bool may_be_listed(struct mr_store *store, struct mr_arena *arena, const char *key,
                          enum mr_topic topic)
{
    struct mr_filtered_lists lists = mr_store_filtered_lists(store, arena, topic);

    for (size_t i = 0; i < lists.count; i++)
        for (size_t j = 0; j < lists.items[i].query_count; j++)
            if (mr_query_covers(&lists.items[i].queries[j], key))
                return true;
    return false;
}

/* Whether the event shows a user just as the cache has them, so that reading them is needless. */
static bool changes_nothing(struct mr_daemon *d, const struct mr_server *server,
                            const struct news *news)
{
    if (news->digest == 0 || news->context != d->context ||
        !mr_machine_is_level(&d->machine, server))
        return false;

    struct mr_arena arena = {0};
    struct mr_store *store = mr_draft(d);
    const char *key = mr_normalize_dn_value(&arena, news->dn, strlen(news->dn));
    bool same = store != NULL && key != NULL && mr_store_digest(store, key) == news->digest &&
                !may_be_listed(store, &arena, key, MR_NOTE_QUERIES) &&
                !may_be_listed(store, &arena, key, MR_NOTE_FILLED);

    mr_arena_free(&arena);
    return store != NULL && mr_draft_is_sound(d) && same;
}

static bool take_news(struct mr_job *job, struct mr_daemon *d)
{
    const struct news *news = (struct news *)job;
    struct mr_server_threads *threads = &d->threads[job->server];
    struct mr_server *server = &d->machine.servers[job->server];

    if (threads->feed == NULL || news->serial != threads->feed_serial)
        return true;
    if (news->type == MR_FEED_STARTED)
        threads->feed_kind = news->kind;
    d->context += news->type == MR_CHANGE_UNNAMED;
    if (changes_nothing(d, server, news))
        return true;
    mr_tell(d, news->type, server, (news->why & MR_WAS_PUSHED) != 0 ? MR_QUICK_LANE : MR_SLOW_LANE,
            .change = {news->dn, news->why | MR_MAY_GIVE, news->uuid, news->at}, .at = news->at,
            .blind = news->kind == MR_NOTIFICATION_FEED);
    return true;
}

static void post(struct listening *l, enum mr_event_type type, enum mr_feed_kind kind, int64_t at,
                 const struct mr_notice *notice)
{
    const char *dn = notice != NULL && notice->dn != NULL ? notice->dn : "";
    struct news *news = calloc(1, sizeof *news + strlen(dn) + 1);

    l->dropped_news |= news == NULL;
    if (news == NULL)
        return;
    news->job.finish = take_news;
    news->job.server = l->job.server;
    news->serial = l->serial;
    news->type = type;
    news->kind = kind;
    news->at = at;
    news->why = notice != NULL ? notice->why : 0;
    news->uuid = notice != NULL ? notice->uuid : 0;
    news->digest = notice != NULL ? notice->digest : 0;
    news->context = l->context;
    memcpy(news->dn, dn, strlen(dn) + 1);
    mr_jobs_post(l->results, &news->job);
}

static void pass_on(const struct mr_notice *notice, void *context)
{
    struct mr_notice named = *notice;
    int64_t now = mr_clock();

    if (notice->former_dn != NULL) {
        post(context, MR_ENTRY_NAMED, MR_NO_FEED, now,
             &(struct mr_notice){notice->former_dn, .why = MR_WAS_DELETED | MR_WAS_TRACED});
        post(context, MR_ENTRY_NAMED, MR_NO_FEED, now,
             &(struct mr_notice){notice->former_dn, .why = MR_WITH_GROUPS});
        named.why |= MR_WITH_GROUPS;
    }
    post(context, notice->dn != NULL ? MR_ENTRY_NAMED : MR_CHANGE_UNNAMED, MR_NO_FEED, now, &named);
}

static bool goes_on(const struct listening *l, const struct mr_worker *worker,
                    const struct mr_feed *feed)
{
    return feed->kind != MR_NO_FEED && !l->job.cancelled && !l->dropped_news && !worker->stopping;
}

static void update_policies(struct listening *l, struct mr_connected_server *server,
                            struct mr_feed *feed)
{
    uint64_t wanted = l->wanted_context;

    if (feed->carries && l->context != wanted)
        feed->carries = mr_server_refresh(server, &l->why);
    l->context = wanted;
}

/* A quiet feed proves nothing. All is named up to a time once the server has answered a request
 * that was sent then, and we have taken whatever came before the answer. */
static void relay(struct listening *l, struct mr_worker *worker, struct mr_feed *feed)
{
    int64_t heartbeat = 1000 * worker->config->heartbeat_interval;
    int64_t asked_at = mr_clock();
    bool answered = false;
    int fd = -1;

    ldap_get_option(worker->server.connection.ld, LDAP_OPT_DESC, &fd);
    while (goes_on(l, worker, feed)) {
        eventfd_read(l->bell, &(eventfd_t){0});
        update_policies(l, &worker->server, feed);

        bool more = mr_feed_drain(feed, &worker->server);
        int64_t left = asked_at + heartbeat - mr_clock();

        if (more || !goes_on(l, worker, feed))
            continue;
        if (answered)
            post(l, MR_FEED_ANSWERED, feed->kind, asked_at, NULL);
        answered = left <= 0;
        if (answered) {
            asked_at = mr_clock();
            mr_feed_ping(feed, &worker->server);
        } else {
            poll((struct pollfd[]){{fd, .events = POLLIN}, {l->bell, .events = POLLIN}}, 2,
                 (int)left);
        }
    }
}

static void explain_hang(struct listening *l, const struct mr_connected_server *server)
{
    struct mr_text cure = {0};

    mr_explain_limits(&cure, &server->layout);
    mr_error_set(&l->why, "the change feed hung, as it does over a size limit; %s",
                 mr_text_string(&cure));
    mr_text_free(&cure);
    l->ending = MR_FEED_HUNG;
}

static void run(struct mr_job *job, struct mr_worker *worker)
{
    struct listening *l = (struct listening *)job;
    struct mr_connected_server *server = &worker->server;
    struct mr_feed feed = {.listener = pass_on, .context = l};

    l->ending = MR_FEED_LOST;
    if (!job->cancelled && mr_server_connect(server, worker->config, worker->uri, &l->why)) {
        mr_feed_start(&feed, server);

        bool started = feed.kind != MR_NO_FEED;

        if (started) {
            post(l, MR_FEED_STARTED, feed.kind, mr_clock(), NULL);
            relay(l, worker, &feed);
        }
        l->why = feed.why_not;
        if (!started && !server->connection.lost)
            l->ending = MR_FEED_REFUSED;
        else if (!started && server->connection.result == LDAP_TIMEOUT &&
                 server->layout.dialect == MR_389)
            explain_hang(l, server);
    }
    mr_feed_free(&feed);
    mr_server_disconnect(server);
}

static bool finish(struct mr_job *job, struct mr_daemon *d)
{
    const struct listening *l = (struct listening *)job;
    struct mr_server_threads *threads = &d->threads[job->server];

    if (threads->feed != job)
        return true;
    threads->feed = NULL;
    threads->feed_kind = MR_NO_FEED;
    threads->why_polled = l->why;
    mr_tell(d, l->ending, &d->machine.servers[job->server]);
    return true;
}

static void release(struct mr_job *job)
{
    close(((struct listening *)job)->bell);
}

void mr_start_listening(struct mr_daemon *d, struct mr_server *server)
{
    struct mr_server_threads *threads = mr_threads_of(d, server);
    struct listening *l = calloc(1, sizeof *l);

    if (l != NULL) {
        l->job.run = run;
        l->job.finish = finish;
        l->job.release = release;
        l->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        l->job.server = (size_t)(threads - d->threads);
        l->serial = ++threads->feed_serial;
        l->results = &d->results;
        l->wanted_context = d->context;
    }
    if (l != NULL && mr_worker_give(&threads->feeder, &l->job)) {
        threads->feed = &l->job;
        return;
    }
    if (l != NULL)
        mr_job_free(&l->job);
    mr_fail_memory(&threads->why_polled);
    mr_tell(d, MR_FEED_LOST, server);
}

void mr_stop_listening(struct mr_daemon *d, struct mr_server *server)
{
    struct mr_server_threads *threads = mr_threads_of(d, server);

    if (threads->feed == NULL)
        return;
    threads->feed->cancelled = true;
    mr_worker_interrupt(&threads->feeder);
    threads->feed = NULL;
    threads->feed_kind = MR_NO_FEED;
}

void mr_update_listeners(struct mr_daemon *d)
{
    for (size_t i = 0; i < d->machine.count; i++) {
        struct listening *l = (struct listening *)d->threads[i].feed;

        if (l != NULL && atomic_exchange(&l->wanted_context, d->context) != d->context)
            eventfd_write(l->bell, 1);
    }
}
