"""A server on loopback that takes connections and then lets its client down."""

import contextlib
import select
import socket
import threading

from hil_tests.support.market import LOOPBACK

_ACCEPTED = b"\x20\x02\x00\x00"
# What it says before falling silent, and whether the board expects TLS.
MANNERS = {
    "silent": (b"", False),
    "silent after accepting": (_ACCEPTED, False),
    "stops mid-packet": (_ACCEPTED + b"\x30\x50\x00\x20stepbid", False),
    "silent in the handshake": (b"", True),
    "stops mid-handshake": (b"\x16\x03\x03\x00\x50\x02", True),
    "speaks another protocol": (b"HTTP/1.1 400 Bad Request\r\n\r\n", True),
    "hangs up": (None, False),
}


class RudeBroker:
    def __init__(self, manner):
        self._words, self._tls = MANNERS[manner]
        self._closing = False
        self.visits = 0

    def __enter__(self):
        self._server = socket.create_server((LOOPBACK, 0))
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._server.close()

    def keys(self, market):
        plain = {} if self._tls else {"tls": False, "ca_file": None}
        return market.keys(port=self._server.getsockname()[1], **plain)

    def _serve(self):
        with contextlib.ExitStack() as visitors:
            while not self._closing:
                if select.select([self._server], [], [], 0.02)[0]:
                    visitor = visitors.enter_context(self._server.accept()[0])
                    self.visits += 1
                    with contextlib.suppress(OSError):
                        visitor.close() if self._words is None else visitor.sendall(self._words)
