"""One run: hosts and their judges on a cluster, and the steps that a seed chooses from.

A seed fixes the steps. What a write finds depends on how far replication has got, so two runs of it may differ."""
import random
import signal
import time

from cluster import PEOPLE
from host import Host
from judge import Judge
from story import Stuck
from writes import VETERANS, Writer, mark_dn

WEIGHTS = {
    "scatter": 12, "pair": 4, "revoke": 4, "pause": 5, "settle": 3, "strand": 2, "split": 3, "heal": 2, "stop_server": 2,
    "start_servers": 2, "copy_again": 2, "restart_host": 3, "stop_host": 1, "change_uri": 2, "break_link": 2, "mend_hosts": 2,
}
SHORT = ["scatter", "pair", "restart_host", "split", "scatter", "pause", "change_uri", "heal", "copy_again", "settle", "strand"]
# The judges' clock gains at most this in one round of looks, so it slows down on a busy machine.
LONGEST_TICK = 0.1


class Run:
    def __init__(self, cluster, seed, folder, story, allowance, namesakes):
        # Whether two users may have one name at the same time.
        self.namesakes = namesakes
        self.cluster, self.seed, self.folder, self.story, self.allowance = cluster, seed, folder, story, allowance
        self.rng, self.names, self.hosts, self.judges = random.Random(seed), set(), [], []
        self.last_tick = self.last_status = time.monotonic()
        self.veterans = self.rng.sample(VETERANS, len(VETERANS))

    def tick(self):
        """Looks at the hosts and then at the servers, so that the record has whatever a host has seen."""
        time.sleep(max(0, self.last_tick + 0.04 - time.monotonic()))
        now = time.monotonic()
        elapsed, self.last_tick = min(now - self.last_tick, LONGEST_TICK), now
        for host in self.hosts:
            for line in host.log_lines():
                self.story.tell(f"    {host} logs: {host.in_words(line)}", [host.name])
            host.look(self.names)
        if now > self.last_status + 0.7:
            self.read_statuses()
        self.cluster.look()
        for judge in self.judges:
            judge.judge(elapsed)
        return elapsed

    def read_statuses(self):
        self.last_status = time.monotonic()
        for host in self.hosts:
            before = host.alerts()
            host.read_status()
            if bool(host.alerts()) != bool(before):
                self.story.tell(f"    {host} says: {host.in_words('; '.join(host.alerts())) or 'ok'}", [host.name])

    def idle(self, seconds):
        end = time.monotonic() + seconds
        while self.tick() and time.monotonic() < end:
            pass

    def await_hosts(self, everything=False):
        """This needs no limit, since a judge ends the run when a bound has passed."""
        self.read_statuses()
        while self.tick() and not all(judge.is_content(everything) for judge in self.judges):
            pass

    def writer(self, server=None):
        return Writer(self.cluster, server or self.rng.choice(self.cluster.healthy()), self.story, self.names)

    def some_servers(self):
        servers = self.cluster.servers
        return self.rng.sample(servers, self.rng.choice([1, 2, 2, len(servers), len(servers)]))

    def begin(self):
        cluster = self.cluster
        cluster.restore()
        cluster.tick = self.tick
        cluster.heal()
        self.start_servers()
        self.writer(cluster.servers[0]).found(self.rng)
        cluster.await_founding()
        self.converge()
        # The long interval keeps the periodic comparison from covering for a daemon that misses an event.
        settings = (0, 4 * cluster.pace), (0.05, 6 * cluster.pace), (self.rng.choice([0, 0.02]), 30)
        for number, (round_trip, reconcile) in enumerate(settings, 1):
            turn = (number + self.seed) % len(cluster.servers)
            listed = cluster.servers[turn:] + cluster.servers[:turn] if number < 3 else self.some_servers()
            host = Host(number, self.folder, cluster, listed, round_trip, reconcile)
            self.hosts.append(host)
            self.judges.append(Judge(host, cluster, self.story, self.allowance))
            host.start()
        self.rest()

    def play(self, steps):
        try:
            self.begin()
            for number, step in enumerate(steps):
                self.rng = random.Random(f"{self.seed} {number}")
                getattr(self, step)()
            self.settle()
        finally:
            for host in self.hosts:
                host.close()
            self.hosts, self.judges = [], []

    def marks_arrive(self):
        """Whether a write on each server reaches all the others."""
        cluster, marks = self.cluster, set()
        for server in cluster.servers:
            self.writer(server).mark()
            marks.add((mark_dn(server), cluster.writes))
        cluster.replicate()
        try:
            states = cluster.record.state
            cluster.wait(lambda: all(marks <= {(v.dn, v.stamp) for v in states[s].values()} for s in states), "marks", 15)
        except Stuck:
            return False
        return True

    def converge(self):
        """Servers that have drifted for good are judged as they are, and then copied afresh."""
        cluster = self.cluster
        for _ in range(3):
            if any(self.marks_arrive() and cluster.are_equal() for _ in range(2)):
                cluster.in_step, cluster.may_have_drifted = True, False
                return
            self.story.tell("the servers replicate no further, and still differ")
            self.pause()
            for server in cluster.servers[1:]:
                cluster.isolate(server)
            for server in cluster.servers[1:]:
                self.story.tell(f"{server} is wiped, and copies {cluster.servers[0]}")
                cluster.copy_again(server, cluster.servers[0], None)
            self.heal()
        raise Stuck("the servers do not come to agree")

    def rest(self):
        self.cluster.at_rest = True
        self.await_hosts(everything=True)
        self.idle(1)
        self.await_hosts(everything=True)
        self.cluster.at_rest = False
        self.story.begin_again()
        self.story.tell("all servers and hosts agree")
        for host in self.hosts:
            listed, followed = ", ".join(map(str, host.listed)), host.in_words(host.status.get("server", ""))
            self.story.tell(f"{host} ({host.round_trip} s away, reconcile {host.reconcile} s) lists {listed}, follows {followed}")
        self.cluster.record.begin_again()
        for judge in self.judges:
            judge.begin_again()

    def settle(self):
        self.start_servers()
        self.heal()
        self.mend_hosts()
        self.converge()
        self.rest()

    def pause(self):
        """Gives the hosts time to go wrong, and then to come right."""
        self.idle(self.rng.uniform(1, 3))
        self.await_hosts()

    def scatter(self):
        writer = self.writer()
        for _ in range(self.rng.randint(3, 10)):
            if self.rng.random() < 0.3:
                writer = self.writer()
            writer.at_random(self.rng, self.namesakes)
            self.idle(self.rng.choice([0, 0, 0.1, 0.3]))
        if self.rng.random() < 0.4:
            self.cluster.replicate()

    def pair(self):
        """Takes one thing away from a newcomer and then gives another, so that no state admits them to staff."""
        writer, name, rng = self.writer(), f"novice{self.cluster.writes}", self.rng
        if not (writer.create(name, PEOPLE, "lab", locked=True) and writer.users([name])):
            return
        user = writer.users([name])[0]

        def nothing():
            pass

        prepare, take, give = rng.choice([
            (nothing, lambda: writer.enrol(user, "banned", True), lambda: writer.lock(user, False)),
            (nothing, lambda: writer.enrol(user, "staff", False), lambda: writer.lock(user, False)),
            (lambda: writer.filter("suspects", "yard"), lambda: writer.filter("suspects", "lab"), lambda: writer.lock(user, False)),
            (lambda: writer.switch("solo", True) and writer.enrol(user, "solo", True),
             lambda: writer.switch("solo", False), lambda: writer.lock(user, False)),
            (lambda: writer.enrol(user, "banned", True) and writer.lock(user, False),
             lambda: writer.lock(user, True), lambda: writer.enrol(user, "banned", False)),
        ])
        writer.enrol(user, "staff", True)
        prepare()
        self.idle(1)
        writer.edit_spare_lists()
        take()
        give()
        self.idle(1.5)
        # Later writes may admit them, and there would be ever more to ask about.
        if rng.random() < 0.7:
            writer.delete(user)

    def revoke(self, server=None):
        writer = self.writer(server)
        self.veterans.append(self.veterans.pop(0))
        for user in writer.users(self.veterans[-1:]):
            writer.revoke(user, self.rng)

    def strand(self):
        """Revokes on a server that cannot pass it on, and then loses that server."""
        self.start_servers()
        server = self.split()
        self.revoke(server)
        self.revoke(server)
        self.await_hosts()
        self.stop_server(server)
        self.revoke()
        if self.rng.random() < 0.5:
            self.restart_host()
        self.idle(2)
        self.pause()

    def split(self):
        server = self.rng.choice(self.cluster.servers)
        self.story.tell(f"{server} is split from the others")
        self.cluster.isolate(server)
        return server

    def heal(self):
        if self.cluster.is_split():
            self.story.tell("the splits end")
            self.cluster.heal()

    def stop_server(self, server=None):
        if len(self.cluster.healthy()) > 1:
            server, how = server or self.rng.choice(self.cluster.healthy()), self.rng.choice([signal.SIGTERM, signal.SIGKILL])
            self.story.tell(f"{server} stops, by {how.name}")
            self.cluster.stop(server, how)

    def start_servers(self):
        for server in self.cluster.servers:
            if not server.process:
                self.story.tell(f"{server} starts")
                self.cluster.start(server)

    def copy_again(self):
        def halfway():
            self.story.tell(f"{server} has half of its copy")
            self.revoke(source)
            self.idle(2)
            self.pause()

        self.start_servers()
        server, source = self.rng.choice(self.cluster.can_copy())
        self.story.tell(f"{server} is wiped, and copies {source}")
        self.cluster.copy_again(server, source, halfway)
        self.story.tell(f"{server} has its copy")
        self.heal()

    def stop_host(self):
        host, how = self.rng.choice(self.hosts), self.rng.choice([signal.SIGTERM, signal.SIGKILL, signal.SIGKILL])
        self.story.tell(f"{host} stops, by {how.name}")
        host.stop(how)
        return host

    def restart_host(self):
        """The daemon stops amid writes, and misses some."""
        writer = self.writer()
        writer.at_random(self.rng, self.namesakes)
        host = self.stop_host()
        writer.at_random(self.rng, self.namesakes)
        self.story.tell(f"{host} starts")
        host.start()

    def change_uri(self):
        host, listed = self.rng.choice(self.hosts), self.some_servers()
        self.story.tell(f"{host} now lists {', '.join(map(str, listed))}")
        host.list_servers(listed)

    def break_link(self):
        host, state = self.rng.choice(self.hosts), self.rng.choice(["cut", "frozen"])
        server = self.rng.choice(host.listed)
        self.story.tell(f"the link from {host} to {server} is {state}")
        host.links[server].set(state)

    def mend_hosts(self):
        for host in self.hosts:
            for server, link in host.links.items():
                if link.state != "open":
                    self.story.tell(f"the link from {host} to {server} is mended")
                    link.set("open")
            if not host.process:
                self.story.tell(f"{host} starts")
                host.start()
