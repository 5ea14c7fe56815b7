"""A link to one broker. This file alone knows the MQTT library.

Each attempt gets a new client and a clean session, so nothing stale is ever sent or received.
Everything goes at QoS 0: a bid or a price that comes late is worth nothing.
"""

import gc
import time
from binascii import crc32

from chumicro_mqtt._wire import MQTTError, PacketDecoder, ParsedPublish
from chumicro_mqtt.client import MQTTClient, ProtocolState
from machine import unique_id

from firmware import topics
from firmware.board.clock import Clock
from firmware.board.stream import CertificateError, Stream
from firmware.board.timers import BackOff, Stopwatch
from firmware.home.device import Broker

_KEEP_ALIVE_S = 60
_ANSWER_S = 15
_SETTLED_MS = 30_000  # a link that dies sooner than this does not end the back-off
_LONGEST_PACKET_BYTES = 512
_RETAINED = 0x01


class _LiveDecoder(PacketDecoder):
    """The library drops the retain flag. This hides a retained message by blanking its topic."""

    def _parse_publish(self, first: int, view: memoryview, start: int, end: int) -> ParsedPublish:
        packet = super()._parse_publish(first, view, start, end)
        if first & _RETAINED:
            packet.topic = ""
        return packet


class Link:
    def __init__(
        self, broker: Broker, name: str, presence: str, filters: list[str], clock: Clock
    ) -> None:
        self._broker = broker
        # Hard to guess, since whoever knows a client's id can push it off the broker.
        self._client_id = f"{name}-{crc32(unique_id() + broker.password.encode()):x}"
        self._presence = presence
        self._filters = filters
        self._clock = clock
        self._stream: Stream | None = None
        self._client: MQTTClient | None = None
        self._inbox: list[tuple[str, bytes]] = []
        self._back_off = BackOff()
        self._age = Stopwatch()
        self._granted = 0
        self.connected = False
        self.problem = ""

    def poll(self) -> list[tuple[str, bytes]]:
        """Do what is due, and return the topics and payloads that came."""
        try:
            if self._client:
                self._serve(self._client)
            elif self._back_off.is_over():
                self._connect()
        except CertificateError as error:
            self._clock.note_certificate_refusal(str(error))
            self.drop(str(error))
        except Exception as error:  # no fault of the network may stop the thermostat
            self.drop(repr(error))
        inbox = self._inbox
        if inbox:
            self._inbox = []
        return inbox

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Send if the link is up and keeping pace. Nothing waits for later."""
        if self._client:
            try:
                self._client.publish(topic, payload, retain=retain)
            except MQTTError:
                pass

    def drop(self, problem: str) -> None:
        """Close with no goodbye, so that the broker sends the will."""
        stream, self._stream, self._client = self._stream, None, None
        self.connected, self.problem = False, problem
        self._back_off.begin()
        if stream:
            try:
                stream.close()
            except OSError:
                pass

    def _connect(self) -> None:
        gc.collect()  # TLS needs large blocks
        self._clock.raise_to_floor()
        self._stream = Stream(self._broker)
        self._stream.open()
        client = MQTTClient(
            self._stream,
            client_id=self._client_id,
            username=self._broker.username or None,
            password=self._broker.password or None,
            keep_alive_seconds=_KEEP_ALIVE_S,
            ack_timeout_seconds=_ANSWER_S,
            will_topic=self._presence,
            will_message=topics.OFFLINE,
            will_retain=True,
            when_disconnected="raise",
            max_tx_queue_size=8,
            ticks=time,
        )
        client._decoder = _LiveDecoder(rx_buffer_size=_LONGEST_PACKET_BYTES)
        client.on_message = self._on_message
        client.on_subscribe = self._on_subscribe
        for topic_filter in self._filters:
            client.subscribe(topic_filter)
        client.connect()
        self._client, self._granted = client, 0
        self._age.restart()

    def _serve(self, client: MQTTClient) -> None:
        client.handle(time.ticks_ms())
        if client.state == ProtocolState.FAILED:
            self.drop(str(client.last_error))
        elif self._age.elapsed_ms() > _SETTLED_MS:
            self._back_off.forgive()

    def _on_subscribe(self, topic_filter: str, granted: list[int]) -> None:
        self._granted += 1
        if self._granted == len(self._filters):  # so "online" means that it is listening
            self.connected, self.problem = True, ""
            self.publish(self._presence, topics.ONLINE, retain=True)

    def _on_message(self, topic: str, payload: bytes) -> None:
        if topic:
            self._inbox.append((topic, payload))
