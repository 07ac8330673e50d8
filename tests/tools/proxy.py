#!/usr/bin/env python3
"""Stands between a client and a real LDAP server on loopback, to make the faults that no server
makes on demand: proxy.py PORT_FILE SERVER_PORT MODE [ARGUMENT]

  record FILE   passes everything, and appends what the client sends to FILE
  cut N         closes the connection in place of the client's Nth request
  half N        sends half of the server's Nth message, and then nothing
  silent        accepts, and says nothing
  ranges        asks for `member` in ranges of 1,500, which Windows does unasked
  no-cookie     drops the controls of each search's result, so that a first page looks like the whole
"""
import socket
import sys
import threading

port_file, server_port, mode, argument = (sys.argv[1:] + [""])[:4]


def split(data):
    """The first BER element's tag, content and the rest; None if it is not all there."""
    if len(data) < 2:
        return None
    start = 2 + (data[1] & 0x7F if data[1] & 0x80 else 0)
    end = start + (int.from_bytes(data[2:start], "big") if data[1] & 0x80 else data[1])
    return (data[0], data[start:end], data[end:]) if len(data) >= end else None


def join(tag, content):
    return bytes([tag, 0x84]) + len(content).to_bytes(4, "big") + content


def with_ranges(data):
    out = b""
    while data:
        tag, content, data = split(data)
        if tag in (0x30, 0x63):
            content = with_ranges(content)
        elif tag == 0x04 and content == b"member":
            content = b"member;range=0-1499"
        out += join(tag, content)
    return out


def without_result_controls(message):
    number, after = split(split(message)[1])[1:]
    tag, operation, _ = split(after)
    return join(0x30, join(0x02, number) + join(tag, operation)) if tag == 0x65 else message


def pump(source, sink, from_client):
    buffer, count = b"", 0
    while data := source.recv(65536):
        if mode == "record":
            if from_client:
                with open(argument, "ab") as log:
                    log.write(data)
            sink.sendall(data)
            continue
        buffer += data
        while parts := split(buffer):
            message, buffer = buffer[: len(buffer) - len(parts[2])], parts[2]
            count += 1
            if mode == "cut" and from_client and count == int(argument):
                return
            if mode == "half" and not from_client and count == int(argument):
                sink.sendall(message[: len(message) // 2])
                threading.Event().wait()
            if mode == "no-cookie" and not from_client:
                message = without_result_controls(message)
            sink.sendall(with_ranges(message) if mode == "ranges" and from_client else message)


def run(source, sink, from_client):
    try:
        pump(source, sink, from_client)
        sink.shutdown(socket.SHUT_RDWR)
        source.shutdown(socket.SHUT_RDWR)
    except OSError:
        pass


listener = socket.create_server(("127.0.0.1", 0))
with open(port_file, "w") as file:
    print(listener.getsockname()[1], file=file)
kept = []
while True:
    client = listener.accept()[0]
    kept.append(client)
    if mode != "silent":
        server = socket.create_connection(("127.0.0.1", int(server_port)))
        threading.Thread(target=run, args=(client, server, True), daemon=True).start()
        threading.Thread(target=run, args=(server, client, False), daemon=True).start()
