"""`network`. Sockets are the computer's own; this only says whether the board has joined.

The world's `access_point` is true or false. As on real boards, an attempt that began without one
stays "connecting" until the radio is restarted, and a second `connect` meanwhile raises.
"""

from hil_tests.virtual.standins import wires
from hil_tests.virtual.standins.wires import world

STA_IF = 0
STAT_IDLE, STAT_CONNECTING, STAT_GOT_IP = 1000, 1001, 1010

_radio = {"active": False, "status": STAT_IDLE}


class WLAN:
    def __init__(self, interface: int) -> None:
        pass

    def active(self, on: bool) -> None:
        _radio["active"] = on
        if not on:
            _radio["status"] = STAT_IDLE

    def connect(self, ssid: str, password: str) -> None:
        if not _radio["active"] or self.status() != STAT_IDLE:
            raise OSError("Wifi Internal Error")
        _radio["status"] = STAT_GOT_IP if world["access_point"] else STAT_CONNECTING

    def status(self) -> int:
        wires.listen()
        if _radio["status"] == STAT_GOT_IP and not world["access_point"]:
            _radio["status"] = STAT_CONNECTING
        return _radio["status"]

    def isconnected(self) -> bool:
        return self.status() == STAT_GOT_IP

    def ifconfig(self) -> tuple[str, str, str, str]:
        return "127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1"
