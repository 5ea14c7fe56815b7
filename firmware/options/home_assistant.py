"""A second link, to the home's own broker, so that temperatures never reach the market."""

import json
import random

from firmware import topics
from firmware.board.mqtt import Link
from firmware.board.timers import Stopwatch
from firmware.home import discovery
from firmware.home.device import Broker
from firmware.home.records import Record
from firmware.options.owner import Options

_REPORT_MS = 10_000
_BIRTH_DELAY_MS = 3000  # at most; Home Assistant asks devices not to answer all at once


class HomeAssistant:
    def __init__(self, record: Record, options: Options) -> None:
        self._options, self._name = options, options.controller.device.name
        self._prefix = record.text("discovery_prefix")
        self._birth_topic = self._prefix + "/status"
        self._command_prefix = topics.command(self._name, "")
        filters = [self._birth_topic, self._command_prefix + "+"]
        availability = topics.availability(self._name)
        self._link = Link(Broker(record), self._name, availability, filters, options.clock)
        self._has_network = False
        self._announced = 0  # entities, since connecting or the last birth
        self._waited, self._wait_ms = Stopwatch(), 0

    def poll(self, has_network: bool) -> str:
        link, had_network, self._has_network = self._link, self._has_network, has_network
        if not has_network:
            if had_network:
                link.drop("Wi-Fi was lost")
            return ""
        for topic, payload in link.poll():
            self._take(topic, payload)
        if not link.connected:
            self._announced = self._wait_ms = 0
        elif not 0 <= self._waited.elapsed_ms() < self._wait_ms:
            self._speak()
        return link.problem

    def _take(self, topic: str, payload: bytes) -> None:
        if topic != self._birth_topic:
            try:
                self._report(
                    self._options.obey("set", topic[len(self._command_prefix) :], payload.decode())
                )
            except UnicodeError:
                pass
        elif payload == topics.ONLINE:
            self._announced = 0
            self._wait(random.randint(0, _BIRTH_DELAY_MS))

    def _speak(self) -> None:
        """One message a pass, so that they never queue up in memory."""
        if self._announced < len(discovery.ENTITIES):
            modes = self._options.controller.settings.modes
            self._link.publish(*discovery.message(self._prefix, self._name, modes, self._announced))
            self._announced += 1
            self._wait(1000 if self._announced == len(discovery.ENTITIES) else 100)
        else:
            self._report(self._options.obey("status"))
            self._wait(_REPORT_MS)

    def _report(self, status: dict[str, object]) -> None:
        self._link.publish(topics.status(self._name), json.dumps(status).encode())

    def _wait(self, wait_ms: int) -> None:
        self._wait_ms = wait_ms
        self._waited.restart()
