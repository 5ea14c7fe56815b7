"""What an owner is told beyond the status: the price now, the response curve, and why."""

from firmware.core import comfort, estimator, thermostat
from firmware.core.timetable import PRICE_HOLD_S, Timetable
from firmware.home.controller import Controller
from firmware.messages import MILLION, Announcement, Clearing

_NOTICEABLE_C = 0.05


class MarketWatch:
    """A price comes before its period, so the one before it is kept too."""

    def __init__(self) -> None:
        self.announcement: Announcement | None = None
        self._clearings: list[Clearing] = []

    def hear(self, message: Announcement | Clearing) -> None:
        if isinstance(message, Announcement):
            self.announcement = message
        elif self.announcement and message.period == self.announcement.period:
            earlier = [each for each in self._clearings if each.period != message.period]
            self._clearings = [message] + earlier[:1]

    def price(self, timetable: Timetable) -> float | None:
        for clearing in self._clearings:
            behind_s = (timetable.period - clearing.period) * timetable.period_s
            if 0 <= behind_s - timetable.starts_in_s < timetable.period_s + PRICE_HOLD_S:
                return float(clearing.price_micro / MILLION)
        return None


def explain(controller: Controller, watch: MarketWatch, status: dict[str, object]) -> None:
    """Add to a status. The curve's points are deviations from the usual price, and Celsius."""
    core, news = controller.core, watch.announcement
    price = watch.price(core.timetable)
    known = news if price is not None else None
    status["price"] = price
    status["usual_price"] = known.mean_micro / MILLION if known else None
    status["price_deviation"] = known.deviation_micro / MILLION if known else None
    status["modes"] = controller.settings.modes + ["off"]
    wishes = core.comfort
    lowest_c, highest_c = comfort.offset_range(wishes)
    reach = comfort.FULL_COMFORT_DEVIATIONS - wishes.slider
    corners = ((-reach, lowest_c), (0, 0.0), (reach, highest_c))
    status["curve"] = [[at, round(comfort.temperature_at(wishes, c), 2)] for at, c in corners]
    status["reason"] = _reason(controller, status, price, known)


def _reason(
    controller: Controller,
    status: dict[str, object],
    price: float | None,
    news: Announcement | None,
) -> str:
    core = controller.core
    offset_c = comfort.offset_of(core.comfort, thermostat.setpoint_c(core))
    rules = (
        (not core.sensing.alive, "The sensor gives no believable reading, so prices are ignored."),
        (status["protecting"], f"It is protecting the house against {status['protecting']}."),
        (not core.comfort.enabled, "It is off, so there is no setpoint."),
        (status["override"], "You chose not today, so it holds your temperature until midnight."),
        (price is None, "There is no price, so it holds your temperature."),
        (not core.comfort.slider, "The slider is at full comfort, so it holds your temperature."),
        (core.withdrawn, "Its unit's power is not set, so it holds your temperature."),
        (
            not offset_c and not estimator.is_trusted(core.model),
            "It is still learning the house, so it holds your temperature.",
        ),
        (abs(offset_c) < _NOTICEABLE_C, "At this price it holds your temperature."),
    )
    for applies, reason in rules:
        if applies:
            return reason
    is_dear = bool(news and price and price * MILLION > news.mean_micro)
    if offset_c > 0:
        cause = "Power is dearer than usual" if is_dear else "It bid to rest at this price"
        return cause + ", so the setpoint is eased to let the unit rest."
    cause = "It bid to run at this price" if is_dear else "Power is cheaper than usual"
    work = "cool" if core.comfort.mode == comfort.COOL else "heat"
    return f"{cause}, so the setpoint is moved to {work} the house ahead."
