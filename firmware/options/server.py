"""Run a microdot application a slice at a time, inside the thermostat's own loop.

asyncio's server has no limit on clients, on a line's length or on time. Here a pass accepts one
client and moves each by one read or write. A newcomer pushes out the oldest when there is no room.
"""

import socket

from microdot import Microdot

from firmware.board.timers import Stopwatch

MOST_CLIENTS = 3
MOST_REQUEST_BYTES = 2048
CLIENT_MS = 8000

_WRITES_A_PASS = 12  # microdot writes each header apart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator


class _NextPass:
    def __await__(self) -> "Generator[None, None, None]":
        yield

    __iter__ = __await__  # which is what MicroPython looks for


class _Client:
    """Both of the streams that microdot wants."""

    def __init__(self, connection: socket.socket, app: Microdot) -> None:
        connection.setblocking(False)
        self.age = Stopwatch()
        self._connection = connection
        self._unread, self._room, self._writes = b"", MOST_REQUEST_BYTES, 0
        self._work = app.handle_request(self, self)

    def advance(self) -> bool:
        """Return whether there is more to do."""
        self._writes = 0
        try:
            self._work.send(None)
        except (StopIteration, OSError):
            return False
        return self.age.elapsed_ms() < CLIENT_MS

    def close(self) -> None:
        self._connection.close()
        self._work.close()

    def get_extra_info(self, name: str) -> None:
        return None

    async def readline(self) -> bytes:
        while b"\n" not in self._unread:
            await self._read()
        return await self.readexactly(self._unread.index(b"\n") + 1)

    async def readexactly(self, count: int) -> bytes:
        while len(self._unread) < count:
            await self._read()
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    async def awrite(self, data: bytes) -> None:
        while data:
            data = data[self._connection.write(data) or 0 :]
            self._writes += 1
            if data or self._writes >= _WRITES_A_PASS:
                await _NextPass()

    async def aclose(self) -> None:
        pass

    async def _read(self) -> None:
        while (data := self._connection.read(self._room) if self._room else b"") is None:
            await _NextPass()
        if not data:
            raise OSError("it hung up, or said too much")
        self._room -= len(data)
        self._unread += data


class Server:
    def __init__(self, app: Microdot, port: int) -> None:
        self.address = ""
        self._app, self._port = app, port
        self._listener: socket.socket | None = None
        self._clients: list[_Client] = []

    def listen_on(self, address: str) -> None:
        """With no address, stop listening."""
        if self._listener:
            self._listener.close()
        self._listener, self.address = None, ""
        if address:
            listener = socket.socket()
            try:
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                listener.bind(socket.getaddrinfo(address, self._port)[0][-1])
                listener.listen(MOST_CLIENTS)
                listener.setblocking(False)
            except OSError:
                listener.close()
                raise
            self._listener, self.address = listener, address

    def poll(self) -> None:
        self._accept()
        for client in self._clients[:]:
            goes_on = False
            try:
                goes_on = client.advance()
            finally:
                if not goes_on:
                    self._clients.remove(client)
                    client.close()

    def _accept(self) -> None:
        try:
            connection = self._listener.accept()[0] if self._listener else None
        except OSError:
            return
        if connection:
            if len(self._clients) == MOST_CLIENTS:
                self._clients.pop(0).close()
            self._clients.append(_Client(connection, self._app))
