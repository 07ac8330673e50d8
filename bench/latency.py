"""From the end of ldapmodify to the first changed answer, in round trips, with the server far away.

latency.py USERS CACHE URI ROUND_TRIP_MS    measures; the URI leads to the server directly
latency.py USERS                            prints the entries that it needs, as LDIF

With BENCH_ROUNDS set, nothing is measured more often than that.
"""
import itertools
import os
import statistics
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator, NamedTuple

from measuring import MEASURE, MODULE, PASSWORD, SUFFIX, insist, measure, output, report, service, target

ROUNDS = 15
LISTS = 200
GROUPS = 100
BULK = 2000
COMPANY_SIZE = 50
# With fewer, a full read may be over before the status file tells of it.
FEWEST_USERS = 20000
# The daemon checks a deleted user's groups again for ten seconds.
RECHECKS = 12


def user(number: int) -> str:
    return f"uid=user{number},ou=people,{SUFFIX}"


def group(ou: str, name: str) -> str:
    return f"cn={name},ou={ou},{SUFFIX}"


def change(dn: str, how: str, attribute: str, *values: object) -> str:
    return f"dn: {dn}\nchangetype: modify\n{how}: {attribute}\n" + "".join(f"{attribute}: {v}\n" for v in values) + "\n"


def delete(dn: str) -> str:
    return f"dn: {dn}\nchangetype: delete\n\n"


def entry(kind: str, dn: str, *lines: str) -> str:
    attribute, name = dn.split(",")[0].split("=")
    return "\n".join((f"dn: {dn}", f"objectClass: {kind}", f"{attribute}: {name}", *lines, "\n"))


class Revocation(NamedTuple):
    """One way to refuse user7, who is asked about with these words of a rule; and the way back."""

    title: str
    words: str
    take: str
    undone: str
    give: str


def by_status(title: str, dn: str, undone: str) -> Revocation:
    return Revocation(title, "", change(dn, "replace", "mrStatus", "inactive"), undone,
                      change(dn, "replace", "mrStatus", "active"))


SUSPENDED, AUDITOR, AUDITORS = group("lists", "suspended"), group("roles", "auditor"), group("types", "auditors")
REVOCATIONS = (
    by_status("A lock", user(7), "A lock lifted"),
    Revocation("A ban", "deny_list=suspended", change(SUSPENDED, "add", "member", user(7)),
               "A ban lifted", change(SUSPENDED, "delete", "member", user(7))),
    # The daemon has roles_only_through_types, so a role lists the user's type.
    Revocation("A removal from a role", "role=auditor", change(AUDITOR, "delete", "member", AUDITORS),
               "A role granted", change(AUDITOR, "add", "member", AUDITORS)),
    by_status("A company switched off", group("companies", "company0"), "A company switched on"),
)

# Those who are deleted in bulk, and put back after each round. Each is in a company.
LEAVERS = [f"uid=leaver{number},ou=people,{SUFFIX}" for number in range(BULK)]
COMPANIES = {group("companies", f"leaving{first}"): LEAVERS[first : first + COMPANY_SIZE] for first in range(0, BULK, COMPANY_SIZE)}


def leavers() -> str:
    return "".join(entry("account", dn) for dn in LEAVERS)


def list_filter(number: int, edit: int) -> str:
    return f"(|(uid=user{number})(uid=user{number + LISTS + edit}))"


def print_entries(users: int) -> None:
    """Lists by filter, groups that each list all the users who will be deleted one by one, and the above."""
    insist(users >= FEWEST_USERS, f"latency needs at least {FEWEST_USERS} users")
    crowd = [f"member: {user(users - 1 - member)}" for member in range(10 * ROUNDS)]
    print(
        *(entry("mrList", group("lists", f"filtered{n}"), f"mrFilter: {list_filter(n, 0)}") for n in range(LISTS)),
        *(entry("mrList", group("lists", f"crowd{n}"), *crowd) for n in range(GROUPS)),
        entry("mrList", SUSPENDED),
        entry("mrType", AUDITORS, f"member: {user(7)}"),
        entry("mrRole", AUDITOR, f"member: {AUDITORS}"),
        leavers(),
        *(entry("mrCompany", dn, *(f"member: {member}" for member in members)) for dn, members in COMPANIES.items()),
        sep="",
    )


