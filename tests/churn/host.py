"""A host: a daemon, its links to the servers, and what the library and `memberroles status` say of its cache."""
import contextlib
import ctypes
import json
import os
import shutil
import signal
import subprocess

from cluster import BUILD, PEOPLE, SUFFIX
from network import Link
from verdicts import RULES

SYNCD = os.environ.get("CHURN_SYNCD", f"{BUILD}/syncd/memberroles-syncd")
ADMITTED = 1

library = ctypes.CDLL(f"{BUILD}/lib/.libs/libmemberroles.so")
library.memberroles_open.restype = library.memberroles_ask.restype = ctypes.c_void_p
library.memberroles_answer_reason.restype = ctypes.c_char_p
WORDS = {rule: (ctypes.c_char_p * (len(rule) + 1))(*(word.encode() for word in rule)) for rule in RULES}


class Host:
    def __init__(self, number, folder, cluster, listed, round_trip, reconcile):
        self.name, self.folder, self.cluster = f"host{number}", folder / f"host{number}", cluster
        self.listed, self.reconcile, self.round_trip = listed, reconcile, round_trip
        self.heartbeat, self.poll, self.timeout = cluster.pace, cluster.pace, 3 * cluster.pace
        self.links = {s: Link(11000 + 10 * number + s.number, s.address, round_trip) for s in cluster.servers}
        self.cache, self.process = self.folder / "cache/cache.db", None
        self.handle = ctypes.c_void_p(library.memberroles_open(bytes(self.cache)))
        self.admitted, self.looked_at, self.status = frozenset(), None, {}
        self.folder.mkdir()
        (self.folder / "password").touch(0o600)
        (self.folder / "password").write_text(cluster.reader[1])

    def __str__(self):
        return self.name

    def configure(self):
        (self.folder / "syncd.conf").write_text(
            f"""[cache]
path = {self.cache}
[directory]
uri = {" ".join(f"ldap://127.0.0.1:{self.links[server].port}" for server in self.listed)}
base = {SUFFIX}
user_base = {PEOPLE}
group_base = ou=roles,{SUFFIX}
bind_dn = {self.cluster.reader[0]}
password_file = {self.folder}/password
heartbeat_interval = {self.heartbeat}s
poll_interval = {self.poll}s
timeout = {self.timeout}s
reconcile_interval = {self.reconcile}s
"""
        )

    def start(self):
        self.configure()
        self.process = subprocess.Popen([SYNCD, "--config", self.folder / "syncd.conf"], stderr=subprocess.PIPE)
        os.set_blocking(self.process.stderr.fileno(), False)

    def stop(self, how=signal.SIGKILL):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()
            self.process = None

    def list_servers(self, listed):
        self.listed = listed
        self.configure()
        # A daemon that has only just started would die of the signal.
        if self.process and self.handles(signal.SIGHUP):
            self.process.send_signal(signal.SIGHUP)
        elif self.process:
            self.stop()
            self.start()

    def handles(self, number):
        with open(f"/proc/{self.process.pid}/status") as status:
            return any(int(line.split()[1], 16) >> number - 1 & 1 for line in status if line.startswith(("SigBlk", "SigCgt")))

    def activity(self):
        """This tells a daemon that spins from one that waits."""
        if not self.process or self.process.poll() is not None:
            return "is not running"
        with open(f"/proc/{self.process.pid}/stat") as file:
            fields = file.read().rpartition(")")[2].split()
        return f"is in state {fields[0]}, and has used {(int(fields[11]) + int(fields[12])) / os.sysconf('SC_CLK_TCK')} s of CPU"

    def reachable(self):
        """The listed servers that the daemon can hear, and that have something to say."""
        return [s for s in self.listed if self.process and s.healthy() and self.links[s].state == "open"]

    def log_lines(self):
        """What is new in the log, but for the complaints about the organisation that each full read repeats."""
        lines = (self.process and self.process.stderr.read() or b"").decode().splitlines()
        return [line for line in lines if not line.endswith(("that is mirrored", "rename one", "lists them"))]

    def in_words(self, text):
        for server, link in self.links.items():
            text = text.replace(f"ldap://127.0.0.1:{link.port}", str(server))
        return text.replace(f",{SUFFIX}", "").removeprefix("memberroles-syncd: ")

    def ask(self, question, part=library.memberroles_answer_verdict):
        answer = ctypes.c_void_p(library.memberroles_ask(self.handle, question[0].encode(), WORDS[question[1]]))
        result = part(answer)
        library.memberroles_answer_free(answer)
        return result

    def reason(self, question):
        return self.ask(question, library.memberroles_answer_reason).decode()

    def look(self, names):
        """Asks every question again, if there is a new cache."""
        if not self.cache.exists():
            return
        status = self.cache.stat()
        version = status.st_ino, status.st_ctime_ns, len(names)
        if version != self.looked_at:
            self.looked_at = version
            self.admitted = frozenset((name, rule) for name in names for rule in RULES if self.ask((name, rule)) == ADMITTED)

    def read_status(self):
        command = [f"{BUILD}/cli/memberroles", "--cache", self.cache, "status", "--json"]
        self.status = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)

    def alerts(self):
        """Namesakes draw a warning that says nothing of how the daemon follows."""
        return [alert for alert in self.status.get("alerts", ["not asked yet"]) if alert != "some entries need correcting"]

    def pinned(self):
        return {pin["dn"].lower() for pin in self.status.get("pins", [])}

    def keep_evidence(self, name):
        (self.folder / name).mkdir()
        if self.process and os.environ.get("CHURN_DEBUGGER"):
            with open(self.folder / name / "debugger", "w") as file:
                subprocess.run(f"$CHURN_DEBUGGER {self.process.pid}", shell=True, stdout=file, stderr=file, check=False)
        for file in self.cache, self.cache.with_suffix(".db.status"):
            with contextlib.suppress(FileNotFoundError):
                shutil.copy(file, self.folder / name)

    def close(self):
        self.stop()
        for link in self.links.values():
            link.close()
