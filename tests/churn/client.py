"""As much of LDAP as the churn needs, on one connection. A process for each search would be too slow
to see each state of a server."""
import socket
from functools import lru_cache

ADD, DELETE, REPLACE = 0, 1, 2
BASE, SUBTREE = 0, 2
SEARCH_ENTRY, SEARCH_REFERENCE = 0x64, 0x73


class Refused(Exception):
    """The server answered, with an error."""


def tagged(tag, *parts):
    body = b"".join(parts)
    return bytes([tag, 0x84]) + len(body).to_bytes(4, "big") + body


def text(value, tag=0x04):
    return tagged(tag, value.encode())


def number(value, tag=0x02):
    return tagged(tag, value.to_bytes(value.bit_length() // 8 + 1, "big"))


def attribute(name, values):
    return tagged(0x30, text(name), tagged(0x31, *map(text, [values] if isinstance(values, str) else values)))


def elements(data):
    """The tag and body of each element in a row."""
    at = 0
    while at < len(data):
        tag, length, at = data[at], data[at + 1], at + 2
        if length & 0x80:
            length, at = int.from_bytes(data[at : at + length - 0x80], "big"), at + length - 0x80
        yield tag, data[at : at + length]
        at += length


@lru_cache(maxsize=4096)
def parse_entry(body):
    (_, dn), (_, attributes) = elements(body)
    pairs = (elements(pair) for _, pair in elements(attributes))
    return dn.decode().lower(), {
        name.decode().lower(): [value.decode("latin-1") for _, value in elements(values)] for (_, name), (_, values) in pairs
    }


class Client:
    """Each method raises Refused, or OSError if the connection fails."""

    def __init__(self, address, dn, password):
        self.socket = socket.create_connection(address, timeout=30)
        self.stream, self.sent = self.socket.makefile("rb"), 0
        self.request(0x60, number(3), text(dn), text(password, 0x80))

    def read(self, count):
        data = self.stream.read(count)
        if len(data) < count:
            raise ConnectionError("the server has closed the connection")
        return data

    def request(self, tag, *parts):
        self.sent += 1
        self.socket.sendall(tagged(0x30, number(self.sent), tagged(tag, *parts)))
        entries = []
        while True:
            length = self.read(2)[1]
            if length & 0x80:
                length = int.from_bytes(self.read(length - 0x80), "big")
            tag, body = list(elements(self.read(length)))[1]
            if tag == SEARCH_ENTRY:
                entries.append(parse_entry(body))
            elif tag != SEARCH_REFERENCE:
                code, _, reason = (part for _, part in list(elements(body))[:3])
                if any(code):
                    raise Refused(f"{int.from_bytes(code, 'big')} {reason.decode('latin-1').strip()[:80]}")
                return entries

    def search(self, base, scope, attributes):
        """Returns each entry's DN and a dictionary of its values. DNs and keys are in lower case."""
        options = number(scope, 0x0A), number(0, 0x0A), number(0), number(0), number(0, 0x01)
        return self.request(0x63, text(base), *options, text("objectClass", 0x87), tagged(0x30, *map(text, attributes)))

    def values(self, dn, name):
        return [value for _, found in self.search(dn, BASE, [name]) for value in found.get(name.lower(), [])]

    def add(self, dn, **attributes):
        self.request(0x68, text(dn), tagged(0x30, *(attribute(*pair) for pair in attributes.items())))

    def modify(self, dn, *changes):
        """A change is ADD, DELETE or REPLACE, an attribute, and a value or a list of them."""
        changes = (tagged(0x30, number(how, 0x0A), attribute(name, values)) for how, name, values in changes)
        self.request(0x66, text(dn), tagged(0x30, *changes))

    def delete(self, dn):
        self.request(0x4A, dn.encode())

    def rename(self, dn, new_dn):
        rdn, parent = new_dn.split(",", 1)
        self.request(0x6C, text(dn), text(rdn), tagged(0x01, b"\xff"), text(parent, 0x80))
