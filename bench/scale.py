"""What grows with the directory. Each size has a folder WORK/USERS, which bench/run has set up.

scale.py sync USERS URI      the first full sync beside ldapsearch, and the bulk commands
scale.py idle USERS PID      the memory of a daemon that is following
scale.py writes USERS PID URI    what it writes for one lock
scale.py compare USERS...    checks, sync time and memory across the sizes; and extreme shapes
"""
import json
import shutil
import statistics
import sys
from functools import partial
from typing import Callable

from measuring import BUILD, MODULE, PASSWORD, SUFFIX, SYNCD, WORK
from measuring import bytes_written, in_turns, insist, measure, output, report, resident, service, settle, target, timed

USUAL = 100000
# What the organisation's entries have, of all that the daemon reads.
IN_USE = "entryUUID objectClass uid cn uidNumber gidNumber homeDirectory loginShell member mrEnd mrLevel".split()


def sync(count: int, uri: str) -> None:
    folder = WORK / str(count)
    cache = folder / "cache.db"
    peaks = []

    def ours(_: int) -> list[float]:
        cache.unlink(missing_ok=True)
        took, peak = timed(SYNCD, "--config", str(folder / "syncd.conf"), "--once", "--output", str(cache))
        peaks.append(peak)
        return [took]

    search = ("ldapsearch", "-x", "-LLL", "-H", uri, "-D", f"cn=reader,{SUFFIX}", "-w", PASSWORD, "-b", SUFFIX)
    server = int((folder / "ldap/pid").read_text())
    server_cpu: dict[str, list[float]] = {"memberroles": [], "ldapsearch": []}

    def theirs(_: int) -> list[float]:
        return [timed(*search, "-E", "pr=1000/noprompt", *IN_USE)[0]]

    def counted(name: str, task: Callable[[int], list[float]], turn: int) -> list[float]:
        before = settle(server)
        took = task(turn)
        server_cpu[name].append(settle(server) - before)
        return took

    tasks = {"memberroles": ours, "ldapsearch": theirs}
    figures = in_turns(9 if count <= USUAL else 3, {name: partial(counted, name, task) for name, task in tasks.items()})
    report(f"First full sync of {count} users", figures)
    report("    slapd's CPU", {name: statistics.median(values) for name, values in server_cpu.items()})
    report("    memory and size", {"peak": max(peaks), "cache": cache.stat().st_size / 2**20}, "MB")
    (folder / "sync.json").write_text(json.dumps([figures["memberroles"], max(peaks)]))
    if count != USUAL:
        return
    target("against ldapsearch", figures["memberroles"] / figures["ldapsearch"], 1.5)
    target("peak MB", max(peaks), 150)
    command = str(BUILD / "cli/memberroles")
    copy = shutil.copy(cache, folder / "copy.db")
    bulk = in_turns(5, {
        "who": lambda _: [timed(command, "--cache", str(cache), "who", "role=board")[0]],
        "diff": lambda _: [timed(command, "diff", str(cache), str(copy))[0]],
    })
    report("Commands over everyone", bulk)
    target("who", bulk["who"], 1000)
    target("diff", bulk["diff"], 3000)


def idle(count: int, pid: int) -> None:
    report(f"The idle daemon at {count} users", {"resident": resident([pid])}, "MB")
    if count == USUAL:
        target("idle MB", resident([pid]), 25)


def writes(count: int, pid: int, uri: str) -> None:
    name = service("writes", f"{MODULE} cache={WORK}/{count}/cache.db")
    sizes = []
    for status, refused in (("inactive", "1"), ("active", "0")) * 3:
        settle(pid)
        before = bytes_written(pid)
        change = f"dn: uid=user7,ou=people,{SUFFIX}\nchangetype: modify\nreplace: mrStatus\nmrStatus: {status}\n"
        output("ldapmodify", "-x", "-H", uri, "-D", f"cn=manager,{SUFFIX}", "-w", PASSWORD, stdin=change)
        measure("until", name, ["user7", refused])
        settle(pid)
        sizes.append((bytes_written(pid) - before) / 1e6)
    report(f"Written for one lock among {count} users", {"median": statistics.median(sizes), "most": max(sizes)}, "MB")
    target("MB", statistics.median(sizes), 1)


def checks(name: str, users: list[str], turn: int) -> list[float]:
    rows = measure("pam", name, users[turn % len(users) :] + users)
    insist(all(code == 0 for _, code in rows), f"{name} refused")
    return [took for took, _ in rows[1:]]


def compare(counts: list[int]) -> None:
    tasks = {}
    for count in counts:
        name = service(f"size{count}", f"{MODULE} cache={WORK}/{count}/cache.db role=member")
        tasks[str(count)] = partial(checks, name, [f"user{i}" for i in range(7, count, count // 200)])
    figures = in_turns(10, dict(tasks))
    report("Account check in a running process, by number of users", figures)
    if USUAL in counts and 10 * USUAL in counts:
        small, large = (json.loads((WORK / str(n) / "sync.json").read_text()) for n in (USUAL, 10 * USUAL))
        target("check, at ten times the users", figures[str(10 * USUAL)] / figures[str(USUAL)], 1.5)
        target("sync time, at ten times the users", large[0] / small[0], 10)
        target("peak memory, at ten times the users", large[1] / small[1], 10)
    if max(counts) >= 100 * min(counts):
        small, large = (json.loads((WORK / str(n) / "cache.db.uid.json").read_text()) for n in (min(counts), max(counts)))
        for when in small:
            target(f"one lock at {max(counts)} users against {min(counts)}, {when}", large[when] / max(small[when], 0.001), 2)
    shapes = {
        "a user in 2,000 groups": ("wide", "wide1999"),
        "a group of 100,000": ("user77", "everyone"),
        "nesting 1,000 deep": ("deep", "deep999"),
    }
    tasks = {
        title: partial(checks, service(role, f"{MODULE} cache={WORK}/extremes.db role={role}"), [user] * 10)
        for title, (user, role) in shapes.items()
    }
    report("Account check in a running process", in_turns(5, dict(tasks)))


if __name__ == "__main__":
    if sys.argv[1] == "sync":
        sync(int(sys.argv[2]), sys.argv[3])
    elif sys.argv[1] == "idle":
        idle(int(sys.argv[2]), int(sys.argv[3]))
    elif sys.argv[1] == "writes":
        writes(int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
    else:
        compare([int(count) for count in sys.argv[2:]])
