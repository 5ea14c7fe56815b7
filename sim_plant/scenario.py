"""A site file with its `[simulation]` section, and the built-in sites."""

import datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from edge_aggregator.documents import InputError, Section, read_toml, validate
from edge_aggregator.schema import Flag, Number, Whole
from edge_aggregator.site import DAY_S, Site
from sim_plant.columns import period_columns

MAX_HOUSES = 250_000

_BUILT_IN = Path(__file__).parent / "sites"

Pace = Literal["quick", "slow", "mixed"]
Count = Annotated[Whole, Field(ge=0, le=MAX_HOUSES)]
Share = Annotated[Number, Field(ge=0, le=2)]
GuardTime = Annotated[Whole, Field(ge=1, le=3600)]


class Homes(Section):
    """The houses behind one aggregator's meter."""

    participating: Count = 0
    other: Count = 0


class Event(Section):
    """A stretch of the reported day."""

    start: datetime.time
    minutes: Annotated[Whole, Field(ge=1)]

    @model_validator(mode="after")
    def _within_the_day(self) -> Self:
        if self.start.tzinfo is not None:
            raise ValueError("start must be a time of day with no zone, such as 14:00:00")
        if self.end_s > DAY_S:
            raise ValueError("it must end by midnight")
        return self

    @property
    def start_s(self) -> int:
        return 3600 * self.start.hour + 60 * self.start.minute + self.start.second

    @property
    def end_s(self) -> int:
        return self.start_s + 60 * self.minutes


class Curtailment(Event):
    kind: Literal["curtailment"]
    reference_share: Share


class Outage(Event):
    kind: Literal["outage"]


class Simulation(Section):
    seed: Annotated[Whole, Field(ge=0)] = 1
    warm_up_days: Annotated[Whole, Field(ge=0, le=2)] = 1
    market: Flag = True
    reference_share: Share = 0.7
    pace: Pace = "quick"
    identical: Flag = False
    min_run_s: GuardTime = 180
    min_rest_s: GuardTime = 300
    homes: dict[str, Homes]
    events: Annotated[
        tuple[Annotated[Curtailment | Outage, Field(discriminator="kind")], ...],
        Field(max_length=100),
    ] = ()

    @property
    def houses(self) -> int:
        return sum(homes.participating + homes.other for homes in self.homes.values())


class Scenario(Site):
    simulation: Simulation

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        simulation, period_s = self.simulation, self.market.period_s
        unknown = sorted(simulation.homes.keys() - {agent.name for agent in self.aggregators})
        if unknown:
            raise ValueError(f"simulation.homes names {unknown[0]!r}, which is not an aggregator")
        if not 1 <= simulation.houses <= MAX_HOUSES:
            raise ValueError(f"simulation.homes must add up to between 1 and {MAX_HOUSES:,} houses")
        for index, event in enumerate(simulation.events):
            if event.start_s % period_s or event.end_s % period_s:
                raise ValueError(
                    f"simulation.events[{index}] must start and end with a period of {period_s} s"
                )
        for earlier, later in pairwise(sorted(simulation.events, key=lambda event: event.start_s)):
            if later.start_s < earlier.end_s:
                raise ValueError(f"simulation.events at {earlier.start} and {later.start} overlap")
        columns = period_columns(self)
        repeated = next((column for column in columns if columns.count(column) > 1), None)
        if repeated:
            raise ValueError(f"two results would be called {repeated!r}; rename the agent")
        return self

    @property
    def homes(self) -> list[Homes]:
        """Each aggregator's houses, in the agents' order."""
        return [self.simulation.homes.get(agent.name, Homes()) for agent in self.aggregators]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def site_path(site: str) -> Path:
    """Find a built-in site by its name, or else a site file by its path."""
    path = _BUILT_IN / f"{site}.toml" if site in built_in_names() else Path(site)
    if not path.suffix and not path.exists():
        names = ", ".join(built_in_names())
        raise InputError(f"{site}: neither a file nor a built-in site ({names})")
    return path


def load_scenario(site: str) -> Scenario:
    path = site_path(site)
    scenario = read_toml(path, Scenario)
    return scenario if scenario.title else scenario.model_copy(update={"title": path.stem})


def with_settings(scenario: Scenario, **settings: object) -> Scenario:
    """Replace keys of `[market]` or `[simulation]`, passing over any given as None."""
    document = scenario.model_dump(exclude_unset=True)
    for key, value in settings.items():
        if value is not None:
            section = "simulation" if key in Simulation.model_fields else "market"
            document.setdefault(section, {})[key] = value
    return validate(document, Scenario, "options")


def with_houses(scenario: Scenario, houses: int) -> Scenario:
    """Scale the houses, generators and line limits together, so that prices keep their level."""
    if not 1 <= houses <= MAX_HOUSES:
        raise InputError(f"--houses: must be between 1 and {MAX_HOUSES:,}, not {houses}")
    factor = houses / scenario.simulation.houses
    document = scenario.model_dump(exclude_unset=True)
    for agent in document["agents"]:
        for table in (agent, *agent.get("units", ())):
            _scale_powers(table, factor)
    document.pop("live", None)  # its powers are those of the real site
    counted = placed = 0
    for homes in document["simulation"]["homes"].values():
        for key, count in homes.items():  # rounding the running total keeps the sum exact
            counted += count
            homes[key] = round(counted * factor) - placed
            placed += homes[key]
    return validate(document, Scenario, f"--houses {houses}")


def _scale_powers(table: dict[str, Any], factor: float) -> None:
    for key in table.keys() & {"min_kw", "max_kw", "c", "line_limit_kw"}:
        table[key] *= factor
    if "a" in table:
        table["a"] /= factor
    if "curve" in table:
        table["curve"] = [(kw * factor, price) for kw, price in table["curve"]]
