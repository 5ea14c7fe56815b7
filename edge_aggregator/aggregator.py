"""An aggregator's market period, with no I/O: `announce`, take bids, `close`, `settle`.

It knows only its bids and its branch meter. Uncontrolled load is the meter less the controlled load
that it scheduled, so any lasting bias in the bids is corrected along with the forecast.
"""

from dataclasses import dataclass, replace

import numpy as np

from coordinator.curve import Floats
from coordinator.market import Dispatch, Participant
from coordinator.resources import Loads
from edge_aggregator.bid_book import BidBook
from edge_aggregator.forecast import LoadForecast
from edge_aggregator.price_statistics import PriceStatistics
from edge_aggregator.site import MarketSettings, SiteAggregator
from firmware.messages import MILLION, Announcement, Clearing

LINE_MARGIN_ERRORS = 3.0  # room kept under a line limit, in RMS errors of the forecast


@dataclass(frozen=True)
class Settlement:
    """The message for the homes, and the controlled load that it schedules."""

    clearing: Clearing
    scheduled_kw: float
    min_kw: float
    max_kw: float


class Aggregator:
    def __init__(self, agent: SiteAggregator, settings: MarketSettings, homes: int) -> None:
        self.name = agent.name
        self.book = BidBook(homes)
        self._line_limit_kw = agent.line_limit_kw
        self._settings = settings
        self._statistics = PriceStatistics(
            settings.statistics_h * 3600 // settings.period_s,
            settings.deviation_floor,
            settings.limits,
        )
        self._forecast = LoadForecast()
        self._period = 0
        self._loads = self.book.close()
        self._scheduled_kw: dict[int, float] = {}  # of the last two periods

    def announce(self, period: int, starts_in_s: int, outdoor_c: float) -> Announcement:
        """Open the bidding for a period."""
        self._period = period
        self.book.open(period)
        mean, deviation = self._statistics.mean_and_deviation()
        return Announcement(
            period,
            self._settings.period_s,
            starts_in_s,
            round(mean * MILLION),
            round(deviation * MILLION),
            round(self._settings.price_floor * MILLION),
            round(self._settings.price_cap * MILLION),
            round(outdoor_c * 100),
        )

    def close(self, meter_kw: Floats, reference_kw: float) -> Participant:
        """Close the bidding and return what this agent takes into the consensus.

        `meter_kw` is the branch's load over one period's length up to now, as the means of one or
        more equal parts. `reference_kw` is this agent's part of the feeder's reference.
        """
        self._loads = self.book.close()
        self._forecast.record(meter_kw - self._metered_controlled_kw(len(meter_kw)))
        uncontrolled_kw = self._forecast.next_kw
        if self._line_limit_kw is not None:
            margin_kw = LINE_MARGIN_ERRORS * self._forecast.error_kw
            room_kw = self._line_limit_kw - uncontrolled_kw
            # Homes that must run may use the margin: only passing the limit itself is an overload.
            limit_kw = max(room_kw - margin_kw, min(self._loads.min_kw, room_kw))
            self._loads = replace(self._loads, limit_kw=limit_kw)
        return Participant(self.name, self._loads, uncontrolled_kw - reference_kw)

    def settle(self, dispatch: Dispatch) -> Settlement:
        """Turn the consensus result into a price and the accepted share of the step at it."""
        price_micro = round(dispatch.price * MILLION)
        price = price_micro / MILLION
        certain_kw, tied_kw = _demand_at(self._loads, price)
        share = float(np.clip((dispatch.kw - certain_kw) / tied_kw, 0, 1)) if tied_kw else 0.0
        scheduled_kw = certain_kw + share * tied_kw

        self._statistics.record(dispatch.price)
        self._scheduled_kw = {
            period: kw for period, kw in self._scheduled_kw.items() if period == self._period - 1
        }
        self._scheduled_kw[self._period] = scheduled_kw
        clearing = Clearing(self._period, price_micro, round(share * MILLION))
        return Settlement(clearing, scheduled_kw, self._loads.min_kw, self._loads.max_kw)

    def _metered_controlled_kw(self, parts: int) -> Floats:
        """Return the controlled load in each part of the meter's window, across two periods."""
        current_kw = self._scheduled_kw.get(self._period - 1)
        if current_kw is None:
            # Nothing was scheduled, so homes held their desired temperatures, as at the mean price.
            self._forecast.interrupt()
            current_kw, _ = _demand_at(self._loads, self._statistics.mean_and_deviation()[0])
        earlier_kw = self._scheduled_kw.get(self._period - 2, current_kw)
        earlier_parts = parts * self._settings.bid_lead_s / self._settings.period_s
        earlier_shares = np.clip(earlier_parts - np.arange(parts), 0, 1)
        return np.asarray(current_kw + earlier_shares * (earlier_kw - current_kw))


def _demand_at(loads: Loads, price: float) -> tuple[float, float]:
    """Return the load that is certain at a price, and the step of the bids tied at it."""
    steps_kw = loads.most_kw - loads.least_kw
    certain_kw = loads.min_kw + float(steps_kw[loads.prices > price].sum())
    return certain_kw, float(steps_kw[loads.prices == price].sum())
