"""The supported chips, and which of their pins are safe to use."""

from collections.abc import Mapping
from dataclasses import dataclass

from firmware.core.guard import RELAY_NAMES
from firmware.home.device import PIN_NAMES, SENSOR_PINS


@dataclass(frozen=True)
class Chip:
    """`free` leaves out flash, USB, console and input-only pins, and those that set the boot."""

    name: str
    defaults: tuple[int, ...]  # in the order of PIN_NAMES
    free: frozenset[int]
    strapping: frozenset[int]

    def wiring(self, sensor: str, chosen: Mapping[str, int]) -> dict[str, int]:
        """Fill in the pins that were not chosen, or raise ValueError if a choice is unsafe."""
        wanted = (*RELAY_NAMES, "led", *SENSOR_PINS[sensor])
        for name, pin in chosen.items():
            if name not in wanted:
                raise ValueError(f"pins.{name}: a {sensor} does not use it")
            # A strapping pin may pulse at boot, which an LED or a sensor can bear.
            usable = self.free if name in RELAY_NAMES else self.free | self.strapping
            if pin not in usable:
                choices = ", ".join(map(str, sorted(usable)))
                raise ValueError(f"pins.{name}: {pin} is not safe on an {self.name}; use {choices}")
        defaults = dict(zip(PIN_NAMES, self.defaults, strict=True))
        pins = {name: chosen.get(name, defaults[name]) for name in wanted}
        for name, pin in chosen.items():
            for other in wanted:
                if other != name and pins[other] == pin:
                    raise ValueError(f"pins.{name}: {pin} is also the {other} pin; move one")
        return pins


CHIPS = {
    "esp32": Chip(
        "ESP32",
        (25, 26, 27, 32, 2, 4, 21, 22),
        frozenset({4, 13, 14, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33}),
        frozenset({0, 2, 5, 12, 15}),
    ),
    "esp32s3": Chip(
        "ESP32-S3",
        (4, 5, 6, 7, 16, 15, 8, 9),
        frozenset({1, 2, *range(4, 18), 21, *range(38, 43), 47, 48}),
        frozenset({0, 3, 45, 46}),
    ),
    "esp32c3": Chip(
        "ESP32-C3",
        (4, 5, 3, 10, 0, 1, 6, 7),
        frozenset({0, 1, 3, 4, 5, 6, 7, 10}),
        frozenset({2, 8, 9}),
    ),
}


def chip_of(machine: str) -> Chip | None:
    """Read a board's own description, such as "Generic ESP32S3 module with ESP32-S3"."""
    return CHIPS.get(machine.rpartition(" ")[2].replace("-", "").lower())
