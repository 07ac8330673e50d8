"""The organisation of a churn, and the writes that change it.

Regulars are changed in every way. A veteran starts with access and can only lose it, so that nothing excuses its
return. Each write leaves its number in `description`, which orders the versions of an entry for the judge."""
from client import ADD, DELETE, REPLACE, Refused
from cluster import PEOPLE, SUFFIX, UNITS
from story import Stuck

REGULARS = [f"user{number}" for number in range(14)]
VETERANS = [f"veteran{number}" for number in range(24)]
PLACES = [PEOPLE, f"ou=east,{PEOPLE}", f"ou=former,{SUFFIX}"]
DEPARTMENTS = ["sales", "sales", "lab", "post", "yard"]
# No rule names these lists. Editing them gives a daemon work to fall behind with.
SPARE_LISTS = [f"cn=spare{number},ou=lists,{SUFFIX}" for number in range(10)]
CLASSES = {"roles": "mrRole", "lists": "mrList", "companies": "mrCompany"}
GROUPS = {
    "acme": "companies", "zenith": "companies", "solo": "companies",
    "sales": "lists", "suspects": "lists", "banned": "lists",
    "staff": "roles", "board": "roles",
}


def group_dn(name):
    return f"cn={name},ou={GROUPS[name]},{SUFFIX}"


def mark_dn(server):
    return f"cn=mark{server.number},ou=marks,{SUFFIX}"


