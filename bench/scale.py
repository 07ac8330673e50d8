"""What grows with the directory. Each size has a folder WORK/USERS, which bench/run has set up.

scale.py sync USERS URI      the first full sync beside ldapsearch, and the bulk commands
scale.py idle USERS PID      the memory of a daemon that is following
scale.py compare USERS...    checks, sync time and memory across the sizes; and extreme shapes
"""
import json
import shutil
import sys
from functools import partial

from measuring import BUILD, MODULE, PASSWORD, SUFFIX, SYNCD, WORK
from measuring import in_turns, insist, measure, report, resident, service, target, timed

USUAL = 100000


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
    figures = in_turns(5, {"memberroles": ours, "ldapsearch": lambda _: [timed(*search, "-E", "pr=1000/noprompt")[0]]})
    report(f"First full sync of {count} users", figures)
    report("    memory and size", {"peak": max(peaks), "cache": cache.stat().st_size / 2**20}, "MB")
    (folder / "sync.json").write_text(json.dumps([figures["memberroles"], max(peaks)]))
    if count != USUAL:
        return
    target("against ldapsearch", figures["memberroles"] / figures["ldapsearch"], 2)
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
    else:
        compare([int(count) for count in sys.argv[2:]])
