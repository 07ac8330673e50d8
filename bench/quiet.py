"""What a host costs its servers while nothing changes, counted in their logs.

quiet.py USERS FOLDER HEARTBEAT_SECONDS RECONCILE_SECONDS

FOLDER has a running host in each folder NAME-SERVERS, with its own servers below it. The hosts run at
shorter intervals than the default ones, so the cost of the full reads is counted apart from the rest,
and an hour at the default intervals is worked out from the two.
"""
import re
import statistics
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

from measuring import insist, report, target

INTERVALS = 8
HEARTBEATS_AN_HOUR = 360
# The time in hexadecimal seconds, the connection, the operation if there is one, and the rest.
LINE = re.compile(r"([0-9a-f]+)\.\S+ \S+ conn=(\d+) (?:op=(\d+) )?(.*)")
# Only a full read searches for every user.
EVERY_USER = re.compile(r'SRCH base=.* scope=2 .*filter="\(&\(uid=\*\)')


@dataclass
class Connection:
    opened: int
    operations: dict[str, int] = field(default_factory=dict)  # the second in which each was first logged
    entries: list[int] = field(default_factory=list)  # the second in which each was sent
    is_full_read: bool = False
    is_closed: bool = False


def read_log(log: Path) -> list[Connection]:
    connections: dict[str, Connection] = {}
    with log.open(errors="replace") as lines:
        for found in filter(None, map(LINE.match, lines)):
            second, number, operation, rest = int(found[1], 16), found[2], found[3], found[4]
            if number not in connections:
                connections[number] = Connection(second)
            connection = connections[number]
            if rest.startswith("ENTRY "):
                connection.entries.append(second)
            elif operation is not None:
                connection.operations.setdefault(operation, second)
                connection.is_full_read |= EVERY_USER.match(rest) is not None
            connection.is_closed |= operation is None and " closed" in rest
    return list(connections.values())


def costs(host: Path, seconds: range, heartbeat: int, reconcile: int) -> dict[str, float]:
    connections = [connection for log in host.glob("server*/slapd.log") for connection in read_log(log)]
    others = [connection for connection in connections if not connection.is_full_read]
    reads = [connection for connection in connections if connection.is_full_read and connection.is_closed]
    starts = sorted(read.opened for read in reads if read.opened in seconds)
    insist(len(starts) > 2, f"{host.name} made {len(starts)} full reads, each on a connection of its own")
    heartbeats = len(seconds) / heartbeat
    return {
        "operations a heartbeat": sum(s in seconds for c in others for s in c.operations.values()) / heartbeats,
        "entries a heartbeat": sum(s in seconds for c in others for s in c.entries) / heartbeats,
        "operations a full read": statistics.mean(len(read.operations) for read in reads),
        "entries a full read": statistics.mean(len(read.entries) for read in reads),
        "full reads a reconcile_interval": reconcile * (len(starts) - 1) / (starts[-1] - starts[0]),
    }


def show(title: str, cost: dict[str, float]) -> None:
    report(title, cost, "on all its servers")
    report("    an hour at the default intervals", {
        what: HEARTBEATS_AN_HOUR * cost[f"{what} a heartbeat"]
        + cost["full reads a reconcile_interval"] * cost[f"{what} a full read"] for what in ("operations", "entries")
    }, "worked out")


def main(users: int, folder: Path, heartbeat: int, reconcile: int) -> None:
    time.sleep(5 * heartbeat)
    seconds = range(int(time.time()), int(time.time()) + INTERVALS * reconcile)
    # A full read that starts in the last second must have time to show what it is.
    time.sleep(len(seconds) + 5)
    for servers in (1, 3):
        ours = costs(folder / f"memberroles-{servers}", seconds, heartbeat, reconcile)
        show(f"A quiet host with {users} users and {servers} in uri", ours)
        if not (folder / f"baseline-{servers}").exists():
            print("    Set BASELINE_SYNCD to another build's daemon, to compare with that.")
            continue
        theirs = costs(folder / f"baseline-{servers}", seconds, heartbeat, reconcile)
        show("    the baseline", theirs)
        for what in ours:
            # Full reads come at random moments, and a heartbeat is late on a busy machine.
            chance = 1.25 if what.startswith("full reads") else 1.05 if what.endswith("heartbeat") else 1.01
            target(f"{what}, as a multiple of the baseline's", ours[what] / theirs[what], chance)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
