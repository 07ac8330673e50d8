"""The rules of docs/model.md, as naively as they can be written: sets and fixed points."""
from fnmatch import fnmatchcase

from organisation import DAY, LEVELS

WORD_KINDS = {"type": ("type", "contact"), "over": ("user",), "scope": ("list", "company")}
NO_TARGET = object()


class Model:
    def __init__(self, entries, now, host, lapse=True, only_types=False):
        self.entries, self.now, self.host = entries, now, host.lower()
        self.lapse, self.only_types = lapse, only_types

    def listing(self, entry, kind):
        return [g for g in self.entries if g.kind == kind and entry in g.members]

    def own_attributes_allow(self, e):
        names = (self.host, self.host.split(".")[0])
        return (
            (e.status or "active").lower() == "active"
            and (e.start is None or e.start <= self.now)
            and (e.end is None or self.now < e.end + e.grace * DAY)
            and (e.locked_until is None or e.locked_until <= self.now)
            and (e.expires is None or self.now < e.expires)
            and (not e.hosts or any(fnmatchcase(n, p.lower()) for p in e.hosts for n in names))
            and (
                e.max_holders is None
                or (len(e.members) <= e.max_holders and all(m.kind == "user" for m in e.members))
            )
        )

    def deciding(self, entry, kind):
        """What only bans is left out while it is on."""
        return [g for g in self.listing(entry, kind) if not (g.only_bans and self.on(g))]

    def lapsed(self, entry, for_bans=False):
        memberships = (self.listing if for_bans else self.deciding)(entry, "membership")
        return self.lapse and bool(memberships) and not any(map(self.on, memberships))

    def on(self, entry, for_bans=False):
        return (
            self.own_attributes_allow(entry)
            and (for_bans or entry.level != "nonsense")
            and not (entry.kind == "company" and self.lapsed(entry, for_bans))
        )

    def active(self, user):
        companies = self.deciding(user, "company")
        live = [c for c in companies if self.on(c)]
        covered = any(self.deciding(c, "membership") for c in live)
        return self.on(user) and (live or not companies) and (covered or not self.lapsed(user))

    def edge_counts(self, member, group):
        if member.kind == "entitlement" and group.kind != "entitlement":
            return False
        through_type = member.kind in ("type", "contact", "role")
        return not (self.only_types and group.kind == "role" and not through_type)

    def closure(self, start, passable):
        held = set(start)
        while True:
            more = {
                g
                for g in self.entries
                if g not in held
                and any(m in held and self.edge_counts(m, g) for m in g.members)
                and passable(g)
            }
            if not more:
                return held
            held |= more

    def passable(self, user, target):
        if target is NO_TARGET or target is None:
            within = set()
        elif target.kind == "user":
            within = self.closure({target}, self.passable(target, NO_TARGET))
        else:
            within = {target}
        within = {e for e in within if e.kind in ("list", "company")}
        own = {c for c in self.deciding(user, "company") if self.on(c)}
        acts = own if target is NO_TARGET else own & within
        return lambda g: (
            self.on(g)
            and not g.only_bans
            and (not g.scopes or within & set(g.scopes))
            and (g.kind != "contact" or acts)
        )

    def reach(self, user, passable):
        held = self.closure({user} - {None}, passable)
        levels = [e.level for e in held if e.kind != "entitlement" and e.level]
        levels = [level if level in LEVELS else "administrator" for level in levels]
        level = max(map(LEVELS.index, levels + ["registered" if user else "public"]))
        granted = {
            e
            for e in self.entries
            if e.kind == "entitlement" and e.level in LEVELS[: level + 1] and passable(e)
        }
        return self.closure(held | granted, passable), level

    def named(self, word, name):
        kinds = WORD_KINDS.get(word, (word,))
        return [e for e in self.entries if e.kind in kinds and e.name == name.lower()]

    def ask(self, name, words):
        """Returns the outcome, and the names of the roles and entitlements held."""
        required, denied, level, target = [], [], None, NO_TARGET
        for key, value in (word.split("=") for word in words):
            if key == "level":
                level = max(level or 0, LEVELS.index(value))
                continue
            found = [self.named(key.removeprefix("deny_"), n) for n in value.split(",")]
            if any(len(f) > 1 or (key.startswith("deny_") and not f) for f in found):
                return "bad_rule", []
            entries = {f[0] for f in found if f}
            if key in ("over", "scope"):
                target = next(iter(entries), None)
            else:
                (denied if key.startswith("deny_") else required).append(entries)
        if level is None:
            level = 0 if required else 1

        def doubtful(g):
            return self.on(g, for_bans=True)

        unreadable = {e for e in self.entries if e.level == "nonsense"}
        unsure = self.closure({e for e in unreadable if e.kind == "entitlement" and doubtful(e)}, doubtful)
        if any(entries & (unreadable | unsure) for entries in denied):
            return "bad_rule", []

        users = self.named("over", name)
        user = users[0] if len(users) == 1 else None
        active = user is not None and self.active(user)
        held, has_level = self.reach(user if active else None, self.passable(user, target))
        reached, _ = self.reach(user, doubtful)
        names = sorted(e.name for e in held if e.kind in ("role", "entitlement"))
        if len(users) > 1:
            return "denied", names
        if has_level >= level and all(r & held for r in required) and not any(d & reached for d in denied):
            return "admitted", names
        return ("denied" if active else "inactive" if user else "unknown_user"), names
