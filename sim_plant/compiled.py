"""Compile the firmware's own functions with numba, to run over an array of records.

A record has the fields of a `Thermostat`, found by looking at one. The loops below are all that is
added: no control logic is written twice.
"""

import hashlib
import importlib
import inspect
import pkgutil
from array import array
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import firmware.core
import firmware.messages
from firmware.core import comfort, thermostat
from firmware.core.model import STEP_S
from sim_plant import houses, thermal
from sim_plant.kernel import inlined, kernel

_NUMPY_TYPES = {bool: "?", int: "i8", float: "f8"}
_HOUSES_IN_CACHE = 24


class Loops(NamedTuple):
    step: Callable[..., None]
    control: Callable[..., None]
    on_announcement: Callable[..., None]
    on_clearing: Callable[..., None]
    power_up: Callable[..., None]
    setpoint_c: Callable[..., float]
    allowed_c: Callable[..., None]


def record_type(state: object) -> np.dtype[Any]:
    fields: list[Any] = []
    for name, value in vars(state).items():
        if isinstance(value, array):
            fields.append((name, value.typecode, (len(value),)))
        else:
            fields.append((name, _NUMPY_TYPES.get(type(value)) or record_type(value)))
    return np.dtype(fields, align=True)


def as_record(state: object) -> tuple[Any, ...]:
    return tuple(
        value if isinstance(value, (int, float, array)) else as_record(value)
        for value in vars(state).values()
    )


def _core_modules() -> list[ModuleType]:
    found = pkgutil.iter_modules(firmware.core.__path__, "firmware.core.")
    return [importlib.import_module(module.name) for module in found]


def _loops(wrap: Callable[[Any], Any], fingerprint: str) -> Loops:
    """Build the loops over a fleet.

    numba's disk cache notices changes to this file and to a closure's variables, but not to the
    functions called. So each loop mentions the firmware's fingerprint.
    """

    def step(fleet: Any, readings_c: Any, elapsed_s: int, relays: Any) -> None:
        _ = fingerprint
        for house in range(len(fleet)):
            relays[house] = thermostat.step(fleet[house], readings_c[house], elapsed_s)

    def control(fleet: Any, insides: Any, now: Any, course: Any, steps: Any, part: Any) -> None:
        """Do as `Course.follow` would with `step`, to a part of the built-in houses."""
        _ = fingerprint
        for first in range(part[0], part[1], _HOUSES_IN_CACHE):
            batch = range(first, min(first + _HOUSES_IN_CACHE, part[1]))
            for at in range(steps[0], steps[1]):
                for house in batch:
                    sensor_c = insides.state[thermal.SENSOR, house]
                    reading_c = houses.reading_c(sensor_c, now.sensor_noise_c[at, house])
                    course.relays[at, house] = thermostat.step(fleet[house], reading_c, STEP_S)
                for house in batch:
                    on = course.relays[at, house]
                    course.hvac_kw[at, house] = houses.step_house(insides, house, now, at, on)
                    course.air_c[at, house] = insides.state[thermal.AIR, house]

    def on_announcement(fleet: Any, announcement: Any, has_bid: Any, bids: Any, part: Any) -> None:
        _ = fingerprint
        for house in range(part[0], part[1]):
            bid = thermostat.on_announcement(fleet[house], announcement)
            has_bid[house] = bid is not None
            if bid is not None:
                bids[house] = bid

    def on_clearing(fleet: Any, clearing: Any) -> None:
        _ = fingerprint
        for house in range(len(fleet)):
            thermostat.on_clearing(fleet[house], clearing)

    def power_up(fleet: Any) -> None:
        _ = fingerprint
        for house in range(len(fleet)):
            thermostat.power_up(fleet[house], 0)

    def setpoint_c(fleet: Any, house: int) -> float:
        _ = fingerprint
        return thermostat.setpoint_c(fleet[house])

    def allowed_c(fleet: Any, ends_c: Any) -> None:
        _ = fingerprint
        for house in range(len(fleet)):
            wishes = fleet[house].comfort
            for end, offset_c in enumerate(comfort.offset_range(wishes)):
                ends_c[end, house] = comfort.temperature_at(wishes, offset_c)

    return Loops(
        *map(wrap, (step, control, on_announcement, on_clearing, power_up, setpoint_c, allowed_c))
    )


def _register_core() -> str:
    """Return a fingerprint of all the source that the loops call."""
    modules = _core_modules()
    for module in modules:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                inlined(function)
    called = [*modules, firmware.messages, houses, thermal]
    source = "".join(inspect.getsource(module) for module in called)
    return hashlib.sha256(source.encode()).hexdigest()


FINGERPRINT = _register_core()
COMPILED = _loops(kernel, FINGERPRINT)
INTERPRETED = _loops(lambda function: function, "")
