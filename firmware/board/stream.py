"""A TCP or TLS connection that never waits, in the shape that the MQTT library takes."""

import errno
import select
import socket

import tls

from firmware.home.device import Broker


class CertificateError(Exception):
    pass


class Stream:
    """Connecting and the handshake both go on inside later calls to `send` and `recv_into`."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._socket = self._io = socket.socket()
        self._connecting: select.poll | None = None

    def open(self) -> None:
        self._socket.setblocking(False)
        try:
            self._socket.connect(socket.getaddrinfo(self._broker.address, self._broker.port)[0][-1])
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        self._connecting = select.poll()
        self._connecting.register(self._socket, select.POLLOUT)

    def send(self, data: bytes) -> int:
        return self._transfer(data, 0) or 0

    def recv_into(self, buffer: bytearray, most_bytes: int) -> int:
        count = self._transfer(buffer, most_bytes)
        if count is None:
            raise OSError(errno.EAGAIN)
        return count

    def close(self) -> None:
        self._io.close()
        self._socket.close()

    def _transfer(self, data: bytes | bytearray, most_to_read: int) -> int | None:
        if self._connecting:
            if not self._connecting.poll(0):
                return None
            self._connecting = None
            if self._broker.ca:
                self._start_tls()
        try:
            return self._io.readinto(data, most_to_read) if most_to_read else self._io.write(data)
        except ValueError as error:
            reason = str(error)
        raise CertificateError(" ".join(reason.split()))

    def _start_tls(self) -> None:
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]  # the stubs lack it
        context.load_verify_locations(self._broker.ca)
        self._io = context.wrap_socket(
            self._socket, server_hostname=self._broker.server_name, do_handshake_on_connect=False
        )
