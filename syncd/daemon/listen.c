#include "syncd/daemon/listen.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    WAKE = 1000 /* milliseconds, in case the bell could not be made */
};

/* It lasts as long as the feed. */
struct listening {
    struct mr_job job;
    uint64_t serial;
    struct mr_jobs *results;
    bool dropped_news;               /* for lack of memory, so the feed must end */
    _Atomic uint64_t wanted_context; /* the daemon's */
    uint64_t context;                /* at which the feed's policies were read */
    atomic_bool must_ping;
    int bell; /* an eventfd, rung when the two differ or a ping is wanted; or -1 */
    enum mr_event_type ending;
    struct mr_error why;
};

/* One thing that came over a feed. */
struct news {
    struct mr_job job;
    uint64_t serial;
    enum mr_event_type type;
    enum mr_feed_kind kind;
    unsigned why;
    int64_t uuid, digest;
    uint64_t context;
    char dn[];
};

static bool take_news(struct mr_job *job, struct mr_daemon *d)
{
    const struct news *news = (struct news *)job;
    struct mr_server_threads *threads = &d->threads[job->server];
    struct mr_server *server = &d->machine.servers[job->server];

    if (threads->feed == NULL || news->serial != threads->feed_serial)
        return true;
    if (news->type == MR_FEED_STARTED)
        threads->feed_kind = news->kind;
    mr_tell(d, news->type, server, .change = {news->dn, news->why, .uuid = news->uuid},
            .digest = news->context == d->machine.context ? news->digest : 0,
            .blind = news->kind == MR_NOTIFICATION_FEED);
    return true;
}

static void post(struct listening *l, enum mr_event_type type, enum mr_feed_kind kind,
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

    if (notice->former_dn != NULL) {
        post(context, MR_ENTRY_NAMED, MR_NO_FEED,
             &(struct mr_notice){notice->former_dn, .why = MR_WAS_DELETED | MR_WAS_TRACED});
        post(context, MR_ENTRY_NAMED, MR_NO_FEED,
             &(struct mr_notice){notice->former_dn, .why = MR_WITH_GROUPS});
        named.why |= MR_WITH_GROUPS;
    }
    post(context, notice->dn != NULL ? MR_ENTRY_NAMED : MR_CHANGE_UNNAMED, MR_NO_FEED, &named);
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
    bool answered = false;
    int fd = -1;

    ldap_get_option(worker->server.connection.ld, LDAP_OPT_DESC, &fd);
    while (goes_on(l, worker, feed)) {
        eventfd_read(l->bell, &(eventfd_t){0});
        update_policies(l, &worker->server, feed);

        bool more = mr_feed_drain(feed, &worker->server);

        if (more || !goes_on(l, worker, feed))
            continue;
        if (answered)
            post(l, MR_FEED_ANSWERED, feed->kind, NULL);
        answered = atomic_exchange(&l->must_ping, false);
        if (answered)
            mr_feed_ping(feed, &worker->server);
        else
            poll((struct pollfd[]){{fd, .events = POLLIN}, {l->bell, .events = POLLIN}}, 2, WAKE);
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
            post(l, MR_FEED_STARTED, feed.kind, NULL);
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
        l->wanted_context = d->machine.context;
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

void mr_ping_feed(struct mr_daemon *d, const struct mr_server *server)
{
    struct listening *l = (struct listening *)mr_threads_of(d, server)->feed;

    l->must_ping = true;
    eventfd_write(l->bell, 1);
}

void mr_update_listeners(struct mr_daemon *d)
{
    for (size_t i = 0; i < d->machine.count; i++) {
        struct listening *l = (struct listening *)d->threads[i].feed;

        if (l != NULL &&
            atomic_exchange(&l->wanted_context, d->machine.context) != d->machine.context)
            eventfd_write(l->bell, 1);
    }
}
