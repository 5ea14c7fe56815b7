"""What a node keeps of each period."""

from collections.abc import Iterable
from dataclasses import dataclass

# Each flag, and what it tells an operator.
FLAGS = {
    "degraded": "it cleared without some agents",
    "fallback": "there was no market: generators took their fallback, and homes the mean price",
    "disputed": "another agent acted on a different price",
    "unbalanced": "no price could meet the reference",
    "late": "it acted after the period had begun",
    "meter_held": "the meter was silent for some of the time, so the load was held",
    "meter_rejected": "the meter sent readings that were late or absurd",
    "reference_held": "there is no fresh reference",
    "outdoor_held": "there is no fresh outdoor temperature",
    "price_held": "there is no fresh price from outside",
    "charge_unknown": "the battery has not reported its charge, so it rests",
    "input_rejected": "a reference, a price, a temperature or a device's report made no sense",
}


@dataclass(frozen=True)
class PeriodRecord:
    """None is a figure that does not apply or was not known. Lists are words with spaces."""

    start_s: int
    period_s: int
    price: float | None = None
    local_price: float | None = None  # what its homes were told, or its generator earns
    scheduled_kw: float | None = None
    min_kw: float | None = None
    max_kw: float | None = None
    uncontrolled_kw: float | None = None
    branch_kw: float | None = None  # metered, over the period's length before bidding closed
    feeder_kw: float | None = None  # likewise, on the node that reads the feeder's meter
    stored_kwh: float | None = None
    reference_kw: float | None = None
    reference_set_s: int | None = None  # when the operator gave it, if not from the schedule
    outdoor_c: float | None = None
    bids: int | None = None
    dropped: int | None = None
    consensus_s: float | None = None
    flags: str = ""
    missing: str = ""


def recent_prices(history: Iterable[PeriodRecord], since_s: float) -> list[float]:
    """Return this agent's own prices, in the periods that had a market."""
    return [
        record.local_price
        for record in history
        if record.start_s > since_s and record.price is not None and record.local_price is not None
    ]
