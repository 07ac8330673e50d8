"""What a server's contents admit, by the reference model. A state maps each entry's UUID to its version."""
from functools import lru_cache
from typing import NamedTuple

from organisation import Entry
from reference import Model

RULES = ((), ("role=staff", "deny_list=banned"), ("role=board",), ("list=sales", "deny_list=suspects"))
GROUP_KINDS = ("role", "list", "company")


class Version(NamedTuple):
    uuid: str
    # The number of the last write that went into it: writes are numbered across all servers.
    stamp: int
    # "user", one of GROUP_KINDS, "outside" for a user who is not under user_base, "mark" or "gone"
    kind: str
    name: str = ""
    dn: str = ""
    on: bool = True
    # A user's department, or the one that a list's filter asks for.
    department: str = ""
    # What groups list this entry by, and those that it lists.
    key: str = ""
    members: frozenset = frozenset()

    def __str__(self):
        return f"{self.uuid[:8]} #{self.stamp} {self.kind} {self.dn.partition(',dc=')[0]} {'off ' * (not self.on)}{self.department}"


def lists(group, member):
    return member.key in group.members or (member.kind == "user" and group.department == member.department != "")


@lru_cache(maxsize=None)
def ask_model(shape):
    entries = [Entry(kind, name, "", status=None if on else "inactive") for kind, name, on, _ in shape]
    for entry, (*_, members) in zip(entries, shape):
        entry.members = [entries[index] for index in members]
    model = Model(entries, 0, "host")
    return frozenset(rule for rule in RULES if model.ask("someone", rule)[0] == "admitted")


@lru_cache(maxsize=200000)
def rules_met(users, groups):
    """The rules that admit a name, given the users who have it and all the groups."""
    entries = users + groups
    return ask_model(
        tuple(
            ("user", "someone", e.on, ())
            if e.kind == "user"
            else (e.kind, e.name, e.on, tuple(i for i, member in enumerate(entries) if lists(e, member)))
            for e in entries
        )
    )


def groups_among(versions):
    return tuple(sorted((v for v in versions if v.kind in GROUP_KINDS), key=lambda v: v.name))


def admits(versions, question):
    name, rule = question
    return rule in rules_met(tuple(v for v in versions if v.kind == "user" and v.name == name), groups_among(versions))


def admitted_by(state):
    """The questions, each a name and a rule, to which the state says yes."""
    groups, named = groups_among(state.values()), {}
    for version in state.values():
        if version.kind == "user":
            named.setdefault(version.name, []).append(version)
    return frozenset((name, rule) for name, users in named.items() for rule in rules_met(tuple(users), groups))


def some_choice_gives(verdict, choices, question):
    """Whether one version can be chosen from each set so that the question gets this verdict."""
    name = question[0]
    keys = {v.key for versions in choices for v in versions if v.kind in GROUP_KINDS or (v.kind, v.name) == ("user", name)}

    def essence(v):
        if v.kind not in GROUP_KINDS and (v.kind, v.name) != ("user", name):
            return None
        return v._replace(stamp=0, members=v.members & keys)

    picks = [()]
    for versions in choices:
        essences = set(map(essence, versions))
        picks = [pick + (v,) if v else pick for pick in picks for v in essences]
    return any(admits(pick, question) == verdict for pick in picks)
