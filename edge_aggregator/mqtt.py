"""A link to one broker that keeps itself up. This file alone knows paho."""

import socket
import ssl
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

_KEEP_ALIVE_S = 20
_RETRY_S = (1, 4)


@dataclass(frozen=True)
class Login:
    """With no `ca_pem`, the link has no TLS."""

    host: str
    port: int
    username: str
    password: str = field(repr=False)
    ca_pem: str | None = field(default=None, repr=False)


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class _TidySocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho would leave it to the garbage collector
            raise


class Link:
    """`deliver` is called on the link's own thread. Everything goes at QoS 0."""

    def __init__(
        self, login: Login, filters: Sequence[str], deliver: Callable[[Message], None]
    ) -> None:
        self.up = threading.Event()  # connected, and subscribed
        self.problem = ""
        self._login = login
        self._filters = filters
        self._deliver = deliver
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(login.username, login.password)
        if login.ca_pem:
            context = ssl.create_default_context(cadata=login.ca_pem)
            context.sslsocket_class = _TidySocket
            client.tls_set_context(context)
        client.reconnect_delay_set(*_RETRY_S)
        client.on_socket_open = _send_at_once
        client.on_connect = self._on_connect
        client.on_subscribe = lambda *_: self.up.set()
        client.on_disconnect = lambda *_: self.up.clear()
        client.on_message = self._on_message

    def __enter__(self) -> Self:
        self._client.connect_async(self._login.host, self._login.port, _KEEP_ALIVE_S)
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()
        self._client.on_connect = self._client.on_message = None
        self._client.on_subscribe = self._client.on_disconnect = None  # lets it close its sockets

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Send if the link is up. Nothing waits for later."""
        self._client.publish(topic, payload, retain=retain)

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        self.problem = f"refused: {reason}" if reason.is_failure else ""
        if not reason.is_failure and self._filters:
            client.subscribe([(each, 0) for each in self._filters])
        elif not reason.is_failure:
            self.up.set()

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._deliver(Message(message.topic, bytes(message.payload), bool(message.retain)))


def _send_at_once(_: Client, __: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # saves 40 ms a round trip
