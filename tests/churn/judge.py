"""Judges one host by its verdicts and its status alone, against the record of the servers:

1. It admits nobody whom no state of a listed server admitted.
2. A revocation on a listed server that it can reach lands within its bound, and older data does not undo it.
3. Nobody whom every listed server admits stays refused, and the cache does not age beside a healthy server.
4. `status` is not ok while the host is wrong, or cannot know.

It allows what docs/security.md does: servers that have diverged count with the newest version of each entry; a pin
that `status` lists may refuse while they differ; and on Active Directory a grant may overtake a deletion.

Time is the caller's, whose clock slows down when the machine does."""
from record import newest, versions_in
from story import Fault
from verdicts import RULES, admits, some_choice_gives

# This is owed anew after each confirmation.
UNCONFIRMED = 3, "has not confirmed its cache beside a healthy server", None


def spell(question):
    return f"{question[0]} [{' '.join(question[1])}]"


class Judge:
    def __init__(self, host, cluster, story, allowance):
        """The allowance is the time that stands for "a full read" and "a few round trips" in the bounds."""
        self.host, self.cluster, self.record, self.story, self.allowance = host, cluster, cluster.record, story, allowance
        self.admitted, self.circumstances, self.known = frozenset(), None, {}
        # For each thing that the host has yet to put right, for how long it has been so, and its bound.
        self.debts, self.blamed = {}, set()
        self.confirmed = None
        self.begin_again()

    def begin_again(self):
        """For when every server and host agrees: nothing from before excuses anything from now on."""
        self.ever_listed, self.admitted_at_first = set(self.host.listed), self.admitted
        # Refusals that began after a revocation, which stands; and servers that can no longer vouch for one.
        self.landed, self.withdrawn = set(), False
        self.earlier_deletions = set(self.cluster.deletions)

    def bound(self, compared):
        """Three heartbeats, a frozen server, a retry and a poll. If no position shows it, a turn of the comparison too."""
        host = self.host
        waits = 5 * host.heartbeat + host.timeout + host.poll + compared * len(host.listed) * host.reconcile
        return waits + self.cluster.lateness + self.allowance

    def candidates(self, heard, uuid):
        """The versions of an entry that the host may go by, once it has heard these servers."""
        current = newest(versions_in([self.record.state[server] for server in heard], uuid))
        stamp = max((v.stamp for v in current), default=0)
        unheard = [state for server in self.host.listed if server not in heard for state in self.record.past[server]]
        return current | {v for v in versions_in(unheard, uuid) if v.stamp >= stamp}

    def is_revoked(self, heard, question):
        """Whether one of these servers refuses, and no newer word that the host may have says otherwise."""
        if all(question in self.record.admitted[server] for server in heard):
            return False
        key = tuple(heard), question
        if key not in self.known:
            choices = [self.candidates(heard, uuid) for uuid in self.record.concerning(question[0])]
            self.known[key] = not some_choice_gives(True, choices, question) and not self.rivals(heard, question[0])
        return self.known[key]

    def rivals(self, heard, name):
        """Whether servers have given the name to different users, each unaware of the other's. Neither is a revocation."""
        states = [self.record.state[server] for server in heard]
        having = [{u for u in self.record.named[name] if u in s and (s[u].kind, s[u].name) == ("user", name)} for s in states]
        latest = [v for uuid in set().union(*having) for v in newest(versions_in(states, uuid))]
        living = {v.uuid for v in latest if (v.kind, v.name) == ("user", name)}
        return len(living) > 1 and all(len(uuids & living) < 2 for uuids in having)

    def may_refuse(self, question):
        """For someone whom every listed server admits."""
        states = [self.record.state[server] for server in self.host.listed]
        uuids = self.record.concerning(question[0])
        if some_choice_gives(False, [newest(versions_in(states, uuid)) for uuid in uuids], question):
            return True
        copying = any(server.copying for server in self.host.listed)
        disputed = [uuid for uuid in uuids if copying or len(versions_in(states, uuid)) > 1]
        dns = {v.dn for uuid in disputed for v in self.record.versions[uuid] | versions_in(states, uuid)}
        return bool(self.host.alerts() and dns & self.host.pinned())

    def overtook_a_deletion(self, question):
        deleted = set(self.cluster.deletions) - self.earlier_deletions
        return self.cluster.polls_for_deletions and deleted & self.record.named[question[0]]

    def blame(self, number, sentence, question=None):
        host, lines = self.host, []
        host.read_status()
        host.keep_evidence(f"fault{len(self.story.faults) + 1}")
        if question:
            lines.append("The host says: " + host.reason(question).replace("\n", "; "))
            lines += self.evidence(question)
        lines.append(f"Its status: {'; '.join(host.alerts()) or 'ok, which breaks check 4'}")
        lines += [f"  pin on {pin['dn']} since {pin['since']}, waits for {pin['waits_for']}" for pin in host.status.get("pins", [])]
        lines.append(f"It lists {', '.join(map(str, host.listed))}, and follows {host.status.get('server')}; it {host.activity()}")
        words = {host.name} | ({question[0], *(v.name for v in self.memberships(question[0]))} if question else set())
        self.story.blame(Fault(host.in_words("\n".join([f"check {number}: {host} {sentence}", *lines])), words))

    def memberships(self, name):
        versions = [v for past in self.record.past.values() for state in past for v in state.values()]
        keys = {v.key for v in versions if v.name == name}
        return {v for v in versions if v.members & keys or v.name == name or (v.kind == "list" and v.department)}

    def evidence(self, question):
        for server, state in self.record.state.items():
            entries = [state[uuid] for uuid in self.record.concerning(question[0]) if uuid in state]
            keys = {v.key for v in entries if v.uuid not in self.record.groups}
            bearing = {v.uuid for v in self.memberships(question[0])}
            yield f"{server} {'admits' if question in self.record.admitted[server] else 'refuses'}:"
            yield from (f"  {v}{', lists them' * bool(v.members & keys)}" for v in entries if v.uuid in bearing)

    def judge_admission(self, question):
        if self.overtook_a_deletion(question):
            return
        if not self.record.may_have_admitted(self.ever_listed, question):
            self.blame(1, f"admits {spell(question)}, whom no state of a listed server admitted", question)
        elif question in self.landed and question not in self.record.granted and not self.withdrawn:
            leaps = self.record.leaps_that_admit(self.cluster.servers, question)
            if all(admits(before.values(), question) for before, _ in leaps):
                self.blame(2, f"had applied the revocation of {spell(question)}, and has undone it", question)

    def judge_changes(self):
        host, before = self.host, self.admitted
        self.admitted = host.admitted
        self.ever_listed.update(host.listed)
        self.landed = {q for q in self.landed | (before - host.admitted) if self.is_revoked(host.listed, q)}
        for name in sorted({name for name, _ in before ^ host.admitted} if before else []):
            rules = [f"[{' '.join(rule)}]" for rule in RULES if (name, rule) in host.admitted]
            self.story.tell(f"    {host} admits {name} by {' '.join(rules)}" if rules else f"    {host} refuses {name}", [name])
        for question in sorted(host.admitted - before):
            self.judge_admission(question)
            self.landed.discard(question)

    def owed(self):
        """What is wrong at this moment, each as a check, a sentence and a question, with its bound."""
        host, heard, record = self.host, self.host.reachable(), self.record
        bound, ok = self.bound(self.cluster.may_have_drifted), not host.alerts()
        granted = frozenset.intersection(*(record.admitted[server] for server in host.listed))
        if heard:
            for question in host.admitted - granted:
                if self.is_revoked(heard, question):
                    yield (2, "still admits %s", question), bound
            if host.status.get("confirmed") == self.confirmed:
                yield UNCONFIRMED, self.bound(False)
        for question in granted - host.admitted:
            # With no server to hear it cannot learn of a grant, but need not have lost an old one.
            if (heard or self.was_never_in_doubt(question)) and not self.may_refuse(question):
                yield (3, "refuses %s, whom every listed server admits,", question), bound
        if ok and any(server not in heard and not server.copying for server in host.listed):
            yield (4, "says ok without its daemon or a listed server", None), self.bound(False) + host.reconcile
        if not ok and self.cluster.at_rest:
            yield (3, "still warns, though all servers agree,", None), self.bound(True)

    def was_never_in_doubt(self, question):
        return question in self.admitted_at_first and question not in self.record.granted and not self.has_dropped_a_server()

    def has_dropped_a_server(self):
        return self.ever_listed != set(self.host.listed)

    def judge(self, elapsed):
        host = self.host
        if host.process and host.process.poll() is not None:
            self.blame(3, f"has lost its daemon, which ended with {host.process.returncode}")
            host.process = None
        circumstances = host.process, tuple(host.listed), tuple(host.reachable())
        if circumstances != self.circumstances:
            # A pin ends when the server that told of it is taken out of uri, or loses what it had.
            self.withdrawn |= self.has_dropped_a_server() or any(s.copying for s in host.listed)
            self.circumstances, self.debts = circumstances, {}
        if self.known.get("for") != (circumstances, self.record.changes):
            self.known = {"for": (circumstances, self.record.changes)}
        self.judge_changes()
        earlier, self.debts = self.debts, {}
        for debt, bound in (pair for pair in self.owed() if pair[0] not in self.blamed):
            age, longest = earlier.get(debt, (0, 0))
            self.debts[debt] = age + elapsed, max(bound, longest)
        self.confirmed = host.status.get("confirmed")
        for (number, sentence, question), (age, bound) in self.debts.items():
            if age > bound:
                self.blamed.add((number, sentence, question))
                self.blame(number, f"{sentence % spell(question) if question else sentence} after {bound} s", question)

    def is_content(self, everything):
        """Whether nothing is owed. Unless asked for everything, it passes over what would take long to wait for."""
        return not any(
            debt != UNCONFIRMED and (everything or bound < self.bound(False) + 25) for debt, (_, bound) in self.debts.items()
        )
