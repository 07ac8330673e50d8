#include "authd/protocol/client.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "lib/unix/host_files.h"

/* Seconds for the daemon to start and take the connection, and again for it to get to our turn. */
enum {
    PATIENCE = 10
};

bool mr_is_not_local(const char *user, struct mr_reply *reply)
{
    struct mr_local_file passwd = {0};
    struct mr_error error = {0};
    bool loaded = mr_local_load(&passwd, MR_PASSWD, &error);
    bool is_local = loaded && mr_local_by_name(&passwd, user) != NULL;

    mr_local_free(&passwd);
    if (!loaded)
        mr_reply_set(reply, MR_REPLY_UNAVAILABLE, "%s", error.text);
    else if (is_local)
        mr_reply_set(reply, MR_REPLY_UNKNOWN_USER, "it is an account in " MR_PASSWD);
    return loaded && !is_local;
}

/* A program that has no more privilege than its user may trust that user's own daemon, if the PAM
 * line names its socket. That is how one tries the module without root. */
static bool is_trusted(uid_t owner, bool is_named)
{
    int64_t daemon;

    return owner == 0 || (mr_local_uid(NULL, MR_AUTHD_USER, &daemon) && owner == daemon) ||
           (is_named && owner == getuid() && owner == geteuid() && getauxval(AT_SECURE) == 0);
}

static bool reach(int fd, const char *named, struct mr_error *error)
{
    const char *path = named != NULL ? named : MR_AUTHD_SOCKET;
    const struct timeval limit = {.tv_sec = PATIENCE};
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct ucred peer;
    socklen_t size = sizeof peer;
    struct stat file;

    if (strlen(path) >= sizeof address.sun_path)
        return mr_fail(error, "the path of the socket %s is too long", path);
    memcpy(address.sun_path, path, strlen(path));
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) != 0 ||
        stat(path, &file) != 0 ||
        TEMP_FAILURE_RETRY(connect(fd, (struct sockaddr *)&address, sizeof address)) != 0 ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0)
        return mr_fail_errno(error, "memberroles-authd.socket must be running; cannot use %s",
                             path);
    /* The file could be swapped after stat; who listens is the kernel's word on this connection. */
    return (is_trusted(file.st_uid, named != NULL) && is_trusted(peer.uid, named != NULL)) ||
           mr_fail(error,
                   "the socket %s belongs to neither root nor " MR_AUTHD_USER
                   ", so nothing was sent",
                   path);
}

static int64_t milliseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static bool receive(int fd, int64_t seconds, struct mr_reply *reply, struct mr_error *error)
{
    const int64_t end = milliseconds() + 1000 * seconds;
    struct mr_packet packet;

    for (int64_t left; (left = end - milliseconds()) > 0;) {
        (void)poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, left < 1000 ? (int)left : 1000);

        ssize_t got = recv(fd, packet.bytes, sizeof packet.bytes, MSG_DONTWAIT | MSG_TRUNC);

        if (got < 0 && (errno == EAGAIN || errno == EINTR))
            continue;
        if (got <= 0)
            return mr_fail(error, "memberroles-authd hung up; see its log");
        packet.length = (size_t)got;
        return mr_reply_decode(&packet, reply) ||
               mr_fail(error, "the reply of memberroles-authd cannot be read; restart it");
    }
    return mr_fail(error, "memberroles-authd does not answer; restart it");
}

static bool converse(int fd, const struct mr_packet *packet, struct mr_reply *reply,
                     struct mr_error *error)
{
    if (TEMP_FAILURE_RETRY(send(fd, packet->bytes, packet->length, MSG_NOSIGNAL)) < 0)
        return mr_fail_errno(error, "cannot write to memberroles-authd");
    return receive(fd, PATIENCE, reply, error) &&
           (reply->type != MR_REPLY_WAIT || receive(fd, reply->seconds + PATIENCE, reply, error)) &&
           (reply->type != MR_REPLY_WAIT || mr_fail(error, "memberroles-authd gave no verdict"));
}

void mr_authd_ask(const char *path, const struct mr_request *request, struct mr_reply *reply)
{
    struct mr_packet packet;
    struct mr_error error = {0};
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

    *reply = (struct mr_reply){0};
    if (!mr_request_encode(request, &packet)) {
        mr_reply_set(reply, MR_REPLY_REFUSED, "a name or a password is too long");
    } else if (!reach(fd, path, &error) || !converse(fd, &packet, reply, &error)) {
        *reply = (struct mr_reply){0};
        mr_reply_set(reply, MR_REPLY_UNAVAILABLE, "%s", error.text);
    }
    explicit_bzero(&packet, sizeof packet);
    if (fd >= 0)
        close(fd);
}
