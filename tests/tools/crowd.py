"""Callers of memberroles-authd that do not behave. It prints "ready" once they are all there.

crowd.py SOCKET idle    keeps connections open and sends nothing
crowd.py SOCKET flood   asks without end, with a wrong password, and reads no reply
crowd.py SOCKET junk    sends what is no request, prints each reply's type, and ends
"""
import collections
import socket
import sys
import time

path, mode = sys.argv[1:]
REQUEST = b"\0".join([b"1", b"1", b"0", b"crowd", b"pw-target", b"wrong", b"", b""])


def connect(packet=None):
    caller = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    caller.connect(path)
    if packet is not None:
        caller.send(packet)
    return caller


if mode == "junk":
    local = REQUEST.replace(b"pw-target", b"root").replace(b"wrong", b"root-secret")
    for junk in b"x", REQUEST[:-1], REQUEST + b"\0", b"2" + REQUEST[1:], REQUEST + b"x" * 60000, \
            REQUEST.replace(b"wrong", b"x" * 1025), local:
        caller = connect(junk)
        caller.recv(4096)
        print(caller.recv(4096).split(b"\0")[1].decode(), end="")
    sys.exit()

kept = collections.deque(maxlen=900)
for count in range(sys.maxsize):
    try:
        kept.append(connect(REQUEST if mode == "flood" else None))
    except OSError:
        pass
    if count == kept.maxlen:
        print("ready", flush=True)
    if count > kept.maxlen:
        time.sleep(0.002)
