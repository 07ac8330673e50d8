"""Links on loopback, from hosts to servers and between servers, that can be slow, cut or frozen."""
import asyncio
import threading

loop = asyncio.new_event_loop()
threading.Thread(target=loop.run_forever, daemon=True).start()


def in_loop(coroutine):
    return asyncio.run_coroutine_threadsafe(coroutine, loop).result()


class Link:
    """A link that is "cut" closes every connection. One that is "frozen" keeps them, and delivers nothing."""

    def __init__(self, port, target, round_trip=0):
        self.port, self.target, self.round_trip = port, target, round_trip
        self.state, self.writers = "open", set()
        # How many more bytes the server may send before the link holds them up.
        self.allowance = float("inf")
        self.listener = in_loop(asyncio.start_server(self.join, "127.0.0.1", port))

    def set(self, state):
        self.state = state
        if state == "cut":
            in_loop(self.drop())

    def close(self):
        loop.call_soon_threadsafe(self.listener.close)
        self.set("cut")

    async def drop(self):
        for writer in self.writers:
            writer.transport.abort()

    async def join(self, client_reader, client_writer):
        ends = {client_writer}
        try:
            reader, writer = await asyncio.open_connection(*self.target)
            ends.add(writer)
            self.writers |= ends
            if self.state != "cut":
                await asyncio.gather(self.carry(client_reader, writer, False), self.carry(reader, client_writer, True))
        except OSError:
            pass
        self.writers -= ends
        for end in ends:
            end.close()

    async def carry(self, reader, writer, from_server):
        under_way = asyncio.Queue()
        delivery = asyncio.create_task(self.deliver(under_way, writer, from_server))
        try:
            while data := await reader.read(4096):
                under_way.put_nowait((loop.time() + self.round_trip / 2, data))
        except OSError:
            pass
        under_way.put_nowait(None)
        await delivery
        writer.close()

    async def deliver(self, under_way, writer, from_server):
        while packet := await under_way.get():
            await asyncio.sleep(packet[0] - loop.time())
            while not writer.is_closing() and (self.state == "frozen" or (from_server and self.allowance <= 0)):
                await asyncio.sleep(0.05)
            if writer.is_closing():
                return
            self.allowance -= len(packet[1]) * from_server
            writer.write(packet[1])
