#!/usr/bin/env python3
"""Stands between a client and an LDAP server on loopback, counts round trips, and refuses chosen
searches: relay.py FOLDER SERVER_PORT

It writes its port to FOLDER/port, and a line for each request to FOLDER/requests: the number of the
connection, and that of the round trip. A request is one round trip later than the latest whose answer
the client has been given. Answers are kept back a little, so that none overtakes a burst of requests.

Each line "CODE TEXT" of FOLDER/refuse answers with that code the searches that contain the text.
"""
import asyncio
import itertools
import sys
from pathlib import Path

folder, server_port = Path(sys.argv[1]), int(sys.argv[2])
numbers = itertools.count(1)
KEPT_BACK = 0.03
SEARCH, SEARCH_DONE = 0x63, 0x65


async def read_message(reader):
    """Its bytes, its id as encoded, and the tag of its operation."""
    head = await reader.readexactly(2)
    size = await reader.readexactly(head[1] & 0x7F if head[1] & 0x80 else 0)
    body = await reader.readexactly(int.from_bytes(size, "big") if size else head[1])
    return head + size + body, body[: 2 + body[1]], body[2 + body[1]]


def refusal(message, number):
    rules = folder / "refuse"
    for line in rules.read_bytes().split(b"\n")[:-1] if rules.exists() else []:
        code, text = line.split(b" ", 1)
        if text in message:
            body = number + bytes([SEARCH_DONE, 7, 0x0A, 1, int(code), 4, 0, 4, 0])
            return bytes([0x30, len(body)]) + body
    return None


async def join(from_client, to_client):
    from_server, to_server = await asyncio.open_connection("127.0.0.1", server_port)
    clock = asyncio.get_running_loop().time
    connection, trips, answered, answers = next(numbers), {}, 0, asyncio.Queue()

    async def pass_requests():
        while True:
            message, number, tag = await read_message(from_client)
            trips[number] = answered + 1
            print(connection, trips[number], file=log, flush=True)
            if tag == SEARCH and (answer := refusal(message, number)):
                answers.put_nowait((clock() + KEPT_BACK, answer, number))
            else:
                to_server.write(message)

    async def take_answers():
        while True:
            message, number, _ = await read_message(from_server)
            answers.put_nowait((clock() + KEPT_BACK, message, number))

    async def pass_answers():
        nonlocal answered
        while True:
            due, message, number = await answers.get()
            if due > clock():
                await asyncio.sleep(due - clock())
            answered = max(answered, trips.get(number, 0))
            to_client.write(message)

    tasks = [asyncio.create_task(part()) for part in (pass_requests, take_answers, pass_answers)]
    await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()
    to_client.close()
    to_server.close()


async def main():
    server = await asyncio.start_server(join, "127.0.0.1", 0)
    (folder / "port").write_text(f"{server.sockets[0].getsockname()[1]}\n")
    await server.serve_forever()


with open(folder / "requests", "a") as log:
    asyncio.run(main())
