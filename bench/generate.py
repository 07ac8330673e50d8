#!/usr/bin/env python3
"""Prints the LDIF of an invented organisation: generate.py USERS [--extremes]

Each company has 50 users. A user reaches about ten groups, and has roles only through their
company, its membership and its types. One user in ten is also listed directly in the stock group
`direct`, which is as much as the simplest peer can check. Companies whose number ends in 9 have
no membership type that leads to `board`.

--extremes adds the user `wide` in 2,000 groups, the role `everyone` that lists up to 100,000
users, and the role `deep999`, which the user `deep` holds through 1,000 nested groups.
"""
import sys
from typing import Iterable

SUFFIX = "dc=example,dc=org"
COMPANY_SIZE = 50
TYPES = 10
LISTS = 100


def entry(dn: str, *lines: str, members: Iterable[str] = ()) -> None:
    values = [f"dn: {dn}", *lines, *(f"member: {member}" for member in members)]
    sys.stdout.write("\n".join(values) + "\n\n")


def user_dn(name: str) -> str:
    return f"uid={name},ou=people,{SUFFIX}"


def user(name: str, number: int) -> None:
    entry(
        user_dn(name),
        "objectClass: inetOrgPerson",
        "objectClass: posixAccount",
        "objectClass: mrUser",
        f"uid: {name}",
        f"cn: Example Person {number}",
        f"sn: Person {number}",
        f"uidNumber: {2000000 + number}",
        "gidNumber: 100",
        f"homeDirectory: /home/{name}",
        "loginShell: /bin/bash",
    )


class Groups:
    """Stock groups, so that the peers can read them too."""

    def __init__(self) -> None:
        self.gid = 100000

    def add(self, ou: str, name: str, members: Iterable[str], *more: str) -> str:
        dn = f"cn={name},ou={ou},{SUFFIX}"
        self.gid += 1
        classes = ("objectClass: groupOfNames", "objectClass: extensibleObject")
        entry(dn, *classes, f"cn: {name}", f"gidNumber: {self.gid}", *more, members=members)
        return dn


def organisation(count: int, groups: Groups) -> None:
    users = [user_dn(f"user{i}") for i in range(count)]
    for i in range(count):
        user(f"user{i}", i)
    terms = []
    for i, first in enumerate(range(0, count, COMPANY_SIZE)):
        company = groups.add("companies", f"company{i}", users[first : first + COMPANY_SIZE])
        terms.append(f"cn=term{i},ou=memberships,{SUFFIX}")
        entry(
            terms[-1],
            "objectClass: mrMembership",
            "objectClass: extensibleObject",
            f"cn: term{i}",
            "mrEnd: 20990101000000Z",
            members=[company],
        )
    types = [groups.add("types", f"type{i}", terms[i::TYPES] or [SUFFIX]) for i in range(TYPES)]
    contact = groups.add("types", "contact", users[::COMPANY_SIZE])
    member = groups.add("roles", "member", types, "mrLevel: member")
    board = groups.add("roles", "board", types[:-1])
    groups.add("roles", "voter", [board])
    groups.add("roles", "reader", [member])
    groups.add("roles", "company_admin", [contact])
    groups.add("roles", "boardroom", [board])
    groups.add("types", "direct", users[::10])
    for i in range(min(LISTS, count)):
        groups.add("lists", f"list{i}", users[i::LISTS])


def extremes(count: int, groups: Groups) -> None:
    user("wide", count)
    user("deep", count + 1)
    for i in range(2000):
        groups.add("roles", f"wide{i}", [user_dn("wide")])
    groups.add("roles", "everyone", (user_dn(f"user{i}") for i in range(min(count, 100000))))
    below = user_dn("deep")
    for i in range(1000):
        below = groups.add("roles", f"deep{i}", [below])


def main(arguments: list[str]) -> None:
    if not arguments or not arguments[0].isdigit() or arguments[1:] not in ([], ["--extremes"]):
        sys.exit(__doc__)
    entry(SUFFIX, "objectClass: domain", "dc: example")
    for ou in ("people", "companies", "memberships", "types", "lists", "roles", "entitlements"):
        entry(f"ou={ou},{SUFFIX}", "objectClass: organizationalUnit", f"ou: {ou}")
    groups = Groups()
    organisation(int(arguments[0]), groups)
    if arguments[1:]:
        extremes(int(arguments[0]), groups)


if __name__ == "__main__":
    main(sys.argv[1:])
