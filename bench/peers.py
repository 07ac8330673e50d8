"""Account checks and name look-ups beside nslcd and SSSD, which bench/run has started, and libnss-cache.

peers.py USERS [names]
"""
import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import Callable

from measuring import MODULE, SYNCD, WORK, in_turns, insist, measure, output, report, resident, service, target, timed

SOURCES = {"memberroles": "memberroles", "nslcd": "ldap", "SSSD": "sss", "libnss-cache": "cache"}


def account_checks(count: int) -> None:
    services = {
        "floor": service("floor", "pam_permit.so"),
        "memberroles": service("ours", f"{MODULE} role=board"),
        "nslcd": service("nslcd", "pam_ldap.so"),
        "SSSD": service("sssd", "pam_sss.so"),
    }
    if "BASELINE" in os.environ:
        services["baseline"] = service("baseline", f"{os.environ['BASELINE']} role=board")
    # One user from each of 100 companies on the board, all of them in the group `direct` too.
    companies = [c for c in range(count // 50) if c % 10 != 9]
    users = [f"user{50 * c}" for c in companies[:: max(1, len(companies) // 100)][:100]]

    def admit(name: str, some: list[str]) -> list[float]:
        rows = measure("pam", name, some)
        insist(all(code == 0 for _, code in rows), f"{name} refused a member: {rows}")
        return [took for took, _ in rows]

    for name in list(services.values())[1:]:
        admit(name, users)
        insist(all(code != 0 for _, code in measure("pam", name, ["user451", "nemo"])), f"{name} admitted an outsider")
    pids = map(int, output("pgrep", "^sssd").split())
    report(f"SSSD's memory after {len(users)} logins", {"resident": resident(pids)}, "MB")

    time.sleep(6)
    cold = in_turns(len(users), {peer: partial(lambda n, i: admit(n, [users[i]]), name) for peer, name in services.items()})
    report("Account check in a new process", cold)
    target("against SSSD", cold["memberroles"] / cold["SSSD"], 1 / 5)
    target("against nslcd", cold["memberroles"] / cold["nslcd"], 1.2)
    if "baseline" in cold:
        target("against the baseline", cold["memberroles"] / cold["baseline"], 1)

    warm = in_turns(20, {peer: partial(lambda n, i: admit(n, [users[i]] * 51)[1:], name) for peer, name in services.items()})
    report("Account check in a running process, same user again", warm)
    target("against SSSD", warm["memberroles"] / warm["SSSD"], 1 / 15)
    target("against nslcd", warm["memberroles"] / warm["nslcd"], 1 / 4)
    if "baseline" in warm:
        target("against the baseline", warm["memberroles"] / warm["baseline"], 1)


def use(source: str) -> None:
    Path("/etc/nsswitch.conf").write_text(f"passwd: files {source}\ngroup: files {source}\nhosts: files\n")


def write_nsscache(path: Path, text: str) -> None:
    """A map as nsscache writes it for libnss-cache: the lines, and a sorted index by name and by id."""
    Path(f"{path}.cache").write_text(text)
    rows, at = [], 0
    for line in text.splitlines():
        rows.append((line.split(":", 3), at))
        at += len(line.encode()) + 1
    for suffix, field in (("ixname", 0), ("ixuid" if path.name == "passwd" else "ixgid", 2)):
        records = [f"{key}\0{offset}\0" for key, offset in sorted((fields[field], offset) for fields, offset in rows)]
        width = max(map(len, records))
        Path(f"{path}.cache.{suffix}").write_text("".join(record.ljust(width, "\0") + "\n" for record in records))


def against_files(users: list[str], count: int) -> None:
    """id, with every member listed, beside the very same groups in /etc/group and in libnss-cache."""
    files = {Path("/etc/passwd"): ["passwd", *users[:9]], Path("/etc/group"): ["group"]}
    local = {path: path.read_text() for path in files}
    served = {path: output("getent", "-s", "memberroles", *words) for path, words in files.items()}
    insist(served[Path("/etc/group")].count(",") > 4 * count, "the members are not listed")

    def identify(source: str, turn: int) -> list[float]:
        use(source)
        for path in files:
            path.write_text(local[path] + ("" if source else served[path]))
        time.sleep(0.1)
        insist("(reader)" in output("id", users[turn]), f"id {users[turn]} left a group out")
        return [timed("id", users[turn])[0]]

    sources = {"/etc/group": "", "libnss-cache": "cache", "memberroles": "memberroles"}
    figures = in_turns(9, {peer: partial(identify, source) for peer, source in sources.items()})
    report("id, with every member listed", figures)
    target("against /etc/group", figures["memberroles"] / figures["/etc/group"], 3)
    target("against libnss-cache", figures["memberroles"] / figures["libnss-cache"], 4)


def look_ups(count: int) -> None:
    numbers = range(1, count, max(1, count // 1000))[:1000]
    users = [f"user{i}" for i in numbers]
    folder = WORK / "owners"
    folder.mkdir()
    for database in ("passwd", "group"):
        write_nsscache(Path("/etc", database), output("getent", "-s", "memberroles", database))
    for number in numbers:
        (folder / str(number)).touch()
        os.chown(folder / str(number), 2000000 + number, 100)

    def call(operation: str, source: str, turn: int) -> list[float]:
        use(source)
        # nslcd has no cache, and libnss-cache reads every group for initgroups, so a few users say as much as many.
        is_slow = source == "ldap" or (source, operation) == ("cache", "initgroups")
        rows = measure(operation, "-", users[turn * 50 :][:50] if is_slow else users)
        least = 2000000 if operation == "getpwnam" else 6
        insist(all(result >= least for _, result in rows), f"{source} gave {rows} for {operation}")
        return [took for took, _ in rows[1:]]

    def command(words: list[str], expected: str, source: str, _: int) -> list[float]:
        use(source)
        insist(expected in output(*words), f"{source} left {expected} out of {words}")
        return [timed(*words)[0]]

    def compare(title: str, task: Callable[[str, int], list[float]], rounds: int, times_sssd: float = 0) -> None:
        tasks = {peer: partial(task, source) for peer, source in SOURCES.items()}
        # The first pass fills SSSD's caches, as earlier use would have.
        in_turns(1, dict(tasks))
        figures = in_turns(rounds, dict(tasks))
        report(title, figures)
        target("against nslcd", figures["memberroles"] / figures["nslcd"], 1)
        if times_sssd:
            target("against SSSD", figures["memberroles"] / figures["SSSD"], times_sssd)

    identify = partial(command, ["id", users[0]], "(board)")
    compare("getpwnam", partial(call, "getpwnam"), 10, times_sssd=2)
    compare("initgroups", partial(call, "initgroups"), 10, times_sssd=4)
    compare(f"ls -l over {len(users)} owners", partial(command, ["ls", "-l", str(folder)], f" {users[-1]} "), 5)
    against_files(users, count)
    with open("/var/lib/memberroles/syncd.conf", "a", encoding="utf-8") as config:
        config.write("[accounts]\nignore_group_members = yes\n")
    timed(SYNCD, "--config", config.name, "--once")
    time.sleep(1)
    # libnss-cache finds a user's groups only in the member lists.
    del SOURCES["libnss-cache"]
    compare("id, with no member listed", identify, 20)
    use("")


if __name__ == "__main__":
    use("")
    if sys.argv[2:] != ["names"]:
        account_checks(int(sys.argv[1]))
    look_ups(int(sys.argv[1]))
