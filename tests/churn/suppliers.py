"""Two 389-ds suppliers, each with an agreement to the other."""
from client import ADD, REPLACE, Refused
from cluster import PASSWORD, SUFFIX, Cluster

REPLICA = f'cn=replica,cn="{SUFFIX}",cn=mapping tree,cn=config'
AGREEMENT = f"cn=out,{REPLICA}"
COPIER = "cn=copier,cn=config"


class Suppliers(Cluster):
    manager = "cn=Directory Manager", PASSWORD
    uuid, lock = "nsUniqueId", ("nsAccountLock", "TRUE", [])
    has_refint = True

    def __init__(self, folder):
        super().__init__(folder, [("127.0.0.1", 389), ("127.0.0.1", 390)])

    def data_folders(self):
        return [f"{top}/dirsrv/slapd-test{server.address[1]}" for top in ("/etc", "/var/lib") for server in self.servers]

    def command(self, server):
        name = f"slapd-test{server.address[1]}"
        return ["ns-slapd", "-D", f"/etc/dirsrv/{name}", "-i", f"/run/dirsrv/{name}.pid", "-d", "0"]

    def allow(self, attributes):
        rule = f'allow (read,search) userdn="ldap:///{self.reader[0]}";'
        return ADD, "aci", f'(targetattr="{attributes}")(version 3.0; acl "sync"; {rule})'

    def create(self):
        first, second = self.servers
        self.shell("make_suppliers")
        for server in self.servers:
            self.start(server)
        first.client.add(SUFFIX, objectClass="domain", dc="example")
        first.client.modify(SUFFIX, self.allow("*||nsAccountLock||nsUniqueId||nsds50ruv||modifyTimestamp||createTimestamp"))
        limits = dict.fromkeys(["nsSizeLimit", "nsLookThroughLimit", "nsIdleTimeout"], "-1")
        first.client.add(self.reader[0], objectClass="person", cn="reader", sn="reader", userPassword=PASSWORD, **limits)
        for server in self.servers:
            server.client.modify("cn=mapping tree,cn=config", self.allow("nsds50ruv||objectClass"))
            server.client.add(COPIER, objectClass="person", cn="copier", sn="copier", userPassword=PASSWORD)
            server.client.add(
                REPLICA, objectClass="nsds5Replica", cn="replica", nsDS5ReplicaRoot=SUFFIX, nsDS5ReplicaId=str(server.number),
                nsDS5ReplicaType="3", nsDS5Flags="1", nsDS5ReplicaBindDN=COPIER,
                nsds5ReplicaBackoffMin="1", nsds5ReplicaBackoffMax="2",
            )
        for (server, _), link in self.links.items():
            server.client.add(
                AGREEMENT, objectClass="nsds5ReplicationAgreement", cn="out", nsDS5ReplicaRoot=SUFFIX,
                nsDS5ReplicaHost="127.0.0.1", nsDS5ReplicaPort=str(link.port), nsDS5ReplicaBindDN=COPIER,
                nsDS5ReplicaBindMethod="SIMPLE", nsDS5ReplicaCredentials=PASSWORD, nsds5ReplicaBusyWaitTime="1",
            )
        self.copy_again(second, first, None)

    def copy_has_ended(self, source):
        return not source.client.values(AGREEMENT, "nsds5BeginReplicaRefresh")

    def is_back(self, server):
        try:
            return server.client.values(SUFFIX, "dc")
        except Refused:
            return False

    def copy(self, server, source, halfway):
        """A total update, which begins by dropping the server's database."""
        link = self.links[source, server]
        link.set("open")
        for _ in range(5):
            source.client.modify(AGREEMENT, (REPLACE, "nsds5BeginReplicaRefresh", "start"))
            self.wait(lambda: self.copy_has_ended(source), "the copy")
            if "succeeded" in source.client.values(AGREEMENT, "nsds5replicaLastInitStatus")[0]:
                break
        self.wait(lambda: self.is_back(server), "the copy to come into use")
