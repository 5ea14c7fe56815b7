"""The thermostat as its options see it, and the options' own turn in the loop."""

from firmware.board.clock import Clock
from firmware.board.wifi import Wifi
from firmware.home import explanation
from firmware.home.controller import Controller
from firmware.home.records import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.board.trader import Trader
    from firmware.options.home_assistant import HomeAssistant
    from firmware.options.page import Page


class Options:
    """`obey` takes a serial command's three words, and returns the status."""

    def __init__(
        self,
        wanted: Record,
        controller: Controller,
        clock: Clock,
        trader: "Trader | None",
        obey: "Callable[[str, str, str], dict[str, object]]",
        faults: dict[str, str],
    ) -> None:
        device = controller.device
        self.controller, self.clock, self.faults = controller, clock, faults
        self.wifi = trader.wifi if trader else Wifi(device.ssid, device.wifi_password)
        self._obey, self._watch = obey, explanation.MarketWatch()
        if trader:
            trader.listener = self._watch.hear
        self._parts: dict[str, Page | HomeAssistant] = {}
        for name in wanted.values:
            try:
                self._parts[name] = self._start(name, wanted.part(name))
            except Exception as error:  # want of memory, above all
                faults[name] = f"It could not be started: {error!r}"

    def poll(self) -> None:
        has_network = self.wifi.poll()
        for name, part in self._parts.items():
            try:
                problem = part.poll(has_network)
            except Exception as error:  # no option may stop the thermostat
                problem = repr(error)
            if problem:
                self.faults[name] = problem
            else:
                self.faults.pop(name, None)

    def obey(self, verb: str, key: str = "", value: str = "") -> dict[str, object]:
        status = self._obey(verb, key, value)
        if "name" in status:
            explanation.explain(self.controller, self._watch, status)
        return status

    def _start(self, name: str, record: Record) -> "Page | HomeAssistant":
        if name == "page":
            from firmware.options.page import Page

            return Page(record, self)
        from firmware.options.home_assistant import HomeAssistant

        return HomeAssistant(record, self)
