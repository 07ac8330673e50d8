"""Two Samba domain controllers, which replicate only when told to."""
import shutil

from cluster import PASSWORD, SUFFIX, UNITS, Cluster

DOMAIN = "/var/lib/test-domain"


class Controllers(Cluster):
    manager, reader = ("Administrator@example.org", f"{PASSWORD}-1A"), ("reader@example.org", f"{PASSWORD}-1A")
    uuid, lock = "objectGUID", ("userAccountControl", "546", "544")
    user_rdn, login, bases = "cn", "sAMAccountName", [f"ou={unit},{SUFFIX}" for unit in UNITS]
    polls_for_deletions = True
    # Each is a single process, and looks for changes to notify every five seconds.
    pace, lateness = 2, 5

    def __init__(self, folder):
        super().__init__(folder, [("127.0.0.1", 389), ("127.0.0.2", 389)])

    def data_folders(self):
        return [f"{DOMAIN}{server.number}" for server in self.servers]

    def command(self, server):
        return ["samba", "-s", f"{DOMAIN}{server.number}/etc/smb.conf", "-F", "-M", "single", "--no-process-group"]

    def create(self):
        self.shell("as_controller", "make_controllers")
        for server in self.servers:
            self.start(server)

    def identity(self, uuid):
        return uuid.encode("latin-1").hex()

    def keys(self, entries):
        """A group keeps its members when they are renamed."""
        return {dn: self.identity(values["objectguid"][0]) for dn, values in entries}

    def look(self):
        """They change only when the churn changes them, and are slow to read. A small search slows the judges' clock
        when they are busy."""
        self.in_step = False
        for server in self.healthy():
            server.client.values(SUFFIX, "dc")

    def pull(self, server, source):
        try:
            self.shell("as_controller", "replicate", source.number, server.number)
        finally:
            self.writers = set()
            self.look_at(server)

    def replicate(self):
        for (server, source), link in self.links.items():
            if link.state == "open" and server.healthy() and source.healthy():
                self.pull(server, source)

    def can_copy(self):
        """The first hands out the SIDs, so it must stay."""
        return [self.servers[::-1]]

    def copy(self, server, source, halfway):
        """It joins the domain afresh, and serves nothing until that is done."""
        self.stop(server)
        shutil.rmtree(f"{DOMAIN}{server.number}")
        self.shell("as_controller", "join_domain")
        self.start(server)
