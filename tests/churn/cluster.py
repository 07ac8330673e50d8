"""What the three kinds of server have in common: starting and stopping them, splitting them, and reading them
into the record. providers.py, suppliers.py and controllers.py have the rest."""
import os
import signal
import subprocess
import time
from pathlib import Path

from client import SUBTREE, Client, Refused
from network import Link
from record import Record
from story import Stuck
from verdicts import Version

BUILD = os.environ["MEMBERROLES_BUILD"]
SUFFIX = "dc=example,dc=org"
PEOPLE = f"ou=people,{SUFFIX}"
PASSWORD = "example-password"
UNITS = {"people": "user", "former": "outside", "roles": "role", "lists": "list", "companies": "company", "marks": "mark"}
# Seconds on the judge's clock that a server gets for anything.
PATIENCE = 60


class Server:
    def __init__(self, number, address):
        self.number, self.address = number, address
        self.process = self.client = self.entries = None
        self.copying = False

    def __str__(self):
        return f"server{self.number}"

    def healthy(self):
        return self.client is not None and not self.copying


class Cluster:
    user_rdn, login, bases = "uid", "uid", [SUFFIX]
    reader = f"cn=reader,{SUFFIX}", PASSWORD
    polls_for_deletions = False
    # Whether one write may change several entries, one after the other.
    has_refint = False
    # A factor for the hosts' short intervals, and the seconds that the server may take to push a change.
    pace, lateness = 1, 0

    def __init__(self, folder, addresses):
        self.folder, self.log = folder, open(folder / "servers.log", "a")
        self.servers = [Server(number, address) for number, address in enumerate(addresses, 1)]
        # links[a, b] carries the connections that a makes to b.
        self.links = {(a, b): Link(12000 + 10 * a.number + b.number, b.address) for a, b in self.pairs()}
        self.tick = lambda: time.sleep(0.1) or 0.1
        self.forget()

    def forget(self):
        self.record, self.writes = Record(self.servers), 0
        # The stamps of what cannot carry one: deletions by UUID, and renames by UUID, old stamp and new DN.
        self.deletions, self.renames = {}, {}
        # Whether all were seen to replicate, with no fault since; and who wrote since they were last equal.
        self.in_step, self.writers = False, set()
        # Whether they have caught up since they were last seen equal, which may hide a difference from positions.
        self.may_have_drifted = True
        # Whether they are equal and nobody writes, so that no host has cause to warn.
        self.at_rest = False
        for server in self.servers:
            server.entries, server.copying = None, False

    def pairs(self):
        return [(a, b) for a in self.servers for b in self.servers if a is not b]

    def healthy(self):
        return [server for server in self.servers if server.healthy()]

    def wait(self, condition, what, patience=PATIENCE):
        while not condition():
            patience -= self.tick()
            if patience < 0:
                raise Stuck(f"gave up waiting for {what}")

    def shell(self, *words):
        """Runs a function of servers.bash."""
        command = ["bash", Path(__file__).with_name("servers.bash"), *map(str, words)]
        process = subprocess.Popen(command, stdout=self.log, stderr=self.log, env={**os.environ, "WORK": str(self.folder)})
        try:
            self.wait(lambda: process.poll() is not None, words, 10 * PATIENCE)
        finally:
            process.kill()
        if process.returncode:
            raise Stuck(f"{' '.join(map(str, words))} failed:\n{self.end_of_log()}")

    def end_of_log(self):
        return Path(self.log.name).read_text(errors="replace")[-1500:]

    def save(self):
        """Keeps the servers as they are, for each seed to start from."""
        self.stop_all()
        subprocess.run(["tar", "-cPf", self.folder / "saved.tar", *self.data_folders()], check=True, stderr=self.log)

    def restore(self):
        self.stop_all()
        subprocess.run(["rm", "-rf", *self.data_folders()], check=True)
        subprocess.run(["tar", "-xPf", self.folder / "saved.tar"], check=True)
        self.forget()

    def connect(self, server):
        try:
            server.client = Client(server.address, *self.manager)
        except (OSError, Refused):
            if server.process.poll() is not None:
                raise Stuck(f"{server} does not start:\n{self.end_of_log()}") from None
        return server.client

    def start(self, server):
        self.may_have_drifted = True
        server.process = subprocess.Popen(self.command(server), stdin=subprocess.DEVNULL, stdout=self.log, stderr=self.log)
        self.wait(lambda: self.connect(server), f"{server} to start")

    def stop(self, server, how=signal.SIGKILL):
        if not server.process:
            return
        self.in_step = False
        if server.healthy():
            self.look_at(server)
        server.client = None
        server.process.send_signal(how)
        deadline = time.monotonic() + 5
        self.wait(lambda: server.process.poll() is not None or time.monotonic() > deadline, f"{server} to stop")
        server.process.kill()
        server.process.wait()
        server.process = None

    def stop_all(self):
        for server in self.servers:
            server.client = None
        for server in self.servers:
            self.stop(server, signal.SIGTERM)

    def isolate(self, server):
        self.in_step = False
        for pair, link in self.links.items():
            if server in pair:
                link.set("cut")

    def heal(self):
        self.may_have_drifted |= self.is_split()
        for link in self.links.values():
            link.set("open")

    def is_split(self):
        return any(link.state != "open" for link in self.links.values())

    def replicate(self):
        """Where servers replicate only when told to, tells them."""

    def contents(self, server):
        return {v._replace(stamp=0) for v in self.record.state[server].values() if v.kind != "gone"}

    def are_equal(self):
        return all(self.contents(server) == self.contents(self.servers[0]) for server in self.servers)

    def version(self, dn, values, keys):
        def first(name, otherwise=""):
            return values.get(name.lower(), [otherwise])[0]

        kind, uuid = UNITS[dn.split(",")[-3][3:]], self.identity(first(self.uuid))
        stamp = int(first("description"))
        return Version(
            uuid,
            self.renames.get((uuid, stamp, dn), stamp),
            kind,
            name=first(self.login if kind in ("user", "outside") else "cn").lower(),
            dn=dn,
            on=first("mrStatus") != "inactive" and first(self.lock[0]).lower() != self.lock[1].lower(),
            department=first("departmentNumber") or first("mrFilter", "=)").split("=")[1][:-1],
            key=keys.get(dn, dn),
            members=frozenset(keys.get(member.lower(), member.lower()) for member in values.get("member", [])),
        )

    def identity(self, uuid):
        return uuid

    def keys(self, entries):
        """What stands for each DN among the members of groups, if not the DN itself."""
        return {}

    def read(self, server):
        wanted = [self.uuid, self.login, self.lock[0], "cn", "description", "mrStatus", "departmentNumber", "mrFilter", "member"]
        return [entry for base in self.bases for entry in server.client.search(base, SUBTREE, wanted)]

    def look_at(self, server, copied=False):
        """Records the server's state, if it is a new one."""
        if not self.writes:
            return
        try:
            entries = self.read(server)
        except (OSError, Refused) as error:
            raise Stuck(f"{server} cannot be read: {error}") from None
        if entries == server.entries and not copied:
            return
        server.entries, before, keys = entries, self.record.state[server], self.keys(entries)
        state = {v.uuid: v for v in (self.version(dn, values, keys) for dn, values in entries if "description" in values)}
        for uuid, old in before.items():
            # What a new copy lacks was not deleted by it, unless by its source too.
            if uuid not in state and (not copied or self.record.state[copied].get(uuid, old).kind == "gone"):
                state[uuid] = Version(uuid, max(old.stamp, self.deletions.get(uuid, 0)), "gone")
        if state != before:
            self.note(server, before, state, copied)

    def note(self, server, before, state, copied):
        changed = [v for uuid, v in state.items() if v != before.get(uuid)]
        # Servers that are in step get one writer's changes in order.
        in_order = self.in_step and len(self.writers) == 1
        own = server in self.writers and max(v.stamp for v in changed or state.values()) == self.writes
        if in_order:
            leapt = own and len(changed) > 1 and self.has_refint
        else:
            leapt = not copied and not (own and len(changed) == 1)
        self.record.saw(server, state, leapt)
        if in_order and server in self.writers:
            for other in self.servers:
                self.record.will_pass_through(other, state)
                if leapt and other is not server:
                    self.record.leaps[other].append((before, state))

    def look(self):
        for server in self.healthy():
            self.look_at(server)
        if self.writers and self.are_equal():
            self.writers = set()

    def copy_again(self, server, source, halfway):
        """Wipes the server and has it copy the source, apart from any other. Calls halfway() meanwhile."""
        self.isolate(server)
        self.may_have_drifted = server.copying = True
        self.copy(server, source, halfway)
        self.look_at(server, copied=source)
        server.copying = False

    def can_copy(self):
        """The pairs of a server and a source for it."""
        return self.pairs()

    def has_marks(self, server):
        try:
            return len(server.client.search(f"ou=marks,{SUFFIX}", SUBTREE, ["cn"])) > len(self.servers)
        except Refused:
            return False

    def await_founding(self):
        """The marks are the last entries of a new directory."""
        self.replicate()
        self.wait(lambda: all(map(self.has_marks, self.servers)), "the first entries to replicate")
        self.writes = 1
        for server in self.servers:
            self.look_at(server)
