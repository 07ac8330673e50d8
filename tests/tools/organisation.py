#!/usr/bin/env python3
"""A small random organisation with cycles, terms, scopes and hosts: organisation.py SEED > LDIF"""
import random
import socket
import sys
import time
from dataclasses import dataclass, field

SUFFIX = "dc=example,dc=org"
DAY = 86400
TODAY = int(time.time()) // DAY * DAY
LEVELS = ["public", "registered", "member", "staff", "administrator"]
# kind: (prefix of names, how many, class, ou)
KINDS = {
    "user": ("u", 12, "account", "people"),
    "company": ("c", 4, "mrCompany", "companies"),
    "membership": ("m", 5, "mrMembership", "memberships"),
    "type": ("t", 5, "mrType", "types"),
    "contact": ("k", 2, "mrContactType", "types"),
    "list": ("l", 3, "mrList", "lists"),
    "role": ("r", 6, "mrRole", "roles"),
    "entitlement": ("e", 5, "mrEntitlement", "entitlements"),
}
# The chance that a group of one kind lists an entry of another. Any other pair has a small one.
LIKELY = {
    "company": {"user": 0.2},
    "membership": {"user": 0.08, "company": 0.25},
    "type": {"user": 0.15, "company": 0.2, "membership": 0.3, "type": 0.15},
    "contact": {"user": 0.35},
    "list": {"user": 0.35, "list": 0.2, "company": 0.1},
    "role": {"user": 0.08, "type": 0.25, "contact": 0.3, "role": 0.18},
    "entitlement": {"user": 0.05, "role": 0.15, "list": 0.1, "entitlement": 0.2},
}


@dataclass(eq=False)
class Entry:
    kind: str
    name: str
    dn: str
    members: list = field(default_factory=list)
    scopes: list = field(default_factory=list)
    hosts: list = field(default_factory=list)
    status: str = None
    start: int = None
    end: int = None
    grace: int = 0
    level: str = None
    max_holders: int = None
    locked_until: int = None
    expires: int = None
    only_bans: bool = False


def decorate(entry, entries, rng):
    # No term begins or ends today or tomorrow, so a run may cross midnight.
    def day():
        return TODAY + DAY * rng.choice([-40, -20, -10, 10, 20, 40])

    timed = 0.5 if entry.kind == "membership" else 0.08
    if rng.random() < 0.15:
        entry.status = rng.choice(["active", "ACTIVE", "inactive", "pending"])
    if rng.random() < timed / 2:
        entry.start = day()
    if rng.random() < timed:
        entry.end = day()
    if rng.random() < 0.08:
        here = socket.gethostname().split(".")[0]
        entry.hosts = rng.sample([here.upper(), "web*", "db?.example.org", "*"], rng.randint(1, 2))
    if entry.kind == "user":
        if rng.random() < 0.1:
            entry.locked_until = day()
        if rng.random() < 0.1:
            entry.expires = day()
        return
    entry.grace = rng.choice([0, 0, 5, 15, 30])
    if rng.random() < 0.06:
        entry.max_holders = rng.randint(0, 3)
    if entry.kind in ("type", "contact", "role", "entitlement"):
        if rng.random() < 0.45:
            entry.level = rng.choice(LEVELS * 4 + ["nonsense"])
        if rng.random() < 0.25:
            places = [e for e in entries if e.kind in ("list", "company") or e.name == "t0"]
            entry.scopes = rng.sample(places, rng.randint(1, 2))
    entry.members = [e for e in entries if rng.random() < LIKELY[entry.kind].get(e.kind, 0.015)]
    often = 0.25 if entry.kind in ("company", "membership") else 0.05
    entry.only_bans = bool(entry.members) and rng.random() < often


def make(seed):
    rng = random.Random(seed)
    entries = []
    for kind, (prefix, count, _, ou) in KINDS.items():
        for name in (f"{prefix}{i}" for i in range(count)):
            naming = "uid" if kind == "user" else "cn"
            entries.append(Entry(kind, name, f"{naming}={name},ou={ou},{SUFFIX}"))
    if seed % 4 == 3:
        entries.append(Entry("user", "u0", f"uid=u0,ou=types,{SUFFIX}"))
        entries.append(Entry("role", "r5", f"cn=r5,ou=types,{SUFFIX}"))
    for entry in entries:
        decorate(entry, entries, rng)
    return entries


def stamp(moment):
    return moment and time.strftime("%Y%m%d%H%M%SZ", time.gmtime(moment))


def ldif(entries):
    out = [f"dn: {SUFFIX}\nobjectClass: domain\ndc: example\n"]
    for ou in sorted({kind[3] for kind in KINDS.values()}):
        out.append(f"dn: ou={ou},{SUFFIX}\nobjectClass: organizationalUnit\nou: {ou}\n")
    for e in entries:
        values = [("dn", e.dn), ("objectClass", KINDS[e.kind][2])]
        values += [("objectClass", "extensibleObject" if e.kind == "user" else None)]
        values += [("uid" if e.kind == "user" else "cn", e.name), ("mrStatus", e.status)]
        values += [("mrStart", stamp(e.start)), ("mrEnd", stamp(e.end)), ("mrLevel", e.level)]
        values += [("mrGraceDays", e.grace or None), ("mrMaxHolders", e.max_holders)]
        values += [("pwdStartTime", stamp(e.locked_until))]
        values += [("shadowExpire", e.expires and e.expires // DAY)]
        values += [("mrHost", host) for host in e.hosts]
        values += [("mrScope", scope.dn) for scope in e.scopes]
        values += [("member;lang-en" if e.only_bans else "member", m.dn) for m in e.members]
        out.append("".join(f"{name}: {value}\n" for name, value in values if value is not None))
    return "\n".join(out)


if __name__ == "__main__":
    print(ldif(make(int(sys.argv[1]))))
