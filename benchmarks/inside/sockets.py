"""`socket`, `select` and `tls` in one, with a broker behind them. The 32-bit build has none."""

POLLIN, POLLOUT, PROTOCOL_TLS_CLIENT, CERT_REQUIRED = 1, 4, 0, 2

_CONNECT, _PUBLISH, _SUBSCRIBE, _PING = 1, 3, 8, 12

traffic = {"unread": b"", "transfers": 0, "published": 0}


def publish(topic: str, payload: bytes) -> None:
    body = bytes([0, len(topic)]) + topic.encode() + payload
    length = bytes([len(body)] if len(body) < 128 else [len(body) | 128, 1])
    traffic["unread"] += b"\x30" + length + body


def getaddrinfo(host: str, port: int) -> list[tuple[object]]:
    return [((host, port),)]


class Socket:
    def _ignore(self, _: object = None) -> None:
        pass

    setblocking = connect = close = load_verify_locations = _ignore

    def wrap_socket(self, socket: "Socket", **options: object) -> "Socket":
        return socket

    def write(self, packet: bytes) -> int:
        kind = packet[0] >> 4
        answers = {
            _CONNECT: b"\x20\x02\x00\x00",
            _SUBSCRIBE: b"\x90\x03" + packet[2:4] + b"\x00",
            _PING: b"\xd0\x00",
        }
        traffic["unread"] += answers.get(kind, b"")
        traffic["transfers"] += 1
        traffic["published"] += kind == _PUBLISH
        return len(packet)

    def readinto(self, buffer: memoryview, most: int) -> int | None:
        if not traffic["unread"]:
            return None
        data, traffic["unread"] = traffic["unread"][:most], traffic["unread"][most:]
        buffer[: len(data)] = data
        traffic["transfers"] += 1
        return len(data)


class Poll:
    def register(self, source: object, events: int) -> None:
        self._ready = (source,) if events == POLLOUT else ()

    def poll(self, wait_ms: int) -> tuple[object, ...]:
        return self._ready


socket, poll = Socket, Poll


def SSLContext(protocol: int) -> Socket:  # noqa: N802
    return Socket()
