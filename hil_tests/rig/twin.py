"""A board and its twin: the emulation's thermostat, in CPython, given the very same inputs."""

from dataclasses import dataclass, field
from typing import NamedTuple

from firmware.core import thermostat
from firmware.core.comfort import COOL, Comfort, offset_range, temperature_at
from firmware.core.unit import Unit
from firmware.home.device import new_guard
from firmware.messages import Announcement, Bid, Clearing
from hil_tests.rig.exchange import Exchange
from hil_tests.rig.seat import Decision, Seat
from sim_plant.population import Owners


class Step(NamedTuple):
    time_s: int
    reading_c: float
    board: Decision
    twin_on: bool


@dataclass
class Trade:
    """`time_s` is when the period starts. A message that the board never heard leaves a None."""

    time_s: int
    board: Bid | None = None
    twin: Bid | None = None
    clearing: Clearing | None = None


@dataclass
class Log:
    steps: list[Step] = field(default_factory=list)
    trades: list[Trade] = field(default_factory=list)


class Pair:
    def __init__(
        self, seat: Seat, exchange: Exchange, owners: Owners, house: int, drive_relays: bool
    ) -> None:
        self.seat, self.house, self.log = seat, house, Log()
        self._exchange = exchange
        # A board keeps its settings to two decimals.
        desired_c, min_c, max_c, slider, band_c = (
            round(float(each[house]), 2)
            for each in (owners.desired_c, owners.min_c, owners.max_c, owners.slider, owners.band_c)
        )
        boost_c, setback_c = round(desired_c - min_c, 2), round(max_c - desired_c, 2)
        settings = {"mode": "cool", "cool_c": desired_c, "slider": slider, "band_c": band_c}
        settings |= {"boost_c": boost_c, "setback_c": setback_c, "protection": False}
        login, rated_w = exchange.logins[seat.name], round(owners.rated_w[house])
        self.device = seat.begin(
            login, exchange.ca_der, exchange.aggregator, rated_w, settings, drive_relays
        )
        comfort = Comfort(
            COOL, desired_c, desired_c - boost_c, desired_c + setback_c, slider, band_c
        )
        self.allowed_c = [temperature_at(comfort, end_c) for end_c in offset_range(comfort)]
        self._twin = thermostat.Thermostat(
            seat.name, comfort, Unit(rated_w), new_guard(self.device)
        )

    def step(self, time_s: int, reading_c: float, elapsed_s: int) -> bool:
        guard = self._twin.guard
        was_on, held_s = guard.on, guard.held_s
        decision = self.seat.step(reading_c, elapsed_s)
        twin_on = thermostat.step(self._twin, reading_c, elapsed_s)
        if twin_on != decision.on:
            # The house obeys the board. Follow it, so that one difference counts once.
            guard.on = decision.on
            guard.held_s = held_s + elapsed_s if decision.on == was_on else 0
        self.log.steps.append(Step(time_s, reading_c, decision, twin_on))
        return decision.on

    def take_bid(self, time_s: int, announcement: Announcement) -> Bid | None:
        trade = Trade(time_s + announcement.starts_in_s)
        self.log.trades.append(trade)
        if self.seat.hears_message():
            trade.twin = thermostat.on_announcement(self._twin, announcement)
            trade.board = self._exchange.bid_of(self.seat.name, announcement.period)
        return trade.board

    def take_price(self, clearing: Clearing) -> None:
        if self.seat.hears_message():
            thermostat.on_clearing(self._twin, clearing)
            self.log.trades[-1].clearing = clearing
