"""Every state that the servers were seen in since they and the hosts last all agreed, and those that
they may have passed through between two looks."""
from collections import defaultdict
from itertools import combinations, product

from verdicts import GROUP_KINDS, Version, admitted_by, some_choice_gives


def newest(versions):
    """Servers that merge two writes make a version with the same stamp as the later one, so there may be several."""
    last = max((v.stamp for v in versions), default=0)
    return {v for v in versions if v.stamp == last}


def versions_in(states, uuid):
    return {state.get(uuid) or Version(uuid, 0, "gone") for state in states}


class Record:
    def __init__(self, servers):
        self.state = {server: {} for server in servers}
        self.admitted = {server: frozenset() for server in servers}
        # The entries that each name has ever been on, and the groups.
        self.named, self.groups = defaultdict(set), set()
        self.changes = 0
        self.begin_again()

    def begin_again(self):
        self.past = {server: [state] for server, state in self.state.items()}
        self.ever_admitted = {server: set(admitted) for server, admitted in self.admitted.items()}
        # For each server, the pairs of states between which it caught up in an order of its own.
        self.leaps = defaultdict(list)
        self.versions = defaultdict(set)
        # The questions to which some server changed its answer to yes.
        self.granted = set()
        self.changes += 1

    def will_pass_through(self, server, state):
        self.past[server].append(state)
        self.ever_admitted[server] |= admitted_by(state)

    def saw(self, server, state, leapt):
        before, admitted = self.state[server], admitted_by(state)
        for uuid, version in state.items():
            self.versions[uuid].add(version)
            if version.kind == "user":
                self.named[version.name].add(uuid)
            elif version.kind in GROUP_KINDS:
                self.groups.add(uuid)
        if leapt:
            self.leaps[server].append((before, state))
        self.will_pass_through(server, state)
        self.granted |= admitted - self.admitted[server]
        self.state[server], self.admitted[server] = state, admitted
        self.changes += 1

    def concerning(self, name):
        return sorted(self.named[name] | self.groups)

    def on_the_way(self, leap, uuid):
        ends = versions_in(leap, uuid)
        first, last = min(v.stamp for v in ends), max(v.stamp for v in ends)
        return ends if len(ends) == 1 else ends | {v for v in self.versions[uuid] if first <= v.stamp <= last}

    def leaps_that_admit(self, servers, question):
        uuids = self.concerning(question[0])
        leaps = (leap for server in servers for leap in self.leaps[server])
        return (leap for leap in leaps if some_choice_gives(True, [self.on_the_way(leap, uuid) for uuid in uuids], question))

    def may_have_admitted(self, servers, question):
        """Whether a state of one of these servers did, or the newest version of each entry among a state of each."""
        if any(question in self.ever_admitted[server] for server in servers) or any(self.leaps_that_admit(servers, question)):
            return True
        uuids = self.concerning(question[0])
        rows = [{tuple(state.get(uuid) for uuid in uuids) for state in self.past[server]} for server in servers]
        # Two are enough unless three have diverged at once, and that takes long.
        for count in range(2, len(servers) + 1):
            merged = {
                tuple(frozenset(newest([v for v in column if v])) for column in zip(*chosen))
                for some in combinations(rows, count)
                for chosen in product(*some)
            }
            if any(some_choice_gives(True, [versions for versions in row if versions], question) for row in merged):
                return True
        return False