class Writer:
    """Writes to one server. A method returns False if the server refused, as it may when it lacks an entry."""

    def __init__(self, cluster, server, story, names):
        self.cluster, self.server, self.client, self.story, self.names = cluster, server, server.client, story, names

    def state(self):
        return self.cluster.record.state[self.server].values()

    def users(self, names):
        return sorted((v for v in self.state() if v.kind in ("user", "outside") and v.name in names), key=lambda v: v.dn)

    def group(self, name):
        return next((v for v in self.state() if v.dn == group_dn(name)), None)

    def write(self, sentence, about, operation):
        self.cluster.writes += 1
        self.cluster.writers.add(self.server)
        self.story.tell(f"{self.server}: #{self.cluster.writes} {sentence}".replace(f",{SUFFIX}", ""), about)
        try:
            operation(str(self.cluster.writes))
        except Refused as error:
            self.story.tell(f"{self.server}: refused that: {error}", about)
            return False
        except OSError as error:
            raise Stuck(f"{self.server} does not answer: {error}") from None
        self.cluster.look_at(self.server)
        return True

    def modify(self, sentence, about, dn, *changes):
        return self.write(sentence, about, lambda stamp: self.client.modify(dn, (REPLACE, "description", stamp), *changes))

    def user_dn(self, name, place=PEOPLE):
        return f"{self.cluster.user_rdn}={name},{place}"

    def user_attributes(self, name, department, locked):
        if self.cluster.login == "uid":
            attributes = {"objectClass": ["inetOrgPerson", "extensibleObject"], "cn": name, "sn": name}
        else:
            attributes = {"objectClass": "user"}
        lock, on, off = self.cluster.lock
        if locked or off:
            attributes[lock] = on if locked else off
        return {**attributes, self.cluster.login: name, "departmentNumber": department}

    def create(self, name, place, department, locked=False):
        self.names.add(name)
        dn, attributes = self.user_dn(name, place), self.user_attributes(name, department, locked)
        sentence = f"create {dn} in {department}{', locked' * locked}"
        return self.write(sentence, [name], lambda stamp: self.client.add(dn, description=stamp, **attributes))

    def lock(self, user, locked):
        attribute, on, off = self.cluster.lock
        change = REPLACE, attribute, on if locked else off
        return self.modify(f"{'lock' if locked else 'unlock'} {user.dn}", [user.name], user.dn, change)

    def touch(self, entry):
        return self.modify(f"edit the description of {entry.dn}", [entry.name], entry.dn)

    def transfer(self, user, department):
        return self.modify(f"put {user.dn} in {department}", [user.name], user.dn, (REPLACE, "departmentNumber", department))

    def delete(self, user):
        def operation(stamp):
            self.client.delete(user.dn)
            self.cluster.deletions.setdefault(user.uuid, int(stamp))

        return self.write(f"delete {user.dn}", [user.name], operation)

    def rename(self, user, name, place):
        """A rename cannot carry a number, so an edit goes first, and tells this version from earlier ones at that DN."""
        dn, edit = self.user_dn(name, place), self.cluster.writes + 1

        def operation(stamp):
            self.client.rename(user.dn, dn)
            self.cluster.renames[user.uuid, edit, dn] = int(stamp)

        self.names.add(name)
        done = dn != user.dn and self.touch(user) and self.write(f"rename {user.dn} to {dn}", [user.name, name], operation)
        if done and name != user.name and self.cluster.login != self.cluster.user_rdn:
            return self.modify(f"give {dn} that login name", [user.name, name], dn, (REPLACE, self.cluster.login, name))
        return done

    def enrol(self, user, group, member):
        sentence = f"add {user.dn} to {group}" if member else f"take {user.dn} out of {group}"
        return self.modify(sentence, [user.name, group], group_dn(group), (ADD if member else DELETE, "member", user.dn))

    def switch(self, company, on):
        status = "active" if on else "inactive"
        return self.modify(f"make {company} {status}", [company], group_dn(company), (REPLACE, "mrStatus", status))

    def filter(self, name, department):
        change = REPLACE, "mrFilter", f"(departmentNumber={department})"
        return self.modify(f"make {name} the list of those in {department}", [name], group_dn(name), change)

    def edit_spare_lists(self):
        self.story.tell(f"{self.server}: edit the filters of {len(SPARE_LISTS)} other lists")
        try:
            for dn in SPARE_LISTS:
                self.client.modify(dn, (REPLACE, "mrFilter", f"(departmentNumber=none{self.cluster.writes})"))
        except Refused as error:
            self.story.tell(f"{self.server}: refused that: {error}")

    def mark(self):
        return self.modify("write a mark, to see it replicate", [], mark_dn(self.server))

    def add_group(self, dn, **attributes):
        name, unit = (part.split("=")[1] for part in dn.split(",")[:2])
        # Samba lets only a stock group change its members.
        classes = CLASSES.get(unit, "mrList") if self.cluster.login == "uid" else ["group", "mrSettings"]
        self.client.add(dn, objectClass=classes, cn=name, **{key: value for key, value in attributes.items() if value})

    def found(self, rng):
        """Fills an empty directory."""
        for dn in [f"ou={unit},{SUFFIX}" for unit in UNITS] + [PLACES[1]]:
            self.client.add(dn, objectClass="organizationalUnit", ou=dn.split(",")[0][3:])
        regulars, veterans = REGULARS[:10], VETERANS
        for name in regulars + veterans:
            attributes = self.user_attributes(name, rng.choice(DEPARTMENTS) if name in regulars else "sales", False)
            self.client.add(self.user_dn(name), description="1", **attributes)
        self.names.update(regulars + veterans)
        members = {name: [self.user_dn(user) for user in rng.sample(regulars, 3)] for name in GROUPS}
        members.update(solo=[], sales=[], suspects=[])
        members["staff"] += [group_dn("acme"), *map(self.user_dn, veterans)]
        members["board"] += [group_dn("zenith"), *map(self.user_dn, veterans[::2])]
        members["banned"][1:] = [group_dn("suspects")]
        filters = {"sales": "(departmentNumber=sales)", "suspects": "(departmentNumber=yard)"}
        for name in GROUPS:
            self.add_group(group_dn(name), description="1", member=members[name], mrFilter=filters.get(name))
        for dn in SPARE_LISTS:
            self.add_group(dn, mrFilter="(departmentNumber=none)")
        for server in self.cluster.servers:
            self.add_group(mark_dn(server), description="1")

    def at_random(self, rng, namesakes):
        users = self.users(REGULARS)
        taken = {v.name for state in self.cluster.record.state.values() for v in state.values()}
        names = [name for name in REGULARS if namesakes or name not in taken] or [f"novice{self.cluster.writes}"]
        if len(users) < 6:
            return self.create(rng.choice(names), PEOPLE, rng.choice(DEPARTMENTS))
        user, name = rng.choice(users), rng.choice(names)
        group = self.group(rng.choice(["staff", "staff", "board", "banned", "banned", "acme", "zenith"]))
        company = self.group(rng.choice(["acme", "zenith"]))
        if not group or not company:
            return False
        choices = [
            (5, lambda: self.lock(user, user.on and rng.random() < 0.6)),
            (8, lambda: self.enrol(user, group.name, user.key not in group.members)),
            (2, lambda: self.transfer(user, rng.choice(DEPARTMENTS))),
            (2, lambda: self.touch(user)),
            (2, lambda: self.delete(user)),
            (3, lambda: self.create(name, rng.choice(PLACES[:2]), rng.choice(DEPARTMENTS), rng.random() < 0.2)),
            (1, lambda: self.delete(user) and self.create(user.name, user.dn.split(",", 1)[1], rng.choice(DEPARTMENTS))),
            (1, lambda: self.rename(user, name, user.dn.split(",", 1)[1])),
            (3, lambda: self.rename(user, user.name, rng.choice(PLACES))),
            (2, lambda: self.switch(company.name, not company.on or rng.random() < 0.3)),
            (1, lambda: self.filter("suspects", rng.choice(DEPARTMENTS[2:]))),
        ]
        return rng.choices([write for _, write in choices], [weight for weight, _ in choices])[0]()

    def revoke(self, user, rng):
        return rng.choice([
            lambda: self.lock(user, True),
            lambda: self.lock(user, True),
            lambda: self.delete(user),
            lambda: self.rename(user, user.name, PLACES[2]),
            lambda: self.enrol(user, "banned", True),
            lambda: self.enrol(user, "staff", False),
            lambda: self.transfer(user, "lab"),
        ])()
