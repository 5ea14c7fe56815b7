"""How a site file points at a series: a file and how to read it, or a daily schedule."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from edge_aggregator.documents import Section
from edge_aggregator.live import Seconds, Source, ZoneName, daily
from edge_aggregator.schema import Price

FileUnit = Literal["per kWh", "per MWh", "cents per kWh", "W", "kW", "MW", "Wh", "kWh", "MWh"]
Unit = Literal["per kWh", "kW", "C", ""]

SCALES: dict[FileUnit | None, tuple[Unit, float]] = {
    None: ("", 1),
    "per kWh": ("per kWh", 1),
    "per MWh": ("per kWh", 0.001),
    "cents per kWh": ("per kWh", 0.01),
    "W": ("kW", 0.001),
    "kW": ("kW", 1),
    "MW": ("kW", 1000),
    "Wh": ("kW", 0.001),
    "kWh": ("kW", 1),
    "MWh": ("kW", 1000),
}


class SeriesFile(Section):
    """`file` is relative to the site file. The rest is for what a file leaves unsaid."""

    file: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    select: Annotated[str, Field(max_length=200)] | None = None
    unit: FileUnit | None = None
    timezone: ZoneName | None = None
    dates: Literal["day-first", "month-first"] | None = None
    stamps: Literal["start", "end"] | None = None


class PriceSource(SeriesFile, Source):
    """A live node takes the first that has a price: the topic, the file, the schedule."""

    schedule: Annotated[
        tuple[tuple[datetime.time, Price], ...], Field(max_length=1440), AfterValidator(daily)
    ] = ()
    stale_s: Seconds = 3600

    @model_validator(mode="after")
    def _is_in_a_prices_unit(self) -> Self:
        if self.unit and "per" not in self.unit:
            raise ValueError(f"unit is {self.unit!r}, which is no price's")
        return self
