"""Keep Wi-Fi up without waiting on it.

The driver's own retries can stick in "connecting" for good. So each attempt has a deadline, after
which the radio is switched off and started afresh.
"""

import network

from firmware.board.timers import BackOff, Stopwatch

_ATTEMPT_MS = 30_000


class Wifi:
    def __init__(self, ssid: str, password: str) -> None:
        self._credentials = (ssid, password)
        self._station = network.WLAN(network.STA_IF)
        self._trying = False
        self._unconnected = Stopwatch()
        self._back_off = BackOff()
        self.problem = ""

    def poll(self) -> bool:
        """Do what is due, and say whether the network is there."""
        station = self._station
        try:
            if station.isconnected():
                self._trying, self.problem = True, ""
                self._unconnected.restart()
                self._back_off.forgive()
                return True
            if not self._trying and self._credentials[0] and self._back_off.is_over():
                self._trying = True
                self._unconnected.restart()
                station.active(True)
                station.connect(*self._credentials)
            elif self._trying and self._unconnected.elapsed_ms() > _ATTEMPT_MS:
                self._trying = False
                self._back_off.begin()
                self.problem = f"cannot join {self._credentials[0]} (status {station.status()})"
                station.active(False)
        except (OSError, RuntimeError) as error:
            self.problem = str(error)  # the deadline will restart the radio
        return False

    def join(self, ssid: str, password: str) -> None:
        self._credentials, self._trying = (ssid, password), False
        self._station.active(False)

    def address(self) -> str:
        return str(self._station.ifconfig()[0])
