"""Three OpenLDAP providers, each of which replicates from both others."""
from client import Refused
from cluster import PASSWORD, SUFFIX, Cluster


class Providers(Cluster):
    manager = f"cn=manager,{SUFFIX}", PASSWORD
    uuid, lock = "entryUUID", ("pwdAccountLockedTime", "000001010000Z", [])

    def __init__(self, folder):
        super().__init__(folder, [("127.0.0.1", 10000 + number) for number in (1, 2, 3)])

    def home(self, server):
        return self.folder / f"provider{server.number}"

    def data_folders(self):
        return [self.home(server) / "data" for server in self.servers]

    def command(self, server):
        uri = "ldap://%s:%d" % server.address
        return [self.folder / "slapd", "-f", self.home(server) / "slapd.conf", "-h", uri, "-d", "none"]

    def create(self):
        for server in self.servers:
            self.shell("make_provider", server.number)
        for (server, other), link in self.links.items():
            with open(self.home(server) / "slapd.conf", "a") as file:
                print(
                    f"syncrepl rid={other.number} provider=ldap://127.0.0.1:{link.port} searchbase={SUFFIX}",
                    f'type=refreshAndPersist retry="1 +" bindmethod=simple binddn={self.manager[0]} credentials={PASSWORD}',
                    "\nmultiprovider on",
                    file=file,
                )
        first = self.servers[0]
        self.isolate(first)
        self.start(first)
        first.client.add(SUFFIX, objectClass="domain", dc="example")
        first.client.add(self.reader[0], objectClass="person", cn="reader", sn="reader", userPassword=PASSWORD)
        for server in self.servers[1:]:
            self.copy_again(server, first, None)

    def position(self, server):
        try:
            return set(server.client.values(SUFFIX, "contextCSN"))
        except Refused:
            return set()

    def copy(self, server, source, halfway):
        self.stop(server)
        for file in (self.home(server) / "data").iterdir():
            file.unlink()
        link = self.links[server, source]
        link.set("open")
        if halfway:
            link.allowance = 25000
        self.start(server)
        if halfway:
            self.wait(lambda: link.allowance <= 0, "half of the copy")
            halfway()
        link.allowance = float("inf")
        self.wait(lambda: self.position(server), "the copy")