class Bench:
    def __init__(self, users: int, cache: str, uri: str, round_trip: float) -> None:
        self.users, self.cache, self.uri, self.round_trip = users, cache, uri, round_trip
        self.modify = ["ldapmodify", "-a", "-x", "-H", uri, "-D", f"cn=manager,{SUFFIX}", "-w", PASSWORD]

    def service(self, words: str) -> str:
        return service("latency", f"{MODULE} cache={self.cache} {words}")

    def trips(self, name: str, changes: str, refuses: bool) -> float:
        """Makes the changes, after which the answer for user7 must turn."""
        insist((measure("pam", name, ["user7"])[0][1] == 0) == refuses, "user7 already has the answer that is awaited")
        with subprocess.Popen([MEASURE, "until", name, "user7", str(int(refuses))], stdout=subprocess.PIPE) as asker:
            output(*self.modify, stdin=changes)
            ended = time.monotonic()
            answer = asker.communicate()[0].split()
        insist(bool(answer), "a change did not land within five minutes")
        return max(0.0, 1000 * (float(answer[0]) / 1e6 - ended)) / self.round_trip

    def report(self, what: str, when: str, trips: list[float]) -> None:
        report(f"{what} among {self.users} users, {when}", {"median": statistics.median(trips), "worst": max(trips)},
               f"round trips of {self.round_trip:.0f} ms")

    def measure(self, when: str, before: Callable[[], str] = str, after: Callable[[], object] = str, pause: float = 0.3,
                rounds: int = ROUNDS, median: float = 5, worst: float = 20, grants: bool = False) -> None:
        """Each revocation in turn. What `before` returns is written just ahead of it, on the same connection."""
        for revocation in REVOCATIONS:
            name = self.service(revocation.words)
            taken, given = [], []
            for _ in range(min(rounds, int(os.environ.get("BENCH_ROUNDS", rounds)))):
                taken.append(self.trips(name, before() + revocation.take, True))
                time.sleep(pause if grants else 0)
                given.append(self.trips(name, revocation.give, False))
                after()
                time.sleep(pause)
            self.report(revocation.title, when, taken)
            target("the median", statistics.median(taken), median)
            target("the worst", max(taken), worst)
            if grants:
                self.report(revocation.undone, when, given)

    @contextmanager
    def churn(self) -> Iterator[None]:
        stop = threading.Event()

        def write() -> None:
            with subprocess.Popen(self.modify, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as writer:
                assert writer.stdin is not None
                number = 0
                while not stop.wait(1 / 20):
                    number += 1
                    writer.stdin.write(change(user(500 + number % 400), "replace", "gecos", number))
                    writer.stdin.flush()

        thread = threading.Thread(target=write, daemon=True)
        thread.start()
        yield
        stop.set()
        thread.join()

    @contextmanager
    def without_refint(self) -> Iterator[None]:
        """refint takes longer for each deletion as the directory grows: minutes for one round, at 20,000 users."""
        command = ("ldapmodify", "-x", "-H", self.uri, "-D", "cn=config", "-w", PASSWORD)
        overlay = "olcOverlay={1}refint,olcDatabase={1}mdb,cn=config"
        output(*command, stdin=change(overlay, "replace", "olcDisabled", "TRUE"))
        yield
        output(*command, stdin=change(overlay, "replace", "olcDisabled", "FALSE"))

    def put_leavers_back(self) -> None:
        """The last of them shows that the daemon has caught up."""
        output(*self.modify, stdin=leavers())
        output(MEASURE, "until", service("back", f"{MODULE} cache={self.cache}"), f"leaver{BULK - 1}", "0")

    def start_full_read(self) -> str:
        """Editing a container makes the daemon read everything."""
        for _ in range(10):
            if "until a full read" in Path(f"{self.cache}.status").read_text():
                return ""
            output(*self.modify, stdin=change(f"ou=people,{SUFFIX}", "replace", "description", time.time()))
            time.sleep(0.5)
        raise SystemExit("bench: no full read is under way")


def main(bench: Bench) -> None:
    deleted, edits = itertools.count(1), itertools.count(1)

    def change_users() -> str:
        edit = next(edits)
        return "".join(change(user(1000 + i), "replace", "gecos", f"round {edit}") for i in range(BULK))

    def edit_lists() -> str:
        edit = next(edits)
        return "".join(change(group("lists", f"filtered{n}"), "replace", "mrFilter", list_filter(n, edit)) for n in range(LISTS))

    bench.measure(f"with {LISTS} lists", grants=True)
    with bench.churn():
        bench.measure("with 20 other changes a second", grants=True)
    bench.measure(f"just after deleting a member of {GROUPS} groups", lambda: delete(user(bench.users - next(deleted))))
    time.sleep(RECHECKS)
    bench.measure(f"directly after changing {BULK} users", change_users, pause=5, rounds=5, median=40, worst=40)
    bench.measure(f"directly after editing {LISTS} lists", edit_lists, pause=2, rounds=5, median=40, worst=40)
    with bench.without_refint():
        bench.measure(f"directly after deleting {BULK} users", lambda: "".join(map(delete, LEAVERS)), bench.put_leavers_back,
                      pause=RECHECKS, rounds=3, median=40, worst=40)
    bench.measure("during a full read", bench.start_full_read, pause=1, rounds=2 * ROUNDS)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        print_entries(int(sys.argv[1]))
    else:
        main(Bench(int(sys.argv[1]), sys.argv[2], sys.argv[3], float(sys.argv[4])))
