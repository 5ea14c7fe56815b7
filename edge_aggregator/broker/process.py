"""Run a broker as a child process: the embedded nats-server, or an installed Mosquitto."""

import shutil
import socket
import subprocess
import time
from typing import Literal, Self

from edge_aggregator.broker import configuration
from edge_aggregator.broker.configuration import BrokerSettings
from edge_aggregator.certificates import Identity
from edge_aggregator.files import write_files
from edge_aggregator.programs import find_program

Kind = Literal["embedded", "mosquitto"]

PROGRAMS = {"embedded": "nats-server", "mosquitto": "mosquitto"}

_READY_SIGNS = (b"Listening for MQTT clients", b" running\n")
_START_S = 30
_POLL_S = 0.02


class BrokerError(Exception):
    pass


def free_port(address: str) -> int:
    with socket.create_server((address, 0)) as probe:
        return int(probe.getsockname()[1])


def write_identity(settings: BrokerSettings, identity: Identity) -> None:
    files = {
        configuration.CERTIFICATE_FILE: identity.certificate_pem,
        configuration.KEY_FILE: identity.key_pem,
    }
    write_files(settings.folder, files, private=True)


class Broker:
    """Each start is with an empty memory: nothing on the wire is worth keeping."""

    def __init__(self, kind: Kind, settings: BrokerSettings) -> None:
        self.kind = kind
        self.settings = settings
        self.process: subprocess.Popen[bytes] | None = None
        self._log = settings.folder / "broker.log"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        program, settings = find_program(PROGRAMS[self.kind]), self.settings
        if not program:
            raise BrokerError(f"{PROGRAMS[self.kind]} is not installed")
        state = settings.folder / "broker-state"
        shutil.rmtree(state, ignore_errors=True)
        if self.kind == "embedded":
            files = configuration.nats_files(settings, state)
        else:
            files = configuration.mosquitto_files(settings)
        write_files(settings.folder, files, private=True)
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [program, "-c", settings.folder / next(iter(files))],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # so that Ctrl-C reaches its owner, who stops it in turn
            )
        try:
            self._await_listening(self.process)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _await_listening(self, process: subprocess.Popen[bytes]) -> None:
        deadline_s = time.monotonic() + _START_S
        while process.poll() is None and time.monotonic() < deadline_s:
            if any(sign in self._log.read_bytes() for sign in _READY_SIGNS):
                return
            time.sleep(_POLL_S)
        lines = self._log.read_text(errors="replace").strip().splitlines() or ["it said nothing"]
        raise BrokerError(f"the broker did not start: {lines[-1]}")
