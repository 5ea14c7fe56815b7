"""The whole thermostat: readings and market messages in, a relay state and bids out.

A shell calls `step` at least every 30 s, and passes on each announcement and clearing as it comes.
With no messages at all this is an ordinary thermostat at the desired temperature.
"""

from firmware.core import bidding, estimator, guard, outlook, timetable
from firmware.core.comfort import Comfort, calls_for_unit, temperature_at, within_range
from firmware.core.model import STEP_S, Model
from firmware.core.numbers import draw, key_of
from firmware.core.unit import Unit, running_power_w
from firmware.messages import Announcement, Bid, Clearing

MAX_START_DELAY_S = 600  # spreads a street's compressors out when its power returns

_PLAUSIBLE_READINGS_C = (-40.0, 70.0)
_LONGEST_MODEL_GAP_S = 4 * STEP_S


class Thermostat:
    def __init__(
        self, name: str, comfort: Comfort, unit: Unit, relay: guard.Guard, firm: bool = True
    ) -> None:
        self.key = key_of(name)
        self.comfort = comfort
        self.unit = unit
        self.guard = relay
        self.model = Model()
        self.offer = bidding.Offer(firm)
        self.timetable = timetable.Timetable()
        self.reading_c = 0.0
        self.has_reading = False
        self.has_outdoor = False
        self.unmodelled_s = 0  # time since the model's last step
        self.unmodelled_run_s = 0
        estimator.forget(self.model)
        power_up(self)


def power_up(thermostat: Thermostat) -> None:
    """Start again after a power cut, keeping only the settings and the house's learned rates."""
    guard.reset(thermostat.guard, draw(thermostat.key, 0, MAX_START_DELAY_S))
    timetable.clear(thermostat.timetable)
    thermostat.model.tracking = thermostat.has_reading = thermostat.has_outdoor = False


def step(thermostat: Thermostat, reading_c: float, elapsed_s: int) -> bool:
    """Take a reading made `elapsed_s` after the last one, and return whether the unit runs now."""
    elapsed_s = max(elapsed_s, 0)
    thermostat.reading_c = reading_c
    thermostat.has_reading = _PLAUSIBLE_READINGS_C[0] <= reading_c <= _PLAUSIBLE_READINGS_C[1]
    _learn(thermostat, elapsed_s)
    timetable.advance(thermostat.timetable, elapsed_s)
    wanted = thermostat.has_reading and calls_for_unit(
        thermostat.comfort, thermostat.guard.on, reading_c, _setpoint_offset_c(thermostat)
    )
    return guard.request(thermostat.guard, wanted, elapsed_s)


def setpoint_c(thermostat: Thermostat) -> float:
    return temperature_at(thermostat.comfort, _setpoint_offset_c(thermostat))


def on_announcement(thermostat: Thermostat, announcement: Announcement) -> Bid | None:
    """Return the bid to send, or None if the announcement is stale or there is no reading."""
    if not thermostat.has_reading or not timetable.announce(
        thermostat.timetable, announcement.period, announcement.period_s, announcement.starts_in_s
    ):
        return None
    model, comfort, relay = thermostat.model, thermostat.comfort, thermostat.guard
    model.outdoor_c = announcement.outdoor_centi_c / 100
    thermostat.has_outdoor = True
    if not model.tracking:
        _start_tracking(thermostat)

    steps_to_start = (thermostat.unmodelled_s + announcement.starts_in_s + STEP_S // 2) // STEP_S
    start, _ = outlook.roll(
        model,
        comfort,
        relay,
        outlook.after_this_step(model, comfort, relay),
        _setpoint_offset_c(thermostat),
        steps_to_start - 1,
        True,
    )
    power_w = running_power_w(thermostat.unit, model.outdoor_c)
    flexible = estimator.is_trusted(model)
    return bidding.make_bid(
        thermostat.offer, model, comfort, relay, start, announcement, power_w, flexible
    )


def on_clearing(thermostat: Thermostat, clearing: Clearing) -> bool:
    """Take a period's price. Return False if it was ignored as stale, doubled or never bid for."""
    offer, comfort = thermostat.offer, thermostat.comfort
    return timetable.book(
        thermostat.timetable,
        clearing.period,
        bidding.promised_offset_c(offer, comfort, clearing, thermostat.key),
        bidding.curve_offset_c(offer, comfort, clearing),
    )


def _setpoint_offset_c(thermostat: Thermostat) -> float:
    # The owner may have narrowed the range since the bid, and comfort outranks the market.
    return within_range(thermostat.comfort, timetable.offset_now_c(thermostat.timetable))


def _learn(thermostat: Thermostat, elapsed_s: int) -> None:
    model = thermostat.model
    if not (thermostat.has_reading and thermostat.has_outdoor) or elapsed_s > _LONGEST_MODEL_GAP_S:
        model.tracking = False
        return
    if not model.tracking:
        _start_tracking(thermostat)
        return
    thermostat.unmodelled_s += elapsed_s
    thermostat.unmodelled_run_s += elapsed_s if thermostat.guard.on else 0
    if thermostat.unmodelled_s < STEP_S:
        return
    run_share = thermostat.unmodelled_run_s / thermostat.unmodelled_s
    while thermostat.unmodelled_s >= STEP_S:
        estimator.predict(model, -thermostat.comfort.mode * run_share)
        thermostat.unmodelled_s -= STEP_S
    thermostat.unmodelled_run_s = thermostat.unmodelled_s if thermostat.guard.on else 0
    estimator.correct(model, thermostat.reading_c)


def _start_tracking(thermostat: Thermostat) -> None:
    estimator.start_tracking(thermostat.model, thermostat.reading_c)
    thermostat.unmodelled_s = thermostat.unmodelled_run_s = 0
