"""The relay pins. They only copy what the guard has decided."""

from machine import Pin

from firmware.board import store
from firmware.core.guard import EQUIPMENT, FAN_RELAY, RELAY_NAMES
from firmware.home import records
from firmware.home.device import Device, unwired


class Relays:
    def __init__(self, device: Device) -> None:
        self._open_level = int(device.active_low)
        # Given a value, a pin takes it before its driver turns on.
        self._pins = [
            (1 << bit, Pin(device.pins[name], Pin.OUT, value=self._open_level))
            for bit, name in enumerate(RELAY_NAMES)
            if name in device.pins
        ]

    def close_only(self, closed: int) -> None:
        for bit, pin in self._pins:  # break before make
            if not closed & bit:
                pin.value(self._open_level)
        for bit, pin in self._pins:
            if closed & bit:
                pin.value(1 - self._open_level)


def load_device() -> tuple[Device, str]:
    """Return the board's device, and what is wrong with its file."""
    try:
        record = store.load(records.DEVICE_FILE)
        if not record:
            raise ValueError("there is no such file")
        device = Device(record)
        needed = 0
        for closed in EQUIPMENT[device.equipment]:
            needed |= closed & ~FAN_RELAY  # some systems have no G wire
        for bit, name in enumerate(RELAY_NAMES):
            if needed >> bit & 1 and name not in device.pins:
                raise ValueError(f"this equipment needs a {name} pin")
        for pin in device.pins.values():
            Pin(pin)  # raises if this chip has none such
        return device, ""
    except ValueError as error:
        return unwired(), str(error)


def open_all() -> None:
    Relays(load_device()[0])
