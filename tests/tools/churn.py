#!/usr/bin/env python3
"""Writes a seeded random run of changes, as FOLDER/0.ldif to FOLDER/COUNT-1.ldif:
churn.py SEED openldap|389|ad FOLDER COUNT

It keeps no track of members, so the server refuses some changes: use `ldapmodify -c`."""
import random
import sys

seed, dialect, folder, count = sys.argv[1:]
rng = random.Random(int(seed))
AD = dialect == "ad"
TOP = "ou=churn,dc=example,dc=org"
LOCKS = {
    "openldap": ("shadowExpire", ["1", "0"]),
    "389": ("nsAccountLock", ["TRUE", "FALSE"]),
    "ad": ("userAccountControl", ["546", "544"]),
}
CLASSES = ["mrCompany", "mrMembership", "mrType", "mrRole", "mrRole", "mrList", "mrEntitlement", "stock"]


class Node:
    def __init__(self, kind, name, parent):
        self.kind, self.name, self.parent, self.posix = kind, name, parent, False

    def rdn(self):
        return {"unit": "ou", "user": "cn" if AD else "uid"}.get(self.kind, "cn") + "=" + self.name

    def dn(self):
        return f"{self.rdn()},{self.parent.dn() if self.parent else TOP}"


nodes, out = [], []


def pick(*kinds):
    return rng.choice([n for n in nodes if n.kind in kinds])


def emit(dn, *lines):
    out.append("\n".join([f"dn: {dn}", *lines]) + "\n")


def modify(node, how, attribute, *values):
    emit(node.dn(), "changetype: modify", f"{how}: {attribute}", *(f"{attribute}: {v}" for v in values))


def free_name(kind):
    """Few names, so that DNs come back after their entries have gone."""
    taken = {n.name for n in nodes}
    return next(n for n in (f"{kind}{rng.randrange(i // 4 + 25)}" for i in range(999)) if n not in taken)


def add(kind):
    node = Node(kind, free_name(kind), None if kind == "unit" else pick("unit"))
    if kind == "unit":
        lines = ["objectClass: organizationalUnit"]
    elif kind == "user" and AD:
        lines = ["objectClass: user", "objectClass: mrUser", f"sAMAccountName: {node.name}", "userAccountControl: 544"]
    elif kind == "user":
        lines = ["objectClass: account", "objectClass: extensibleObject", f"gidNumber: {rng.randint(5000, 5002)}"]
    else:
        name = rng.choice(CLASSES)
        node.posix = name == "stock" and not AD
        lines = [f"objectClass: {name if name != 'stock' else 'group' if AD else 'posixGroup'}"]
        if node.posix:
            lines += [f"gidNumber: {rng.randint(5000, 5002)}", f"memberUid: {pick('user').name}"]
        else:
            lines += [f"member: {dn}" for dn in sorted({pick("user", "group" if len(nodes) > 20 else "").dn() for _ in range(4)})]
        if name == "mrList" and rng.random() < 0.5:
            lines.append(f"mrFilter: (description={rng.choice('ab')})")
        if name == "mrRole" and rng.random() < 0.5:
            lines.append("mrMaxHolders: 3")
    nodes.append(node)
    emit(node.dn(), "changetype: add", *lines, node.rdn().replace("=", ": "))


def rename(node, move):
    old = node.dn()
    if move:
        node.parent = pick("unit")
    else:
        node.name = free_name(node.kind)
    parent = node.dn().split(",", 1)[1]
    if node.dn() != old:
        emit(old, "changetype: modrdn", f"newrdn: {node.rdn()}", "deleteoldrdn: 1", f"newsuperior: {parent}")
    if AD and node.kind == "user":
        modify(node, "replace", "sAMAccountName", node.name)


def delete(node):
    if sum(n.kind == node.kind for n in nodes) > 8:
        emit(node.dn(), "changetype: delete")
        nodes.remove(node)


def change_members():
    group, member = pick("group"), pick("user", "user", "group")
    how = rng.choice(["add", "add", "replace"])
    modify(group, how, *(("memberUid", member.name) if group.posix else ("member", member.dn())))


ACTIONS = [
    (8, lambda: add("user")),
    (5, lambda: add("group")),
    (20, change_members),
    (8, lambda: modify(pick("user", "group"), "replace", "mrStatus", rng.choice(["active", "inactive"]))),
    (8, lambda: modify(pick("user"), "replace", LOCKS[dialect][0], rng.choice(LOCKS[dialect][1]))),
    (8, lambda: modify(pick("user"), "replace", "description", rng.choice("abc"))),
    (8, lambda: rename(pick("user"), rng.random() < 0.5)),
    (2, lambda: rename(pick("group"), rng.random() < 0.5)),
    (1, lambda: rename(pick("unit"), False)),
    (8, lambda: delete(pick("user"))),
    (2, lambda: delete(pick("group"))),
]

emit(TOP, "changetype: add", "objectClass: organizationalUnit", "ou: churn")
for kind in ["unit"] * 3 + ["user"] * 12 + ["group"] * 12:
    add(kind)
for number in range(int(count)):
    for action in rng.choices([a for _, a in ACTIONS], [w for w, _ in ACTIONS], k=8):
        action()
    with open(f"{folder}/{number}.ldif", "w") as file:
        file.write("\n".join(out))
    out.clear()
